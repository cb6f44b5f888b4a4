"""Read a text file or a workbook as rows of trimmed text cells."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from labrig.errors import InputError, located, quoted
from labrig.files.encoding import encoding_of
from labrig.files.text import MAX_BYTES, read_bytes, text_of
from labrig.model.units import EITHER_MARK, normalise

MAX_ROWS = 1_000_000

_SEPARATORS = "\t;,|"
_LINES_SNIFFED = 2000
_REMARK = re.compile(
    r"#|\*|//|(?:notes?|remarks?|comments?|备注|注|date|temperature|humidity|signature|\w+ed by"
    r"|(?:antenna )?gain|separation|distance)(?![a-z])",
    re.IGNORECASE,
)
# A formula that failed leaves a cell like #DIV/0!, #NAME? or #N/A. Some languages translate the words.
_FORMULA_ERROR = re.compile(r"#(?:N/[AD]|NV|[¡¿]?[A-Z/0]+[!?])")
_CONTROL = re.compile(r"[\0-\x1f\x7f-\x9f\u2028\u2029]+")
_NUMBER_FIRST = re.compile(r"[≤<~≈]?\s?[-+−–]?\s?[.,]?\d")
# Three digits after the mark could be a thousands group, so they prove nothing.
_DECIMAL = re.compile(r"[-+−]?(?:\d+([.,])(?:\d{1,2}|\d{4,})|0([.,])\d{3})(?![\d.,])")
_COMMA_IN_A_NUMBER = re.compile(r"[-+−]?\d+,\d")
# An .xlsx or .ods file is a ZIP archive, and an .xls file is an OLE container.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# A row is its number and its cells.
Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    """The rows that hold anything, each with its number. A text file is one sheet without a name."""

    name: str
    rows: list[Row]
    encoding: str = ""
    separator: str = ""

    def place(self, number: int) -> str:
        """Return how a message names the row with this number."""
        return f"sheet {quoted(self.name)}, row {number}" if self.name else f"line {number}"


def read_sheets(path: Path, header_score: Callable[[list[str]], int]) -> list[Sheet]:
    """Read every sheet of a file.

    Args:
        path: A workbook, or a text file whose cells are separated by tabs, semicolons, commas or bars.
        header_score: Rates a row of cells as a header. The separator that gives the best header is used.
    """
    return sheets_of(read_bytes(path), path, header_score)


def sheets_of(data: bytes, path: Path, header_score: Callable[[list[str]], int]) -> list[Sheet]:
    """Return the sheets in a file's content, as `read_sheets` does. `path` is for the messages."""
    if data.startswith(_WORKBOOK_SIGNATURES):
        from labrig.files.workbook import read_workbook

        with located(path):
            return [Sheet(name, _tidy(rows)) for name, rows in read_workbook(data, MAX_ROWS)]
    if not data.strip():
        raise InputError(f"{path}: it is empty. Save or download it again.")
    text = text_of(data, path)
    with located(path):
        if text.count("\n") > MAX_ROWS + 1:
            raise InputError(f"it has more than {MAX_ROWS:,} rows. Split it into smaller files.")
        csv.field_size_limit(MAX_BYTES)
        separator = max(_SEPARATORS, key=lambda mark: _best_header_score(text, mark, header_score))
        rows = _tidy(_split(text, separator))
        return [Sheet("", rows, encoding_of(data), separator)]


def _best_header_score(text: str, separator: str, header_score: Callable[[list[str]], int]) -> int:
    lines = (line for line in io.StringIO(text) if separator in line)
    scores = []
    for line in islice(lines, _LINES_SNIFFED):
        cells = [cell.strip('" \n') for cell in line.split(separator)]
        scores.append(header_score(cells))
    return max(scores, default=0)


def _split(text: str, separator: str) -> list[Row]:
    try:
        return list(_records(text, separator, csv.QUOTE_MINIMAL))
    except InputError:
        if separator != "\t":
            raise
    # Text pasted from Word quotes nothing, so its quotation marks are just text.
    return list(_records(text, separator, csv.QUOTE_NONE))


def _records(text: str, separator: str, quoting: Literal[0, 3]) -> Iterator[Row]:
    # The strict reader would refuse spaces after a closing quotation mark.
    trimmed = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    lines = io.StringIO(trimmed)
    reader = csv.reader(lines, delimiter=separator, quoting=quoting, skipinitialspace=True, strict=True)
    number = 1
    try:
        for row in reader:
            spans_lines = reader.line_num > number
            if spans_lines and _has_swallowed_rows(row, separator):
                raise csv.Error
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {number}: a quotation mark is not closed properly. Close it, or remove it.") from None


def _has_swallowed_rows(cells: list[str], separator: str) -> bool:
    """Say whether a stray quotation mark has joined several rows into one cell."""
    return any("\n" in cell and cell.count(separator) > 2 for cell in cells)


def _tidy(rows: Iterable[Row]) -> list[Row]:
    """Trim each cell, and drop empty rows and the empty cells at the end of a row."""
    tidy = []
    for number, row in rows:
        cells = [cell.strip() if cell.isprintable() else _without_control_characters(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            tidy.append((number, cells))
    return tidy


def _without_control_characters(cell: str) -> str:
    return _CONTROL.sub(" ", cell).strip("\ufeff\u200b").strip()


def starts_with_number(cell: str) -> bool:
    """Say whether a cell starts with a number. A sign such as - or ≤ may stand before it."""
    return bool(_NUMBER_FIRST.match(cell))


def is_remark(row: list[str]) -> bool:
    """Say whether a row starts like a comment, a note or a signature."""
    first_cell = next(filter(None, row))
    return bool(_REMARK.match(first_cell)) and not _FORMULA_ERROR.fullmatch(first_cell)


def is_prose(row: list[str]) -> bool:
    """Say whether a row is a remark, or has no cell that starts with a number."""
    return is_remark(row) or not any(starts_with_number(normalise(cell)) for cell in row)


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that the numbers use: "," or ".". Return "" if they show none, or both."""
    marks = {found[1] or found[2] for found in map(_DECIMAL.match, cells) if found}
    return marks.pop() if len(marks) == 1 else ""


def decimal_mark_or_doubt(cells: list[str], separator: str) -> str:
    """Return `decimal_mark`, or `EITHER_MARK` if the mark is not shown and a point may group thousands.

    Spreadsheets separate cells with semicolons where the decimal mark is a comma. There, "2.400" means 2400.
    """
    mark = decimal_mark(cells)
    if mark:
        return mark
    may_use_a_comma = separator == ";" or any(_COMMA_IN_A_NUMBER.match(cell) for cell in cells)
    return EITHER_MARK if may_use_a_comma else ""
