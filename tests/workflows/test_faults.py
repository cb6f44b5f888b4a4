"""A sample of the fault campaign, and the proof that it fails when any one mechanism is taken out."""

import random

import pytest

from labrig.drivers.dut.dtm import start_words
from tests.support import posix_only
from tests.workflows import fault_campaign as campaign
from tests.workflows.faults import FAULTS, ON_THE_COMPUTER


def case(value, faults):
    """Return a test's case. Windows has no POSIX signals, and does not let an open file be replaced."""
    if any(fault in ON_THE_COMPUTER for fault in faults):
        return pytest.param(value, marks=posix_only)
    return value


def seed_cases(seeds):
    """Return a case for each of the campaign's seeds."""
    return [case(seed, campaign.choose_faults(seed, random.Random(seed))) for seed in seeds]


# The second round of seeds has one fault at a time, and the third has two.
@pytest.mark.parametrize("seed", seed_cases(range(len(FAULTS), 3 * len(FAULTS))))
def test_no_fault_breaks_a_promise(seed):
    tally = campaign.trial(seed)
    assert tally["faulted sweeps"] == 1
    assert [promise for promise in campaign.BROKEN_PROMISES if tally[promise]] == []
    assert tally["passed after resume"]


@pytest.mark.parametrize("seed", seed_cases([560, 5101, 6472, 7258, 9641]))
def test_two_faults_cannot_hide_each_other(seed):
    tally = campaign.trial(seed)
    assert tally["faults at once: 2"] == 1
    assert tally["wrong value accepted"] == 0


def nothing(*_, **__):
    """Stand in for a guard that has been taken out."""


def without_the_power_word(point):
    """Return a DTM start that does not ask for the maximum power."""
    return [word for word in start_words(point) if word != 0x097F]


WRONG = "wrong value accepted"
LOST = "finished point lost"
METER = "keysight-p-series"
ANALYZER = "keysight-x-series"
DEAF_CONSOLE = {"drivers.dut.console.ConsoleControl._unexplained": lambda *_, **__: ""}
NO_STOP_CHECK = {"workflows.evidence.stops.StopCheck.still_seen": lambda *_, **__: ""}
FEWER_LOOKS = {"workflows.evidence.stops._FEW_CHANNELS": 0}
NO_SECOND_VISIT = {"workflows.evidence.second_visit.SecondVisits._vouch_for": nothing}
NO_PORT_CHECK = {"workflows.evidence.ports.PortCheck.in_need": lambda *_: [], "judge.findings.ports.SAME_PORT_DB": -1}

# Each mechanism: a fault that it catches, the instrument, the promise that then breaks, and how it is taken out.
# Where a second mechanism would catch the same fault, both are taken out.
MECHANISMS = {
    "the floor": ("silent on noise", METER, WRONG, NO_STOP_CHECK | {"drivers.instruments.instrument.CLEAR_DB": -99}),
    "the second reading": ("droop", METER, WRONG, {"drivers.instruments.meter._STEADY_DB": 99}),
    "the marked reply": ("stale reply", METER, WRONG, FEWER_LOOKS | NO_SECOND_VISIT | {"drivers.session._MARKS": 1}),
    "the power word": ("kept power", METER, WRONG, {"drivers.dut.dtm.start_words": without_the_power_word}),
    "the switch's state": ("stuck switch", METER, WRONG, {"drivers.switch.ProfileSwitch.confirm": nothing}),
    "unasked text": ("restart", METER, WRONG, DEAF_CONSOLE | NO_SECOND_VISIT),
    "the look after a sweep": (
        "restart",
        ANALYZER,
        WRONG,
        DEAF_CONSOLE
        | NO_SECOND_VISIT
        | {"drivers.instruments.analyzer.Analyzer._confirmed": lambda _, __, timing, ___: (timing, {})},
    ),
    "the stop check": ("stop ignored", METER, WRONG, NO_STOP_CHECK),
    "the second visit": ("slow rise", METER, WRONG, NO_SECOND_VISIT),
    "the read-back": ("setting changed", METER, WRONG, {"drivers.instruments.read_back.ReadBack.check": nothing}),
    "the port check": ("stuck unsensed switch", METER, WRONG, NO_PORT_CHECK),
    "different commands": ("channel not sent", METER, WRONG, {"workflows.preflight.same_commands": lambda *_: []}),
    "the whole run file": ("run file replaced", METER, LOST, {"files.journal.Journal._put_back": nothing}),
}


@pytest.mark.parametrize("mechanism", [case(name, [fault]) for name, (fault, *_) in MECHANISMS.items()])
def test_the_campaign_fails_without_each_mechanism(mechanism, monkeypatch):
    fault, family, promise, removals = MECHANISMS[mechanism]
    for name, stand_in in removals.items():
        monkeypatch.setattr(f"labrig.{name}", stand_in)
    assert any(campaign.trial(seed, [fault], family)[promise] for seed in range(40))
