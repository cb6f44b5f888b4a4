"""What meters and analyzers share: the set-up, sending only what has changed, and checking every reading."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from labrig.drivers import replies
from labrig.drivers.instruments.methods import Signal, Task
from labrig.drivers.instruments.read_back import ReadBack
from labrig.drivers.session import Session
from labrig.errors import BenchError, LinkError
from labrig.model.profile import CommandSet, Fault, Profile, StateCheck
from labrig.model.template import fill

_ZERO_TIMEOUT_S = 60.0
_TUNED_WITHIN_HZ = 1000
_POLL_EVERY_S = 0.005


class Timing(NamedTuple):
    """The bursts as an instrument saw them. A signal without gaps has a duty of 1 and no length."""

    duty: float | None
    burst_s: float | None = None

    @property
    def period_s(self) -> float | None:
        """The time from one burst to the next, if both figures are known."""
        return self.burst_s / self.duty if self.burst_s and self.duty else None


NO_GAPS = Timing(duty=1.0)


class Acquisition(NamedTuple):
    """What a driver read for one task, before any correction.

    Attributes:
        method: The method that was used. It may differ from the task's, once the bursts have been timed.
        levels_dbm: The level at the instrument's input, for each repeat.
        raw: All that a replay needs to give those levels again.
        timing: The bursts, if they were measured.
    """

    method: str
    levels_dbm: list[float]
    raw: dict[str, Any]
    timing: Timing | None = None


class Driver(ABC):
    """Works one connection to an instrument, with the commands in its profile.

    Args:
        session: The conversation with the instrument.
        profile: Its commands and limits.
        sensor: The name of the sensor that is plugged into it, if the profile asks for that.
        read_back: What its settings should answer. Without this, they are not read back as a whole.
    """

    def __init__(self, session: Session, profile: Profile, sensor: str = "", read_back: ReadBack | None = None) -> None:
        self.session = session
        self.profile = profile
        self._sensor = sensor
        self._read_back = read_back
        self._link = session.link
        self._clock = session.link.clock
        # The command table whose settings the instrument has now, and the values that they were filled in with.
        self._in_force: tuple[CommandSet, Mapping[str, float]] | None = None
        self._is_from_an_earlier_point = False
        self._was_used_for_a_later_point = False
        self._tuned_hz: int | None = None
        # A new frequency waits here for the next message, which saves a round trip.
        self._unsent: tuple[str, ...] = ()
        self._last_good_state: tuple[CommandSet, list[str]] | None = None
        # The bursts of each mode that has been read.
        self._timings: dict[Hashable, Timing | None] = {}

    @abstractmethod
    def prepare(self, task: Task) -> None:
        """Send the first settings that the task needs, while the DUT settles."""

    @abstractmethod
    def acquire(self, task: Task) -> Acquisition:
        """Take fresh readings, or raise BenchError."""

    @abstractmethod
    def floor_dbm(self, signal: Signal) -> float:
        """Return what this signal's detector shows with nothing on the air. Raise NoSignalError for nothing at all."""

    @abstractmethod
    def look_dbm(self, signal: Signal) -> float:
        """Take the quickest reading that would show this signal. Raise NoSignalError for nothing at all."""

    @abstractmethod
    def floor_key(self, signal: Signal) -> Hashable:
        """Return a key that is the same for the signals that share a floor."""

    @abstractmethod
    def rehearse(self, task: Task) -> None:
        """Send every setting that this task may need."""

    def set_up(self) -> list[str]:
        """Send [commands] setup, which resets, sets the units and switches the corrections off.

        Returns:
            The message of each [[warn]] state that the instrument is in.

        Raises:
            BenchError: It refuses a command, or is in a [[refuse]] state.
        """
        self.session.send_settings(self.profile.setup, self.profile.setup)
        self._drop_unknown_checks()
        for check in self.profile.refuse:
            if re.search(check.sensor, self._sensor) and self._is_in_state(check):
                raise BenchError(check.message)
        return [check.message for check in self.profile.warn if self._is_in_state(check)]

    def _drop_unknown_checks(self) -> None:
        """Try each [status] and [confirm] query once, so that the readings leave out any that it does not know."""
        queries = list(self.profile.status)
        for commands in self.profile.measurements.values():
            queries += commands.confirm
        for query in dict.fromkeys(queries):
            self.session.ask_optional(query)

    def _is_in_state(self, check: StateCheck) -> bool:
        reply = self.session.ask_optional(check.query) or ""
        return bool(re.fullmatch(check.reply, reply))

    def begin_point(self) -> None:
        """Note that any settings in force were sent for an earlier point."""
        self._is_from_an_earlier_point = self._in_force is not None

    def end_point(self) -> None:
        """Note that a point was read with the settings in force."""
        if self._is_from_an_earlier_point:
            self._was_used_for_a_later_point = True

    def check_set_up(self) -> None:
        """Read back all that was set, and raise SetUpChangedError if any of it has changed."""
        if self._read_back:
            self._read_back.check(self.session)
        self._was_used_for_a_later_point = False

    def set_frequency(self, frequency_mhz: float) -> None:
        """Send [commands] tune now."""
        self._queue_tuning(round(frequency_mhz * 1e6))
        self.retune()

    def retune(self) -> None:
        """Send a new frequency that is still waiting for the next message."""
        if self._unsent:
            self._exchange(())

    def is_still_tuned(self) -> bool:
        """Return whether the instrument is at the frequency that this connection last gave it."""
        (answer,) = self._exchange((self.profile.read_back["frequency"],))
        return self._is_tuned_to(replies.number(self.session.value(answer)))

    def zero(self) -> None:
        """Send [commands] zero, and wait until the zeroing has ended."""
        with self._link.within(max(self._link.timeout_s, _ZERO_TIMEOUT_S)):
            self.session.exchange(self.profile.zero)
            self._wait(0)

    def _queue_tuning(self, frequency_hz: int, values: Mapping[str, float] | None = None) -> None:
        self._unsent = (fill(self.profile.tune, {**(values or {}), **_frequency_values(frequency_hz)}),)
        self._tuned_hz = frequency_hz

    def _is_tuned_to(self, frequency_hz: float) -> bool:
        return abs(frequency_hz - (self._tuned_hz or 0)) <= _TUNED_WITHIN_HZ

    def _configure(self, commands: CommandSet, frequency_mhz: float, values: Mapping[str, float]) -> None:
        """Tune, and send a table's `setup` if anything in it has changed.

        Its settings depend on each other, so they always go as one block.
        """
        frequency_hz = round(frequency_mhz * 1e6)
        is_changed = self._in_force != (commands, values)
        if frequency_hz != self._tuned_hz:
            self._queue_tuning(frequency_hz, values)
            is_changed = is_changed or any("{frequency_" in template for template in commands.setup)
        if is_changed:
            self._send_block(commands, {**values, **_frequency_values(frequency_hz)})
            self._in_force = (commands, values)

    def _send_block(self, commands: CommandSet, values: Mapping[str, float]) -> None:
        # The new block would cover up a change that someone made to the old one while points were read with it.
        if self._was_used_for_a_later_point:
            self.check_set_up()
        self._in_force = None
        self._unsent = ()
        self._is_from_an_earlier_point = False
        if self._read_back:
            self._read_back.forget_measurement()
        tune = fill(self.profile.tune, values)
        setup = [fill(template, values) for template in commands.setup]
        self.session.send_settings((self.profile.tune, *commands.setup), [tune, *setup])
        if self._read_back:
            self._read_back.learn_measurement(self.session, self.profile, commands, setup)

    def _exchange(self, commands: tuple[str, ...], *, marked: bool = False) -> list[str]:
        """Send commands, after any frequency that is waiting. Return the replies to the queries among them."""
        message = (*self._unsent, *commands)
        self._unsent = ()
        return self.session.exchange(message, marked=marked)

    def _start_and_fetch(self, commands: CommandSet) -> str:
        """Send a table's `start` and `read`, in one message if there is no wait between them. Return the result."""
        if self.profile.busy or commands.wait_s:
            self._start_and_wait(commands)
            result, _ = self._fetch(commands)
        else:
            result, _ = self._fetch(commands, commands.start)
        return result

    def _start_and_wait(self, commands: CommandSet, wait_s: float = 0.0) -> None:
        """Send a table's `start`, and wait until the measurement has ended."""
        self._exchange(commands.start)
        self._wait(wait_s + commands.wait_s)

    def _fetch(self, commands: CommandSet, start: tuple[str, ...] = ()) -> tuple[str, dict[str, float]]:
        """Send a table's `read`, with the [read_back], [status] and [confirm] queries.

        The frequency ties the reply to this point, and the confirmed settings show up a reset in mid-run.

        Returns:
            The result, and the value of each [read_back] setting.
        """
        read_back = self.profile.read_back
        checks = [query for query in (*self.profile.status, *commands.confirm) if query not in self.session.dropped]
        queries = (commands.read, *read_back.values(), *checks)
        # Any replies to `start` come first, and are not needed.
        reply, *answers = self._exchange((*start, *queries), marked=True)[-len(queries) :]
        settings = {}
        for name, answer in zip(read_back, answers, strict=False):
            settings[name] = replies.number(self.session.value(answer))
        self._require_good_state(commands, checks, answers[len(settings) :])
        if not self._is_tuned_to(settings["frequency"]):
            raise BenchError(f"it is tuned to {settings['frequency'] / 1e6:g} MHz, not to this channel.")
        result = re.fullmatch(commands.reply, reply)
        if not result:
            raise BenchError(f"the reply {reply[:40]!r} to '{commands.read}' is not a result.")
        return result[1] or "", settings

    def _require_good_state(self, commands: CommandSet, queries: Sequence[str], answers: list[str]) -> None:
        """Check the answers to the [status] and [confirm] queries."""
        # They are nearly always the same as at the last reading.
        if (commands, answers) == self._last_good_state:
            return
        for query, answer in zip(queries, answers, strict=True):
            value = self.session.value(answer)
            expected = commands.confirm.get(query)
            if expected is None:
                self._require_no_status_bit(query, int(replies.number(value)))
            elif not re.fullmatch(expected, value, re.IGNORECASE):
                raise BenchError(f"'{query}' answers {value!r}, not {expected}. Was it reset, or changed by hand?")
        self._last_good_state = (commands, answers)

    def _require_no_status_bit(self, query: str, register: int) -> None:
        faults = [fault for bit, fault in self.profile.status[query].items() if register & bit]
        if faults:
            raise replies.error_for(Fault.combined(faults, " and "))

    def _wait(self, at_least_s: float) -> None:
        """Wait this long, and then until [commands] busy, if there is one, says that the instrument is idle."""
        self._clock.sleep(at_least_s)
        if self.profile.busy:
            query, busy_bit = self.profile.busy
            self._wait_until(query, lambda register: not register & busy_bit)

    def _wait_until(self, query: str, is_done: Callable[[int], bool]) -> None:
        if not self._poll(query, is_done, self._link.timeout_s):
            raise LinkError(f"{self._link.name} did not finish measuring within {self._link.timeout_s:g} s.")

    def _poll(self, query: str, is_done: Callable[[int], bool], within_s: float) -> bool:
        """Ask for a register until `is_done` accepts it. Return False if the time runs out first."""
        deadline = self._clock.now() + within_s
        while True:
            is_last_try = self._clock.now() > deadline
            register = int(replies.number(self._exchange((query,))[0]))
            if is_done(register):
                return True
            if is_last_try:
                return False
            self._clock.sleep(_POLL_EVERY_S)


def _frequency_values(frequency_hz: int) -> dict[str, float]:
    return {"frequency_hz": frequency_hz, "frequency_khz": round(frequency_hz / 1000)}
