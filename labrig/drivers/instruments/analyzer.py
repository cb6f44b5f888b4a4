"""Reads power on a spectrum analyzer: the peak, or the RMS band power with the duty cycle measured in zero span.

The profile's [peak] and [average] tables sweep the channel, and its [duty] table sweeps in zero span.
"""

import math
from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any

from labrig.drivers.instruments import traces
from labrig.drivers.instruments.bursts import MIDDLE_TRACE_S, SHORT_TRACE_S, UNTIMED, BurstTimer, Pattern, first_trace_s
from labrig.drivers.instruments.driver import Acquisition, Timing
from labrig.drivers.instruments.envelope import TimeTrace
from labrig.drivers.instruments.methods import Signal, Task, analyzer_bandwidths
from labrig.drivers.instruments.sweeps import SweepingDriver
from labrig.drivers.instruments.traces import SweepSettings, Trace
from labrig.errors import BenchError, LinkError, NoSignalError, OverloadError
from labrig.model.channels import band
from labrig.model.units import to_db

_CREST_ROOM_DB = 15
# A sweep of this many gaps keeps the scatter of a hundred sweeps near 0.05 dB.
_GAPS_A_SWEEP = 9
_UNKNOWN_PERIOD_S = 0.01
# Zero span has missed the signal if it lies this far under the top of the channel's trace.
_MISSED_BELOW_DB = 3


