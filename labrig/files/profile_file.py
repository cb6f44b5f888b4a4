"""Instrument profiles: an instrument family's identity, limits and commands. Facts only, no control flow."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from labrig.errors import InputError, quoted, suggestion
from labrig.files.bundled import bundled
from labrig.files.section import Section, choice, each, flag, pattern, quantity, read_toml, table, text, whole
from labrig.files.template import fill
from labrig.model import units

_MEASUREMENTS = {"meter": ("peak", "average", "gated"), "analyzer": ("peak", "average", "duty")}
_DRIVERS = ("meter", "anritsu-meter", "analyzer")
_PLACEHOLDERS = {
    "meter": ("frequency_hz", "trigger_dbm", "trigger_w", "gate_start_s", "gate_length_s", "gate_stop_s"),
    "analyzer": ("frequency_hz", "span_hz", "rbw_hz", "vbw_hz", "reference_dbm", "sweep_s"),
}
_READ_BACKS = {"meter": ("frequency",), "analyzer": ("frequency", "span", "rbw", "vbw", "sweep", "points")}
_LIMITS = (
    "frequency",
    "min_level",
    "max_level",
    "min_peak_level",
    "min_trigger_level",
    "video_bandwidth",
    "rbw",
    "vbw",
)


class Measurement(NamedTuple):
    setup: tuple[str, ...]
    start: tuple[str, ...]
    read: str
    reply: str  # a pattern whose first group is the number
    confirm: Mapping[str, str]
    sweeps: int


@dataclass(frozen=True)
class Profile:
    id: str
    name: str
    driver: str
    unverified: tuple[str, ...]
    compound: bool
    reading_unit: str
    timeout_s: float
    frequency_mhz: tuple[float, float]
    min_dbm: float
    max_dbm: float
    min_peak_dbm: float
    min_trigger_dbm: float
    video_bandwidth_mhz: float
    rbw_mhz: tuple[float, ...]
    vbw_mhz: tuple[float, ...]
    setup: tuple[str, ...]
    tune: str
    errors: str
    zero: tuple[str, ...]
    abort: tuple[str, ...]
    busy: tuple[str, int] | None
    early_opc: bool
    read_back: Mapping[str, str]
    status: Mapping[str, Mapping[int, str]]
    warn: tuple[tuple[str, str, str], ...]
    measurements: Mapping[str, Measurement]

    @property
    def role(self) -> str:
        return "analyzer" if self.driver == "analyzer" else "meter"

    def floor_dbm(self, detector: str) -> float:
        return self.min_peak_dbm if detector == "peak" else self.min_dbm


def bundled_profiles() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("instruments").glob("*.toml"))}


def locate(name: str, folder: Path, known: Mapping[str, Path]) -> Path:
    """A bundled file by its id, or a user's own by its path."""
    if name.lower().endswith(".toml"):
        return folder / name
    if name.lower() not in known:
        raise InputError(f"{quoted(name)} is neither bundled nor a .toml file. {suggestion(name, known)}")
    return known[name.lower()]


def profile_for(identity: str, path: Path | None = None) -> Profile:
    """The profile that answers to an *IDN? reply: the one at `path`, or else a bundled one."""
    for candidate in [path] if path else bundled_profiles().values():
        if re.search(
            Section(_merged(candidate), candidate).require("identity", pattern, "'^ACME,PM1,'"), identity, re.I
        ):
            return read_profile(candidate, identity)
    mismatch = f'the profile {path.stem} does not match; try profile = "auto"' if path else "no profile matches"
    raise InputError(
        f"it answers {quoted(identity)}, which {mismatch}. "
        'To write one, make a .toml file with an identity pattern and extends = "<the nearest of '
        f'{", ".join(bundled_profiles())}>", and give its path as profile in the bench file '
        "(see docs/adding-an-instrument.md)."
    )


def _merged(path: Path, depth: int = 0) -> dict[str, Any]:
    own = read_toml(path)
    parent = Section(own, path).get("extends", lambda name: locate(text(name), path.parent, bundled_profiles()))
    if parent is None:
        return own
    if depth > 8:
        raise InputError(f"{path}: its 'extends' goes round in a circle. Extend a bundled profile.")
    merged = _merged(parent, depth + 1)
    for key, value in own.items():
        adds_to = isinstance(value, dict) and isinstance(merged.get(key), dict) and key not in ("confirm", "status")
        merged[key] = merged[key] | value if adds_to else value
    return merged


