"""What a simulated instrument shows for a signal, given its settings. Wrong settings read wrong."""

import math
import struct
from collections.abc import Callable, Sequence
from random import Random
from statistics import fmean
from typing import Any

from labrig.model.units import to_db, to_mw
from labrig.virtual import envelopes, timing
from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument

_STORED_DUTY_DB = 20.0  # an instrument's own duty correction starts at 1 %
_SENSOR_SLOPE_DB_PER_GHZ = 0.15
_WRONG_PATH_DB = 0.5  # invented: the guide gives no size
_LOG_AVERAGING_DB = 2.51
_COMPRESSES_ABOVE_DB = 10.0  # over the reference level
_GAUSSIAN_SIGMA = 0.42466  # of the 3 dB width
_NO_RESULT = 9.91e37


class Measuring:
    """The simulated DUT, as it arrives at this instrument. Without a seed there is no noise and no scatter."""

    def __init__(self, arriving: Callable[[], Burst | None], seed: int | None = 0) -> None:
        self._arriving, self._chance = arriving, None if seed is None else Random(seed)

    def __call__(self, instrument: VirtualInstrument) -> bool:
        is_a_meter, burst = instrument.physics["model"] == "meter", self._arriving()
        is_done = (_meter if is_a_meter else _analyzer)(instrument, burst, self._chance)
        if is_done and instrument.clock:
            instrument.take(timing.meter_s(instrument, burst) if is_a_meter else timing.analyzer_s(instrument))
        return is_done


class Playback:
    """A recorded reading's raw figures, given again to whatever the driver asks."""

    def __init__(self) -> None:
        self.load({})

    def load(self, raw: dict[str, Any]) -> None:
        self._queue = iter(raw.get("readings_dbm") or raw.get("traces") or ())

    def __call__(self, instrument: VirtualInstrument) -> bool:
        if instrument.physics["model"] == "meter":
            level = _Exact(_in_unit(instrument, next(self._queue)))
            instrument.answer(level=level, average=level, peak=level, burst_s=_NO_RESULT, period_s=_NO_RESULT)
            return True
        trace = next(self._queue)
        for name in ("span_hz", "rbw_hz", "vbw_hz", "sweep_s"):
            instrument[name] = trace[name]
        instrument["points"] = len(trace["levels_dbm"])
        show_trace(instrument, list(map(_Exact, trace["levels_dbm"])))
        return True


