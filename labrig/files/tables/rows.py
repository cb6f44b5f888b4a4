"""A table's rows as values, with each row's columns checked against one another."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import TypeVar, cast

from labrig.errors import InputError
from labrig.files.tables import values
from labrig.files.tables.cells import decimal_mark, starts_with_number
from labrig.files.tables.headings import Column, detector_in
from labrig.files.tables.layout import Table, is_blank
from labrig.model.record import Finding
from labrig.model.tune_up import TuneUp, parse_tune_up
from labrig.model.units import POWER, last_digit, normalise, plain, to_mw

T = TypeVar("T")

_TOLERANCE = re.compile(r"\(?(?:±|\+ ?/? ?-|\+[\d.,]+ ?/ ?-)")
_SUMMARY = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|average|mean):?", re.IGNORECASE)
_FORMULA_GUARD = re.compile(r"^'(?='*[=+\-@])")


@dataclass(slots=True)
class TableRow:
    place: str
    title: str
    radio: str = ""
    mode: str = ""
    where: values.Where = ()
    frequency_settled: bool = False
    has_power_column: bool = False
    power_dbm: float | None = None
    tune_up: TuneUp | None = None
    distance_mm: float | None = None
    gain_dbi: float | None = None
    detector: str | None = None
    printed_mw: str = ""
    filed_result: str = ""
    filed_is_density: bool = False
    duty: float = 1.0
    simulated: bool = False


class RowReader:
    def __init__(self, table: Table, findings: list[Finding], *, fill_down: bool = True) -> None:
        self.table, self.findings, self.fill_down = table, findings, fill_down
        self.columns = list(table.columns)
        self._settle_columns()
        self._of = cache(self._positions)
        numeric = self._of("frequency", "power", "tune_up", "target", "distance", "gain", "result")
        self.decimal = decimal_mark(row[index] for _, row in table.rows for index in numeric if index < len(row))
        self.wide = [index for index, column in enumerate(self.columns) if column.at]
        self._cells: list[str] = []
        self._place = ""

    def _positions(self, *roles: str) -> list[int]:
        return [index for role in roles for index, column in enumerate(self.columns) if column.role == role]

    def _holds_numbers(self, index: int) -> bool:
        return any(index < len(row) and starts_with_number(normalise(row[index])) for _, row in self.table.rows)

    def _settle_columns(self) -> None:
        """Stop where the headings leave a choice that could change the verdict."""
        table, columns = self.table, self.columns
        for index in table.where("result", "density"):
            if not self._holds_numbers(index):  # a column of PASS and YES
                columns[index] = Column(columns[index].heading, "ignored")
        powers = [column for column in columns if column.role == "power"]
        rivals = {
            "the reading": [c for c in powers if c.unit not in ("mW", "W") and not c.at]
            + [c for c in powers if c.at][:1],
            "the reading in mW": [c for c in powers if c.unit in ("mW", "W") and not c.at]
            if not any(c.unit == "dBm" for c in powers)
            else [],
            "one channel's reading": [c for c in powers if c.at and sum(c.at == other.at for other in powers) > 1],
            "the frequency": [column for column in columns if column.role == "frequency"],
            "the distance": [column for column in columns if column.role == "distance"],
            "the lab's result": [column for column in columns if column.role == "result"],
        }
        place = table.sheet.place(table.header_number)
        for what, candidates in rivals.items():
            if len(candidates) > 1:
                raise InputError(
                    f"{place}: {' and '.join(repr(column.heading) for column in candidates)} could each be {what}. "
                    f'Set one aside, like --column "{candidates[0].heading}=ignore" (or #N=ignore, by position).'
                )
        for index, column in enumerate(columns):
            if not powers and column.role in ("unknown", "radiated") and self._holds_numbers(index):
                raise InputError(
                    f"{place}: no heading names a conducted reading, but '{column.heading}' holds numbers. "
                    f'Pass --column "{column.heading or f"#{index + 1}"}=power_dbm", or =ignore.'
                )
            if (
                column.role in ("tune_up", "target")
                and not column.chosen
                and re.search(r"[±+] ?[/-]*\d", column.heading)
            ):
                raise InputError(
                    f"{place}: it is not clear whether the figures under '{column.heading}' include that tolerance. "
                    f'If they do, pass --column "{column.heading}=tune_up_dbm"; if not, write it in each cell.'
                )

    def __iter__(self) -> Iterator[TableRow]:
        previous, seen = TableRow("", ""), set[values.Where]()
        for number, cells in self.table.rows:
            self._place = self.table.sheet.place(number)
            self._cells = cells + [""] * (len(self.columns) - len(cells))
            self._require_fit(cells)
            row = self._row(previous, self.table.sections.get(number, ""))
            # The total of several antennas on one channel is a reading; a column's total is not.
            if row.where not in seen and _SUMMARY.fullmatch(cells[0]):
                raise InputError(f"{self._place}: this looks like a row of totals, not a reading. Remove it.")
            seen.add(row.where)
            previous = row
            if self.wide:
                yield from self._spread(row)
            else:
                yield row

    def _require_fit(self, cells: list[str]) -> None:
        extra = cells[len(self.columns) :]
        if extra and self.columns[-1].role in ("tune_up", "target") and _TOLERANCE.match(normalise(extra[0])):
            extra = extra[1:]
        if extra and (any(map(starts_with_number, extra)) or self._may_be_split_decimal(cells)):
            raise InputError(
                f"{self._place}: it has {len(cells)} cells under {len(self.columns)} headings. "
                "If a decimal comma split a number, put it in quotes or separate the cells with semicolons."
            )
        names = (self._cells[index] for index in self._of("mode", "radio"))
        if len(cells) < len(self.columns) and any(re.fullmatch(r"\d{4}|\d[.,]\d{3}", name) for name in names):
            raise InputError(f"{self._place}: its cells have slid left. Keep an empty cell where the mode repeats.")

    @staticmethod
    def _may_be_split_decimal(cells: list[str]) -> bool:
        return any(left[-1:].isdigit() and right.isdecimal() for left, right in pairwise(cells))

    def _read(self, index: int, read: Callable[[str, Column, str], T]) -> T:
        column = self.columns[min(index, len(self.columns) - 1)]  # a tolerance may follow the last heading
        try:
            return cast(T, _remembered(read, self._cells[index], column, column.decimal or self.decimal))
        except InputError as error:
            raise InputError(f"{self._place}, column '{column.heading}': {error}") from None

    def _filled(self, *roles: str) -> list[int]:
        return [index for index in self._of(*roles) if not is_blank(self._cells[index])]

    def _name(self, role: str) -> str:
        parts = dict.fromkeys(_FORMULA_GUARD.sub("", self._cells[index]) for index in self._of(role))
        return " ".join(filter(None, parts))

    def _row(self, previous: TableRow, section: str) -> TableRow:
        row = TableRow(self._place, self.table.title, self._name("radio") or previous.radio, self._name("mode"))
        row.mode = row.mode or section or (previous.mode if row.radio == previous.radio else "")
        row.has_power_column = bool(self._of("power"))
        if locators := self._filled("frequency", "channel"):
            row.where = self._read(locators[0], values.where)
            row.frequency_settled = self.columns[locators[0]].chosen
        elif not self.wide:
            raise InputError(f"{self._place}: it has no frequency or channel. Fill it in, or remove the row.")
        reading_mw = "" if self.wide else self._read_power(row)
        self._read_tune_up(row)
        self._check_mw(row, reading_mw)
        for index in self._filled("distance"):
            row.distance_mm = self._read(index, values.distance)
        gains = {self.columns[index].unit: self._read(index, values.gain) for index in self._filled("gain")}
        row.gain_dbi = gains.get("dBi", next(iter(gains.values()), None))
        for index in self._filled("detector"):
            row.detector = detector_in(self._cells[index])
        for index in self._filled("duty"):
            row.duty = values.duty(self._cells[index], self.columns[index])
        for index in self._filled("result", "density"):
            if number := values.printed(self._cells[index]):
                row.filed_result, row.filed_is_density = number, self.columns[index].role == "density"
        row.simulated = any(self._cells[i].lower() not in ("no", "false", "0") for i in self._filled("simulated"))
        # What is written once for a mode holds for its following rows.
        if self.fill_down and (row.radio, row.mode) == (previous.radio, previous.mode):
            for name in ("tune_up", "distance_mm", "gain_dbi", "detector"):
                if getattr(row, name) is None:
                    setattr(row, name, getattr(previous, name))
        return row

    def _read_power(self, row: TableRow) -> str:
        """Sets the reading, and returns the mW figure that stands beside it."""
        columns = sorted(self._of("power"), key=lambda index: self.columns[index].unit in ("mW", "W"))
        if not columns or is_blank(self._cells[columns[0]]):
            return ""
        row.power_dbm, beside = self._read(columns[0], values.power)
        row.detector = detector_in(self.columns[columns[0]].heading)
        for index in columns:
            if self.columns[index].unit == "mW" and not is_blank(self._cells[index]):
                beside = beside or values.printed(self._cells[index])
        return beside

    def _read_tune_up(self, row: TableRow) -> None:
        filled = self._filled("target", "tune_up", "tolerance")
        if not filled:
            return
        # A tolerance may stand in a cell of its own, even one without a heading.
        beside = (index + 1 for index in filled if index + 1 < len(self._cells))
        steps = [
            i for i in (*filled, *beside) if i in self._of("tolerance") or _TOLERANCE.match(normalise(self._cells[i]))
        ]
        declared = [(index, self._read(index, _tune_up)) for index in filled if index not in steps]
        if steps:
            target = declared.pop(0)[1].max_dbm if declared else row.power_dbm
            if target is not None:
                declared.insert(0, (filled[0], self._read(steps[0], lambda cell, _, mark: _around(target, cell, mark))))
        targets_alone = [i for i, tune_up in declared if self.columns[i].role == "target" and tune_up.min_dbm is None]
        declared = [entry for entry in declared if entry[0] not in targets_alone]
        if not declared:
            if targets_alone:
                raise InputError(f"{self._place}: a target power has no tolerance. Write it like 8±1.")
            return
        declared.sort(key=lambda entry: (entry[1].min_dbm is None, self.columns[entry[0]].unit == "mW"))
        row.tune_up = declared[0][1]
        for index, other in declared[1:]:
            if self.columns[index].unit == "mW":
                row.printed_mw = values.printed(self._cells[index])
                if not _agree(row.tune_up.max_dbm, row.printed_mw):
                    self._differ(f"the tune-up maximum of {plain(row.tune_up.max_dbm)} dBm", row.printed_mw)
            elif abs(other.max_dbm - row.tune_up.max_dbm) > 0.051:
                message = f"{self._place}: its tune-up columns disagree ({row.tune_up} and {other} dBm)."
                self.findings.append(Finding("tune-up-columns-differ", "error", message))
        for index in self._filled("tune_up_min"):
            row.tune_up = TuneUp(self._read(index, values.power)[0], row.tune_up.max_dbm)

    def _check_mw(self, row: TableRow, printed_mw: str) -> None:
        """Some labs head the tune-up maximum "Max Power (mW)", beside a reading headed "Max Power (dBm)"."""
        if not printed_mw or row.power_dbm is None:
            return
        if row.tune_up and _agree(row.tune_up.max_dbm, printed_mw):
            row.printed_mw = row.printed_mw or printed_mw
        elif not _agree(row.power_dbm, printed_mw):
            self._differ(f"the reading of {plain(row.power_dbm)} dBm", printed_mw)
        elif not row.tune_up:
            row.printed_mw = printed_mw

    def _differ(self, what: str, printed_mw: str) -> None:
        message = f"{self._place}: {what} is not the {printed_mw} mW that stands beside it."
        self.findings.append(Finding("dbm-mw-differ", "error", message))

    def _spread(self, row: TableRow) -> Iterator[TableRow]:
        """One row for each channel's column. A filed result goes with the highest channel."""
        for index in self.wide:
            column, cell = self.columns[index], self._cells[index]
            if not cell and not column.at.isalpha():  # a numbered channel that this mode does not have
                continue
            where = values.where(column.at, Column("", "channel"), "")
            if isinstance(where, str) and isinstance(row.where, tuple) and len(row.where) == 2 and where != "middle":
                where = (row.where[where == "high"],)
            yield replace(
                row,
                where=where,
                power_dbm=None if is_blank(cell) else self._read(index, values.power)[0],
                detector=row.detector or detector_in(column.heading),
                filed_result=row.filed_result if index == self.wide[-1] else "",
            )


