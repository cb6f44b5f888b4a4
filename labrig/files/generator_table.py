"""Reads a bench file's [generator] table, and the generator profiles."""

from pathlib import Path
from typing import Any

from labrig.files.bundled import bundled_files, locate
from labrig.files.profile_file import frequency_range_mhz, read_dialect
from labrig.files.toml import read_toml
from labrig.model import units
from labrig.model.generator import GeneratorProfile, GeneratorSpec
from labrig.model.section import Section, each, pattern, quantity, text

_READ_BACKS = ("frequency", "level", "output")


def generator_profiles() -> dict[str, Path]:
    """Return the path of each generator profile that comes with labrig, by name."""
    return bundled_files("instruments", "generator")


def read_generator(section: Section, folder: Path, address: str, adapter: str | None) -> GeneratorSpec:
    """Read a [generator] table, whose address and adapter the caller has read. Relative paths start at `folder`."""
    section.allow("address", "adapter", "profile", "level", "settle", "timeout")
    named_path = section.get("profile", lambda name: locate(text(name), folder, generator_profiles()))
    paths = [named_path] if named_path else generator_profiles().values()
    return GeneratorSpec(
        address=address,
        profiles=tuple(map(_read_profile, paths)),
        level_dbm=section.get_or("level", quantity(units.POWER), -10.0),
        settle_s=section.get_or("settle", quantity(units.TIME), 0.02),
        timeout_s=section.get_or("timeout", quantity(units.TIMEOUT), 10.0),
        adapter=adapter,
    )


def _read_profile(path: Path) -> GeneratorProfile:
    top = Section(read_toml(path), path)
    top.allow("name", "identity", "optional", "unverified", "limits", "commands", "read_back")
    limits = top.table("limits").allow("frequency", "level")
    read_back = top.table("read_back")
    commands = top.table("commands").allow("setup", "tune", "on", "off", "errors")
    return GeneratorProfile(
        id=path.stem,
        identity=top.require("identity", pattern, "'^ACME,SG1,'"),
        unverified=top.each("unverified", text),
        dialect=read_dialect(top, commands),
        frequency_mhz=limits.require("frequency", frequency_range_mhz, '"1-6000 MHz"'),
        level_dbm=limits.require("level", _level_range_dbm, '"-110 to 10 dBm"'),
        setup=commands.each("setup", text),
        tune=commands.require("tune", each(text), '[":FREQ {frequency_hz}", ":POW {level_dbm}"]'),
        on=commands.require("on", text, '":OUTP ON"'),
        off=commands.require("off", text, '":OUTP OFF"'),
        read_back={name: read_back.require(name, text, '":FREQ?"') for name in _READ_BACKS},
    )


def _level_range_dbm(value: Any) -> tuple[float, float]:
    return units.parse_range(text(value), units.POWER)
