"""A sweep: everything is checked first, then each point is measured and recorded."""

import itertools
import re
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from pathlib import Path

from labrig import arguments
from labrig.drivers.operator import Operator, TerminalOperator
from labrig.errors import InputError, shortened
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.files.journal import DiskError, Journal
from labrig.files.run_file import RunWriter, now, read_run_and_digest
from labrig.files.settings_file import read_settings
from labrig.model.device import Device
from labrig.model.plan import Point, plan_points
from labrig.model.record import Ending, Finding, Record
from labrig.workflows import preflight
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench, Step
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.loop.transmitter import silence_all
from labrig.workflows.sitting import Sitting
from labrig.workflows.watcher import Watcher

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
    settings: Path | None = None,
    operator: Operator | None = None,
    watcher: Watcher | None = None,
) -> Record:
    """Measure a device. It raises only if nothing could be measured; otherwise the record says how it ended."""
    device = read_device(device_path)
    is_plan_given = bool(channels or only)
    table = read_settings(settings, device) if settings else None
    if not channels and table and table.has_every_channel(device):
        channels = "all"
    wanted = plan(device, channels, only, serial)
    if table:
        wanted.settings = table.for_points(wanted.points)
        wanted.simulated = table.simulated
    if resume and output is None:
        raise InputError(f"{arguments.RESUME} needs the run to finish. Name it with {arguments.OUTPUT}.")
    wanted.path = output or unused_run_path(f"{device.name} {serial or ''}")
    live = open_bench(bench, device_path, wanted, operator)
    return measure(wanted, live, watcher or Watcher(), resume=resume, is_plan_given=is_plan_given)


def plan(device: Device, channels: str | None, only: str | None, serial: str | None) -> Record:
    """Return a record that has its points, and no readings yet."""
    points = plan_points(device, channels or "lmh", only)
    partial = len({point.mode.key for point in points}) < len(device.modes)
    return Record(device, points, [None] * len(points), partial=partial, serial=serial)


def open_bench(bench: Path | str, device_path: Path, wanted: Record, operator: Operator | None) -> LiveBench:
    """Check the declaration, and return the bench for it. Nothing is connected yet."""
    device = wanted.device
    preflight.check_declaration(device, device_path, is_virtual=bench == VIRTUAL_BENCH)
    if bench == VIRTUAL_BENCH:
        return LiveBench.virtual(device, seed=wanted.serial or "")
    kinds = {mode.kind for mode in device.modes}
    return LiveBench.from_bench(read_bench(Path(bench)), kinds, operator or TerminalOperator())


def measure(
    wanted: Record,
    live: LiveBench,
    watcher: Watcher,
    *,
    resume: bool,
    is_plan_given: bool,
    sitting_class: type[Sitting] = Sitting,
) -> Record:
    """Fill `wanted`, or else the run at its path that is to be resumed."""
    assert wanted.path
    with ExitStack() as stack:
        interrupts = stack.enter_context(Interrupts())
        stack.callback(live.close)
        interrupts.hold()  # A DUT that a killed sweep left on must be stopped first.
        journal = stack.enter_context(closing(Journal(wanted.path, resume=resume)))
        live.claim({mode.kind for mode in wanted.device.modes})
        record = wanted
        digest = ""
        remarks: list[Finding] = []
        # A run that was killed before its first line starts afresh.
        if resume and wanted.path.stat().st_size:
            record, digest, remarks = _reopen(wanted.path, live, wanted, is_plan_given)
        else:
            is_adjusted = bool(record.search or record.settings)
            preflight.check_controls(live, record.device, _as_keyed(record), adjusted=is_adjusted)
        interrupts.release()
        missing_slots = [slot for slot, reading in enumerate(record.readings) if not reading or reading.fault]
        if digest and not missing_slots and record.ending == "complete":
            return record

        live.connect_all()
        _require_one_world(record, live, is_resumed=bool(digest))
        missing = _steps(live, record, missing_slots)
        done = _steps_done(live, record, missing_slots)
        remarks += _clear_for_keying(live, record, missing, watcher)

        writer = RunWriter(record, journal)
        first_instrument = len(record.instruments)
        interrupts.hold()
        if digest:
            journal.continue_after(digest)
            writer.resume(live.bench.declared, live.equipment, [*remarks, *live.remarks()])
        else:
            _begin(writer, live, remarks)
        watcher.begin(record, len(missing_slots))
        loop = PointLoop(live, writer, interrupts, missing, first_instrument, watcher)
        ending, reason = loop.run(sitting_class(loop, missing, done).run)
        _end(writer, journal, live, ending, reason)
    return record


def _as_keyed(record: Record) -> list[Point]:
    """Return the points with each power setting that may be sent: a table's, or both ends of a search."""
    if record.search:
        points = []
        for point in record.points:
            steps = point.mode.adjust.steps if point.mode.adjust else (None,)
            points += [point.at_setting(steps[0]), point.at_setting(steps[-1])]
        return points
    if record.settings:
        return list(map(Point.at_setting, record.points, record.settings))
    return record.points


def _require_one_world(record: Record, live: LiveBench, *, is_resumed: bool) -> None:
    """Refuse to mix what was simulated with a real bench."""
    if is_resumed and live.simulated != record.simulated:
        raise InputError(f"{record.path}: a run cannot mix simulated and real readings. Start a new run.")
    if record.simulated and not live.simulated:
        raise InputError(
            f"{arguments.SETTINGS.name}: they were found on a simulated bench, and could overdrive a real one. "
            "Tune here."
        )


