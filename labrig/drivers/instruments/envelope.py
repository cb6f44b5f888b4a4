"""Finds the bursts and gaps in one trace of power against time, from a meter or from an analyzer in zero span."""

import math
from collections.abc import Sequence
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from labrig.model.units import to_db, to_mw

# A point is low when it lies this far under the bursts.
_LOW_BELOW_DB = 20.0
# OFDM's highest peak lies this far above its mean.
_CREST_DB = 10.0
_DEEPEST_DB = 50.0
# Low points are a gap once fades would explain them less than about once in a million.
_CHANCE_OF_A_FALSE_GAP_DB = -59.0
# Points this long no longer show the modulation, so a signal without gaps draws a level line.
_SMOOTH_STEP_S = 8e-6
_LEVEL_WITHIN_DB = 6.0
# Single samples show the modulation on any scale, and the means of this many still scatter by a few dB.
_SAMPLES_A_BLOCK = 20
_BLOCKS_WITHIN_DB = 10.0


class TimeTrace(NamedTuple):
    """Power against time.

    Attributes:
        levels_dbm: The points, evenly spaced.
        seconds: The time that they cover.
        bandwidth_mhz: The bandwidth of the envelope, where each point is the peak or the mean of its whole slice of
            time. None where each point is one sample.
        noise_dbm: A level that the instrument's own noise stays under, if one is known.
    """

    levels_dbm: Sequence[float]
    seconds: float
    bandwidth_mhz: float | None
    noise_dbm: float = -math.inf


class Envelope:
    """When the transmitter was on during one trace.

    Args:
        trace: What the instrument captured.
        top_dbm: The highest level that this signal has shown. A trace that lies wholly in a gap does not show it.

    Attributes:
        on: For each point, whether the transmitter was on.
        step_s: The time from one point to the next.
        is_sampled: Whether each point is one sample.
        least_gap_points: How many low points in a row are a gap, however shallow they are.
        bursts_s: The length of each burst that lies wholly within the trace.
        gaps_s: The length of each gap that lies wholly within the trace.
        longest_gap_s: The longest gap, even one that the trace's end has cut short.
        periods: How many whole periods the trace holds.
    """

    def __init__(self, trace: TimeTrace, top_dbm: float) -> None:
        self.trace = trace
        self.step_s = trace.seconds / len(trace.levels_dbm)
        self.is_sampled = trace.bandwidth_mhz is None
        # A peak or a mean lights both of the points that a burst only touches: one too many, on average.
        self._extra_points = 0 if self.is_sampled else 1

        fades = _fades_of(trace, top_dbm)
        self.least_gap_points = fades.least_gap_points()
        self.on = fades.points_on(trace.levels_dbm)

        runs = [(is_on, len(list(run))) for is_on, run in groupby(self.on)]
        # The ends of the trace have cut the first and the last run short.
        self._whole_runs = runs[1:-1]
        self.bursts_s = [self._burst_s(points) for is_on, points in self._whole_runs if is_on]
        self.gaps_s = [self._gap_s(points) for is_on, points in self._whole_runs if not is_on]
        self.longest_gap_s = max((points * self.step_s for is_on, points in runs if not is_on), default=0.0)
        self.periods = len(self._whole_runs) // 2

    def _burst_s(self, points: int) -> float:
        return max(points - self._extra_points, 0.5) * self.step_s

    def _gap_s(self, points: int) -> float:
        return (points + self._extra_points) * self.step_s

    @property
    def points_for_a_gap(self) -> int:
        """How many points a gap must span to show for certain."""
        return self.least_gap_points + 2

    def whole_periods_s(self) -> tuple[float, float]:
        """Return the time on the air within the whole periods, and the length of those periods."""
        runs = self._whole_runs[: 2 * self.periods]
        on_s = sum(self._burst_s(points) for is_on, points in runs if is_on)
        total_s = self.step_s * sum(points for _, points in runs)
        return on_s, total_s

    def share_on(self) -> float:
        """Return the share of the time on the air."""
        # A trigger ties the first half of a trace of samples to a burst. Any other may only have a ragged start.
        first = len(self.on) // (2 if self.is_sampled else 50)
        on = self.on[first:]
        edges = len(list(groupby(on))) - 1
        return (sum(on) - self._extra_points * edges / 2) / len(on)

    def is_unbroken(self) -> bool:
        """Return whether the trace shows no gap, and no sign of gaps that are too shallow to tell point by point."""
        if not all(self.on):
            return False
        if self.is_sampled:
            samples_mw = [to_mw(level) for level in self.trace.levels_dbm]
            starts = range(0, len(samples_mw) - _SAMPLES_A_BLOCK + 1, _SAMPLES_A_BLOCK)
            blocks_mw = [fmean(samples_mw[start : start + _SAMPLES_A_BLOCK]) for start in starts]
            return to_db(max(blocks_mw) / min(blocks_mw)) < _BLOCKS_WITHIN_DB
        if self.step_s < _SMOOTH_STEP_S:
            return True
        ordered = sorted(self.trace.levels_dbm)
        outliers = len(ordered) // 50
        return ordered[-outliers] - ordered[outliers] < _LEVEL_WITHIN_DB


