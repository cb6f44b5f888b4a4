"""Finds the tables of readings on a sheet, among titles, remarks and other tables."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from labrig.errors import InputError
from labrig.files.tables.cells import Row, Sheet, is_remark, starts_with_number
from labrig.files.tables.headings import POSITION, TUNE_UP_ROLES, Choices, Column, classify
from labrig.model.channels import band
from labrig.model.units import NUMBER, meanings, normalise

_LOCATORS = ("frequency", "channel")
_POWERS = ("power", *TUNE_UP_ROLES)
_PLAIN_NUMBER = re.compile(rf"({NUMBER}) ?(?:[mg]hz|dbm|mw|mm)?", re.IGNORECASE)
_DECLARED_RANGE = re.compile(rf"{NUMBER} ?(?:dbm)? ?(?:±|\+/?-|~|to) ?{NUMBER} ?dbm?", re.IGNORECASE)
_CHANNEL_WORD = re.compile(rf"ch(?:ann?el)?\.? ?\d|{POSITION}(?![a-z])", re.IGNORECASE)
_NO_VALUE = re.compile(r"|[-/?.]+|n\.?/?a\.?|n/?t|tbd|none|null|nan|not \w+", re.IGNORECASE)


@dataclass
class Table:
    """Without a frequency or a channel, it only declares each mode's tune-up."""

    sheet: Sheet
    header_number: int
    title: str
    columns: list[Column]
    rows: list[Row] = field(default_factory=list)
    sections: dict[int, str] = field(default_factory=dict)  # a short line of its own, by the row that follows

    def __post_init__(self) -> None:
        self.locators = [index for index, column in enumerate(self.columns) if column.at] or self.where(*_LOCATORS)
        self._powers = self.where(*_POWERS)

    def where(self, *roles: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.role in roles]

    def holds(self, row: list[str], interrupted: bool) -> bool:
        """After a remark, a row must look the part: prose and label-value lines have numbers too."""
        expected = len(row) * 2 > len(self.columns) or not interrupted
        powers = [normalise(row[index]) for index in self._powers if index < len(row)]
        if is_remark(row):
            return expected and any(_PLAIN_NUMBER.fullmatch(cell) or "±" in cell for cell in powers) and len(row) > 2
        for cell in (normalise(row[index]) for index in self.locators if index < len(row)):
            if _PLAIN_NUMBER.fullmatch(cell) or (expected and (starts_with_number(cell) or _CHANNEL_WORD.match(cell))):
                return True
        return expected and any(starts_with_number(cell) or cell == "-" for cell in powers)


def is_blank(cell: str) -> bool:
    """Empty, or one of the ways that labs write "no value"."""
    return not cell or (not cell[-1].isdigit() and bool(_NO_VALUE.fullmatch(normalise(cell))))


def header_score(row: list[str]) -> int:
    if sum(map(starts_with_number, row)) > 3:
        return 0
    roles = [classify(cell).role for cell in row if cell]
    return 100 * (len(set(roles) - {"unknown", "ignored"}) - 1) + len(roles)


class Layout:
    """Reads a sheet from top to bottom. `passed_over` numbers the rows of several cells that no table holds."""

    def __init__(self, sheet: Sheet, choices: Choices) -> None:
        self.sheet, self._choices = sheet, choices
        self.tables: list[Table] = []
        self.passed_over: list[int] = []
        self._open: Table | None = None
        self._foreign: list[Column] | None = None  # the headings of a table that holds no readings
        self._title, self._interrupted = "", False
        index = 0
        while index < len(sheet.rows):
            index += self._take(index)
        self.tables = [table for table in self.tables if table.rows]

    def _take(self, index: int) -> int:
        """Places the row at `index`, and returns how many rows that took."""
        (number, row), table = self.sheet.rows[index], self._open
        first = next(filter(None, row))
        if all(cell in ("", first) for cell in row) and not (table and _PLAIN_NUMBER.fullmatch(first)):
            _require_no_readings(self.sheet, number, re.split(r"[\s;|]+|,(?!\d)|(?<!\d),", first), prose=True)
            self._title, self._interrupted = first if _is_title(first) else self._title, True
            return 1
        is_held = table is not None and table.holds(row, self._interrupted)
        # A header may hold numbers too, such as distances or channels; then its first cell gives it away.
        if not is_held or classify(first).role not in ("unknown", "ignored"):
            if _is_threshold_header(row):
                self._open, self._foreign = None, [Column("", "limit")]
                return 1
            if header := _header(self.sheet.rows[index : index + 2], self._choices):
                self._open, self._foreign = self._add_table(number, header[0]), None
                return header[1]
        declares = _declares_tune_up(row)
        if table and is_held and not (declares and table.locators and len(table.columns) > 2):
            table.rows.append((number, row))
            if self._title:
                table.sections[number] = self._title
            self._title, self._interrupted = "", False
        elif declares:
            name = "" if classify(row[0]).role in TUNE_UP_ROLES else row[0]
            self._add_table(number, [Column("", "mode"), classify("tune-up")]).rows.append((number, [name, row[1]]))
            self._interrupted = True
        else:
            self._pass_over(number, row)
        return 1

    def _add_table(self, number: int, columns: list[Column]) -> Table:
        title = self._title or (self.tables[-1].title if self.tables else "")
        self.tables.append(Table(self.sheet, number, title, columns))
        self._title, self._interrupted = "", False
        return self.tables[-1]

    def _pass_over(self, number: int, row: list[str]) -> None:
        if _is_other_header(row, self._open):
            self._open, self._foreign = None, self._choices.columns(row)
        else:
            _require_no_readings(self.sheet, number, row, prose=is_remark(row), foreign=self._foreign)
            self._interrupted = True
        self.passed_over.append(number)


