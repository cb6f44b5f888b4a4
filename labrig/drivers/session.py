"""Conversation with a piece of equipment: who it is, and whether it took each command."""

import re
from collections.abc import Callable, Sequence

from labrig.drivers import replies
from labrig.drivers.link import Link
from labrig.errors import BenchError, LinkError, OutOfStepError, RefusalError, quoted
from labrig.model.profile import Dialect

# Long enough for a reply that is already on its way, and for any query that needs no measurement.
_STRAGGLE_S, _PROBE_S = 0.25, 2.0
# A reading's reply has another number of fields than the five before it, so none of those can pass for it.
_MARKS = 6


def ask_identity(link: Link, query: str, is_expected: Callable[[str], bool]) -> str:
    """Old replies and greetings may come first. An unexpected identity counts only if it is given twice."""
    previous = None
    for attempt in range(4):
        reply = link.query(query)
        if attempt or not is_expected(reply):
            heard = [reply, *link.stragglers(min(_STRAGGLE_S, link.timeout_s))]
            reply = next(filter(is_expected, heard), heard[-1])
        if is_expected(reply) or reply == previous:
            return reply
        previous = reply
    raise OutOfStepError(
        f"{link.name} answers {query} differently each time, last with {quoted(reply)}. Check the address and port."
    )


class Session:
    """SCPI. `dropped` outlives a connection: what the equipment once refused is not sent again."""

    def __init__(self, link: Link, dialect: Dialect, identity: str, dropped: set[str]) -> None:
        self.link, self.dropped = link, dropped
        self._dialect, self._identity = dialect, identity
        self._taken: set[object] = set()

    def next_error(self) -> str | None:
        errors = self._dialect.errors
        if not errors or errors in self.dropped:
            return None
        for _ in range(10):
            error = self._error(self._query(errors))
            if not error or not self._is_harmless(error):
                break
        return error

    def clear_errors(self) -> None:
        """What is left in the queue would be blamed on the next command."""
        for _ in range(30):
            if not self.next_error():
                break

    def first_error(self) -> str | None:
        """What was waiting from earlier use. Some instruments have no error queue at all."""
        errors = self._dialect.errors
        if errors and self._is_optional(errors) and errors not in self.dropped:
            reply = self._probe(errors) or self._probe(errors)
            if reply is None:
                self.dropped.add(errors)
            return reply and self._error(reply)
        return self.next_error()

    def offer(self, query: str, refused: set[str] | None = None) -> str | None:
        """Return the reply to a query that the reading can do without, or None if the equipment refuses it.

        A refused query is kept in `refused`, or else among the dropped ones, and is not sent again.
        """
        refused = self.dropped if refused is None else refused
        if query in refused or query in self.dropped:
            return None
        reply = self._probe(query)
        try:
            is_refused = bool(self.next_error()) or (reply is None and self._probe(query) is None)
        except RefusalError:
            is_refused = True
        if is_refused:
            self.clear_errors()
            refused.add(query)
            return None
        return self.value(self._query(query) if reply is None else reply)

    def query_for(self, setting: str) -> str:
        """Return the query that reads a setting back: ":UNIT:POW?" for ":UNIT:POW DBM"."""
        return f"{setting.partition(' ')[0]}?"

    def _probe(self, query: str) -> str | None:
        """A query that is not understood usually gets no reply at all."""
        try:
            with self.link.within(min(_PROBE_S, self.link.timeout_s)):
                return self._query(query)
        except OutOfStepError:
            raise
        except LinkError:
            self.link.open()
            ask_identity(self.link, "*IDN?", self._identity.__eq__)
            return None
        except RefusalError:
            return None

    def settings(self, templates: Sequence[str], commands: Sequence[str]) -> None:
        """The first time, one command after another, so that a refusal names its command. Then joined."""
        if templates in self._taken:
            self.exchange([c for template, c in zip(templates, commands, strict=True) if template not in self.dropped])
            return
        for template, command in zip(templates, commands, strict=True):
            try:
                if template not in self.dropped:
                    self._one_by_one([command])
            except RefusalError:
                if not self._is_optional(template):
                    raise
                self.dropped.add(template)
        self._taken.add(templates)

    def exchange(self, commands: Sequence[str], *, marked: bool = False) -> list[str]:
        """Send the commands and return their queries' replies, if the equipment then reports no error."""
        errors = self._dialect.errors
        if not self._dialect.compound or not errors or errors in self.dropped:
            return self._one_by_one(commands)
        markers = ("*OPC?",) * (next(self.link.marks) % _MARKS) if marked else ()
        expected = sum(["?" in command for command in commands])
        reply = self._query(";".join((*commands, *markers, errors)))
        # Some devices, pyvisa-sim's own among them, answer each query on a line of its own.
        while not (split := replies.split_error(reply)):
            if reply.count(";") >= expected + len(markers):
                raise OutOfStepError(
                    f"{self.link.name} is out of step: its reply {reply[-40:]!r} does not end with the error queue's."
                )
            reply += f";{self.link.read_line()}"
        answers, error = split
        if error := self.next_error() if error and self._is_harmless(error) else error:
            raise replies.fault(error, ";".join(commands))
        if len(answers) != expected + len(markers):
            raise OutOfStepError(
                f"{self.link.name} is out of step: it gave {len(answers)} replies to {expected + len(markers)} queries."
            )
        return answers[:expected]

    def _one_by_one(self, commands: Sequence[str]) -> list[str]:
        answers = [answer for command in commands if (answer := self._send(command)) is not None]
        if error := self.next_error():
            raise replies.fault(error, ";".join(commands))
        return answers

    def _query(self, message: str) -> str:
        if not self.link.is_quiet():
            raise OutOfStepError(f"{self.link.name} is out of step: it sent something that was not asked for.")
        reply = self.link.query(message)
        if reply == self._identity and "IDN?" not in message:
            raise OutOfStepError(
                f"{self.link.name} is out of step: it answers each query with the reply to the one before. "
                "Reset the adapter between it and this computer."
            )
        return reply

    def _send(self, command: str) -> str | None:
        if self._is_query(command):
            return self._query(command)
        self.link.write(command)
        return None

    def _is_query(self, command: str) -> bool:
        return "?" in command

    def _is_optional(self, template: str) -> bool:
        return any(re.search(pattern, template) for pattern in self._dialect.optional)

    def _is_harmless(self, error: str) -> bool:
        return any(re.search(pattern, error) for pattern in self._dialect.harmless)

    def _error(self, reply: str) -> str | None:
        try:
            return replies.queued_error(reply)
        except BenchError as error:
            raise OutOfStepError(f"{self.link.name} is out of step: {error}") from None

    def value(self, answer: str) -> str:
        """An answer without the dialect's own trimmings."""
        return answer.strip()


