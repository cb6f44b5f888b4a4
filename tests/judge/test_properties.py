"""What must hold of any device under any choice of rules."""

from dataclasses import replace

from hypothesis import assume, given, settings
from hypothesis import strategies as st

import labrig
from labrig.judge.headroom import device_headroom
from labrig.judge.rules import RULES
from labrig.model.antennas import Antenna
from labrig.model.device import CATEGORIES, Device, Evaluation, Mode
from labrig.model.tune_up import TuneUp
from labrig.workflows.sources import declaration
from tests.judge.declared import outcome
from tests.support import assumed, codes

# Each signal's kind, name, frequency and width.
WIFI = [
    *(("wifi", "802.11a", mhz, 20) for mhz in (2412, 2484, 5180, 5300, 5720, 5825, 5885, 6115, 6895)),
    ("wifi", "HE20 RU52", 5180, 20),
    ("wifi", "HE80", 5985, 80),
    ("wifi", "HE160", 5250, 160),
]
SIGNALS = [
    *WIFI,
    ("ble", "LE 1M", 2402, 2),
    ("ble", "LE Coded", 2402, 2),
    ("bt-classic", "8DPSK", 2480, 1.4),
    *(("other", "FSK", mhz, None) for mhz in (0.125, 13.56, 433.92, 915, 6500, 24150)),
    ("other", "LoRa", 915, 0.125),
]
DISTANCES_MM = st.sampled_from([0, 5, 10, 25, 49, 60, 150, 199, 200, 201, 250, 400, 1000])
UNDECLARED_OR_FLAG = st.sampled_from([None, True, False])
MANY = settings(max_examples=200)


@st.composite
def modes(draw, radio, signals=SIGNALS):
    kind, name, mhz, width_mhz = draw(st.sampled_from(signals))
    power_dbm = draw(st.floats(-15, 33))
    gain_dbi = draw(st.floats(-5, 15) | st.just(40.0))
    separation_mm = draw(DISTANCES_MM)
    sar = draw(st.none() | st.none() | st.floats(0.01, 2))
    density = draw(st.none() | st.none() | st.floats(0.1, 12))
    return Mode(
        radio,
        name,
        kind,
        detector="peak",
        gain_dbi=gain_dbi,
        separation_mm=separation_mm,
        category=draw(st.none() | st.sampled_from(CATEGORIES)),
        range_mhz=(mhz, mhz),
        frequencies_mhz=(mhz,) if kind == "other" else (),
        bandwidth_mhz=width_mhz,
        tune_up=TuneUp(None, power_dbm),
        duty_factor=draw(st.sampled_from([1, 1, 0.1])),
        power_control=draw(UNDECLARED_OR_FLAG),
        reported_sar=sar and Evaluation(sar, power_dbm, separation_mm, gain_dbi, "body"),
        reported_density=density and Evaluation(density, power_dbm, separation_mm, gain_dbi, "body"),
    )


RULE_CHOICES = st.lists(st.sampled_from(list(RULES)), min_size=1, max_size=3, unique=True).map(tuple)


@st.composite
def devices(draw):
    radios = ["A", "B", "C"][: draw(st.integers(1, 3))]
    is_grouped = len(radios) > 1 and draw(st.booleans())
    return Device(
        "Random",
        modes=tuple(draw(modes(radio)) for radio in radios),
        exposure=draw(st.sampled_from(["body", "extremity"])),
        rules=draw(RULE_CHOICES),
        simultaneous=(tuple(radios[:2]),) if is_grouped else (),
    )


def judged(device, **options):
    return labrig.evaluate(declaration(device, None), **options).to_dict()


def with_first(device, **changes):
    return replace(device, modes=(replace(device.modes[0], **changes), *device.modes[1:]))


def stays_failed(before, after):
    return judged(before)["verdict"] == "pass" or judged(after)["verdict"] == "fail"


@MANY
@given(devices(), st.floats(0, 15))
def test_more_power_or_gain_never_turns_a_fail_into_a_pass(device, more_db):
    first = device.modes[0]
    assert stays_failed(device, with_first(device, tune_up=TuneUp(None, first.tune_up.max_dbm + more_db)))
    assert stays_failed(device, with_first(device, gain_dbi=first.gain_dbi + more_db))


@MANY
@given(devices(), DISTANCES_MM)
def test_less_distance_never_turns_a_fail_into_a_pass(device, mm):
    far_mm, near_mm = sorted((device.modes[0].separation_mm, mm), reverse=True)
    far = with_first(device, separation_mm=far_mm)
    near = with_first(device, separation_mm=near_mm)
    # Two steps are the rules' own: a distance that none reaches, and v06's fixed estimate in a sum beyond 50 mm.
    assume("rule-not-applicable" not in codes(judged(far)))
    assume(not ("kdb447498-v06" in device.rules and device.simultaneous and near_mm <= 50 < far_mm))
    assert stays_failed(far, near)


