"""Checks a bench before a sweep. It keys nothing."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple

from labrig.drivers.dut import make_control
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.link import Connector
from labrig.drivers.operator import TerminalOperator
from labrig.drivers.switch import Selector, make_selector
from labrig.errors import BenchError, InputError
from labrig.files.bench_file import read_bench
from labrig.model.bench import InstrumentSpec
from labrig.model.loss import Loss, total_loss_db
from labrig.model.switch import SwitchSpec
from labrig.model.units import plain

_SAMPLE_MHZ = (2402, 2480, 5180, 5825, 7115)


class Check(NamedTuple):
    subject: str
    status: Literal["ok", "warning", "fault"]
    message: str


def examine(path: Path, *, zero: bool = False, scan: bool = False) -> Iterator[Check]:
    bench = read_bench(path)
    connector = Connector(bench.backend)
    controls = {kind: make_control(keying, connector, TerminalOperator()) for kind, keying in bench.dut.items()}
    try:
        manager = connector.manager
    except BenchError as error:
        yield Check("backend", "fault", str(error))
        return
    yield Check(
        "backend", "ok", f"{type(manager.visalib).__module__.partition('.')[0]} ({manager.visalib.library_path})"
    )
    if scan:
        yield _scan(manager)
    for spec in bench.instruments:
        instrument = Instrument(connector, spec)
        try:
            yield from _instrument(instrument, zero)
        except (BenchError, InputError) as error:
            yield Check(spec.address, "fault", str(error))
        finally:
            instrument.link.close()
        yield from _paperwork(spec)
    if bench.switch:
        yield from _switch(bench.switch, make_selector(bench.switch, connector, TerminalOperator()))
    for kind, control in controls.items():
        try:
            yield Check(f"dut.{kind}", "ok", control.probe())
        except (BenchError, InputError) as error:
            yield Check(f"dut.{kind}", "fault", str(error))
        finally:
            control.close()
        if control.keying.unverified:
            yield Check(f"dut.{kind}", "warning", f"Unverified in its recipe: {'; '.join(control.keying.unverified)}.")


def _scan(manager: Any) -> Check:
    try:
        return Check("scan", "ok", ", ".join(manager.list_resources()) or "Nothing found. Raw sockets never show.")
    except Exception as error:  # each VISA library fails in its own way
        return Check("scan", "warning", f"The scan failed ({error}). Read the address off the instrument.")


def _instrument(instrument: Instrument, zero: bool) -> Iterator[Check]:
    subject = instrument.spec.address
    instrument.identify()
    profile = instrument.profile
    simulated = " (simulated)" if instrument.info.simulated else ""
    yield Check(subject, "ok", f"Identity: {instrument.identity}{simulated}")
    yield Check(subject, "ok", f"Profile: {profile.id}, for {', '.join(profile.measurements)}")
    if waiting := instrument.driver.next_error():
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


def _switch(spec: SwitchSpec, switch: Selector) -> Iterator[Check]:
    with closing(switch):
        try:
            switch.connect()
        except (BenchError, InputError) as error:
            yield Check("switch", "fault", str(error))
            return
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
