"""The time that an instrument's settings imply. docs/performance.md states this model."""

import math
from typing import TYPE_CHECKING

from labrig.virtual.dut import Burst

if TYPE_CHECKING:
    from labrig.virtual.instrument import VirtualInstrument

ROUND_TRIP_S, BYTES_A_SECOND = 0.001, 1e6
RETUNE_S, RETRACE_S = 0.010, 0.001
DUT_COMMAND_S, PROGRAM_S, PROMPT_S = 0.002, 0.05, 10.0


def exchange_s(message: bytes, reply: bytes) -> float:
    return ROUND_TRIP_S * bool(reply) + (len(message) + len(reply)) / BYTES_A_SECOND


def meter_s(meter: "VirtualInstrument", burst: Burst | None) -> float:
    """A triggered gate waits half a period for its first burst, and then takes whole periods."""
    if "mean_trace" in meter.states:
        return float(meter.get("capture_s") or meter["trace_s"])
    count = 1.0 if meter.get("averaging") == "OFF" else float(meter.get("averages", 1))
    window_s = float(meter.get("window_s") or meter.get("gate_length_s") or 0.05)
    if burst and "gated" in meter.states and "chopper_phases" in meter.physics:
        # In burst mode, each phase of each average takes one burst.
        return burst.length_s / burst.duty * (0.5 + count * int(meter.physics["chopper_phases"]))
    if burst and meter.states & {"gated", "triggered"}:
        period_s, end_s = burst.length_s / burst.duty, window_s + meter.get("gate_start_s", 0.0)
        end_s = max(end_s, meter.get("capture_s", 0.0)) if meter.is_only_started else end_s
        return float(period_s * (0.5 + count * math.ceil(end_s / period_s)))
    return count * float(meter.physics.get("reading_s", window_s))


def analyzer_s(analyzer: "VirtualInstrument") -> float:
    accumulates = analyzer.states & {"max_hold", "power_average"} and analyzer["span_hz"]
    return float((analyzer.get("sweeps", 1) if accumulates else 1) * (analyzer["sweep_s"] + RETRACE_S))