@lru_cache(maxsize=8192)
def _remembered(read: Callable[[str, Column, str], object], cell: str, column: Column, decimal: str) -> object:
    """Long tables repeat most of their cells."""
    return read(cell, column, decimal)


def _tune_up(cell: str, column: Column, decimal: str) -> TuneUp:
    text = normalise(cell)
    if re.search(r"[(/][^±+-]*(?:dbm|mw)", text, re.IGNORECASE) and "±" not in text:
        return TuneUp(None, values.power(text, column, decimal)[0])
    unit = column.unit if column.unit in POWER.units else ""
    if not unit and not values.has_unit(text) and starts_with_number(text):
        if not _TOLERANCE.search(text, 1):  # a target with a tolerance is in dBm; a bare number may be mW
            raise values.needs_unit(column, "tune_up_dbm", "tune_up_mw")
        unit = "dBm"
    return parse_tune_up(cell, unit, decimal)


def _around(target_dbm: float, cell: str, decimal: str) -> TuneUp:
    tolerance = normalise(cell)
    sign = "" if _TOLERANCE.match(tolerance) else "±"
    return parse_tune_up(f"{target_dbm:.9f} dBm {sign}{tolerance}", "", "" if decimal == "," else decimal)


def _agree(dbm: float, printed_mw: str) -> bool:
    """Within the mW figure's last digit, and a dBm figure's second decimal."""
    slack = min(last_digit(printed_mw or "0"), 0.5) + to_mw(dbm) * 0.0025
    return abs(float(printed_mw or "nan") - to_mw(dbm)) <= slack
