"""Several antennas. Gains are those of KDB 662911, as filings apply it."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import labrig
from labrig import InputError
from labrig.files.device_file import read_device
from labrig.model.antennas import directional_gain
from tests.support import MODULE, assumed, cli, codes, device, judged, mimo, radio, said, table, wifi

CHAINS = "mode,antenna,frequency_mhz,power_dbm"


@pytest.mark.parametrize(
    ("gains", "combine", "extra", "gain_dbi"),
    [
        ((1.41, 1.41, 1.41, 0.86), "beamforming", "", 7.30),  # FCC ID PY316200344
        ((2.66, 2.76), "uncorrelated", "", 2.71),  # report FR442525
        ((2.66, 2.76), "cdd", "", 5.72),
        ((3, 3, 3, 3), "beamforming", "streams = 2", 6.01),
        ((3, 4), "beamforming", "streams = 2", 4),
        ((3, 4), "cdd", 'directional_gain = "5.5 dBi"', 5.5),
        ((0, 6), "uncorrelated", 'tune_up_on = { "Ant 1" = "-60 dBm" }', 6),  # nearly all goes through the better one
    ],
)
def test_the_gain_that_exposure_rules_take(gains, combine, extra, gain_dbi):
    assert judged(device(mimo(gains, combine, extra=extra)))["points"][0]["gain_dbi"] == pytest.approx(
        gain_dbi, abs=0.005
    )


@pytest.mark.parametrize(
    ("gains", "combine", "limit_mw"),
    [((7, 9), "cdd", 501.2), ((9, 9), "beamforming", 250.6), ((9, 9), "uncorrelated", 501.2), ((6,) * 8, "cdd", 501.2)],
)
def test_the_gain_that_lowers_a_power_limit(gains, combine, limit_mw):
    document = judged(device(mimo(gains, combine)), rules=["fcc-15.247"])
    assert document["points"][0]["limits"][0]["limit"] == pytest.approx(limit_mw, rel=1e-3)


@given(
    st.lists(st.tuples(st.floats(-5, 15), st.floats(-10, 25)), min_size=2, max_size=8),
    st.sampled_from(["uncorrelated", "cdd", "beamforming"]),
)
def test_no_array_is_credited_with_less_than_its_chains_radiate(chains, combine):
    gains, powers = zip(*chains, strict=True)
    gain = directional_gain(gains, powers, combine, 1, 20)
    radiated = sum(10 ** ((g + p) / 10) for g, p in chains) / sum(10 ** (p / 10) for p in powers)
    assert 10 ** (min(gain.power_dbi, gain.exposure_dbi) / 10) >= radiated * (1 - 1e-6)


def test_a_point_is_the_total_of_its_antennas():
    declared = device(
        mimo((0,) * 4, span="2412 MHz", tune_up="17±1 dBm"), separation="20 cm", top='rules = ["fcc-mpe"]'
    )
    [point] = judged(table(*(f"802.11g,Ant {n},2412,17.5" for n in (1, 2, 3, 4)), heading=CHAINS), declared)["points"]
    assert (point["power_dbm"], point["tune_up"]["max_dbm"]) == pytest.approx((23.52, 24.02), abs=0.005)
    assert [(a["name"], a["power_dbm"], a["tune_up"]["max_dbm"]) for a in point["antennas"]] == [
        (f"Ant {n}", 17.5, 18) for n in (1, 2, 3, 4)
    ]


def test_one_hot_antenna_fails_though_the_total_is_within_range():
    document = judged(
        table("802.11g,Ant 1,2412,4.1", "802.11g,Ant 2,2412,6.3", heading=CHAINS), device(mimo(span="2412 MHz"))
    )
    [point] = document["points"]
    assert point["tune_up"]["min_dbm"] < point["power_dbm"] < point["tune_up"]["max_dbm"]
    assert document["verdict"] == "fail"
    assert point["tune_up"]["status"] == "over"
    assert "on Ant 2: 6.30 dBm is 0.30 dB over" in said(document, "over-tune-up")
    assert point["limits"][0]["power_mw"] == pytest.approx(10**0.6 + 10**0.63)


def test_one_unread_antenna_is_incomplete():
    document = judged(table("802.11g,Ant 1,2412,5", heading=CHAINS), device(mimo(span="2412 MHz")))
    assert document["verdict"] == "incomplete"
    assert document["points"][0]["power_dbm"] is None
    assert "on Ant 2 has no reading" in said(document, "unmeasured")


def test_antennas_that_take_turns_are_each_a_point():
    points = judged(device(mimo(combine="alone", span="2412 MHz", extra='tune_up_on = { "Ant 2" = "4±1 dBm" }')))[
        "points"
    ]
    assert [(p["antennas"][0]["name"], p["gain_dbi"], p["tune_up"]["max_dbm"]) for p in points] == [
        ("Ant 1", 3, 6),
        ("Ant 2", 4, 5),
    ]


def test_of_a_channels_and_an_antennas_tune_up_the_lower_holds():
    extra = 'tune_up_on = { "Ant 2" = "4±1 dBm" }\ntune_up_at = { "2462 MHz" = "2±1 dBm", "2412 MHz" = "4.5±1 dBm" }'
    maxima = [[a["tune_up"]["max_dbm"] for a in p["antennas"]] for p in judged(device(mimo(extra=extra)))["points"]]
    assert maxima == [[5.5, 5], [6, 5], [3, 3]]


@pytest.mark.parametrize(
    ("declared", "expected"),
    [
        *((wifi(mode=name), True) for name in ("802.11n MIMO", "802.11ac_2TX", "11a CDD", "HE20 2x2", "VHT20 TxBF")),
        (mimo(mode="802.11n MIMO", combine="alone"), True),
        (mimo(mode="802.11n 4TX"), True),
        *((wifi(mode=name), False) for name in ("802.11n SISO", "802.11g 1TX", "GPRS 4Tx slots", "802.11ax20")),
        (mimo(mode="802.11n MIMO"), False),
    ],
)
def test_a_name_that_says_more_antennas_than_are_declared(declared, expected):
    assert ("antennas-undeclared" in assumed(judged(device(declared)))) == expected


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        (mimo().replace('combine = "cdd"', ""), "'combine' is missing"),
        (mimo((1,) * 9), "1 to 8 names"),
        (mimo(own='antenna_gain = "0 dBi"'), "Remove one of the two"),
        (mimo(extra='antennas = ["Ant 3"]'), "'Ant 3' is no choice"),
        (mimo(extra='tune_up_on = { "Ant2" = "1 dBm" }'), "Did you mean 'Ant 2'"),
        (mimo(extra="streams = 3"), "from 1 to 2"),
        (mimo(combine="alone", extra='directional_gain = "1 dBi"'), "do not transmit together"),
        (radio(extra='combine = "cdd"'), "names no antennas"),
    ],
)
def test_a_bad_declaration(declared, cause):
    with pytest.raises(InputError, match=cause):
        read_device(device(declared))


def test_a_mode_takes_its_radios_keys_but_not_their_exceptions():
    modes = {str(mode): mode for mode in read_device(MODULE).modes}
    inherits = modes["5 GHz 802.11a"]
    overrides = modes["5 GHz 802.11ax HE160"]
    assert inherits.combine == "cdd"
    assert inherits.test_duty == 0.9
    assert inherits.antenna("Ant 2").tune_up.max_dbm == 16
    assert overrides.tune_up.max_dbm == 14.5
    assert overrides.antenna("Ant 2").tune_up is None


def test_plan_limits_and_compare_follow():
    declared = device(mimo(span="2412 MHz"))
    [planned] = json.loads(cli("plan", declared, "--json").stdout)["points"]
    assert planned["tune_up"]["max_dbm"] == pytest.approx(9.01, abs=0.005)
    assert len(planned["antennas"]) == 2
    assert json.loads(cli("limits", declared, "--json").stdout)["modes"][0]["limits"][0]["headroom_db"] == 0.76
    runs = [labrig.sweep(declared, "sim", serial=serial).path for serial in "AB"]
    compared = json.loads(cli("compare", *runs, "--json", "-o", "both.html").stdout)
    assert [point["antenna"] for point in compared["points"]] == ["Ant 1", "Ant 2"]


def test_only_a_run_that_needs_format_2_has_it():
    """The first release refuses any other format than 1, and so cannot misjudge it."""
    for declared, expected in ((wifi(), 1), (mimo(), 2)):
        run = labrig.sweep(device(declared), "sim").path
        labrig.report(run, "out.csv")
        assert json.loads(run.read_text("utf-8").splitlines()[0])["format"] == expected
        assert f'""format"":{expected}' in Path("out.csv").read_text("utf-8")


def test_a_run_cannot_be_judged_as_if_other_antennas_had_transmitted():
    run = labrig.sweep(device(mimo()), "sim").path
    assert codes(judged(run, device(mimo((5, 5)))), "error") == []
    for other in (wifi(), mimo(combine="alone")):
        with pytest.raises(InputError, match="other antennas"):
            judged(run, device(other))


def mobile(declared, rule):
    return judged(device(declared, separation="250 mm", top=f'rules = ["{rule}"]'))


def test_a_radios_directional_gain_holds_for_a_mode_that_says_how_it_combines():
    document = mobile(mimo((3, 3), "beamforming", own='directional_gain = "9 dBi"'), "fcc-mpe")
    assert document["modes"][0]["limits"][0]["power_mw"] == pytest.approx(63.2, abs=0.1)  # 2 x 6 dBm, and 9 dBi


def test_canadas_density_takes_the_array_gain_of_cyclic_delay():
    # 19.41 dBm + 6.01 dBi over 20 MHz is 12.4 dBm/MHz, against 10.
    assert mobile(mimo((3, 3), span="5180 MHz", tune_up="16 dBm"), "rss247")["verdict"] == "fail"


@pytest.mark.parametrize(("tune_up", "assumptions"), [("4.5 dBm", ["antennas-assumed"]), ("1.5 dBm", [])])
def test_a_declared_gain_for_power_is_not_trusted_for_density(tune_up, assumptions):
    declared = mimo((2.66, 2.76), span="5955 MHz", tune_up=tune_up, extra='directional_gain = "2.71 dBi"')  # FR442525
    assert assumed(mobile(declared, "fcc-15.407")) == assumptions


def test_a_directional_gain_that_no_such_antennas_can_have_is_refused():
    with pytest.raises(InputError, match="cannot make less than 8.99 dBi"):
        read_device(device(mimo((12, 12), extra='directional_gain = "-12 dBi"')))


def test_a_reported_sar_does_not_hold_once_any_antenna_gains():
    own = 'evaluated = "1.5 W/kg"'
    weaker = 'tune_up_on = { "Ant 2" = "8 dBm" }'
    declared = device(mimo((-3, 5), "alone", own=own, extra=weaker, tune_up="18 dBm"))
    assert judged(declared)["verdict"] == "pass"
    assert judged(declared, gain="5 dBi")["verdict"] == "fail"


@pytest.mark.parametrize(
    ("name", "is_several"),
    [
        *(
            (name, True)
            for name in ("Cyclic Delay Diversity", "11acMIMO", "2Tx2Rx", "Nss2", "2SS", "Ant 1+2", "1TX/2TX")
        ),
        *((name, False) for name in ("non-beamforming", "Nss1", "SISO", "GPRS 2 Tx slots")),
    ],
)
def test_a_name_may_tell_of_antennas_that_are_not_declared(name, is_several):
    assert ("antennas-undeclared" in assumed(judged(device(wifi(mode=name))))) == is_several
