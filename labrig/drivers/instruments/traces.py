"""Analyzer arithmetic, done on the host so that it is the same for every vendor."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import fmean, median
from typing import NamedTuple

from labrig.drivers.replies import NO_SIGNAL
from labrig.errors import BenchError, NoSignalError
from labrig.model.units import to_db, to_mw

# A Gaussian filter's noise bandwidth over its 3 dB bandwidth.
NOISE_BANDWIDTH_FACTOR = 1.0645
_ABOVE_NOISE_DB = 15.0
_RAGGED_POINTS = 5  # at either end of a sweep, where the filter is still settling
_HALF_A_CHANNEL_STEP_MHZ = 2.5
# OFDM's envelope fades like noise. It is never this far down for this long, and no real gap is shorter.
_OFF_BELOW_DB, _SHORTEST_GAP_S = 20.0, 8e-6


class Bursts(NamedTuple):
    """Lengths are in trace points."""

    on: float
    period: float

    @property
    def duty(self) -> float:
        return self.on / self.period


def _offsets(count: int, span: float) -> list[float]:
    return [span * (index / (count - 1) - 0.5) for index in range(count)]


def band_power_dbm(trace_dbm: Sequence[float], span: float, rbw: float, band: float) -> float:
    """The power within `band` about the centre. The three widths share one unit."""
    offsets = _offsets(len(trace_dbm), span)
    inside = [to_mw(level) for level, offset in zip(trace_dbm, offsets, strict=True) if abs(offset) <= band / 2]
    return to_db(band / (NOISE_BANDWIDTH_FACTOR * rbw) * fmean(inside))


def require_signal(trace_dbm: Sequence[float], span_mhz: float, width_mhz: float) -> None:
    """The signal must stand clear of the trace's ends, and be centred on the channel."""
    top, edge = max(trace_dbm), max(len(trace_dbm) // 50, 1)
    if top - min(median(trace_dbm[:edge]), median(trace_dbm[-edge:])) < _ABOVE_NOISE_DB:
        raise NoSignalError(f"nothing stands {_ABOVE_NOISE_DB:g} dB above the noise. {NO_SIGNAL}")
    offsets = _offsets(len(trace_dbm), span_mhz)
    strong = [offset for level, offset in zip(trace_dbm, offsets, strict=True) if level > top - 10]
    centre = (strong[0] + strong[-1]) / 2
    if abs(centre) > min(max(width_mhz / 8, min(width_mhz / 2, 0.5)), _HALF_A_CHANNEL_STEP_MHZ + width_mhz / 100):
        raise BenchError(f"the signal lies {centre:+.1f} MHz off centre. Is the DUT on this channel?")


def on_air(trace_dbm: Sequence[float], sweep_s: float) -> list[bool]:
    """For each point of a zero-span trace, whether the transmitter is on."""
    threshold, on = max(trace_dbm) - _OFF_BELOW_DB, list[bool]()
    for is_high, run in groupby(level > threshold for level in trace_dbm):
        length = len(list(run))
        on += [is_high or length * sweep_s / len(trace_dbm) < _SHORTEST_GAP_S] * length
    return on


def is_level(trace_dbm: Sequence[float]) -> bool:
    """False where bursts show, but too near the noise to be told from it point by point."""
    ordered = sorted(trace_dbm)
    return ordered[-len(ordered) // 50] - ordered[len(ordered) // 50] < 6


def find_bursts(on: Sequence[bool]) -> Bursts | None:
    """The mean burst and period, over whole periods. None if there is no whole period."""
    edges = [index for index, (before, after) in enumerate(pairwise(on), 1) if before != after]
    edges = [index for index in edges if _RAGGED_POINTS < index < len(on) - _RAGGED_POINTS]
    periods = (len(edges) - 1) // 2
    if periods < 1:
        return None
    first, last = edges[0], edges[2 * periods]
    # The peak detector lights both points that a burst only touches: one too many, on average.
    return Bursts(max(sum(on[first:last]) / periods - 1, 0.5), (last - first) / periods)
