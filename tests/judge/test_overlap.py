"""What is on the air together is added, however the file groups it. A mode's name must agree with its keys."""

import math

import pytest

from labrig.model.signal_names import read_name
from tests.judge.declared import check, margin_db, mode, outcome, radio, told
from tests.support import judged, table

UNDECLARED = "simultaneous-undeclared"
POWER_RULES = ["fcc-15.407", "rss247", "en301893"]


def dual_band(tune_up_dbm=29, **keys):
    return radio(mode("EHT20 low", 2412, tune_up_dbm), mode("EHT20 high", 5745, tune_up_dbm), gain_dbi=6, **keys)


@pytest.mark.parametrize(("together", "expected"), [(None, UNDECLARED), (True, "fail"), (False, "clean")])
def test_the_bands_of_one_radio_are_added_unless_they_are_declared_apart(together, expected):
    assert outcome(check("fcc-mpe", dual_band(bands_together=together))) == expected


def test_the_sum_of_two_bands_is_that_of_their_power_densities():
    [total] = check("fcc-mpe", dual_band(bands_together=True))["simultaneous"]
    assert total["value"] == pytest.approx(2 * 10**3.5 / (4 * math.pi * 20**2))


def test_bands_that_pass_together_need_no_declaration():
    assert outcome(check("fcc-mpe", dual_band(27))) == "clean"


def test_no_simultaneous_radios_says_nothing_of_one_radios_bands():
    assert outcome(check("fcc-mpe", dual_band(), simultaneous=[])) == UNDECLARED


def test_a_radios_bands_are_added_inside_its_group():
    bluetooth = radio(mode("GFSK", 2402, 32), name="BLE", kind="ble")
    assert outcome(check("fcc-mpe", dual_band(27), bluetooth, simultaneous=[["Radio", "BLE"]])) == UNDECLARED


def test_the_bands_of_a_table_are_added():
    rows = [f"802.11ax HE20,{mhz},28.2,28±1,6" for mhz in (2412, 2462, 5745, 5825)]
    path = table(*rows, heading="Mode,Frequency (MHz),Power (dBm),Tune-up (dBm),Gain (dBi)")
    document = judged(path, rules=["fcc-mpe"], separation="20 cm")
    assert outcome(document) == UNDECLARED
    assert "sum = 1.258" in told(document)


def chains(mhz, **keys):
    return [radio(mode("HE80", mhz, 22.5, 80), name=name, power_control=True, **keys) for name in ("Main", "Aux")]


def test_two_radios_on_one_channel_fail_by_their_total():
    document = check(POWER_RULES, *chains(5210), simultaneous=[["Main", "Aux"]])
    assert outcome(document) == "fail"
    assert [round(10 * math.log10(total["value"]), 2) for total in document["simultaneous"]] == [25.51] * 3
    assert [total["limit"] for total in document["simultaneous"]] == pytest.approx([250, 200, 200])


@pytest.mark.parametrize(
    ("simultaneous", "own_channel", "expected"),
    [
        ([["Main", "Aux"]], None, "channel-shared"),
        ([["Main", "Aux"]], True, "clean"),
        (None, None, UNDECLARED),
        ([], None, "clean"),
    ],
)
def test_two_radios_that_may_share_a_channel_are_an_assumption(simultaneous, own_channel, expected):
    radios = chains((5210, 5290), own_channel=own_channel)
    assert outcome(check("fcc-15.407", *radios, simultaneous=simultaneous)) == expected


def four_antennas(name, combine, **keys):
    antennas = dict.fromkeys("ABCD", "5 dBi")
    keys = {"combine": combine} | keys
    return radio(mode(name, 5775, 23, 80, **keys), antennas=antennas, category="indoor-access-point")


@pytest.mark.parametrize("name", ["HE80 TxBF", "HE80_BF", "Beamforming VHT80"])
@pytest.mark.parametrize("combine", ["cdd", "uncorrelated"])
def test_a_name_that_says_beamforming_is_not_overruled_by_combine(name, combine):
    assert outcome(check("fcc-15.407", four_antennas(name, combine))) == "antennas-undeclared"


