"""Path loss from the DUT's port to an instrument: constants, CSV tables and Touchstone files, summed."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from labrig.errors import InputError, located, quoted, suggestion
from labrig.files import sheets
from labrig.files.text import read_text
from labrig.model import units
from labrig.model.loss import Loss
from labrig.model.section import Section, each, flag, text
from labrig.model.units import plain

# A network analyzer's ripple can show a good cable as a slight gain.
_RIPPLE_DB = 0.2
_CALIBRATION = "# Path loss measured by labrig calibrate"
_ANY_FREQUENCY = units.FREQUENCY._replace(low=0)
_SIGNED_DB = units.RATIO._replace(low=-120)
_LOSS_HEADING = re.compile(r"loss|atten|s21|s12|gain|(?<![a-z])db(?![a-z])", re.IGNORECASE)


def read_path_loss(section: Section, folder: Path) -> tuple[Loss, ...]:
    loss = section.require("loss", each(lambda entry: read_loss(entry, folder)), '"10 dB", or "0 dB" for none')
    if not loss:
        raise section.error("loss", 'it is empty. Write "0 dB" if there is none.')
    return loss


def read_loss(entry: Any, folder: Path) -> Loss:
    """One entry of a bench file's `loss`: "10 dB", a file's name, or { file = …, column = … }."""
    column = None
    is_part = False
    if isinstance(entry, dict):
        section = Section(entry, "the entry").allow("file", "column", "part")
        is_part = section.get_or("part", flag, False)
        entry, column = section.require("file", text, '"cable.csv"'), section.get("column", text)
    if not isinstance(entry, str) or not re.search(r"\.[a-z]\w*$", entry.strip(), re.IGNORECASE):
        loss_db = units.parse(entry, _SIGNED_DB)
        if loss_db < 0:
            raise InputError(f'{quoted(entry)} is negative. A loss is positive: write "{plain(-loss_db)} dB".')
        return Loss(f"{plain(loss_db)} dB", (loss_db,))
    path = folder / text(entry)
    is_touchstone = re.fullmatch(r"\.(s\d+p|ts)", path.suffix.lower())
    rows = sorted(_touchstone_rows(path) if is_touchstone else _table_rows(path, column))
    with located(path):
        _require_sound(rows)
    (frequencies, losses), calibration = zip(*rows, strict=True), _calibration(path)
    return Loss(entry if column is None else f"{entry}, column {column}", losses, frequencies, calibration, is_part)


def loss_table(losses_db: Mapping[float, float], calibration: Mapping[str, str]) -> bytes:
    lines = [_CALIBRATION, *(f"# {name}: {' '.join(value.split())}" for name, value in calibration.items())]
    lines += ["frequency_mhz,loss_db", *(f"{plain(mhz)},{db:.3f}" for mhz, db in losses_db.items())]
    return "".join(f"{line.replace(',', ' ') if line.startswith('#') else line}\n" for line in lines).encode()


def _calibration(path: Path) -> dict[str, str]:
    lines = (
        [line.strip('",;\t ') for line in read_text(path).splitlines()[:10]] if path.suffix.lower() == ".csv" else []
    )
    facts = (line.removeprefix("# ").partition(": ") for line in lines if line.startswith("# "))
    return {name: value for name, _, value in facts if value} if _CALIBRATION in lines else {}


def _require_sound(rows: list[tuple[float, float]]) -> None:
    if not rows:
        raise InputError("it holds no figures. Give it one row for each frequency.")
    for index, (frequency, loss_db) in enumerate(rows):
        if not -_RIPPLE_DB <= loss_db < math.inf:
            raise InputError(
                f"the loss at {plain(frequency)} MHz is {loss_db:.2f} dB. A loss is positive; "
                "head a column of negative figures 'S21 (dB)'."
            )
        if index and frequency == rows[index - 1][0]:
            raise InputError(f"{plain(frequency)} MHz stands twice. Keep one row for each frequency.")


def _touchstone_rows(path: Path) -> list[tuple[float, float]]:
    # Not skrf.Network, which tries to unpickle a file first.
    from skrf.io import Touchstone

    source = io.StringIO(read_text(path))
    source.name = path.name.lower()
    if not re.search(r"^\s*#", source.getvalue(), re.MULTILINE):
        raise InputError(f"{path}: it has no option line, like '# GHz S DB R 50'. Export it again.")
    try:
        touchstone = Touchstone(source)
        hertz, parameters = touchstone.get_sparameter_arrays()
    except Exception as error:  # scikit-rf has no error type of its own
        raise InputError(f"{path}: this is not a readable Touchstone file ({error}). Export it again.") from None
    if touchstone.rank != 2:
        raise InputError(f"{path}: it describes {touchstone.rank} ports. Export the path as a two-port (.s2p).")
    if (abs(touchstone.z0 - 50) > 0.01).any():
        raise InputError(f"{path}: its reference impedance is not 50 ohms. Measure the path in a 50 ohm system.")
    return [
        (float(plain(float(f) / 1e6)), -20 * math.log10(abs(s21)) if abs(s21) else math.inf)
        for f, s21 in zip(hertz, parameters[:, 1, 0], strict=True)
    ]


def _table_rows(path: Path, column: str | None) -> list[tuple[float, float]]:
    sheet = sheets.read_sheets(path, lambda row: len(row) if _frequency_column(row) is not None else 0)[0]
    headers = (i for i, (_, row) in enumerate(sheet.rows) if len(set(row)) > 1 and _frequency_column(row) is not None)
    start = next(headers, None)
    if start is None:
        raise InputError(f"{path}: no heading gives the frequency's unit. Start it with: frequency_mhz,loss_db")
    headings = sheet.rows[start][1]
    at_frequency = _frequency_column(headings) or 0
    unit = re.findall(r"[kmg]?hz", units.normalise(headings[at_frequency]).lower())[0]
    with located(path):
        at_loss = _loss_column(headings, at_frequency, column)
    sign = -1 if re.search("s21|s12|gain", headings[at_loss], re.IGNORECASE) else 1
    body = [(number, row) for number, row in sheet.rows[start + 1 :] if row != headings and not sheets.is_prose(row)]
    decimal = sheets.decimal_mark(cell for _, row in body for cell in row)
    rows = []
    for number, row in body:
        with located(f"{path}, {sheet.place(number)}"):
            if not max(at_frequency, at_loss) < len(row) <= len(headings):
                raise InputError(f"it has {len(row)} cells under {len(headings)} headings. Check its separators.")
            frequency = units.parse(row[at_frequency], _ANY_FREQUENCY, unit, decimal)
            rows.append((frequency, sign * units.parse(row[at_loss], _SIGNED_DB, "dB", decimal)))
    return rows


def _frequency_column(row: list[str]) -> int | None:
    headings = (units.normalise(cell).lower() for cell in row)
    return next((i for i, cell in enumerate(headings) if "hz" in cell and not re.search(r"\d", cell)), None)


def _loss_column(headings: list[str], at_frequency: int, column: str | None) -> int:
    others = {index: heading for index, heading in enumerate(headings) if index != at_frequency and heading}
    if column is not None:
        matches = [index for index, heading in others.items() if heading.casefold() == column.casefold()]
        if not matches:
            raise InputError(f"it has no column {quoted(column)}. {suggestion(column, others.values())}")
    else:
        matches = [index for index, heading in others.items() if _LOSS_HEADING.search(units.normalise(heading))]
    if len(matches) != 1:
        raise InputError(
            f"it is not clear which column holds the loss in dB ({', '.join(others.values())}). "
            f'Name it in the bench file, like {{ file = "…", column = "{[*others.values()][-1]}" }}.'
        )
    return matches[0]
