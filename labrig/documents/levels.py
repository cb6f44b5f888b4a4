"""A row's powers in dBm: its corrections applied, and each power worked out from another held against it."""

import math

from labrig import arguments
from labrig.documents import values
from labrig.documents.cells import Cell, Cells
from labrig.documents.headings import TOTAL, TUNE_UP_ROLES, detector_in
from labrig.documents.powers import Differs, read_powers
from labrig.documents.row import PRINTED_DB, TableRow, assume_once
from labrig.errors import InputError, shortened
from labrig.model import units
from labrig.model.antennas import DIPOLE_DBI
from labrig.model.record import Finding
from labrig.model.tune_up import TuneUp

_FIELD_TO_DBM_AT_1_M = -104.77


def read_levels(row: TableRow, cells: Cells, findings: list[Finding]) -> None:
    def differs(code: str, cause: str) -> None:
        findings.append(Finding(code, "error", f"{row.place}: {cause}."))

    def in_dbm(*roles: str) -> list[Cell]:
        return [_in_dbm(cell, cells, row) for cell in cells.filled(*roles)]

    view, columns, readings, declared = cells.view, cells.columns, in_dbm("power"), in_dbm(*TUNE_UP_ROLES)
    if view.of("correction"):
        readings = _corrected(readings, cells, differs, findings)
        row.loss_db = abs(cells.correction_db)
    has_target = len(view.of(*TUNE_UP_ROLES)) > max(len(view.of("tolerance")), 1)
    row.power_dbm, row.tune_up, row.printed_mw = read_powers(readings, declared, differs, has_target=has_target)
    row.has_power_column = bool(view.of("power", "raw"))
    if row.tune_up and (lowest := cells.filled("tune_up_min")):
        row.tune_up = TuneUp(lowest[0].read(values.power)[0], row.tune_up.max_dbm)
    for index in view.of("power", *TUNE_UP_ROLES)[:1]:
        row.radiated = columns[index].radiated
    for index in view.of("power"):
        row.detector = detector_in(columns[index].heading) or row.detector
    headed = view.antenna or next((cell.column.antenna for cell in readings), "")
    row.antenna = headed or row.antenna
    row.tune_up_is_total = any(cell.column.antenna == TOTAL for cell in declared)
    for cell in in_dbm("derived", "radiated"):
        has_unit = cell.column.unit or values.has_unit(cell.text)
        if has_unit and values.printed(cell.text).strip("0.") and "±" not in cell.text:
            _compare(row, cell, cells)


def _in_dbm(cell: Cell, cells: Cells, row: TableRow) -> Cell:
    """A field strength becomes EIRP, and dBW dBm."""
    column = cell.column
    if column.unit not in ("dBW", "dBμV/m"):
        return cell
    offset_db = 30.0
    if column.unit == "dBμV/m":
        ranges = [units.parse(column.distance, units.DISTANCE)] if column.distance else []
        ranges += [own.read(values.distance) for own in cells.filled("range")]
        row.range_is_assumed |= not ranges and column.role not in ("radiated", "derived")
        offset_db = _FIELD_TO_DBM_AT_1_M + 2 * units.to_db(max(ranges[0] if ranges else 3000, 1) / 1000)
    return Cell(values.in_dbm(cell.text, offset_db, cell.decimal), column._replace(unit="dBm"), ".")


def _corrected(readings: list[Cell], cells: Cells, differs: Differs, findings: list[Finding]) -> list[Cell]:
    """A raw reading, its corrections and their total: the total is the reading."""
    correction_db, raw = cells.correction_db, cells.filled("raw")
    if not raw:
        # The total of several antennas shows what was added to them.
        has_total = cells.view.antenna and any(cells.columns[i].antenna == TOTAL for i in cells.whole.of("power"))
        if correction_db and not has_total:
            heading = shortened(cells.filled("correction")[0].column.heading)
            message = f"'{heading}' was not applied: readings are taken to be at the DUT's port already."
            assume_once(findings, "correction-not-applied", f'{message} If they are, pass --column "{heading}=ignore".')
        return readings
    sum_dbm = round(raw[0].read(values.power)[0] + correction_db, 9)
    filed_dbm = readings[0].read(values.power)[0] if readings else -math.inf
    if readings and abs(filed_dbm - sum_dbm) > PRINTED_DB:
        differs("filed-total-differs", f"the filed total is {filed_dbm:g} dBm, but its parts make {sum_dbm:g}")
    if filed_dbm > sum_dbm - PRINTED_DB:
        return readings
    return [Cell(f"{sum_dbm:.4f}", raw[0].column._replace(unit="dBm"), ".")]


def _compare(row: TableRow, cell: Cell, cells: Cells) -> None:
    """A power that was worked out from the reading is harmless only while it is no higher."""
    dbm = cell.read(values.power)[0] + DIPOLE_DBI * (cell.column.radiated == "ERP")
    is_radiated = cell.column.radiated or any(
        abs(own + (row.gain_dbi or math.inf) - dbm) < PRINTED_DB for own in row.powers_dbm
    )
    row.other_powers_dbm += (dbm, dbm - DIPOLE_DBI) if is_radiated else (dbm,)
    if is_radiated:
        mw = cell.printed_mw
        coarse_db = units.to_db(1 + units.last_digit(mw) / 2 / float(mw)) if mw else 0
        row.eirp_dbm = max(dbm - coarse_db, -math.inf if row.eirp_dbm is None else row.eirp_dbm)
        return
    judged = [own.read(values.power)[0] for own in cells._replace(view=cells.whole).filled("power")]
    if dbm > max((*judged, *row.powers_dbm), default=-math.inf) + 3 * PRINTED_DB:
        raise InputError(
            f"{cell.text} under '{shortened(cell.column.heading)}' is more than the row's reading. "
            "Name the column that holds the highest conducted power, "
            f"with {arguments.COLUMN.like('HEADING=power_dbm')}."
        )
