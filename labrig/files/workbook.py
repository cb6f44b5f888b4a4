"""Read the visible text of a workbook, with each merged range filled from its first cell."""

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


class _Budget:
    """Counts the rows and cells that are read. A file of a few bytes can name a far corner of a sheet."""

    def __init__(self, max_rows: int) -> None:
        self.max_rows = max_rows
        self._rows = 0
        self._cells = 0

    def spend(self, rows: int, cells: int) -> None:
        """Count more rows and cells, and raise InputError if there are now too many."""
        self._rows += rows
        self._cells += cells
        if self._rows > self.max_rows + 1 or self._cells > _MAX_CELLS:
            raise InputError(f"it spans more than {self.max_rows:,} rows or {_MAX_CELLS:,} cells. Split it.")


def require_small_unpacked(data: bytes) -> list[str]:
    """Return the names in a ZIP archive, or raise InputError if it would be too large unpacked."""
    members = _archive(data).infolist()
    picture_bytes = sum(member.file_size for member in members if "/media/" in member.filename)
    other_bytes = sum(member.file_size for member in members) - picture_bytes
    if other_bytes > MAX_BYTES or picture_bytes > 8 * MAX_BYTES:
        raise InputError(f"unpacked, it is larger than {MAX_BYTES // 1_000_000} MB. Split it, or save it as CSV.")
    return [member.filename for member in members]


def read_workbook(data: bytes, max_rows: int) -> list[tuple[str, Rows]]:
    """Return the name and the rows of each sheet in an .xlsx, .xls or .ods file.

    Raises:
        InputError: The data is not a readable workbook, or it has more than `max_rows` rows.
    """
    budget = _Budget(max_rows)
    if "WordDocument".encode("utf-16-le") in data:
        raise InputError("this is an old Word file. Save it as .docx or PDF.")
    try:
        names = require_small_unpacked(data) if data.startswith(b"PK") else []
        if "content.xml" in names:
            _require_few_repeats(_archive(data).read("content.xml"), max_rows)
        if "xl/workbook.xml" in names:
            return _read_xlsx(data, budget)
        return _read_other(data, budget)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # Each library raises whatever its parsers do. A panic in calamine is not even an Exception.
        hint = "Remove any password, and save it again as .xlsx."
        raise InputError(f"this is not a readable workbook ({shortened(error)}). {hint}") from None


def _archive(data: bytes) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(data))


def _read_xlsx(data: bytes, budget: _Budget) -> list[tuple[str, Rows]]:
    # Unlike calamine, openpyxl shows percentages and formulas that were never calculated.
    import openpyxl

    with warnings.catch_warnings():
        # Its warnings are about styles and extensions that labrig does not read.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        archive = _archive(data)
        return [(sheet.title, _read_xlsx_sheet(sheet, archive, budget)) for sheet in book.worksheets]


def _read_other(data: bytes, budget: _Budget) -> list[tuple[str, Rows]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = map(book.get_sheet_by_name, book.sheet_names)
    return [(sheet.name, _read_other_sheet(sheet, budget)) for sheet in sheets]


def _read_other_sheet(sheet: Any, budget: _Budget) -> Rows:
    # calamine counts rows and columns from 0.
    last_row, last_column = sheet.end or (0, 0)
    budget.spend(last_row + 1, (last_row + 1) * (last_column + 1))
    values = sheet.to_python(skip_empty_area=False) if sheet.end else []
    rows: dict[int, list[str]] = {}
    for number, row in enumerate(values, 1):
        texts = [_plain(value) for value in row]
        if any(texts):
            rows[number] = texts
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        _fill_merged(rows, budget, left + 1, top + 1, right + 1, bottom + 1)
    return list(rows.items())


def _require_few_repeats(xml: bytes, max_rows: int) -> None:
    """Refuse an OpenDocument file that repeats rows or cells too often. calamine would unfold them all."""
    row_count = 0
    widest = 0
    for row in xml.split(b"<table:table-row")[1:]:
        repeats = re.match(rb'[^>]*number-rows-repeated="(\d+)"', row)
        row_count += int(repeats[1]) if repeats else 1
        if b"office:value" in row:
            # The empty cells after the last value are not unfolded.
            end_of_values = row.find(b">", row.rindex(b"office:value"))
            cell_repeats = re.findall(rb'columns-repeated="(\d+)"', row[:end_of_values])
            widest = max(widest, sum(map(int, cell_repeats)) + 1)
            _Budget(max_rows).spend(row_count, row_count * widest)
        if b"</table:table>" in row:
            row_count = 0


def _read_xlsx_sheet(sheet: Any, archive: zipfile.ZipFile, budget: _Budget) -> Rows:
    from openpyxl.utils.cell import range_boundaries

    # openpyxl's streaming reader does not report merged cells, so they are looked up in the XML.
    xml = archive.read(sheet._worksheet_path)
    formula = _UNCALCULATED.search(xml)
    if formula:
        raise InputError(
            f"sheet {quoted(sheet.title)}, cell {formula[1].decode()}: its formula was never calculated. "
            "Open the workbook in a spreadsheet program and save it."
        )
    sheet.reset_dimensions()
    rows: dict[int, list[str]] = {}
    for number, cells in enumerate(sheet.iter_rows(), 1):
        texts = [_text(cell) for cell in cells]
        has_text = any(texts)
        budget.spend(1 if has_text else 0, len(texts) + 1)
        if has_text:
            rows[number] = texts
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = (edge or 0 for edge in range_boundaries(reference.decode()))
        _fill_merged(rows, budget, left, top, right, bottom)
    return list(rows.items())


def _fill_merged(rows: dict[int, list[str]], budget: _Budget, left: int, top: int, right: int, bottom: int) -> None:
    """Copy the first cell of a merged range into its other cells. Rows and columns count from 1."""
    width = right - left + 1
    budget.spend(0, width * (bottom - top + 1))
    top_row = rows.get(top, [])
    value = top_row[left - 1] if 0 < left <= len(top_row) else ""
    for number in range(top, bottom + 1):
        row = rows.get(number)
        if row:
            row += [""] * (right - len(row))
            row[left - 1 : right] = [value] * width


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float) and "%" in (cell.number_format or ""):
        return f"{value * 100:.15g} %"
    return _plain(value)


def _plain(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
