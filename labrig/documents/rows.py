"""A table's rows as values: one for each reading."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise

from labrig.documents import exported, values
from labrig.documents.cells import CellError, Cells
from labrig.documents.columns import LINEAR_UNITS, settle_columns
from labrig.documents.filing import read_filing
from labrig.documents.headings import (
    MODE_NAME,
    PORT,
    TOTAL,
    TUNE_UP_ROLES,
    UNUSED_ROLES,
    WAY,
    WITH_GAIN,
    Column,
    detector_in,
)
from labrig.documents.levels import read_levels
from labrig.documents.row import PRINTED_DB, TableRow, assume_once
from labrig.documents.upright.table import Table, is_blank
from labrig.documents.views import View, views_of
from labrig.errors import InputError
from labrig.files.sheets import decimal_mark, starts_with_number
from labrig.model import mode_names, signal_names, units
from labrig.model.antennas import total_dbm
from labrig.model.record import Finding

_SUMMARY = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|average|mean):?", re.IGNORECASE)
_WRITTEN_ONCE = (*TUNE_UP_ROLES, "tune_up_min", "distance", "gain", "detector", "correction", "chains", "beamforming")
_PLACES = ("frequency", "channel", "band")


class RowReader:
    def __init__(self, table: Table, title: str, findings: list[Finding], *, is_exported: bool) -> None:
        """labrig's own export needs none of the allowances that a lab's table does."""
        self.table, self.columns = table, settle_columns(table)
        self._title, self._findings, self._exported = title, findings, is_exported
        if is_exported:
            self.columns = [column._replace(chosen=column.role == "frequency") for column in self.columns]
        # Several columns that --column named are each a reading.
        named = [
            c for c in self.columns if c.role == "power" and c.chosen and c.unit not in LINEAR_UNITS and not c.antenna
        ]
        columns = [c._replace(rate=f"#{i}") if c in named and named[1:] else c for i, c in enumerate(self.columns)]
        self._views, self._whole = (
            views_of(columns),
            View([c._replace(at="", mode="", rate="") for c in columns], ("", "", ""), None),
        )
        numeric = self._whole.of("frequency", "power", *TUNE_UP_ROLES, "distance", "gain", "result")
        self._decimal = decimal_mark(row[index] for _, row in table.rows for index in numeric if index < len(row))
        self._cells: list[str] = []

    def __iter__(self) -> Iterator[TableRow]:
        previous = self._titled(TableRow("", caption=self.table.title), self.table.title)
        seen = set[tuple[str, ...]]()
        for number, cells in self.table.rows:
            place = self.table.grid.place(number)
            try:
                self._require_fit(cells)
                previous = self._named_row(place, cells, previous, self.table.sections.get(number, ""))
                # The total of several antennas on one channel is a reading; a column's total is not.
                where = tuple(self._cells[index] for index in self._whole.of(*_PLACES))
                if _SUMMARY.fullmatch(cells[0]) and not self._exported and where not in seen:
                    if number == self.table.rows[-1][0] and self._adds_up(cells):
                        continue
                    raise InputError("this looks like a row of totals, not a reading. Remove it.")
                seen.add(where)
                yield from self._readings(previous)
            except CellError as error:
                raise InputError(f"{place}, {error}") from None
            except InputError as error:
                raise InputError(f"{place}: {error}") from None

    def _adds_up(self, cells: list[str]) -> bool:
        """A spreadsheet's sum or mean of each column, frequencies and all."""
        for index in self._whole.of("frequency", "power"):
            *figures, last = [float(values.printed(cell) or 0) for cell in self.table.cells(index)] or [0.0]
            if not any(math.isclose(last, sum(figures) / count, abs_tol=0.51) for count in (1, len(figures) or 1)):
                return False
        return True

    def _require_fit(self, cells: list[str]) -> None:
        extra = cells[len(self.columns) :]
        splits = (left[-1:].isdigit() and right.isdecimal() for left, right in pairwise(cells))
        if extra and ((is_split := any(splits)) or any(map(starts_with_number, extra))):
            mend = "If a decimal comma split a number, put it in quotes or separate the cells with semicolons. "
            raise InputError(
                f"it has {len(cells)} cells under {len(self.columns)} headings. "
                f"{mend * is_split}If a heading spans several columns, give each its own."
            )
        names = (cells[index] for index in self._whole.of("mode", "radio") if index < len(cells))
        is_short = len(cells) < len(self.columns) and not self._exported
        if is_short and any(re.fullmatch(r"\d{4}|\d[.,]\d{3}", name) for name in names):
            raise InputError("its cells have slid left. Keep an empty cell where the mode repeats.")

    def _titled(self, row: TableRow, line: str) -> TableRow:
        """A title or a section's line may name a mode, or an antenna."""
        if port := PORT.search(line):
            row.antenna, line = port[0], line.replace(port[0], "").strip(" -_,:()")
        if MODE_NAME.search(line) or (
            row.place and (mode_names.kind_of(line) != "other" or mode_names.is_bluetooth(line))
        ):
            row.mode = line
        return row

    def _named_row(self, place: str, cells: list[str], previous: TableRow, section: str) -> TableRow:
        """A mode's name, and what is written once beside it, hold for its following rows."""
        above, self._cells = self._cells, cells + [""] * (len(self.columns) - len(cells))
        row = TableRow(
            place, self._title, previous.caption, antenna=previous.antenna, declares_only=self.table.declares_only
        )
        if section:
            row = self._titled(row, section)
            row.caption = section if row.mode or mode_names.names_a_band(section) else row.caption
        # A cell is merged with the one above if all the cells on its left are too.
        first = next(index for index, cell in enumerate(self._cells) if cell)
        for index in self._whole.of("mode", "radio", *_PLACES) if above and not section and not self._exported else ():
            if index < first or (self.columns[index].role in _PLACES and self._whole.of("antenna")):
                self._cells[index] = self._cells[index] or above[index]
        row.radio = self._name("radio") or previous.radio
        row.mode = self._name("mode") or row.mode or (previous.mode if row.radio == previous.radio else "")
        if above and not self._exported and (row.radio, row.mode) == (previous.radio, previous.mode):
            for index in self._whole.of(*_WRITTEN_ONCE):
                self._cells[index] = self._cells[index] or above[index]
        return row

    def _seen(self, view: View) -> Cells:
        return Cells(self._cells, self.columns, view, self._whole, self._decimal)

    def _name(self, role: str) -> str:
        name = self._seen(self._whole).name(role)
        return name if self._exported else " ".join(name.split())

    def _readings(self, named: TableRow) -> Iterator[TableRow]:
        """A filed result that has no column for each reading goes with the last."""
        for views in self._views:
            own = [self._cells[index] for view in views for index in view.of("power", *TUNE_UP_ROLES)[:1]]
            is_absent = all(map(is_blank, own)) if views[0].mode and not views[0].at else not any(own)
            if len(self._views) > 1 and is_absent and not views[0].at.isalpha():  # this mode lacks that channel
                continue
            rows = [self._read(named.copy(), self._seen(view)) for view in views]
            for row in rows if views is not self._views[-1] else ():
                row.filed_result = row.filed_ratio = ""
            if views[0].antenna:
                yield from _chains_and_total(rows, self._seen(views[-1]).correction_db)
            elif self._exported:
                yield from exported.by_antenna(rows[0], self._seen(self._whole))
            else:
                yield rows[0]

    def _read(self, row: TableRow, cells: Cells) -> TableRow:
        if headed := cells.view.mode:
            row.mode = headed if headed in row.mode else f"{headed} {row.mode}".strip()
        if whose := self._name("antenna"):
            row.antenna = values.antenna(whose) or row.antenna
            row.is_of_several = row.antenna == TOTAL
            way = next(iter(WAY.findall(whose)), "MIMO" * ("+" in whose)).upper()
            if way and row.antenna != TOTAL and way not in row.mode.upper():
                row.mode = f"{row.mode} {way}".strip()
        row.combine = self._name("combine") or None
        row.described_as = self._description()
        self._read_place(row, cells)
        _read_gains(row, cells)
        read_levels(row, cells, self._findings)
        read_filing(row, cells, self._findings)
        for cell in cells.filled("detector"):
            row.detector = detector_in(cell.text) or row.detector
        for cell in cells.filled("distance"):
            row.distance_mm = cell.read(values.distance)
        row.simulated = any(cell.text.lower() not in ("no", "false", "0") for cell in cells.filled("simulated"))
        return row

    def _description(self) -> str:
        """Return what the columns that hold no figure say about the signal, such as its resource unit."""
        words = [
            signal_names.described_by(column.heading, cell)
            for column, cell in zip(self.columns, self._cells, strict=False)
            if column.role in UNUSED_ROLES
        ]
        return " ".join(filter(None, words))

    def _read_place(self, row: TableRow, cells: Cells) -> None:
        at = cells.view.at
        if locators := cells.filled("frequency", "channel"):
            row.where, row.frequency_settled = locators[0].read(values.where), locators[0].column.chosen
            for end in cells.filled("frequency_end"):
                if isinstance(row.where, tuple) and isinstance(top := end.read(values.where), tuple):
                    row.where = tuple(dict.fromkeys([row.where[0], top[-1]]))
        elif bands := cells.filled("band"):
            row.where = values.nominal_band(bands[0].text)
            message = "A band's name was taken for all of that band. Add a frequency column."
            assume_once(self._findings, "channels-assumed", message)
        elif self.table.locators and not at:
            raise InputError("it has no frequency or channel. Fill it in, or remove the row.")
        if at:
            where, span = values.where(at, Column("", "channel"), ""), row.where
            is_an_end = where in ("low", "high") and isinstance(span, tuple) and len(span) == 2
            row.where = (span[where == "high"],) if is_an_end and isinstance(span, tuple) else where


