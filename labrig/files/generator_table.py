"""A bench file's [generator] table, and the generator profiles."""

from pathlib import Path

from labrig.files.bundled import bundled_files, locate
from labrig.files.profile_file import read_dialect
from labrig.files.toml import read_toml
from labrig.model import units
from labrig.model.generator import GeneratorProfile, GeneratorSpec
from labrig.model.section import Section, each, pattern, quantity, text


def generator_profiles() -> dict[str, Path]:
    return bundled_files("instruments", "generator")


def read_generator(section: Section, folder: Path, address: str, adapter: str | None) -> GeneratorSpec:
    section.allow("address", "adapter", "profile", "level", "settle", "timeout")
    own = section.get("profile", lambda name: locate(text(name), folder, generator_profiles()))
    return GeneratorSpec(
        address=address,
        profiles=tuple(map(_profile, [own] if own else generator_profiles().values())),
        level_dbm=section.get_or("level", quantity(units.POWER), -10.0),
        settle_s=section.get_or("settle", quantity(units.TIME), 0.02),
        timeout_s=section.get_or("timeout", quantity(units.TIMEOUT), 10.0),
        adapter=adapter,
    )


def _profile(path: Path) -> GeneratorProfile:
    top = Section(read_toml(path), path).allow(
        "name", "identity", "optional", "unverified", "limits", "commands", "read_back"
    )
    limits, read_back = top.table("limits").allow("frequency", "level"), top.table("read_back")
    commands = top.table("commands").allow("setup", "tune", "on", "off", "errors")
    return GeneratorProfile(
        id=path.stem,
        identity=top.require("identity", pattern, "'^ACME,SG1,'"),
        unverified=top.each("unverified", text),
        dialect=read_dialect(top, commands),
        frequency_mhz=limits.require(
            "frequency", lambda v: units.parse_range(text(v), units.FREQUENCY), '"1-6000 MHz"'
        ),
        level_dbm=limits.require("level", lambda v: units.parse_range(text(v), units.POWER), '"-110 to 10 dBm"'),
        setup=commands.each("setup", text),
        tune=commands.require("tune", each(text), '[":FREQ {frequency_hz}", ":POW {level_dbm}"]'),
        on=commands.require("on", text, '":OUTP ON"'),
        off=commands.require("off", text, '":OUTP OFF"'),
        read_back={name: read_back.require(name, text, '":FREQ?"') for name in ("frequency", "level", "output")},
    )
