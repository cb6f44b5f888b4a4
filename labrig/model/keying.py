"""How one kind of radio is keyed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from labrig.model.template import names_in

Arguments = tuple[str, ...]


class Port(NamedTuple):
    address: str
    timeout_s: float
    baud: int
    rtscts: bool = False


class Line(NamedTuple):
    send: str
    expect: str | None
    when: Mapping[str, tuple[object, ...]] = MappingProxyType({})  # it is sent only for these values of these settings


class Console(NamedTuple):
    setup: tuple[Line, ...]
    start: tuple[Line, ...]
    stop: tuple[Line, ...]
    prompt: str | None
    errors: tuple[str, ...]
    echo: bool
    newline: str


class Programs(NamedTuple):
    """Local programs, each already split into its arguments."""

    folder: Path
    timeout_s: float
    errors: tuple[str, ...]
    start: tuple[Arguments, ...]
    stop: tuple[Arguments, ...] = ()
    setup: tuple[Arguments, ...] = ()


@dataclass(frozen=True)
class Keying:
    """`port`, `console` and `programs` are there for the controls that need them."""

    kind: str
    place: str
    control: str = "manual"
    settle_s: float = 0.0
    settle_is_a_guess: bool = False  # The bench file gives none.
    unverified: tuple[str, ...] = ()
    sends_bursts: bool = False
    range_mhz: tuple[float, float] | None = None
    max_bandwidth_mhz: float | None = None
    harmless: tuple[str, ...] = ()  # patterns of what it may send unasked
    port: Port | None = None
    console: Console | None = None
    programs: Programs | None = None

    @property
    def start_templates(self) -> list[str]:
        lines = [line.send for line in self.console.start] if self.console else []
        return lines + [argument for command in (self.programs.start if self.programs else ()) for argument in command]

    @cached_property
    def settings_used(self) -> set[str] | None:
        """The placeholders and conditions of its commands; None if it has no commands."""
        if self.console:
            lines = (*self.console.setup, *self.console.start)
            return {name for line in lines for name in (*names_in(line.send), *line.when)}
        if self.programs:
            return {name for word in chain(*self.programs.setup, *self.programs.start) for name in names_in(word)}
        return None