def _chains_and_total(rows: list[TableRow], correction_db: float) -> list[TableRow]:
    """Where only the total has the correction, each chain gets it too."""
    *chains, total = rows
    read = [row for row in chains if row.power_dbm is not None]
    corrected_dbm = total_dbm([row.power_dbm or 0.0 for row in read]) + correction_db if read else math.inf
    if total.power_dbm is not None and abs(corrected_dbm - total.power_dbm) <= PRINTED_DB:
        for row in read:
            row.power_dbm = round((row.power_dbm or 0.0) + correction_db, 9)
    says_more = total.power_dbm is not None or total.directional_gain_dbi is not None or total.tune_up_is_total
    return rows if says_more else chains


def _read_gains(row: TableRow, cells: Cells) -> None:
    gains = cells.filled("gain")
    for cell in gains:
        if cell.column.antenna == TOTAL:
            row.directional_gain_dbi = cell.read(values.gain)
    own = [cell for cell in gains if cell.column.antenna != TOTAL]
    in_db = [cell for cell in own if cell.column.unit != "linear"] or own
    row.gain_dbi = max((gain for cell in in_db if (gain := cell.read(values.gain)) is not None), default=None)
    if headed := WITH_GAIN.search(cells.view.mode):
        row.gain_dbi = values.gain(headed[0], Column("", "gain"), "")
    for cell in cells.filled("beamforming"):
        row.beamforming_db = max(
            row.beamforming_db, values.measure(cell.text, units.GAIN, cell.column._replace(unit="dB"), cell.decimal)
        )
    for cell in cells.filled("chains"):
        row.chains = values.count(cell.text)
