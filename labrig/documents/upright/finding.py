"""Reads a grid from top to bottom, and gives each row to a table or to the prose."""

import re

from labrig.documents.choices import Choices
from labrig.documents.glossary import meanings
from labrig.documents.grid import Grid
from labrig.documents.headings import LOCATOR_ROLES, MODE_NAME, PORT, POWER_ROLES, TUNE_UP_ROLES, Column, classify
from labrig.documents.upright.headers import DEEPEST, header, is_threshold_header
from labrig.documents.upright.strays import is_of_emissions, other_test, require_no_readings
from labrig.documents.upright.table import (
    ANOTHER_TEST,
    HOLDS_LIMITS,
    NO_HEADINGS,
    PLAIN_NUMBER,
    Reason,
    Table,
    is_blank,
    is_figure,
)
from labrig.documents.upright.turning import Turner
from labrig.files.sheets import Row, is_remark, starts_with_number
from labrig.model import mode_names
from labrig.model.units import NUMBER, normalise

_DECLARED_RANGE = re.compile(rf"{NUMBER} ?(?:dbm)? ?(?:±|\+/?-|~|to) ?{NUMBER} ?dbm?", re.IGNORECASE)
_SUMMARY_WORDS = {"sum", "together", "max", "min", "mean", "limit"}
SECTION = re.compile(r"\d{1,2}(?:\.\d{1,2}){0,3}\.? [A-Z][A-Za-z]")
_TITLE_REACH = 8  # rows, in a report


