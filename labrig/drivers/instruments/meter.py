"""Reads power on a meter or a sensor. Start at `Meter.acquire`, which takes the reading for one point.

No SCPI is written here. It is in the meter's profile, such as instruments/keysight-p-series.toml, which has one table
of commands for each kind of measurement:

    [peak]            The highest sample, in free run.
    [triggered_peak]  The same, after a trigger on a burst.
    [average]         The "ungated" average, over bursts and gaps alike. `Instrument.read` adds 10 log(1/duty) to it.
    [gated]           The average inside a burst. It needs no correction.
    [trace]           Power against time, on which labrig times the bursts.
    [bursts]          The meter's own timing of one pulse.

Two files hold the steps that send those commands:

    meter_readings.py
        _send_setup(table)  Sends [commands] tune and the table's `setup`, if anything has changed.
        _read_dbm(table)    Sends the table's `start` and `read`, with the [read_back], [status] and [confirm] queries.
        _read_in_range_dbm  Does the same, and refuses a level outside the meter's [limits].
    meter_timing.py
        _time_bursts        Times the bursts with [trace], or else with [bursts].

A peak is simply read. An average is harder, because a gap that goes unnoticed makes it read low, and a low reading can
be a wrong pass. So the bursts are timed first, and what that shows decides how the average is read.

A `Task` is one reading to take, and its `Signal` is what should arrive at the meter (`methods.py`). Some of their
fields need a word:

    task.is_checked       False in a replay of recorded readings, where nothing is timed or cross-checked.
    signal.duty           The duty cycle from 0 to 1, if it is known. If it is never found, 1 is assumed.
    signal.has_low_duty   The duty cycle is known, and is under 98 %.
    signal.low_dbm        The bottom of the tune-up range, at the meter's input. `high_dbm` is the top.
    signal.leeway_db      Above 0 if the signal may be unusually weak, as it is while `labrig tune` searches.

In the error messages, "it" is the meter.
"""

import math
from typing import Any

from labrig.drivers import replies
from labrig.drivers.instruments.bursts import MOST_DUTY_FOR_A_GATE
from labrig.drivers.instruments.driver import NO_GAPS, Acquisition, Timing
from labrig.drivers.instruments.meter_timing import Evidence, TimingMeter, TimingResult
from labrig.drivers.instruments.methods import Signal, Task
from labrig.errors import BenchError, NoSignalError
from labrig.model.units import to_db

# Two averages of a steady DUT agree this well. They do not if it restarts or sags during either.
_STEADY_DB = 0.2
# Where the user asks for repeats, all of them are kept, so they may spread more.
_STEADY_OVER_REPEATS_DB = 1.0
# A gate that reads this far under the corrected ungated average has taken in a gap.
_GATE_LOW_DB = 0.1
# Nearer than this to the meter's floor, noise lifts an ungated average.
_UNGATED_ABOVE_FLOOR_DB = 6.0
# A signal this far above the trigger level cannot have missed the trigger.
_ABOVE_TRIGGER_DB = 1.0
# This many more pulses are timed to learn whether the bursts or only the gaps vary in length.
_PULSES_COMPARED = 4
# Any window fits a signal without gaps, so it is read as if it had this short period.
_ANY_PERIOD_S = 0.002
# `rehearse` needs a burst length for the gate's commands, and takes this one if the mode declares none.
_REHEARSED_BURST_S = 0.001


