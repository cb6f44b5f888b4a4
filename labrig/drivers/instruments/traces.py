"""Analyzer arithmetic, done on the host so that it is the same for every vendor."""

from collections.abc import Sequence
from statistics import fmean, median

from labrig.drivers.replies import NO_SIGNAL
from labrig.errors import BenchError, NoSignalError
from labrig.model.units import to_db, to_mw

# A Gaussian filter's noise bandwidth over its 3 dB bandwidth.
NOISE_BANDWIDTH_FACTOR = 1.0645
_ABOVE_NOISE_DB = 15.0
_HALF_A_CHANNEL_STEP_MHZ = 2.5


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
