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
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.sitting import Sitting
from labrig.workflows.sweep import VIRTUAL_BENCH


class Estimate(NamedTuple):
    seconds: dict[str, float]
    assumes: list[str]


def estimate(record: Record, bench: str) -> Estimate:
    if bench == VIRTUAL_BENCH:
        return Estimate(rehearse(record, LiveBench.virtual(record.device, "")).seconds, [])
    real = read_bench(Path(bench))
    assumes = [
        f"{spec.address} is taken for a {_family(spec)}. Name its profile in the bench file."
        for spec in real.instruments
        if [profile.id for profile in spec.profiles] != [_family(spec)]
    ]
    live = twin(real, VirtualDut(record.device), seed=None)
    is_cabled = real.switch or all(spec.antenna for spec in real.instruments) or len(ports_of(record.device)) < 2
    if not is_cabled or any(control.attended for control in live.controls.values()):
        assumes.append("Any prompt is taken to be answered in 10 s.")
    return Estimate(rehearse(record, live).seconds, assumes)


def _family(spec: InstrumentSpec) -> str:
    """Unasked, only a bundled profile that the bench file names is known."""
    return (
        spec.profiles[0].id
        if len(spec.profiles) == 1 and spec.profiles[0].id in bundled_profiles()
        else DEFAULT_FAMILIES[0]
    )


def twin(real: Bench, dut: VirtualDut, seed: int | None) -> LiveBench:
    """With a seed, it has noise and scatter."""
    instruments, specs = {}, []
    for number, spec in enumerate(real.instruments):
        family, address = _family(spec), address_of("twin", number)

        def coupling_db(port: str, spec: InstrumentSpec = spec) -> float:
            return cabled_to(lambda: spec.antenna or dut.port_asked_for)(port)

        instruments[address] = VirtualInstrument(family, Measuring(dut.seen_through(spec.loss_db, coupling_db), seed))
        specs.append(replace(spec, address=address, adapter=None, profiles=(read_profile(bundled_profiles()[family]),)))
    connector, operator = in_process(instruments), TerminalOperator()
    keyings = {mode.kind: real.dut.get(mode.kind) or Keying(mode.kind, str(real.path)) for mode in dut.device.modes}
    controls = {
        kind: TimedControl(make_control(own, Connector(), operator), dut, connector.clock)
        for kind, own in keyings.items()
    }
    # Its switch is only a delay, so its ports lose nothing.
    switch = real.switch and real.switch._replace(
        ports={name: port._replace(loss=()) for name, port in real.switch.ports.items()}
    )
    live = LiveBench(replace(real, instruments=tuple(specs), backend="", switch=switch), connector, controls)
    live.selector = TimedSelector(real.switch, connector.clock)
    return live


def rehearse(record: Record, live: LiveBench) -> Record:
    """Sweep a simulated bench without a run file, and return the record with its readings and times."""
    with closing(live), Interrupts() as interrupts:
        live.connect_all()
        steps = live.steps(record.device, record.points, range(len(record.points)))
        loop = PointLoop(live, RunWriter(record, None), interrupts, steps)
        try:
            loop.run_to_the_end(Sitting(loop, steps).run)
        except BenchError as error:
            raise InputError(f"{live.bench.path}: a simulated sweep on this bench did not finish. {error}") from None
    return record
