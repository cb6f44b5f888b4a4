"""Finds the bursts and gaps in one trace of power against time, from a meter or from an analyzer in zero span."""

import math
from collections.abc import Sequence
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from labrig.model.units import to_db, to_mw

# A point is low when it lies this far under the bursts.
_LOW_BELOW_DB = 20.0
# OFDM's envelope fades like noise: about a tenth of it lies that far under its highest peak.
_CHANCE_OF_A_FADE = 0.1
# Low points are a gap once fades would explain them less often than this.
_CHANCE_OF_A_FALSE_GAP = 1e-6
# Points this long no longer show the modulation, so a signal without gaps draws a level line.
_SMOOTH_STEP_S = 8e-6
_LEVEL_WITHIN_DB = 6.0
# Single samples show the modulation on any scale, and the means of this many still scatter by a few dB.
_SAMPLES_A_BLOCK = 20
_BLOCKS_WITHIN_DB = 10.0


class Trace(NamedTuple):
    """Power against time.

    Args:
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
    """

    def __init__(self, trace: Trace, top_dbm: float) -> None:
        self.trace = trace
        self.step_s = trace.seconds / len(trace.levels_dbm)
        self.is_sampled = trace.bandwidth_mhz is None
        # A peak or a mean lights both of the points that a burst only touches: one too many, on average.
        self._extra_points = 0 if self.is_sampled else 1

        threshold_dbm, self.least_gap_points = _what_makes_a_gap(trace, top_dbm)
        self.on: list[bool] = []
        for is_high, run in groupby(level > threshold_dbm for level in trace.levels_dbm):
            points = len(list(run))
            self.on += [is_high or points < self.least_gap_points] * points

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
        """Return the share of the time on the air, leaving out the start, which a trigger ties to a burst."""
        on = self.on[len(self.on) // 5 :]
        edges = len(list(groupby(on))) - 1
        return (sum(on) - self._extra_points * edges / 2) / len(on)

    def is_unbroken(self) -> bool:
        """Whether the trace shows no gap, and no sign of gaps that are too shallow to tell point by point."""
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


def _what_makes_a_gap(trace: Trace, top_dbm: float) -> tuple[float, int]:
    """Return the level under which a point is low, and how many low points in a row cannot be a fade."""
    threshold_dbm = max(top_dbm - _LOW_BELOW_DB, trace.noise_dbm)
    if trace.bandwidth_mhz is not None:
        step_us = 1e6 * trace.seconds / len(trace.levels_dbm)
        independent_samples = max(step_us * trace.bandwidth_mhz, 1.0)
        return threshold_dbm, _points_for_chance(to_db(_CHANCE_OF_A_FADE) * independent_samples)

    # Single samples give the bursts' mean. A threshold set from that is crossed by far fewer fades.
    high_mw = [to_mw(level) for level in trace.levels_dbm if level > threshold_dbm]
    if not high_mw:
        return threshold_dbm, 1
    # Noise-like samples above any threshold exceed it, on average, by the mean of all the samples.
    mean_mw = max(fmean(high_mw) - to_mw(threshold_dbm), to_mw(threshold_dbm))
    threshold_dbm = max(to_db(mean_mw) - _LOW_BELOW_DB, trace.noise_dbm)
    chance_of_a_fade = 1 - math.exp(-to_mw(threshold_dbm) / mean_mw)
    return threshold_dbm, _points_for_chance(to_db(chance_of_a_fade))


def _points_for_chance(chance_db: float) -> int:
    """Return how many low points make a gap, where a fade lowers one point with this chance, given in dB."""
    return max(math.ceil(round(to_db(_CHANCE_OF_A_FALSE_GAP) / chance_db, 1)), 1)
