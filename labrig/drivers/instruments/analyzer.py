"""Spectrum analyzers: peak, and RMS band power with the duty cycle measured in zero span."""

import math
from collections.abc import Hashable
from typing import Any

from labrig.drivers import replies
from labrig.drivers.instruments import traces
from labrig.drivers.instruments.driver import Acquisition, Driver, Timing
from labrig.drivers.instruments.methods import Signal, Sweep, Task, analyzer_sweep
from labrig.errors import BenchError, NoSignalError, OverloadError, RefusalError
from labrig.model.channels import band
from labrig.model.profile import Measurement
from labrig.model.template import fill
from labrig.model.units import to_db

Trace = dict[str, Any]

_BINARY = "traces in binary"
_CREST_ROOM_DB = 15
_FIRST_SWEEP_S, _SHORTEST_SWEEP_S, _LONGEST_SWEEP_S = 0.1, 0.001, 1.0
_PERIODS_SHOWN = 2.1
# The duty cycle is then good to 2.5 %, which is 0.1 dB.
_LEAST_POINTS_ON = 40
_LEAST_POINTS_OFF = 2.5  # a look with shorter gaps has missed some of them
_STEADY = 0.02
# A sweep of this many gaps keeps the scatter of a hundred sweeps near 0.05 dB.
_GAPS_A_SWEEP = 9
_UNKNOWN_PERIOD_S = 0.01


