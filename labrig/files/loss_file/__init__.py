"""Read the path loss from the DUT's port to an instrument: constants, tables and Touchstone files.

A file's figures are used only where they are shown to be the transmission of a passive path:

- `layouts` finds the columns of a table, however an analyzer arranged them.
- `headings` says what each column holds.
- `table` chooses one column and converts it to dB of loss. `touchstone` does the same for S21 of a two-port.
- `checks` refuses figures that no measurement of a passive path gives.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from labrig.errors import InputError, located, quoted
from labrig.files.loss_file import layouts, table, touchstone
from labrig.files.sheets import Sheet
from labrig.model import units
from labrig.model.loss import Loss
from labrig.model.section import Section, choice, each, flag, text
from labrig.model.units import plain

_CALIBRATION_TITLE = "# Path loss measured by labrig calibrate"
_CALIBRATION_ROWS = 10
_FILE_NAME = re.compile(r"\.[a-z]\w*$", re.IGNORECASE)


def read_path_loss(section: Section, folder: Path) -> tuple[Loss, ...]:
    """Read every entry of the `loss` key of an instrument or a switch port."""
    read_entries = each(lambda entry: read_loss(entry, folder))
    pieces = section.require("loss", read_entries, '"10 dB", or "0 dB" for none')
    if not pieces:
        raise section.error("loss", 'it is empty. Write "0 dB" if there is none.')
    return pieces


def read_loss(entry: Any, folder: Path) -> Loss:
    """Read one entry of a bench file's `loss`.

    Args:
        entry: A constant like "10 dB", a file's name, or a table with `file` and any of `column`, `holds` and `part`.
        folder: The folder that file names start from.

    Raises:
        InputError: The entry cannot be read, or it is not shown to be the loss of a passive path.
    """
    options = Section({}, "the entry")
    if isinstance(entry, dict):
        options = Section(entry, "the entry").allow("file", "column", "holds", "part")
        entry = options.require("file", text, '"cable.csv"')
    if isinstance(entry, str) and _FILE_NAME.search(entry.strip()):
        return _read_file(entry, folder, options)
    return _read_constant(entry)


def loss_table(losses_db: Mapping[float, float], calibration: Mapping[str, str]) -> bytes:
    """Return the CSV file that `labrig calibrate` writes, from the loss at each frequency in MHz and its facts."""
    lines = [_CALIBRATION_TITLE]
    for name, value in calibration.items():
        fact = f"# {name}: {' '.join(value.split())}"
        # A spreadsheet would split the fact into cells at a comma.
        lines.append(fact.replace(",", " "))
    lines.append("frequency_mhz,loss_db")
    for frequency_mhz, loss_db in losses_db.items():
        lines.append(f"{plain(frequency_mhz)},{loss_db:.3f}")
    return ("\n".join(lines) + "\n").encode()


def _read_constant(entry: Any) -> Loss:
    loss_db = units.parse(entry, table.SIGNED_DB)
    if loss_db < 0:
        raise InputError(f'{quoted(entry)} is negative. A loss is positive: write "{plain(-loss_db)} dB".')
    return Loss(f"{plain(loss_db)} dB", (loss_db,))


def _read_file(file_name: str, folder: Path, options: Section) -> Loss:
    path = folder / text(file_name)
    column = options.get("column", text)
    holds = options.get("holds", choice(table.HOLDS))
    if touchstone.is_touchstone(path):
        if holds:
            raise options.error("holds", "a Touchstone file says what it holds in its option line. Remove the key.")
        points = touchstone.read_points(path, column)
        calibration = {}
    else:
        sheet = layouts.read_sheet(path)
        with located(path):
            points = table.read_points(sheet, column, holds)
        calibration = _calibration_facts(sheet)
    return Loss(
        name=file_name if column is None else f"{file_name}, column {column}",
        losses_db=tuple(point.loss_db for point in points),
        frequencies_mhz=tuple(point.frequency_mhz for point in points),
        calibration=calibration,
        is_part=options.get_or("part", flag, False),
    )


def _calibration_facts(sheet: Sheet) -> dict[str, str]:
    """Return the facts at the top of a file that `labrig calibrate` wrote, or nothing for any other file."""
    lines = [" ".join(cells).strip('",;\t ') for _, cells in sheet.rows[:_CALIBRATION_ROWS]]
    if _CALIBRATION_TITLE not in lines:
        return {}
    facts = {}
    for line in lines:
        name, _, value = line.partition(": ")
        if name.startswith("# ") and value:
            facts[name.removeprefix("# ")] = value
    return facts
