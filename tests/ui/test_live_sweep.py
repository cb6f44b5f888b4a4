"""What the page is told when a sweep ends badly."""

import logging

import labrig
from labrig.errors import STILL_ON
from labrig.ui.live_sweep import LiveSweep
from tests.support import device


def final_state(job):
    sweep = LiveSweep(job, {})
    sweep.wait()
    return sweep.state("", -1, -1, 0)


def job_that_ends(ending):
    record = labrig.sweep(device(), "sim")
    record.ending = ending
    record.ending_reason = "The console went silent."
    return lambda **_: record


def crash(*_, **__):
    raise ZeroDivisionError


def test_a_transmitter_that_may_still_be_on_is_the_first_thing_said():
    state = final_state(job_that_ends("transmitter-on"))
    assert state["fault"] == f"{STILL_ON} The console went silent."


def test_a_bench_fault_gives_its_reason():
    assert final_state(job_that_ends("bench-fault"))["fault"] == "The console went silent."


def test_a_sweep_that_the_user_stopped_has_no_fault():
    assert final_state(job_that_ends("stopped"))["fault"] == ""


def test_a_crash_gives_no_verdict_and_says_how_to_get_its_traceback(caplog):
    with caplog.at_level(logging.DEBUG, "labrig"):
        state = final_state(crash)
    assert state["result"] is None
    assert "labrig --debug ui" in state["fault"]
    assert "in crash" in caplog.text


def test_a_crash_in_judging_does_not_hide_that_the_transmitter_may_still_be_on(monkeypatch):
    monkeypatch.setattr("labrig.ui.live_sweep.evaluate", crash)
    state = final_state(job_that_ends("transmitter-on"))
    assert state["fault"].startswith(STILL_ON)