class Layout:
    """`tables` holds those with readings or tune-ups, `left` the others, and `prose` every row outside the first."""

    def __init__(self, grid: Grid, choices: Choices) -> None:
        self.grid, self._choices = grid, choices
        self.tables: list[Table] = []
        self.left: list[Table] = []
        self.prose: list[Row] = []
        self._open: Table | None = None
        self._title, self._title_at, self._subject, self._interrupted = "", 0, "", False
        turner = Turner(grid)
        self._rows = turner.rows()
        calculators = list(turner.calculators(self._rows))
        self._replace([found for found in calculators if self._stands_alone(found[0][0][1])])
        self._scan()
        for table in [table for table in self.tables if grid.is_report and is_of_emissions(table)]:
            table.left_because = ANOTHER_TEST
            self.tables.remove(table)
            self.left.append(table)
        if not any(table.rows and not table.declares_only for table in self.tables):
            for rows, _ in calculators:
                if len({*_roles(rows[0][1])} & {"gain", "distance", "frequency"}) > grid.is_report and (
                    found := self._columns(rows[0][1])
                ):
                    self.tables.append(Table(grid, rows[0][0], "", found, rows[1:]))
        self.tables = [table for table in self.tables if table.rows]

    def _columns(self, labels: list[str]) -> list[Column]:
        columns = self._choices.columns(labels)
        return columns if any(column.role in POWER_ROLES for column in columns) else []

    def _stands_alone(self, labels: list[str]) -> bool:
        """A report's description of the product also gives a frequency and a power."""
        roles = _roles(labels)
        is_whole = "frequency" in roles and not roles.isdisjoint(POWER_ROLES)
        return is_whole and (not self.grid.is_report or not roles.isdisjoint(("result", "density", *TUNE_UP_ROLES)))

    def _replace(self, calculators: list[tuple[list[Row], set[int]]]) -> None:
        self._calculators = {rows[0][0]: rows for rows, _ in calculators}
        used = {number for _, numbers in calculators for number in numbers} - set(self._calculators)
        self._rows = [row for row in self._rows if row[0] not in used] if used else self._rows

    def _scan(self) -> None:
        index = 0
        while index < len(self._rows):
            index += self._take(index)

    def _take(self, index: int) -> int:
        """Places the row at `index`, and returns how many rows that took."""
        (number, row), table = self._rows[index], self._open
        first = next(filter(None, row))
        if calculator := self._calculators.get(number):
            self._add(index, self._columns(calculator[0][1])).rows.append(calculator[1])
            self._open = None
            return 1
        if (line := _as_one_line(row)) and not (table and not self.grid.is_report and PLAIN_NUMBER.fullmatch(first)):
            self._read_line(index, line)
            return 1
        if table and self.grid.is_report and not self._carries_on(index, table):
            table = self._open = None
        is_held = table is not None and not table.left_because and table.holds(row, self._interrupted)
        # A header may hold numbers too, such as distances or channels; then its first cell gives it away.
        if not is_held or (classify(first).role not in ("unknown", "ignored") and not MODE_NAME.match(first)):
            if is_threshold_header(row):
                self._leave(index, [Column(cell, "limit") for cell in row], HOLDS_LIMITS)
                return 1
            if found := header(self._rows[index : index + DEEPEST], self._choices):
                self._begin(index, found[0])
                return found[1]
        self._place(index, table, is_held=is_held)
        return 1

    def _carries_on(self, index: int, table: Table) -> bool:
        """A report has other tables close by, so only one of the same width may be the rest of this."""
        number, row = self._rows[index]
        is_adjacent = number == self._rows[index - 1][0] + 1 or number < 0
        return (
            (is_adjacent and not self._interrupted)
            or len(row) == len(table.columns)
            or (
                len(table.columns) > len(row) > 2
                and not table.left_because
                and all(
                    is_figure("".join(row[i : i + 1])) for i in table.where("power") or table.where(*POWER_ROLES)[:1]
                )
            )
        )

    def _read_line(self, index: int, line: str) -> None:
        number, row = self._rows[index]
        self.prose.append((number, [line]))
        if not self.grid.is_report:
            require_no_readings(self.grid, number, re.split(r"[\s;|]+|,(?!\d)|(?<!\d),", line), prose=True)
        if _is_title(line, self.grid.is_report):
            self._title, self._title_at = line.rstrip(":"), index
        if len(line.split()) <= 12 and not is_remark([line]) and not line.endswith((".", ",")):
            self._subject = _subject_after(self._subject, line)
        self._interrupted = len(row) == 1 or not self.grid.is_report

    def _place(self, index: int, table: Table | None, *, is_held: bool) -> None:
        number, row = self._rows[index]
        declares = _declares_tune_up(row) and not (table and is_held and len(table.columns) == 2)
        if table and not table.left_because and not declares and _is_summary(row, table):
            table.summaries.append((number, row))
        elif table and is_held and not (declares and table.locators):
            table.rows.append((number, row))
            if title := self._take_title(index):
                table.sections[number] = title
            self._interrupted = False
        elif declares:
            name = "" if classify(row[0]).role in TUNE_UP_ROLES else row[0]
            self._add(index, [Column("", "mode"), classify("tune-up")]).rows.append((number, [name, row[1]]))
            self._interrupted = True
        else:
            self.prose.append((number, row))
            if _is_other_header(row, table):
                self._leave(index, self._choices.columns(row), NO_HEADINGS)
                return
            if table and table.left_because:
                table.rows.append((number, row))
            if not self.grid.is_report:
                under = table if table and table.left_because else None
                require_no_readings(self.grid, number, row, prose=is_remark(row), under=under)
            self._interrupted = not (table and self.grid.is_report)

    def _begin(self, index: int, columns: list[Column]) -> None:
        if reason := other_test(columns, self._subject, is_report=self.grid.is_report):
            self._leave(index, columns, reason)
        elif self._open and not self._open.left_because and self._open.columns == columns and not self._title:
            self._interrupted = False  # the headings again, at the top of a page
        else:
            self._open = self._add(index, columns)

    def _take_title(self, index: int) -> str:
        title, self._title = self._title, ""
        return "" if self.grid.is_report and index - self._title_at > _TITLE_REACH else title

    def _add(self, index: int, columns: list[Column]) -> Table:
        last = self.tables[-1] if self.tables else None
        inherits = last and (not self.grid.is_report or last.declares_only)
        title = self._take_title(index) or (last.title if last and inherits else "")
        if "dbm" in f"{title} {self._subject}".lower():  # a unit may stand once, above the table
            columns = [c._replace(unit="dBm") if any(c.variant) and not c.unit else c for c in columns]
        self.tables.append(Table(self.grid, self._rows[index][0], title, columns))
        self._interrupted = False
        return self.tables[-1]

    def _leave(self, index: int, columns: list[Column], reason: Reason) -> None:
        self._open = Table(self.grid, self._rows[index][0], self._subject, columns, left_because=reason)
        self.left.append(self._open)
        self._interrupted = False


def _roles(labels: list[str]) -> set[str]:
    return {classify(label).role for label in labels}


