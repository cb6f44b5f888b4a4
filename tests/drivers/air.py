"""Transmissions with any spacing, and the traces that an instrument would draw of them."""

import numpy as np

from labrig.drivers.instruments.envelope import TimeTrace
from labrig.virtual.physics import show_trace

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
        step_s = seconds / POINTS
        touched = self.shares(self.any_moment_s() + step_s * np.arange(POINTS), step_s) > 1e-6
        return TimeTrace(list(10 * np.log10(touched + NOISE_MW)), seconds, bandwidth_mhz=8)

    def samples(self, seconds):
        """Return a meter's triggered trace of single samples, which fade as OFDM does."""
        first_s = self.any_moment_s()
        edge = np.searchsorted(self.edges_s, first_s)
        if edge % 2 == 0:  # It was armed in a gap.
            first_s = self.edges_s[edge]
        is_on = self.shares(first_s + seconds / POINTS * np.arange(POINTS), 1e-9) > 0.5
        power_mw = is_on * self.random.exponential(size=POINTS)
        return TimeTrace(list(10 * np.log10(power_mw + NOISE_MW)), seconds, bandwidth_mhz=None, noise_dbm=-15)


def random_gaps(burst_s, shortest_s, longest_s, seed):
    gaps_s = np.random.default_rng(seed).uniform(shortest_s, longest_s, 4000)
    return Air(burst_s, gaps_s, seed)


class RecordedPackets:
    """Wi-Fi packets that were recorded at 20 MS/s, as a simulated analyzer would filter and detect them.

    Args:
        packet: The complex samples of one packet, which fills each of the bursts.
        air: When the bursts are on.
        power_dbm: Their mean power.
    """

    RATE_HZ = 20e6

    def __init__(self, packet, air, power_dbm):
        scaled = packet * np.sqrt(10 ** (power_dbm / 10) / np.mean(np.abs(packet) ** 2))
        self.spectrum = np.fft.fft(scaled)
        self.offsets_hz = np.fft.fftfreq(len(packet), 1 / self.RATE_HZ)
        self.air = air

    def __call__(self, analyzer):
        power_mw = self._swept_mw(analyzer) if analyzer["span_hz"] else self._zero_span_mw(analyzer)
        show_trace(analyzer, list(10 * np.log10(power_mw + 1e-9 * analyzer["rbw_hz"] / 1e6)))
        return True

    def _filter(self, analyzer, centre_hz):
        """Return the power response of a Gaussian filter."""
        return 0.5 ** ((2 * (self.offsets_hz - centre_hz) / analyzer["rbw_hz"]) ** 2)

    def _swept_mw(self, analyzer):
        points = int(analyzer["points"])
        bin_mw = np.abs(self.spectrum / len(self.spectrum)) ** 2
        centres_hz = np.linspace(-0.5, 0.5, points) * analyzer["span_hz"]
        in_burst_mw = np.array([self._filter(analyzer, centre_hz) @ bin_mw for centre_hz in centres_hz])
        step_s = analyzer["sweep_s"] / points
        starts_s = np.array([self.air.any_moment_s() for _ in range(100)])
        return in_burst_mw * self.air.shares(starts_s[:, None] + step_s * np.arange(points), step_s).mean(axis=0)

    def _zero_span_mw(self, analyzer):
        envelope_mw = np.abs(np.fft.ifft(self.spectrum * np.sqrt(self._filter(analyzer, 0)))) ** 2
        points = int(analyzer["points"])
        first_s = self.air.any_moment_s()
        # A long slice of time is sampled coarsely, which is enough to find its peak within a dB or two.
        samples_a_point = min(max(round(analyzer["sweep_s"] * self.RATE_HZ / points), 1), 100)
        times_s = first_s + np.linspace(0, analyzer["sweep_s"], points * samples_a_point, endpoint=False)
        times_s %= self.air.edges_s[-1]
        edges = np.searchsorted(self.air.edges_s, times_s, side="right") - 1
        into_packet = ((times_s - self.air.edges_s[edges]) * self.RATE_HZ).astype(int) % len(envelope_mw)
        power_mw = np.where(edges % 2 == 0, envelope_mw[into_packet], 0.0)
        return power_mw.reshape(points, samples_a_point).max(axis=1)