def test_as_beamforming_it_fails():
    assert margin_db(check("fcc-15.407", four_antennas("HE80 TxBF", "beamforming"))) == -4.04


def test_a_flat_directional_gain_does_not_hide_the_name():
    declared = four_antennas("HE80 TxBF", "uncorrelated", directional_gain="5 dBi")
    assert outcome(check("fcc-15.407", declared)) == "antennas-undeclared"


@pytest.mark.parametrize(("name", "expected"), [("HE80 TxBF 1SS", "antennas-undeclared"), ("HE80 TxBF 4SS", "clean")])
def test_a_name_with_fewer_streams_is_not_overruled(name, expected):
    assert outcome(check("fcc-15.407", four_antennas(name, "beamforming", streams=4))) == expected


def test_a_name_that_denies_beamforming_is_no_assumption():
    assert outcome(check("fcc-15.407", four_antennas("HE80 non-TxBF", "cdd"))) == "clean"


@pytest.mark.parametrize(
    ("name", "tune_up_dbm", "expected"),
    [
        ("HE20 CDD", 4, "antennas-undeclared"),
        ("HE20 1SS", 4, "antennas-undeclared"),
        ("HE20 1SS STBC", 4, "clean"),
        ("HE20 2SS", 4, "clean"),
        ("HE20 CDD", 0, "clean"),
    ],
)
def test_a_name_that_says_cyclic_delay_counts_where_the_pass_turns_on_it(name, tune_up_dbm, expected):
    client = radio(mode(name, 5955, tune_up_dbm), antennas={"A": "4 dBi", "B": "4 dBi"}, combine="uncorrelated")
    assert outcome(check("fcc-15.407", client)) == expected


@pytest.mark.parametrize("name", ["802.11a", "HT20 MCS0", "HE20 single stream"])
def test_one_stream_cannot_be_uncorrelated(name):
    client = radio(mode(name, 5955, 3), antennas={"A": "4 dBi", "B": "4 dBi"}, combine="uncorrelated")
    assert outcome(check("fcc-15.407", client)) == "antennas-undeclared"


@pytest.mark.parametrize(
    ("name", "combine"),
    [
        ("eBF", "beamforming"),
        ("MU-MIMO", "beamforming"),
        ("TxBF off", ""),
        ("w/o beamforming", ""),
        ("uncorrelated", None),
    ],
)
def test_what_a_name_says_of_its_antennas(name, combine):
    assert read_name(name).combine == combine


def test_the_halves_of_5_ghz_are_added_if_a_radio_has_no_other_bands():
    links = radio(mode("Low", 5180, 29), mode("High", 5745, 29), gain_dbi=6, bands_together=True)
    assert outcome(check("fcc-mpe", links)) == "fail"


@pytest.mark.parametrize("rows", [("Zigbee,2405", "BLE 1M,2402"), ("LTE B2,1880", "NR n77,3700")])
def test_a_tables_different_technologies_are_added(rows):
    path = table(*(f"{row},28.2,28±1,6" for row in rows), heading="Mode,MHz,Power (dBm),Tune-up (dBm),Gain (dBi)")
    assert outcome(judged(path, rules=["fcc-mpe"], separation="20 cm")) == UNDECLARED


def test_channels_that_overlap_are_shared_too():
    wide = radio(mode("HE80", 5210, 22.5, 80), name="Main")
    narrow = radio(mode("HE40", (5190, 5230), 22.5, 40), name="Aux")
    assert outcome(check("fcc-15.407", wide, narrow, simultaneous=[["Main", "Aux"]])) == "channel-shared"


@pytest.mark.parametrize(("tune_up_dbm", "expected"), [(27, UNDECLARED), (26, "clean")])
def test_a_second_link_in_5_ghz_is_an_assumption_beside_other_bands(tune_up_dbm, expected):
    # At 27 dBm and 6 dBi, each link has 0.40 of the limit.
    links = [mode(f"Link {mhz}", mhz, tune_up_dbm) for mhz in (2412, 5180, 5745)]
    assert outcome(check("fcc-mpe", radio(*links, gain_dbi=6, bands_together=True))) == expected
