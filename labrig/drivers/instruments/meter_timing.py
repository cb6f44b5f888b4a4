"""How a power meter times bursts: on a fetched trace where it has one, or else by its own pulse measurement."""

import math
from collections.abc import Hashable
from contextlib import suppress
from enum import Enum, auto
from functools import cached_property, partial
from typing import NamedTuple

from labrig.drivers import replies
from labrig.drivers.instruments.bursts import SHORT_TRACE_S, BurstTimer, Pattern, first_trace_s
from labrig.drivers.instruments.driver import Timing
from labrig.drivers.instruments.envelope import Trace
from labrig.drivers.instruments.meter_readings import MeterReadings
from labrig.drivers.instruments.methods import Signal, Task
from labrig.errors import BenchError, LinkError, NoSignalError, RefusalError

# How each way of timing is named to the user, once the meter has refused it.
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


class Evidence(Enum):
    """What a meter could tell about a signal's bursts."""

    NOT_ASKED = auto()
    TRACE = auto()  # Its samples gave the timing.
    PULSE = auto()  # It timed one pulse by itself.
    UNTIMED = auto()  # It saw edges that it could not time.
    NO_EDGE = auto()  # No capture ended in time, which proves nothing.


class Sighting(NamedTuple):
    """The result of timing one transmission. `period_s` is given only where the signal repeats."""

    evidence: Evidence
    timing: Timing | None = None
    period_s: float | None = None


class _NoEdgeError(Exception):
    """A triggered capture did not end in time."""