class Meter(TimingMeter):
    """A power meter. It chooses which reading to take of a signal, and checks that reading against another."""

    def acquire(self, task: Task) -> Acquisition:
        """Read the signal that is on the air now. Raise BenchError if the reading cannot be trusted."""
        if task.signal.detector == "peak" or not task.is_checked:
            return self._take_readings(task)

        result = self._time_bursts(task)
        if result.evidence is Evidence.NO_EDGE:  # The meter never triggered.
            return self._read_without_an_edge(task)
        if result.timing is None:
            return self._read_as_declared(task, result)
        if result.timing.duty == 1:
            return self._read_without_gaps(task)
        # Remember the bursts, because the mode must have them on its other channels too.
        self._timings[task.signal.mode] = result.timing
        return self._read_timed_bursts(task, result, result.timing)

    # The four ways to read an average, one for each outcome of the timing.

    def _read_timed_bursts(self, task: Task, result: TimingResult, timing: Timing) -> Acquisition:
        """Read bursts that were timed: with [average] where that is enough, or else with [gated]."""
        if self._prefers_ungated(task.signal, result, timing):
            return self._read_ungated(task, timing.duty, result.period_s)._replace(timing=timing)
        if "gated" in self.profile.measurements:
            return self._read_gated_and_check(task, timing)
        if timing.duty:
            return self._read_ungated(task, timing.duty, None)._replace(timing=timing)
        return self._read_as_declared(task, result)

    def _read_without_gaps(self, task: Task) -> Acquisition:
        """Read a signal whose trace showed no gaps, with [average]."""
        acquisition = self._read_ungated(task, 1.0, _ANY_PERIOD_S)
        self._require_no_bursts_expected(task.signal, "it sees no gap in the signal")
        self._timings[task.signal.mode] = NO_GAPS
        return acquisition._replace(timing=NO_GAPS)

    def _read_without_an_edge(self, task: Task) -> Acquisition:
        """Read a signal that triggered no capture, with [average]. It may have no gaps, or be too weak to trigger on.

        Its duty cycle stays the declared or the assumed one, unless [peak] proves that it has no gaps.
        """
        signal = task.signal
        # A weak signal may have bursts that did not reach the trigger level, so it gets the long window that they need.
        may_have_gaps = signal.has_low_duty or signal.leeway_db
        acquisition = self._read_ungated(task, signal.duty, None if may_have_gaps else _ANY_PERIOD_S)
        level_dbm = max(acquisition.levels_dbm)

        if self._is_above_trigger(level_dbm, signal):
            self._require_no_bursts_expected(signal, "it saw no burst to trigger on")
            if signal.duty is None and self._peak_equals(level_dbm, signal):
                return acquisition._replace(timing=NO_GAPS)
            return acquisition

        declares_only_a_burst = signal.burst_s and not signal.duty
        expects_bursts = self._had_bursts(signal) or declares_only_a_burst
        if expects_bursts and not signal.has_low_duty:
            # There is no duty cycle to correct this average with.
            raise NoSignalError(f"it saw no burst to trigger on. {replies.NO_SIGNAL}")
        return acquisition

    def _read_as_declared(self, task: Task, result: TimingResult) -> Acquisition:
        """Read a signal that was not timed, by the mode's test_duty with [average], or its test_burst with [gated].

        If both are declared, both are read, and each checks the other.
        """
        signal = task.signal
        self._require_possible_duty(signal)
        if self._had_bursts(signal) and not signal.has_low_duty:
            raise BenchError("it timed this mode's bursts before, and now cannot. Declare the mode's test_duty.")
        if task.method != "meter-gated":
            return self._take_readings(task)
        if signal.duty is None and result.evidence is Evidence.UNTIMED:  # It saw bursts, but could not time them.
            raise BenchError(
                "it cannot time these bursts, so nothing shows that its gate lies inside them. "
                "Declare the mode's test_duty."
            )

        gated = self._take_readings(task)
        if signal.duty is None or not self._ungated_is_in_range(signal, signal.duty):
            return gated
        ungated = self._read_ungated(task, signal.duty, None)
        # Keep the ungated reading if the gate took in a gap. The other reading goes into `raw`, for the run file.
        if _gate_shortfall_db(gated, ungated, signal.duty) > _GATE_LOW_DB:
            ungated.raw["gated_dbm"] = max(gated.levels_dbm)
            return ungated
        gated.raw["ungated_dbm"] = max(ungated.levels_dbm)
        return gated

    # The readings themselves.

    def _read_ungated(self, task: Task, duty: float | None, period_s: float | None) -> Acquisition:
        """Read with [average], over a window that suits the period. No period gives a long window."""
        signal = task.signal._replace(duty=duty, period_s=period_s)
        return self._take_readings(task._replace(method="meter-average", signal=signal))

    def _read_gated(self, task: Task, timing: Timing) -> Acquisition:
        """Read with [gated], through a gate that fits these bursts."""
        duty = timing.duty
        pattern = self._patterns.get(task.signal.mode)
        if not duty and pattern:
            # The duty cycle only sets the hold-off, during which the meter ignores a new trigger. So the highest
            # duty cycle that this mode's earlier traces allow will do.
            duty = pattern.most_duty
        signal = task.signal._replace(burst_s=timing.burst_s, duty=duty)
        acquisition = self._take_readings(task._replace(method="meter-gated", signal=signal))
        return acquisition._replace(timing=timing)

    def _read_gated_and_check(self, task: Task, timing: Timing) -> Acquisition:
        """Read with [gated], and check that with [average]: one pulse does not show that the next is like it."""
        gated = self._read_gated(task, timing)
        if not timing.duty or not self._ungated_is_in_range(task.signal, timing.duty):
            return gated
        ungated = self._read_ungated(task._replace(repeats=1), timing.duty, None)
        gated.raw["ungated_dbm"] = ungated.levels_dbm[0]
        if _gate_shortfall_db(gated, ungated, timing.duty) <= _STEADY_DB:
            return gated
        if self._only_the_gaps_vary(task.signal, timing):
            # The gate was right. It was the duty cycle of one pulse that was wrong, so that is dropped.
            return gated._replace(timing=Timing(None, timing.burst_s))
        raise BenchError("its gate reads less than its ungated average implies. Key bursts of one length.")

    def _take_readings(self, task: Task) -> Acquisition:
        """Send the `setup` of the table for the task's method, and then its `start` and `read` for each repeat."""
        table = self._table_for(task)
        self._send_setup(table, task.signal)
        if task.signal.detector == "peak" or not task.is_checked:
            levels_dbm = [self._read_in_range_dbm(table, task.signal) for _ in range(task.repeats)]
            return Acquisition(task.method, levels_dbm, {"readings_dbm": levels_dbm})
        # An average is always read at least twice, to show that the DUT held steady.
        levels_dbm = [self._read_in_range_dbm(table, task.signal) for _ in range(max(task.repeats, 2))]
        return steady_acquisition(task, levels_dbm)

    def _table_for(self, task: Task) -> str:
        """Return the name of the profile's table for the task's method: "gated" for "meter-gated", and so on."""
        table = task.method.removeprefix("meter-")
        if table != "peak" or not task.is_checked or "triggered_peak" not in self.profile.measurements:
            return table
        # In free run, the meter's window may miss every burst. So the peak of known bursts is triggered.
        signal = task.signal
        has_gaps = signal.has_low_duty if signal.duty else bool(signal.in_bursts or signal.burst_s)
        return "triggered_peak" if has_gaps and self._can_trigger(signal) else "peak"

    # Decisions and checks. Only `_only_the_gaps_vary` and `_peak_equals` send commands to the meter.

    def _prefers_ungated(self, signal: Signal, result: TimingResult, timing: Timing) -> bool:
        """Return whether to read timed bursts without a gate.

        A dip in power inside a burst can trigger the meter, and the gate then runs on into the gap. So bursts that were
        timed on a trace are gated only if they are regular, far apart, and not in range for an ungated average.
        """
        if result.evidence is not Evidence.TRACE or not timing.duty:
            return False
        has_sparse_regular_bursts = result.period_s and timing.duty <= MOST_DUTY_FOR_A_GATE
        is_gate_safe = "gated" in self.profile.measurements and has_sparse_regular_bursts
        return not is_gate_safe or self._ungated_is_in_range(signal, timing.duty)

    def _ungated_is_in_range(self, signal: Signal, duty: float) -> bool:
        """Return whether the ungated average of these bursts lies where the meter reads well."""
        average_dbm = signal.low_dbm + to_db(duty)
        crossover_dbm = self.profile.crossover_dbm
        # Some sensors choose their low-power path by the average. Bursts above the crossover level then overdrive it.
        if crossover_dbm is not None and average_dbm < crossover_dbm < signal.high_dbm:
            return False
        return average_dbm >= self.profile.min_dbm + _UNGATED_ABOVE_FLOOR_DB

    def _is_above_trigger(self, level_dbm: float, signal: Signal) -> bool:
        return level_dbm >= self._trigger_dbm(signal) + _ABOVE_TRIGGER_DB

    def _require_no_bursts_expected(self, signal: Signal, seen: str) -> None:
        """Raise BenchError if the signal should have had gaps. `seen` says what the meter saw instead."""
        if self._had_bursts(signal):
            raise BenchError(f"{seen}, but this mode had bursts before. Key it in the same way on every channel.")
        if signal.duty and signal.has_low_duty:
            raise BenchError(f"{seen}, but test_duty is {100 * signal.duty:g} %. Correct one of them.")
        self._require_possible_duty(signal)

    def _require_possible_duty(self, signal: Signal) -> None:
        """Raise BenchError if the mode's last traces rule out its declared or assumed duty cycle."""
        pattern = self._patterns.get(signal.mode)
        if pattern:
            pattern.require_possible(signal.duty)

    def _only_the_gaps_vary(self, signal: Signal, first: Timing) -> bool:
        """Time more pulses with [bursts]. If only their periods differ from the first one's, the gate is right."""
        timings = [self._time_a_pulse(signal).timing or Timing(None) for _ in range(_PULSES_COMPARED)]
        same_bursts = all(math.isclose(each.burst_s or 0, first.burst_s or 0, rel_tol=0.05) for each in timings)
        same_duty = all(math.isclose(each.duty or 0, first.duty or 0, rel_tol=0.02) for each in timings)
        return same_bursts and not same_duty

    def _peak_equals(self, average_dbm: float, signal: Signal) -> bool:
        """Read with [peak], and return whether that equals the average. Any gap would have lowered the average."""
        if "peak" not in self.profile.measurements:
            return False
        self._send_setup("peak", signal._replace(period_s=None))
        return abs(self._read_dbm("peak") - average_dbm) <= _STEADY_DB

    # What a sweep asks for before and after a reading.

    def prepare(self, task: Task) -> None:
        """Send the `setup` of the first table that `acquire` will use, while the DUT settles."""
        timing_tables = self._timing_tables(task)
        if timing_tables:
            self._send_timing_setup(timing_tables[0], task.signal)
        else:
            self._send_setup(self._table_for(task), task.signal)

    def rehearse(self, task: Task) -> None:
        """Send the `setup` of every table that `acquire` may use, to find a refusal before the DUT transmits."""
        signal = task.signal._replace(burst_s=task.signal.burst_s or _REHEARSED_BURST_S)
        timing_tables = self._timing_tables(task)
        for table in timing_tables:
            self._send_timing_setup(table, signal)
        if timing_tables and "gated" in self.profile.measurements:
            self._send_setup("gated", signal)
        if signal.detector != "peak":
            self._send_setup("average", signal)
        self._send_setup(self._table_for(task), signal)

    def look_dbm(self, signal: Signal) -> float:
        """Take the quickest reading with [peak] or [average] that would show this signal if it were on the air.

        It shows whether the DUT is transmitting, such as after a stop command. It is never recorded as the DUT's power.

        Raises NoSignalError if the meter shows nothing at all.
        """
        commands = self.profile.measurements[signal.detector]
        values = self._placeholders(signal.detector, signal._replace(period_s=self._known_period_s(signal)))
        # `_in_force` is the table whose `setup` the meter got last, with the values that filled it.
        if self._in_force is not None:
            commands_in_force, values_in_force = self._in_force
            # A window that is long enough already saves sending the settings again.
            if commands_in_force is commands and values_in_force["window_s"] >= values["window_s"]:
                values = dict(values_in_force)
        self._configure(commands, signal.frequency_mhz, values)
        return self._read_dbm(signal.detector)

    def _known_period_s(self, signal: Signal) -> float | None:
        """Return the time after which the signal repeats, or None if that is not known."""
        if signal.period_s:
            return signal.period_s
        result = self._last_results.get(signal.mode)
        if result and result.evidence is Evidence.TRACE:
            return _ANY_PERIOD_S if result.timing == NO_GAPS else result.period_s
        timing = self._expected_timing(signal)
        return _ANY_PERIOD_S if timing == NO_GAPS else timing.period_s


def steady_acquisition(task: Task, levels_dbm: list[float]) -> Acquisition:
    """Return the acquisition of two or more averages of one signal. Raise BenchError if they disagree."""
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


def _gate_shortfall_db(gated: Acquisition, ungated: Acquisition, duty: float) -> float:
    """Return how far the gate reads under the ungated average plus 10 log(1/duty)."""
    return max(ungated.levels_dbm) + to_db(1 / duty) - max(gated.levels_dbm)