class _Exact(float):
    """Keeps every digit in any reply format, so that a replay cannot move a reading across a limit."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self)


def _in_unit(instrument: VirtualInstrument, dbm: float) -> float:
    return to_mw(dbm) / 1000 if "watts" in instrument.states else dbm


def _share_on(burst: Burst, window_s: float, chance: Random | None) -> float:
    """How much of a window that opens at a random moment falls on bursts."""
    if chance is None or burst.duty >= 1:
        return burst.duty
    opens_s = chance.random() * burst.length_s / burst.duty
    return envelopes.share_on(burst, opens_s, window_s)


def _meter(meter: VirtualInstrument, burst: Burst | None, chance: Random | None) -> bool:
    states, physics = meter.states, meter.physics
    is_triggered = "gated" in states or "triggered" in states
    if is_triggered and not (burst and _triggers(meter, burst)):
        return False
    noise_mw = peak_noise_mw = 1e-15
    if chance:
        noise_mw = to_mw(float(physics["noise_dbm"]) + chance.gauss(0, 0.5))
        peak_noise_mw = to_mw(float(physics.get("peak_noise_dbm", physics["noise_dbm"])) + chance.gauss(0, 0.2))
    average_mw, peak_mw, gated_mw = _seen_by_a_meter(meter, burst, chance, is_triggered) if burst else (0.0, 0.0, 0.0)
    average_mw, peak_mw, gated_mw = average_mw + noise_mw, peak_mw + peak_noise_mw, gated_mw + noise_mw
    added = _STORED_DUTY_DB if "duty_correction" in states else 0.0
    added += meter["offset_db"] if "offset" in states else 0.0
    added += meter["display_offset_db"] if "display_offset" in states else 0.0
    level_mw = peak_mw if "peak" in states else gated_mw if states & {"gated", "averaged_trace"} else average_mw
    level, average, peak = [_in_unit(meter, to_db(mw) + added) for mw in (level_mw, average_mw, peak_mw)]
    overloaded = burst is not None and burst.power_dbm > float(physics["overload_dbm"])
    meter.answer(overloaded, level=level, average=average, peak=peak, **_timing(meter, burst, chance))
    if (refusals := physics.get("out_of_range")) and (overloaded or level < float(refusals["below_dbm"])):
        meter["reading"] = refusals["over" if overloaded else "under"]
    if meter.is_only_started and states & {"sampled_trace", "mean_trace"}:
        _show_envelope(meter, burst, chance, added)
    if "lists_bursts" in states:
        _list_bursts(meter, burst, to_db(gated_mw) + added)
    return True


def _seen_by_a_meter(
    meter: VirtualInstrument, burst: Burst, chance: Random | None, is_triggered: bool
) -> tuple[float, float, float]:
    """The average, the peak and the gated average in mW, without noise."""
    physics = meter.physics
    on_dbm = burst.power_dbm - _SENSOR_SLOPE_DB_PER_GHZ * abs(meter.frequency_mhz - burst.frequency_mhz) / 1000
    if on_dbm + to_db(burst.duty) < float(physics.get("crossover_dbm", math.inf)) < on_dbm:
        on_dbm -= _WRONG_PATH_DB
    window_s = meter.get("window_s") or meter.get("gate_length_s") or 0.05
    each_s = float(physics.get("reading_s", window_s))
    video_mhz = 5.0 if "narrow_video" in meter.states else float(physics["video_mhz"])
    is_caught = is_triggered or _share_on(burst, float(physics.get("hold_s", window_s)), chance) > 0
    average_mw = to_mw(on_dbm) * _share_on(burst, each_s * float(meter.get("averages", 1)), chance)
    peak_mw = to_mw(on_dbm + burst.crest_db * min(video_mhz / burst.width_mhz, 1)) * is_caught
    gate_share = _share_of_gate(meter, burst, chance) if "gated" in meter.states else 1.0
    return average_mw, peak_mw, to_mw(on_dbm) * max(gate_share, 0)


def _show_envelope(meter: VirtualInstrument, burst: Burst | None, chance: Random | None, added_db: float) -> None:
    """Give a meter its trace of power against time."""
    seconds = meter.get("capture_s") or meter["trace_s"]
    if burst:
        burst = burst._replace(power_dbm=burst.power_dbm + added_db)
    if burst and "sampled_trace" in meter.states:
        noise_mw = 1000 * float(meter.physics.get("sample_noise_w", 0))
        levels_dbm = map(to_db, envelopes.samples_mw(burst, seconds, noise_mw, chance))
        meter.block = _block(list(levels_dbm), "big")
    else:
        noise_mw = to_mw(float(meter.physics["noise_dbm"]))
        means_mw = envelopes.means_mw(burst, seconds, int(meter["points"]), chance)
        meter["reading"] = ",".join(f"{(mw + noise_mw) / 1000:.4E}" for mw in means_mw)


def _block(levels: Sequence[float], byte_order: str) -> bytes:
    packed = struct.pack(f"{'>' if byte_order == 'big' else '<'}{len(levels)}f", *levels)
    return b"#%d%d%b" % (len(str(len(packed))), len(packed), packed)


def _sees_fades(meter: VirtualInstrument, burst: Burst) -> bool:
    return "sees_fades" in meter.physics and envelopes.has_fades(burst)


def _timing(meter: VirtualInstrument, burst: Burst | None, chance: Random | None) -> dict[str, float]:
    """Return the meter's own pulse timing, which runs between the first crossings of its reference level."""
    if burst and chance and _sees_fades(meter, burst):
        fade_s = 1e-6 / burst.width_mhz
        return {"burst_s": fade_s, "period_s": 2 * fade_s}
    spans = {"burst_s": burst.length_s, "period_s": burst.length_s / burst.duty} if burst else {}
    fitting = {name: span_s for name, span_s in spans.items() if span_s < meter.get("capture_s", math.inf)}
    return {"burst_s": _NO_RESULT, "period_s": _NO_RESULT} | fitting


def _list_bursts(meter: VirtualInstrument, burst: Burst | None, level_dbm: float) -> None:
    lines = []
    if burst and _triggers(meter, burst):
        period_s = burst.length_s / burst.duty
        starts = (number * period_s for number in range(int(meter["period_ms"] / 1000 / period_s)))
        lines = [f"{start_s:.6f};{start_s + burst.length_s:.6f};{level_dbm:.2f}" for start_s in starts]
    meter["count"], meter["bursts"] = str(len(lines)), "\n".join(lines) or "NO DATA"