class TimingMeter(MeterReadings):
    """Times each transmission, and remembers enough of a mode to be quick on its other channels."""

    @cached_property
    def _patterns(self) -> dict[Hashable, Pattern]:
        """What the last traces of each mode showed."""
        return {}

    @cached_property
    def _sightings(self) -> dict[Hashable, Sighting]:
        """The last result for each mode."""
        return {}

    def set_up(self) -> list[str]:
        warnings = super().set_up()
        triggered = [name for name in _DROPPED_AS if self._can_use(name) and self._is_triggered(name)]
        if triggered:
            # Timing must be able to give up on a trigger, so it polls. Prove first that polling works.
            self._link.write("*OPC")
            if not int(replies.number(self.session.offer("*ESR?") or "0")) & 1:
                self.session.dropped.update(_DROPPED_AS[name] for name in triggered)
        return warnings

    def _can_use(self, name: str) -> bool:
        measurement = self.profile.measurements.get(name)
        if measurement is None or _DROPPED_AS[name] in self.session.dropped:
            return False
        return self._link.takes_binary or not measurement.is_binary

    def _is_triggered(self, name: str) -> bool:
        return name == "bursts" or any("{trigger_" in command for command in self.profile.measurements[name].setup)

    def _ways_to_time(self, task: Task) -> list[str]:
        """Return the measurements that can time this signal, the best first. An LE packet needs no timing."""
        if task.signal.detector == "peak" or not task.is_checked or task.duty_source == "packet":
            return []
        if not self._can_trigger(task.signal):
            return []
        return [name for name in _DROPPED_AS if self._can_use(name)]

    def _set_to_time(self, name: str, signal: Signal) -> None:
        """Send the settings of the first capture. If the meter refuses them, it is not asked again."""
        if name == "trace":
            capture_s = first_trace_s(self._patterns.get(signal.mode))
        else:
            capture_s = self._pulse_captures_s(signal)[0]
        try:
            self._set(name, signal, capture_s=capture_s)
        except RefusalError:
            self.session.dropped.add(_DROPPED_AS[name])

    def _had_bursts(self, signal: Signal) -> bool:
        timing = self._timings.get(signal.mode)
        return timing is not None and timing.duty != 1

    def _time(self, task: Task) -> Sighting:
        """Time the signal that is on the air, in the best way that works."""
        signal = task.signal
        sighting = Sighting(Evidence.NOT_ASKED)
        for name in self._ways_to_time(task):
            try:
                sighting = self._time_on_traces(signal) if name == "trace" else self._time_a_pulse(signal)
            except RefusalError:
                self.session.dropped.add(_DROPPED_AS[name])
            except _NoEdgeError:
                sighting = Sighting(Evidence.NO_EDGE)
            if sighting.timing or sighting.evidence is Evidence.NO_EDGE:
                break
        self._sightings[signal.mode] = sighting
        return sighting

    def _capture(self, name: str, signal: Signal, capture_s: float) -> None:
        """Take one capture, or raise _NoEdgeError."""
        measurement = self.profile.measurements[name]
        self._set(name, signal, capture_s=capture_s)
        if not self._is_triggered(name):
            with self._link.within(self._link.timeout_s + capture_s):
                self._measure(measurement)
            return
        self._exchange(("*ESR?", *measurement.start, "*OPC"))
        ends_by_s = self._clock.now() + capture_s + self._patience_s(signal)
        if name == "trace":
            # A poll that comes too early delays the next, so allow for the capture and the wait for its trigger.
            self._clock.sleep(capture_s + min(capture_s / 2, _USUAL_TRIGGER_WAIT_S))
        if not self._poll("*ESR?", lambda bits: bits & 1, ends_by_s - self._clock.now()):
            self._exchange(self.profile.abort)
            raise _NoEdgeError

    def _patience_s(self, signal: Signal) -> float:
        if self._had_bursts(signal):
            # A search keys the DUT too weakly to trigger on, so it must not wait long.
            return _PATIENCE_S if signal.leeway_db else _PATIENCE_AFTER_BURSTS_S
        return _PATIENCE_AFTER_NO_EDGE_S if self._had_no_edge(signal) else _PATIENCE_S

    def _had_no_edge(self, signal: Signal) -> bool:
        last = self._sightings.get(signal.mode)
        return last is not None and last.evidence is Evidence.NO_EDGE

    def _time_on_traces(self, signal: Signal) -> Sighting:
        if self._had_no_edge(signal) and self._is_triggered("trace"):
            # This channel will probably have none either, and a short capture shows that sooner.
            self._capture("trace", signal, SHORT_TRACE_S)
            del self._sightings[signal.mode]
        timer = BurstTimer(partial(self._trace, signal))
        known = self._patterns.get(signal.mode)
        pattern = timer.time_again(known) if known else timer.time()
        if timer.top_dbm <= self.profile.trigger_floor_dbm:
            return Sighting(Evidence.NO_EDGE)
        self._patterns[signal.mode] = pattern
        if pattern.duty is None and pattern.burst_s is None:
            return Sighting(Evidence.UNTIMED)
        return Sighting(Evidence.TRACE, Timing(pattern.duty, pattern.burst_s), pattern.period_s)

    def _trace(self, signal: Signal, capture_s: float) -> Trace:
        """Capture and fetch a trace. Raise RefusalError if the meter gives none that can be used."""
        measurement = self.profile.measurements["trace"]
        self._capture("trace", signal, capture_s)
        # One failure may be the link's, so it takes two to give the trace up.
        levels_dbm = self._fetch_trace() or self._fetch_trace()
        if not levels_dbm:
            raise RefusalError
        bandwidth_mhz = None if measurement.has_single_samples else signal.bandwidth_mhz or math.inf
        return Trace(levels_dbm, capture_s, bandwidth_mhz, self.profile.trigger_floor_dbm)

    def _fetch_trace(self) -> list[float] | None:
        """Return the last capture in dBm, or None if the reply is missing or is not a trace."""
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
        expected = self._timings.get(signal.mode) or Timing(signal.duty, signal.burst_s)
        if expected.period_s:
            return (float(f"{2.5 * expected.period_s:.2g}"), *_PULSE_CAPTURES_S)
        return _PULSE_CAPTURES_S

    def _time_a_pulse(self, signal: Signal) -> Sighting:
        """Ask the meter for the length of the first pulse in a capture, and for its period if it can tell."""
        measurement = self.profile.measurements["bursts"]
        for capture_s in self._pulse_captures_s(signal):
            self._capture("bursts", signal, capture_s)
            try:
                burst_s = self._offered_s(measurement.read)
                period_s = self._offered_s(measurement.period) if measurement.period else None
            except NoSignalError:  # A whole period did not fit.
                continue
            if burst_s < _SHORTEST_PULSE_S or (period_s is not None and period_s <= burst_s):
                break
            duty = burst_s / period_s if period_s else None
            return Sighting(Evidence.PULSE, Timing(duty, float(f"{burst_s:.3g}")))
        return Sighting(Evidence.UNTIMED)

    def _offered_s(self, query: str) -> float:
        answer = self.session.offer(query)
        if answer is None:
            raise RefusalError
        return replies.number(answer)
