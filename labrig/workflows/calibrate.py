"""Path loss by substitution: the generator straight into the instrument, then through the path, then straight again."""

import json
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from labrig.drivers.generator import Generator
from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.drivers.link import Connector
from labrig.drivers.operator import Operator, TerminalOperator, confirm
from labrig.drivers.switch import Selector
from labrig.errors import BenchError, InputError
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.files.loss_file import loss_table
from labrig.files.run_file import RunWriter, now
from labrig.files.text import require_writable, write_whole
from labrig.model.bench import Bench
from labrig.model.channels import KINDS, WIFI, channel_plan
from labrig.model.device import Device, Mode
from labrig.model.plan import Point
from labrig.model.record import Record
from labrig.model.units import plain
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench, Probe, Step, with_retries
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.loop.transmitter import silence
from labrig.workflows.watcher import Watcher

MOST_DRIFT_DB = 0.1
ABOVE_FLOOR_DB = 20.0  # noise then adds 0.04 dB
_NO_LOSS_DB = 0.05
_RECHECK_EVERY, _READ_FOR_S = 10, 0.05
_CARRIER = Mode("The generator", "CW")
_STILL_ON = "THE GENERATOR MAY STILL BE ON. Switch its output off by hand."


class Route(NamedTuple):
    """One path to measure. `port` is the switch's."""

    instrument: int
    port: str | None
    file: Path


class Calibration(NamedTuple):
    route: Route
    losses_db: dict[float, float]
    line: str  # for the bench file
    simulated: bool


class _Pass(NamedTuple):
    prompt: str
    port: str | None
    instrument: int
    frequencies_mhz: list[float]


class _Cabling(Selector):
    """Each pass is a place to be cabled to. The loop selects only while the generator is off."""

    def __init__(self, switch: Selector, operator: Operator, passes: list[_Pass]) -> None:
        self._switch, self._operator, self._passes, self._cabled = switch, operator, passes, ""

    def connect(self) -> None:
        self._switch.connect()

    def close(self) -> None:
        self._switch.close()

    def select(self, port: str) -> None:
        own = self._passes[int(port)]
        if port != self._cabled:
            confirm(self._operator, f"\n{own.prompt}, then press Enter")
            self._cabled = port
        if own.port:
            self._switch.select(own.port)

    def confirm(self, port: str) -> None:
        if own := self._passes[int(port)].port:
            self._switch.confirm(own)


class _EachSound(Watcher):
    """One doubtful reading spoils the file, so nobody should be kept changing cables after it."""

    def show(self, record: Record, slots: Sequence[int]) -> None:
        reading, at = record.readings[slots[0]], f"At {plain(record.points[slots[0]].frequency_mhz)} MHz"
        assert reading
        if reading.fault:
            hint = "Is the path connected, and is the level in [generator] enough for its loss?"
            raise BenchError(f"{at}, {reading.fault} {hint}")
        if reading.floor_dbm is not None and (reading.level_dbm or 0.0) < reading.floor_dbm + ABOVE_FLOOR_DB:
            raise BenchError(
                f"{at} it reads {reading.level_dbm:.1f} dBm, less than {ABOVE_FLOOR_DB:g} dB above its floor of "
                f"{reading.floor_dbm:.1f} dBm. Raise the level in [generator]."
            )


def calibrate(
    bench_path: Path, output: Path, device_path: Path | None = None, operator: Operator | None = None
) -> list[Calibration]:
    """Measure each path's loss, and write a file for each. Nothing is written unless every path was sound."""
    bench = read_bench(bench_path, lossless=True)
    operator = operator or TerminalOperator()
    if not bench.generator:
        raise InputError(f'{bench_path}: it has no generator. Add a [generator] with its address = "…".')
    routes = list(_routes(bench, output))
    device = read_device(device_path) if device_path else None
    for route in routes:
        _require_unwritten(route.file)
        require_writable(route.file)
    connector = Connector(bench.backend)
    generator = Generator(bench.generator, connector)
    with Interrupts() as interrupts, closing(LiveBench(bench, connector, {"other": generator}, operator)) as live:
        live.claim((), with_generator=True)
        with_retries(generator.probe)
        # Setting an instrument up takes its attenuation away, so the generator must be off first.
        failure = silence(generator, Point(_CARRIER, 0))
        if failure:
            raise BenchError(f"{_STILL_ON} {failure}")
        live.connect_all()
        tasks = _tasks(live, generator, device, operator)
        passes = list(_passes(live, routes, tasks))
        levels = _measure(live, passes, tasks, operator, interrupts)
        found = [_calibration(live, route, passes, levels) for route in routes]
    tables = {}
    for calibration in found:
        facts = {
            "date": now()[:10],
            "generator": generator.identity,
            "level": f"{plain(bench.generator.level_dbm)} dBm",
            "instrument": live.instruments[calibration.route.instrument].identity,
        }
        tables[calibration.route.file] = loss_table(calibration.losses_db, facts)
    _write(tables)
    return found