def _triggers(meter: VirtualInstrument, burst: Burst) -> bool:
    level_dbm = to_db(1000 * meter["trigger_w"]) if meter.get("trigger_w") else meter["trigger_dbm"]
    has_edges = burst.duty < 1 or _sees_fades(meter, burst)
    return bool(has_edges and burst.power_dbm > level_dbm)


def _share_of_gate(meter: VirtualInstrument, burst: Burst, chance: Random | None) -> float:
    start = meter.get("gate_start_s")
    if start is None:  # it finds the burst's ends itself
        return 1.0
    stop = meter.get("gate_stop_s") or start + meter["gate_length_s"]
    if chance and _sees_fades(meter, burst):
        count = 1 if meter["averaging"] == "OFF" else int(meter["averages"])
        return envelopes.share_of_gates(burst, start, stop, meter["hold_off_s"], count, chance)
    return float((min(stop, burst.length_s) - start) / (stop - start))


def _analyzer(analyzer: VirtualInstrument, burst: Burst | None, chance: Random | None) -> bool:
    count, rbw = int(analyzer["points"]), analyzer["rbw_hz"] / 1e6
    noise_mw = to_mw(float(analyzer.physics["noise_dbm"])) * rbw
    signal_mw, overloaded = [0.0] * count, False
    if burst:
        excess_db = burst.power_dbm + burst.crest_db - analyzer["reference_dbm"] - _COMPRESSES_ABOVE_DB
        overloaded = excess_db > 0
        burst = burst._replace(power_dbm=burst.power_dbm - max(excess_db, 0))
        signal_mw = (_spectrum if analyzer["span_hz"] else _envelope)(analyzer, burst, count, rbw, chance)
    added = analyzer["offset_db"] - analyzer.get("external_gain_db", 0.0)
    show_trace(analyzer, [_in_unit(analyzer, to_db(mw + noise_mw) + added) for mw in signal_mw], overloaded)
    return True


def show_trace(analyzer: VirtualInstrument, levels: Sequence[float], overloaded: bool = False) -> None:
    if analyzer.get("format") == "REAL,32":
        analyzer.answer(overloaded, trace="", length=0)
        analyzer.block = _block(levels, analyzer.physics["byte_order"])
        return
    analyzer.block = b""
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


def _spectrum(analyzer: VirtualInstrument, burst: Burst, count: int, rbw: float, chance: Random | None) -> list[float]:
    centre, span, states = analyzer["frequency_hz"] / 1e6, analyzer["span_hz"] / 1e6, analyzer.states
    tuned = [centre + span * (index / (count - 1) - 0.5) for index in range(count)]
    sweeps, each_mhz_s = range(max(int(analyzer.get("sweeps", 1)), 1)), analyzer["sweep_s"] / span
    if "peak_detector" in states:
        # The top of the trace is whole only if a burst was on while the filter passed it.
        looks = (_share_on(burst, each_mhz_s * rbw / 5, chance) for _ in (sweeps if "max_hold" in states else [0]))
        caught = 1.0 if any(looks) else burst.duty
        return [caught * _peak_mw(burst, rbw, mhz) for mhz in tuned]
    honest = "power_average" in states and analyzer["vbw_hz"] >= 3 * analyzer["rbw_hz"]
    share = fmean(_share_on(burst, each_mhz_s * burst.width_mhz, chance) for _ in sweeps)
    total_mw = share * to_mw(burst.power_dbm - (0 if honest else _LOG_AVERAGING_DB))
    return [total_mw * _passed(burst, rbw, mhz) for mhz in tuned]


def _envelope(analyzer: VirtualInstrument, burst: Burst, count: int, rbw: float, chance: Random | None) -> list[float]:
    """Each point shows the highest level in its slice of time."""
    level, slice_s = _peak_mw(burst, rbw, analyzer["frequency_hz"] / 1e6), analyzer["sweep_s"] / count
    period = burst.length_s / burst.duty
    first_s = period * (chance.random() if chance else 0.37)
    phases = ((first_s + index * slice_s) % period for index in range(count))
    return [level if phase < burst.length_s or phase + slice_s > period else 0.0 for phase in phases]