def _subject_after(subject: str, line: str) -> str:
    """The heading that says which test a table belongs to. A numbered section's outranks a caption within it."""
    is_telling = set(meanings(line)) & {"other", "power", "eirp", "erp", "density", "field"}
    if not (is_telling or re.search(r"(?i)exposure|\bsar\b", line)):
        return subject
    is_outranked = SECTION.match(subject) and "other" in meanings(subject) and not SECTION.match(line)
    return (
        subject
        if is_outranked and not re.search(r"(?i)appendix|annex|(?:output|conducted) power$|exposure", line)
        else line
    )


def _as_one_line(row: list[str]) -> str:
    """A line of prose, a row merged from end to end, or "Test mode" and its name."""
    texts = [cell for cell in dict.fromkeys(row) if cell]
    if len(texts) == 2 and len(row) > 2 and classify(texts[0]).role == "mode" and classify(texts[1]).mode:
        return texts[1]
    if len(row) == 2 and SECTION.match(" ".join(row)) and not is_figure(row[1]):
        return " ".join(row)
    return texts[0] if len(texts) == 1 else ""


def _is_title(text: str, is_report: bool) -> bool:
    if len(text.split()) > 6 or text.endswith((".", ",")) or is_remark([text]):
        return False
    names_a_radio = (
        mode_names.kind_of(text) != "other" or mode_names.is_bluetooth(text) or mode_names.names_a_band(text)
    )
    return not is_report or bool(
        names_a_radio or PORT.search(text) or re.search(r"(?i)zigbee|lora|nfc|rfid|srd|gsm|lte\b|wcdma|uwb", text)
    )


def _declares_tune_up(row: list[str]) -> bool:
    """A label and a value, like "GFSK" and "8±1dBm"."""
    if len(row) != 2 or not row[0] or PLAIN_NUMBER.fullmatch(row[0]) or is_remark(row):
        return False
    role = classify(row[0]).role
    labelled = role in TUNE_UP_ROLES and starts_with_number(normalise(row[1]))
    return labelled or (
        bool(_DECLARED_RANGE.fullmatch(normalise(row[1])))
        and "dbm" in normalise(row[1]).lower() + "dbm" * (role != "ignored")
        and not set(meanings(row[0])) & {"aside", "other", "gain"}
    )


def _is_summary(row: list[str], table: Table) -> bool:
    """A row of maxima, limits or sums names no channel."""
    label = next(filter(None, row))
    places = [row[index] for index in table.where(*LOCATOR_ROLES) if index < len(row)]
    if any(cell != label and not is_blank(cell) for cell in places):
        return False
    figures = [row[index] for index in table.where(*POWER_ROLES) if index < len(row)]
    if (
        "+" in label[1:]
        and not any(PLAIN_NUMBER.fullmatch(cell) for cell in figures)
        and table.where("ratio", "result", "density")
    ):
        return True
    if is_figure(label) or MODE_NAME.search(label):
        return False
    said = set(meanings(label))
    if (
        "sum" in said
        and table.where("antenna")
        and any(is_figure("".join(row[i : i + 1])) for i in table.where("power"))
    ):
        return False
    powers = {row[index] for index in table.where("power", "radiated") if index < len(row)} - {label}
    if said & {"aside", "result"} and not any(PLAIN_NUMBER.fullmatch(cell) for cell in powers):
        return True
    is_mean = label.lower().rstrip(":") in ("average", "avg") and bool(places)
    leads = bool(
        _SUMMARY_WORDS.intersection(
            meanings(re.sub(r"(?i)^(grand|sub|the)\W", "", label).split()[0] if label.split()[1:] else label)
        )
    )
    is_a_place = said & {"condition", "channel"} or label.lower() in ("highest", "upper", "lower")
    return "together" in said or is_mean or (leads and not is_a_place)


def _is_other_header(row: list[str], table: Table | None) -> bool:
    cells = [cell for cell in row if cell]
    if is_remark(row) or any(is_figure(cell) or is_blank(cell) for cell in cells):
        return False
    if (
        table
        and table.left_because
        and table.grid.is_report
        and not any(is_figure(c) for _, own in table.rows[:5] for c in own)
        and len(row) == len(table.columns)
    ):
        return False  # a further row of its headings
    is_telling = any(classify(cell).role in (*LOCATOR_ROLES, *POWER_ROLES) for cell in cells[1:])
    return is_telling or table is None or len(cells) >= max(3, len(table.columns) / 2)
