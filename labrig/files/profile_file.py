"""Reads an instrument profile, and the profiles that it extends."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from labrig.errors import InputError, quoted
from labrig.files.bundled import bundled_files, locate
from labrig.files.keying_table import NEWLINES
from labrig.files.toml import read_toml
from labrig.model import units
from labrig.model.profile import CommandSet, Dialect, Fault, FaultKind, Profile, StateCheck
from labrig.model.section import Section, choice, each, flag, pattern, quantity, table, text, whole_number
from labrig.model.template import fill

_TOP_KEYS = (
    *("extends", "name", "driver", "identity", "unverified", "compound", "reading_unit", "timeout", "early_opc"),
    *("limits", "model", "commands", "read_back", "confirm", "status", "warn", "refuse"),
    *("optional", "harmless", "newline", "baud", "sensor"),
)
_COMMANDS_KEYS = (
    *("setup", "tune", "errors", "zero", "abort", "busy", "busy_bit", "sensor", "sweep_time"),
    *("binary", "byte_order"),
)
_COMMAND_TABLE_KEYS = (
    *("setup", "start", "read", "reply", "confirm", "sweeps", "period", "wait"),
    *("binary", "single_samples"),
)
# The drivers use these command tables. A profile may have others as well.
_STANDARD_TABLES = {
    "meter": ("peak", "triggered_peak", "average", "gated", "bursts", "trace"),
    "analyzer": ("peak", "average", "duty"),
}
_DETECTORS = ("peak", "average")
_DRIVERS = ("meter", "anritsu-meter", "radipower", "analyzer")
_PLACEHOLDERS = {
    "meter": (
        *("frequency_hz", "frequency_khz", "window_s", "long_window_s", "averages", "capture_s", "sample_rate_khz"),
        *("trigger_dbm", "trigger_w", "gate_start_s", "gate_length_s", "gate_stop_s", "hold_off_s"),
    ),
    "analyzer": ("frequency_hz", "span_hz", "rbw_hz", "vbw_hz", "reference_dbm", "sweep_s"),
}
_READ_BACKS = {"meter": ("frequency",), "analyzer": ("frequency", "span", "rbw", "vbw", "sweep", "points")}
# A profile that sets the first key does not inherit the second, which was written for another instrument.
_NOT_INHERITED_WITH = (
    ("peak", "triggered_peak"),
    ("gated", "bursts"),
    ("gated", "trace"),
    ("bursts", "trace"),
    ("identity", "sensor"),
)
# Every other table is inherited key by key.
_REPLACED_WHOLE = ("confirm", "status")
_DEEPEST_EXTENDS = 8


def frequency_range_mhz(value: Any) -> tuple[float, float]:
    """Read a range like "50-6000 MHz"."""
    return units.parse_range(text(value), units.FREQUENCY)


def _bandwidth_steps_mhz(value: Any) -> tuple[float, ...]:
    return tuple(sorted(each(quantity(units.BANDWIDTH))(value)))


def _video_bandwidth_mhz(value: Any) -> float:
    return math.inf if value == "unlimited" else units.parse(value, units.BANDWIDTH)


class _Limit(NamedTuple):
    """One key of [limits]: the field of Profile that it fills, how it is read, and its default."""

    field: str
    read: Callable[[Any], Any]
    default: Any = None


_LIMITS = {
    "frequency": _Limit("frequency_mhz", frequency_range_mhz),
    "min_level": _Limit("min_dbm", quantity(units.POWER)),
    "max_level": _Limit("max_dbm", quantity(units.POWER)),
    "min_peak_level": _Limit("min_peak_dbm", quantity(units.POWER), -math.inf),
    "min_trigger_level": _Limit("min_trigger_dbm", quantity(units.POWER), -math.inf),
    "video_bandwidth": _Limit("video_bandwidth_mhz", _video_bandwidth_mhz, 0.0),
    "crossover_level": _Limit("crossover_dbm", quantity(units.POWER)),
    "sample_rate": _Limit("sample_rate_mhz", quantity(units.BANDWIDTH), 0.0),
    "detectors": _Limit("detectors", each(choice(_DETECTORS)), _DETECTORS),
    "constant_envelope_only": _Limit("constant_envelope_only", flag, False),
    "rbw": _Limit("rbw_mhz", _bandwidth_steps_mhz, ()),
    "vbw": _Limit("vbw_mhz", _bandwidth_steps_mhz, ()),
}


def bundled_profiles() -> dict[str, Path]:
    """Return the path of each instrument profile that comes with labrig, by name."""
    return bundled_files("instruments")


@cache
def all_profiles() -> tuple[Profile, ...]:
    """Read every instrument profile that comes with labrig."""
    return tuple(map(read_profile, bundled_profiles().values()))


def read_profile(path: Path) -> Profile:
    """Read an instrument profile. Raise InputError if it, or a profile that it extends, is wrong."""
    top = Section(_with_inherited_keys(path), path)
    driver = top.require("driver", choice(_DRIVERS), '"meter"')
    role = "analyzer" if driver == "analyzer" else "meter"
    table_names = (*_STANDARD_TABLES[role], *_extra_table_names(top))
    top.allow(*_TOP_KEYS, *table_names)

    command = partial(_command, placeholders=_PLACEHOLDERS[role])
    limits = _read_limits(top.table("limits"))
    commands = top.table("commands").allow(*_COMMANDS_KEYS)
    if driver != "radipower":
        commands.require("errors", command, '":SYST:ERR?"')
    return Profile(
        id=path.stem,
        name=top.get_or("name", text, path.stem),
        driver=driver,
        unverified=top.each("unverified", text),
        dialect=read_dialect(top, commands),
        reading_unit=top.get_or("reading_unit", choice(("dBm", "W")), "dBm"),
        timeout_s=top.get_or("timeout", quantity(units.TIME), 10.0),
        identity=top.require("identity", pattern, "'^ACME,PM1,'"),
        **limits,
        models=tuple(map(_read_model, top.tables("model"))),
        setup=commands.require("setup", each(command), '["*RST", "*CLS"]'),
        tune=commands.require("tune", command, '":FREQ {frequency_hz}"'),
        sweep_time=commands.get_or("sweep_time", command, ""),
        binary=commands.each("binary", command),
        byte_order=commands.get_or("byte_order", choice(("big", "little")), "big"),
        sensor_query=commands.get_or("sensor", command, ""),
        sensor=top.get_or("sensor", pattern, ""),
        refuse=tuple(map(read_state_check, top.tables("refuse"))),
        zero=commands.each("zero", command),
        abort=commands.each("abort", command),
        busy=_read_busy(commands, command),
        early_opc=top.get_or("early_opc", flag, False),
        read_back=_read_back_queries(top.table("read_back"), role, command),
        status=top.get_or("status", _status_registers, {}),
        warn=tuple(map(read_state_check, top.tables("warn"))),
        measurements={name: _read_command_set(top, name, command) for name in table_names if top.data.get(name)},
    )


def read_dialect(top: Section, commands: Section) -> Dialect:
    """Read how the equipment wants to be spoken to, from a profile's top level and its [commands]."""
    return Dialect(
        errors=commands.get_or("errors", text, ""),
        compound=top.get_or("compound", flag, False),
        optional=top.each("optional", pattern),
        harmless=top.each("harmless", pattern),
        newline=NEWLINES[top.get_or("newline", choice(NEWLINES), "lf")],
        baud=top.get_or("baud", whole_number(50, 20_000_000), 9600),
    )


