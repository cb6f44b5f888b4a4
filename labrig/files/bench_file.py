"""Read a bench file, which gives the instruments, their path loss, and how each radio is keyed."""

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
from labrig.model.keying import Keying
from labrig.model.profile import Profile
from labrig.model.section import Section, quantity, text, whole_number
from labrig.model.switch import SwitchSpec


def read_bench(path: Path, *, lossless: bool = False) -> Bench:
    """Read a bench file, with the profiles, recipes and loss files that it names.

    Args:
        path: The bench file.
        lossless: Take every loss as 0 dB. A calibration needs this, because the loss files may not exist yet.

    Raises:
        InputError: One of the files is missing or wrong.
    """
    top = Section(read_toml(path), path)
    if "radio" in top:
        raise InputError(f"{path}: this is a device file. Name the bench file here.")
    top.allow("backend", "instrument", "dut", "switch", "generator")
    if lossless:
        _set_losses_to_zero(top)
    instruments = _instruments(top, path)
    generator = _generator(top, path)
    with located(path):
        for instrument in instruments:
            check_adapter(instrument.address, instrument.adapter)
        if generator:
            check_adapter(generator.address, generator.adapter)
    return Bench(
        instruments=instruments,
        path=path,
        dut=_keying_by_kind(top, path),
        backend=top.get_or("backend", lambda value: _backend(text(value), path.parent), ""),
        switch=_switch(top, path),
        declared=top.data,
        generator=generator,
    )


def _set_losses_to_zero(top: Section) -> None:
    ports = top.table("switch").table("ports")
    port_sections = [ports.table(name) for name in ports.data]
    for section in top.tables("instrument") + port_sections:
        section.data["loss"] = "0 dB"


def _instruments(top: Section, path: Path) -> tuple[InstrumentSpec, ...]:
    instruments = tuple(_instrument(section, path.parent) for section in top.tables("instrument"))
    if not instruments:
        raise InputError(f"{path}: there is no instrument. Add an [[instrument]]; 'labrig init' writes an example.")
    connections = {(instrument.address.upper(), instrument.antenna) for instrument in instruments}
    addresses = {address for address, _ in connections}
    if len(addresses) < len(connections):
        raise InputError(f"{path}: one address is given for two antennas. Give each sensor its own, or use a [switch].")
    return instruments


def _generator(top: Section, path: Path) -> GeneratorSpec | None:
    if "generator" not in top:
        return None
    section = Section(top.table("generator").data, f"{path}, [generator]")
    address = section.require("address", read_address, '"TCPIP0::192.0.2.9::5025::SOCKET"')
    return read_generator(section, path.parent, address, section.get("adapter", read_adapter))


def _switch(top: Section, path: Path) -> SwitchSpec | None:
    if "switch" not in top:
        return None
    section = Section(top.table("switch").data, f"{path}, [switch]")
    return read_switch(section, path.parent)


def _keying_by_kind(top: Section, path: Path) -> dict[str, Keying]:
    dut = top.table("dut").allow(*KINDS)
    keying = {}
    for kind in dut.data:
        section = Section(dut.table(kind).data, f"{path}, [dut.{kind}]")
        keying[kind] = read_keying(section, kind, path.parent)
    return keying


def _backend(value: str, folder: Path) -> str:
    """Return the VISA backend. In "meter.yaml@sim", the file's name starts from the bench file's folder."""
    library, _, wrapper = value.rpartition("@")
    if library and wrapper == "sim":
        return f"{folder / library}@sim"
    return value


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
        uncertainty_db=section.get("uncertainty", _uncertainty_db),
        calibration_due=section.get("calibration_due", _date),
    )


def _profile(name: str, folder: Path) -> tuple[Profile, ...]:
    """Return the one profile that is named, or none for "auto"."""
    if name.lower() == "auto":
        return ()
    path = locate(name, folder, bundled_profiles())
    return (read_profile(path),)


def _uncertainty_db(value: Any) -> float:
    return units.parse(str(value).lstrip("±"), units.RATIO)


def _date(value: Any) -> str:
    try:
        return datetime.date.fromisoformat(str(value)).isoformat()
    except ValueError:
        raise InputError(f"{quoted(value)} is not a date. Write it year first, like 2027-03-31.") from None
