"""A flat spectrum can prove a fail, but not a pass near the limit.

The true ceilings follow from the tones that 802.11 fills, from Silicon Labs' note on TX power limitations for BLE,
and from B. Aleiner's "EU Power Limitations on ZigBee-Type Waveforms".
"""

import json

import pytest

import labrig
from labrig import InputError
from labrig.model.signal_names import read_name
from tests.judge.declared import check, declare, margin_db, mode, mode_at, outcome, radio
from tests.support import cli, codes, judged, table

NOT_MEASURED = "density-not-measured"


def client(name, width_mhz=20, mhz=5955):
    return lambda dbm, **keys: ("fcc-15.407", radio(mode(name, mhz, dbm, width_mhz, **keys)))


def access_point(name):
    return lambda dbm: ("fcc-15.407", radio(mode(name, 5985, dbm, 80), category="indoor-access-point"))


def ble(name, rule, **keys):
    return lambda dbm: (rule, radio(mode(name, 2402, dbm, **keys), kind="ble", detector="average"))


def thread(width_mhz):
    keys = {"kind": "other", "category": "digital", "detector": "average"}
    return lambda dbm: ("en300328", radio(mode_at("O-QPSK", 2405, dbm, width_mhz), **keys))


# Each signal, and the EIRP in dBm at which it really meets its density limit.
TRUE_CEILINGS = {
    "802.11a": (client("802.11a"), 11.1),
    "HE20": (client("802.11ax HE20"), 11.8),
    "RU26": (client("HE20 RU26"), 2.1),
    "RU106": (client("HE20 106-tone"), 8.2),
    "484+242": (access_point("EHT80 punctured 484+242"), 22.5),
    "LE 2M": (ble("LE 2M", "en300328"), 11.2),
    "LE Coded": (ble("LE Coded S=8", "fcc-15.247"), 14.2),
    "125k": (ble("125 kbps", "fcc-15.247"), 14.2),
    "S8 by its setting": (ble("GFSK", "fcc-15.247", settings={"phy": "S8"}), 14.2),
    "802.15.4": (thread(2), 11.6),
    "802.15.4 by its spacing": (thread(5), 11.6),
}


@pytest.mark.parametrize("signal", TRUE_CEILINGS)
def test_no_clean_pass_above_the_true_ceiling(signal):
    at_power, ceiling_dbm = TRUE_CEILINGS[signal]
    assert outcome(check(*at_power(ceiling_dbm + 0.1))) in ("fail", NOT_MEASURED)


@pytest.mark.parametrize("signal", TRUE_CEILINGS)
def test_no_fail_below_the_true_ceiling(signal):
    at_power, ceiling_dbm = TRUE_CEILINGS[signal]
    assert outcome(check(*at_power(ceiling_dbm - 0.1))) in ("clean", NOT_MEASURED)


@pytest.mark.parametrize("signal", TRUE_CEILINGS)
def test_limits_offers_a_power_that_passes_clean_and_is_near_the_true_ceiling(signal):
    at_power, ceiling_dbm = TRUE_CEILINGS[signal]
    document = json.loads(cli("limits", declare(*at_power(0)), "--json").stdout)
    offered_dbm = document["modes"][0]["regimes"][0]["max_power_dbm"]
    assert ceiling_dbm - 2.2 < offered_dbm < ceiling_dbm
    assert document["modes"][0]["regimes"][0]["headroom_db"] == offered_dbm
    assert "density-binds" in codes(document)
    assert outcome(check(*at_power(offered_dbm))) == "clean"


def test_one_small_resource_unit_fails_by_its_own_width():
    assert margin_db(check(*client("HE20 RU26")(12))) == -9.92


@pytest.mark.parametrize("name", ["HE20 RU", "EHT20 MRU", "HE20 OFDMA", "EHT20 punctured"])
def test_a_partly_filled_channel_of_unknown_size_is_an_assumption(name):
    assert outcome(check(*client(name)(10))) == NOT_MEASURED


@pytest.mark.parametrize("name", ["HE20 full RU", "HE20 RU242", "HE20 non-punctured"])
def test_a_filled_channel_is_no_assumption(name):
    assert outcome(check(*client(name)(10))) == "clean"


@pytest.mark.parametrize("name", ["LE 1M", "LE 2M", "LE Coded S=2", "500k"])
def test_other_phys_have_no_spectral_lines(name):
    assert outcome(check(*ble(name, "fcc-15.247")(20))) == "clean"


