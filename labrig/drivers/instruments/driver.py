"""What meters and analyzers share: set-up, sending only what changed, and checking every exchange."""

import re
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from labrig.drivers import replies
from labrig.drivers.instruments.methods import Signal
from labrig.drivers.link import Link
from labrig.errors import BenchError, LinkError
from labrig.model.profile import Measurement, Profile
from labrig.model.template import fill

_ZERO_TIMEOUT_S = 60.0


class Acquisition(NamedTuple):
    """Levels at the instrument's input, one a repeat, and all that a replay needs to give them again."""

    levels_dbm: list[float]
    raw: dict[str, Any]
    measured_duty: float | None = None


class Driver(ABC):
    def __init__(self, link: Link, profile: Profile, timeout_s: float) -> None:
        self.link, self.profile, self.timeout_s = link, profile, timeout_s
        self._in_force: tuple[Measurement, Mapping[str, float]] | None = None
        self._tuned_hz: int | None = None
        self._unsent: tuple[str, ...] = ()
        self._sound_state: tuple[Measurement, list[str]] | None = None

    @abstractmethod
    def prepare(self, signal: Signal, method: str) -> None:
        """Configure for the signal."""

    @abstractmethod
    def acquire(self, signal: Signal, method: str, repeats: int) -> Acquisition:
        """Take fresh readings, or raise BenchError."""

    def set_up(self) -> list[str]:
        """Reset, set the units and switch the corrections off. Returns warnings about the state it is in."""
        for command in self.profile.setup:
            self._send(command)
        states = self._exchange([query for query, _, _ in self.profile.warn])
        return [text for (_, on, text), state in zip(self.profile.warn, states, strict=True) if re.fullmatch(on, state)]

    def next_error(self) -> str | None:
        return self._error(self.link.query(self.profile.errors))

    def zero(self) -> None:
        self.link.timeout_s = max(self.timeout_s, _ZERO_TIMEOUT_S)
        self._exchange(self.profile.zero)
        self._wait(0)
        self.link.timeout_s = self.timeout_s

    def _configure(self, measurement: Measurement, frequency_mhz: float, values: Mapping[str, float]) -> None:
        """A measurement's settings depend on each other, so they go as one block, and only when it changes."""
        hertz = round(frequency_mhz * 1e6)
        changed = self._in_force != (measurement, values)
        if hertz != self._tuned_hz:
            self._unsent, self._tuned_hz = (fill(self.profile.tune, {"frequency_hz": hertz}),), hertz
            changed = changed or any("{frequency_hz}" in command for command in measurement.setup)
        if changed:
            self._in_force = None
            self._exchange([fill(command, {**values, "frequency_hz": hertz}) for command in measurement.setup])
            self._in_force = measurement, values

    def retune(self) -> None:
        """Send a new frequency now. Otherwise it rides with the reading, which saves a round trip."""
        if self._unsent:
            self._exchange(())

    def _read(self, measurement: Measurement, wait_s: float = 0.0) -> tuple[str, dict[str, float]]:
        """One fresh result, and the settings read back after it.

        The frequency ties the reply to this point, and the confirmed settings expose a reset in mid-run.
        """
        profile, start = self.profile, measurement.start
        if profile.busy or wait_s:
            self._exchange(start)
            self._wait(wait_s)
            start = ()
        checks = (*profile.read_back.values(), *profile.status, *measurement.confirm)
        result, *answers = self._exchange((*start, measurement.read, *checks))[-len(checks) - 1 :]
        settings = {
            name: replies.number(self._value(text)) for name, text in zip(profile.read_back, answers, strict=False)
        }
        state = measurement, answers[len(settings) :]
        if state != self._sound_state:  # it is nearly always the same as at the last reading
            self._require_sound(*state)
            self._sound_state = state
        if abs(settings["frequency"] - (self._tuned_hz or 0)) > 1000:
            raise BenchError(f"it is tuned to {settings['frequency'] / 1e6:g} MHz, not to this channel.")
        found = re.fullmatch(measurement.reply, result)
        if not found:
            raise BenchError(f"the reply {result[:40]!r} to '{measurement.read}' is not a result.")
        return found[1] or "", settings

    def _require_sound(self, measurement: Measurement, answers: list[str]) -> None:
        """`answers` are those of the status registers, then of the settings to confirm."""
        status = self.profile.status
        for meanings, answer in zip(status.values(), answers, strict=False):
            register = int(replies.number(self._value(answer)))
            if raised := [meaning for bit, meaning in meanings.items() if register & bit]:
                raise replies.fault(" and ".join(raised))
        for (query, expected), answer in zip(measurement.confirm.items(), answers[len(status) :], strict=True):
            if not re.fullmatch(expected, self._value(answer), re.IGNORECASE):
                raise BenchError(f"'{query}' answers {answer!r}, not {expected}. Was it reset, or changed by hand?")

    def _wait(self, at_least_s: float) -> None:
        time.sleep(at_least_s)
        deadline = time.monotonic() + self.timeout_s
        while (
            self.profile.busy and int(replies.number(self._exchange(self.profile.busy[:1])[0])) & self.profile.busy[1]
        ):
            if time.monotonic() > deadline:
                raise LinkError(f"{self.link.name} did not finish measuring within {self.timeout_s:g} s.")
            time.sleep(0.005)

    def _exchange(self, commands: Sequence[str]) -> list[str]:
        """Send the commands and return their queries' replies, if the instrument then reports no error."""
        commands, self._unsent = (*self._unsent, *commands), ()
        if not self.profile.compound:
            answers = [answer for command in commands if (answer := self._send(command)) is not None]
            error = self.next_error()
        else:
            expected = sum(["?" in command for command in commands])
            reply = self.link.query(";".join((*commands, self.profile.errors)))
            # Some devices, pyvisa-sim's own among them, answer each query on a line of its own.
            while not (split := replies.split_error(reply)):
                if reply.count(";") >= expected:
                    raise BenchError(f"the reply {reply[-40:]!r} does not end with the error queue's.")
                reply += f";{self.link.read_line()}"
            answers, error = split
            if not error and len(answers) != expected:
                raise BenchError(f"it gave {len(answers)} replies to {expected} queries.")
        if error:
            raise replies.fault(f"{error} after '{';'.join(commands)[:80] or 'the set-up'}'")
        return answers

    def _send(self, command: str) -> str | None:
        if self._is_query(command):
            return self.link.query(command)
        self.link.write(command)
        return None

    def _is_query(self, command: str) -> bool:
        return "?" in command

    def _value(self, answer: str) -> str:
        return answer.strip()

    def _error(self, reply: str) -> str | None:
        return replies.queued_error(reply)
