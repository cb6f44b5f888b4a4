"""A simulated signal's power against time. Time runs from the start of a burst."""

import math
from random import Random

from labrig.model.units import to_mw
from labrig.virtual.dut import Burst

_OFDM_CREST_DB = 8.0
_SAMPLES = 1000  # of a medium-resolution trace
_LEAST_MW = 1e-15


def has_fades(burst: Burst) -> bool:
    """Whether the signal is like noise, as OFDM is: a tenth of the time it lies 10 dB under its mean."""
    return burst.crest_db >= _OFDM_CREST_DB


def share_on(burst: Burst, opens_s: float, window_s: float) -> float:
    """Return how much of a window falls on bursts."""
    return (_on_until_s(burst, opens_s + window_s) - _on_until_s(burst, opens_s)) / window_s


def _on_until_s(burst: Burst, time_s: float) -> float:
    periods, rest_s = divmod(time_s, burst.length_s / burst.duty)
    return periods * burst.length_s + min(rest_s, burst.length_s)


def _trigger_s(burst: Burst, armed_s: float) -> float:
    """Return when a trigger fires on a signal with fades: at once inside a burst, or else on the next one."""
    period_s = burst.length_s / burst.duty
    if armed_s % period_s < burst.length_s:
        return armed_s
    return math.ceil(armed_s / period_s) * period_s


def share_of_gates(burst: Burst, start_s: float, stop_s: float, hold_off_s: float, count: int, chance: Random) -> float:
    """Return how much of `count` gates in a row falls on bursts, where a fade can fire the trigger."""
    armed_s = chance.random() * burst.length_s / burst.duty
    total = 0.0
    for _ in range(count):
        trigger_s = _trigger_s(burst, armed_s)
        total += share_on(burst, trigger_s + start_s, stop_s - start_s)
        armed_s = trigger_s + max(hold_off_s, stop_s)
    return total / count


def samples_mw(burst: Burst, seconds: float, noise_mw: float, chance: Random | None) -> list[float]:
    """Return a triggered trace of single samples. Without `chance` it has no fades and no noise."""
    period_s = burst.length_s / burst.duty
    step_s = seconds / _SAMPLES
    first_s = step_s / 2
    if chance and has_fades(burst):
        first_s += _trigger_s(burst, chance.random() * period_s)
    on_mw = to_mw(burst.power_dbm)
    samples = [on_mw if (first_s + index * step_s) % period_s < burst.length_s else 0.0 for index in range(_SAMPLES)]
    if chance and has_fades(burst):
        samples = [mw * chance.expovariate(1) for mw in samples]
    if chance:
        samples = [mw + chance.gauss(0, noise_mw) for mw in samples]
    return [max(mw, _LEAST_MW) for mw in samples]


def means_mw(burst: Burst | None, seconds: float, count: int, chance: Random | None) -> list[float]:
    """Return a free-run trace in which each point is the mean of its slice of time."""
    if burst is None:
        return [0.0] * count
    step_s = seconds / count
    first_s = burst.length_s / burst.duty * (chance.random() if chance else 0.37)
    on_mw = to_mw(burst.power_dbm)
    return [on_mw * max(share_on(burst, first_s + index * step_s, step_s), 0.0) for index in range(count)]
