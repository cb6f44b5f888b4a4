"""Sends commands to a piece of equipment in its dialect, and checks that it took each one."""

import re
from collections.abc import Sequence

from labrig.drivers import replies
from labrig.drivers.handshake import ask_identity
from labrig.drivers.link import Link
from labrig.errors import BenchError, LinkError, OutOfStepError, RefusalError, quoted
from labrig.model.profile import Dialect, Fault

# This is long enough for any query that needs no measurement.
_PROBE_TIMEOUT_S = 2.0
# Readings carry 0 to 5 extra *OPC? queries in rotation, so that a stale reply has the wrong number of fields.
_MARKS = 6
_MOST_HARMLESS_ERRORS = 10
_MOST_ERRORS_CLEARED = 30


class Session:
    """A conversation in SCPI. A method that sends raises BenchError if the equipment then reports an error.

    Args:
        link: An open link to the equipment.
        dialect: How it wants to be spoken to.
        identity: Its reply to *IDN?. As the reply to any other query, this shows that the link is out of step.
        dropped: The optional commands that it has refused. The set outlives a connection, and they are not sent again.
    """

    def __init__(self, link: Link, dialect: Dialect, identity: str, dropped: set[str]) -> None:
        self.link = link
        self.dropped = dropped
        self._dialect = dialect
        self._identity = identity
        self._accepted_blocks: set[tuple[str, ...]] = set()

    def exchange(self, commands: Sequence[str], *, marked: bool = False) -> list[str]:
        """Send commands, check the error queue, and return the replies to the queries among them.

        With `marked`, the reply is made to differ in form from the last few, so that none of those can pass for it.
        """
        if self._dialect.compound and self._has_error_queue():
            return self._exchange_joined(commands, marked)
        return self._exchange_one_by_one(commands)

    def send_settings(self, templates: tuple[str, ...], commands: Sequence[str]) -> None:
        """Send a block of settings. `commands` are the `templates` with their values filled in.

        The first time they go one by one, so that a refusal names its command, and an optional one can be dropped.
        """
        pairs = list(zip(templates, commands, strict=True))
        if templates in self._accepted_blocks:
            self.exchange([command for template, command in pairs if template not in self.dropped])
            return
        for template, command in pairs:
            if template in self.dropped:
                continue
            try:
                self._exchange_one_by_one([command])
            except RefusalError:
                if not self._is_optional(template):
                    raise
                self.dropped.add(template)
        self._accepted_blocks.add(templates)

    def ask_optional(self, query: str, refused: set[str] | None = None) -> str | None:
        """Return the reply to a query that the reading can do without, or None if the equipment refuses it.

        A refused query is kept in `refused`, or else among the dropped ones, and is not sent again.
        """
        if refused is None:
            refused = self.dropped
        if query in refused or query in self.dropped:
            return None
        reply = self._probe(query)
        try:
            is_refused = self.next_error() is not None
            if reply is None and not is_refused:
                # One missing reply may be the link's fault.
                is_refused = self._probe(query) is None
        except RefusalError:
            is_refused = True
        if is_refused:
            self.clear_errors()
            refused.add(query)
            return None
        if reply is None:
            reply = self._query(query)
        return self.value(reply)

    def next_error(self) -> Fault | None:
        """Take the next error that is not harmless from the error queue. Return None if there is none."""
        if not self._has_error_queue():
            return None
        for _ in range(_MOST_HARMLESS_ERRORS):
            fault = self._fault_in(self._query(self._dialect.errors))
            if not fault or not self._is_harmless(fault):
                break
        return fault

    def first_error(self) -> Fault | None:
        """Return an error that was waiting from earlier use, and find out whether there is an error queue at all."""
        query = self._dialect.errors
        if not self._has_error_queue() or not self._is_optional(query):
            return self.next_error()
        reply = self._probe(query) or self._probe(query)
        if reply is None:
            self.dropped.add(query)
            return None
        return self._fault_in(reply)

    def clear_errors(self) -> None:
        """Empty the error queue. What is left in it would be blamed on the next command."""
        for _ in range(_MOST_ERRORS_CLEARED):
            if not self.next_error():
                break

    def query_for(self, setting: str) -> str:
        """Return the query that reads a setting back: ":UNIT:POW?" for ":UNIT:POW DBM"."""
        return f"{setting.partition(' ')[0]}?"

    def value(self, answer: str) -> str:
        """Return the value in an answer, without what the dialect puts around it."""
        return answer.strip()

    def _exchange_joined(self, commands: Sequence[str], marked: bool) -> list[str]:
        """Send the commands and the error query as one message."""
        marker_count = next(self.link.marks) % _MARKS if marked else 0
        markers = ["*OPC?"] * marker_count
        query_count = len([command for command in commands if "?" in command])
        field_count = query_count + marker_count
        answers, error = self._query_with_error_entry(
            ";".join((*commands, *markers, self._dialect.errors)), field_count
        )
        fault = Fault.from_text(error) if error else None
        if fault and self._is_harmless(fault):
            fault = self.next_error()
        if fault:
            raise replies.error_for(fault, ";".join(commands))
        if len(answers) != field_count:
            raise self._out_of_step(f"it gave {len(answers)} replies to {field_count} queries.")
        return answers[:query_count]

    def _query_with_error_entry(self, message: str, field_count: int) -> tuple[list[str], str | None]:
        """Send a message that ends with the error query. Return the fields before the queue's entry, and its error."""
        reply = self._query(message)
        split = replies.split_error(reply)
        # Some devices, pyvisa-sim's among them, answer each query on a separate line.
        while not split:
            if reply.count(";") >= field_count:
                raise self._out_of_step(f"its reply {reply[-40:]!r} does not end with the error queue's.")
            reply += f";{self.link.read_line()}"
            split = replies.split_error(reply)
        return split

    def _exchange_one_by_one(self, commands: Sequence[str]) -> list[str]:
        answers = []
        for command in commands:
            answer = self._send(command)
            if answer is not None:
                answers.append(answer)
        fault = self.next_error()
        if fault:
            raise replies.error_for(fault, ";".join(commands))
        return answers

    def _probe(self, query: str) -> str | None:
        """Return the reply to a query, or None if it is not understood. Such a query usually gets no reply at all."""
        try:
            with self.link.within(min(_PROBE_TIMEOUT_S, self.link.timeout_s)):
                return self._query(query)
        except OutOfStepError:
            raise
        except LinkError:
            self.link.open()
            ask_identity(self.link, "*IDN?", lambda reply: reply == self._identity)
            return None
        except RefusalError:
            return None

    def _send(self, command: str) -> str | None:
        """Send one command, and return its reply if it is a query."""
        if self._is_query(command):
            return self._query(command)
        self.link.write(command)
        return None

    def _query(self, message: str) -> str:
        if not self.link.is_quiet():
            raise self._out_of_step("it sent something that was not asked for.")
        reply = self.link.query(message)
        if reply == self._identity and "IDN?" not in message:
            raise self._out_of_step(
                "it answers each query with the reply to the one before. "
                "Reset the adapter between it and this computer."
            )
        return reply

    def _fault_in(self, reply: str) -> Fault | None:
        """Return the fault in the reply to the error query."""
        try:
            error = replies.queued_error(reply)
        except BenchError as cause:
            raise self._out_of_step(str(cause)) from None
        return Fault.from_text(error) if error else None

    def _out_of_step(self, cause: str) -> OutOfStepError:
        return OutOfStepError(f"{self.link.name} is out of step: {cause}")

    def _has_error_queue(self) -> bool:
        query = self._dialect.errors
        return bool(query) and query not in self.dropped

    def _is_query(self, command: str) -> bool:
        return "?" in command

    def _is_optional(self, template: str) -> bool:
        return any(re.search(pattern, template) for pattern in self._dialect.optional)

    def _is_harmless(self, fault: Fault) -> bool:
        return any(re.search(pattern, fault.text) for pattern in self._dialect.harmless)


