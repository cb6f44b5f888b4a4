"""A sweep: everything is checked first, then each point is measured and recorded."""

import itertools
import re
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

from labrig.drivers.operator import Operator, TerminalOperator
from labrig.errors import InputError, located, shortened
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.files.journal import DiskError, Journal
from labrig.files.run_file import RunWriter, now, read_run_and_digest
from labrig.judge.emissions import emissions_at
from labrig.judge.regimes import Rulebook
from labrig.model.device import Device
from labrig.model.mode_names import named_widths_mhz
from labrig.model.plan import Point, plan_points
from labrig.model.record import Finding, Record
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.point_loop import PointLoop, Progress, silence_all

VIRTUAL_BENCH = "sim"


def sweep(
    device_path: Path,
    bench: Path | str,
    output: Path | None = None,
    *,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    resume: bool = False,
    operator: Operator | None = None,
    progress: Progress | None = None,
) -> Record:
    """Raises only if nothing could be measured. Otherwise the record's ending says how it went."""
    device = read_device(device_path)
    points = plan_points(device, channels or "lmh", only)
    with located(device_path):
        _require_judgeable(device)
    if resume and output is None:
        raise InputError("--resume needs the run to finish. Name it with -o.")
    if bench == VIRTUAL_BENCH:
        live = LiveBench.virtual(device, seed=serial or "")
    else:
        with located(device_path):
            _require_named_widths(device)
        live = LiveBench.from_bench(
            read_bench(Path(bench)), {mode.kind for mode in device.modes}, operator or TerminalOperator()
        )
    with ExitStack() as stack:
        interrupts = stack.enter_context(Interrupts())
        stack.callback(live.close)
        interrupts.hold()  # until a DUT that a killed sweep left on has been stopped
        path = output or unused_run_path(f"{device.name} {serial or ''}")
        journal = stack.enter_context(closing(Journal(path, resume=resume)))
        resume = resume and path.stat().st_size > 0  # killed before its first line, it starts afresh
        if resume:
            record, digest, doubts = _reopen(path, live, device, serial, points if channels or only else None)
        else:
            partial = len({point.mode.key for point in points}) < len(device.modes)
            record = Record(device, points, [None] * len(points), path, partial=partial, serial=serial)
            live.check_controls(points)
        interrupts.release()
        missing = [index for index, reading in enumerate(record.readings) if not reading or reading.fault]
        if resume and not missing and record.ending == "complete":
            return record
        live.connect_all()
        steps = live.steps(device, record.points, missing)
        writer, first_instrument = RunWriter(record, journal), len(record.instruments)
        interrupts.hold()
        if resume:
            _continue(writer, journal, digest, live, doubts)
        else:
            _begin(writer, live)
        ending, reason = PointLoop(live, writer, interrupts, first_instrument).run(steps, progress)
        try:
            with closing(journal):
                writer.end(ending, reason, live.remarks())
        except DiskError as error:
            if ending == "complete":
                record.ending, record.ending_reason, record.digest = "bench-fault", str(error), None
    return record


def _begin(writer: RunWriter, live: LiveBench) -> None:
    record = writer.record
    record.remarks += silence_all(live, record.points, plan_points(record.device), may_be_on=False)
    for kind in dict.fromkeys(point.mode.kind for point in record.points):
        if unverified := live.controls[kind].keying.unverified:
            message = f"Unverified in the {kind} recipe: {'; '.join(unverified)}."
            record.remarks.append(Finding("unverified-recipe", "note", message))
    record.remarks += live.remarks()
    record.simulated, record.started = live.simulated, now()
    record.instruments = live.equipment
    writer.begin(live.bench.declared)


def _continue(writer: RunWriter, journal: Journal, digest: str, live: LiveBench, doubts: list[Finding]) -> None:
    if live.simulated != writer.record.simulated:
        raise InputError(f"{journal.path}: a run cannot mix simulated and real readings. Start a new run.")
    journal.continue_after(digest)
    writer.resume(live.bench.declared, live.equipment, [*doubts, *live.remarks()])


def unused_run_path(name: str, folder: Path = Path()) -> Path:
    words = re.findall(r"\w+", name.lower())
    stem = f"{'-'.join(words)[:80] or 'run'}-{datetime.now():%Y%m%d-%H%M%S}"
    names = (folder / f"{stem}{f'-{count}' if count > 1 else ''}.jsonl" for count in itertools.count(1))
    return next(path for path in names if not path.exists())


def _require_judgeable(device: Device) -> None:
    """A missing gain should stop the sweep before it starts, not after it ends."""
    book = Rulebook(device.rules)
    for mode in device.modes:
        with located(mode):
            for emission in emissions_at(mode, mode.range_mhz or (), device.exposure):
                book.judge(emission)


def _require_named_widths(device: Device) -> None:
    """A forgotten bandwidth would let too slow a sensor read the peak, and read it low."""
    for mode in device.modes:
        named = named_widths_mhz(mode.name) if mode.kind == "wifi" else []
        if named and mode.bandwidth_mhz not in named:
            raise InputError(
                f"{mode} is declared {mode.bandwidth_mhz:g} MHz wide, against its name. "
                f'Add bandwidth = "{named[0]:g} MHz", or rename it.'
            )


def _reopen(
    path: Path, live: LiveBench, device: Device, serial: str | None, points: list[Point] | None
) -> tuple[Record, str, list[Finding]]:
    """Stops the DUT before anything else, because a killed sweep left it on."""
    record, digest = read_run_and_digest(path)
    if record.replay_of is not None:
        raise InputError(f"{path}: this is a replay, and only a sweep can be resumed. Resume its source.")
    known = [point for point in record.points if point.mode.kind in live.controls]
    live.check_controls(known)
    doubts = silence_all(live, known, [], may_be_on=record.ending in (None, "transmitter-on"))
    if record.partial:
        doubts += silence_all(live, [], plan_points(device), may_be_on=False)
    if damage := [remark.message for remark in record.remarks if remark.code == "run-damaged"]:
        raise InputError(f"it cannot be resumed. {damage[0]}")
    if record.device != device:
        raise InputError(f"{path}: the declaration has changed since this run began. Restore it, or start a new run.")
    if record.serial != serial:
        mend = f'Pass --serial "{shortened(record.serial)}"' if record.serial else "Leave out --serial"
        raise InputError(f"{path}: the serial differs from this run's. {mend} if it is the same unit.")
    if points is not None and points != record.points:
        raise InputError(f"{path}: --channels and --only give another plan than this run's. Leave them out.")
    return record, digest, doubts
