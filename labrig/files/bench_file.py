"""bench.toml: the instruments, their path loss, and how each radio is keyed."""

import datetime
from pathlib import Path
from typing import Any

from labrig.errors import InputError, located, quoted
from labrig.files.bundled import locate
from labrig.files.connection_keys import check_adapter, read_adapter, read_address, read_baud
from labrig.files.generator_table import read_generator
from labrig.files.keying_table import read_keying
from labrig.files.loss_file import read_path_loss
from labrig.files.profile_file import all_profiles, bundled_profiles, read_profile
from labrig.files.switch_table import read_switch
from labrig.files.toml import read_toml
from labrig.model import units
from labrig.model.bench import Bench, InstrumentSpec
from labrig.model.channels import KINDS
from labrig.model.generator import GeneratorSpec
from labrig.model.profile import Profile
from labrig.model.section import Section, quantity, text, whole_number


def read_bench(path: Path, *, lossless: bool = False) -> Bench:
    """`lossless` is for measuring the losses, which need not exist yet."""
    top = Section(read_toml(path), path)
    if "radio" in top:
        raise InputError(f"{path}: this is a device file. Name the bench file here.")
    top.allow("backend", "instrument", "dut", "switch", "generator")
    if lossless:
        ports = top.table("switch").table("ports")
        for section in (*top.tables("instrument"), *map(ports.table, ports.data)):
            section.data["loss"] = "0 dB"
    instruments = tuple(_instrument(section, path.parent) for section in top.tables("instrument"))
    if not instruments:
        raise InputError(f"{path}: there is no instrument. Add an [[instrument]]; 'labrig init' writes an example.")
    cabled = {(spec.address.upper(), spec.antenna) for spec in instruments}
    if len({address for address, _ in cabled}) < len(cabled):
        raise InputError(f"{path}: one address is given for two antennas. Give each sensor its own, or use a [switch].")
    generator = (
        _generator(Section(top.table("generator").data, f"{path}, [generator]"), path) if "generator" in top else None
    )
    equipment: list[InstrumentSpec | GeneratorSpec] = [*instruments, *([generator] if generator else [])]
    with located(path):
        for spec in equipment:
            check_adapter(spec.address, spec.adapter)
    dut = top.table("dut").allow(*KINDS)
    return Bench(
        instruments,
        path,
        top.get_or("backend", lambda value: _backend(text(value), path.parent), ""),
        {
            kind: read_keying(Section(dut.table(kind).data, f"{path}, [dut.{kind}]"), kind, path.parent)
            for kind in dut.data
        },
        read_switch(Section(top.table("switch").data, f"{path}, [switch]"), path.parent) if "switch" in top else None,
        top.data,
        generator,
    )


def _generator(section: Section, path: Path) -> GeneratorSpec:
    address = section.require("address", read_address, '"TCPIP0::192.0.2.9::5025::SOCKET"')
    return read_generator(section, path.parent, address, section.get("adapter", read_adapter))


def _backend(value: str, folder: Path) -> str:
    library, at, wrapper = value.rpartition("@")
    return f"{folder / library}@sim" if at and library and wrapper == "sim" else value


def _instrument(section: Section, folder: Path) -> InstrumentSpec:
    section.allow(
        "address",
        "profile",
        "loss",
        "timeout",
        "repeats",
        "uncertainty",
        "calibration_due",
        "antenna",
        "baud",
        "adapter",
    )
    return InstrumentSpec(
        address=section.require("address", read_address, '"TCPIP0::192.0.2.1::5025::SOCKET"'),
        loss=read_path_loss(section, folder),
        baud=section.get("baud", read_baud),
        adapter=section.get("adapter", read_adapter),
        antenna=section.get("antenna", text),
        profiles=section.get("profile", lambda value: _profile(text(value), folder)) or all_profiles(),
        timeout_s=section.get("timeout", quantity(units.TIMEOUT)),
        repeats=section.get_or("repeats", whole_number(1, 1000), 1),
        uncertainty_db=section.get("uncertainty", lambda value: units.parse(str(value).lstrip("±"), units.RATIO)),
        calibration_due=section.get("calibration_due", _date),
    )


def _profile(name: str, folder: Path) -> tuple[Profile, ...]:
    return () if name.lower() == "auto" else (read_profile(locate(name, folder, bundled_profiles())),)


def _date(value: Any) -> str:
    try:
        return datetime.date.fromisoformat(str(value)).isoformat()
    except ValueError:
        raise InputError(f"{quoted(value)} is not a date. Write it year first, like 2027-03-31.") from None
