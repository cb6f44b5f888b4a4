"""A table's rows as values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

from labrig.errors import InputError
from labrig.files.tables import values
from labrig.files.tables.cells import decimal_mark, starts_with_number
from labrig.files.tables.columns import LINEAR_UNITS, settle_columns
from labrig.files.tables.headings import EACH, TOTAL, TUNE_UP_ROLES, Column, detector_in
from labrig.files.tables.layout import Table, is_blank
from labrig.files.tables.powers import Cell, read_powers
from labrig.model import mode_names
from labrig.model.mode_names import name_key
from labrig.model.record import Finding
from labrig.model.tune_up import TuneUp
from labrig.model.units import GAIN

_SUMMARY = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|average|mean):?", re.IGNORECASE)
_FORMULA_GUARD = re.compile(r"^'(?='*[=+\-@])")
_WRITTEN_ONCE = (*TUNE_UP_ROLES, "tune_up_min", "distance", "gain", "detector")


@dataclass(slots=True)
class TableRow:
    place: str
    title: str = ""
    caption: str = ""  # the nearest line above it that may name its band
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
    antenna: str = ""  # a name, EACH or TOTAL
    chains: int | None = None
    combine: str | None = None  # where the table says
    beamforming_db: float = 0.0
    directional_gain_dbi: float | None = None
    tune_up_is_total: bool = False


class RowReader:
    def __init__(self, table: Table, title: str, findings: list[Finding], *, exported: bool) -> None:
        """labrig's own export needs none of the allowances that a lab's table does."""
        self.table, self.columns = table, settle_columns(table)
        self._title, self._findings, self._exported = title, findings, exported
        if exported:
            self.columns = [column._replace(chosen=column.role == "frequency") for column in self.columns]
        self._of = cache(self._positions)
        numeric = self._of("frequency", "power", *TUNE_UP_ROLES, "distance", "gain", "result")
        self._decimal = decimal_mark(row[index] for _, row in table.rows for index in numeric if index < len(row))
        # Each of these is a reading of its own: a channel's, or one of several that --column named.
        named = [i for i in self._of("power") if self.columns[i].chosen and self.columns[i].unit not in LINEAR_UNITS]
        named = [i for i in named if not self.columns[i].antenna]
        self._several = [i for i in self._of("power") if self.columns[i].at or (i in named and len(named) > 1)]
        self._cells: list[str] = []
        ports = [self.columns[i].antenna for i in self._of("power") if self.columns[i].antenna not in ("", EACH, TOTAL)]
        self._ports = list(dict.fromkeys([*ports, TOTAL])) if ports and not exported else []
        self._only: str | None = None  # the antenna whose columns are being read

    def _positions(self, *roles: str) -> list[int]:
        return [index for role in roles for index, column in enumerate(self.columns) if column.role == role]

    def __iter__(self) -> Iterator[TableRow]:
        previous, seen = TableRow("", caption=self.table.title), set[values.Where]()
        for number, cells in self.table.rows:
            place = self.table.sheet.place(number)
            try:
                self._require_fit(cells)
                previous = row = self._named_row(place, cells, previous, self.table.sections.get(number, ""))
                if self._ports:
                    yield from self._by_antenna(row)
                    continue
                self._fill(row)
                if self._exported and self._exported_cell("antenna1_name"):
                    yield from self._exported_antennas(row)
                    continue
                # The total of several antennas on one channel is a reading; a column's total is not.
                if row.where not in seen and _SUMMARY.fullmatch(cells[0]) and not self._exported:
                    raise InputError("this looks like a row of totals, not a reading. Remove it.")
                seen.add(row.where)
                yield from self._spread(row) if self._several else [row]
            except InputError as error:
                raise InputError(f"{place}{',' if str(error).startswith('column') else ':'} {error}") from None

    def _require_fit(self, cells: list[str]) -> None:
        extra = cells[len(self.columns) :]
        splits = (left[-1:].isdigit() and right.isdecimal() for left, right in pairwise(cells))
        if extra and (any(map(starts_with_number, extra)) or any(splits)):
            raise InputError(
                f"it has {len(cells)} cells under {len(self.columns)} headings. "
                "If a decimal comma split a number, put it in quotes or separate the cells with semicolons."
            )
        names = (cells[index] for index in self._of("mode", "radio") if index < len(cells))
        is_short = len(cells) < len(self.columns) and not self._exported
        if is_short and any(re.fullmatch(r"\d{4}|\d[.,]\d{3}", name) for name in names):
            raise InputError("its cells have slid left. Keep an empty cell where the mode repeats.")

    def _named_row(self, place: str, cells: list[str], previous: TableRow, section: str) -> TableRow:
        """A mode's name, and what is written once beside it, hold for its following rows."""
        above, self._cells = self._cells, cells + [""] * (len(self.columns) - len(cells))
        names_a_mode = mode_names.kind_of(section) != "other" or mode_names.is_bluetooth(section)
        row = TableRow(
            place, self._title, section if names_a_mode or mode_names.names_a_band(section) else previous.caption
        )
        row.radio = self._name("radio") or previous.radio
        row.mode = self._name("mode") or (section if names_a_mode else "")
        row.mode = row.mode or (previous.mode if row.radio == previous.radio else "")
        if above and not self._exported and (row.radio, row.mode) == (previous.radio, previous.mode):
            for index in self._of(*_WRITTEN_ONCE, *(("frequency", "channel") if self._of("antenna") else ())):
                self._cells[index] = self._cells[index] or above[index]
        return row

    def _name(self, role: str) -> str:
        parts = dict.fromkeys(_FORMULA_GUARD.sub("", self._cells[index]) for index in self._of(role))
        return " ".join(filter(None, parts))

    def _cell(self, index: int) -> Cell:
        return Cell(self._cells[index], self.columns[index], self.columns[index].decimal or self._decimal)

    def _filled(self, *roles: str) -> list[Cell]:
        cells = [self._cell(index) for index in self._of(*roles) if not is_blank(self._cells[index])]
        if self._only is None:
            return cells
        own = [cell for cell in cells if name_key(cell.column.antenna) == name_key(self._only)]
        return own or [cell for cell in cells if cell.column.antenna in ("", EACH) and cell.column.role != "power"]

    def _by_antenna(self, row: TableRow) -> Iterator[TableRow]:
        for port in self._ports:
            self._only, own = port, replace(row)
            self._fill(own)
            own.antenna = self._only
            is_total = self._only == TOTAL
            if (
                own.power_dbm is not None
                or not is_total
                or own.directional_gain_dbi is not None
                or own.tune_up_is_total
            ):
                yield own
        self._only = None

    def _exported_cell(self, heading: str) -> str:
        found = (self._cells[i] for i, column in enumerate(self.columns) if column.heading.lower() == heading)
        return _FORMULA_GUARD.sub("", next(found, ""))

    def _exported_antennas(self, row: TableRow) -> Iterator[TableRow]:
        def number(heading: str) -> float | None:
            return float(cell.replace(",", ".")) if (cell := self._exported_cell(heading)) else None

        row = replace(row, combine=self._exported_cell("combine"), directional_gain_dbi=number("directional_gain_dbi"))
        for prefix in (f"antenna{n}_" for n in range(1, 9) if self._exported_cell(f"antenna{n}_name")):
            top = number(f"{prefix}tune_up_max_dbm")
            yield replace(
                row,
                antenna=self._exported_cell(f"{prefix}name"),
                power_dbm=number(f"{prefix}power_dbm"),
                gain_dbi=number(f"{prefix}gain_dbi"),
                tune_up=row.tune_up if top is None else TuneUp(number(f"{prefix}tune_up_min_dbm"), top),
                tune_up_is_total=top is None and row.tune_up is not None,
            )

    def _fill(self, row: TableRow) -> None:
        def differs(code: str, cause: str) -> None:
            self._findings.append(Finding(code, "error", f"{row.place}: {cause}."))

        if locators := self._filled("frequency", "channel"):
            row.where, row.frequency_settled = locators[0].read(values.where), locators[0].column.chosen
        elif self.table.locators and not any(column.at for column in self.columns):
            raise InputError("it has no frequency or channel. Fill it in, or remove the row.")
        readings = [] if self._several else self._filled("power")
        has_target = len(self._of(*TUNE_UP_ROLES)) > len(self._of("tolerance"))
        powers = read_powers(readings, self._filled(*TUNE_UP_ROLES), differs, has_target=has_target)
        row.has_power_column, (row.power_dbm, row.tune_up, row.printed_mw) = bool(self._of("power")), powers
        if row.tune_up and (lowest := self._filled("tune_up_min")):
            row.tune_up = TuneUp(lowest[0].read(values.power)[0], row.tune_up.max_dbm)
        for text in [cell.column.heading for cell in readings] + [cell.text for cell in self._filled("detector")]:
            row.detector = detector_in(text) or row.detector
        for cell in self._filled("distance"):
            row.distance_mm = cell.read(values.distance)
        gains = [cell for cell in self._filled("gain") if cell.column.antenna != TOTAL]
        for cell in self._filled("gain"):
            if cell.column.antenna == TOTAL:
                row.directional_gain_dbi = cell.read(values.gain)
        for cell in self._filled("beamforming"):
            row.beamforming_db = values.measure(cell.text, GAIN, cell.column._replace(unit="dB"), cell.decimal)
        for cell in self._filled("chains"):
            row.chains = values.count(cell.text)
        row.antenna = next((cell.column.antenna for cell in readings), "") or values.antenna(self._name("antenna"))
        row.tune_up_is_total = any(cell.column.antenna == TOTAL for cell in self._filled(*TUNE_UP_ROLES))
        in_db = [cell for cell in gains if cell.column.unit != "linear"] or gains
        row.gain_dbi = max((gain for cell in in_db if (gain := cell.read(values.gain)) is not None), default=None)
        for cell in self._filled("duty"):
            row.duty = values.duty(cell.text, cell.column)
        for cell in self._filled("result", "density"):
            if "%" not in cell.text and (number := values.printed(cell.text)):
                row.filed_result, row.filed_is_density = number, cell.column.role == "density"
        row.simulated = any(cell.text.lower() not in ("no", "false", "0") for cell in self._filled("simulated"))

    def _spread(self, row: TableRow) -> Iterator[TableRow]:
        """One row for each column of readings. A filed result goes with the last."""
        for index in self._several:
            cell, where = self._cell(index), row.where
            if not cell.text and not cell.column.at.isalpha():  # a channel or antenna that this mode does not have
                continue
            if cell.column.at:
                where = values.where(cell.column.at, Column("", "channel"), "")
            if where in ("low", "high") and isinstance(row.where, tuple) and len(row.where) == 2:
                where = (row.where[where == "high"],)
            yield replace(
                row,
                where=where,
                power_dbm=None if is_blank(cell.text) else cell.read(values.power)[0],
                detector=row.detector or detector_in(cell.column.heading),
                filed_result=row.filed_result if index == self._several[-1] else "",
            )
