"""Spectrum analyzers: peak, and RMS band power with the duty cycle measured in zero span."""

import math
from typing import Any

from labrig.drivers import replies
from labrig.drivers.instruments import traces
from labrig.drivers.instruments.driver import Acquisition, Driver
from labrig.drivers.instruments.methods import Signal, Sweep, analyzer_sweep
from labrig.errors import BenchError, OverloadError
from labrig.model.units import to_db

_CREST_ROOM_DB = 15
_FIRST_SWEEP_S, _SHORTEST_SWEEP_S, _LONGEST_SWEEP_S = 0.1, 0.001, 1.0
_PERIODS_SHOWN = 2.1
# The duty cycle is then good to 2.5 %, which is 0.1 dB.
_LEAST_POINTS_ON = 40
_STEADY = 0.02


class Analyzer(Driver):
    def prepare(self, signal: Signal, method: str) -> None:
        if method == "analyzer-average" and "duty" in self.profile.measurements:
            self._zero_span(signal, _FIRST_SWEEP_S)
        else:
            self._set(signal.detector, signal, analyzer_sweep(self.profile, signal))

    def acquire(self, signal: Signal, method: str, repeats: int) -> Acquisition:
        raw: dict[str, Any] = {}
        duty = None
        if method == "analyzer-average" and "duty" in self.profile.measurements:
            duty, raw["zero_span"] = self._duty(signal)
        wanted = analyzer_sweep(self.profile, signal)
        self._set(signal.detector, signal, wanted)
        raw["traces"] = [self._trace(signal.detector) for _ in range(repeats)]
        levels = [self._level_dbm(signal, wanted, trace) for trace in raw["traces"]]
        # An unbroken line that lies below the signal was only the noise between two rare bursts.
        if duty == 1 and max(raw["zero_span"]["levels_dbm"]) < max(raw["traces"][0]["levels_dbm"]) - 3:
            _require_declared_duty(signal)
            duty = None
        if max(levels) - to_db(duty or 1) > self._reference_dbm(signal):
            raise OverloadError("overload: the signal is above the reference level, far above its tune-up range.")
        return Acquisition(levels, raw, duty)

    def _reference_dbm(self, signal: Signal) -> float:
        return min(math.ceil(signal.high_dbm + _CREST_ROOM_DB), self.profile.max_dbm)

    def _set(self, name: str, signal: Signal, sweep: Sweep, sweep_s: float = 0.0) -> None:
        values: dict[str, float] = {f"{key}_hz": round(mhz * 1e6) for key, mhz in sweep._asdict().items()}
        values |= {"reference_dbm": self._reference_dbm(signal), "sweep_s": sweep_s}
        self._configure(self.profile.measurements[name], signal.frequency_mhz, values)

    def _zero_span(self, signal: Signal, sweep_s: float) -> None:
        rbws, vbws = self.profile.rbw_mhz, self.profile.vbw_mhz
        rbw = max(width for width in rbws if width <= vbws[-1])
        self._set("duty", signal, Sweep(0, rbw, min(width for width in vbws if width >= rbw)), sweep_s)

    def _trace(self, name: str) -> dict[str, Any]:
        measurement, wait_s = self.profile.measurements[name], 0.0
        if self.profile.early_opc:
            wait_s = measurement.sweeps * replies.number(self._exchange([self.profile.read_back["sweep"]])[0])
            if wait_s > self.timeout_s:
                raise BenchError(f"its sweeps would take {wait_s:.0f} s. Raise its timeout in the bench file.")
        reply, settings = self._read(measurement, wait_s)
        levels = replies.trace(reply)
        if len(levels) != settings.get("points", len(levels)) or len(levels) < 100 or max(map(abs, levels)) > 1000:
            raise BenchError(f"its trace of {len(levels)} points is not a whole sweep in dBm.")
        # The run keeps the trace once, as numbers.
        self.link.log[:] = [(sent, got and got.replace(reply, "<trace>")) for sent, got in self.link.log]
        return {f"{key}_hz": settings[key] for key in ("span", "rbw", "vbw")} | {
            "sweep_s": settings["sweep"],
            "levels_dbm": levels,
        }

    def _level_dbm(self, signal: Signal, wanted: Sweep, trace: dict[str, Any]) -> float:
        """Works from the settings that were read back, since an analyzer snaps to the nearest it has."""
        span, rbw, vbw = (trace[key] / 1e6 for key in ("span_hz", "rbw_hz", "vbw_hz"))
        levels, width = trace["levels_dbm"], signal.bandwidth_mhz or 0.0
        if signal.detector == "peak":
            sound = rbw >= width and span >= 3 * rbw
        else:
            sound = 0 < rbw <= 1.2 * wanted.rbw and span >= 1.49 * width and len(levels) >= 2 * span / rbw
        if not sound or vbw < 0.999 * rbw * signal.vbw_per_rbw:
            raise BenchError(
                f"it set RBW {rbw:g} MHz, VBW {vbw:g} MHz and span {span:g} MHz over {len(levels)} points, which "
                f"the method does not allow for a {width:g} MHz signal. List its real steps in the profile."
            )
        traces.require_signal(levels, span, width)
        return max(levels) if signal.detector == "peak" else traces.band_power_dbm(levels, span, rbw, width)

    def _duty(self, signal: Signal) -> tuple[float | None, dict[str, Any]]:
        """Zooms in until two periods fill the screen. None leaves it to the declared duty cycle."""
        sweep_s, seen = _FIRST_SWEEP_S, list[traces.Bursts]()
        for _ in range(8):
            self._zero_span(signal, sweep_s)
            trace = self._trace("duty")
            levels, sweep_s = trace["levels_dbm"], trace["sweep_s"]
            if trace["span_hz"] or sweep_s <= 0:
                raise BenchError("it did not enter zero span.")
            on = traces.on_air(levels, sweep_s)
            if all(on):
                if seen or (sweep_s >= _FIRST_SWEEP_S and not traces.is_level(levels)):
                    break
                if sweep_s <= _SHORTEST_SWEEP_S * 1.01:
                    return 1.0, trace
                sweep_s /= 10  # a short gap hides inside one point
            elif bursts := traces.find_bursts(on):
                seen.append(bursts)
                if len(levels) / bursts.period > 1.2 * _PERIODS_SHOWN:
                    sweep_s *= _PERIODS_SHOWN * bursts.period / len(levels)
                    continue
                steady = all(abs(b.duty - bursts.duty) <= _STEADY + 1.5 / b.period for b in seen)
                if not steady:
                    raise BenchError("the duty cycle is not steady. Key regular bursts, or use a gated meter.")
                if bursts.on >= _LEAST_POINTS_ON:
                    return bursts.duty, trace
                break
            elif sweep_s < _LONGEST_SWEEP_S:
                sweep_s = min(sweep_s * 3, _LONGEST_SWEEP_S)
            else:
                break
        _require_declared_duty(signal)
        return None, trace


def _require_declared_duty(signal: Signal) -> None:
    if signal.duty is None:
        raise BenchError("the bursts are too short, rare or irregular to time. Declare the mode's test_duty.")
