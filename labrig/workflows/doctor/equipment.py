"""The doctor's checks of each piece of equipment."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import date
from typing import Any

from labrig.drivers.generator import Generator
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.errors import STILL_ON, BenchError, InputError
from labrig.model.bench import InstrumentSpec
from labrig.model.device import Device, Mode
from labrig.model.loss import Loss, total_loss_db
from labrig.model.plan import Point
from labrig.model.switch import SwitchSpec
from labrig.model.units import plain
from labrig.workflows.doctor.check import Check, guarded
from labrig.workflows.doctor.rehearsal import points_to_rehearse
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.transmitter import silence

_SAMPLE_MHZ = (2402, 2480, 5180, 5825, 7115)
# Each is a detector, a duty cycle and a burst's length in seconds.
_SAMPLE_SIGNALS = (("peak", 1.0, None), ("peak", 0.5, 0.001), ("average", 1.0, None), ("average", 0.5, 0.001))
# No instrument's noise is this high, whatever its range.
_SURELY_A_SIGNAL_DBM = -30.0


def check_equipment(live: LiveBench, device: Device | None, *, zero: bool, scan: bool) -> Iterator[Check]:
    """Check the VISA library, each instrument, the switch, the generator and each DUT control."""
    try:
        manager = live.connector.manager
    except BenchError as error:
        yield Check("backend", "fault", str(error))
        return
    package, _, _ = type(manager.visalib).__module__.partition(".")
    yield Check("backend", "ok", f"{package} ({manager.visalib.library_path})")
    if scan:
        yield _scan(manager)
    working = []
    for instrument in live.instruments:
        # A device's measurements are rehearsed later, so samples are needed only without one.
        examination = _instrument(instrument, zero=zero, with_samples=device is None)
        checks = list(guarded(instrument.spec.address, examination))
        if all(check.status != "fault" for check in checks):
            working.append(instrument)
        yield from checks
        yield from _loss_and_calibration_date(instrument.spec)
    if live.bench.switch:
        yield from guarded("switch", _switch(live, live.bench.switch, device, working))
    if live.bench.generator:
        yield from guarded("generator", _generator(Generator(live.bench.generator, live.connector)))
    for kind in live.bench.dut:
        yield from guarded(f"dut.{kind}", _control(live, kind))


def _generator(generator: Generator) -> Iterator[Check]:
    """Identify the generator. Only calibrate needs it, so its absence leaves the bench ready for a sweep."""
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
    except Exception as error:  # Each VISA library fails in another way.
        return Check("scan", "warning", f"The scan failed ({error}). Read the address off the instrument.")


def _instrument(instrument: Instrument, *, zero: bool, with_samples: bool) -> Iterator[Check]:
    """Identify an instrument and set it up. `with_samples` also sends it each kind of measurement."""
    subject = instrument.spec.address
    waiting = instrument.identify()
    profile = instrument.profile
    label = " (simulated)" if instrument.info.simulated else ""
    yield Check(subject, "ok", f"Identity: {instrument.identity}{label}")
    yield Check(subject, "ok", f"Profile: {profile.id}, for {', '.join(profile.measurements).replace('_', ' ')}")
    if waiting:
        yield Check(subject, "warning", f"An error was waiting from earlier use: {waiting}. It is cleared now.")
    instrument.set_up()
    yield Check(subject, "ok", "It took its set-up without an error.")
    for warning in instrument.warnings:
        yield Check(subject, "warning", warning)
    if profile.unverified:
        yield Check(subject, "warning", f"Unverified in its profile: {'; '.join(profile.unverified)}.")
    if zero and profile.zero:
        instrument.driver.zero()
        yield Check(subject, "ok", "Zeroed.")
    elif zero:
        yield Check(subject, "ok", "It has nothing to zero.")
    if with_samples:
        for task in _sample_tasks(instrument):
            instrument.rehearse(task)
            instrument.read_floor(task, None)
        yield Check(subject, "ok", "It took the commands of every measurement, and gave a reading.")
    yield from _rejected_commands(instrument)


def _rejected_commands(instrument: Instrument) -> Iterator[Check]:
    subject = instrument.spec.address
    if instrument.dropped:
        refused = "; ".join(sorted(instrument.dropped))
        yield Check(subject, "warning", f"It rejected these optional commands, so a sweep skips them: {refused}.")
    if instrument.read_back and instrument.read_back.unreadable:
        refused = "; ".join(sorted(instrument.read_back.unreadable))
        yield Check(subject, "ok", f"It does not answer these, so a sweep cannot read their settings back: {refused}.")


def _sample_tasks(instrument: Instrument) -> Iterator[Task]:
    """Yield a task for every kind of measurement, with a signal that any instrument of its kind can take."""
    profile = instrument.profile
    lowest_mhz, highest_mhz = profile.frequency_mhz
    mhz = min(max(2440, lowest_mhz), highest_mhz)
    level_dbm = profile.max_dbm - 20
    for detector, duty, burst_s in _SAMPLE_SIGNALS:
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


def _switch(live: LiveBench, spec: SwitchSpec, device: Device | None, instruments: list[Instrument]) -> Iterator[Check]:
    """Move the switch to every port, with the DUT off."""
    switch = live.selector
    switch.connect()
    assert switch.info
    yield Check("switch", "ok", f"Identity: {switch.info.identity}")
    _stop_the_dut(live, device)
    for name, port in spec.ports.items():
        _require_no_signal(instruments)
        try:
            switch.select(name)
        except BenchError as error:
            yield Check("switch", "fault", f"{name}: {error}")
        else:
            yield Check("switch", "ok", f"{name} is at {port.position} ({switch.known}). {_describe_loss(port.loss)}")
    if switch.info.unverified:
        yield Check("switch", "warning", f"Unverified in its profile: {'; '.join(switch.info.unverified)}.")


def _stop_the_dut(live: LiveBench, device: Device | None) -> None:
    """Send each radio its stop, since a killed sweep leaves it on. The instruments then say whether it is off."""
    # Without a device, a stop that needs no placeholder can still be sent.
    points = {kind: Point(Mode("", "", kind), 0) for kind in live.bench.dut}
    if device:
        points |= {point.mode.kind: point for point in points_to_rehearse(device)}
    for kind, point in points.items():
        silence(live.controls[kind], point)
        live.controls[kind].close()


def _require_no_signal(instruments: list[Instrument]) -> None:
    """Raise BenchError for any signal. Moving under power wears a relay, and leaves the amplifier without a load."""
    for instrument in instruments:
        if instrument.spec.antenna or not instrument.read_back:  # It is not behind the switch, or has fixed replies.
            continue
        tasks = [task for task in _sample_tasks(instrument) if task.signal.detector == "average"]
        if not tasks:
            continue
        level_dbm = instrument.level_dbm(tasks[0])
        if level_dbm > max(instrument.profile.min_dbm, _SURELY_A_SIGNAL_DBM):
            raise BenchError(f"{STILL_ON} {instrument} reads {level_dbm:.1f} dBm, so the switch was not moved.")


def _describe_loss(path: Sequence[Loss]) -> str:
    """Name the pieces of a path. If its loss depends on the frequency, give it at a few."""
    pieces = " + ".join(_describe_piece(piece) for piece in path)
    samples = []
    for mhz in _SAMPLE_MHZ:
        with suppress(InputError):  # The loss is not known at this frequency.
            samples.append(f"{total_loss_db(path, mhz):.2f} dB at {mhz} MHz")
    if samples and any(piece.frequencies_mhz for piece in path):
        return f"Loss: {pieces}: {', '.join(samples)}"
    return f"Loss: {pieces}"


def _describe_piece(piece: Loss) -> str:
    if not piece.frequencies_mhz:
        return piece.name
    return f"{piece.name} ({plain(piece.frequencies_mhz[0])} to {plain(piece.frequencies_mhz[-1])} MHz)"


def _loss_and_calibration_date(spec: InstrumentSpec) -> Iterator[Check]:
    loss = _describe_loss(spec.loss)
    yield Check(spec.address, "ok", f"On {spec.antenna}. {loss}" if spec.antenna else loss)
    if spec.calibration_due and spec.calibration_due < date.today().isoformat():
        yield Check(spec.address, "warning", f"Calibration was due on {spec.calibration_due}. Have it calibrated.")
