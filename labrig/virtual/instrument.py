"""A pyvisa-sim device that also does what its YAML cannot say: reset, joined replies, and physics."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import yaml
from pyvisa_sim.component import NoResponse
from pyvisa_sim.devices import Device
from pyvisa_sim.parser import update_component

from labrig.drivers.clock import Clock
from labrig.files.bundled import bundled
from labrig.virtual import timing

_LINE_END = re.compile(rb"\r\n?|\n")
_SUFFIX_ONE = re.compile(rb"(?<=[A-Z])1(?=[:?]|$)")


@cache
def definition(path: Path) -> Any:
    return yaml.load(path.read_text(encoding="utf-8"), getattr(yaml, "CBaseLoader", yaml.BaseLoader))


def _header(command: bytes) -> bytes:
    """SCPI ignores case, a leading colon, and the suffix 1."""
    return _SUFFIX_ONE.sub(b"", command.partition(b" ")[0].upper().lstrip(b":"))


class VirtualInstrument(Device):  # type: ignore[misc]
    def __init__(self, family: str, measure: Callable[["VirtualInstrument"], bool]) -> None:
        """`measure` runs at each acquisition and returns False to wait for a trigger that never comes."""
        super().__init__(family, b";")
        described = definition(bundled("sim") / f"{family}.yaml")
        device = described["devices"]["instrument"]
        self.add_error_handler(device["error"])
        update_component(family, self, device)
        self.physics: dict[str, Any] = described["physics"]
        self.measure = measure
        self.survive_reset = set(self.physics.get("survive_reset", ()))
        self._defaults = {name: entry["default"] for name, entry in device["properties"].items()}
        self._acquire = {command.encode() for command in self.physics["acquire"]}
        self._booleans = {key.encode(): value.encode() for key, value in self.physics.get("booleans", {}).items()}
        setters = {name: entry["setter"]["q"] for name, entry in device["properties"].items() if "setter" in entry}
        self._setter_prefixes = {name: pattern.removesuffix("{}").encode() for name, pattern in setters.items()}
        spelt = [*self._dialogues, *self._getters, *self._error_queues, *self._setter_prefixes.values()]
        self._spelling = {_header(command): command.partition(b" ")[0] for command in spelt}
        self._parse = lru_cache(maxsize=1024)(self._parse_message)
        self._states: frozenset[str] | None = None
        self._output = self.block = b""  # the second is a trace in binary
        self.clock: Clock | None = None  # it charges the time that each command would take
        self.is_only_started = False  # by INIT, with no reading asked for
        self.stall_s = 0.0  # the next acquisition takes this much longer, as in an automatic zero
        self._awaits_trigger = False
        self._is_opc_asked = False
        self._done_at_s = 0.0
        self._acknowledgement = self.physics["acknowledge"].encode() if "acknowledge" in self.physics else NoResponse

    def __getitem__(self, name: str) -> Any:
        return self._properties[name].get_value()

    def __setitem__(self, name: str, value: object) -> None:
        self._properties[name].set_value(value)

    @property
    def frequency_mhz(self) -> float:
        return float(self["frequency_hz"] / 1e6 if "frequency_hz" in self._properties else self["frequency_khz"] / 1e3)

    def get(self, name: str, default: float | None = None) -> Any:
        return self[name] if name in self._properties else default

    @property
    def states(self) -> frozenset[str]:
        """The YAML's named states that the settings now amount to."""
        if self._states is None:
            conditions = self.physics["states"].items()
            self._states = frozenset(
                state for state, needs in conditions if all(self[n] in v for n, v in needs.items())
            )
        return self._states

    def answer(self, overloaded: bool = False, **results: object) -> None:
        for name, template in self.physics["answers"].items():
            self[name] = template.format(**results).replace(".", self.physics.get("decimal", "."))
        for name, bits in self.physics.get("overload", {}).items():
            self[name] = bits if overloaded else "0"
        if overloaded and "overload_error" in self.physics:
            for queue in self._error_queues.values():
                queue._queue.append(self.physics["overload_error"].encode())

    def take(self, seconds: float) -> None:
        """Charge an acquisition's time. One that INIT started runs on while other commands are answered."""
        assert self.clock
        seconds += self.stall_s
        self.stall_s = 0.0
        if self.is_only_started and b"*ESR?" in self._dialogues:
            self._done_at_s = self.clock.now() + seconds
        else:
            self.clock.sleep(seconds)

    def _is_done(self) -> bool:
        return not self._awaits_trigger and (self.clock is None or self.clock.now() >= self._done_at_s)

    def reset(self) -> None:
        for name, default in self._defaults.items():
            if name not in self.survive_reset:
                self[name] = default
        self._states, self._awaits_trigger = None, False

    def frame(self, data: bytes) -> int:
        end = _LINE_END.search(data)
        return end.end() if end else 0

    def respond(self, message: bytes) -> bytes:
        answers = []
        for command, setting in self._parse(message):
            if command in self._acquire:
                self.is_only_started = not command.endswith(b"?")
                self._awaits_trigger = not self.measure(self)
            if self._awaits_trigger and command in self._acquire and not command.endswith(b"?"):
                continue
            if self._awaits_trigger and (command == b"*OPC?" or command in self._acquire):
                return b""
            if getter := self._getters.get(command):
                answer = getter[1].format(self._properties[getter[0]].get_value()).encode()
                answer = self.block or answer if getter[0] == "trace" else answer
            else:
                answer = self._set(*setting) if setting else self._execute(command)
            if answer is None:
                self.error_response("command_error")
                answers += [self.physics["refusal"].encode()] if "refusal" in self.physics else []
            elif answer is not NoResponse:
                answers.append(self._booleans.get(answer, answer))
        reply = b";".join(answers) + b"\n" if answers else b""
        if self.clock:
            self.clock.sleep(timing.exchange_s(message, reply))
        return reply

    def _parse_message(self, message: bytes) -> list[tuple[bytes, tuple[str, str] | None]]:
        """Each command as the YAML spells it, with the property and the value that it sets."""
        commands = []
        for typed in message.strip().split(b";"):
            header, space, argument = typed.strip().partition(b" ")
            command = self._spelling.get(_header(header), header) + space + argument.strip()
            settings = (
                (name, command.removeprefix(prefix).decode(errors="replace"))
                for name, prefix in self._setter_prefixes.items()
                if command.startswith(prefix)
            )
            commands.append((command, next(settings, None)))
        return commands

    def _set(self, name: str, value: str) -> Any:
        before = self[name]
        try:
            self[name] = value
        except ValueError:  # outside the YAML's specs
            return None
        if name.startswith("frequency") and self.clock and self[name] != before:
            self.clock.sleep(timing.RETUNE_S)
        if name != "frequency_hz":
            self._states = None
            if steps := self.physics.get("steps", {}).get(name):
                self[name] = min(map(float, steps), key=lambda step: abs(step - self[name]))
            for other, effect in self.physics.get("side_effects", {}).get(name, {}).items():
                self[other] = effect
        return self._acknowledgement

    def _execute(self, command: bytes) -> Any:
        if command == b"*ESR?" and command in self._dialogues:
            is_complete = self._is_opc_asked and self._is_done()
            if is_complete:
                self._is_opc_asked = False
            return b"1" if is_complete else b"0"
        if command == b"*OPC?" and self.clock:
            self.clock.sleep(self._done_at_s - self.clock.now())
        if command == self.physics.get("reset", "*RST").encode():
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

    def write(self, data: bytes) -> None:
        self._output += self.respond(data)

    def read(self) -> tuple[bytes, bool]:
        line, end, self._output = self._output.partition(b"\n")
        return line + end, bool(end)