def _steps(live: LiveBench, record: Record, slots: Sequence[int]) -> list[Step]:
    steps = live.steps(record.device, record.points, slots)
    if record.settings:
        return [step._replace(setting=record.settings[step.slots[0]]) for step in steps]
    return steps


def _steps_done(live: LiveBench, record: Record, missing_slots: Sequence[int]) -> list[Step]:
    """Return the steps of earlier sittings, for their second visits. Today's bench may not reach every mode."""
    modes: dict[tuple[str, str], list[int]] = {}
    for slot in sorted(set(range(len(record.points))).difference(missing_slots)):
        modes.setdefault(record.points[slot].mode.key, []).append(slot)
    reachable = []
    for slots in modes.values():
        with suppress(InputError):
            for slot in slots:
                live.assign(record.points[slot])
            reachable += slots
    return _steps(live, record, reachable) if reachable else []


def _clear_for_keying(live: LiveBench, record: Record, steps: Sequence[Step], watcher: Watcher) -> list[Finding]:
    """Make the last checks, tell the user what they found, and return the assumptions."""
    clearance = preflight.clear_for_keying(live, record.points, steps)
    if not live.is_virtual:
        for loss in clearance.losses:
            watcher.notice(loss)
    for assumption in clearance.assumptions:
        watcher.notice(assumption.message, is_warning=True)
    return clearance.assumptions


def _begin(writer: RunWriter, live: LiveBench, remarks: list[Finding]) -> None:
    record = writer.record
    record.remarks += remarks
    record.remarks += silence_all(live.controls, _as_keyed(record), plan_points(record.device), may_be_on=False)
    for kind in dict.fromkeys(point.mode.kind for point in record.points):
        unverified = live.controls[kind].keying.unverified
        if unverified:
            message = f"Unverified in the {kind} recipe: {'; '.join(unverified)}."
            record.remarks.append(Finding("unverified-recipe", "note", message))
    record.remarks += live.remarks()
    record.simulated = live.simulated
    record.started = now()
    record.instruments = live.equipment
    writer.begin(live.bench.declared)


def _end(writer: RunWriter, journal: Journal, live: LiveBench, ending: Ending, reason: str | None) -> None:
    """Write the last line, and see that the whole run is on the disk."""
    record = writer.record
    try:
        with closing(journal):
            writer.end(ending, reason, [*live.remarks(), *live.notes()])
    except DiskError as error:
        if ending == "complete":
            record.ending = "bench-fault"
            record.ending_reason = str(error)
        record.digest = None
    record.path = journal.path


def unused_run_path(name: str, folder: Path = Path()) -> Path:
    """Return a new run's path, made from a name and the time."""
    words = re.findall(r"\w+", name.lower())
    stem = f"{'-'.join(words)[:80] or 'run'}-{datetime.now():%Y%m%d-%H%M%S}"
    path = folder / f"{stem}.jsonl"
    counts = itertools.count(2)
    while path.exists():
        path = folder / f"{stem}-{next(counts)}.jsonl"
    return path


def _reopen(path: Path, live: LiveBench, wanted: Record, is_plan_given: bool) -> tuple[Record, str, list[Finding]]:
    """Return the run that is to be resumed, its last digest, and any doubts. A killed sweep left the DUT on."""
    record, digest = read_run_and_digest(path)
    if record.replay_of is not None:
        raise InputError(f"{path}: this is a replay, and only a sweep can be resumed. Resume its source.")
    known = [point for point in _as_keyed(record) if point.mode.kind in live.controls]
    preflight.check_controls(live, record.device, known)
    doubts = silence_all(live.controls, known, [], may_be_on=record.ending in (None, "transmitter-on"))
    if record.partial:
        swept_kinds = {point.mode.kind for point in known}
        others = [point for point in plan_points(wanted.device) if point.mode.kind not in swept_kinds]
        doubts += silence_all(live.controls, [], others, may_be_on=False)
    _require_the_same_run(path, record, wanted, is_plan_given)
    return record, digest, doubts


def _require_the_same_run(path: Path, record: Record, wanted: Record, is_plan_given: bool) -> None:
    for remark in record.remarks:
        if remark.code == "run-damaged":
            raise InputError(f"it cannot be resumed. {remark.message}")
    if record.device != wanted.device:
        raise InputError(f"{path}: the declaration has changed since this run began. Restore it, or start a new run.")
    if record.serial != wanted.serial:
        hint = f"Leave out {arguments.SERIAL}"
        if record.serial:
            hint = f"Pass {arguments.SERIAL.like(shortened(record.serial))}"
        raise InputError(f"{path}: the serial differs from this run's. {hint} if it is the same unit.")
    if is_plan_given and wanted.points != record.points:
        raise InputError(
            f"{path}: {arguments.CHANNELS} and {arguments.ONLY} give another plan than this run's. Leave them out."
        )
    if record.search != wanted.search:
        raise InputError(
            f"{path}: another command, or another {arguments.TARGET}, began this run. Resume it with the same."
        )
    if wanted.settings and wanted.settings != record.settings:
        raise InputError(f"{path}: it began with other settings. Leave out {arguments.SETTINGS} to go on with those.")
