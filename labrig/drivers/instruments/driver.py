"""What meters and analyzers share: set-up, sending only what changed, and checking every reading."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from labrig.drivers import replies
from labrig.drivers.instruments.methods import Signal, Task
from labrig.drivers.instruments.read_back import ReadBack
from labrig.drivers.session import Session
from labrig.errors import BenchError, LinkError
from labrig.model.profile import Measurement, Profile
from labrig.model.template import fill

_ZERO_TIMEOUT_S = 60.0
_TUNED_WITHIN_HZ = 1000


class Timing(NamedTuple):
    """The bursts as an instrument saw them. A signal without gaps has a duty of 1 and no length."""

    duty: float | None
    burst_s: float | None = None

    @property
    def period_s(self) -> float | None:
        return self.burst_s / self.duty if self.burst_s and self.duty else None


class Acquisition(NamedTuple):
    """Levels at the instrument's input, one a repeat, and all that a replay needs to give them again."""

    method: str
    levels_dbm: list[float]
    raw: dict[str, Any]
    timing: Timing | None = None


class Driver(ABC):
    """Works one connection to an instrument. Without `read_back`, its settings are not read back as a whole."""

    def __init__(self, session: Session, profile: Profile, sensor: str = "", read_back: ReadBack | None = None) -> None:
        self.session = session
        self.profile = profile
        self._sensor = sensor
        self._read_back = read_back
        self._link = session.link
        self._clock = session.link.clock
        self._in_force: tuple[Measurement, Mapping[str, float]] | None = None
        self._is_from_an_earlier_point = False
        self._was_used_for_a_later_point = False
        self._tuned_hz: int | None = None
        self._unsent: tuple[str, ...] = ()
        self._sound_state: tuple[Measurement, list[str]] | None = None
        self._timings: dict[Hashable, Timing | None] = {}  # The bursts of each mode.

    @abstractmethod
    def prepare(self, task: Task) -> None:
        """Configure for the signal."""

    @abstractmethod
    def acquire(self, task: Task) -> Acquisition:
        """Take fresh readings, or raise BenchError."""

    @abstractmethod
    def floor_dbm(self, signal: Signal) -> float:
        """What this signal's detector shows with nothing on the air. Raises NoSignalError for nothing at all."""

    @abstractmethod
    def look_dbm(self, signal: Signal) -> float:
        """Take the quickest reading that would show this signal. Raises NoSignalError for nothing at all."""

    @abstractmethod
    def floor_key(self, signal: Signal) -> Hashable:
        """Signals with the same key share a floor."""

    @abstractmethod
    def rehearse(self, task: Task) -> None:
        """Send every setting that this task may need."""

    def set_up(self) -> list[str]:
        """Reset, set the units and switch the corrections off. Returns warnings about the state it is in."""
        profile, session = self.profile, self.session
        session.settings(profile.setup, profile.setup)
        for query in dict.fromkeys(self._optional_checks()):
            session.offer(query)
        for check in profile.refuse:
            if re.search(check.sensor, self._sensor) and re.fullmatch(check.reply, session.offer(check.query) or ""):
                raise BenchError(check.message)
        return [check.message for check in profile.warn if re.fullmatch(check.reply, session.offer(check.query) or "")]

    def _optional_checks(self) -> Iterator[str]:
        yield from self.profile.status
        for measurement in self.profile.measurements.values():
            yield from measurement.confirm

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
        """Tune the instrument now."""
        self._tuned_hz = round(frequency_mhz * 1e6)
        self._unsent = (fill(self.profile.tune, _frequency_values(self._tuned_hz)),)
        self.retune()

    def is_still_tuned(self) -> bool:
        """Say whether the instrument is at the frequency that this connection last gave it."""
        (answer,) = self._exchange((self.profile.read_back["frequency"],))
        return abs(replies.number(self.session.value(answer)) - (self._tuned_hz or 0)) <= _TUNED_WITHIN_HZ

    def zero(self) -> None:
        with self._link.within(max(self._link.timeout_s, _ZERO_TIMEOUT_S)):
            self.session.exchange(self.profile.zero)
            self._wait(0)

    def _configure(self, measurement: Measurement, frequency_mhz: float, values: Mapping[str, float]) -> None:
        """Set a measurement up. Its settings depend on each other, so they go as one block, and only on a change."""
        hertz = round(frequency_mhz * 1e6)
        is_changed = self._in_force != (measurement, values)
        if hertz == self._tuned_hz and not is_changed:
            return
        filled = {**values, **_frequency_values(hertz)}
        if hertz != self._tuned_hz:
            self._unsent = (fill(self.profile.tune, filled),)
            self._tuned_hz = hertz
        if is_changed or any("{frequency_" in command for command in measurement.setup):
            self._send_block(measurement, filled)
            self._in_force = measurement, values

    def _send_block(self, measurement: Measurement, values: Mapping[str, float]) -> None:
        # The new block would cover up a change that someone made to the old one while points were read with it.
        if self._was_used_for_a_later_point:
            self.check_set_up()
        self._in_force = None
        self._unsent = ()
        self._is_from_an_earlier_point = False
        if self._read_back:
            self._read_back.forget_measurement()
        commands = [fill(template, values) for template in measurement.setup]
        self.session.settings((self.profile.tune, *measurement.setup), [fill(self.profile.tune, values), *commands])
        if self._read_back:
            self._read_back.learn_measurement(self.session, self.profile, measurement, commands)

    def retune(self) -> None:
        """Send a new frequency now. Otherwise it rides with the reading, which saves a round trip."""
        if self._unsent:
            self._exchange(())

    def _exchange(self, commands: tuple[str, ...], *, marked: bool = False) -> list[str]:
        commands, self._unsent = (*self._unsent, *commands), ()
        return self.session.exchange(commands, marked=marked)

    def _read(self, measurement: Measurement) -> tuple[str, dict[str, float]]:
        """One fresh result, and the settings read back after it."""
        start = measurement.start
        if self.profile.busy or measurement.wait_s:
            self._measure(measurement)
            start = ()
        return self._fetch(measurement, start)

    def _measure(self, measurement: Measurement, wait_s: float = 0.0) -> None:
        self._exchange(measurement.start)
        self._wait(wait_s + measurement.wait_s)

    def _fetch(self, measurement: Measurement, start: tuple[str, ...] = ()) -> tuple[str, dict[str, float]]:
        """The frequency ties the reply to this point, and the confirmed settings expose a reset in mid-run."""
        profile, session = self.profile, self.session
        checks = [query for query in (*profile.status, *measurement.confirm) if query not in session.dropped]
        queries = (measurement.read, *profile.read_back.values(), *checks)
        result, *answers = self._exchange((*start, *queries), marked=True)[-len(queries) :]
        settings = {
            name: replies.number(session.value(text)) for name, text in zip(profile.read_back, answers, strict=False)
        }
        state = measurement, answers[len(settings) :]
        if state != self._sound_state:  # it is nearly always the same as at the last reading
            for query, answer in zip(checks, state[1], strict=True):
                self._require_sound(query, session.value(answer), measurement.confirm.get(query))
            self._sound_state = state
        if abs(settings["frequency"] - (self._tuned_hz or 0)) > _TUNED_WITHIN_HZ:
            raise BenchError(f"it is tuned to {settings['frequency'] / 1e6:g} MHz, not to this channel.")
        found = re.fullmatch(measurement.reply, result)
        if not found:
            raise BenchError(f"the reply {result[:40]!r} to '{measurement.read}' is not a result.")
        return found[1] or "", settings

    def _require_sound(self, query: str, answer: str, expected: str | None) -> None:
        """A setting to confirm, or else a status register."""
        if expected is None:
            register = int(replies.number(answer))
            if raised := [meaning for bit, meaning in self.profile.status[query].items() if register & bit]:
                raise replies.fault(" and ".join(raised))
        elif not re.fullmatch(expected, answer, re.IGNORECASE):
            raise BenchError(f"'{query}' answers {answer!r}, not {expected}. Was it reset, or changed by hand?")

    def _wait(self, at_least_s: float) -> None:
        self._clock.sleep(at_least_s)
        if busy := self.profile.busy:
            self._wait_until(busy[0], lambda bits: not bits & busy[1])

    def _wait_until(self, query: str, is_done: Callable[[int], object]) -> None:
        if not self._poll(query, is_done, self._link.timeout_s):
            raise LinkError(f"{self._link.name} did not finish measuring within {self._link.timeout_s:g} s.")

    def _poll(self, query: str, is_done: Callable[[int], object], within_s: float) -> bool:
        deadline = self._clock.now() + within_s
        while True:
            is_last = self._clock.now() > deadline
            if is_done(int(replies.number(self._exchange((query,))[0]))):
                return True
            if is_last:
                return False
            self._clock.sleep(0.005)


def _frequency_values(hertz: int) -> dict[str, float]:
    return {"frequency_hz": hertz, "frequency_khz": round(hertz / 1000)}