def _write(tables: dict[Path, bytes]) -> None:
    """Write the files. If their folder has failed since the start, keep them elsewhere: they cost many cable moves."""
    try:
        for path, table in tables.items():
            _require_unwritten(path)
            write_whole(path, table)
    except InputError as error:
        try:
            folder = Path(tempfile.mkdtemp(prefix="labrig-calibration-"))
        except OSError:
            raise error from None
        for path, table in tables.items():
            write_whole(folder / path.name, table)
        raise InputError(f"{error} What was measured is kept in {folder}.") from None


def _routes(bench: Bench, output: Path) -> Iterator[Route]:
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the loss is a table. Give it a name that ends in .csv.")
    shared = [spec for spec in bench.instruments if not spec.antenna]
    if bench.switch and shared[1:]:
        raise InputError(f"{bench.path}: its instruments share the switch's losses. Calibrate with one of them alone.")
    ways = [
        (index, port, port or spec.antenna or str(index + 1))
        for index, spec in enumerate(bench.instruments)
        for port in (bench.switch.ports if bench.switch and not spec.antenna else [None])
    ]
    words = ["-".join(re.findall(r"\w+", name.lower())) for _, _, name in ways]
    for number, ((index, port, _), word) in enumerate(zip(ways, words, strict=True), 1):
        name = f"{output.stem}-{word}{f'-{number}' * (words.count(word) > 1)}" if ways[1:] or port else output.stem
        yield Route(index, port, output.with_stem(name))


def _require_unwritten(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path}: it exists, and calibrate overwrites nothing. Choose another name.")


def _tasks(live: LiveBench, generator: Generator, device: Device | None, operator: Operator) -> list[dict[float, Task]]:
    """For each instrument, the frequencies that both it and the generator reach."""
    assert live.bench.generator
    every = [*(channel_plan(kind, None) for kind in KINDS if kind != "wifi"), *WIFI.values()]
    wanted = sorted(
        {mhz for plan in ([mode.channels_mhz for mode in device.modes] if device else every) for mhz in plan}
    )
    generator.find_its_top(wanted)
    level_dbm, tasks, reasons = live.bench.generator.level_dbm, list[dict[float, Task]](), dict[float, str]()
    for instrument in live.instruments:
        tasks.append({})
        for mhz in wanted:
            # An analyzer reads a carrier best as a peak, and a meter as an average.
            detector = "peak" if instrument.profile.role == "analyzer" else "average"
            signal = Signal(
                frequency_mhz=mhz,
                bandwidth_mhz=0.3,
                detector=detector,
                low_dbm=level_dbm,
                high_dbm=level_dbm,
                duty=1.0,
                period_s=_READ_FOR_S,
            )
            try:
                generator.check(Point(_CARRIER, mhz))
                tasks[-1][mhz] = Task(
                    signal, choose_method(instrument.profile, signal), 0.0, "packet", instrument.spec.repeats
                )
            except InputError as reason:
                reasons[mhz] = f"For {instrument}, {str(reason).rstrip('.').replace('more attenuation', 'less level')}"
        if not tasks[-1]:
            raise InputError(f"{live.bench.path}: its path cannot be calibrated. {reasons[wanted[0]]}.")
    if missed := [mhz for mhz in wanted if not any(mhz in own for own in tasks)]:
        if device:
            raise InputError(f"{live.bench.path}: {plain(missed[0])} MHz cannot be calibrated. {reasons[missed[0]]}.")
        operator.tell(f"{plain(missed[0])} to {plain(missed[-1])} MHz is left out. {reasons[missed[0]]}.")
    return tasks