def read_profile(path: Path, identity: str = "") -> Profile:
    top = Section(_merged(path), path)
    driver = top.require("driver", choice(_DRIVERS), '"meter"')
    role = "analyzer" if driver == "analyzer" else "meter"
    top.allow(
        *("extends", "name", "driver", "identity", "unverified", "compound", "reading_unit", "timeout", "early_opc"),
        *("limits", "model", "commands", "read_back", "confirm", "status", "warn", *_MEASUREMENTS[role]),
    )
    limits = top.table("limits").allow(*_LIMITS)
    for model in top.tables("model"):
        if re.search(model.allow("identity", *_LIMITS).require("identity", pattern, "'PM1'"), identity, re.I):
            limits = Section(limits.data | model.data, limits.place)

    def command(value: Any) -> str:
        if not fill(text(value), dict.fromkeys(_PLACEHOLDERS[role], 0)).isascii():
            raise InputError(f"{quoted(value)} is not ASCII. Type the command again.")
        return text(value)

    def measurement(section: Section) -> Measurement:
        section.allow("setup", "start", "read", "reply", "confirm", "sweeps")
        reply = section.get_or("reply", pattern, "(.*)")
        if not re.compile(reply).groups:
            raise section.error("reply", "it has no group. Put parentheses round the number.")
        return Measurement(
            section.each("setup", command),
            section.each("start", command),
            section.require("read", command, '":READ?"'),
            reply,
            {**(top.get("confirm", _patterns) or {}), **(section.get("confirm", _patterns) or {})},
            section.get_or("sweeps", whole(1, 10_000), 1),
        )

    commands = top.table("commands").allow("setup", "tune", "errors", "zero", "abort", "busy", "busy_bit")
    read_back = top.table("read_back").allow(*_READ_BACKS[role])
    level, widths = quantity(units.POWER), quantity(units.BANDWIDTH)
    min_dbm = limits.require("min_level", level, '"-35 dBm"')
    busy = commands.get("busy", command)
    return Profile(
        id=path.stem,
        name=top.get_or("name", text, path.stem),
        driver=driver,
        unverified=top.each("unverified", text),
        compound=top.get_or("compound", flag, False),
        reading_unit=top.get_or("reading_unit", choice(("dBm", "W")), "dBm"),
        timeout_s=top.get_or("timeout", quantity(units.TIME), 10.0),
        frequency_mhz=limits.require(
            "frequency", lambda v: units.parse_range(text(v), units.FREQUENCY), '"50-6000 MHz"'
        ),
        min_dbm=min_dbm,
        max_dbm=limits.require("max_level", level, '"20 dBm"'),
        min_peak_dbm=limits.get_or("min_peak_level", level, min_dbm),
        min_trigger_dbm=limits.get_or("min_trigger_level", level, min_dbm),
        video_bandwidth_mhz=limits.get_or(
            "video_bandwidth", lambda v: math.inf if v == "unlimited" else units.parse(v, units.BANDWIDTH), 0.0
        ),
        rbw_mhz=tuple(sorted(limits.each("rbw", widths))),
        vbw_mhz=tuple(sorted(limits.each("vbw", widths))),
        setup=commands.require("setup", each(command), '["*RST", "*CLS"]'),
        tune=commands.require("tune", command, '":FREQ {frequency_hz}"'),
        errors=commands.require("errors", command, '":SYST:ERR?"'),
        zero=commands.each("zero", command),
        abort=commands.each("abort", command),
        busy=(busy, commands.require("busy_bit", whole(1, 65535), "16")) if busy else None,
        early_opc=top.get_or("early_opc", flag, False),
        read_back={
            name: read_back.require(name, command, '":FREQ?"')
            for name in _READ_BACKS[role]
            if name != "points" or name in read_back  # some analyzers have a fixed number
        },
        status=top.get_or("status", lambda value: {query: _bits(bits) for query, bits in table(value).items()}, {}),
        warn=tuple(_warning(section) for section in top.tables("warn")),
        measurements={name: measurement(top.table(name)) for name in _MEASUREMENTS[role] if name in top},
    )


def _patterns(value: Any) -> dict[str, str]:
    return {query: pattern(reply) for query, reply in table(value).items()}


def _bits(value: Any) -> dict[int, str]:
    if not all(bit.isdecimal() for bit in table(value)):
        raise InputError('name each bit by its value, like { 2 = "input overload" }.')
    return {int(bit): text(meaning) for bit, meaning in value.items()}


def _warning(section: Section) -> tuple[str, str, str]:
    section.allow("query", "reply", "message")
    return (
        section.require("query", text, '":CORR:STAT?"'),
        section.require("reply", pattern, "'1'"),
        section.require("message", text, '"a correction is on"'),
    )