class AnritsuSession(Session):
    """The ML249x is not SCPI: some queries have no "?", replies repeat the command, and errors are digits."""

    _has_measured = False

    def _is_query(self, command: str) -> bool:
        return "?" in command or command.split()[0] in ("CWO", "PMRDO", "GPNMO", "SYERLST")

    def _send(self, command: str) -> str | None:
        if command != "*TRG":
            return super()._send(command)
        self._has_measured = True
        # *TRG queues one or two readings. Left unread they would shift every later reply.
        self.link.write(command)
        self.link.write("*OPC?")
        if not any(self.value(self.link.read_line()) == "1" for _ in range(3)):
            raise OutOfStepError(f"{self.link.name} is out of step after *TRG.")
        return None

    def query_for(self, setting: str) -> str:
        """Return the query that reads a setting back. It keeps the channel: "CHUNIT? 1" for "CHUNIT 1,DBM"."""
        header, _, arguments = setting.partition(" ")
        return f"{header}? {arguments.rpartition(',')[0]}".strip()

    def value(self, answer: str) -> str:
        return answer.removeprefix("R").replace(" ", ",").rpartition(",")[2]

    def _error(self, reply: str) -> str | None:
        has_measured, self._has_measured = self._has_measured, False
        return replies.anritsu_error(reply, after_a_reading=has_measured)


class RadiPowerSession(Session):
    """Every command is answered: by its value, by OK, or by an error in their place."""

    def _query(self, message: str) -> str:
        reply = super()._query(message)
        if error := replies.radipower_error(reply):
            raise replies.fault(error, message)
        return reply

    def _send(self, command: str) -> str | None:
        reply = self._query(command)
        if "?" in command:
            return replies.radipower_value(reply)
        if reply != "OK":
            raise OutOfStepError(
                f"{self.link.name} is out of step: it answered {quoted(command)} with {quoted(reply)}."
            )
        return None
