"""A document as a table with the plain headings, to correct by hand."""

import csv
import io
from collections.abc import Iterable, Iterator

from labrig.documents.reader import Document
from labrig.files.text import escape_formula
from labrig.model.plan import Point
from labrig.model.record import Reading, Record
from labrig.model.tune_up import shifted
from labrig.model.units import plain


def plain_table(record: Record) -> bytes:
    rows = [_row(record, *pair) for pair in zip(record.points, record.readings, strict=True)]
    radiated = [row for row in rows if row["eirp_dbm"] or row["eirp_tune_up_dbm"]]
    tables: list[list[str]] = []
    for own in filter(None, ([row for row in rows if not (row["eirp_dbm"] or row["eirp_tune_up_dbm"])], radiated)):
        headings = [name for name in own[0] if any(row[name] for row in own)]
        tables += [headings, *([row[name] for name in headings] for row in own)]
    return _csv([*tables, *([f"Simultaneous: {' + '.join(group)}", "-"] for group in record.device.simultaneous)])


def as_found(document: Document) -> bytes:
    """Where its rows could not be read: its tables upright, under their own headings."""

    def lines() -> Iterator[list[str]]:
        for table in document.tables:
            yield from [[table.title]] * bool(table.title)
            yield [column.heading for column in table.columns]
            for number, cells in table.rows:
                yield from [[table.sections[number]], cells] if number in table.sections else [cells]
            yield from (cells for _, cells in table.summaries)

    return _csv(lines())


def _row(record: Record, point: Point, reading: Reading | None) -> dict[str, str]:
    def figure(number: float | None) -> str:
        return "" if number is None else plain(round(number, 4))

    mode, filed, power_dbm = point.mode, point.filed, reading.power_dbm if reading else None
    gain_dbi = mode.antenna(point.antenna).gain_dbi if point.antenna else mode.gain_dbi
    added_db = (gain_dbi or 0.0) * bool(mode.radiated)
    tune_up = shifted(mode.tune_up if mode.tune_up_is_total else point.tune_up, added_db)
    declared = " to ".join(filter(None, map(figure, (tune_up.min_dbm, tune_up.max_dbm)))) if tune_up else ""
    power = figure(None if power_dbm is None else power_dbm + added_db)
    return {
        "radio": mode.radio,
        "mode": mode.name,
        "frequency_mhz": plain(point.frequency_mhz),
        "antenna": point.antenna or "",
        "combine": mode.combine * bool(point.antenna),
        "power_dbm": power * (not mode.radiated),
        "eirp_dbm": power * bool(mode.radiated),
        "tune_up": declared * (not mode.radiated and not mode.tune_up_is_total),
        "total_tune_up_dbm": declared * (not mode.radiated and mode.tune_up_is_total),
        "eirp_tune_up_dbm": declared * bool(mode.radiated),
        "distance_mm": figure(mode.separation_mm),
        "gain_dbi": "" if mode.gain_is_assumed else figure(gain_dbi),
        "beamforming_gain_db": figure(mode.array_gain_db or None),
        "total_gain_dbi": figure(mode.directional_gain_dbi),
        "detector": mode.detector or "",
        "filed_result": filed.result if filed and not filed.is_density else "",
        "power_density_mw/cm2": plain(float(filed.result) / (10 if filed.unit == "W/m²" else 1))
        if filed and filed.is_density
        else "",
        "simulated": "yes" * record.simulated,
    }


def _csv(rows: Iterable[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [
            cell
            if cell.lstrip("+-")[:1] in "0123456789" and "(" not in cell and "|" not in cell
            else escape_formula(cell)
            for cell in row
        ]
        for row in rows
    )
    return text.getvalue().encode("utf-8-sig", errors="replace")  # the mark makes Excel read UTF-8
