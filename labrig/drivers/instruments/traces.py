"""An analyzer's sweep and its trace. The arithmetic is done here, so that it is the same for every vendor."""

from collections.abc import Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

from labrig.drivers.replies import NO_SIGNAL
from labrig.errors import BenchError, NoSignalError
from labrig.model.units import to_db, to_mw

# This is a Gaussian filter's noise bandwidth over its 3 dB bandwidth.
NOISE_BANDWIDTH_FACTOR = 1.0645
_ABOVE_NOISE_DB = 15.0
_STRONG_WITHIN_DB = 10
_HALF_A_CHANNEL_STEP_MHZ = 2.5


class SweepSettings(NamedTuple):
    """What to ask of an analyzer for one trace.

    Attributes:
        frequency_mhz: The signal's centre.
        span_mhz: The width of the sweep. Zero gives power against time.
        rbw_mhz: The resolution bandwidth.
        vbw_mhz: The video bandwidth.
        reference_dbm: The reference level.
        centre_offset_mhz: How far above the signal's centre the sweep's centre lies, as for a band edge.
        sweep_s: The sweep time, for a command table that sets one.
        least_sweep_s: The analyzer's automatic sweep time is raised to this, if its profile has a command for that.
    """

    frequency_mhz: float
    span_mhz: float
    rbw_mhz: float
    vbw_mhz: float
    reference_dbm: float
    centre_offset_mhz: float = 0.0
    sweep_s: float = 0.0
    least_sweep_s: float = 0.0


class Trace(NamedTuple):
    """An analyzer's trace. Its settings were read back, because an analyzer snaps to the nearest that it has."""

    centre_hz: float
    span_hz: float
    rbw_hz: float
    vbw_hz: float
    sweep_s: float
    levels_dbm: list[float]

    def to_raw(self) -> dict[str, Any]:
        """Return the trace as a power reading stores it. Its centre is then the point's frequency."""
        return {
            "span_hz": self.span_hz,
            "rbw_hz": self.rbw_hz,
            "vbw_hz": self.vbw_hz,
            "sweep_s": self.sweep_s,
            "levels_dbm": self.levels_dbm,
        }


def band_power_dbm(trace_dbm: Sequence[float], span: float, rbw: float, band: float) -> float:
    """Return the power within `band` about the trace's centre. The three widths share one unit."""
    offsets = _offsets(len(trace_dbm), span)
    inside_mw = [to_mw(level) for level, offset in zip(trace_dbm, offsets, strict=True) if abs(offset) <= band / 2]
    return to_db(band / (NOISE_BANDWIDTH_FACTOR * rbw) * fmean(inside_mw))


def require_signal(trace_dbm: Sequence[float], span_mhz: float, width_mhz: float) -> None:
    """Raise BenchError unless a signal stands clear of the noise at the trace's ends, and is centred on the channel."""
    top_dbm = max(trace_dbm)
    end_points = max(len(trace_dbm) // 50, 1)
    noise_dbm = min(median(trace_dbm[:end_points]), median(trace_dbm[-end_points:]))
    if top_dbm - noise_dbm < _ABOVE_NOISE_DB:
        raise NoSignalError(f"nothing stands {_ABOVE_NOISE_DB:g} dB above the noise. {NO_SIGNAL}")
    points = zip(trace_dbm, _offsets(len(trace_dbm), span_mhz), strict=True)
    strong_mhz = [offset_mhz for level_dbm, offset_mhz in points if level_dbm > top_dbm - _STRONG_WITHIN_DB]
    centre_mhz = (strong_mhz[0] + strong_mhz[-1]) / 2
    if abs(centre_mhz) > _most_off_centre_mhz(width_mhz):
        raise BenchError(f"the signal lies {centre_mhz:+.1f} MHz off centre. Is the DUT on this channel?")


def _most_off_centre_mhz(width_mhz: float) -> float:
    """Return how far off centre a signal may seem. This is never so far that the next channel would pass."""
    for_a_narrow_signal_mhz = min(width_mhz / 2, 0.5)
    allowed_mhz = max(width_mhz / 8, for_a_narrow_signal_mhz)
    return min(allowed_mhz, _HALF_A_CHANNEL_STEP_MHZ + width_mhz / 100)


def _offsets(count: int, span: float) -> list[float]:
    """Return how far each point of a trace lies from its centre."""
    return [span * (index / (count - 1) - 0.5) for index in range(count)]
