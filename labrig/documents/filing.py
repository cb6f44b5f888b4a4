"""What a lab worked out for a row: its result, its ratio and its limit."""

import math
import re

from labrig.documents import values
from labrig.documents.cells import Cells
from labrig.documents.headings import DENSITY_UNITS, Column
from labrig.documents.row import TableRow, assume_once
from labrig.errors import shortened
from labrig.model import units
from labrig.model.record import Finding


def read_filing(row: TableRow, cells: Cells, findings: list[Finding]) -> None:
    for cell in cells.filled("duty"):
        row.duty = values.duty(cell.text, cell.column)
    for cell in cells.filled("result", "density"):
        if "%" not in cell.text and cell.column.unit != "%" and (number := values.printed(cell.text)):
            row.filed_result = number
            row.filed_unit = (cell.column.unit or "mW/cm²") if cell.column.role == "density" else ""
            if cell.column.distance:
                row.distance_mm = units.parse(cell.column.distance, units.DISTANCE)
    for cell in cells.filled("ratio")[:1]:
        row.filed_ratio = values.printed(cell.text)
    for cell in cells.filled("limit"):
        number = values.printed(cell.text.lstrip("≤<= "))
        if number and _limits_exposure(cell.column):
            row.filed_limit, row.filed_limit_unit = number, cell.column.unit
        if number and (own := _figure_for(row, cell.column.unit)) > float(number) + units.last_digit(number):
            message = f"{own:.4g} {cell.column.unit} is above its own '{shortened(cell.column.heading)}', {number}."
            assume_once(findings, "above-filed-limit", f"{row.place}: {message} Check that --rule names that rule.")


def _figure_for(row: TableRow, limit_unit: str) -> float:
    """What the row sets against a limit in this unit, if anything."""
    if limit_unit in ("mW", "dBm") and row.powers_dbm:
        return max(row.powers_dbm) if limit_unit == "dBm" else units.to_mw(max(row.powers_dbm)) * row.duty
    return float(row.filed_result) if limit_unit and limit_unit == row.filed_unit else -math.inf


def _limits_exposure(column: Column) -> bool:
    """Under the FCC's rules. A plain limit in mW is as likely one on output power."""
    is_threshold = column.unit == "mW" and re.search("(?i)thres|exclu|exempt|p ?th", column.heading)
    return bool(is_threshold or column.unit in ("", *DENSITY_UNITS)) and not re.search(
        r"\bIC\b|RSS|ISED", column.heading
    )
