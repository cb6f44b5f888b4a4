"""What a simulated instrument shows for a signal, given its settings. Wrong settings read wrong."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from labrig.model.units import to_db, to_mw
from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument

_STORED_DUTY_DB = 20.0  # an instrument's own duty correction starts at 1 %
_SENSOR_SLOPE_DB_PER_GHZ = 0.15
_LOG_AVERAGING_DB = 2.51
_COMPRESSES_ABOVE_DB = 10.0  # over the reference level
_GAUSSIAN_SIGMA = 0.42466  # of the 3 dB width


class Measuring:
    """The simulated DUT, as it arrives at this instrument."""

    def __init__(self, arriving: Callable[[], Burst | None]) -> None:
        self._arriving = arriving

    def __call__(self, instrument: VirtualInstrument) -> bool:
        return (_meter if instrument.physics["model"] == "meter" else _analyzer)(instrument, self._arriving())


class Playback:
    """A recorded reading's raw figures, given again to whatever the driver asks."""

    def __init__(self) -> None:
        self.load({})

    def load(self, raw: dict[str, Any]) -> None:
        self._zero_span = raw.get("zero_span")
        self._queue = iter(raw.get("readings_dbm") or raw.get("traces") or ())

    def __call__(self, instrument: VirtualInstrument) -> bool:
        if instrument.physics["model"] == "meter":
            level = _Exact(_in_unit(instrument, next(self._queue)))
            instrument.answer(level=level, average=level, peak=level)
            return True
        trace = next(self._queue) if instrument["span_hz"] else self._zero_span
        assert trace
        for name in ("span_hz", "rbw_hz", "vbw_hz", "sweep_s"):
            instrument[name] = trace[name]
        instrument["points"] = len(trace["levels_dbm"])
        _show_trace(instrument, list(map(_Exact, trace["levels_dbm"])))
        return True