class Analyzer(SweepingDriver):
    """A spectrum analyzer. It takes every trace with `capture`."""

    _shortest_sweep_s = SHORT_TRACE_S
    # The highest level in zero span before this reading, if the bursts were timed then.
    _top_before_dbm = math.inf

    @cached_property
    def _patterns(self) -> dict[Hashable, Pattern]:
        """What zero span showed of each mode."""
        return {}

    def acquire(self, task: Task) -> Acquisition:
        """Sweep the channel once for each repeat. The bursts of an average are timed before and after."""
        signal = task.signal
        timing = self._time_bursts(signal) if self._needs_timing(task) else None

        settings = self._channel_settings(signal)
        if task.is_checked and signal.detector != "peak":
            settings = settings._replace(least_sweep_s=_least_sweep_s(timing or Timing(signal.duty, signal.burst_s)))
        commands = self.profile.measurements[signal.detector]
        captured = [self.capture(commands, settings) for _ in range(task.repeats)]

        levels_dbm = [self._level_dbm(signal, trace) for trace in captured]
        for trace in captured:
            traces.require_signal(trace.levels_dbm, trace.span_hz / 1e6, signal.bandwidth_mhz or 0.0)
        _require_below_reference(max(levels_dbm), timing, settings)

        raw: dict[str, Any] = {"traces": [trace.to_raw() for trace in captured]}
        if self._needs_timing(task):
            timing, raw["zero_span"] = self._confirmed(signal, timing, max(captured[0].levels_dbm))
        return Acquisition(task.method, levels_dbm, raw, timing)

    def prepare(self, task: Task) -> None:
        """Send the settings for the channel's sweep, unless a sweep in zero span must come first."""
        if not self._needs_timing(task) or task.signal.mode in self._timings:
            self._send_channel_setup(task.signal)

    def rehearse(self, task: Task) -> None:
        """Send every setting that this task may need."""
        if self._needs_timing(task):
            self._capture_zero_span(task.signal, SHORT_TRACE_S)
        self._send_channel_setup(task.signal)

    def floor_key(self, signal: Signal) -> Hashable:
        """Return all that the analyzer's noise depends on."""
        return signal.detector, signal.bandwidth_mhz, band(signal.frequency_mhz), self._reference_dbm(signal)

    def floor_dbm(self, signal: Signal) -> float:
        """Return the level that this signal's sweep gives with nothing on the air."""
        return self._level_dbm(signal, self._capture_channel(signal))

    def look_dbm(self, signal: Signal) -> float:
        """Return the top of one sweep that would show this signal if it were on the air."""
        if "duty" in self.profile.measurements:
            trace = self._capture_zero_span(signal, first_trace_s(self._expected_pattern(signal)))
        else:
            trace = self._capture_channel(signal)
        return max(trace.levels_dbm)

    # Sweeps of the channel, with [peak] or [average].

    def _reference_dbm(self, signal: Signal) -> float:
        return min(math.ceil(signal.high_dbm + _CREST_ROOM_DB), self.profile.max_dbm)

    def _channel_settings(self, signal: Signal) -> SweepSettings:
        span_mhz, rbw_mhz, vbw_mhz = analyzer_bandwidths(self.profile, signal)
        return SweepSettings(signal.frequency_mhz, span_mhz, rbw_mhz, vbw_mhz, self._reference_dbm(signal))

    def _send_channel_setup(self, signal: Signal) -> None:
        self._send_setup(self.profile.measurements[signal.detector], self._channel_settings(signal))

    def _capture_channel(self, signal: Signal) -> Trace:
        return self.capture(self.profile.measurements[signal.detector], self._channel_settings(signal))

    def _level_dbm(self, signal: Signal, trace: Trace) -> float:
        """Return the peak or the band power of a trace."""
        self._require_allowed_settings(signal, trace)
        if signal.detector == "peak":
            return max(trace.levels_dbm)
        width_mhz = signal.bandwidth_mhz or 0.0
        return traces.band_power_dbm(trace.levels_dbm, trace.span_hz / 1e6, trace.rbw_hz / 1e6, width_mhz)

    def _require_allowed_settings(self, signal: Signal, trace: Trace) -> None:
        """Raise BenchError if the analyzer has snapped to settings that the method does not allow."""
        span_mhz = trace.span_hz / 1e6
        rbw_mhz = trace.rbw_hz / 1e6
        vbw_mhz = trace.vbw_hz / 1e6
        width_mhz = signal.bandwidth_mhz or 0.0
        points = len(trace.levels_dbm)
        if signal.detector == "peak":
            is_allowed = rbw_mhz >= width_mhz and span_mhz >= 3 * rbw_mhz
        else:
            widest_rbw_mhz = 1.2 * analyzer_bandwidths(self.profile, signal).rbw_mhz
            covers_the_signal = span_mhz >= 1.49 * width_mhz
            is_allowed = 0 < rbw_mhz <= widest_rbw_mhz and covers_the_signal and points >= 2 * span_mhz / rbw_mhz
        if not is_allowed or vbw_mhz < 0.999 * rbw_mhz * signal.vbw_per_rbw:
            raise BenchError(
                f"it set RBW {rbw_mhz:g} MHz, VBW {vbw_mhz:g} MHz and span {span_mhz:g} MHz over {points} points, "
                f"which the method does not allow for a {width_mhz:g} MHz signal. List its real steps in the profile."
            )

    # Sweeps in zero span, with [duty].

    def _needs_timing(self, task: Task) -> bool:
        return task.is_checked and task.method == "analyzer-average" and "duty" in self.profile.measurements

    def _is_timed(self, signal: Signal) -> bool:
        """Return whether the mode's bursts have been timed, and a reading has confirmed them."""
        return signal.mode in self._timings and signal.mode in self._patterns

    def _expected_pattern(self, signal: Signal) -> Pattern:
        if signal.period_s:
            return Pattern(signal.duty, (signal.duty or 1) * signal.period_s)
        if self._is_timed(signal):
            return self._patterns[signal.mode]
        return Pattern(signal.duty, signal.burst_s)

    def _capture_zero_span(self, signal: Signal, sweep_s: float) -> Trace:
        """Take one sweep of power against time, as short as the analyzer allows if it cannot be this short."""
        commands = self.profile.measurements["duty"]
        settings = self._zero_span_settings(signal, max(sweep_s, self._shortest_sweep_s))
        try:
            self._send_setup(commands, settings)
        except (LinkError, OverloadError):
            raise
        except BenchError:
            if settings.sweep_s >= MIDDLE_TRACE_S:
                raise
            # Some analyzers lengthen a sweep that is too short for them, and others report an error.
            self.session.clear_errors()
            self._shortest_sweep_s = MIDDLE_TRACE_S
            settings = settings._replace(sweep_s=MIDDLE_TRACE_S)
        trace = self.capture(commands, settings)
        if trace.span_hz or trace.sweep_s <= 0:
            raise BenchError("it did not enter zero span.")
        return trace

    def _zero_span_settings(self, signal: Signal, sweep_s: float) -> SweepSettings:
        """Return settings with the widest RBW for which the analyzer has a VBW that is as wide."""
        rbw_mhz = max(step for step in self.profile.rbw_mhz if step <= self.profile.vbw_mhz[-1])
        vbw_mhz = min(step for step in self.profile.vbw_mhz if step >= rbw_mhz)
        return SweepSettings(signal.frequency_mhz, 0, rbw_mhz, vbw_mhz, self._reference_dbm(signal), sweep_s=sweep_s)

    def _time_trace(self, signal: Signal, kept: list[Trace], sweep_s: float) -> TimeTrace:
        """Take a zero-span trace for the burst timer, and add it to `kept`."""
        trace = self._capture_zero_span(signal, sweep_s)
        kept.append(trace)
        bandwidth_mhz = min(trace.rbw_hz / 1e6, signal.bandwidth_mhz or math.inf)
        return TimeTrace(trace.levels_dbm, trace.sweep_s, bandwidth_mhz)

    def _time_bursts(self, signal: Signal) -> Timing | None:
        """Return the timing of a mode's bursts, or None to leave it to the declared duty cycle."""
        self._top_before_dbm = math.inf
        if not self._is_timed(signal):
            timer = BurstTimer(partial(self._time_trace, signal, []))
            self._patterns[signal.mode] = timer.time()
            self._top_before_dbm = timer.top_dbm
        return self._patterns[signal.mode].timing

    def _confirmed(self, signal: Signal, timing: Timing | None, top_dbm: float) -> tuple[Timing | None, dict[str, Any]]:
        """Time the bursts again after a reading, and return the timing to use with one trace for the record.

        Raises BenchError unless the DUT is still on the air, with the bursts that its mode was timed to have.
        """
        before = self._patterns[signal.mode]
        kept: list[Trace] = []
        timer = BurstTimer(partial(self._time_trace, signal, kept))
        after = timer.time_again(before)
        # An unbroken line that lies below the signal is only noise: between two rare bursts, or after the last.
        if min(self._top_before_dbm, timer.top_dbm) < top_dbm - _MISSED_BELOW_DB:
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
            measured = Timing((before.duty + after.duty) / 2, before.burst_s)
        elif signal.duty is None:
            raise BenchError(UNTIMED)
        else:
            before.require_possible(signal.duty)
            after.require_possible(signal.duty)
            measured = None
        self._timings[signal.mode] = timing
        return measured, kept[-1].to_raw()


def _least_sweep_s(timing: Timing) -> float:
    """Return a sweep time that covers many bursts. Sweeps within one burst or gap scatter by a dB, even 100 of them."""
    default_duty = 0.5 if timing.burst_s else 1.0
    duty = timing.duty or default_duty
    period_s = timing.burst_s / duty if timing.burst_s else _UNKNOWN_PERIOD_S
    return _GAPS_A_SWEEP * (1 - duty) * period_s


def _require_below_reference(level_dbm: float, timing: Timing | None, settings: SweepSettings) -> None:
    duty = timing.duty if timing and timing.duty else 1
    burst_dbm = level_dbm - to_db(duty)
    if burst_dbm > settings.reference_dbm:
        raise OverloadError("overload: the signal is above the reference level, far above its tune-up range.")
