"""What a simulated power meter shows for a signal, with its present settings."""

import math
from random import Random
from typing import NamedTuple

from labrig.model.units import to_db, to_mw
from labrig.virtual import envelopes
from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument

NO_RESULT = 9.91e37  # This is how SCPI says "not a number".

_DUTY_CORRECTION_DB = 20.0  # An instrument's own duty correction starts at 1 %.
_SENSOR_SLOPE_DB_PER_GHZ = 0.15
_WRONG_PATH_DB = 0.5  # This figure is invented, because the sensor's guide gives none.
_NARROW_VIDEO_MHZ = 5.0
_LEAST_MW = 1e-15


class _Powers(NamedTuple):
    """What each of a meter's detectors sees."""

    average_mw: float
    peak_mw: float
    gated_mw: float


def triggers_on(meter: VirtualInstrument, burst: Burst) -> bool:
    """Return whether a signal fires the meter's trigger."""
    trigger_w = meter.get("trigger_w")
    trigger_dbm = to_db(1000 * trigger_w) if trigger_w else meter["trigger_dbm"]
    has_edges = burst.duty < 1 or _sees_fades(meter, burst)
    return bool(has_edges and burst.power_dbm > trigger_dbm)


def acquire(meter: VirtualInstrument, burst: Burst | None, chance: Random | None) -> None:
    """Measure a signal, or only the noise, and store the results in the meter."""
    powers = _powers_with_noise(meter, burst, chance)
    correction_db = _correction_db(meter)
    level = meter.in_unit(to_db(_selected_mw(meter, powers)) + correction_db)
    average = meter.in_unit(to_db(powers.average_mw) + correction_db)
    peak = meter.in_unit(to_db(powers.peak_mw) + correction_db)
    overloaded = burst is not None and burst.power_dbm > float(meter.physics["overload_dbm"])
    meter.store_results(overloaded, level=level, average=average, peak=peak, **_pulse_timing(meter, burst, chance))
    _refuse_if_out_of_range(meter, level, overloaded)
    if meter.is_only_started and meter.states & {"sampled_trace", "mean_trace"}:
        _store_trace(meter, burst, chance, correction_db)
    if "lists_bursts" in meter.states:
        _store_burst_list(meter, burst, to_db(powers.gated_mw) + correction_db)


def _powers_with_noise(meter: VirtualInstrument, burst: Burst | None, chance: Random | None) -> _Powers:
    noise_mw = _LEAST_MW
    peak_noise_mw = _LEAST_MW
    if chance:
        noise_dbm = float(meter.physics["noise_dbm"])
        peak_noise_dbm = float(meter.physics.get("peak_noise_dbm", noise_dbm))
        noise_mw = to_mw(noise_dbm + chance.gauss(0, 0.5))
        peak_noise_mw = to_mw(peak_noise_dbm + chance.gauss(0, 0.2))
    signal = _signal_powers(meter, burst, chance) if burst else _Powers(0.0, 0.0, 0.0)
    return _Powers(signal.average_mw + noise_mw, signal.peak_mw + peak_noise_mw, signal.gated_mw + noise_mw)


def _signal_powers(meter: VirtualInstrument, burst: Burst, chance: Random | None) -> _Powers:
    physics = meter.physics
    sensed_dbm = _sensed_dbm(meter, burst)
    window_s = meter.window_s

    hold_s = float(physics.get("hold_s", window_s))
    catches_a_burst = meter.is_triggered or envelopes.share_of_random_window(burst, hold_s, chance) > 0
    video_mhz = _NARROW_VIDEO_MHZ if "narrow_video" in meter.states else float(physics["video_mhz"])
    seen_crest_db = burst.crest_db * min(video_mhz / burst.width_mhz, 1)
    peak_mw = to_mw(sensed_dbm + seen_crest_db) if catches_a_burst else 0.0

    averaging_s = float(physics.get("reading_s", window_s)) * float(meter.get("averages", 1))
    average_mw = to_mw(sensed_dbm) * envelopes.share_of_random_window(burst, averaging_s, chance)

    gate_share = _share_of_gate(meter, burst, chance) if "gated" in meter.states else 1.0
    gated_mw = to_mw(sensed_dbm) * max(gate_share, 0)
    return _Powers(average_mw, peak_mw, gated_mw)