class _Fades(NamedTuple):
    """How a noise-like signal fades. A sample lies x dB under the mean with a chance of about -x dB.

    Attributes:
        mean_dbm: The mean level within a burst.
        threshold_dbm: The level under which a point is low.
        samples_a_point: How many independent samples must all fade to make one point low.
        deepest_dbm: The level under which a point says no more, because noise may have taken it there.
    """

    mean_dbm: float
    threshold_dbm: float
    samples_a_point: float
    deepest_dbm: float

    def _chance_db(self, level_dbm: float) -> float:
        """Return the chance that a fade takes one point this low."""
        ratio = to_mw(max(level_dbm, self.deepest_dbm) - self.mean_dbm)
        return self.samples_a_point * to_db(-math.expm1(-ratio))

    def could_explain(self, levels_dbm: list[float]) -> bool:
        """Return whether these low points in a row may be a fade. The deeper they lie, the fewer make a gap."""
        return sum(map(self._chance_db, levels_dbm)) > _CHANCE_OF_A_FALSE_GAP_DB

    def points_on(self, trace_dbm: Sequence[float]) -> list[bool]:
        """Return, for each point of a trace, whether the transmitter was on. It stays on through a fade."""
        on: list[bool] = []
        for is_high, run in groupby(trace_dbm, key=lambda level: level > self.threshold_dbm):
            levels_dbm = list(run)
            is_on = is_high or self.could_explain(levels_dbm)
            on += [is_on] * len(levels_dbm)
        return on

    def least_gap_points(self) -> int:
        """Return how many low points in a row are a gap, however shallow they are."""
        return max(math.ceil(_CHANCE_OF_A_FALSE_GAP_DB / self._chance_db(self.threshold_dbm)), 1)


def _fades_of(trace: TimeTrace, top_dbm: float) -> _Fades:
    threshold_dbm = max(top_dbm - _LOW_BELOW_DB, trace.noise_dbm)
    if trace.bandwidth_mhz is not None:
        step_us = 1e6 * trace.seconds / len(trace.levels_dbm)
        samples_a_point = max(step_us * trace.bandwidth_mhz, 1.0)
        return _Fades(threshold_dbm + _CREST_DB, threshold_dbm, samples_a_point, top_dbm - _DEEPEST_DB)

    # Single samples give the bursts' mean. A threshold set from that is crossed by far fewer fades.
    threshold_mw = to_mw(threshold_dbm)
    high_mw = [to_mw(level) for level in trace.levels_dbm if level > threshold_dbm] or [threshold_mw]
    # Noise-like samples above any threshold exceed it, on average, by the mean of all the samples.
    mean_dbm = to_db(max(fmean(high_mw) - threshold_mw, threshold_mw))
    threshold_dbm = max(mean_dbm - _LOW_BELOW_DB, trace.noise_dbm)
    return _Fades(mean_dbm, threshold_dbm, 1.0, threshold_dbm)
