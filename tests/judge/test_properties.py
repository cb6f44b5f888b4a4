"""What must hold of any device under any choice of rules."""

from dataclasses import replace

from hypothesis import assume, given, settings
from hypothesis import strategies as st

import labrig
from labrig.judge.rules import RULES
from labrig.model.device import CATEGORIES, Device, Mode, ReportedSar
from labrig.model.tune_up import TuneUp
from labrig.workflows.sources import declaration
from tests.support import codes

SIGNALS = [
    ("ble", 2402, 2, None),
    ("bt-classic", 2480, 1.4, None),
    *(("wifi", mhz, 20, None) for mhz in (2412, 2484, 5180, 5300, 5720, 5825, 5885, 6115, 6895)),
    ("wifi", 5985, 80, None),
    *(("other", mhz, None, (mhz,)) for mhz in (0.125, 13.56, 433.92, 915, 6500)),
]
DISTANCES_MM = st.sampled_from([0, 5, 10, 25, 49, 60, 150, 199, 200, 201, 250, 400, 1000])


@st.composite
def modes(draw, name):
    kind, mhz, width, listed = draw(st.sampled_from(SIGNALS))
    power, gain, mm = draw(st.floats(-15, 33)), draw(st.floats(-5, 15)), draw(DISTANCES_MM)
    sar = draw(st.none() | st.none() | st.floats(0.01, 2))
    return Mode(
        *(
            name,
            "mode",
            kind,
            "peak",
            gain,
            mm,
            draw(st.none() | st.sampled_from(CATEGORIES)),
            (mhz, mhz),
            listed or (),
        ),
        bandwidth_mhz=width,
        tune_up=TuneUp(None, power),
        duty_factor=draw(st.sampled_from([1, 1, 0.1])),
        reported_sar=sar and ReportedSar(sar, power, mm, gain, "body"),
    )


@st.composite
def devices(draw):
    names = ["A", "B", "C"][: draw(st.integers(1, 3))]
    return Device(
        "Random",
        tuple(draw(modes(name)) for name in names),
        draw(st.sampled_from(["body", "extremity"])),
        tuple(draw(st.lists(st.sampled_from(list(RULES)), min_size=1, max_size=3, unique=True))),
        (tuple(names[:2]),) if len(names) > 1 and draw(st.booleans()) else (),
    )


def judged(device, **options):
    return labrig.evaluate(declaration(device, None), **options).to_dict()


def with_first(device, **changes):
    return replace(device, modes=(replace(device.modes[0], **changes), *device.modes[1:]))


def stays_failed(before, after):
    return judged(before)["verdict"] == "pass" or judged(after)["verdict"] == "fail"


MANY = settings(max_examples=250)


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
    far, near = with_first(device, separation_mm=far_mm), with_first(device, separation_mm=near_mm)
    # Two steps are the rules' own: a distance that none reaches, and v06's fixed estimate in a sum beyond 50 mm.
    assume("rule-not-applicable" not in codes(judged(far)))
    assume(not ("kdb447498-v06" in device.rules and device.simultaneous and near_mm <= 50 < far_mm))
    assert stays_failed(far, near)


@MANY
@given(devices(), modes("Extra"))
def test_one_more_radio_in_a_group_never_turns_a_fail_into_a_pass(device, extra):
    assume("nothing-judged" not in codes(judged(device)))  # then the new radio may be the first that a rule reaches
    group = (*(device.simultaneous or [("A",)])[0], "Extra")
    assert stays_failed(device, replace(device, modes=(*device.modes, extra), simultaneous=(group,)))


@MANY
@given(devices())
def test_strict_only_takes_passes_away_and_every_mode_is_accounted_for(device):
    plain, strict = judged(device), judged(device, strict=True)
    assert strict["verdict"] == (
        "incomplete" if plain["verdict"] == "pass" and plain["assumptions"] else plain["verdict"]
    )
    for mode in plain["modes"]:
        for regime in mode["regimes"]:
            named = (f["message"] for f in plain["findings"] if f["code"] in ("no-power-rule", "rule-not-applicable"))
            assert regime["status"] != "not-applicable" or f"{mode['radio']} mode" in " ".join(named)
