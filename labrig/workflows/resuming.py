"""Opens a run that is to be resumed, and refuses one that the command does not match."""

from pathlib import Path
from typing import NamedTuple

from labrig import arguments
from labrig.errors import InputError, shortened
from labrig.files.run_file import read_run_and_digest
from labrig.model.plan import plan_points
from labrig.model.record import Finding, Record
from labrig.workflows import preflight
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.transmitter import silence_all


class Reopened(NamedTuple):
    """A run as its file holds it, the digest of its last good line, and any doubt that the DUT has stopped."""

    record: Record
    digest: str
    doubts: list[Finding]


def reopen(path: Path, live: LiveBench, wanted: Record, *, is_plan_given: bool) -> Reopened:
    """Read the run and stop its radios, since a killed sweep leaves the DUT on. Then check that it is `wanted`."""
    record, digest = read_run_and_digest(path)
    if record.replay_of is not None:
        raise InputError(f"{path}: this is a replay, and only a sweep can be resumed. Resume its source.")
    keyable = [point for point in preflight.points_as_keyed(record) if point.mode.kind in live.controls]
    preflight.check_controls(live, record.device, keyable)
    may_be_on = record.ending in (None, "transmitter-on")
    doubts = silence_all(live.controls, keyable, [], may_be_on=may_be_on)
    if record.partial:
        swept_kinds = {point.mode.kind for point in keyable}
        others = [point for point in plan_points(wanted.device) if point.mode.kind not in swept_kinds]
        doubts += silence_all(live.controls, [], others, may_be_on=False)
    _require_the_same_run(path, record, wanted, is_plan_given)
    return Reopened(record, digest, doubts)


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
