"""Times bursts on a power meter: with its profile's [trace] table if it has one, or else with [bursts]."""

import math
from collections.abc import Hashable
from contextlib import suppress
from enum import Enum, auto
from functools import cached_property, partial
from typing import NamedTuple

from labrig.drivers import replies
from labrig.drivers.instruments.bursts import SHORT_TRACE_S, BurstTimer, Pattern, first_trace_s
from labrig.drivers.instruments.driver import Timing
from labrig.drivers.instruments.envelope import TimeTrace
from labrig.drivers.instruments.meter_readings import MeterReadings
from labrig.drivers.instruments.methods import Signal, Task
from labrig.errors import BenchError, LinkError, NoSignalError, RefusalError

# These tables can time bursts, the best first. The text names one to the user, once the meter has refused it.
_DROPPED_AS = {"trace": "timing the bursts on a trace", "bursts": "timing the bursts"}

# How long a capture may take beyond its own length. A chopped sensor needs three periods of up to 120 ms.
_PATIENCE_S = 0.5
_PATIENCE_AFTER_BURSTS_S = 2.0
_PATIENCE_AFTER_NO_EDGE_S = 0.1
_USUAL_TRIGGER_WAIT_S = 0.005
_FETCH_WITHIN_S = 2.0
_FEWEST_POINTS = 100
_PULSE_CAPTURES_S = (0.005, 0.04, 0.25)
# Any shorter pulse is the modulation's own envelope.
_SHORTEST_PULSE_S = 20e-6
# *OPC sets this bit of *ESR? once the capture has ended.
_OPERATION_COMPLETE = 1


class Evidence(Enum):
    """What a meter could tell about a signal's bursts."""

    NOT_ASKED = auto()  # The meter has no way to time this signal, or there was no need.
    TRACE = auto()  # Its samples gave the timing.
    PULSE = auto()  # It timed one pulse by itself.
    UNTIMED = auto()  # It saw edges that it could not time.
    NO_EDGE = auto()  # No capture ended in time, which proves nothing.


class TimingResult(NamedTuple):
    """The result of timing one transmission. `period_s` is given only where the signal repeats."""

    evidence: Evidence
    timing: Timing | None = None
    period_s: float | None = None


class _NoEdgeError(Exception):
    """A triggered capture did not end in time."""