class AnritsuSession(Session):
    """A conversation with an ML249x. Some of its queries have no "?", replies repeat the command, errors are digits."""

    _has_measured = False

    def query_for(self, setting: str) -> str:
        """Return the query that reads a setting back. It keeps the channel: "CHUNIT? 1" for "CHUNIT 1,DBM"."""
        header, _, arguments = setting.partition(" ")
        channel = arguments.rpartition(",")[0]
        return f"{header}? {channel}".strip()

    def value(self, answer: str) -> str:
        """Return the last field of an answer: "-5.25" for "RCWO 1,-5.25"."""
        return answer.removeprefix("R").replace(" ", ",").rpartition(",")[2]

    def _is_query(self, command: str) -> bool:
        return "?" in command or command.split()[0] in ("CWO", "PMRDO", "GPNMO", "SYERLST")

    def _send(self, command: str) -> str | None:
        if command != "*TRG":
            return super()._send(command)
        self._has_measured = True
        # *TRG queues one or two readings. If they were left unread, they would shift every later reply.
        self.link.write(command)
        self.link.write("*OPC?")
        for _ in range(3):
            if self.value(self.link.read_line()) == "1":
                return None
        raise OutOfStepError(f"{self.link.name} is out of step after *TRG.")

    def _fault_in(self, reply: str) -> Fault | None:
        has_measured = self._has_measured
        self._has_measured = False
        return replies.anritsu_fault(reply, after_a_reading=has_measured)


class RadiPowerSession(Session):
    """A conversation with a RadiPower, which answers every command: with its value, with OK, or with an error."""

    def _query(self, message: str) -> str:
        reply = super()._query(message)
        fault = replies.radipower_fault(reply)
        if fault:
            raise replies.error_for(fault, message)
        return reply

    def _send(self, command: str) -> str | None:
        reply = self._query(command)
        if "?" in command:
            return replies.radipower_value(reply)
        if reply != "OK":
            raise self._out_of_step(f"it answered {quoted(command)} with {quoted(reply)}.")
        return None
