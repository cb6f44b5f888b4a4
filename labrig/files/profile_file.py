"""Reads an instrument profile, and what it extends."""

import math
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from labrig.errors import InputError, quoted
from labrig.files.bundled import bundled_files, locate
from labrig.files.keying_table import NEWLINES
from labrig.files.toml import read_toml
from labrig.model import units
from labrig.model.profile import Dialect, Measurement, Profile, StateCheck
from labrig.model.section import Section, choice, each, flag, pattern, quantity, table, text, whole_number
from labrig.model.template import fill

_MEASUREMENTS = {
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
# A profile that rewrites the first has its own instrument in mind, which the second was not written for.
_GOES_WITH = (
    ("peak", "triggered_peak"),
    ("gated", "bursts"),
    ("gated", "trace"),
    ("bursts", "trace"),
    ("identity", "sensor"),
)
_LEVEL = quantity(units.POWER)


def _steps(value: Any) -> tuple[float, ...]:
    return tuple(sorted(each(quantity(units.BANDWIDTH))(value)))


# Each key of [limits]: the profile's field, how it is read, and its default.
_LIMITS: dict[str, tuple[str, Callable[[Any], Any], Any]] = {
    "frequency": ("frequency_mhz", lambda value: units.parse_range(text(value), units.FREQUENCY), None),
    "min_level": ("min_dbm", _LEVEL, None),
    "max_level": ("max_dbm", _LEVEL, None),
    "min_peak_level": ("min_peak_dbm", _LEVEL, -math.inf),
    "min_trigger_level": ("min_trigger_dbm", _LEVEL, -math.inf),
    "video_bandwidth": (
        "video_bandwidth_mhz",
        lambda v: math.inf if v == "unlimited" else units.parse(v, units.BANDWIDTH),
        0.0,
    ),
    "crossover_level": ("crossover_dbm", _LEVEL, None),
    "sample_rate": ("sample_rate_mhz", quantity(units.BANDWIDTH), 0.0),
    "detectors": ("detectors", each(choice(_DETECTORS)), _DETECTORS),
    "constant_envelope_only": ("constant_envelope_only", flag, False),
    "rbw": ("rbw_mhz", _steps, ()),
    "vbw": ("vbw_mhz", _steps, ()),
}


def bundled_profiles() -> dict[str, Path]:
    return bundled_files("instruments")


@cache
def all_profiles() -> tuple[Profile, ...]:
    return tuple(map(read_profile, bundled_profiles().values()))


def _limits(section: Section) -> dict[str, Any]:
    return {name: section.get(key, read) for key, (name, read, _) in _LIMITS.items() if key in section}


def _merged(path: Path, depth: int = 0) -> dict[str, Any]:
    own = read_toml(path)
    parent = Section(own, path).get("extends", lambda name: locate(text(name), path.parent, bundled_profiles()))
    if parent is None:
        return own
    if depth > 8:
        raise InputError(f"{path}: its 'extends' goes round in a circle. Extend a bundled profile.")
    merged = _merged(parent, depth + 1)
    for key, inherited in _GOES_WITH:
        if key in own:
            merged.pop(inherited, None)
    for key, value in own.items():
        adds_to = isinstance(value, dict) and isinstance(merged.get(key), dict) and key not in ("confirm", "status")
        merged[key] = merged[key] | value if adds_to else value
        if adds_to:  # false takes away what was inherited
            merged[key] = {name: entry for name, entry in merged[key].items() if entry is not False}
    return merged


def read_profile(path: Path) -> Profile:
    top = Section(_merged(path), path)
    driver = top.require("driver", choice(_DRIVERS), '"meter"')
    role = "analyzer" if driver == "analyzer" else "meter"
    top.allow(
        *("extends", "name", "driver", "identity", "unverified", "compound", "reading_unit", "timeout", "early_opc"),
        *("limits", "model", "commands", "read_back", "confirm", "status", "warn", "refuse"),
        *("optional", "harmless", "newline", "baud", "sensor", *_MEASUREMENTS[role]),
    )
    limits = top.table("limits").allow(*_LIMITS)
    for key, example in (("frequency", '"50-6000 MHz"'), ("min_level", '"-35 dBm"'), ("max_level", '"20 dBm"')):
        limits.require(key, str, example)
    models = [model.allow("identity", *_LIMITS) for model in top.tables("model")]

    def command(value: Any) -> str:
        if not fill(text(value), dict.fromkeys(_PLACEHOLDERS[role], 0)).isascii():
            raise InputError(f"{quoted(value)} is not ASCII. Type the command again.")
        return text(value)

    def measurement(section: Section) -> Measurement:
        section.allow(
            "setup", "start", "read", "reply", "confirm", "sweeps", "period", "wait", "binary", "single_samples"
        )
        reply = section.get_or("reply", pattern, "(.*)")
        if not re.compile(reply).groups:
            raise section.error("reply", "it has no group. Put parentheses round the number.")
        return Measurement(
            section.each("setup", command),
            section.each("start", command),
            section.require("read", command, '":READ?"'),
            reply,
            {**(top.get("confirm", _patterns) or {}), **(section.get("confirm", _patterns) or {})},
            section.get_or("sweeps", whole_number(1, 10_000), 1),
            section.get_or("period", command, ""),
            section.get_or("wait", quantity(units.TIME), 0.0),
            section.get_or("binary", flag, False),
            section.get_or("single_samples", flag, False),
        )

    commands = top.table("commands").allow(
        "setup", "tune", "errors", "zero", "abort", "busy", "busy_bit", "sensor", "sweep_time", "binary", "byte_order"
    )
    read_back = top.table("read_back").allow(*_READ_BACKS[role])
    if driver != "radipower":
        commands.require("errors", command, '":SYST:ERR?"')
    busy = commands.get("busy", command)
    return Profile(
        id=path.stem,
        name=top.get_or("name", text, path.stem),
        driver=driver,
        unverified=top.each("unverified", text),
        dialect=read_dialect(top, commands),
        reading_unit=top.get_or("reading_unit", choice(("dBm", "W")), "dBm"),
        timeout_s=top.get_or("timeout", quantity(units.TIME), 10.0),
        identity=top.require("identity", pattern, "'^ACME,PM1,'"),
        **{name: default for name, _, default in _LIMITS.values()} | _limits(limits),
        models=tuple((model.require("identity", pattern, "'PM1'"), _limits(model)) for model in models),
        setup=commands.require("setup", each(command), '["*RST", "*CLS"]'),
        tune=commands.require("tune", command, '":FREQ {frequency_hz}"'),
        sweep_time=commands.get_or("sweep_time", command, ""),
        binary=commands.each("binary", command),
        byte_order=commands.get_or("byte_order", choice(("big", "little")), "big"),
        sensor_query=commands.get_or("sensor", command, ""),
        sensor=top.get_or("sensor", pattern, ""),
        refuse=tuple(map(state_check, top.tables("refuse"))),
        zero=commands.each("zero", command),
        abort=commands.each("abort", command),
        busy=(busy, commands.require("busy_bit", whole_number(1, 65535), "16")) if busy else None,
        early_opc=top.get_or("early_opc", flag, False),
        read_back={
            name: read_back.require(name, command, '":FREQ?"')
            for name in _READ_BACKS[role]
            if name != "points" or name in read_back  # some analyzers have a fixed number
        },
        status=top.get_or("status", lambda value: {query: _bits(bits) for query, bits in table(value).items()}, {}),
        warn=tuple(state_check(section) for section in top.tables("warn")),
        measurements={name: measurement(top.table(name)) for name in _MEASUREMENTS[role] if top.data.get(name)},
    )


def read_dialect(top: Section, commands: Section) -> Dialect:
    return Dialect(
        errors=commands.get_or("errors", text, ""),
        compound=top.get_or("compound", flag, False),
        optional=top.each("optional", pattern),
        harmless=top.each("harmless", pattern),
        newline=NEWLINES[top.get_or("newline", choice(NEWLINES), "lf")],
        baud=top.get_or("baud", whole_number(50, 20_000_000), 9600),
    )


def _patterns(value: Any) -> dict[str, str]:
    return {query: pattern(reply) for query, reply in table(value).items()}


def _bits(value: Any) -> dict[int, str]:
    if not all(bit.isdecimal() for bit in table(value)):
        raise InputError('name each bit by its value, like { 2 = "input overload" }.')
    return {int(bit): text(meaning) for bit, meaning in value.items()}


def state_check(section: Section) -> StateCheck:
    section.allow(*StateCheck._fields)
    return StateCheck(
        section.require("query", text, '":CORR:STAT?"'),
        section.require("reply", pattern, "'1'"),
        section.require("message", text, '"a correction is on"'),
        section.get_or("sensor", pattern, ""),
    )
