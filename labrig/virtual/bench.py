"""Puts a virtual bench together, in process or behind a server."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from pyvisa_sim.devices import Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from labrig.drivers.link import Connector
from labrig.errors import InputError, quoted, suggestion
from labrig.files.profile_file import bundled_profiles, read_profile
from labrig.model.bench import Bench, InstrumentSpec
from labrig.model.channels import KINDS
from labrig.model.loss import Loss
from labrig.virtual.dut import VirtualDut
from labrig.virtual.firmware import ConsoleFirmware, DtmFirmware, HciFirmware
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring
from labrig.virtual.server import Server

# The ideal meter takes only what the real one cannot, so that any device can be swept.
DEFAULT_FAMILIES = ("keysight-p-series", "ideal-meter")
_PAD = Loss("10 dB", (10.0,))
_BLE_FIRMWARE: dict[str, type[HciFirmware | DtmFirmware]] = {"hci": HciFirmware, "dtm": DtmFirmware}
_serial_numbers = itertools.count()


class _Library(SimVisaLibrary):  # type: ignore[misc]
    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices = Devices()


def in_process(instruments: Mapping[str, VirtualInstrument]) -> Connector:
    """Reaches these instruments by address, through PyVISA and pyvisa-sim."""
    library = _Library(f"virtual bench {next(_serial_numbers)}")  # PyVISA would reuse one of the same name
    for address, instrument in instruments.items():
        library.devices.add_device(address, instrument)
    return Connector(library)


def address_of(family: str) -> str:
    return f"TCPIP0::{family}.invalid::inst0::INSTR"


def _cabled(family: str, dut: VirtualDut) -> VirtualInstrument:
    return VirtualInstrument(family, Measuring(dut.seen_through(_PAD.at)))


def default_bench(dut: VirtualDut) -> tuple[Bench, Connector]:
    """The bench behind `--bench sim`, and the way to reach it."""
    instruments = {address_of(family): _cabled(family, dut) for family in DEFAULT_FAMILIES}
    specs = tuple(
        InstrumentSpec(address_of(family), (_PAD,), (read_profile(bundled_profiles()[family]),))
        for family in DEFAULT_FAMILIES
    )
    return Bench(specs, declared={"virtual": True}), in_process(instruments)


def serve(server: Server, dut: VirtualDut, families: Sequence[str], ble_control: str) -> str:
    """Starts serving, and returns the matching bench file."""
    for family in families:
        if family not in bundled_profiles():
            raise InputError(f"--profile: {quoted(family)} has no simulator. {suggestion(family, bundled_profiles())}")
    if ble_control not in ("console", *_BLE_FIRMWARE):
        raise InputError(f"--ble: {quoted(ble_control)} is no choice. Use console, hci or dtm.")
    lines = [
        "# A virtual bench: every reading from it is simulated. It works while 'labrig sim serve' runs.",
        'backend = "@py"',
    ]
    for family in families or DEFAULT_FAMILIES:
        address = server.on_socket(_cabled(family, dut))
        lines += [f"\n[[instrument]]  # {family}", f'address = "{address}"', f'loss = "{_PAD.name}"']
    console = server.on_socket(ConsoleFirmware(dut))
    for kind in KINDS:
        lines += [f"\n[dut.{kind}]", 'settle = "0 s"']
        if kind == "ble" and ble_control in _BLE_FIRMWARE:
            lines += [f'control = "{ble_control}"', f'address = "{server.on_socket(_BLE_FIRMWARE[ble_control](dut))}"']
        else:
            lines += ['control = "console"', f'address = "{console}"', 'prompt = "dut>"', "echo = true"]
            lines += ["errors = ['^ERROR']", 'start = ["tx {frequency_mhz} {radio} {mode}"]', 'stop = ["stop"]']
    return "\n".join(lines) + "\n"