def _passes(live: LiveBench, routes: list[Route], tasks: list[dict[float, Task]]) -> Iterator[_Pass]:
    for index, instrument in enumerate(live.instruments):
        every, name = list(tasks[index]), str(instrument)
        yield _Pass(
            f"Reference: disconnect the DUT, and connect the generator's cable straight to {name}", None, index, every
        )
        for route in (route for route in routes if route.instrument == index):
            port = route.port or instrument.spec.antenna
            where = f"the DUT at {port}" if port else "the DUT"
            prompt = f"Path: connect the generator's cable in place of {where}, and the path to {name}"
            yield _Pass(prompt, route.port, index, every)
        some_again = sorted({*every[::_RECHECK_EVERY], every[-1]})
        yield _Pass(f"Reference again: connect the generator's cable straight to {name}", None, index, some_again)


def _measure(
    live: LiveBench, passes: list[_Pass], tasks: list[dict[float, Task]], operator: Operator, interrupts: Interrupts
) -> list[dict[float, float]]:
    """Each pass's levels, by frequency."""
    plan = [(number, own.instrument, mhz) for number, own in enumerate(passes) for mhz in own.frequencies_mhz]
    steps = [
        Step(Point(_CARRIER, mhz), str(number), (Probe(slot, instrument, tasks[instrument][mhz]),))
        for slot, (number, instrument, mhz) in enumerate(plan)
    ]
    record = Record(Device("", (_CARRIER,)), [step.point for step in steps], [None] * len(steps))
    live.selector = _Cabling(live.selector, operator, passes)
    loop = PointLoop(live, RunWriter(record, None), interrupts, steps, watcher=_EachSound())

    def pass_by_pass() -> None:
        # What a check voids must be read again before the cables move.
        for _, one_pass in groupby(steps, key=lambda step: step.port):
            loop.measure_all(list(one_pass))

    try:
        loop.run_to_the_end(pass_by_pass, _STILL_ON)
    except BenchError as error:
        raise BenchError(f"{error} Nothing was written.") from None
    levels: list[dict[float, float]] = [{} for _ in passes]
    for (number, _, mhz), reading in zip(plan, record.readings, strict=True):
        assert reading
        if reading.level_dbm is None:
            raise BenchError(f"At {plain(mhz)} MHz: {reading.fault} Nothing was written.")
        levels[number][mhz] = reading.level_dbm
    return levels


def _calibration(live: LiveBench, route: Route, passes: list[_Pass], levels: list[dict[float, float]]) -> Calibration:
    own = [(one.port, read) for one, read in zip(passes, levels, strict=True) if one.instrument == route.instrument]
    (_, reference), *paths, (_, again) = own
    losses_db = {mhz: reference[mhz] - dbm for mhz, dbm in dict(paths)[route.port].items()}
    drifted, least = (
        max(again, key=lambda mhz: abs(again[mhz] - reference[mhz])),
        min(losses_db, key=losses_db.__getitem__),
    )
    causes = {
        f"The reference drifted by {again[drifted] - reference[drifted]:+.2f} dB at {plain(drifted)} MHz. "
        "Let everything warm up, and tighten the connectors.": abs(again[drifted] - reference[drifted]) > MOST_DRIFT_DB,
        f"The path shows a gain of {-losses_db[least]:.2f} dB at {plain(least)} MHz. "
        "Were the reference and the path swapped?": losses_db[least] < -_NO_LOSS_DB,
        "The path shows no loss at all. Was it connected?": max(losses_db.values()) < _NO_LOSS_DB,
    }
    if cause := next((cause for cause, holds in causes.items() if holds), None):
        raise BenchError(f"{cause} Nothing was written.")
    return Calibration(route, losses_db, _line(live.bench, route), live.simulated)


def _line(bench: Bench, route: Route) -> str:
    """A bench file's paths start from its own folder."""
    try:
        name = os.path.relpath(route.file, bench.path.parent)
    except ValueError:  # it is on another drive
        name = str(route.file.resolve())
    loss = f"loss = {json.dumps(Path(name).as_posix(), ensure_ascii=False)}"
    if route.port and bench.switch:
        port, position = (
            json.dumps(text, ensure_ascii=False) for text in (route.port, bench.switch.ports[route.port].position)
        )
        return f"ports.{port} = {{ position = {position}, {loss} }}"
    return loss
