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

from labrig.files.bundled import bundled

_SUFFIX_ONE = re.compile(rb"(?<=[A-Z])1(?=[:?]|$)")


@cache
def _definition(path: Path) -> Any:
    return yaml.load(path.read_text(encoding="utf-8"), getattr(yaml, "CBaseLoader", yaml.BaseLoader))


def _header(command: bytes) -> bytes:
    """SCPI ignores case, a leading colon, and the suffix 1."""
    return _SUFFIX_ONE.sub(b"", command.partition(b" ")[0].upper().lstrip(b":"))


class VirtualInstrument(Device):  # type: ignore[misc]
    def __init__(self, family: str, measure: Callable[["VirtualInstrument"], bool]) -> None:
        """`measure` runs at each acquisition and returns False to wait for a trigger that never comes."""
        super().__init__(family, b";")
        definition = _definition(bundled("sim") / f"{family}.yaml")
        device = definition["devices"]["instrument"]
        self.add_error_handler(device["error"])
        update_component(family, self, device)
        self.physics: dict[str, Any] = definition["physics"]
        self.measure = measure
        self.survive_reset = set(self.physics.get("survive_reset", ()))
        self._defaults = {name: entry["default"] for name, entry in device["properties"].items()}
        self._acquire = {command.encode() for command in self.physics["acquire"]}
        self._booleans = {key.encode(): value.encode() for key, value in self.physics.get("booleans", {}).items()}
        self._setter_of = {
            _header(entry["setter"]["q"].encode()): name
            for name, entry in device["properties"].items()
            if "setter" in entry
        }
        spelt = [*self._dialogues, *self._getters, *self._error_queues]
        spelt += [entry["setter"]["q"].encode() for entry in device["properties"].values() if "setter" in entry]
        self._spelling = {_header(command): command.partition(b" ")[0] for command in spelt}
        self._parse = lru_cache(maxsize=1024)(self._spell)
        self._states: frozenset[str] | None = None
        self._output = b""

    def __getitem__(self, name: str) -> Any:
        return self._properties[name].get_value()

    def __setitem__(self, name: str, value: object) -> None:
        self._properties[name].set_value(value)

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
            self[name] = template.format(**results)
        for name, bits in self.physics.get("overload", {}).items():
            self[name] = bits if overloaded else "0"
        if overloaded and "overload_error" in self.physics:
            for queue in self._error_queues.values():
                queue._queue.append(self.physics["overload_error"].encode())

    def reset(self) -> None:
        for name, default in self._defaults.items():
            if name not in self.survive_reset:
                self[name] = default
        self._states = None

    def frame(self, data: bytes) -> int:
        return data.find(b"\n") + 1

    def respond(self, message: bytes) -> bytes:
        answers = []
        for command in message.strip().split(b";"):
            command, setting = self._parse(command)
            if command in self._acquire and not self.measure(self):
                return b""
            if getter := self._getters.get(command):
                answer = getter[1].format(self._properties[getter[0]].get_value()).encode()
            else:
                answer = self._execute(command, setting)
            if answer is None:
                self.error_response("command_error")
            elif answer is not NoResponse:
                answers.append(self._booleans.get(answer, answer))
        return b";".join(answers) + b"\n" if answers else b""

    def _spell(self, command: bytes) -> tuple[bytes, str | None]:
        """The command as the YAML spells it, and the property that it sets."""
        name, space, argument = command.strip().partition(b" ")
        return self._spelling.get(_header(name), name) + space + argument.strip(), self._setter_of.get(_header(name))

    def _execute(self, command: bytes, name: str | None) -> Any:
        if command == b"*RST":
            self.reset()
        elif command == b"*CLS":
            for queue in self._error_queues.values():
                queue.clear()
        answer = self._match(command) if command.isascii() else None
        if answer is NoResponse and name and name != "frequency_hz":
            self._states = None
            if steps := self.physics.get("steps", {}).get(name):
                self[name] = min(map(float, steps), key=lambda step: abs(step - self[name]))
            for other, value in self.physics.get("side_effects", {}).get(name, {}).items():
                self[other] = value
        return answer

    def write(self, data: bytes) -> None:
        self._output += self.respond(data)

    def read(self) -> tuple[bytes, bool]:
        line, end, self._output = self._output.partition(b"\n")
        return line + end, bool(end)
