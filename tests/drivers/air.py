"""Transmissions with any spacing, and the traces that an instrument would draw of them."""

import numpy as np

from labrig.drivers.instruments.envelope import Trace

POINTS = 1000
NOISE_MW = 1e-6


class Air:
    """Bursts of 1 mW, each followed by a gap. The sequence repeats, and each capture starts at a random moment."""

    def __init__(self, bursts_s, gaps_s, seed=0):
        self.random = np.random.default_rng(seed)
        bursts_s, gaps_s = np.broadcast_arrays(np.atleast_1d(bursts_s), np.atleast_1d(gaps_s))
        self.edges_s = np.concatenate([[0], np.cumsum(np.column_stack([bursts_s, gaps_s]))])
        self.on_until_s = np.concatenate([[0], np.cumsum(np.column_stack([bursts_s, 0 * gaps_s]))])
        self.duty = self.on_until_s[-1] / self.edges_s[-1]
        self.captured_s = 0.0

    def shares(self, starts_s, length_s):
        """Return how much of each window falls on bursts."""
        return np.clip((self._on_until(starts_s + length_s) - self._on_until(starts_s)) / length_s, 0, 1)

    def _on_until(self, times_s):
        repeats, rest_s = np.divmod(times_s, self.edges_s[-1])
        return repeats * self.on_until_s[-1] + np.interp(rest_s, self.edges_s, self.on_until_s)

    def any_moment_s(self):
        return self.random.uniform(0, self.edges_s[-1])

    def peaks(self, seconds):
        """Return an analyzer's zero-span trace, whose peak detector lights any point that a burst touches."""
        self.captured_s += seconds
        step_s = seconds / POINTS
        touched = self.shares(self.any_moment_s() + step_s * np.arange(POINTS), step_s) > 1e-6
        return Trace(list(10 * np.log10(touched + NOISE_MW)), seconds, bandwidth_mhz=8)

    def samples(self, seconds):
        """Return a meter's triggered trace of single samples, which fade as OFDM does."""
        self.captured_s += seconds
        first_s = self.any_moment_s()
        edge = np.searchsorted(self.edges_s, first_s)
        if edge % 2 == 0:  # It was armed in a gap.
            first_s = self.edges_s[edge]
        is_on = self.shares(first_s + seconds / POINTS * np.arange(POINTS), 1e-9) > 0.5
        power_mw = is_on * self.random.exponential(size=POINTS)
        return Trace(list(10 * np.log10(power_mw + NOISE_MW)), seconds, bandwidth_mhz=None, noise_dbm=-15)


def random_gaps(burst_s, shortest_s, longest_s, seed):
    gaps_s = np.random.default_rng(seed).uniform(shortest_s, longest_s, 4000)
    return Air(burst_s, gaps_s, seed)
