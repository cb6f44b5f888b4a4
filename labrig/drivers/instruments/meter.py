"""Power meters and sensors: which reading to take of a signal, and the evidence that it needs."""

import math
from typing import Any

from labrig.drivers import replies
from labrig.drivers.instruments.bursts import MOST_DUTY_FOR_A_GATE
from labrig.drivers.instruments.driver import Acquisition, Timing
from labrig.drivers.instruments.meter_timing import Evidence, Sighting, TimingMeter
from labrig.drivers.instruments.methods import CONTINUOUS_DUTY, Signal, Task
from labrig.errors import BenchError, NoSignalError
from labrig.model.units import to_db

# Two averages of a steady DUT agree this well. One that restarts or sags in either does not.
_STEADY_DB = 0.2
_STEADY_OVER_REPEATS_DB = 1.0
# A gate that reads this far under the corrected ungated average has taken in a gap.
_GATE_LOW_DB = 0.1
# Nearer than this to the meter's floor, noise lifts an ungated average.
_UNGATED_ABOVE_FLOOR_DB = 6.0
_PULSES_COMPARED = 4
# Any window fits a signal without gaps, so it is read as if it had this short period.
_ANY_PERIOD_S = 0.002


class Meter(TimingMeter):
    def look_dbm(self, signal: Signal) -> float:
        """Take the quickest untriggered reading that would show this signal if it were on the air.

        Raises NoSignalError if the meter shows nothing at all.
        """
        measurement = self.profile.measurements[signal.detector]
        values = self._values(signal.detector, signal._replace(period_s=self._known_period_s(signal)))
        if self._in_force is not None:
            measurement_in_force, values_in_force = self._in_force
            if measurement_in_force is measurement and values_in_force["window_s"] >= values["window_s"]:
                values = dict(values_in_force)
        self._configure(measurement, signal.frequency_mhz, values)
        return self._reading_dbm(signal.detector)

    def _known_period_s(self, signal: Signal) -> float | None:
        """Return the time after which the signal repeats, or None if that is not known."""
        if signal.period_s:
            return signal.period_s
        sighting = self._sightings.get(signal.mode)
        if sighting and sighting.evidence is Evidence.TRACE:
            return _ANY_PERIOD_S if sighting.timing == Timing(1.0) else sighting.period_s
        timing = self._timings.get(signal.mode) or Timing(signal.duty, signal.burst_s)
        return _ANY_PERIOD_S if timing == Timing(1.0) else timing.period_s

    def rehearse(self, task: Task) -> None:
        signal = task.signal._replace(burst_s=task.signal.burst_s or 0.001)
        ways = self._ways_to_time(task)
        for name in ways:
            self._set_to_time(name, signal)
        if ways and "gated" in self.profile.measurements:
            self._set("gated", signal)
        if signal.detector != "peak":
            self._set("average", signal)
        self._set(self._name(task), signal)

    def prepare(self, task: Task) -> None:
        ways = self._ways_to_time(task)
        if ways:
            self._set_to_time(ways[0], task.signal)
        else:
            self._set(self._name(task), task.signal)

    def acquire(self, task: Task) -> Acquisition:
        if task.signal.detector == "peak" or not task.is_checked:
            return self._readings(task)
        sighting = self._time(task)
        if sighting.evidence is Evidence.NO_EDGE:
            return self._without_an_edge(task)
        if sighting.timing is None:
            return self._as_declared(task, sighting)
        if sighting.timing.duty == 1:
            return self._without_gaps(task)
        self._timings[task.signal.mode] = sighting.timing
        return self._as_timed(task, sighting, sighting.timing)

    def _name(self, task: Task) -> str:
        """Return the profile's measurement for the task's method."""
        name = task.method.removeprefix("meter-")
        if name != "peak" or not task.is_checked or "triggered_peak" not in self.profile.measurements:
            return name
        # A gate in free run is not assured, so a peak of known bursts is triggered.
        signal = task.signal
        has_gaps = signal.duty < CONTINUOUS_DUTY if signal.duty else signal.in_bursts or signal.burst_s
        return "triggered_peak" if has_gaps and self._can_trigger(signal) else name

    def _readings(self, task: Task) -> Acquisition:
        """Take the task's readings by its method. An average is always read more than once."""
        name = self._name(task)
        self._set(name, task.signal)
        if task.signal.detector == "peak" or not task.is_checked:
            levels_dbm = [self._level_dbm(name, task.signal) for _ in range(task.repeats)]
            return Acquisition(task.method, levels_dbm, {"readings_dbm": levels_dbm})
        return self._steady(task, [self._level_dbm(name, task.signal) for _ in range(max(task.repeats, 2))])

    def _steady(self, task: Task, levels_dbm: list[float]) -> Acquisition:
        """Return the acquisition of these averages, or raise BenchError if they disagree."""
        lowest_dbm = min(levels_dbm)
        highest_dbm = max(levels_dbm)
        allowed_db = _STEADY_DB if task.repeats == 1 else _STEADY_OVER_REPEATS_DB
        if highest_dbm - lowest_dbm > allowed_db:
            raise BenchError(
                f"its readings of one signal ran from {lowest_dbm:.2f} to {highest_dbm:.2f} dBm. "
                "Did the DUT restart or sag? If it only needs to warm up, give it a longer settle."
            )
        if task.repeats > 1:
            return Acquisition(task.method, levels_dbm, {"readings_dbm": levels_dbm})
        # Keep the higher of the two readings: a restart or a droop can only lower one.
        raw: dict[str, Any] = {"readings_dbm": [highest_dbm], "check_dbm": lowest_dbm}
        return Acquisition(task.method, [highest_dbm], raw)

    def _ungated(self, task: Task, duty: float | None, period_s: float | None) -> Acquisition:
        signal = task.signal._replace(duty=duty, period_s=period_s)
        return self._readings(task._replace(method="meter-average", signal=signal))

    def _gated(self, task: Task, timing: Timing) -> Acquisition:
        # The duty cycle only places the hold-off, so its upper bound will do.
        pattern = self._patterns.get(task.signal.mode)
        duty = timing.duty or (pattern.most_duty if pattern else None)
        signal = task.signal._replace(burst_s=timing.burst_s, duty=duty)
        return self._readings(task._replace(method="meter-gated", signal=signal))._replace(timing=timing)

    def _suits_ungated(self, signal: Signal, duty: float) -> bool:
        """Whether the ungated average of these bursts lies where the meter reads well."""
        average_dbm = signal.low_dbm + to_db(duty)
        crossover_dbm = self.profile.crossover_dbm
        if crossover_dbm is not None and average_dbm < crossover_dbm < signal.high_dbm:
            return False
        return average_dbm >= self.profile.min_dbm + _UNGATED_ABOVE_FLOOR_DB

    def _as_timed(self, task: Task, sighting: Sighting, timing: Timing) -> Acquisition:
        """Read bursts that were timed. A fade can start a gate inside a burst, so the ungated average comes first."""
        duty = timing.duty
        can_gate = "gated" in self.profile.measurements
        if sighting.evidence is Evidence.TRACE and duty:
            is_gate_safe = can_gate and sighting.period_s and duty <= MOST_DUTY_FOR_A_GATE
            if not is_gate_safe or self._suits_ungated(task.signal, duty):
                return self._ungated(task, duty, sighting.period_s)._replace(timing=timing)
        if not can_gate:
            if duty:
                return self._ungated(task, duty, None)._replace(timing=timing)
            return self._as_declared(task, sighting)
        gated = self._gated(task, timing)
        if not duty or not self._suits_ungated(task.signal, duty):
            return gated
        # One pulse does not show that the next is like it, so the ungated average must bear the gate out.
        ungated = self._ungated(task._replace(repeats=1), duty, None)
        gated.raw["ungated_dbm"] = ungated.levels_dbm[0]
        if _gate_shortfall_db(gated, ungated, duty) <= _STEADY_DB:
            return gated
        if self._only_the_gaps_vary(task.signal, timing):
            return gated._replace(timing=Timing(None, timing.burst_s))
        raise BenchError("its gate reads less than its ungated average implies. Key bursts of one length.")

    def _only_the_gaps_vary(self, signal: Signal, first: Timing) -> bool:
        """Whether more pulses have the length of the first but other periods, so that the gate is right."""
        timings = [self._time_a_pulse(signal).timing or Timing(None) for _ in range(_PULSES_COMPARED)]
        same_bursts = all(math.isclose(each.burst_s or 0, first.burst_s or 0, rel_tol=0.05) for each in timings)
        same_duty = all(math.isclose(each.duty or 0, first.duty or 0, rel_tol=0.02) for each in timings)
        return same_bursts and not same_duty

    def _as_declared(self, task: Task, sighting: Sighting) -> Acquisition:
        """Read a signal that was not timed, by its test_burst and test_duty, with each checking the other."""
        signal = task.signal
        if pattern := self._patterns.get(signal.mode):
            pattern.require_possible(signal.duty)
        if self._had_bursts(signal) and (signal.duty or 1) >= CONTINUOUS_DUTY:
            raise BenchError("it timed this mode's bursts before, and now cannot. Declare the mode's test_duty.")
        if task.method != "meter-gated":
            return self._readings(task)
        if signal.duty is None and sighting.evidence is Evidence.UNTIMED:
            raise BenchError(
                "it cannot time these bursts, so nothing shows that its gate lies inside them. "
                "Declare the mode's test_duty."
            )
        gated = self._readings(task)
        if signal.duty is None or not self._suits_ungated(signal, signal.duty):
            return gated
        ungated = self._ungated(task, signal.duty, None)
        if _gate_shortfall_db(gated, ungated, signal.duty) > _GATE_LOW_DB:
            ungated.raw["gated_dbm"] = max(gated.levels_dbm)
            return ungated
        gated.raw["ungated_dbm"] = max(ungated.levels_dbm)
        return gated

    def _without_gaps(self, task: Task) -> Acquisition:
        """Read a signal whose samples showed no gaps."""
        acquisition = self._ungated(task, 1.0, _ANY_PERIOD_S)
        self._require_no_bursts_expected(task.signal, "it sees no gap in the signal")
        self._timings[task.signal.mode] = Timing(1.0)
        return acquisition._replace(timing=Timing(1.0))

    def _without_an_edge(self, task: Task) -> Acquisition:
        """Read a signal that triggered no capture. Its duty cycle stays the declared one, or else is assumed."""
        signal = task.signal
        declares_gaps = (signal.duty or 1) < CONTINUOUS_DUTY
        # A search's weak signal may only have missed the trigger, so it gets the long window.
        period_s = None if signal.leeway_db or declares_gaps else _ANY_PERIOD_S
        acquisition = self._ungated(task, signal.duty, period_s)
        if max(acquisition.levels_dbm) >= self._trigger_dbm(signal) + 1:
            self._require_no_bursts_expected(signal, "it saw no burst to trigger on")
            if signal.duty is None and self._peak_equals(max(acquisition.levels_dbm), signal):
                return acquisition._replace(timing=Timing(1.0))
        elif not declares_gaps and (self._had_bursts(signal) or (signal.burst_s and not signal.duty)):
            # Nothing could correct this average.
            raise NoSignalError(f"it saw no burst to trigger on. {replies.NO_SIGNAL}")
        return acquisition

    def _peak_equals(self, average_dbm: float, signal: Signal) -> bool:
        """Say whether the highest sample is no higher than the average. Any gap would have lowered the average."""
        if "peak" not in self.profile.measurements:
            return False
        self._set("peak", signal._replace(period_s=None))
        return abs(self._reading_dbm("peak") - average_dbm) <= _STEADY_DB

    def _require_no_bursts_expected(self, signal: Signal, seen: str) -> None:
        if self._had_bursts(signal):
            raise BenchError(f"{seen}, but this mode had bursts before. Key it in the same way on every channel.")
        if signal.duty and signal.duty < CONTINUOUS_DUTY:
            raise BenchError(f"{seen}, but test_duty is {100 * signal.duty:g} %. Correct one of them.")
        if pattern := self._patterns.get(signal.mode):
            pattern.require_possible(signal.duty)


def _gate_shortfall_db(gated: Acquisition, ungated: Acquisition, duty: float) -> float:
    """Return how far the gate reads under the ungated average plus 10 log(1/D)."""
    return max(ungated.levels_dbm) + to_db(1 / duty) - max(gated.levels_dbm)
