"""A sweep: everything is checked first, then each point is measured and recorded."""

import itertools
import re
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from pathlib import Path

from labrig import arguments
from labrig.drivers.operator import Operator, TerminalOperator
from labrig.errors import InputError
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.files.journal import DiskError, Journal
from labrig.files.run_file import RunWriter, now
from labrig.files.settings_file import read_settings
from labrig.model.device import Device
from labrig.model.plan import plan_points
from labrig.model.record import Ending, Finding, Record
from labrig.workflows import preflight
from labrig.workflows.assignment import assign, plan_steps
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.loop.transmitter import silence_all
from labrig.workflows.resuming import reopen
from labrig.workflows.sitting import Sitting
from labrig.workflows.steps import Step, is_sound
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
    """Measure a device, and write its run.

    Args:
        device_path: The device file.
        bench: The bench file, or "sim" for the virtual bench.
        output: The run to write. By default it is named after the device and the time.
        channels: Which channels to measure. By default they are the lowest, the middle and the highest.
        only: Measure only the modes that match this.
        serial: The unit's serial number.
        resume: Finish the run in `output`.
        settings: A table of power settings that `tune` wrote.
        operator: Who answers the prompts. By default the terminal asks.
        watcher: It hears of the progress.

    Returns:
        The run. Once the run has begun, its `ending` tells of a fault, and nothing is raised for one.

    Raises:
        InputError: A file or an option is wrong.
        BenchError: The bench failed before the run began.
    """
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
    """Connect to the bench, take the readings that the run lacks, and close the bench.

    Args:
        wanted: The plan, with the path of its run.
        live: The bench, not yet connected.
        watcher: It hears of the progress.
        resume: Go on with the run at that path, if it has begun.
        is_plan_given: The user chose the channels or the modes, so a resumed run must have the same.
        sitting_class: How the points are measured. `tune` searches them.

    Returns:
        `wanted` with its readings, or else the run that was resumed.
    """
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
        is_resumed = resume and wanted.path.stat().st_size > 0
        if is_resumed:
            record, digest, remarks = reopen(wanted.path, live, wanted, is_plan_given=is_plan_given)
        else:
            is_adjusted = bool(record.search or record.settings)
            preflight.check_controls(live, record.device, preflight.points_as_keyed(record), adjusted=is_adjusted)
        interrupts.release()
        missing_slots = [slot for slot in range(len(record.points)) if not is_sound(record.readings[slot])]
        if is_resumed and not missing_slots and record.ending == "complete":
            return record

        live.connect_all()
        _refuse_to_mix_simulated_and_real(record, live, is_resumed=is_resumed)
        missing = _steps(live, record, missing_slots)
        done = _steps_done(live, record, missing_slots)
        remarks += _clear_for_keying(live, record, missing, watcher)

        writer = RunWriter(record, journal)
        first_instrument = len(record.instruments)
        interrupts.hold()
        if is_resumed:
            journal.continue_after(digest)
            writer.resume(live.bench.declared, live.equipment, [*remarks, *live.skipped_commands()])
        else:
            _begin(writer, live, remarks)
        watcher.begin(record, len(missing_slots))
        loop = PointLoop(live, writer, interrupts, missing, first_instrument, watcher)
        sitting = sitting_class(loop, missing, done)
        ending, reason = loop.safe_ending.run(sitting.run)
        _end(writer, journal, live, ending, reason)
    return record


def _refuse_to_mix_simulated_and_real(record: Record, live: LiveBench, *, is_resumed: bool) -> None:
    if is_resumed and live.simulated != record.simulated:
        raise InputError(f"{record.path}: a run cannot mix simulated and real readings. Start a new run.")
    if record.simulated and not live.simulated:
        raise InputError(
            f"{arguments.SETTINGS.name}: they were found on a simulated bench, and could overdrive a real one. "
            "Tune here."
        )


def _steps(live: LiveBench, record: Record, slots: Sequence[int]) -> list[Step]:
    steps = plan_steps(live, record.device, record.points, slots)
    if record.settings:
        return [step._replace(setting=record.settings[step.slots[0]]) for step in steps]
    return steps


def _steps_done(live: LiveBench, record: Record, missing_slots: Sequence[int]) -> list[Step]:
    """Return the steps of earlier sittings, for their second visits. Today's bench may not reach every mode."""
    done_slots = set(range(len(record.points))).difference(missing_slots)
    slots_by_mode: dict[tuple[str, str], list[int]] = {}
    for slot in sorted(done_slots):
        slots_by_mode.setdefault(record.points[slot].mode.key, []).append(slot)
    reachable = []
    for slots in slots_by_mode.values():
        with suppress(InputError):
            for slot in slots:
                assign(live, record.points[slot])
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
    """Stop every radio, and write the first line of a new run."""
    record = writer.record
    record.remarks += remarks
    keyed_points = preflight.points_as_keyed(record)
    record.remarks += silence_all(live.controls, keyed_points, plan_points(record.device), may_be_on=False)
    for kind in dict.fromkeys(point.mode.kind for point in record.points):
        unverified = live.controls[kind].keying.unverified
        if unverified:
            message = f"Unverified in the {kind} recipe: {'; '.join(unverified)}."
            record.remarks.append(Finding("unverified-recipe", "note", message))
    record.remarks += live.skipped_commands()
    record.simulated = live.simulated
    record.started = now()
    record.instruments = live.equipment
    writer.begin(live.bench.declared)


def _end(writer: RunWriter, journal: Journal, live: LiveBench, ending: Ending, reason: str | None) -> None:
    """Write the last line, and see that the whole run is on the disk."""
    record = writer.record
    try:
        with closing(journal):
            writer.end(ending, reason, [*live.skipped_commands(), *live.unread_settings()])
    except DiskError as error:
        if ending == "complete":
            record.ending = "bench-fault"
            record.ending_reason = str(error)
        record.digest = None
    record.path = journal.path


def unused_run_path(name: str, folder: Path = Path()) -> Path:
    """Return a new run's path, made from a name and the time."""
    words = re.findall(r"\w+", name.lower())
    label = "-".join(words)[:80] or "run"
    stem = f"{label}-{datetime.now():%Y%m%d-%H%M%S}"
    path = folder / f"{stem}.jsonl"
    counts = itertools.count(2)
    while path.exists():
        path = folder / f"{stem}-{next(counts)}.jsonl"
    return path
