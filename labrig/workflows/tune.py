"""Finds each point's power setting, and writes the table of them."""

from pathlib import Path

from labrig import arguments
from labrig.drivers.operator import Operator
from labrig.errors import InputError, located
from labrig.files.device_file import read_device
from labrig.files.settings_file import read_settings, settings_table
from labrig.files.text import require_writable, write_whole
from labrig.judge.evaluate import against_tune_up
from labrig.model import units
from labrig.model.record import Reading, Record
from labrig.workflows import sweep
from labrig.workflows.tuning.channel_search import target_dbm
from labrig.workflows.tuning.search_sitting import SearchSitting
from labrig.workflows.watcher import Watcher


def tune(
    device_path: Path,
    bench: Path | str,
    output: Path,
    *,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    target: object = None,
    resume: bool = False,
    operator: Operator | None = None,
    watcher: Watcher | None = None,
) -> Record:
    """Search for the settings. Write the table of them to `output`, and beside it the run with every try."""
    wanted = sweep.plan(read_device(device_path), channels, only, serial)
    if not any(point.mode.adjust for point in wanted.points):
        raise InputError(
            f"{device_path}: no mode says which setting changes its power. "
            'Add it, like adjust = { setting = "power", weakest = 0, strongest = 24, step = 1 }.'
        )
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the settings are a table. Give it a name that ends in .csv.")
    run_path = output.with_suffix(".jsonl")
    if output.exists() and not (resume and run_path.exists()):
        raise InputError(f"{output}: it exists. Choose another name, or pass {arguments.RESUME} to finish its search.")
    require_writable(output)
    with located(arguments.TARGET.name):
        wanted.search = {"target_dbm": None if target is None else units.parse(target, units.POWER)}
    wanted.path = run_path
    live = sweep.open_bench(bench, device_path, wanted, operator)
    for control in live.controls.values():
        control.takes_nearest = True
    run_before = run_path.read_bytes() if output.exists() else None
    record = sweep.measure(
        wanted,
        live,
        watcher or Watcher(),
        resume=resume,
        is_plan_given=bool(channels or only),
        sitting_class=SearchSitting,
    )
    assert record.path
    has_new_tries = record.path.read_bytes() != run_before if record.path.exists() else True
    if any(record.readings) and (has_new_tries or _lacks_settings(output, record)):
        _write_table(output, record)
    return record


def _lacks_settings(table: Path, record: Record) -> bool:
    """Say whether the table is still that of an unfinished search. A whole one may have been edited, and is kept."""
    try:
        settings = read_settings(table, record.device)
    except InputError:
        return False
    return not all(settings.has(point) for point in record.points if point.mode.adjust)


def _write_table(output: Path, record: Record) -> None:
    rows = [_row(record, slot) for slot in range(len(record.points))]
    try:
        write_whole(output, settings_table(rows))
    except InputError as error:
        if record.ending != "transmitter-on":  # That news must not be lost behind this.
            raise InputError(
                f"{error} Every try is in {record.path}, so {arguments.RESUME} will write the table."
            ) from None


def _row(record: Record, slot: int) -> dict[str, object]:
    point = record.points[slot]
    reading = record.readings[slot] or Reading(None)
    power_dbm = None if reading.fault else reading.power_dbm
    return {
        "radio": point.mode.radio,
        "mode": point.mode.name,
        "channel": point.channel,
        "frequency_mhz": units.plain(point.frequency_mhz),
        "antenna": point.antenna,
        "name": point.mode.adjust and point.mode.adjust.setting,
        "setting": None if power_dbm is None else reading.setting,
        "power_dbm": None if power_dbm is None else round(power_dbm, 2),
        "target_dbm": round(target_dbm(record, point), 2) if point.mode.adjust else None,
        "status": against_tune_up(power_dbm, point.tune_up)[0],
        "tries": reading.tries,
        "simulated": "yes" if record.simulated else "no",
    }