def read_state_check(section: Section) -> StateCheck:
    """Read one [[warn]] or [[refuse]] table."""
    section.allow(*StateCheck._fields)
    return StateCheck(
        query=section.require("query", text, '":CORR:STAT?"'),
        reply=section.require("reply", pattern, "'1'"),
        message=section.require("message", text, '"a correction is on"'),
        sensor=section.get_or("sensor", pattern, ""),
    )


def _with_inherited_keys(path: Path, depth: int = 0) -> dict[str, Any]:
    """Return a profile's keys, laid over those of the profile that it extends."""
    written = read_toml(path)
    parent = Section(written, path).get("extends", lambda name: locate(text(name), path.parent, bundled_profiles()))
    if parent is None:
        return written
    if depth > _DEEPEST_EXTENDS:
        raise InputError(f"{path}: its 'extends' goes round in a circle. Extend a bundled profile.")
    merged = _with_inherited_keys(parent, depth + 1)
    for key, not_inherited in _NOT_INHERITED_WITH:
        if key in written:
            merged.pop(not_inherited, None)
    for key, value in written.items():
        inherited = merged.get(key)
        # The value false takes away what was inherited: a whole command table, or one key of a table.
        if value is False and key not in _TOP_KEYS and isinstance(inherited, dict):
            del merged[key]
        elif isinstance(value, dict) and isinstance(inherited, dict) and key not in _REPLACED_WHOLE:
            merged[key] = {name: entry for name, entry in (inherited | value).items() if entry is not False}
        else:
            merged[key] = value
    return merged


