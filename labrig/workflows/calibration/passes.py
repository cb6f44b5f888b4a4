"""The plan of a calibration. A pass is one way of cabling the generator, read at a list of frequencies."""

from typing import NamedTuple

from labrig.drivers.generator import Generator
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.drivers.operator import Operator
from labrig.errors import InputError
from labrig.model.channels import KINDS, WIFI, channel_plan
from labrig.model.device import Device
from labrig.model.units import plain
from labrig.workflows.calibration.carrier import carrier_at
from labrig.workflows.calibration.routes import Route
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.steps import Probe, Step

# The second reference only shows drift, so it reads every tenth frequency.
_RECHECK_EVERY = 10
_READ_FOR_S = 0.05
_CARRIER_WIDTH_MHZ = 0.3


class Pass(NamedTuple):
    """What to ask the operator to connect, and a step for each frequency."""

    prompt: str
    steps: list[Step]


class InstrumentPasses(NamedTuple):
    """The passes of one instrument, in the order in which they are read."""

    reference: Pass
    paths: dict[Route, Pass]
    reference_again: Pass

    @property
    def steps(self) -> list[Step]:
        """The steps of all its passes."""
        passes = [self.reference, *self.paths.values(), self.reference_again]
        return [step for one_pass in passes for step in one_pass.steps]


def plan_passes(
    live: LiveBench, generator: Generator, routes: list[Route], device: Device | None, operator: Operator
) -> list[InstrumentPasses]:
    """Return each instrument's passes, at the frequencies that both it and the generator reach.

    Raises:
        InputError: An instrument can read no frequency, or none can read one of the device's channels.
    """
    wanted_mhz = _wanted_frequencies_mhz(device)
    generator.find_top_frequency(wanted_mhz)
    plan = []
    reached_mhz: set[float] = set()
    refusals: dict[float, str] = {}
    for index, instrument in enumerate(live.instruments):
        tasks = {}
        for mhz in wanted_mhz:
            try:
                generator.check(carrier_at(mhz))
                tasks[mhz] = _task(live, instrument, mhz)
            except InputError as reason:
                refusals[mhz] = f"{instrument}: {reason}"
        if not tasks:
            raise InputError(f"{live.bench.path}: its path cannot be calibrated. {refusals[wanted_mhz[0]]}")
        reached_mhz.update(tasks)
        plan.append(_passes_of(index, instrument, routes, tasks))
    missed_mhz = [mhz for mhz in wanted_mhz if mhz not in reached_mhz]
    if missed_mhz:
        first = plain(missed_mhz[0])
        refusal = refusals[missed_mhz[0]]
        if device:
            raise InputError(f"{live.bench.path}: {first} MHz cannot be calibrated. {refusal}")
        operator.tell(f"{first} to {plain(missed_mhz[-1])} MHz is left out. {refusal}")
    return plan


def _wanted_frequencies_mhz(device: Device | None) -> list[float]:
    """Return the device's channels, or without a device every channel that labrig knows."""
    if device:
        return sorted({mhz for mode in device.modes for mhz in mode.channels_mhz})
    plans = [channel_plan(kind, None) for kind in KINDS if kind != "wifi"]
    plans += WIFI.values()
    return sorted({mhz for plan in plans for mhz in plan})


def _task(live: LiveBench, instrument: Instrument, frequency_mhz: float) -> Task:
    """Return how the instrument reads the carrier, or raise InputError if it cannot."""
    assert live.bench.generator
    level_dbm = live.bench.generator.level_dbm
    # An analyzer reads a carrier best as a peak, and a meter as an average.
    detector = "peak" if instrument.profile.role == "analyzer" else "average"
    signal = Signal(
        frequency_mhz=frequency_mhz,
        bandwidth_mhz=_CARRIER_WIDTH_MHZ,
        detector=detector,
        low_dbm=level_dbm,
        high_dbm=level_dbm,
        duty=1.0,
        period_s=_READ_FOR_S,
    )
    method = choose_method(instrument.profile, signal)
    return Task(signal, method, loss_db=0.0, duty_source="packet", repeats=instrument.spec.repeats)


def _passes_of(index: int, instrument: Instrument, routes: list[Route], tasks: dict[float, Task]) -> InstrumentPasses:
    def steps_at(frequencies_mhz: list[float], port: str | None = None) -> list[Step]:
        return [
            Step(carrier_at(mhz), port, (Probe(slot, index, tasks[mhz]),)) for slot, mhz in enumerate(frequencies_mhz)
        ]

    all_mhz = list(tasks)
    straight = f"connect the generator's cable straight to {instrument}"
    reference = Pass(f"Reference: disconnect the DUT, and {straight}", steps_at(all_mhz))
    paths = {}
    for route in routes:
        if route.instrument == index:
            antenna = route.port or instrument.spec.antenna
            where = f"the DUT at {antenna}" if antenna else "the DUT"
            prompt = f"Path: connect the generator's cable in place of {where}, and the path to {instrument}"
            paths[route] = Pass(prompt, steps_at(all_mhz, route.port))
    rechecked_mhz = sorted({*all_mhz[::_RECHECK_EVERY], all_mhz[-1]})
    reference_again = Pass(f"Reference again: {straight}", steps_at(rechecked_mhz))
    return InstrumentPasses(reference, paths, reference_again)
