"""Timing bursts on traces. The true duty cycle is that of the transmission which the test lays out."""

import math

import numpy as np
import pytest

from labrig import BenchError
from labrig.drivers.instruments.bursts import BurstTimer
from labrig.drivers.instruments.envelope import TimeTrace
from tests.drivers.air import Air, random_gaps

US = 1e-6
on_both = pytest.mark.parametrize("detector", ["peaks", "samples"])


def timed(air, detector):
    return BurstTimer(getattr(air, detector)).time()


def error_db(air, pattern):
    return 10 * math.log10(air.duty / pattern.duty)


@on_both
@pytest.mark.parametrize(
    ("burst_us", "gap_us"), [(44, 6), (208, 6), (208, 800), (1400, 155), (100, 900), (17040, 460), (20000, 80000)]
)
def test_even_bursts_are_timed_within_a_tenth_of_a_db(detector, burst_us, gap_us):
    air = Air(burst_us * US, gap_us * US)
    pattern = timed(air, detector)
    assert pattern.duty < 1
    assert error_db(air, pattern) == pytest.approx(0, abs=0.1)


@on_both
def test_fades_are_not_gaps(detector):
    assert timed(Air(1.0, 0.0), detector).duty == 1


@on_both
@pytest.mark.parametrize("burst_us", [44, 208, 1456])
def test_random_gaps_are_timed_within_a_tenth_of_a_db(detector, burst_us):
    air = random_gaps(burst_us * US, 34 * US, 169 * US, seed=1)
    pattern = timed(air, detector)
    assert pattern.period_s is None
    assert error_db(air, pattern) == pytest.approx(0, abs=0.1)


@on_both
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("packets", "pause_us"), [(40, 10000), (300, 8000)])
def test_the_gaps_within_a_train_of_packets_are_not_taken_for_all_of_them(detector, seed, packets, pause_us):
    air = Air(200 * US, [50 * US] * (packets - 1) + [pause_us * US], seed)
    pattern = timed(air, detector)
    assert pattern.duty is None or abs(error_db(air, pattern)) < 0.1


def test_a_train_of_packets_is_not_taken_for_one_burst():
    # The short traces fall in the pause at first, as they do four times in five.
    air = Air(200 * US, [50 * US] * 19 + [20000 * US])
    moments_s = iter([0.0, 0.01, 0.01])
    air.any_moment_s = lambda: next(moments_s, 0.0)
    pattern = timed(air, "peaks")
    assert pattern.duty is None or abs(error_db(air, pattern)) < 0.1


@pytest.mark.parametrize("bandwidth_mhz", [8, None])
def test_shallow_gaps_are_not_recorded_as_no_gaps(bandwidth_mhz):
    def capture(seconds):
        in_a_gap = np.linspace(0, seconds, 1000) % 0.002 > 0.001
        return TimeTrace(list(-15.0 * in_a_gap), seconds, bandwidth_mhz)

    assert BurstTimer(capture).time().duty is None


def test_a_second_timing_follows_a_change():
    before = timed(Air(0.001, 0.001), "peaks")
    after = BurstTimer(Air(0.0005, 0.0015).peaks).time_again(before)
    assert after.duty == pytest.approx(0.25, abs=0.005)


def test_bursts_that_cannot_be_timed_still_rule_a_declared_duty_out():
    pattern = timed(Air(100 * US, 4900 * US), "peaks")
    pattern.require_possible(0.02)
    with pytest.raises(BenchError, match="test_duty is 50 %"):
        pattern.require_possible(0.5)


@pytest.mark.parametrize("seed", range(4))
def test_triggered_traces_of_too_few_periods_are_not_averaged(seed):
    air = Air([10 * US, 14 * US], 990 * US, seed)
    pattern = timed(air, "samples")
    assert pattern.duty is None or abs(error_db(air, pattern)) < 0.1
