"""A bench file's [dut.KIND] table, and the recipe that it may name."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from labrig.errors import InputError, quoted
from labrig.files.bundled import bundled_files, locate
from labrig.files.toml import read_toml
from labrig.model import units
from labrig.model.keying import Arguments, Console, Keying, Line, Port, Programs
from labrig.model.section import Section, choice, each, flag, pattern, quantity, text, whole_number

T = TypeVar("T")

_COMMON = ("control", "recipe", "settle", "range", "max_bandwidth", "bursts", "unverified")
_PORT = ("address", "baud", "rtscts", "timeout")
_SCRIPT = ("setup", "start", "stop", "errors")
_KEYS = {
    "manual": (),
    "command": (*_SCRIPT, "timeout"),
    "console": (*_PORT, *_SCRIPT, "expect", "prompt", "echo", "newline", "harmless"),
    "hci": (*_PORT, "chip", "harmless"),
    "dtm": _PORT,
}
NEWLINES = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}
_STREAM = re.compile(r"TCPIP\d*::.+::\d{1,5}::SOCKET|ASRL.+::INSTR", re.IGNORECASE)


def read_keying(section: Section, kind: str, folder: Path) -> Keying:
    if recipe := section.get("recipe", lambda name: locate(text(name), folder, bundled_files("instruments", "dut"))):
        section = Section(read_toml(recipe) | section.data, section.place)
    control = section.require("control", choice(_KEYS), '"manual"')
    section.allow(*_COMMON, *_KEYS[control])
    _require_suited(section, control, kind)
    return Keying(
        kind=kind,
        place=section.place,
        control=control,
        settle_s=section.get_or("settle", quantity(units.TIME), 0.0 if control == "manual" else 0.2),
        settle_is_a_guess="settle" not in section,
        unverified=section.each("unverified", text),
        sends_bursts=section.get_or("bursts", flag, False) or control == "hci",
        range_mhz=section.get("range", lambda value: units.parse_range(text(value), units.FREQUENCY)),
        max_bandwidth_mhz=section.get("max_bandwidth", quantity(units.BANDWIDTH)),
        harmless=section.each("harmless", pattern),
        port=_port(section, 19_200 if control == "dtm" else 115_200) if "address" in _KEYS[control] else None,
        console=_console(section) if control == "console" else None,
        programs=_programs(section, folder) if control == "command" else None,
    )


def _require_suited(section: Section, control: str, kind: str) -> None:
    chip = section.get("chip", choice(("infineon",)))
    if control == "dtm" and kind != "ble":
        raise section.error("control", "the 2-wire protocol keys only BLE. Use another control.")
    if control == "hci" and kind not in ("ble", "bt-classic"):
        raise section.error("control", "HCI keys only Bluetooth. Use console, command or manual.")
    if control == "hci" and kind == "bt-classic" and not chip:
        raise InputError(
            f'{section.place}: BR/EDR has only vendor test commands. Add chip = "infineon" if that is the '
            "DUT's chip; otherwise use console, command or manual."
        )


def _port(section: Section, baud: int) -> Port:
    return Port(
        address=section.require("address", _address, '"COM3"'),
        timeout_s=section.get_or("timeout", quantity(units.TIMEOUT), 2.0),
        baud=section.get_or("baud", whole_number(50, 20_000_000), baud),
        rtscts=section.get_or("rtscts", flag, False),
    )


def _address(value: Any) -> str:
    address = text(value)
    if ("::" in address or "://" in address) and not _STREAM.fullmatch(address):
        raise InputError(f"{quoted(value)} is no port. Write it like COM3, /dev/ttyUSB0 or TCPIP0::host::port::SOCKET.")
    return address


def _script(section: Section, read: Callable[[Any], T], start: str, stop: str) -> dict[str, tuple[T, ...]]:
    """`start` and `stop` are examples, for the message."""
    script = {"start": section.require("start", each(read), start), "stop": section.require("stop", each(read), stop)}
    if not all(script.values()):
        raise InputError(f"{section.place}: start and stop each need a command. Add one.")
    return script | {"setup": section.each("setup", read)}


def _console(section: Section) -> Console:
    prompt, expect = section.get("prompt", text), section.get("expect", pattern)

    def line(value: Any) -> Line:
        entry = Section(value if isinstance(value, dict) else {"send": value}, "the entry").allow(
            "send", "expect", "when"
        )
        when = {name: each(lambda one: one)(values) for name, values in entry.table("when").data.items()}
        found = Line(entry.require("send", text, '"tx on"'), entry.get("expect", pattern) or expect, when)
        if not found.expect and not prompt:
            raise InputError(
                f"nothing would confirm {quoted(found.send)}. Give the console's prompt, or an expect pattern."
            )
        return found

    return Console(
        **_script(section, line, '["tx {channel}"]', '["tx off"]'),
        prompt=prompt,
        errors=section.each("errors", pattern),
        echo=section.get_or("echo", flag, False),
        newline=NEWLINES[section.get_or("newline", choice(NEWLINES), "lf")],
    )


def _programs(section: Section, folder: Path) -> Programs:
    return Programs(
        folder=folder.resolve(),
        timeout_s=section.get_or("timeout", quantity(units.TIMEOUT), 10.0),
        errors=section.each("errors", pattern),
        **_script(section, split_arguments, '["mytool tx {frequency_mhz}"]', '["mytool stop"]'),
    )


def split_arguments(value: Any) -> Arguments:
    if isinstance(value, list) and value:
        return tuple(map(str, value))
    lexer = shlex.shlex(text(value), posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # a backslash is a Windows path's
    try:
        arguments = tuple(lexer)
    except ValueError:
        raise InputError(f"{quoted(value)} has a quotation mark that is not closed. Close it.") from None
    if operators := {"|", "&&", "||", ";", ">", ">>", "<", "&"} & set(value.split()) & set(arguments):
        raise InputError(
            f"{quoted(value)} uses '{operators.pop()}', but no shell runs it. List each command, or use a script."
        )
    return arguments
