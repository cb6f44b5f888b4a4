"""What a simulated spectrum analyzer shows for a signal, with its present settings."""

import math
from random import Random
from statistics import fmean

from labrig.model.units import to_db, to_mw
from labrig.virtual import envelopes
from labrig.virtual.dut import Burst
from labrig.virtual.settings import Settings

_LOG_AVERAGING_ERROR_DB = 2.51
_HEADROOM_OVER_REFERENCE_DB = 10.0
# A Gaussian filter's standard deviation is this share of its 3 dB width.
_SIGMA_PER_RBW = 0.42466


def sweep(analyzer: Settings, burst: Burst | None, chance: Random | None) -> tuple[list[float], bool]:
    """Return the trace of a signal, or of the noise alone, in the analyzer's unit, and whether it overloads."""
    signal_mw = [0.0] * int(analyzer["points"])
    overloaded = False
    if burst:
        excess_db = burst.power_dbm + burst.crest_db - analyzer["reference_dbm"] - _HEADROOM_OVER_REFERENCE_DB
        overloaded = excess_db > 0
        compressed = burst._replace(power_dbm=burst.power_dbm - max(excess_db, 0))
        signal_mw = _signal_mw(analyzer, compressed, chance)
    noise_mw = to_mw(float(analyzer.physics["noise_dbm"])) * _rbw_mhz(analyzer)
    correction_db = analyzer["offset_db"] - analyzer.get("external_gain_db", 0.0)
    levels = [analyzer.in_unit(to_db(mw + noise_mw) + correction_db) for mw in signal_mw]
    return levels, overloaded


def _signal_mw(analyzer: Settings, burst: Burst, chance: Random | None) -> list[float]:
    if not analyzer["span_hz"]:
        return _zero_span_mw(analyzer, burst, chance)
    if "peak_detector" in analyzer.states:
        return _peak_spectrum_mw(analyzer, burst, chance)
    return _average_spectrum_mw(analyzer, burst, chance)


def _zero_span_mw(analyzer: Settings, burst: Burst, chance: Random | None) -> list[float]:
    """Return power against time. Each point shows the highest level in its slice of time."""
    points = int(analyzer["points"])
    on_mw = _filtered_peak_mw(burst, _rbw_mhz(analyzer), analyzer.frequency_mhz)
    slice_s = analyzer["sweep_s"] / points
    period_s = burst.period_s
    first_s = envelopes.free_run_start_s(burst, chance)
    trace_mw = []
    for index in range(points):
        into_period_s = (first_s + index * slice_s) % period_s
        touches_a_burst = into_period_s < burst.length_s or into_period_s + slice_s > period_s
        trace_mw.append(on_mw if touches_a_burst else 0.0)
    return trace_mw


def _peak_spectrum_mw(analyzer: Settings, burst: Burst, chance: Random | None) -> list[float]:
    rbw_mhz = _rbw_mhz(analyzer)
    sweeps = _sweep_count(analyzer) if "max_hold" in analyzer.states else 1
    # The trace reaches its full height only if a burst was on while the top of the filter passed the signal.
    passing_s = _seconds_per_mhz(analyzer) * rbw_mhz / 5
    catches_a_burst = any(envelopes.share_of_random_window(burst, passing_s, chance) for _ in range(sweeps))
    share = 1.0 if catches_a_burst else burst.duty
    return [share * _filtered_peak_mw(burst, rbw_mhz, tuned_mhz) for tuned_mhz in _frequencies_mhz(analyzer)]


def _average_spectrum_mw(analyzer: Settings, burst: Burst, chance: Random | None) -> list[float]:
    rbw_mhz = _rbw_mhz(analyzer)
    passing_s = _seconds_per_mhz(analyzer) * burst.width_mhz
    share_on = fmean(envelopes.share_of_random_window(burst, passing_s, chance) for _ in range(_sweep_count(analyzer)))
    # A narrow video filter averages the logarithm too.
    averages_power = "power_average" in analyzer.states and analyzer["vbw_hz"] >= 3 * analyzer["rbw_hz"]
    error_db = 0 if averages_power else _LOG_AVERAGING_ERROR_DB
    total_mw = share_on * to_mw(burst.power_dbm - error_db)
    return [total_mw * _share_passed(burst, rbw_mhz, tuned_mhz) for tuned_mhz in _frequencies_mhz(analyzer)]


def _share_passed(burst: Burst, rbw_mhz: float, tuned_mhz: float) -> float:
    """Return the share of a flat spectrum that a Gaussian filter lets through."""
    sigma_mhz = _SIGMA_PER_RBW * rbw_mhz
    offset_mhz = tuned_mhz - burst.frequency_mhz
    half_width_mhz = burst.width_mhz / 2
    scale_mhz = sigma_mhz * math.sqrt(2)
    upper = math.erf((offset_mhz + half_width_mhz) / scale_mhz)
    lower = math.erf((offset_mhz - half_width_mhz) / scale_mhz)
    return sigma_mhz * math.sqrt(math.pi / 2) * (upper - lower) / burst.width_mhz


def _filtered_peak_mw(burst: Burst, rbw_mhz: float, tuned_mhz: float) -> float:
    """Return the peak power behind the filter. A filter that is narrower than the signal lowers it."""
    shape = _share_passed(burst, rbw_mhz, tuned_mhz) / _share_passed(burst, rbw_mhz, burst.frequency_mhz)
    return to_mw(burst.power_dbm + burst.crest_db) * min(rbw_mhz / burst.width_mhz, 1) * shape


def _frequencies_mhz(analyzer: Settings) -> list[float]:
    """Return the frequency of each point of the trace."""
    points = int(analyzer["points"])
    centre_mhz = analyzer.frequency_mhz
    span_mhz = analyzer["span_hz"] / 1e6
    return [centre_mhz + span_mhz * (index / (points - 1) - 0.5) for index in range(points)]


def _rbw_mhz(analyzer: Settings) -> float:
    return float(analyzer["rbw_hz"] / 1e6)


def _seconds_per_mhz(analyzer: Settings) -> float:
    span_mhz = analyzer["span_hz"] / 1e6
    return float(analyzer["sweep_s"] / span_mhz)


def _sweep_count(analyzer: Settings) -> int:
    return max(int(analyzer.get("sweeps", 1)), 1)
