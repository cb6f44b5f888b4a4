"""Opens a run, a table or a device file as a record."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from labrig import arguments
from labrig.errors import InputError, located, suggestion
from labrig.files.device_file import read_device
from labrig.files.run_file import read_run
from labrig.files.text import decode
from labrig.model.device import Device, Mode
from labrig.model.plan import Point, plan_points
from labrig.model.record import Finding, Reading, Record


def load_source(
    path: Path,
    device_path: Path | None = None,
    columns: Iterable[str] = (),
    frequency: str | None = None,
    pages: str | None = None,
) -> Record:
    """Open a run, a lab's table or report, or a device file.

    Args:
        path: The file to open.
        device_path: A device file to judge the readings under.
        columns: The roles of a table's columns, where its headings do not tell.
        frequency: The frequency, for a table that gives none.
        pages: The pages of a report to read.
    """
    device = read_device(device_path) if device_path else None
    start = _start_of(path)
    is_device = path.suffix.lower() == ".toml" or re.search(r"^\[\[radio\]\]", start, re.MULTILINE)
    is_run = path.suffix.lower() == ".jsonl" or start.lstrip().startswith("{")
    if (is_device or is_run) and (frequency or pages):
        raise InputError(
            f"{path}: {arguments.FREQUENCY} and {arguments.PAGES} are for a lab's table or report. Leave them out."
        )
    if is_device:
        if device:
            raise InputError(
                f"{path}: this is a device file itself. Leave out {arguments.DEVICE}, or name a run or a table."
            )
        return declaration(read_device(path), path)
    if is_run:
        record = read_run(path)
        with located(device_path):
            return _redeclared(record, device) if device else record
    from labrig.documents.reader import Document

    return Document(path, columns, pages).record(device, frequency)


def declaration(device: Device, path: Path | None) -> Record:
    """Return a record of what the device declares. It has the usual points, and no readings."""
    points = plan_points(device)
    return Record(device, points, [None] * len(points), path, measured=False)


def _start_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return decode(file.read(4096), errors="replace")
    except OSError:
        return ""  # The reader will say why.


def _redeclared(record: Record, device: Device) -> Record:
    """Return the run's readings under another declaration, which may not change how they had to be taken."""
    modes = {mode.key: mode for mode in device.modes}
    points = []
    changed_ranges = set()
    for point, reading in zip(record.points, record.readings, strict=True):
        mode = modes.get(point.mode.key)
        if mode is None:
            hint = suggestion(str(point.mode), map(str, device.modes))
            raise InputError(f"it lacks the run's mode {point.mode}. {hint}")
        _require_that_it_holds(point, reading, mode)
        points.append(point._replace(mode=mode))
        if point.mode.range_mhz not in (None, mode.range_mhz):
            changed_ranges.add(mode.key)
    # A wider range has new edges, which the run did not measure.
    in_the_run = {point.transmission_key for point in points}
    for point in plan_points(device):
        if point.mode.key in changed_ranges and point.transmission_key not in in_the_run:
            points.append(point)
    readings = record.readings + [None] * (len(points) - len(record.points))
    remark = Finding("redeclared", "note", "Judged under a device file, not the run's own declaration.")
    return replace(record, device=device, points=points, readings=readings, remarks=[*record.remarks, remark])


def _require_that_it_holds(point: Point, reading: Reading | None, mode: Mode) -> None:
    """Raise InputError if the point's reading says nothing of the mode as it is now declared."""
    if _antennas_of(mode) != _antennas_of(point.mode):
        raise InputError(f"{mode} was measured with other antennas transmitting, so its readings do not hold.")
    if not mode.covers(point.frequency_mhz):
        raise InputError(f"the run has {point}, outside the range declared here. Widen the range.")
    if point.mode.detector not in (None, mode.detector):
        raise InputError(f"{mode} was measured as {point.mode.detector}, not {mode.detector}. Measure it again.")
    if reading and reading.method:
        changed = _changed_set_up(point.mode, mode, reading)
        if changed:
            raise InputError(f"{mode} was measured with another {changed}, so its readings do not hold. Sweep again.")


def _changed_set_up(before: Mode, after: Mode, reading: Reading) -> str | None:
    """Name the first thing that the reading depended on, and that is now declared otherwise."""
    if before.bandwidth_mhz != after.bandwidth_mhz:
        return "bandwidth"
    if reading.duty_source in ("declared", "assumed") and reading.duty != (after.test_duty or 1.0):
        return "test_duty"
    if reading.duty_source in (None, "assumed") and before.test_burst_s != after.test_burst_s:
        return "test_burst"
    if before.settings != after.settings:
        return "set of settings"
    return None


def _antennas_of(mode: Mode) -> tuple[bool, list[str]]:
    return mode.together, [antenna.name for antenna in mode.antennas]
