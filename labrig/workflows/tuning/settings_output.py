"""Writes what a search found as the table of settings."""

from pathlib import Path

from labrig import arguments
from labrig.errors import InputError
from labrig.files.settings_file import read_settings, settings_table
from labrig.files.text import write_whole
from labrig.judge.evaluate import against_tune_up
from labrig.model.record import Reading, Record
from labrig.model.units import plain
from labrig.workflows.tuning.channel_search import target_dbm


def write_settings(output: Path, record: Record) -> None:
    """Write a row for each point of the search. A point without a sound reading gets no setting."""
    rows = [_row(record, slot) for slot in range(len(record.points))]
    try:
        write_whole(output, settings_table(rows))
    except InputError as error:
        if record.ending == "transmitter-on":
            return  # This error must not hide the warning that the DUT may be on.
        raise InputError(
            f"{error} Every try is in {record.path}, so {arguments.RESUME} will write the table."
        ) from None


def lacks_settings(table: Path, record: Record) -> bool:
    """Say whether the table is still that of an unfinished search."""
    try:
        settings = read_settings(table, record.device)
    except InputError:
        return False
    return not all(settings.has(point) for point in record.points if point.mode.adjust)


def _row(record: Record, slot: int) -> dict[str, object]:
    point = record.points[slot]
    reading = record.readings[slot] or Reading(None)
    power_dbm = None if reading.fault else reading.power_dbm
    return {
        "radio": point.mode.radio,
        "mode": point.mode.name,
        "channel": point.channel,
        "frequency_mhz": plain(point.frequency_mhz),
        "antenna": point.antenna,
        "name": point.mode.adjust and point.mode.adjust.setting,
        "setting": None if power_dbm is None else reading.setting,
        "power_dbm": None if power_dbm is None else round(power_dbm, 2),
        "target_dbm": round(target_dbm(record, point), 2) if point.mode.adjust else None,
        "status": against_tune_up(power_dbm, point.tune_up)[0],
        "tries": reading.tries,
        "simulated": "yes" if record.simulated else "no",
    }