def _extra_table_names(top: Section) -> list[str]:
    """Return the names of the command tables that are not standard.

    A table whose name is nearly a standard one is left out, so that it is reported as a misspelling.
    """
    standard = (*_TOP_KEYS, *_STANDARD_TABLES["meter"], *_STANDARD_TABLES["analyzer"])
    names = []
    for name, value in top.data.items():
        holds_commands = isinstance(value, dict) and ("read" in value or "setup" in value)
        if holds_commands and name not in standard and not _is_misspelling(name, standard):
            names.append(name)
    return names


def _is_misspelling(name: str, known_names: Sequence[str]) -> bool:
    import difflib

    of_like_length = [known for known in known_names if abs(len(known) - len(name)) <= 2]
    return bool(difflib.get_close_matches(name.lower(), of_like_length, cutoff=0.75))


def _command(value: Any, placeholders: Sequence[str]) -> str:
    """Read a command template, which must be ASCII and may use only these placeholders."""
    template = text(value)
    sample = fill(template, dict.fromkeys(placeholders, 0))
    if not sample.isascii():
        raise InputError(f"{quoted(value)} is not ASCII. Type the command again.")
    return template


def _read_limits(section: Section) -> dict[str, Any]:
    """Return every limit by its field in Profile, with the defaults filled in."""
    section.allow(*_LIMITS)
    section.require("frequency", str, '"50-6000 MHz"')
    section.require("min_level", str, '"-35 dBm"')
    section.require("max_level", str, '"20 dBm"')
    defaults = {limit.field: limit.default for limit in _LIMITS.values()}
    return defaults | _given_limits(section)


def _given_limits(section: Section) -> dict[str, Any]:
    return {limit.field: section.get(key, limit.read) for key, limit in _LIMITS.items() if key in section}


def _read_model(section: Section) -> tuple[str, dict[str, Any]]:
    section.allow("identity", *_LIMITS)
    return section.require("identity", pattern, "'PM1'"), _given_limits(section)


def _read_busy(commands: Section, command: Callable[[Any], str]) -> tuple[str, int] | None:
    query = commands.get("busy", command)
    if not query:
        return None
    return query, commands.require("busy_bit", whole_number(1, 65535), "16")


def _read_back_queries(section: Section, role: str, command: Callable[[Any], str]) -> dict[str, str]:
    section.allow(*_READ_BACKS[role])
    # Some analyzers have a fixed number of points.
    names = [name for name in _READ_BACKS[role] if name != "points" or name in section]
    return {name: section.require(name, command, '":FREQ?"') for name in names}


def _read_command_set(top: Section, name: str, command: Callable[[Any], str]) -> CommandSet:
    section = top.table(name).allow(*_COMMAND_TABLE_KEYS)
    reply = section.get_or("reply", pattern, "(.*)")
    if not re.compile(reply).groups:
        raise section.error("reply", "it has no group. Put parentheses round the number.")
    confirmed_always = top.get("confirm", _reply_patterns) or {}
    confirmed_here = section.get("confirm", _reply_patterns) or {}
    return CommandSet(
        name=name,
        setup=section.each("setup", command),
        start=section.each("start", command),
        read=section.require("read", command, '":READ?"'),
        reply=reply,
        confirm=confirmed_always | confirmed_here,
        sweeps=section.get_or("sweeps", whole_number(1, 10_000), 1),
        period=section.get_or("period", command, ""),
        wait_s=section.get_or("wait", quantity(units.TIME), 0.0),
        is_binary=section.get_or("binary", flag, False),
        has_single_samples=section.get_or("single_samples", flag, False),
    )


def _reply_patterns(value: Any) -> dict[str, str]:
    return {query: pattern(reply) for query, reply in table(value).items()}


def _status_registers(value: Any) -> dict[str, dict[int, Fault]]:
    return {query: _status_bits(bits) for query, bits in table(value).items()}


def _status_bits(value: Any) -> dict[int, Fault]:
    if not all(bit.isdecimal() for bit in table(value)):
        raise InputError('name each bit by its value, like { 2 = "input overload" }.')
    return {int(bit): _status_fault(bit, meaning) for bit, meaning in value.items()}


def _status_fault(bit: str, value: Any) -> Fault:
    """Read what a status bit means: a table like { meaning = "...", kind = "overload" }, or a manual's words alone."""
    if not isinstance(value, dict):
        return Fault.from_text(text(value))
    section = Section(value, f"bit {bit}").allow("meaning", "kind")
    meaning = section.require("meaning", text, '"input overload"')
    kind = section.require("kind", choice([kind.value for kind in FaultKind]), '"overload"')
    return Fault(meaning, FaultKind(kind))
