"""What a bench file says about how to key one kind of radio."""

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
    """The serial port or socket that reaches a DUT. `rtscts` switches hardware flow control on."""

    address: str
    timeout_s: float
    baud: int
    rtscts: bool = False


class Line(NamedTuple):
    """One command for a DUT's console.

    Attributes:
        send: The text to type, which may hold placeholders.
        expect: A pattern that the reply must match, or None if the prompt is enough.
        when: The line is sent only if each setting named here has one of the values listed for it.
    """

    send: str
    expect: str | None
    when: Mapping[str, tuple[object, ...]] = MappingProxyType({})


class Console(NamedTuple):
    """The commands of a DUT's console, and how the console answers.

    Attributes:
        setup: The lines that are sent before a start, unless the DUT has had the same lines already.
        start: The lines that key a point.
        stop: The lines that stop the transmitter.
        prompt: What the console prints when it is ready for a command, if the bench file says.
        errors: Patterns that mark a reply as a refusal.
        echo: Whether the console repeats each command before it answers.
        newline: What is sent at the end of each line.
    """

    setup: tuple[Line, ...]
    start: tuple[Line, ...]
    stop: tuple[Line, ...]
    prompt: str | None
    errors: tuple[str, ...]
    echo: bool
    newline: str


class Programs(NamedTuple):
    """Programs on this computer, each already split into its arguments.

    Attributes:
        folder: The bench file's folder, in which the programs run.
        timeout_s: How long each program may take.
        errors: Patterns that mark a program's output as a refusal.
        start: The programs that key a point, or that move a switch.
        stop: The programs that stop the transmitter.
        setup: The programs that run before a start, unless they have run with the same arguments already.
    """

    folder: Path
    timeout_s: float
    errors: tuple[str, ...]
    start: tuple[Arguments, ...]
    stop: tuple[Arguments, ...] = ()
    setup: tuple[Arguments, ...] = ()


@dataclass(frozen=True)
class Keying:
    """A bench file's [dut.KIND] table.

    Attributes:
        kind: The kind of radio, such as "ble".
        place: The file and the table, for messages.
        control: "manual", "command", "console", "hci" or "dtm".
        settle_s: How long to wait between a start and a reading.
        settle_is_a_guess: Whether `settle_s` is a default, because the bench file gives no time.
        unverified: What is not yet verified about these commands.
        sends_bursts: Whether the DUT transmits in bursts.
        range_mhz: The lowest and highest frequency that the commands can key, if they are limited.
        max_bandwidth_mhz: The widest channel that the commands can key, if they are limited.
        harmless: Patterns of what the DUT may send unasked.
        port: The DUT's port, for the controls "console", "hci" and "dtm".
        console: The commands, for the control "console".
        programs: The programs, for the control "command".
    """

    kind: str
    place: str
    control: str = "manual"
    settle_s: float = 0.0
    settle_is_a_guess: bool = False
    unverified: tuple[str, ...] = ()
    sends_bursts: bool = False
    range_mhz: tuple[float, float] | None = None
    max_bandwidth_mhz: float | None = None
    harmless: tuple[str, ...] = ()
    port: Port | None = None
    console: Console | None = None
    programs: Programs | None = None

    @property
    def start_templates(self) -> list[str]:
        """The console's start lines, and every argument of the start programs."""
        templates: list[str] = []
        if self.console:
            templates.extend(line.send for line in self.console.start)
        if self.programs:
            templates.extend(chain(*self.programs.start))
        return templates

    @cached_property
    def settings_used(self) -> set[str] | None:
        """The names in the placeholders and conditions of the setup and start commands, or None without commands."""
        names: set[str] = set()
        if self.console:
            for line in (*self.console.setup, *self.console.start):
                names.update(names_in(line.send), line.when)
            return names
        if self.programs:
            for argument in chain(*self.programs.setup, *self.programs.start):
                names.update(names_in(argument))
            return names
        return None
