"""The visible text of a workbook, with each merged range filled from its first cell."""

import io
import re
import warnings
import zipfile
from typing import Any

from labrig.errors import InputError, quoted, shortened
from labrig.files.text import MAX_BYTES

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_MAX_CELLS = 20_000_000

Rows = list[tuple[int, list[str]]]


def require_small_unpacked(data: bytes) -> list[str]:
    """Returns the names in the archive."""
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    pictures = sum(member.file_size for member in members if "/media/" in member.filename)
    if sum(member.file_size for member in members) - pictures > MAX_BYTES or pictures > 8 * MAX_BYTES:
        raise InputError(f"unpacked, it is larger than {MAX_BYTES // 1_000_000} MB. Split it, or save it as CSV.")
    return [member.filename for member in members]


def read_workbook(data: bytes, max_rows: int) -> list[tuple[str, Rows]]:
    """openpyxl shows an .xlsx file's percentages and uncalculated formulas, which calamine does not."""
    budget = _Budget(max_rows)
    if "WordDocument".encode("utf-16-le") in data:
        raise InputError("this is an old Word file. Save it as .docx or PDF.")
    try:
        names = require_small_unpacked(data) if data.startswith(b"PK") else []
        if "content.xml" in names:
            _require_few_repeats(zipfile.ZipFile(io.BytesIO(data)).read("content.xml"), budget)
        return _read_xlsx(data, budget) if "xl/workbook.xml" in names else _read_other(data, budget)
    except InputError:
        raise
    except BaseException as error:  # each library raises whatever its parsers do, and calamine may panic
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        mend = "Remove any password, and save it again as .xlsx."
        raise InputError(f"this is not a readable workbook ({shortened(error)}). {mend}") from None


def _read_xlsx(data: bytes, budget: "_Budget") -> list[tuple[str, Rows]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that labrig does not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return [
            (sheet.title, _read_sheet(sheet, zipfile.ZipFile(io.BytesIO(data)), budget)) for sheet in book.worksheets
        ]


def _read_other(data: bytes, budget: "_Budget") -> list[tuple[str, Rows]]:
    from python_calamine import CalamineWorkbook

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
    for sheet in map(book.get_sheet_by_name, book.sheet_names):
        last_row, last_column = sheet.end or (0, 0)
        budget.spend(last_row + 1, (last_row + 1) * (last_column + 1))
        values = enumerate(sheet.to_python(skip_empty_area=False) if sheet.end else [], 1)
        rows = {number: texts for number, row in values if any(texts := list(map(_plain, row)))}
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            _fill_merged(rows, budget, left + 1, top + 1, right + 1, bottom + 1)
        sheets.append((sheet.name, list(rows.items())))
    return sheets


def _require_few_repeats(xml: bytes, budget: "_Budget") -> None:
    """OpenDocument repeats rows and cells by a count, and calamine would unfold them all."""
    rows = widest = 0
    for row in xml.split(b"<table:table-row")[1:]:
        rows += int(found[1]) if (found := re.match(rb'[^>]*number-rows-repeated="(\d+)"', row)) else 1
        if b"office:value" in row:
            filled = row[: row.find(b">", row.rindex(b"office:value"))]
            widest = max(widest, sum(map(int, re.findall(rb'columns-repeated="(\d+)"', filled))) + 1)
            _Budget(budget.max_rows).spend(rows, rows * widest)
        if b"</table:table>" in row:
            rows = 0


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
    from openpyxl.utils.cell import range_boundaries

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
        _fill_merged(rows, budget, *(edge or 0 for edge in range_boundaries(reference.decode())))
    return list(rows.items())


def _fill_merged(rows: dict[int, list[str]], budget: _Budget, left: int, top: int, right: int, bottom: int) -> None:
    budget.spend(0, (right - left + 1) * (bottom - top + 1))
    value = "".join(rows.get(top, [])[left - 1 : left])
    for row in filter(None, map(rows.get, range(top, bottom + 1))):
        row += [""] * (right - len(row))
        row[left - 1 : right] = [value] * (right - left + 1)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float) and "%" in (cell.number_format or ""):
        return f"{value * 100:.15g} %"
    return _plain(value)


def _plain(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
