"""The time that each step takes on a simulated bench. docs/performance.md states this model."""

import math

from labrig.virtual.dut import Burst
from labrig.virtual.settings import Settings

ROUND_TRIP_S = 0.001
BYTES_A_SECOND = 1e6
RETUNE_S = 0.010
RETRACE_S = 0.001
DUT_COMMAND_S = 0.002
PROGRAM_S = 0.05
PROMPT_S = 10.0


def exchange_s(message: bytes, reply: bytes) -> float:
    """Return the time to send a message and to receive its reply, which may be empty."""
    round_trip_s = ROUND_TRIP_S if reply else 0.0
    return round_trip_s + (len(message) + len(reply)) / BYTES_A_SECOND


def meter_s(meter: Settings, burst: Burst | None, is_only_started: bool) -> float:
    """Return the time of a meter's acquisition.

    Args:
        meter: The meter's settings.
        burst: The signal at its input.
        is_only_started: Whether INIT started the acquisition, as for a trace, and no reading was asked for.
    """
    if "mean_trace" in meter.states:
        return meter.trace_s
    averages = 1.0 if meter.get("averaging") == "OFF" else float(meter.get("averages", 1))
    if burst is None or not meter.is_triggered:
        return averages * float(meter.physics.get("reading_s", meter.window_s))
    if "gated" in meter.states and "chopper_phases" in meter.physics:
        # In burst mode, each phase of each average takes one burst.
        periods_per_average = int(meter.physics["chopper_phases"])
    else:
        end_s = meter.window_s + meter.get("gate_start_s", 0.0)
        if is_only_started:
            end_s = max(end_s, meter.get("capture_s", 0.0))
        periods_per_average = math.ceil(end_s / burst.period_s)
    # A trigger waits half a period for its first burst, and then each average takes whole periods.
    return burst.period_s * (0.5 + averages * periods_per_average)


def analyzer_s(analyzer: Settings) -> float:
    """Return the time of an analyzer's acquisition."""
    combines_sweeps = analyzer.states & {"max_hold", "power_average"} and analyzer["span_hz"]
    sweeps = analyzer.get("sweeps", 1) if combines_sweeps else 1
    return float(sweeps * (analyzer["sweep_s"] + RETRACE_S))
