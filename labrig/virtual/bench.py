"""Puts a virtual bench together inside this process."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pyvisa_sim.devices import Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from labrig.drivers.link import Connector
from labrig.files.profile_file import bundled_profiles, read_profile
from labrig.model.bench import Bench, InstrumentSpec
from labrig.model.loss import Loss
from labrig.model.plan import ports_of
from labrig.virtual.clock import VirtualClock
from labrig.virtual.dut import Coupling, VirtualDut, cabled_to, lossless
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring

# The ideal meter measures only what the real one cannot, so that any device can be swept.
DEFAULT_FAMILIES = ("keysight-p-series", "ideal-meter")
PAD = Loss("10 dB", (10.0,))

_bench_numbers = itertools.count()


class Sensor(NamedTuple):
    """A simulated instrument, and the antenna port that it is cabled to. `port` is None if it serves every port."""

    family: str
    port: str | None
    instrument: VirtualInstrument


class _EmptyLibrary(SimVisaLibrary):  # type: ignore[misc]
    """A pyvisa-sim library that starts with no devices, instead of reading them from a file."""

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices = Devices()


def in_process(instruments: Mapping[str, VirtualInstrument]) -> Connector:
    """Return a connector that reaches these instruments by address, through PyVISA. They share its virtual clock."""
    # PyVISA would reuse a library of the same name.
    library = _EmptyLibrary(f"virtual bench {next(_bench_numbers)}")
    clock = VirtualClock()
    for address, instrument in instruments.items():
        library.devices.add_device(address, instrument)
        instrument.clock = clock
    return Connector(library, clock)


def address_of(family: str, number: int = 0) -> str:
    """Return a VISA address for a simulated instrument. No real host can have its name."""
    return f"TCPIP0::{family}.invalid::inst{number}::INSTR"


def cabled_instrument(family: str, dut: VirtualDut, coupling_db: Coupling, seed: int | None = 0) -> VirtualInstrument:
    """Return an instrument that sees the DUT through the pad and `coupling_db`. Without a seed it has no noise."""
    arriving = dut.seen_through(PAD.at, coupling_db)
    return VirtualInstrument(family, Measuring(arriving, seed))


def sensors(dut: VirtualDut, families: Sequence[str], seed: int | None = 0) -> Iterator[Sensor]:
    """Yield an instrument of each family for each antenna's port. A device that names no antenna has one port."""
    names_antennas = any(mode.antennas for mode in dut.device.modes)
    ports: Sequence[str | None] = ports_of(dut.device) if names_antennas else [None]
    for port in ports:
        coupling_db = _fixed_cable(port) if port else lossless
        for family in families:
            yield Sensor(family, port, cabled_instrument(family, dut, coupling_db, seed))


def _fixed_cable(port: str) -> Coupling:
    return cabled_to(lambda: port)


def default_bench(dut: VirtualDut) -> tuple[Bench, Connector]:
    """Return the bench behind `--bench sim`, and its connector. It has no noise, so that any healthy device passes."""
    profiles = {family: read_profile(bundled_profiles()[family]) for family in DEFAULT_FAMILIES}
    instruments = {}
    specs = []
    for number, sensor in enumerate(sensors(dut, DEFAULT_FAMILIES, seed=None)):
        port_number = number // len(DEFAULT_FAMILIES)
        address = address_of(sensor.family, port_number)
        instruments[address] = sensor.instrument
        specs.append(InstrumentSpec(address, (PAD,), (profiles[sensor.family],), antenna=sensor.port))
    return Bench(tuple(specs), declared={"virtual": True}), in_process(instruments)
