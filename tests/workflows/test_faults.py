import pytest

from labrig.drivers.dut.dtm import start_words
from tests.support import posix_only
from tests.workflows import fault_campaign as campaign

pytestmark = posix_only


@pytest.mark.parametrize("seed", range(2 * len(campaign.FAULTS)))
def test_no_fault_breaks_a_promise(seed):
    tally = campaign.trial(seed)
    if not tally["faulted sweeps"]:
        pytest.skip("the machine was too busy for the sweep to reach its fault")
    assert [promise for promise in campaign.BROKEN_PROMISES if tally[promise]] == []
    assert tally["passed after resume"]


def without_the_power_word(point):
    return [word for word in start_words(point) if word != 0x097F]


DEAF_CONSOLE = {"dut.console.ConsoleControl._unexplained": lambda *_, **__: ""}
GUARDS = {
    "the floor": ("silent on noise", "keysight-p-series", {"instruments.instrument.CLEAR_DB": -99}),
    "the second reading": ("droop", "keysight-p-series", {"instruments.meter._STEADY_DB": 99}),
    "the marked reply": ("stale reply", "keysight-p-series", {"session._MARKS": 1}),
    "the power word": ("kept power", "keysight-p-series", {"dut.dtm.start_words": without_the_power_word}),
    "the switch's state": ("stuck switch", "keysight-p-series", {"switch.ProfileSwitch.confirm": lambda *_: None}),
    "unasked text": ("restart", "keysight-p-series", DEAF_CONSOLE),
    "the look after a sweep": (
        "restart",
        "keysight-x-series",
        DEAF_CONSOLE | {"instruments.analyzer.Analyzer._confirmed": lambda _, __, timing, ___: (timing, {})},
    ),
}


@pytest.mark.parametrize("guard", GUARDS)
def test_the_campaign_fails_without_each_guard(guard, monkeypatch):
    fault, family, removals = GUARDS[guard]
    for name, stand_in in removals.items():
        monkeypatch.setattr(f"labrig.drivers.{name}", stand_in)
    assert any(campaign.trial(seed, [fault], family)["wrong value accepted"] for seed in range(40))