class TimingMeter(MeterReadings):
    """The part of a meter's driver that times bursts. It remembers each mode, to be quick on its other channels."""

    @cached_property
    def _patterns(self) -> dict[Hashable, Pattern]:
        """What the last traces of each mode showed."""
        return {}

    @cached_property
    def _last_results(self) -> dict[Hashable, TimingResult]:
        """The last result for each mode."""
        return {}

    def set_up(self) -> list[str]:
        """Set the meter up, and check that it can be polled for the end of a triggered capture."""
        warnings = super().set_up()
        triggered = [table for table in _DROPPED_AS if self._can_use(table) and self._is_triggered(table)]
        if triggered:
            # Timing must be able to give up on a trigger, so it polls. Prove first that polling works.
            self._link.write("*OPC")
            register = int(replies.number(self.session.ask_optional("*ESR?") or "0"))
            if not _is_complete(register):
                self.session.dropped.update(_DROPPED_AS[table] for table in triggered)
        return warnings

    def _can_use(self, table: str) -> bool:
        commands = self.profile.measurements.get(table)
        if commands is None or _DROPPED_AS[table] in self.session.dropped:
            return False
        return self._link.takes_binary or not commands.is_binary

    def _is_triggered(self, table: str) -> bool:
        return table == "bursts" or any("{trigger_" in command for command in self.profile.measurements[table].setup)

    def _timing_tables(self, task: Task) -> list[str]:
        """Return the tables that can time this signal, the best first. An LE packet needs no timing."""
        if task.signal.detector == "peak" or not task.is_checked or task.duty_source == "packet":
            return []
        if not self._can_trigger(task.signal):
            return []
        return [table for table in _DROPPED_AS if self._can_use(table)]

    def _send_timing_setup(self, table: str, signal: Signal) -> None:
        """Send the table's `setup` for the first capture. If the meter refuses it, the table is not used again."""
        if table == "trace":
            capture_s = first_trace_s(self._patterns.get(signal.mode))
        else:
            capture_s = self._pulse_captures_s(signal)[0]
        try:
            self._send_setup(table, signal, capture_s=capture_s)
        except RefusalError:
            self.session.dropped.add(_DROPPED_AS[table])

    def _expected_timing(self, signal: Signal) -> Timing:
        """Return the bursts that the mode had on an earlier channel, or else those that it declares."""
        return self._timings.get(signal.mode) or Timing(signal.duty, signal.burst_s)

    def _had_bursts(self, signal: Signal) -> bool:
        """Return whether an earlier reading of this mode found gaps."""
        timing = self._timings.get(signal.mode)
        return timing is not None and timing.duty != 1

    def _time_bursts(self, task: Task) -> TimingResult:
        """Time the signal that is on the air, with the first table that works."""
        signal = task.signal
        result = TimingResult(Evidence.NOT_ASKED)
        for table in self._timing_tables(task):
            try:
                result = self._time_on_traces(signal) if table == "trace" else self._time_a_pulse(signal)
            except RefusalError:
                self.session.dropped.add(_DROPPED_AS[table])
            except _NoEdgeError:
                result = TimingResult(Evidence.NO_EDGE)
            if result.timing or result.evidence is Evidence.NO_EDGE:
                break
        self._last_results[signal.mode] = result
        return result

    def _capture(self, table: str, signal: Signal, capture_s: float) -> None:
        """Send the table's `setup` and `start`, and wait for the capture to end. Raise _NoEdgeError if it does not."""
        commands = self.profile.measurements[table]
        self._send_setup(table, signal, capture_s=capture_s)
        if not self._is_triggered(table):
            with self._link.within(self._link.timeout_s + capture_s):
                self._start_and_wait(commands)
            return
        self._exchange(("*ESR?", *commands.start, "*OPC"))
        ends_by_s = self._clock.now() + capture_s + self._patience_s(signal)
        if table == "trace":
            # A poll that comes too early delays the next, so allow for the capture and the wait for its trigger.
            self._clock.sleep(capture_s + min(capture_s / 2, _USUAL_TRIGGER_WAIT_S))
        if not self._poll("*ESR?", _is_complete, ends_by_s - self._clock.now()):
            self._exchange(self.profile.abort)
            raise _NoEdgeError

    def _patience_s(self, signal: Signal) -> float:
        """Return how long to wait for a trigger."""
        if self._had_bursts(signal):
            # A search keys the DUT too weakly to trigger on, so it must not wait long.
            return _PATIENCE_S if signal.leeway_db else _PATIENCE_AFTER_BURSTS_S
        return _PATIENCE_AFTER_NO_EDGE_S if self._had_no_edge(signal) else _PATIENCE_S

    def _had_no_edge(self, signal: Signal) -> bool:
        last = self._last_results.get(signal.mode)
        return last is not None and last.evidence is Evidence.NO_EDGE

    def _time_on_traces(self, signal: Signal) -> TimingResult:
        """Time the bursts on as many captures with [trace] as that takes."""
        if self._had_no_edge(signal) and self._is_triggered("trace"):
            # This channel will probably have none either, and a short capture shows that sooner.
            self._capture("trace", signal, SHORT_TRACE_S)
            del self._last_results[signal.mode]
        timer = BurstTimer(partial(self._take_trace, signal))
        known = self._patterns.get(signal.mode)
        pattern = timer.time_again(known) if known else timer.time()
        if timer.top_dbm <= self.profile.trigger_floor_dbm:
            return TimingResult(Evidence.NO_EDGE)
        self._patterns[signal.mode] = pattern
        if pattern.duty is None and pattern.burst_s is None:
            return TimingResult(Evidence.UNTIMED)
        return TimingResult(Evidence.TRACE, Timing(pattern.duty, pattern.burst_s), pattern.period_s)

    def _take_trace(self, signal: Signal, capture_s: float) -> TimeTrace:
        """Capture and fetch a trace. Raise RefusalError if the meter gives none that can be used."""
        commands = self.profile.measurements["trace"]
        self._capture("trace", signal, capture_s)
        # One failure may be the link's, so it takes two to give the trace up.
        levels_dbm = self._fetch_trace() or self._fetch_trace()
        if not levels_dbm:
            raise RefusalError
        signal_width_mhz = signal.bandwidth_mhz or math.inf
        bandwidth_mhz = None if commands.has_single_samples else signal_width_mhz
        return TimeTrace(levels_dbm, capture_s, bandwidth_mhz, self.profile.trigger_floor_dbm)

    def _fetch_trace(self) -> list[float] | None:
        """Send [trace] read. Return the levels in dBm, or None if the reply is missing or is not a trace."""
        link = self._link
        query = self.profile.measurements["trace"].read
        try:
            with link.within(min(_FETCH_WITHIN_S, link.timeout_s)):
                data = link.query_block(query)
        except LinkError:
            # A query that is not understood gets no reply. A new connection cannot receive a late one.
            link.open()
            self.session.clear_errors()
            return None
        with suppress(BenchError):
            levels_dbm = replies.meter_trace(data, self.profile.byte_order, self.profile.reading_unit)
            if len(levels_dbm) >= _FEWEST_POINTS:
                link.log[-1] = (query, "<trace>")
                return levels_dbm
        self.session.clear_errors()
        return None

    def _pulse_captures_s(self, signal: Signal) -> tuple[float, ...]:
        """Return the lengths of capture to try. The period that is expected comes first."""
        expected = self._expected_timing(signal)
        if expected.period_s:
            return (float(f"{2.5 * expected.period_s:.2g}"), *_PULSE_CAPTURES_S)
        return _PULSE_CAPTURES_S

    def _time_a_pulse(self, signal: Signal) -> TimingResult:
        """Capture with [bursts]. Its `read` gives the length of the first pulse, and its `period` the period."""
        commands = self.profile.measurements["bursts"]
        for capture_s in self._pulse_captures_s(signal):
            self._capture("bursts", signal, capture_s)
            try:
                burst_s = self._ask_seconds(commands.read)
                period_s = self._ask_seconds(commands.period) if commands.period else None
            except NoSignalError:  # A whole period did not fit.
                continue
            has_no_gap = period_s is not None and period_s <= burst_s
            if burst_s < _SHORTEST_PULSE_S or has_no_gap:
                break
            duty = burst_s / period_s if period_s else None
            return TimingResult(Evidence.PULSE, Timing(duty, float(f"{burst_s:.3g}")))
        return TimingResult(Evidence.UNTIMED)

    def _ask_seconds(self, query: str) -> float:
        answer = self.session.ask_optional(query)
        if answer is None:
            raise RefusalError
        return replies.number(answer)


def _is_complete(event_register: int) -> bool:
    return bool(event_register & _OPERATION_COMPLETE)
