"""A sweep: everything is checked first, then each point is measured and recorded."""

import itertools
import re
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

from labrig.drivers.operator import Operator, TerminalOperator
from labrig.errors import InputError, located, shortened
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.files.journal import DiskError, Journal
from labrig.files.run_file import RunWriter, now, read_run_and_digest
from labrig.files.settings_file import read_settings
from labrig.judge.emissions import emissions_at
from labrig.judge.regimes import Rulebook
from labrig.model.device import Device
from labrig.model.mode_names import named_widths_mhz
from labrig.model.plan import Point, plan_points
from labrig.model.record import Finding, Record
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench, Step
from labrig.workflows.point_loop import PointLoop, silence_all
from labrig.workflows.watcher import Watcher

VIRTUAL_BENCH = "sim"


Search = Callable[[LiveBench, RunWriter, list[Step], Watcher], Iterable[Step]]


def sweep(
    device_path: Path,
    bench: Path | str,
    output: Path | None = None,
    *,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    resume: bool = False,
    settings: Path | None = None,
    operator: Operator | None = None,
    watcher: Watcher | None = None,
) -> Record:
    """Raises only if nothing could be measured. Otherwise the record's ending says how it went."""
    device = read_device(device_path)
    table = read_settings(settings, device) if settings else None
    wanted = plan(device, channels or ("all" if table and table.has_every_channel(device) else None), only, serial)
    if table:
        wanted.settings, wanted.simulated = table.for_points(wanted.points), table.simulated
    if resume and output is None:
        raise InputError("--resume needs the run to finish. Name it with -o.")
    wanted.path = output or unused_run_path(f"{device.name} {serial or ''}")
    live = open_bench(bench, device_path, wanted, operator)
    return measure(wanted, live, watcher or Watcher(), resume=resume, is_plan_given=bool(channels or only))


def plan(device: Device, channels: str | None, only: str | None, serial: str | None) -> Record:
    points = plan_points(device, channels or "lmh", only)
    partial = len({point.mode.key for point in points}) < len(device.modes)
    return Record(device, points, [None] * len(points), partial=partial, serial=serial)


def open_bench(bench: Path | str, device_path: Path, wanted: Record, operator: Operator | None) -> LiveBench:
    device = wanted.device
    with located(device_path):
        _require_judgeable(device)
        if bench == VIRTUAL_BENCH:
            return LiveBench.virtual(device, seed=wanted.serial or "")
        _require_named_widths(device)
    kinds = {mode.kind for mode in device.modes}
    return LiveBench.from_bench(read_bench(Path(bench)), kinds, operator or TerminalOperator())


def measure(
    wanted: Record,
    live: LiveBench,
    watcher: Watcher,
    *,
    resume: bool,
    is_plan_given: bool,
    search: Search | None = None,
) -> Record:
    """Fills `wanted`, or else the run at its path that is to be resumed."""
    path, record = wanted.path, wanted
    assert path
    with ExitStack() as stack:
        interrupts = stack.enter_context(Interrupts())
        stack.callback(live.close)
        interrupts.hold()  # until a DUT that a killed sweep left on has been stopped
        journal = stack.enter_context(closing(Journal(path, resume=resume)))
        resume = resume and path.stat().st_size > 0  # killed before its first line, it starts afresh
        if resume:
            record, digest, doubts = _reopen(path, live, wanted, is_plan_given)
        else:
            live.check_controls(record.device, _as_keyed(record), adjusted=bool(record.search or record.settings))
        interrupts.release()
        missing = [index for index, reading in enumerate(record.readings) if not reading or reading.fault]
        if resume and not missing and record.ending == "complete":
            return record
        live.connect_all()
        if record.simulated and not resume and not live.simulated:
            raise InputError(
                "--settings: they were found on a simulated bench, and could overdrive a real one. Tune here."
            )
        steps = live.steps(record.device, record.points, missing)
        steps = (
            [step._replace(setting=record.settings[step.probes[0].slot]) for step in steps]
            if record.settings
            else steps
        )
        writer, first_instrument = RunWriter(record, journal), len(record.instruments)
        interrupts.hold()
        if resume:
            _continue(writer, journal, digest, live, doubts)
        else:
            _begin(writer, live)
        watcher.begin(record, len(missing))
        loop = PointLoop(live, writer, interrupts, first_instrument, watcher)
        ending, reason = loop.run(steps, search(live, writer, steps, watcher) if search else None)
        try:
            with closing(journal):
                writer.end(ending, reason, live.remarks())
        except DiskError as error:
            if ending == "complete":
                record.ending, record.ending_reason, record.digest = "bench-fault", str(error), None
    return record


def _as_keyed(record: Record) -> list[Point]:
    """With each power setting that may be sent: a table's, or both ends of a search."""
    if record.search:
        ends = ((point, end) for point in record.points for end in (0, -1))
        return [point.at_setting(point.mode.adjust.steps[end] if point.mode.adjust else None) for point, end in ends]
    return list(map(Point.at_setting, record.points, record.settings)) if record.settings else record.points


def _begin(writer: RunWriter, live: LiveBench) -> None:
    record = writer.record
    record.remarks += silence_all(live, _as_keyed(record), plan_points(record.device), may_be_on=False)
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


def _reopen(path: Path, live: LiveBench, wanted: Record, is_plan_given: bool) -> tuple[Record, str, list[Finding]]:
    """Stops the DUT before anything else, because a killed sweep left it on."""
    (record, digest), device = read_run_and_digest(path), wanted.device
    if record.replay_of is not None:
        raise InputError(f"{path}: this is a replay, and only a sweep can be resumed. Resume its source.")
    known = [point for point in _as_keyed(record) if point.mode.kind in live.controls]
    live.check_controls(record.device, known)
    doubts = silence_all(live, known, [], may_be_on=record.ending in (None, "transmitter-on"))
    if record.partial:
        doubts += silence_all(live, [], plan_points(device), may_be_on=False)
    if damage := [remark.message for remark in record.remarks if remark.code == "run-damaged"]:
        raise InputError(f"it cannot be resumed. {damage[0]}")
    if record.device != device:
        raise InputError(f"{path}: the declaration has changed since this run began. Restore it, or start a new run.")
    if record.serial != wanted.serial:
        mend = f'Pass --serial "{shortened(record.serial)}"' if record.serial else "Leave out --serial"
        raise InputError(f"{path}: the serial differs from this run's. {mend} if it is the same unit.")
    if is_plan_given and wanted.points != record.points:
        raise InputError(f"{path}: --channels and --only give another plan than this run's. Leave them out.")
    if record.search != wanted.search:
        raise InputError(f"{path}: another command, or another --target, began this run. Resume it with the same.")
    if wanted.settings and wanted.settings != record.settings:
        raise InputError(f"{path}: it began with other settings. Leave out --settings to go on with those.")
    return record, digest, doubts
