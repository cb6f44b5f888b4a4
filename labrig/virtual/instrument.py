"""A simulated instrument's side of the conversation: it parses messages, acquires, and replies."""

import re
import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from pyvisa_sim.component import NoResponse

from labrig.drivers.clock import Clock
from labrig.virtual import timing
from labrig.virtual.settings import Settings

_LINE_END = re.compile(rb"\r\n?|\n")
_SUFFIX_ONE = re.compile(rb"(?<=[A-Z])1(?=[:?]|$)")


class _Setting(NamedTuple):
    """The property that a command sets, and its new value."""

    name: str
    value: str


def _normalised_header(command: bytes) -> bytes:
    """Return a command's header without what SCPI ignores: case, a leading colon, and the suffix 1."""
    header = command.partition(b" ")[0]
    return _SUFFIX_ONE.sub(b"", header.upper().lstrip(b":"))


class VirtualInstrument(Settings):
    """A pyvisa-sim device that also does what its YAML cannot express: a reset, joined replies, and acquisitions.

    Attributes:
        measure: Is called at each acquisition, to store its results. It returns False if no trigger ever comes.
        clock: If there is one, it is charged with the time that each command would take.
        is_only_started: Whether INIT started the last acquisition, and no reading was asked for.
        stall_s: The next acquisition takes this much longer, as it does during an automatic zero.
        block: The last trace in binary, or nothing if it is text.
    """

    def __init__(self, family: str, measure: Callable[["VirtualInstrument"], bool]) -> None:
        super().__init__(family)
        self.measure = measure
        self.clock: Clock | None = None
        self.is_only_started = False
        self.stall_s = 0.0
        self.block = b""

        physics = self.physics
        self._acquire_commands = {command.encode() for command in physics["acquire"]}
        self._reset_command = physics.get("reset", "*RST").encode()
        self._acknowledgement = physics["acknowledge"].encode() if "acknowledge" in physics else NoResponse
        self._boolean_answers = {word.encode(): digit.encode() for word, digit in physics.get("booleans", {}).items()}
        self._setter_prefixes = {
            name: described["setter"]["q"].removesuffix("{}").encode()
            for name, described in self._described_properties.items()
            if "setter" in described
        }
        known_commands = [*self._dialogues, *self._getters, *self._error_queues, *self._setter_prefixes.values()]
        self._header_spellings = {_normalised_header(known): known.partition(b" ")[0] for known in known_commands}
        self._parse_cached = lru_cache(maxsize=1024)(self._parse)

        self._unread = b""
        self._awaits_trigger = False
        self._is_opc_asked = False
        self._done_at_s = 0.0

    def store_results(self, overloaded: bool = False, **results: object) -> None:
        """Put an acquisition's results into the properties that queries return, in this family's formats."""
        decimal_mark = self.physics.get("decimal", ".")
        for name, template in self.physics["answers"].items():
            self[name] = template.format(**results).replace(".", decimal_mark)
        for name, bits in self.physics.get("overload", {}).items():
            self[name] = bits if overloaded else "0"
        if overloaded and "overload_error" in self.physics:
            for queue in self._error_queues.values():
                queue._queue.append(self.physics["overload_error"].encode())

    def store_block(self, levels: Sequence[float], byte_order: str) -> None:
        """Store a trace as an IEEE 488.2 block of 32-bit floats. `byte_order` is "big" or "little"."""
        order_mark = ">" if byte_order == "big" else "<"
        data = struct.pack(f"{order_mark}{len(levels)}f", *levels)
        length = str(len(data))
        self.block = f"#{len(length)}{length}".encode() + data

    def spend(self, seconds: float) -> None:
        """Charge an acquisition's time. One that INIT started runs on while other commands are answered."""
        assert self.clock
        seconds += self.stall_s
        self.stall_s = 0.0
        if self.is_only_started and b"*ESR?" in self._dialogues:
            self._done_at_s = self.clock.now() + seconds
        else:
            self.clock.sleep(seconds)

    def reset(self) -> None:
        """Return to the default settings, and stop waiting for a trigger."""
        super().reset()
        self._awaits_trigger = False

    def write(self, data: bytes) -> None:
        """Take a message from pyvisa-sim."""
        self._unread += self.respond(data)

    def read(self) -> tuple[bytes, bool]:
        """Give pyvisa-sim the next line of the replies, and whether that line is complete."""
        line, line_end, self._unread = self._unread.partition(b"\n")
        return line + line_end, bool(line_end)

    def frame(self, data: bytes) -> int:
        """Return the length of the first complete message, or 0."""
        line_end = _LINE_END.search(data)
        return line_end.end() if line_end else 0

    def respond(self, message: bytes) -> bytes:
        """Obey each command in a message, and return their answers as one line."""
        answers = []
        for command, setting in self._parse_cached(message):
            acquires = command in self._acquire_commands
            if acquires:
                self.is_only_started = not command.endswith(b"?")
                self._awaits_trigger = not self.measure(self)
            if self._awaits_trigger and acquires and self.is_only_started:
                continue
            if self._awaits_trigger and (acquires or command == b"*OPC?"):
                return b""  # The query would wait for ever, so no reply comes.
            answer = self._answer_to(command, setting)
            if answer is not NoResponse:
                answers.append(answer)
        reply = b";".join(answers) + b"\n" if answers else b""
        if self.clock:
            self.clock.sleep(timing.exchange_s(message, reply))
        return reply

    def _parse(self, message: bytes) -> list[tuple[bytes, _Setting | None]]:
        """Return each command of a message as the YAML spells it, with what it sets."""
        commands = []
        for typed in message.strip().split(b";"):
            typed_header, space, argument = typed.strip().partition(b" ")
            header = self._header_spellings.get(_normalised_header(typed_header), typed_header)
            command = header + space + argument.strip()
            commands.append((command, self._setting_in(command)))
        return commands

    def _setting_in(self, command: bytes) -> _Setting | None:
        for name, prefix in self._setter_prefixes.items():
            if command.startswith(prefix):
                return _Setting(name, command.removeprefix(prefix).decode(errors="replace"))
        return None

    def _answer_to(self, command: bytes, setting: _Setting | None) -> Any:
        """Obey one command. Return its answer, or NoResponse if it has none."""
        if command in self._getters:
            answer = self._query(command)
        elif setting:
            answer = self._set(setting)
        else:
            answer = self._execute(command)
        if answer is None:
            self.error_response("command_error")
            return self.physics["refusal"].encode() if "refusal" in self.physics else NoResponse
        return self._boolean_answers.get(answer, answer)

    def _query(self, command: bytes) -> Any:
        name, template = self._getters[command]
        if name == "trace" and self.block:
            return self.block
        return template.format(self[name]).encode()

    def _set(self, setting: _Setting) -> Any:
        """Set a property. Return the acknowledgement, or None if the YAML does not allow the value."""
        before = self[setting.name]
        try:
            self[setting.name] = setting.value
        except ValueError:
            return None
        is_retuned = setting.name.startswith("frequency") and self[setting.name] != before
        if is_retuned and self.clock:
            self.clock.sleep(timing.RETUNE_S)
        self._follow_change(setting.name)
        return self._acknowledgement

    def _execute(self, command: bytes) -> Any:
        """Obey a command that neither reads nor sets a property. Return its answer, or None if it is unknown."""
        if command == b"*ESR?" and command in self._dialogues:
            return self._take_event_status()
        if command == b"*OPC?" and self.clock:
            self.clock.sleep(self._done_at_s - self.clock.now())
        if command == self._reset_command:
            self.reset()
        elif command == b"*OPC":
            self._is_opc_asked = True
        elif command == b":ABOR":
            self._awaits_trigger = False
            self._done_at_s = 0.0
        elif command == b"*CLS":
            for queue in self._error_queues.values():
                queue.clear()
        return self._match_errors_queues(command) or self._match_dialog(command)

    def _take_event_status(self) -> bytes:
        """Answer 1, once, if *OPC was sent and the acquisition has ended. Otherwise answer 0."""
        is_busy = self.clock is not None and self.clock.now() < self._done_at_s
        if not self._is_opc_asked or self._awaits_trigger or is_busy:
            return b"0"
        self._is_opc_asked = False
        return b"1"
