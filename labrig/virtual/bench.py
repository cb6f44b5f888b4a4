"""Puts a virtual bench together in process."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyvisa_sim.devices import Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from labrig.drivers.link import Connector
from labrig.files.profile_file import bundled_profiles, read_profile
from labrig.model.bench import Bench, InstrumentSpec
from labrig.model.loss import Loss
from labrig.model.plan import ports_of
from labrig.virtual.clock import VirtualClock
from labrig.virtual.dut import Coupling, VirtualDut, cabled_to
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring

# The ideal meter takes only what the real one cannot, so that any device can be swept.
DEFAULT_FAMILIES = ("keysight-p-series", "ideal-meter")
PAD = Loss("10 dB", (10.0,))
_serial_numbers = itertools.count()


class _Library(SimVisaLibrary):  # type: ignore[misc]
    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices = Devices()


def in_process(instruments: Mapping[str, VirtualInstrument]) -> Connector:
    """Reaches these instruments by address, through PyVISA and pyvisa-sim."""
    library = _Library(f"virtual bench {next(_serial_numbers)}")  # PyVISA would reuse one of the same name
    clock = VirtualClock()
    for address, instrument in instruments.items():
        library.devices.add_device(address, instrument)
        instrument.clock = clock
    return Connector(library, clock)


def address_of(family: str, number: int = 0) -> str:
    return f"TCPIP0::{family}.invalid::inst{number}::INSTR"


def cabled(family: str, dut: VirtualDut, coupling_db: Coupling, seed: int | None = 0) -> VirtualInstrument:
    return VirtualInstrument(family, Measuring(dut.seen_through(PAD.at, coupling_db), seed))


def sensors(
    dut: VirtualDut, families: Sequence[str], seed: int | None = 0
) -> Iterator[tuple[str, str | None, VirtualInstrument]]:
    """Each family on each antenna's port. A device that names no antenna has one port."""
    ports = ports_of(dut.device)
    for port in ports if any(mode.antennas for mode in dut.device.modes) else [None]:
        coupling_db = cabled_to(port.__str__) if port else lambda _: 0.0
        yield from ((family, port, cabled(family, dut, coupling_db, seed)) for family in families)


def default_bench(dut: VirtualDut) -> tuple[Bench, Connector]:
    """The bench behind `--bench sim`, and the way to reach it. It has no noise, so that any healthy device passes."""
    profiles = {family: read_profile(bundled_profiles()[family]) for family in DEFAULT_FAMILIES}
    instruments, specs = {}, []
    for number, (family, port, instrument) in enumerate(sensors(dut, DEFAULT_FAMILIES, seed=None)):
        address = address_of(family, number // len(DEFAULT_FAMILIES))
        instruments[address] = instrument
        specs.append(InstrumentSpec(address, (PAD,), (profiles[family],), antenna=port))
    return Bench(tuple(specs), declared={"virtual": True}), in_process(instruments)
