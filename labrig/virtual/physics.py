"""Gives a simulated instrument its results: from a simulated signal, or from a recorded reading."""

from collections.abc import Callable, Sequence
from random import Random
from typing import Any

from labrig.virtual import analyzer_model, meter_model, timing
from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument


class Measuring:
    """Measures a simulated signal with the instrument's present settings, so wrong settings give wrong readings."""

    def __init__(self, arriving: Callable[[], Burst | None], seed: int | None = 0) -> None:
        """`arriving` returns the signal at the input. Without a seed there is no noise and no scatter."""
        self._arriving = arriving
        self._chance = None if seed is None else Random(seed)

    def __call__(self, instrument: VirtualInstrument) -> bool:
        """Make one acquisition. Return False if the instrument waits for a trigger that never comes."""
        burst = self._arriving()
        if _is_a_meter(instrument):
            return self._on_a_meter(instrument, burst)
        levels, overloaded = analyzer_model.sweep(instrument, burst, self._chance)
        show_trace(instrument, levels, overloaded)
        if instrument.clock:
            instrument.spend(timing.analyzer_s(instrument))
        return True

    def _on_a_meter(self, meter: VirtualInstrument, burst: Burst | None) -> bool:
        if meter.is_triggered and not (burst and meter_model.triggers_on(meter, burst)):
            return False
        meter_model.acquire(meter, burst, self._chance)
        if meter.clock:
            meter.spend(timing.meter_s(meter, burst, meter.is_only_started))
        return True


class Playback:
    """Gives a driver the raw figures of a recorded reading again, one for each acquisition."""

    def __init__(self) -> None:
        self.load({})

    def load(self, raw: dict[str, Any]) -> None:
        """Take the raw figures of the reading that is played next."""
        self._recorded = iter(raw.get("readings_dbm") or raw.get("traces") or ())

    def __call__(self, instrument: VirtualInstrument) -> bool:
        """Store the next recorded level or trace in the instrument."""
        recorded = next(self._recorded)
        if _is_a_meter(instrument):
            level = _Exact(instrument.in_unit(recorded))
            no_result = meter_model.NO_RESULT
            instrument.store_results(level=level, average=level, peak=level, burst_s=no_result, period_s=no_result)
            return True
        for name in ("span_hz", "rbw_hz", "vbw_hz", "sweep_s"):
            instrument[name] = recorded[name]
        instrument["points"] = len(recorded["levels_dbm"])
        show_trace(instrument, [_Exact(level) for level in recorded["levels_dbm"]])
        return True


class _Exact(float):
    """Keeps every digit in any reply format, so that a replay cannot move a reading across a limit."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self)


def show_trace(analyzer: VirtualInstrument, levels: Sequence[float], overloaded: bool = False) -> None:
    """Store an analyzer's trace in the format that it is set to: binary or text."""
    physics = analyzer.physics
    if analyzer.get("format") == "REAL,32":
        analyzer.store_results(overloaded, trace="", length=0)
        analyzer.store_block(levels, physics["byte_order"])
        return
    analyzer.block = b""
    points = map(physics["trace_point"].format, levels)
    trace = physics["trace_separator"].join(points)
    analyzer.store_results(overloaded, trace=trace, length=len(trace) + 1)


def _is_a_meter(instrument: VirtualInstrument) -> bool:
    return bool(instrument.physics["model"] == "meter")