def _declares_tune_up(row: list[str]) -> bool:
    """A label and a value, like "GFSK" and "8±1dBm"."""
    if len(row) != 2 or not row[0] or _PLAIN_NUMBER.fullmatch(row[0]) or is_remark(row):
        return False
    labelled = classify(row[0]).role in TUNE_UP_ROLES and starts_with_number(normalise(row[1]))
    return labelled or bool(_DECLARED_RANGE.fullmatch(normalise(row[1])))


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
    if any(_PLAIN_NUMBER.fullmatch(column.heading) and not column.at for column in columns):
        return False
    if sum(bool(column.at) for column in columns) > 1:
        return any(c.role not in ("power", "unknown") for c in columns) or all(c.at or not c.heading for c in columns)
    roles = {c.role for c in columns if not c.at and (c.chosen or not starts_with_number(c.heading))}
    declares_only = "mode" in roles and "power" not in roles and not roles.isdisjoint(TUNE_UP_ROLES)
    return declares_only or not (roles.isdisjoint(_LOCATORS) or roles.isdisjoint(_POWERS))


def _continues(top: list[str], below: list[str]) -> bool:
    """Whether `below` holds the units or sub-headings of `top`."""
    pairs = list(zip_longest(below, top, fillvalue=""))
    new = {index: classify(cell) for index, (cell, above) in enumerate(pairs) if cell and cell != above}
    if not new or any(_PLAIN_NUMBER.fullmatch(normalise(c.heading)) and not c.at for c in new.values()):
        return False
    if not any(classify(cell).role in (*_LOCATORS, *_POWERS, "mode") for cell in top if not starts_with_number(cell)):
        return False  # a title
    uppers = [above for _, above in pairs]
    spanned = {i for i in range(len(uppers)) if not uppers[i] or (i and uppers[i] == uppers[i - 1])}
    spanned |= {index - 1 for index in spanned}
    worded = not any(
        starts_with_number(normalise(c.heading)) and (c.unit or "±" in c.heading) and not c.at for c in new.values()
    )
    units = any(c.unit for c in new.values()) and all(
        len(normalise(c.heading).strip("()[] ")) <= 7 for c in new.values()
    )
    return worded and (units or all(i in spanned or c.unit or not uppers[i] for i, c in new.items()))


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
    is_telling = any(classify(cell).role in (*_LOCATORS, *_POWERS) for cell in cells[1:])
    return is_telling or table is None or len(cells) >= max(3, len(table.columns) / 2)


def _is_title(text: str) -> bool:
    return len(text.split()) <= 6 and not text.endswith((".", ",")) and not is_remark([text])


def _require_no_readings(
    sheet: Sheet, number: int, cells: list[str], *, prose: bool, foreign: list[Column] | None = None
) -> None:
    """A row of readings is never dropped silently."""
    roles = {column.role for column in foreign or () if column.heading or column.role != "unknown"}
    under_a_power = not prose and any(
        column.role in (*_POWERS, "radiated") and starts_with_number(normalise(cell))
        for column, cell in zip(foreign or (), cells, strict=False)
    )
    in_dbm = any("dbm" in column.heading.lower() for column in foreign or ())
    is_explained = foreign is not None and not in_dbm and ("unknown" not in roles or "density" in roles)
    if not under_a_power and (is_explained or not _looks_like_readings(cells, prose, bool(roles & set(_LOCATORS)))):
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


def _looks_like_readings(cells: list[str], prose: bool, has_locator: bool) -> bool:
    words = [normalise(cell) for cell in cells if cell]
    if len(words) == 1:
        words = words[0].split(",")
    values = [meanings(found[1])[0] for word in words if (found := _PLAIN_NUMBER.fullmatch(word))]
    figures = sum(any(map(str.isdigit, word)) for word in words)
    if len(values) < 2 or (prose and figures * 5 < len(words) * 2):
        return False
    has_frequency = has_locator or any(band(value) or band(value * 1000) for value in values)
    return has_frequency and any(abs(value) < 60 for value in values)
