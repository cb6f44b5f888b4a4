"""Power meters and sensors: peak, average and gated average, with the bursts timed where the meter can see them."""

import math
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from labrig.drivers import replies
from labrig.drivers.instruments.driver import Acquisition, Driver, Timing
from labrig.drivers.instruments.methods import CONTINUOUS_DUTY, HEADROOM_DB, Signal, Task
from labrig.errors import BenchError, LinkError, NoSignalError, OutOfStepError, OverloadError, RefusalError
from labrig.model.units import to_db, to_mw

TIMING = "timing the bursts"
_TRIGGER_BELOW_DB = 10
# Two averages of a steady DUT agree this well. One that restarts or sags in either does not.
_STEADY_DB, _STEADY_OVER_REPEATS_DB = 0.2, 1.0
# A signal without an edge for this long has no gaps. Once that is known, its other channels get a glance.
_LONGEST_PERIOD_S, _GLANCE_S = 0.12, 0.02
_WINDOW_S, _SHORT_WINDOW_S, _AVERAGES = 0.1, 0.01, 4
_CAPTURES_S = (0.005, 0.04, 0.25)
_SHORTEST_BURST_S = 20e-6  # anything shorter is the modulation's own envelope


class Meter(Driver):
    def set_up(self) -> list[str]:
        warnings = super().set_up()
        if "bursts" in self.profile.measurements and TIMING not in self.session.dropped:
            # Timing must be able to give up on a trigger, so it polls. Prove first that polling works.
            self._link.write("*OPC")
            if not int(replies.number(self.session.offer("*ESR?") or "0")) & 1:
                self.session.dropped.add(TIMING)
        return warnings

    def floor_key(self, signal: Signal) -> Hashable:
        return signal.detector

    def floor_dbm(self, signal: Signal) -> float:
        self._set(signal.detector, signal._replace(period_s=None))  # the longest window has the highest noise peaks
        return replies.power_dbm(self._read(self.profile.measurements[signal.detector])[0], self.profile.reading_unit)

    def look_dbm(self, signal: Signal) -> float:
        """Take the quickest untriggered reading that would show this signal if it were on the air.

        Raises NoSignalError if the meter shows nothing at all.
        """
        measurement = self.profile.measurements[signal.detector]
        period_s = self._known_period_s(signal)
        values = self._values(signal.detector, signal._replace(period_s=period_s))
        if self._in_force is not None:
            measurement_in_force, values_in_force = self._in_force
            if measurement_in_force is measurement and values_in_force["window_s"] >= values["window_s"]:
                values = dict(values_in_force)
        self._configure(measurement, signal.frequency_mhz, values)
        reply, _ = self._read(measurement)
        return replies.power_dbm(reply, self.profile.reading_unit)

    def _known_period_s(self, signal: Signal) -> float | None:
        """Return the time after which the signal repeats, or None. Any time will do for a signal without gaps."""
        if signal.period_s:
            return signal.period_s
        timing = self._timings.get(signal.mode) or Timing(signal.duty, signal.burst_s)
        if timing.duty == 1 and not timing.burst_s:
            return _SHORT_WINDOW_S
        return timing.period_s

    def rehearse(self, task: Task) -> None:
        signal = task.signal._replace(burst_s=task.signal.burst_s or 0.001)
        if self._times(task):
            self._time(signal)
            self._set("gated", signal)
        self._set(self._name(task), signal)

    def prepare(self, task: Task) -> None:
        if self._times(task):
            with suppress(RefusalError):  # the timing itself will meet it again, and be dropped
                self._set("bursts", task.signal, capture_s=self._captures_s(task.signal)[0])
        else:
            self._set(self._name(task), task.signal)

    def acquire(self, task: Task) -> Acquisition:
        timing = self._time(task.signal) if self._times(task) else None
        if timing and timing.burst_s:
            task = task._replace(method="meter-gated", signal=task.signal._replace(burst_s=timing.burst_s))
        elif timing:
            task = task._replace(method="meter-average", signal=task.signal._replace(period_s=self._unbroken_s(task)))
        self._set(self._name(task), task.signal)
        levels = [self._level_dbm(task) for _ in range(task.repeats)]
        raw: dict[str, Any] = {"readings_dbm": levels}
        if task.is_checked and task.signal.detector != "peak":
            taken = [*levels, self._level_dbm(task)] if task.repeats == 1 else levels
            self._require_steady(taken, task)
            if task.repeats == 1:  # what can go wrong in one of the two only lowers it
                raw["check_dbm"], levels[0] = sorted(taken)
        if timing and not timing.burst_s:
            timing = self._if_unbroken(task.signal, levels[0])
        return Acquisition(task.method, levels, raw, timing)

    def _unbroken_s(self, task: Task) -> float | None:
        """Any window fits a signal without gaps. A search's weak one may only have missed the trigger."""
        return None if task.signal.leeway_db else _SHORT_WINDOW_S

    def _name(self, task: Task) -> str:
        """A gate in free run is not assured, so a peak of known bursts is triggered."""
        signal, name = task.signal, task.method.removeprefix("meter-")
        has_gaps = signal.duty < CONTINUOUS_DUTY if signal.duty else signal.in_bursts or signal.burst_s
        triggers = name == "peak" and has_gaps and "triggered_peak" in self.profile.measurements and task.is_checked
        return "triggered_peak" if triggers and self._can_trigger(signal) else name

    def _can_trigger(self, signal: Signal) -> bool:
        return signal.low_dbm - HEADROOM_DB >= self.profile.trigger_floor_dbm

    def _trigger_dbm(self, signal: Signal) -> float:
        return max(round(signal.low_dbm - _TRIGGER_BELOW_DB), self.profile.trigger_floor_dbm)

    def _set(self, name: str, signal: Signal, **more: float) -> None:
        self._configure(self.profile.measurements[name], signal.frequency_mhz, self._values(name, signal) | more)

    def _values(self, name: str, signal: Signal) -> dict[str, float]:
        values: dict[str, float] = {}
        # Each average is read twice. With the period known a few whole ones do, and nothing scatters.
        period_s = signal.period_s
        values["window_s"] = round(period_s * math.ceil(_SHORT_WINDOW_S / period_s), 9) if period_s else _WINDOW_S
        values["averages"] = 1 if period_s and name != "gated" else _AVERAGES
        if name not in ("peak", "average"):
            values |= {"trigger_dbm": self._trigger_dbm(signal), "trigger_w": to_mw(self._trigger_dbm(signal)) / 1000}
        if name == "gated" and (burst_s := signal.burst_s):  # the gate keeps clear of the amplifier's ramps
            values |= {"gate_start_s": 0.1 * burst_s, "gate_length_s": 0.8 * burst_s, "gate_stop_s": 0.9 * burst_s}
        return values

    def _level_dbm(self, task: Task) -> float:
        profile, signal, name = self.profile, task.signal, self._name(task)
        try:
            level = replies.power_dbm(self._read(profile.measurements[name])[0], profile.reading_unit)
        except LinkError as error:
            if name in ("peak", "average") or isinstance(error, OutOfStepError):
                raise
            raise LinkError(f"{error} It may have seen no burst to trigger on. {replies.NO_SIGNAL}") from None
        return self._in_range(level, signal, level - to_db(signal.duty or 1) if name == "average" else level)

    def _in_range(self, level_dbm: float, signal: Signal, burst_dbm: float) -> float:
        profile, floor_dbm = self.profile, signal.floor_dbm(self.profile)
        if level_dbm < floor_dbm:
            raise NoSignalError(f"it reads {level_dbm:.1f} dBm, below its {floor_dbm:g} dBm floor. {replies.NO_SIGNAL}")
        if burst_dbm > profile.max_dbm:
            raise OverloadError(f"overload: {burst_dbm:.1f} dBm at a {profile.max_dbm:g} dBm input. Add attenuation.")
        if profile.crossover_dbm is not None and level_dbm < profile.crossover_dbm < burst_dbm:
            raise BenchError(
                f"its bursts lie above {profile.crossover_dbm:g} dBm and their average below. Add attenuation."
            )
        return level_dbm

    def _require_steady(self, levels_dbm: list[float], task: Task) -> None:
        if max(levels_dbm) - min(levels_dbm) > (_STEADY_DB if task.repeats == 1 else _STEADY_OVER_REPEATS_DB):
            raise BenchError(
                f"its readings of one signal ran from {min(levels_dbm):.2f} to {max(levels_dbm):.2f} dBm. "
                "Did the DUT restart or sag? If it only needs to warm up, give it a longer settle."
            )

    def _times(self, task: Task) -> bool:
        """An LE packet's timing is fixed by the protocol. A mode that could not be timed is not tried again."""
        signal = task.signal
        return (
            task.is_checked
            and signal.detector != "peak"
            and task.duty_source != "packet"
            and "bursts" in self.profile.measurements
            and TIMING not in self.session.dropped
            and self._can_trigger(signal)
            and self._timings.get(signal.mode, True) is not None
        )

    def _captures_s(self, signal: Signal) -> tuple[float, ...]:
        """The period that is expected needs only to be confirmed."""
        period_s = (self._timings.get(signal.mode) or Timing(signal.duty, signal.burst_s)).period_s
        return (float(f"{2.5 * period_s:.2g}"), *_CAPTURES_S) if period_s else _CAPTURES_S

    def _time(self, signal: Signal) -> Timing | None:
        """None leaves it to the declaration."""
        known, timing = self._timings.get(signal.mode), None
        try:
            for capture_s in self._captures_s(signal):
                patience_s = _GLANCE_S if known and not known.burst_s else _LONGEST_PERIOD_S
                if not self._captured(signal, capture_s, patience_s):
                    timing = Timing(1.0)
                    break
                with suppress(NoSignalError):  # a whole period did not fit
                    timing = self._bursts_seen()
                    break
        except RefusalError:
            self.session.dropped.add(TIMING)
        self._timings[signal.mode] = timing
        return timing

    def _captured(self, signal: Signal, capture_s: float, patience_s: float) -> bool:
        self._set("bursts", signal, capture_s=capture_s)
        self._exchange(("*ESR?", *self.profile.measurements["bursts"].start, "*OPC"))
        if self._poll("*ESR?", lambda bits: bits & 1, capture_s + patience_s):
            return True
        self._exchange(self.profile.abort)
        return False

    def _bursts_seen(self) -> Timing | None:
        measurement = self.profile.measurements["bursts"]
        answers = [self.session.offer(query) for query in (measurement.read, measurement.period) if query]
        if None in answers:
            raise RefusalError
        burst_s, *period_s = [replies.number(answer or "") for answer in answers]
        if burst_s < _SHORTEST_BURST_S or (period_s and period_s[0] < burst_s):
            return None
        return Timing(burst_s / period_s[0] if period_s else None, float(f"{burst_s:.3g}"))

    def _if_unbroken(self, signal: Signal, level_dbm: float) -> Timing | None:
        """No edge was seen. That shows a signal without gaps only if the signal stood above the trigger."""
        if level_dbm < self._trigger_dbm(signal) + 1:
            self._timings.pop(signal.mode)
            if signal.burst_s and not signal.duty:  # nothing could correct this average
                raise NoSignalError(f"it saw no burst to trigger on. {replies.NO_SIGNAL}")
            return None
        if not math.isclose(signal.duty or 1, 1, rel_tol=1 - CONTINUOUS_DUTY):
            raise BenchError(
                f"it sees no gap in the signal, but test_duty is {100 * (signal.duty or 1):g} %. Correct one of them."
            )
        return Timing(1.0)