def test_a_modes_own_name_counts_before_its_radios():
    modes = mode("1M", 2402, 20), mode("S8", 2402, 13)
    assert outcome(check("fcc-15.247", radio(*modes, name="BLE 1M/2M/Coded", kind="ble"))) == "clean"


def test_a_radios_name_counts_where_the_modes_is_silent():
    long_range = radio(mode("GFSK", 2402, 20), name="BLE Coded", kind="ble")
    assert outcome(check("fcc-15.247", long_range)) == NOT_MEASURED


@pytest.mark.parametrize(
    ("name", "mhz", "rule", "expected"),
    [("BLE Coded S8", 2402, "fcc-15.247", NOT_MEASURED), ("802.11ax HE20 RU26", 5180, "fcc-15.407", "fail")],
)
def test_a_tables_names_are_read_in_the_same_way(name, mhz, rule, expected):
    path = table(f"{name},{mhz},19.5,19±1,0", heading="mode,frequency_mhz,power_dbm,tune_up,gain_dbi")
    assert outcome(judged(path, rules=[rule])) == expected


@pytest.mark.parametrize(("peak_density", "expected"), [("-12.9 dB/MHz", "clean"), ("-12.7 dB/MHz", "fail")])
def test_a_measured_density_settles_it_either_way(peak_density, expected):
    assert outcome(check(*client("HE20")(11.8, peak_density=peak_density))) == expected


def test_a_density_measured_in_another_width_settles_nothing():
    assert outcome(check(*client("HE20")(11.8, peak_density="-36 dB/3 kHz"))) == NOT_MEASURED


@pytest.mark.parametrize(
    ("peak_density", "words"),
    [
        ("-2 dBm/MHz", "subtract the power"),
        ("-12 dB", "subtract the power"),
        ("3 dB/MHz", "not a plausible"),
        ("-30 dB/MHz", "less than a flat spectrum"),
        (["-12 dB/MHz", "-11 dB/1 MHz"], "duplicate width"),
    ],
)
def test_a_peak_density_that_cannot_be_right_is_refused(peak_density, words):
    with pytest.raises(InputError, match=words):
        check(*client("HE20")(5, peak_density=peak_density))


@pytest.mark.parametrize(
    ("name", "tones"),
    [
        ("HE20 26/52/106/242-tone", (26, 52, 106, 242)),
        ("RU 242, 106", (242, 106)),
        ("HE20 26/0", (26,)),
        ("Tones: 52", (52,)),
        ("HE160 RU996x2", (1992,)),
        ("996T*3+484T", (3472,)),
        ("EHT80 RU484+RU242", (726,)),
        ("2x996+484 MRU", (2476,)),
        ("HE20 CH52 RU106", (106,)),
        ("HE20 RU26 2x2", (26,)),
        ("Full RU & Partial RU", (26, 3984)),
        ("HE TB", (26, 3984)),
        ("OFDMA Full", ()),
        ("Non-OFDMA", ()),
        ("HE20 CH106", None),
        ("802.11a 52 Mbps", None),
    ],
)
def test_the_tones_that_a_name_gives(name, tones):
    assert read_name(name).tones == tones


@pytest.mark.parametrize("name", ["LE Coded 125/500k", "Coded S2/8", "Coded (S=2, 8)", "LE 125", "0.125 Mbps", "BLR8"])
def test_any_mention_of_s8_counts(name):
    assert read_name(name).phy == "S8"


@pytest.mark.parametrize(
    ("mode_name", "mhz", "heading", "cell", "expected"),
    [
        ("802.11ax HE20", 5180, "RU Config", "26/0", "fail"),
        ("802.11ax HE20", 5180, "RU Config", "Full", "clean"),
        ("802.11ax HE20", 5180, "RU Config", "N/A", "clean"),
        ("802.11ax HE20", 5180, "RU Index", "0", NOT_MEASURED),
        ("BLE", 2402, "Data Rate (kbps)", "125", NOT_MEASURED),
        ("BLE", 2402, "Data Rate (kbps)", "1000", "clean"),
        ("BLE", 2402, "Serial", "125", "clean"),
    ],
)
def test_a_tables_other_columns_are_read_as_part_of_the_name(mode_name, mhz, heading, cell, expected):
    path = table(
        f"{mode_name},{cell},{mhz},19.5,19±1,0", heading=f"Mode,{heading},MHz,Power (dBm),Tune-up (dBm),Gain (dBi)"
    )
    result = labrig.evaluate(path, rules=["fcc-15.247", "fcc-15.407"])
    assert outcome(result.to_dict()) == expected
    labrig.report(result, "export.csv")
    assert outcome(judged("export.csv")) == expected
