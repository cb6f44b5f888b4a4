"""Finds the tables of readings on a sheet, among titles, remarks and other tables."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from labrig.errors import InputError
from labrig.files.tables.cells import Row, Sheet, is_remark, starts_with_number
from labrig.files.tables.headings import POSITION, Choices, Column, classify
from labrig.model import hints
from labrig.model.channels import band
from labrig.model.units import NUMBER, meanings, normalise

_LOCATORS = ("frequency", "channel")
_POWERS = ("power", "tune_up", "target")
_PLAIN_NUMBER = re.compile(rf"({NUMBER}) ?(?:[mg]hz|dbm|mw|mm)?", re.IGNORECASE)
_CHANNEL_WORD = re.compile(rf"ch(?:ann?el)?\.? ?\d|{POSITION}(?![a-z])|[lmh]ch$", re.IGNORECASE)
_NO_VALUE = re.compile(r"|[-/?.]+|n\.?/?a\.?|n/?t|tbd|none|null|nan|not \w+", re.IGNORECASE)


@dataclass
class Table:
    sheet: Sheet
    header_number: int
    title: str
    columns: list[Column]
    rows: list[Row] = field(default_factory=list)
    sections: dict[int, str] = field(default_factory=dict)  # a mode on a line of its own, by the next row

    def __post_init__(self) -> None:
        wide = [index for index, column in enumerate(self.columns) if column.at]
        self._locators = wide or self.where(*_LOCATORS)

    def where(self, *roles: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.role in roles]

    def holds(self, row: list[str], interrupted: bool) -> bool:
        """After a remark, a row must look the part: prose and label-value lines have numbers too."""
        full_width = len(row) * 2 > len(self.columns)
        for cell in (normalise(row[index]) for index in self._locators if index < len(row)):
            if _PLAIN_NUMBER.fullmatch(cell):
                return True
            if (starts_with_number(cell) or _CHANNEL_WORD.match(cell)) and (full_width or not interrupted):
                return not is_remark(row)
        powers = (normalise(row[index]) for index in self.where(*_POWERS) if index < len(row))
        expected = full_width or not interrupted
        return expected and not is_remark(row) and any(starts_with_number(cell) or cell == "-" for cell in powers)


def is_blank(cell: str) -> bool:
    """Empty, or one of the ways that labs write "no value"."""
    return not cell or (not cell[-1].isdigit() and bool(_NO_VALUE.fullmatch(normalise(cell))))


def header_score(row: list[str]) -> int:
    if sum(map(starts_with_number, row)) > 3:
        return 0
    roles = [classify(cell).role for cell in row if cell]
    return 100 * (len(set(roles) - {"unknown", "ignored"}) - 1) + len(roles)


def find_tables(sheet: Sheet, choices: Choices) -> tuple[list[Table], list[int]]:
    """The tables, and the numbers of the rows of several cells that belong to none."""
    tables: list[Table] = []
    passed_over: list[int] = []
    table: Table | None = None
    foreign: list[Column] | None = None  # the headings of a table that holds no readings
    title, section, interrupted, skip_to = "", "", False, 0
    for index, (number, row) in enumerate(sheet.rows):
        if index < skip_to:
            continue
        first = next(filter(None, row))
        if all(cell in ("", first) for cell in row) and not (table and _PLAIN_NUMBER.fullmatch(first)):
            _require_no_readings(sheet, number, re.split(r"[\s;|]+|,(?!\d)|(?<!\d),", first), prose=True)
            title = first if _is_title(first) else title
            section = first if table and _names_a_mode(first) else section
            interrupted = True
            continue
        may_be_header = not table or classify(first).role not in ("unknown", "ignored")
        if may_be_header and _is_threshold_header(row):
            table, foreign = None, []
            continue
        header = _header(sheet.rows[index : index + 2], choices) if may_be_header else None
        if not header and table and table.holds(row, interrupted):
            table.rows.append((number, row))
            if section:
                table.sections[number] = section
            title, section, interrupted = "", "", False
        elif header := header or _header(sheet.rows[index : index + 2], choices):
            columns, height = header
            table = Table(sheet, number, title or (tables[-1].title if tables else ""), columns)
            tables.append(table)
            title, section, interrupted, foreign, skip_to = "", "", False, None, index + height
        elif _is_other_header(row, table):
            table, foreign = None, choices.columns(row)
            passed_over.append(number)
        else:
            if foreign is None or any(column.role in ("unknown", "radiated") and column.heading for column in foreign):
                _require_no_readings(sheet, number, row, prose=is_remark(row), foreign=foreign or [])
            passed_over.append(number)
            interrupted = True
    return [table for table in tables if table.rows], passed_over


def _header(rows: list[Row], choices: Choices) -> tuple[list[Column], int] | None:
    """The columns of a header that starts here, and whether it takes one row or two."""
    top = rows[0][1]
    below = ["" if is_blank(cell) else cell for cell in rows[1][1]] if len(rows) > 1 else []
    if _continues(top, below):
        columns = choices.columns(_stacked(top, below))
        if _is_header(columns):
            return columns, 2
    columns = choices.columns(top)
    return (columns, 1) if _is_header(columns) else None


def _is_header(columns: list[Column]) -> bool:
    roles = {column.role for column in columns}
    if any(_PLAIN_NUMBER.fullmatch(column.heading) and not column.at for column in columns):
        return False
    if sum(bool(column.at) for column in columns) > 1:
        return bool(roles - {"power", "unknown"}) or all(column.at or not column.heading for column in columns)
    named = [column for column in columns if not column.at and not starts_with_number(column.heading)]
    return any(c.role in _LOCATORS for c in named) and any(c.role in _POWERS for c in named)


def _continues(top: list[str], below: list[str]) -> bool:
    """Whether `below` holds the units or sub-headings of `top`."""
    columns = [classify(cell) for cell, above in zip_longest(below, top, fillvalue="") if cell and cell != above]
    if not columns or any(starts_with_number(normalise(c.heading)) and not c.at for c in columns):
        return False
    spans = "" in top or len(set(top)) < len(top) or len(below) > len(top)
    only_units = all(len(normalise(column.heading).strip("()[] ")) <= 7 and not column.at for column in columns)
    telling = any(column.unit or column.at for column in columns)
    is_title = _is_header([classify(cell) for cell in below]) and all(below) and len(columns) == len(below)
    return telling and (spans or only_units) and not is_title


def _stacked(top: list[str], below: list[str]) -> list[str]:
    headings, parent = [], ""
    for upper, lower in zip_longest(top, below, fillvalue=""):
        parent = upper or parent
        headings.append(upper if lower in ("", upper) else f"{parent} {lower}".strip())
    return headings


def _is_threshold_header(row: list[str]) -> bool:
    """Frequency down the side and distances along the top."""
    numbers = [found[1] for cell in row[1:] if (found := _PLAIN_NUMBER.fullmatch(normalise(cell).lstrip("≤<≥>")))]
    distances = [int(number) for number in numbers if number.isdecimal()]
    rising = len(distances) >= 3 and distances == sorted(set(distances)) and all(mm % 5 == 0 for mm in distances)
    return rising and classify(row[0]).role == "frequency"


def _is_other_header(row: list[str], table: Table | None) -> bool:
    cells = [cell for cell in row if cell]
    if is_remark(row) or any(starts_with_number(normalise(cell)) or is_blank(cell) for cell in cells):
        return False
    has_locator = any(classify(cell).role in _LOCATORS for cell in cells)
    return has_locator or table is None or len(cells) >= max(3, len(table.columns) / 2)


def _is_title(text: str) -> bool:
    return len(text.split()) <= 6 and not text.endswith((".", ",")) and not is_remark([text])


def _names_a_mode(text: str) -> bool:
    return _is_title(text) and (hints.kind_of(text) != "other" or hints.is_bluetooth(text))


def _require_no_readings(
    sheet: Sheet, number: int, cells: list[str], *, prose: bool, foreign: list[Column] | None = None
) -> None:
    """A row of readings is never dropped silently."""
    words = [normalise(cell) for cell in cells if cell]
    if len(words) == 1:
        words = words[0].split(",")
    values = [meanings(found[1])[0] for word in words if (found := _PLAIN_NUMBER.fullmatch(word))]
    if len(values) < 2 or (prose and len(values) * 5 < len(words) * 2):
        return
    has_frequency = any(band(value) or band(value * 1000) for value in values)
    located = has_frequency or any(column.role in _LOCATORS for column in foreign or [])
    if not located or not any(abs(value) < 60 for value in values):
        return
    if foreign:
        raise InputError(
            f"{sheet.place(number)}: these look like readings, but the headings above them "
            f"({', '.join(column.heading for column in foreign)}) do not name both a frequency and a conducted "
            'power. Say what a column holds, like --column "HEADING=power_dbm" or "HEADING=ignore".'
        )
    raise InputError(
        f"{sheet.place(number)}: these look like readings, but they fit under no headings. Check the row's "
        "separators, or put headings above it, like: mode,frequency_mhz,power_dbm,tune_up"
    )