class _Exact(float):
    """Keeps every digit in any reply format, so that a replay cannot move a reading across a limit."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self)


def _in_unit(instrument: VirtualInstrument, dbm: float) -> float:
    return to_mw(dbm) / 1000 if "watts" in instrument.states else dbm


def _meter(meter: VirtualInstrument, burst: Burst | None) -> bool:
    states, physics = meter.states, meter.physics
    average = peak = gated = noise = float(physics["noise_dbm"])
    if "gated" in states and not (burst and _triggers(meter, burst)):
        return False
    if burst:
        mistuned_ghz = abs(meter["frequency_hz"] / 1e6 - burst.frequency_mhz) / 1000
        on = burst.power_dbm - _SENSOR_SLOPE_DB_PER_GHZ * mistuned_ghz
        average = on + to_db(burst.duty)
        video_mhz = 5.0 if "narrow_video" in states else float(physics["video_mhz"])
        peak = on + burst.crest_db * min(video_mhz / burst.width_mhz, 1)
        if (meter.get("gate_length_s") or meter.get("window_s", 1)) < burst.length_s * (1 / burst.duty - 1):
            peak = noise  # the window fell between two bursts
        if "gated" in states:
            gated = on + to_db(max(_share_of_gate(meter, burst), 1e-9))
    added = _STORED_DUTY_DB if "duty_correction" in states else 0.0
    added += meter["offset_db"] if "offset" in states else 0.0
    added += meter["display_offset_db"] if "display_offset" in states else 0.0
    level = peak if "peak" in states else gated if "gated" in states else average
    level, average, peak = [_in_unit(meter, max(dbm, noise) + added) for dbm in (level, average, peak)]
    overloaded = burst is not None and burst.power_dbm > float(physics["overload_dbm"])
    meter.answer(overloaded, level=level, average=average, peak=peak)
    return True


def _triggers(meter: VirtualInstrument, burst: Burst) -> bool:
    level_dbm = to_db(1000 * meter["trigger_w"]) if meter.get("trigger_w") else meter["trigger_dbm"]
    return bool(burst.duty < 1 and burst.power_dbm > level_dbm)


def _share_of_gate(meter: VirtualInstrument, burst: Burst) -> float:
    start = meter.get("gate_start_s")
    if start is None:  # it finds the burst's ends itself
        return 1.0
    stop = meter.get("gate_stop_s") or start + meter["gate_length_s"]
    return float((min(stop, burst.length_s) - start) / (stop - start))


def _analyzer(analyzer: VirtualInstrument, burst: Burst | None) -> bool:
    count, rbw = int(analyzer["points"]), analyzer["rbw_hz"] / 1e6
    noise_mw = to_mw(float(analyzer.physics["noise_dbm"])) * rbw
    signal_mw, overloaded = [0.0] * count, False
    if burst:
        excess_db = burst.power_dbm + burst.crest_db - analyzer["reference_dbm"] - _COMPRESSES_ABOVE_DB
        overloaded = excess_db > 0
        burst = burst._replace(power_dbm=burst.power_dbm - max(excess_db, 0))
        signal_mw = (_spectrum if analyzer["span_hz"] else _envelope)(analyzer, burst, count, rbw)
    added = analyzer["offset_db"] - analyzer.get("external_gain_db", 0.0)
    _show_trace(analyzer, [_in_unit(analyzer, to_db(mw + noise_mw) + added) for mw in signal_mw], overloaded)
    return True


def _show_trace(analyzer: VirtualInstrument, levels: Sequence[float], overloaded: bool = False) -> None:
    trace = analyzer.physics["trace_separator"].join(map(analyzer.physics["trace_point"].format, levels))
    analyzer.answer(overloaded, trace=trace, length=len(trace) + 1)


def _passed(burst: Burst, rbw: float, tuned_mhz: float) -> float:
    """The share of a flat spectrum that a Gaussian filter lets through."""
    sigma, offset = _GAUSSIAN_SIGMA * rbw, tuned_mhz - burst.frequency_mhz
    upper, lower = ((offset + edge * burst.width_mhz / 2) / (sigma * math.sqrt(2)) for edge in (1, -1))
    return sigma * math.sqrt(math.pi / 2) * (math.erf(upper) - math.erf(lower)) / burst.width_mhz


def _peak_mw(burst: Burst, rbw: float, tuned_mhz: float) -> float:
    shape = _passed(burst, rbw, tuned_mhz) / _passed(burst, rbw, burst.frequency_mhz)
    return to_mw(burst.power_dbm + burst.crest_db) * min(rbw / burst.width_mhz, 1) * shape


def _spectrum(analyzer: VirtualInstrument, burst: Burst, count: int, rbw: float) -> list[float]:
    centre, span, states = analyzer["frequency_hz"] / 1e6, analyzer["span_hz"] / 1e6, analyzer.states
    tuned = [centre + span * (index / (count - 1) - 0.5) for index in range(count)]
    if "peak_detector" in states:
        caught = 1.0 if "max_hold" in states else burst.duty
        return [caught * _peak_mw(burst, rbw, mhz) for mhz in tuned]
    honest = "power_average" in states and analyzer["vbw_hz"] >= 3 * analyzer["rbw_hz"]
    total_mw = burst.duty * to_mw(burst.power_dbm - (0 if honest else _LOG_AVERAGING_DB))
    return [total_mw * _passed(burst, rbw, mhz) for mhz in tuned]


def _envelope(analyzer: VirtualInstrument, burst: Burst, count: int, rbw: float) -> list[float]:
    """Each point shows the highest level in its slice of time."""
    level, slice_s = _peak_mw(burst, rbw, analyzer["frequency_hz"] / 1e6), analyzer["sweep_s"] / count
    period = burst.length_s / burst.duty
    phases = ((0.37 * period + index * slice_s) % period for index in range(count))
    return [level if phase < burst.length_s or phase + slice_s > period else 0.0 for phase in phases]
