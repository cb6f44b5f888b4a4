"""Reads a bench file's [dut.KIND] table, and the recipe that it may name."""

import re
import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from labrig.errors import InputError, quoted
from labrig.files.bundled import bundled_files, locate
from labrig.files.toml import read_toml
from labrig.model import units
from labrig.model.keying import Arguments, Console, Keying, Line, Port, Programs
from labrig.model.section import Section, choice, each, flag, pattern, quantity, text, whole_number

T = TypeVar("T")

NEWLINES = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}

_COMMON_KEYS = ("control", "recipe", "settle", "range", "max_bandwidth", "bursts", "unverified")
_PORT_KEYS = ("address", "baud", "rtscts", "timeout")
_SCRIPT_KEYS = ("setup", "start", "stop", "errors")
_KEYS_BY_CONTROL = {
    "manual": (),
    "command": (*_SCRIPT_KEYS, "timeout"),
    "console": (*_PORT_KEYS, *_SCRIPT_KEYS, "expect", "prompt", "echo", "newline", "harmless"),
    "hci": (*_PORT_KEYS, "chip", "harmless"),
    "dtm": _PORT_KEYS,
}
_SOCKET_OR_SERIAL_ADDRESS = re.compile(r"TCPIP\d*::.+::\d{1,5}::SOCKET|ASRL.+::INSTR", re.IGNORECASE)
_SHELL_OPERATORS = ("|", "&&", "||", ";", ">", ">>", "<", "&")


def read_keying(section: Section, kind: str, folder: Path) -> Keying:
    """Read how one kind of radio is keyed.

    Args:
        section: The [dut.KIND] table.
        kind: The kind of radio, such as "ble".
        folder: The bench file's folder, where a recipe or a program may be.

    Raises:
        InputError: A key is missing, unknown or wrong, or the control cannot key this kind of radio.
    """
    section = _with_recipe(section, folder)
    control = section.require("control", choice(_KEYS_BY_CONTROL), '"manual"')
    control_keys = _KEYS_BY_CONTROL[control]
    section.allow(*_COMMON_KEYS, *control_keys)
    _require_control_suits_radio(section, control, kind)
    default_settle_s = 0.0 if control == "manual" else 0.2
    default_baud = 19_200 if control == "dtm" else 115_200
    return Keying(
        kind=kind,
        place=section.place,
        control=control,
        settle_s=section.get_or("settle", quantity(units.TIME), default_settle_s),
        settle_is_a_guess="settle" not in section,
        unverified=section.each("unverified", text),
        sends_bursts=section.get_or("bursts", flag, False) or control == "hci",
        range_mhz=section.get("range", lambda value: units.parse_range(text(value), units.FREQUENCY)),
        max_bandwidth_mhz=section.get("max_bandwidth", quantity(units.BANDWIDTH)),
        harmless=section.each("harmless", pattern),
        port=_read_port(section, default_baud) if "address" in control_keys else None,
        console=_read_console(section) if control == "console" else None,
        programs=_read_programs(section, folder) if control == "command" else None,
    )


def _with_recipe(section: Section, folder: Path) -> Section:
    """Return the table with the keys of its recipe added. Where both have a key, the table's value wins."""
    recipe = section.get("recipe", lambda name: locate(text(name), folder, bundled_files("instruments", "dut")))
    if not recipe:
        return section
    return Section(read_toml(recipe) | section.data, section.place)


def _require_control_suits_radio(section: Section, control: str, kind: str) -> None:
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


def _read_port(section: Section, default_baud: int) -> Port:
    return Port(
        address=section.require("address", _read_address, '"COM3"'),
        timeout_s=section.get_or("timeout", quantity(units.TIMEOUT), 2.0),
        baud=section.get_or("baud", whole_number(50, 20_000_000), default_baud),
        rtscts=section.get_or("rtscts", flag, False),
    )


def _read_address(value: Any) -> str:
    address = text(value)
    is_a_bare_name = "::" not in address and "://" not in address
    if is_a_bare_name or _SOCKET_OR_SERIAL_ADDRESS.fullmatch(address):
        return address
    raise InputError(
        f"{quoted(value)} is not a serial port or a socket. "
        "Write it like COM3, /dev/ttyUSB0 or TCPIP0::host::port::SOCKET."
    )


def _read_script(
    section: Section, read_command: Callable[[Any], T], start_example: str, stop_example: str
) -> dict[str, tuple[T, ...]]:
    """Return the commands under the keys "setup", "start" and "stop". A message about a missing key has an example."""
    start = section.require("start", each(read_command), start_example)
    stop = section.require("stop", each(read_command), stop_example)
    if not start or not stop:
        raise InputError(f"{section.place}: start and stop each need a command. Add one.")
    setup = section.each("setup", read_command)
    return {"setup": setup, "start": start, "stop": stop}


def _read_console(section: Section) -> Console:
    prompt = section.get("prompt", text)
    default_expect = section.get("expect", pattern)
    read_line = partial(_read_line, prompt=prompt, default_expect=default_expect)
    return Console(
        **_read_script(section, read_line, '["tx {channel}"]', '["tx off"]'),
        prompt=prompt,
        errors=section.each("errors", pattern),
        echo=section.get_or("echo", flag, False),
        newline=NEWLINES[section.get_or("newline", choice(NEWLINES), "lf")],
    )


def _read_line(value: Any, prompt: str | None, default_expect: str | None) -> Line:
    """Read one console command, which is either its text alone or a table."""
    keys = value if isinstance(value, dict) else {"send": value}
    entry = Section(keys, "the entry").allow("send", "expect", "when")
    read_values = each(lambda any_value: any_value)
    when = {name: read_values(values) for name, values in entry.table("when").data.items()}
    send = entry.require("send", text, '"tx on"')
    expect = entry.get("expect", pattern) or default_expect
    if not expect and not prompt:
        raise InputError(f"nothing would confirm {quoted(send)}. Give the console's prompt, or an expect pattern.")
    return Line(send, expect, when)


def _read_programs(section: Section, folder: Path) -> Programs:
    return Programs(
        folder=folder.resolve(),
        timeout_s=section.get_or("timeout", quantity(units.TIMEOUT), 10.0),
        errors=section.each("errors", pattern),
        **_read_script(section, split_arguments, '["mytool tx {frequency_mhz}"]', '["mytool stop"]'),
    )


def split_arguments(value: Any) -> Arguments:
    """Return a program and its arguments, from a command line or from a list that is split already.

    Raises:
        InputError: The command line has an open quotation mark, or it needs a shell.
    """
    if isinstance(value, list) and value:
        return tuple(map(str, value))
    lexer = shlex.shlex(text(value), posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    lexer.escape = ""  # A backslash is part of a Windows path.
    try:
        arguments = tuple(lexer)
    except ValueError:
        raise InputError(f"{quoted(value)} has a quotation mark that is not closed. Close it.") from None
    for operator in _SHELL_OPERATORS:
        is_unquoted = operator in value.split() and operator in arguments
        if is_unquoted:
            raise InputError(
                f"{quoted(value)} uses '{operator}', but no shell runs it. List each command, or use a script."
            )
    return arguments