def _sensed_dbm(meter: VirtualInstrument, burst: Burst) -> float:
    """Return the power during a burst, with the errors of a mistuned sensor and of a sensor on its wrong path."""
    mistuned_mhz = abs(meter.frequency_mhz - burst.frequency_mhz)
    sensed_dbm = burst.power_dbm - _SENSOR_SLOPE_DB_PER_GHZ * mistuned_mhz / 1000
    # A sensor with two paths chooses one by the average, though the bursts may need the other.
    average_dbm = sensed_dbm + to_db(burst.duty)
    crossover_dbm = float(meter.physics.get("crossover_dbm", math.inf))
    if average_dbm < crossover_dbm < sensed_dbm:
        sensed_dbm -= _WRONG_PATH_DB
    return sensed_dbm


def _share_of_gate(meter: VirtualInstrument, burst: Burst, chance: Random | None) -> float:
    """Return how much of the meter's gate falls on bursts."""
    start_s = meter.get("gate_start_s")
    if start_s is None:  # This meter finds the ends of a burst by itself.
        return 1.0
    stop_s = meter.get("gate_stop_s") or (start_s + meter["gate_length_s"])
    if chance and _sees_fades(meter, burst):
        gates = 1 if meter["averaging"] == "OFF" else int(meter["averages"])
        return envelopes.share_of_gates(burst, start_s, stop_s, meter["hold_off_s"], gates, chance)
    on_s = min(stop_s, burst.length_s) - start_s
    return float(on_s / (stop_s - start_s))


def _selected_mw(meter: VirtualInstrument, powers: _Powers) -> float:
    """Return the power from the detector that the meter is set to."""
    if "peak" in meter.states:
        return powers.peak_mw
    if meter.states & {"gated", "averaged_trace"}:
        return powers.gated_mw
    return powers.average_mw


def _correction_db(meter: VirtualInstrument) -> float:
    """Return the sum of the corrections that are switched on in the meter."""
    correction_db = 0.0
    if "duty_correction" in meter.states:
        correction_db += _DUTY_CORRECTION_DB
    if "offset" in meter.states:
        correction_db += meter["offset_db"]
    if "display_offset" in meter.states:
        correction_db += meter["display_offset_db"]
    return correction_db


def _refuse_if_out_of_range(meter: VirtualInstrument, level: float, overloaded: bool) -> None:
    """Replace the reading with an error text, on a meter that answers so outside its range."""
    refusals = meter.physics.get("out_of_range")
    if not refusals:
        return
    if overloaded:
        meter["reading"] = refusals["over"]
    elif level < float(refusals["below_dbm"]):
        meter["reading"] = refusals["under"]


def _pulse_timing(meter: VirtualInstrument, burst: Burst | None, chance: Random | None) -> dict[str, float]:
    """Return the meter's own pulse timing, which runs between the first crossings of its reference level."""
    if burst is None:
        return {"burst_s": NO_RESULT, "period_s": NO_RESULT}
    if chance and _sees_fades(meter, burst):
        fade_s = 1e-6 / burst.width_mhz
        return {"burst_s": fade_s, "period_s": 2 * fade_s}
    capture_s = meter.get("capture_s", math.inf)
    return {
        "burst_s": burst.length_s if burst.length_s < capture_s else NO_RESULT,
        "period_s": burst.period_s if burst.period_s < capture_s else NO_RESULT,
    }


def _store_trace(meter: VirtualInstrument, burst: Burst | None, chance: Random | None, correction_db: float) -> None:
    """Give the meter its trace of power against time."""
    if burst:
        burst = burst._replace(power_dbm=burst.power_dbm + correction_db)
    if burst and "sampled_trace" in meter.states:
        noise_mw = 1000 * float(meter.physics.get("sample_noise_w", 0))
        samples_mw = envelopes.samples_mw(burst, meter.trace_s, noise_mw, chance)
        meter.store_block([to_db(mw) for mw in samples_mw], "big")
    else:
        noise_mw = to_mw(float(meter.physics["noise_dbm"]))
        means_mw = envelopes.means_mw(burst, meter.trace_s, int(meter["points"]), chance)
        meter["reading"] = ",".join(f"{(mw + noise_mw) / 1000:.4E}" for mw in means_mw)


def _store_burst_list(meter: VirtualInstrument, burst: Burst | None, level_dbm: float) -> None:
    """Give the meter its list of bursts, each with its start, its end and its level."""
    lines = []
    if burst and triggers_on(meter, burst):
        count = int(meter["period_ms"] / 1000 / burst.period_s)
        for number in range(count):
            start_s = number * burst.period_s
            lines.append(f"{start_s:.6f};{start_s + burst.length_s:.6f};{level_dbm:.2f}")
    meter["count"] = str(len(lines))
    meter["bursts"] = "\n".join(lines) or "NO DATA"


def _sees_fades(meter: VirtualInstrument, burst: Burst) -> bool:
    return "sees_fades" in meter.physics and envelopes.has_fades(burst)
