"""A simulated signal's power against time. Time runs from the start of a burst.

`chance` is the source of random numbers. Without it there is no noise and no scatter.
"""

import math
from random import Random

from labrig.model.units import to_mw
from labrig.virtual.dut import Burst

_OFDM_CREST_DB = 8.0
_SAMPLES_IN_A_TRACE = 1000  # This is a meter's medium resolution.
_LEAST_MW = 1e-15
# Without scatter, a free-running trace starts at this arbitrary share of a period.
_FIXED_PHASE = 0.37


def has_fades(burst: Burst) -> bool:
    """Return whether the signal is like noise, as OFDM is: a tenth of the time it lies 10 dB under its mean."""
    return burst.crest_db >= _OFDM_CREST_DB


def free_run_start_s(burst: Burst, chance: Random | None) -> float:
    """Return the moment at which a trace with no trigger starts."""
    phase = chance.random() if chance else _FIXED_PHASE
    return burst.period_s * phase


def share_on(burst: Burst, opens_s: float, window_s: float) -> float:
    """Return how much of a window falls on bursts."""
    return (_time_on_s(burst, opens_s + window_s) - _time_on_s(burst, opens_s)) / window_s


def share_of_random_window(burst: Burst, window_s: float, chance: Random | None) -> float:
    """Return how much of a window that opens at a random moment falls on bursts."""
    if chance is None or burst.duty >= 1:
        return burst.duty
    return share_on(burst, _random_moment_s(burst, chance), window_s)


def share_of_gates(burst: Burst, start_s: float, stop_s: float, hold_off_s: float, count: int, chance: Random) -> float:
    """Return how much of `count` gates in a row falls on bursts, where a fade can fire the trigger.

    Each gate is open from `start_s` to `stop_s` after its trigger.
    """
    armed_s = _random_moment_s(burst, chance)
    total = 0.0
    for _ in range(count):
        trigger_s = _trigger_s(burst, armed_s)
        total += share_on(burst, trigger_s + start_s, stop_s - start_s)
        armed_s = trigger_s + max(hold_off_s, stop_s)
    return total / count


def samples_mw(burst: Burst, seconds: float, noise_mw: float, chance: Random | None) -> list[float]:
    """Return a triggered trace of single samples."""
    period_s = burst.period_s
    step_s = seconds / _SAMPLES_IN_A_TRACE
    first_s = step_s / 2
    if chance and has_fades(burst):
        first_s += _trigger_s(burst, chance.random() * period_s)
    on_mw = to_mw(burst.power_dbm)
    times_s = (first_s + index * step_s for index in range(_SAMPLES_IN_A_TRACE))
    samples = [on_mw if time_s % period_s < burst.length_s else 0.0 for time_s in times_s]
    if chance and has_fades(burst):
        samples = [mw * chance.expovariate(1) for mw in samples]
    if chance:
        samples = [mw + chance.gauss(0, noise_mw) for mw in samples]
    return [max(mw, _LEAST_MW) for mw in samples]


def means_mw(burst: Burst | None, seconds: float, count: int, chance: Random | None) -> list[float]:
    """Return a free-running trace of `count` points, each of which is the mean of its slice of time."""
    if burst is None:
        return [0.0] * count
    step_s = seconds / count
    first_s = free_run_start_s(burst, chance)
    on_mw = to_mw(burst.power_dbm)
    shares = (share_on(burst, first_s + index * step_s, step_s) for index in range(count))
    return [on_mw * max(share, 0.0) for share in shares]


def _random_moment_s(burst: Burst, chance: Random) -> float:
    return chance.random() * burst.length_s / burst.duty


def _time_on_s(burst: Burst, until_s: float) -> float:
    """Return for how long the transmitter has been on by a given time."""
    periods, rest_s = divmod(until_s, burst.period_s)
    return periods * burst.length_s + min(rest_s, burst.length_s)


def _trigger_s(burst: Burst, armed_s: float) -> float:
    """Return when a trigger fires on a signal with fades: at once inside a burst, or else on the next one."""
    period_s = burst.period_s
    if armed_s % period_s < burst.length_s:
        return armed_s
    return math.ceil(armed_s / period_s) * period_s
