"""Reads a bench file's [switch] table, and the switch profile that it names."""

from pathlib import Path
from typing import Any

from labrig.errors import InputError, located
from labrig.files.bundled import bundled_files, locate
from labrig.files.connection_keys import check_adapter, read_adapter, read_address, read_baud
from labrig.files.keying_table import NEWLINES, split_arguments
from labrig.files.loss_file import read_path_loss
from labrig.files.profile_file import read_state_check
from labrig.files.toml import read_toml
from labrig.model import units
from labrig.model.keying import Programs
from labrig.model.section import Section, choice, each, flag, pattern, quantity, require_distinct, text
from labrig.model.switch import Move, SwitchPort, SwitchProfile, SwitchSpec

# The keys of a switch that labrig drives itself.
_EQUIPMENT_KEYS = ("address", "profile", "baud", "adapter", "verify")


def switch_profiles() -> dict[str, Path]:
    """Return the path of each switch profile that comes with labrig, by name."""
    return bundled_files("instruments", "switch")


def read_switch(section: Section, folder: Path) -> SwitchSpec:
    """Read a [switch] table. Its relative paths start at `folder`."""
    section.allow(*_EQUIPMENT_KEYS, "select", "settle", "timeout", "ports")
    ports = section.table("ports")
    if not ports.data:
        raise InputError(
            f'{section.place}: it has no ports. Add each, like ports."Ant 1" = {{ position = "A:1", loss = "1 dB" }}.'
        )
    spec = SwitchSpec(
        {name: _read_port(ports.table(name), folder) for name in ports.data},
        section.get_or("settle", quantity(units.TIME), 0.05),
        timeout_s=section.get_or("timeout", quantity(units.TIMEOUT), 5.0),
    )
    with located(ports.place):
        require_distinct((port.position.replace(" ", "") for port in spec.ports.values()), "position")
    if "select" in section:
        return _with_programs(spec, section, folder)
    return _with_profile(spec, section, folder)


def _with_programs(spec: SwitchSpec, section: Section, folder: Path) -> SwitchSpec:
    if "address" in section or "profile" in section:
        raise section.error(
            "select", "a local program takes the place of address and profile. Remove one or the other."
        )
    for key in _EQUIPMENT_KEYS:
        if key in section:
            raise section.error(key, "it does nothing for a switch that a local program moves. Remove it.")
    commands = section.each("select", split_arguments)
    if not any("{position}" in argument for command in commands for argument in command):
        raise section.error("select", 'nothing in it tells the ports apart. Write it like ["mytool {position}"].')
    return spec._replace(programs=Programs(folder.resolve(), spec.timeout_s, (), commands))


def _with_profile(spec: SwitchSpec, section: Section, folder: Path) -> SwitchSpec:
    path = section.require("profile", lambda name: locate(text(name), folder, switch_profiles()), '"minicircuits"')
    profile = read_switch_profile(path)
    with located(section.table("ports").place):
        for port in spec.ports.values():
            profile.moves_for(port.position)
    if "verify" in section and not profile.has_verify:
        raise section.error("verify", f"the profile {profile.id} has no verification to turn on or off. Remove it.")
    address = section.require("address", read_address, '"TCPIP0::192.0.2.8::23::SOCKET"')
    adapter = section.get("adapter", read_adapter)
    with located(section.place):
        check_adapter(address, adapter)
    return spec._replace(
        address=address,
        profile=profile,
        baud=section.get_or("baud", read_baud, spec.baud),
        adapter=adapter,
        verify=section.get_or("verify", flag, spec.verify),
    )


def _read_port(section: Section, folder: Path) -> SwitchPort:
    section.allow("position", "loss")
    return SwitchPort(section.require("position", _position, '"A:1"'), read_path_loss(section, folder))


def _position(value: Any) -> str:
    """Read a position, which may be a bare number."""
    return text(str(value) if type(value) is int else value)


def read_switch_profile(path: Path) -> SwitchProfile:
    """Read a switch profile. Raise InputError if it is wrong."""
    top = Section(read_toml(path), path)
    top.allow(
        "name",
        "identify",
        "identity",
        "example",
        "newline",
        "accepted",
        "errors",
        "senses",
        "unverified",
        "refuse",
        "move",
    )
    return SwitchProfile(
        id=path.stem,
        name=top.get_or("name", text, path.stem),
        identify=top.get_or("identify", text, "*IDN?"),
        identity=top.require("identity", pattern, "'^ACME,SW1,'"),
        example=top.require("example", text, '"A:1"'),
        moves=tuple(map(_read_move, top.tables("move"))),
        newline=NEWLINES[top.get_or("newline", choice(NEWLINES), "lf")],
        accepted=top.get_or("accepted", pattern, ""),
        errors=top.get_or("errors", text, ""),
        senses=top.get_or("senses", flag, False),
        refuse=tuple(map(read_state_check, top.tables("refuse"))),
        unverified=top.each("unverified", text),
    )


def _read_move(section: Section) -> Move:
    section.allow(*Move._fields)
    return Move(
        position=section.require("position", pattern, "'(?P<port>[1-4])'"),
        identity=section.get_or("identity", pattern, ""),
        select=section.require("select", each(text), '["PORT {port}"]'),
        read=section.require("read", text, '"PORT?"'),
        reply=section.require("reply", text, '"{port}"'),
        bit=section.get_or("bit", text, ""),
    )
