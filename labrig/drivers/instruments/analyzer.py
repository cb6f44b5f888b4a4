"""Spectrum analyzers: peak, and RMS band power with the duty cycle measured in zero span."""

import math
from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any

from labrig.drivers import replies
from labrig.drivers.instruments import envelope, traces
from labrig.drivers.instruments.bursts import MIDDLE_TRACE_S, SHORT_TRACE_S, UNTIMED, BurstTimer, Pattern, first_trace_s
from labrig.drivers.instruments.driver import Acquisition, Driver, Timing
from labrig.drivers.instruments.methods import Signal, Sweep, Task, analyzer_sweep
from labrig.errors import BenchError, LinkError, NoSignalError, OverloadError, RefusalError
from labrig.model.channels import band
from labrig.model.profile import Measurement
from labrig.model.template import fill
from labrig.model.units import to_db

Trace = dict[str, Any]

_BINARY = "traces in binary"
_CREST_ROOM_DB = 15
# A sweep of this many gaps keeps the scatter of a hundred sweeps near 0.05 dB.
_GAPS_A_SWEEP = 9
_UNKNOWN_PERIOD_S = 0.01


class Analyzer(Driver):
    _is_binary = False
    _shortest_sweep_s = SHORT_TRACE_S
    _first_top_dbm = math.inf  # The highest level in zero span before this reading, if the bursts were timed then.

    @cached_property
    def _patterns(self) -> dict[Hashable, Pattern]:
        """What zero span showed of each mode."""
        return {}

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
        if signal.period_s:
            known = Pattern(signal.duty, (signal.duty or 1) * signal.period_s)
        elif signal.mode in self._timings and signal.mode in self._patterns:
            known = self._patterns[signal.mode]
        else:
            known = Pattern(signal.duty, signal.burst_s)
        return float(max(self._zero_span(signal, first_trace_s(known))["levels_dbm"]))

    def rehearse(self, task: Task) -> None:
        if self._times(task):
            self._zero_span(task.signal, SHORT_TRACE_S)
        self._set_to_read(task.signal)

    def prepare(self, task: Task) -> None:
        if not self._times(task) or task.signal.mode in self._timings:
            self._set_to_read(task.signal)

    def _times(self, task: Task) -> bool:
        return task.is_checked and task.method == "analyzer-average" and "duty" in self.profile.measurements

    def acquire(self, task: Task) -> Acquisition:
        signal = task.signal
        timing = self._time(signal) if self._times(task) else None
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
        """Lengthen the sweep. One that fits within a burst or a gap scatters by a dB, even a hundred times over."""
        default_duty = 0.5 if timing.burst_s else 1.0
        duty = timing.duty or default_duty
        period_s = timing.burst_s / duty if timing.burst_s else _UNKNOWN_PERIOD_S
        needed_s = _GAPS_A_SWEEP * (1 - duty) * period_s
        if needed_s and self.profile.sweep_time and self._sweep_s() < needed_s:
            self._exchange((fill(self.profile.sweep_time, {"sweep_s": float(f"{needed_s:.3g}")}),))
            self._in_force = None

    def _zero_span(self, signal: Signal, sweep_s: float) -> Trace:
        """Take one sweep of power against time, as short as the analyzer allows if it cannot be this short."""
        rbw = max(width for width in self.profile.rbw_mhz if width <= self.profile.vbw_mhz[-1])
        vbw = min(width for width in self.profile.vbw_mhz if width >= rbw)
        sweep_s = max(sweep_s, self._shortest_sweep_s)
        try:
            self._set("duty", signal, Sweep(0, rbw, vbw), sweep_s)
        except BenchError as error:
            if sweep_s >= MIDDLE_TRACE_S or isinstance(error, (LinkError, OverloadError)):
                raise
            # Some analyzers lengthen a sweep that is too short for them, and others report an error.
            self.session.clear_errors()
            self._shortest_sweep_s = MIDDLE_TRACE_S
            self._set("duty", signal, Sweep(0, rbw, vbw), MIDDLE_TRACE_S)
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

    def _capture(self, signal: Signal, kept: list[Trace], sweep_s: float) -> envelope.Trace:
        """Take a zero-span trace for the burst timer, and add it to `kept`."""
        trace = self._zero_span(signal, sweep_s)
        kept.append(trace)
        bandwidth_mhz = min(trace["rbw_hz"] / 1e6, signal.bandwidth_mhz or math.inf)
        return envelope.Trace(trace["levels_dbm"], trace["sweep_s"], bandwidth_mhz)

    def _time(self, signal: Signal) -> Timing | None:
        """Time a mode's bursts, until a reading has confirmed them. None leaves it to the declared duty cycle."""
        self._first_top_dbm = math.inf
        if signal.mode not in self._timings or signal.mode not in self._patterns:
            timer = BurstTimer(partial(self._capture, signal, []))
            self._patterns[signal.mode] = timer.time()
            self._first_top_dbm = timer.top_dbm
        return self._patterns[signal.mode].timing

    def _confirmed(self, signal: Signal, timing: Timing | None, top_dbm: float) -> tuple[Timing | None, Trace]:
        """Time the bursts again after a reading, and return the timing to use with one trace for the record.

        Raises BenchError unless the DUT is still on the air, with the bursts that its mode was timed to have.
        """
        before = self._patterns[signal.mode]
        kept: list[Trace] = []
        timer = BurstTimer(partial(self._capture, signal, kept))
        after = timer.time_again(before)
        # An unbroken line that lies below the signal is only noise: between two rare bursts, or after the last.
        if min(self._first_top_dbm, timer.top_dbm) < top_dbm - 3:
            raise NoSignalError(
                "the signal was gone after the reading, or its bursts are too rare to time. Did the DUT restart?"
            )
        if before.duty and after.duty:
            if not after.agrees_with(before):
                self._timings.pop(signal.mode, None)
                raise BenchError(
                    f"the duty cycle is not steady: it was {100 * before.duty:.0f} %, then {100 * after.duty:.0f} %. "
                    "Key the DUT in one way throughout, or use a power meter."
                )
            self._timings[signal.mode] = timing
            return Timing((before.duty + after.duty) / 2, before.burst_s), kept[-1]
        if signal.duty is None:
            raise BenchError(UNTIMED)
        for pattern in (before, after):
            pattern.require_possible(signal.duty)
        self._timings[signal.mode] = timing
        return None, kept[-1]