class Analyzer(Driver):
    _is_binary = False

    def set_up(self) -> list[str]:
        warnings, binary = super().set_up(), self.profile.binary
        if binary and self._link.takes_binary and _BINARY not in self.session.dropped:
            try:
                self.session.settings(binary, binary)
                self._is_binary = True
            except RefusalError:
                self.session.dropped.add(_BINARY)
        return warnings

    def floor_key(self, signal: Signal) -> Hashable:
        return signal.detector, signal.bandwidth_mhz, band(signal.frequency_mhz), self._reference_dbm(signal)

    def floor_dbm(self, signal: Signal) -> float:
        self._set_to_read(signal)
        return self._level_dbm(signal, self._trace(signal.detector))

    def look_dbm(self, signal: Signal) -> float:
        """Return the top of one sweep that would show this signal if it were on the air."""
        if "duty" not in self.profile.measurements:
            self._set_to_read(signal)
            return float(max(self._trace(signal.detector)["levels_dbm"]))
        timing = self._timings.get(signal.mode) or Timing(signal.duty, signal.burst_s)
        period_s = signal.period_s or timing.period_s
        if period_s:
            sweep_s = max(float(f"{_PERIODS_SHOWN * period_s:.3g}"), _SHORTEST_SWEEP_S)
        elif timing.duty == 1:
            sweep_s = _FIRST_SWEEP_S / 10
        else:
            sweep_s = _FIRST_SWEEP_S
        return float(max(self._zero_span(signal, sweep_s)["levels_dbm"]))

    def rehearse(self, task: Task) -> None:
        if self._times(task):
            self._zero_span(task.signal, _SHORTEST_SWEEP_S)
        self._set_to_read(task.signal)

    def prepare(self, task: Task) -> None:
        if not self._times(task) or task.signal.mode in self._timings:
            self._set_to_read(task.signal)

    def _times(self, task: Task) -> bool:
        return task.is_checked and task.method == "analyzer-average" and "duty" in self.profile.measurements

    def acquire(self, task: Task) -> Acquisition:
        signal, timing = task.signal, None
        if self._times(task):
            if signal.mode not in self._timings:
                self._timings[signal.mode] = self._time(signal)
            timing = self._timings[signal.mode]
        self._set_to_read(signal)
        if task.is_checked and signal.detector != "peak":
            self._cover_many_bursts(timing or Timing(signal.duty, signal.burst_s))
        raw: dict[str, Any] = {"traces": [self._trace(signal.detector) for _ in range(task.repeats)]}
        levels = [self._level_dbm(signal, trace) for trace in raw["traces"]]
        for trace in raw["traces"]:
            traces.require_signal(trace["levels_dbm"], trace["span_hz"] / 1e6, signal.bandwidth_mhz or 0.0)
        if max(levels) - to_db((timing and timing.duty) or 1) > self._reference_dbm(signal):
            raise OverloadError("overload: the signal is above the reference level, far above its tune-up range.")
        if self._times(task):
            timing, raw["zero_span"] = self._confirmed(signal, timing, max(raw["traces"][0]["levels_dbm"]))
        return Acquisition(task.method, levels, raw, timing)

    def _reference_dbm(self, signal: Signal) -> float:
        return min(math.ceil(signal.high_dbm + _CREST_ROOM_DB), self.profile.max_dbm)

    def _set_to_read(self, signal: Signal) -> None:
        self._set(signal.detector, signal, analyzer_sweep(self.profile, signal))

    def _set(self, name: str, signal: Signal, sweep: Sweep, sweep_s: float = 0.0) -> None:
        values: dict[str, float] = {f"{key}_hz": round(mhz * 1e6) for key, mhz in sweep._asdict().items()}
        values |= {"reference_dbm": self._reference_dbm(signal), "sweep_s": sweep_s}
        self._configure(self.profile.measurements[name], signal.frequency_mhz, values)

    def _sweep_s(self) -> float:
        return replies.number(self._exchange((self.profile.read_back["sweep"],))[0])

    def _cover_many_bursts(self, timing: Timing) -> None:
        """Left to itself it may sweep within one burst or one gap, and a hundred such sweeps scatter by a dB."""
        duty = timing.duty or 0.5 if timing.burst_s else timing.duty or 1
        needed_s = _GAPS_A_SWEEP * (1 - duty) * (timing.burst_s / duty if timing.burst_s else _UNKNOWN_PERIOD_S)
        if needed_s and self.profile.sweep_time and self._sweep_s() < needed_s:
            self._exchange((fill(self.profile.sweep_time, {"sweep_s": float(f"{needed_s:.3g}")}),))
            self._in_force = None

    def _zero_span(self, signal: Signal, sweep_s: float) -> Trace:
        rbws, vbws = self.profile.rbw_mhz, self.profile.vbw_mhz
        rbw = max(width for width in rbws if width <= vbws[-1])
        self._set("duty", signal, Sweep(0, rbw, min(width for width in vbws if width >= rbw)), sweep_s)
        trace = self._trace("duty")
        if trace["span_hz"] or trace["sweep_s"] <= 0:
            raise BenchError("it did not enter zero span.")
        return trace

    def _trace(self, name: str) -> Trace:
        measurement = self.profile.measurements[name]
        lasts_s = measurement.sweeps * self._sweep_s() if self.profile.early_opc or name == "average" else 0.0
        if lasts_s > 10 * self._link.timeout_s:
            raise BenchError(f"its sweeps would take {lasts_s:.0f} s. Raise its timeout in the bench file.")
        with self._link.within(self._link.timeout_s + lasts_s):
            self._measure(measurement, lasts_s * self.profile.early_opc)
            levels, settings = self._levels(measurement)
        if len(levels) != settings.get("points", len(levels)) or len(levels) < 100 or max(map(abs, levels)) > 1000:
            raise BenchError(f"its trace of {len(levels)} points is not a whole sweep in dBm.")
        widths = {f"{key}_hz": settings[key] for key in ("span", "rbw", "vbw")}
        return widths | {"sweep_s": settings["sweep"], "levels_dbm": levels}

    def _levels(self, measurement: Measurement) -> tuple[list[float], dict[str, float]]:
        """The run keeps a trace once, as numbers, and not in its log of the exchange too."""
        if self._is_binary:
            data = self._link.query_block(measurement.read)
            _, settings = self._fetch(measurement._replace(read="*OPC?", reply="(.*)"))
            self._link.log[:] = [(sent, "<trace>" if sent == measurement.read else got) for sent, got in self._link.log]
            return replies.binary_trace(data, self.profile.byte_order), settings
        reply, settings = self._fetch(measurement)
        self._link.log[:] = [(sent, got and got.replace(reply, "<trace>")) for sent, got in self._link.log]
        return replies.trace(reply), settings

    def _level_dbm(self, signal: Signal, trace: Trace) -> float:
        """Works from the settings that were read back, since an analyzer snaps to the nearest it has."""
        span, rbw, vbw = (trace[key] / 1e6 for key in ("span_hz", "rbw_hz", "vbw_hz"))
        levels, width = trace["levels_dbm"], signal.bandwidth_mhz or 0.0
        if signal.detector == "peak":
            sound = rbw >= width and span >= 3 * rbw
        else:
            widest = 1.2 * analyzer_sweep(self.profile, signal).rbw
            sound = 0 < rbw <= widest and span >= 1.49 * width and len(levels) >= 2 * span / rbw
        if not sound or vbw < 0.999 * rbw * signal.vbw_per_rbw:
            raise BenchError(
                f"it set RBW {rbw:g} MHz, VBW {vbw:g} MHz and span {span:g} MHz over {len(levels)} points, which "
                f"the method does not allow for a {width:g} MHz signal. List its real steps in the profile."
            )
        return max(levels) if signal.detector == "peak" else traces.band_power_dbm(levels, span, rbw, width)

    def _time(self, signal: Signal) -> Timing | None:
        """Zooms in until two periods fill the screen. None leaves it to the declared duty cycle."""
        sweep_s, seen = _FIRST_SWEEP_S, list[traces.Bursts]()
        for _ in range(8):
            trace = self._zero_span(signal, sweep_s)
            levels, sweep_s = trace["levels_dbm"], trace["sweep_s"]
            on = traces.on_air(levels, sweep_s)
            if all(on):
                if seen or (sweep_s >= _FIRST_SWEEP_S and not traces.is_level(levels)):
                    break
                if sweep_s <= _SHORTEST_SWEEP_S * 1.01:
                    return Timing(1.0)
                sweep_s /= 10  # a short gap hides inside one point
            elif bursts := traces.find_bursts(on):
                seen.append(bursts)
                if len(levels) / bursts.period > 1.2 * _PERIODS_SHOWN:
                    sweep_s *= _PERIODS_SHOWN * bursts.period / len(levels)
                    continue
                clear = [b for b in seen if b.period - b.on >= _LEAST_POINTS_OFF]
                if not all(abs(b.duty - bursts.duty) <= _STEADY + 1.5 / b.period for b in clear):
                    raise BenchError("the duty cycle is not steady. Key regular bursts, or use a gated meter.")
                if bursts.on >= _LEAST_POINTS_ON:
                    return Timing(bursts.duty, bursts.on * sweep_s / len(levels))
                break
            elif sweep_s < _LONGEST_SWEEP_S:
                sweep_s = min(sweep_s * 3, _LONGEST_SWEEP_S)
            else:
                break
        return None

    def _confirmed(self, signal: Signal, timing: Timing | None, top_dbm: float) -> tuple[Timing | None, Trace]:
        """After the reading, the DUT must still be on the air, with the bursts that its mode was timed to have."""
        period_s = timing and timing.period_s
        trace = self._zero_span(
            signal, float(f"{_PERIODS_SHOWN * period_s:.3g}") if period_s else _FIRST_SWEEP_S / (10 if timing else 1)
        )
        levels = trace["levels_dbm"]
        on = traces.on_air(levels, trace["sweep_s"])
        # An unbroken line that lies below the signal is only noise: between two rare bursts, or after the last.
        if max(levels) < top_dbm - 3:
            raise NoSignalError(
                "the signal was gone after the reading, or its bursts are too rare to time. Did the DUT restart?"
            )
        if timing is None:
            if signal.duty is None:
                raise BenchError("the bursts are too short, rare or irregular to time. Declare the mode's test_duty.")
            return None, trace
        bursts = traces.find_bursts(on)
        duty = 1.0 if all(on) else bursts.duty if bursts else 0.0
        if not math.isclose(duty, timing.duty or 1, rel_tol=0.04):
            del self._timings[signal.mode]
            raise BenchError("the duty cycle is not steady. Key regular bursts, or use a gated meter.")
        return timing._replace(duty=(duty + (timing.duty or 1)) / 2), trace
