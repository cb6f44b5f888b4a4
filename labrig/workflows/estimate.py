"""How long a sweep will take: it is run on a simulated twin of the bench, and no instrument is contacted."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from labrig.drivers.dut import make_control
from labrig.drivers.link import Connector
from labrig.drivers.operator import TerminalOperator
from labrig.errors import BenchError, InputError
from labrig.files.bench_file import read_bench
from labrig.files.profile_file import bundled_profiles, read_profile
from labrig.files.run_file import RunWriter
from labrig.model.bench import Bench, InstrumentSpec
from labrig.model.keying import Keying
from labrig.model.plan import ports_of
from labrig.model.record import Record
from labrig.virtual.bench import DEFAULT_FAMILIES, address_of, in_process
from labrig.virtual.dut import VirtualDut, cabled_to
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring
from labrig.virtual.stand_ins import TimedControl, TimedSelector
from labrig.workflows.assignment import plan_steps
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.sitting import Sitting
from labrig.workflows.sweep import VIRTUAL_BENCH


class Estimate(NamedTuple):
    """The seconds that a sweep would spend on each activity, and what that assumes."""

    seconds: dict[str, float]
    assumes: list[str]


def estimate(record: Record, bench: str) -> Estimate:
    """Return how long the record's points would take on a bench, which is a bench file or "sim"."""
    if bench == VIRTUAL_BENCH:
        live = LiveBench.virtual(record.device, seed="")
        return Estimate(rehearse(record, live).seconds, [])
    real = read_bench(Path(bench))
    assumes = []
    for spec in real.instruments:
        family = _family(spec)
        if [profile.id for profile in spec.profiles] != [family]:
            assumes.append(f"{spec.address} is taken for a {family}. Name its profile in the bench file.")
    live = twin(real, VirtualDut(record.device), seed=None)
    has_fixed_cables = real.switch or all(spec.antenna for spec in real.instruments)
    moves_a_cable = not has_fixed_cables and len(ports_of(record.device)) > 1
    if moves_a_cable or any(control.is_keyed_by_hand for control in live.controls.values()):
        assumes.append("Any prompt is taken to be answered in 10 s.")
    return Estimate(rehearse(record, live).seconds, assumes)


def _family(spec: InstrumentSpec) -> str:
    """Return the bundled profile that the bench file names, or else the default. The instrument is not asked."""
    if len(spec.profiles) == 1 and spec.profiles[0].id in bundled_profiles():
        return spec.profiles[0].id
    return DEFAULT_FAMILIES[0]


def twin(real: Bench, dut: VirtualDut, seed: int | None) -> LiveBench:
    """Return a simulated bench that takes as long as the real one. With a seed, its readings have noise and scatter."""
    instruments = {}
    specs = []
    for number, spec in enumerate(real.instruments):
        family = _family(spec)
        address = address_of("twin", number)
        profile = read_profile(bundled_profiles()[family])
        instruments[address] = VirtualInstrument(family, _measuring(dut, spec, seed))
        specs.append(replace(spec, address=address, adapter=None, profiles=(profile,)))
    connector = in_process(instruments)
    controls = {}
    for kind in dict.fromkeys(mode.kind for mode in dut.device.modes):
        keying = real.dut.get(kind) or Keying(kind, str(real.path))
        real_control = make_control(keying, Connector(), TerminalOperator())
        controls[kind] = TimedControl(real_control, dut, connector.clock)
    switch = None
    if real.switch:
        # The twin's switch is only a delay, so its ports lose nothing.
        ports = {name: port._replace(loss=()) for name, port in real.switch.ports.items()}
        switch = real.switch._replace(ports=ports)
    bench = replace(real, instruments=tuple(specs), backend="", switch=switch)
    return LiveBench(bench, connector, controls, selector=TimedSelector(real.switch, connector.clock))


def _measuring(dut: VirtualDut, spec: InstrumentSpec, seed: int | None) -> Measuring:
    """Return what an instrument sees: its fixed antenna, or else whichever port the sweep asks for."""
    coupling_db = cabled_to(lambda: spec.antenna or dut.port_asked_for)
    return Measuring(dut.seen_through(spec.loss_db, coupling_db), seed)


def rehearse(record: Record, live: LiveBench) -> Record:
    """Sweep a simulated bench without a run file, and return the record with its readings and times."""
    with closing(live), Interrupts() as interrupts:
        live.connect_all()
        steps = plan_steps(live, record.device, record.points, range(len(record.points)))
        loop = PointLoop(live, RunWriter(record, None), interrupts, steps)
        try:
            loop.safe_ending.run_to_the_end(Sitting(loop, steps).run)
        except BenchError as error:
            raise InputError(f"{live.bench.path}: a simulated sweep on this bench did not finish. {error}") from None
    return record