@MANY
@given(devices(), modes("Extra"))
def test_one_more_radio_in_a_group_never_turns_a_fail_into_a_pass(device, extra):
    # Where nothing was judged, the new radio may be the first that a rule reaches.
    assume("nothing-judged" not in codes(judged(device)))
    group = (*(device.simultaneous or [("A",)])[0], "Extra")
    assert stays_failed(device, replace(device, modes=(*device.modes, extra), simultaneous=(group,)))


@MANY
@given(devices())
def test_strict_takes_away_exactly_the_passes_that_assume_something(device):
    plain = judged(device)
    expected = "incomplete" if plain["verdict"] == "pass" and plain["assumptions"] else plain["verdict"]
    assert judged(device, strict=True)["verdict"] == expected


@MANY
@given(devices())
def test_a_mode_that_a_regime_does_not_reach_is_named(device):
    document = judged(device)
    findings = [each for each in document["findings"] if each["code"] in ("no-power-rule", "rule-not-applicable")]
    named = " ".join(finding["message"] for finding in findings)
    for mode in document["modes"]:
        if any(regime["status"] == "not-applicable" for regime in mode["regimes"]):
            assert f"{mode['radio']} {mode['mode']}" in named


def without_order(document):
    """Return what a result says, in a form that no order of rules, radios or modes affects."""
    regimes = {
        (mode["radio"], mode["mode"], regime["regime"]): (regime["status"], regime["margin_db"])
        for mode in document["modes"]
        for regime in mode["regimes"]
    }
    sums = {(total["regime"], total["status"], round(total["value"] or 0, 6)) for total in document["simultaneous"]}
    return document["verdict"], sorted(assumed(document)), regimes, sums


@MANY
@given(devices(), modes("A"), st.randoms(use_true_random=False))
def test_the_order_of_rules_radios_and_modes_changes_nothing(device, second_mode, chance):
    device = replace(device, modes=(*device.modes, replace(second_mode, name="Second")))
    shuffled = replace(
        device,
        modes=tuple(chance.sample(device.modes, len(device.modes))),
        rules=tuple(chance.sample(device.rules, len(device.rules))),
        simultaneous=tuple(group[::-1] for group in device.simultaneous),
    )
    assert without_order(judged(shuffled)) == without_order(judged(device))


def test_a_rule_that_two_regimes_share_fails_in_either_order():
    # 1 mW is exempt under the 2021 rule at any gain, but 40 dBi takes it over the power density limit.
    radar = Mode("Radar", "CW", gain_dbi=40, separation_mm=200, frequencies_mhz=(24150,), tune_up=TuneUp(None, 0))
    for rules in (("kdb447498-v06", "fcc-mpe", "fcc-1.1307"), ("fcc-1.1307", "fcc-mpe", "kdb447498-v06")):
        assert judged(Device("Radar", (radar,), rules=rules))["verdict"] == "fail"


@MANY
@given(modes("A", WIFI), modes("A", WIFI), RULE_CHOICES, UNDECLARED_OR_FLAG)
def test_joining_two_radios_of_different_bands_never_turns_a_fail_into_a_clean_pass(one, other, rules, is_declared):
    assume(abs(one.range_mhz[0] - other.range_mhz[0]) > 1000)
    other = replace(other, name="Second")
    split = Device("Split", (one, replace(other, radio="B")), rules=rules, simultaneous=(("A", "B"),))
    together = is_declared or None
    joined = Device("Joined", tuple(replace(mode, bands_together=together) for mode in (one, other)), rules=rules)
    outcomes = {outcome(judged(split)), outcome(judged(joined))}
    assert outcomes != {"fail", "clean"}


@MANY
@given(modes("A", WIFI), RULE_CHOICES, st.sampled_from(["uncorrelated", "cdd", "beamforming"]))
def test_splitting_a_radio_into_its_chains_never_turns_a_failed_power_into_a_clean_pass(chain, rules, combine):
    rules = tuple(rule for rule in rules if not RULES[rule].limits_exposure)
    assume(rules)
    antennas = (Antenna("1", chain.gain_dbi, 1), Antenna("2", chain.gain_dbi, 2))
    joined = Device("Joined", (replace(chain, antennas=antennas, combine=combine),), rules=rules)
    split = Device("Split", (chain, replace(chain, radio="B")), rules=rules, simultaneous=(("A", "B"),))
    if outcome(judged(joined)) == "fail":
        assert outcome(judged(split)) != "clean"


@settings(max_examples=80)
@given(modes("A"), RULE_CHOICES)
def test_the_power_that_limits_offers_passes_without_assuming_a_density(mode, rules):
    device = Device("Random", (mode,), rules=rules)
    [rooms] = device_headroom(device)
    offered_dbm = [room.max_power_dbm for room in rooms.regimes]
    assume(None not in offered_dbm)
    document = judged(with_first(device, tune_up=TuneUp(None, min(offered_dbm))))
    assert document["verdict"] == "pass"
    assert "density-not-measured" not in assumed(document)
