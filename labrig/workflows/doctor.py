"""Checks a bench before a sweep, by rehearsing what the sweep will send. Unless asked to, it keys nothing."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple

from labrig.drivers.generator import Generator
from labrig.drivers.instruments.instrument import CLEAR_DB, Instrument
from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.drivers.operator import TerminalOperator
from labrig.drivers.switch import Selector
from labrig.errors import BenchError, InputError, RefusalError, some
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.files.exchange_log import ExchangeLog
from labrig.files.run_file import RunWriter
from labrig.model.bench import InstrumentSpec
from labrig.model.device import Device, Mode
from labrig.model.loss import Loss, total_loss_db
from labrig.model.plan import plan_points
from labrig.model.record import Record
from labrig.model.switch import SwitchSpec
from labrig.model.units import plain
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench, Step
from labrig.workflows.point_loop import PointLoop, silence

_SAMPLE_MHZ = (2402, 2480, 5180, 5825, 7115)


class Check(NamedTuple):
    subject: str
    status: Literal["ok", "warning", "fault"]
    message: str


def examine(
    path: Path,
    device_path: Path | None = None,
    *,
    zero: bool = False,
    scan: bool = False,
    key: bool = False,
    log: Path | None = None,
) -> Iterator[Check]:
    bench, device = read_bench(path), read_device(device_path) if device_path else None
    if key and not device:
        raise InputError("--key needs to know what to key. Name the device file with --device.")
    with ExitStack() as stack:
        listener = stack.enter_context(closing(ExchangeLog(log, bench.declared, device_path))).add if log else None
        kinds = {mode.kind for mode in device.modes} if device else ()
        live = stack.enter_context(closing(LiveBench.from_bench(bench, kinds, TerminalOperator(), listener)))
        is_sound = True
        for check in _equipment(live, zero=zero, scan=scan, alone=device is None):
            is_sound &= check.status != "fault"
            yield check
        if device and is_sound:
            yield from _guarded("device", _rehearsal(live, device, key=key))


def _guarded(subject: str, checks: Iterator[Check]) -> Iterator[Check]:
    try:
        yield from checks
    except (BenchError, InputError) as error:
        yield Check(subject, "fault", str(error))


def _equipment(live: LiveBench, *, zero: bool, scan: bool, alone: bool) -> Iterator[Check]:
    try:
        manager = live.connector.manager
    except BenchError as error:
        yield Check("backend", "fault", str(error))
        return
    library = f"{type(manager.visalib).__module__.partition('.')[0]} ({manager.visalib.library_path})"
    yield Check("backend", "ok", library)
    if scan:
        yield _scan(manager)
    for instrument in live.instruments:
        yield from _guarded(instrument.spec.address, _instrument(instrument, zero=zero, alone=alone))
        yield from _paperwork(instrument.spec)
    if live.bench.switch:
        yield from _guarded("switch", _switch(live.bench.switch, live.selector))
    if live.bench.generator:
        yield from _guarded("generator", _generator(Generator(live.bench.generator, live.connector)))
    for kind in live.bench.dut:
        yield from _guarded(f"dut.{kind}", _control(live, kind))


def _generator(generator: Generator) -> Iterator[Check]:
    """Only calibrate needs it, so its absence leaves the bench ready for a sweep."""
    try:
        with closing(generator):
            yield Check("generator", "ok", generator.probe())
        yield Check("generator", "warning", f"Unverified in its profile: {'; '.join(generator.profile.unverified)}.")
    except BenchError as error:
        yield Check("generator", "warning", str(error))


def _control(live: LiveBench, kind: str) -> Iterator[Check]:
    with closing(live.controls[kind]) as control:
        yield Check(f"dut.{kind}", "ok", control.probe())
    if control.keying.unverified:
        yield Check(f"dut.{kind}", "warning", f"Unverified in its recipe: {'; '.join(control.keying.unverified)}.")


def _scan(manager: Any) -> Check:
    try:
        return Check("scan", "ok", ", ".join(manager.list_resources()) or "Nothing found. Raw sockets never show.")
    except Exception as error:  # each VISA library fails in its own way
        return Check("scan", "warning", f"The scan failed ({error}). Read the address off the instrument.")


def _instrument(instrument: Instrument, *, zero: bool, alone: bool) -> Iterator[Check]:
    subject, waiting = instrument.spec.address, instrument.identify()
    profile, simulated = instrument.profile, " (simulated)" if instrument.info.simulated else ""
    yield Check(subject, "ok", f"Identity: {instrument.identity}{simulated}")
    yield Check(subject, "ok", f"Profile: {profile.id}, for {', '.join(profile.measurements).replace('_', ' ')}")
    if waiting:
        yield Check(subject, "warning", f"An error was waiting from earlier use: {waiting}. It is cleared now.")
    instrument.set_up()
    yield Check(subject, "ok", "It took its set-up without an error.")
    for warning in instrument.warnings:
        yield Check(subject, "warning", warning)
    if profile.unverified:
        yield Check(subject, "warning", f"Unverified in its profile: {'; '.join(profile.unverified)}.")
    if zero:
        if profile.zero:
            instrument.driver.zero()
        yield Check(subject, "ok", "Zeroed." if profile.zero else "It has nothing to zero.")
    if alone:
        for task in _sample_tasks(instrument):
            instrument.rehearse(task)
            instrument.listen(task, None)
        yield Check(subject, "ok", "It took the commands of every measurement, and gave a reading.")
    if instrument.dropped:
        yield Check(
            subject, "warning", f"It refused these, and a sweep goes without: {'; '.join(sorted(instrument.dropped))}."
        )


def _sample_tasks(instrument: Instrument) -> Iterator[Task]:
    """Every kind of measurement, for a signal that any instrument of its kind can take."""
    profile = instrument.profile
    mhz, level_dbm = min(max(2440, profile.frequency_mhz[0]), profile.frequency_mhz[1]), profile.max_dbm - 20
    for detector, duty, burst_s in (
        ("peak", 1.0, None),
        ("peak", 0.5, 0.001),
        ("average", 1.0, None),
        ("average", 0.5, 0.001),
    ):
        signal = Signal(
            frequency_mhz=mhz,
            bandwidth_mhz=1.0,
            detector=detector,
            low_dbm=level_dbm,
            high_dbm=level_dbm,
            hopping=True,
            duty=duty,
            burst_s=burst_s,
            mode=(detector, duty),
        )
        try:
            method = choose_method(profile, signal)
        except InputError:
            continue
        yield Task(signal, method, 0.0, "declared")


def _rehearsal(live: LiveBench, device: Device, *, key: bool) -> Iterator[Check]:
    points = [point.at_setting(_first_setting(point.mode)) for point in plan_points(device)]
    live.check_controls(device, points)
    steps = live.steps(device, points, range(len(points)))
    yield Check(
        "device", "ok", f"Its {len(points)} readings each have an instrument, and commands with every placeholder."
    )
    for kind, point in {point.mode.kind: point for point in points}.items():
        failure = silence(live.controls[kind], point)
        live.controls[kind].close()
        if failure:  # an idle DUT may refuse to stop
            yield Check(
                "device", "warning" if isinstance(failure, RefusalError) else "fault", f"Stopping {kind}: {failure}"
            )
    firsts = list({(step.point.mode.key, step.point.antenna): step for step in reversed(steps)}.values())[::-1]
    masked = []
    for step in firsts:
        for probe in step.probes:
            instrument = live.instruments[probe.instrument]
            instrument.rehearse(probe.task)
            if instrument.listen(probe.task, None) + CLEAR_DB > probe.task.signal.low_dbm:
                masked.append(step.point.mode)
    yield Check("device", "ok", "The instruments took every mode's commands.")
    if masked:
        yield Check("device", "fault", f"With every radio off, the level is already too near that of {some(masked)}.")
    if key:
        yield from _key_each_mode(live, Record(device, points, [None] * len(points)), firsts)
    else:
        yield Check("device", "ok", "Nothing was keyed. --key tries the DUT's start commands too, once for each mode.")


def _first_setting(mode: Mode) -> float | None:
    """A mode that is yet to be tuned has none of its own."""
    return mode.adjust.steps[0] if mode.adjust and mode.adjust.setting not in mode.settings else None


def _key_each_mode(live: LiveBench, record: Record, steps: list[Step]) -> Iterator[Check]:
    ending = []
    try:
        with Interrupts() as interrupts:
            PointLoop(live, RunWriter(record, None), interrupts).run_to_the_end(steps)
    except BenchError as error:
        ending = [Check("device", "fault", str(error))]
    for point, reading in zip(record.points, record.readings, strict=True):
        if reading and reading.fault:
            yield Check("device", "fault", f"{point}: {reading.fault}")
        elif reading:
            yield Check("device", "ok", f"{point}: {reading.power_dbm:.2f} dBm{' (simulated)' * live.simulated}")
    yield from ending


def _switch(spec: SwitchSpec, switch: Selector) -> Iterator[Check]:
    switch.connect()
    assert switch.info
    yield Check("switch", "ok", f"Identity: {switch.info.identity}")
    for name, port in spec.ports.items():
        try:
            switch.select(name)
        except BenchError as error:
            yield Check("switch", "fault", f"{name}: {error}")
        else:
            yield Check("switch", "ok", f"{name} is at {port.position} ({switch.known}). {_loss(port.loss)}")
    if switch.info.unverified:
        yield Check("switch", "warning", f"Unverified in its profile: {'; '.join(switch.info.unverified)}.")


def _loss(path: Sequence[Loss]) -> str:
    losses = []
    for frequency in _SAMPLE_MHZ:
        try:
            losses.append(f"{total_loss_db(path, frequency):.2f} dB at {frequency} MHz")
        except InputError:
            continue
    pieces = [
        piece.name + (f" ({plain(known[0])} to {plain(known[-1])} MHz)" if (known := piece.frequencies_mhz) else "")
        for piece in path
    ]
    total = f": {', '.join(losses)}" if losses and any(piece.frequencies_mhz for piece in path) else ""
    return f"Loss: {' + '.join(pieces)}{total}"


def _paperwork(spec: InstrumentSpec) -> Iterator[Check]:
    yield Check(spec.address, "ok", (f"On {spec.antenna}. " if spec.antenna else "") + _loss(spec.loss))
    if spec.calibration_due and spec.calibration_due < date.today().isoformat():
        yield Check(spec.address, "warning", f"Calibration was due on {spec.calibration_due}. Have it calibrated.")
