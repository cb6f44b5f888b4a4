"""The visible text of an .xlsx workbook, with each merged range filled from its first cell."""

import io
import re
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries

from labrig.errors import InputError, quoted
from labrig.files.text import MAX_BYTES

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_MAX_CELLS = 20_000_000

Rows = list[tuple[int, list[str]]]


def read_workbook(data: bytes, max_rows: int) -> list[tuple[str, Rows]]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(f"unpacked, it is larger than {MAX_BYTES // 1_000_000} MB. Split it, or save it as CSV.")
        if any(name.startswith("word/") for name in archive.namelist()):
            raise InputError("this is a Word file. Copy its tables into a text file or a workbook.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that labrig does not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            budget = _Budget(max_rows)
            return [(sheet.title, _read_sheet(sheet, archive, budget)) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(f"this is not a readable workbook ({error}). Save it again as .xlsx.") from None


class _Budget:
    """A few bytes can name a far corner of a sheet, so the work is counted as well as the size."""

    def __init__(self, max_rows: int) -> None:
        self.max_rows, self.rows, self.cells = max_rows, 0, 0

    def spend(self, rows: int, cells: int) -> None:
        self.rows += rows
        self.cells += cells
        if self.rows > self.max_rows + 1 or self.cells > _MAX_CELLS:
            raise InputError(f"it spans more than {self.max_rows:,} rows or {_MAX_CELLS:,} cells. Split it.")


def _read_sheet(sheet: Any, archive: zipfile.ZipFile, budget: _Budget) -> Rows:
    xml = archive.read(sheet._worksheet_path)  # openpyxl's streaming reader does not report merged cells
    if formula := _UNCALCULATED.search(xml):
        raise InputError(
            f"sheet {quoted(sheet.title)}, cell {formula[1].decode()}: its formula was never calculated. "
            "Open the workbook in a spreadsheet program and save it."
        )
    sheet.reset_dimensions()
    rows: dict[int, list[str]] = {}
    for number, cells in enumerate(sheet.iter_rows(), 1):
        texts = [_text(cell) for cell in cells]
        budget.spend(any(texts), len(texts) + 1)
        if any(texts):
            rows[number] = texts
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = (edge or 0 for edge in range_boundaries(reference.decode()))
        budget.spend(0, (right - left + 1) * (bottom - top + 1))
        value = "".join(rows.get(top, [])[left - 1 : left])
        for row in filter(None, map(rows.get, range(top, bottom + 1))):
            row += [""] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
    return list(rows.items())


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float) and "%" in (cell.number_format or ""):
        return f"{value * 100:.15g} %"
    return f"{value:.15g}" if isinstance(value, float) else str(value)
