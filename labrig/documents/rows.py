"""A table's rows as values: one for each reading."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from labrig.documents import values
from labrig.documents.columns import LINEAR_UNITS, settle_columns
from labrig.documents.headings import DENSITY_UNITS, MODE_NAME, PORT, TOTAL, TUNE_UP_ROLES, Column, detector_in
from labrig.documents.powers import Cell, Differs, read_powers
from labrig.documents.row import TableRow
from labrig.documents.upright.table import Table, is_blank
from labrig.documents.views import View, views_of
from labrig.errors import InputError, shortened
from labrig.files.sheets import decimal_mark, starts_with_number
from labrig.model import mode_names, units
from labrig.model.antennas import DIPOLE_DBI, total_dbm
from labrig.model.record import Finding, Severity
from labrig.model.tune_up import TuneUp

_SUMMARY = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|average|mean):?", re.IGNORECASE)
_FORMULA_GUARD = re.compile(r"^'(?='*[=+\-@])")
_WRITTEN_ONCE = (*TUNE_UP_ROLES, "tune_up_min", "distance", "gain", "detector", "correction", "chains", "beamforming")
_PLACES = ("frequency", "channel", "band")
_FIELD_TO_DBM_AT_1_M = -104.77
_PRINTED_DB = 0.101


class RowReader:
    def __init__(self, table: Table, title: str, findings: list[Finding], *, exported: bool) -> None:
        """labrig's own export needs none of the allowances that a lab's table does."""
        self.table, self.columns = table, settle_columns(table)
        self._title, self._findings, self._exported = title, findings, exported
        if exported:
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
        self._view, self._assumed_a_range = self._whole, False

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
            except InputError as error:
                raise InputError(f"{place}{',' if str(error).startswith('column') else ':'} {error}") from None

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
        if extra and (any(map(starts_with_number, extra)) or any(splits)):
            raise InputError(
                f"it has {len(cells)} cells under {len(self.columns)} headings. "
                "If a decimal comma split a number, put it in quotes or separate the cells with semicolons."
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
        above, self._cells, self._view = self._cells, cells + [""] * (len(self.columns) - len(cells)), self._whole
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

    def _name(self, role: str) -> str:
        parts = dict.fromkeys(_FORMULA_GUARD.sub("", self._cells[index]) for index in self._whole.of(role))
        return " ".join(filter(None, parts)) if self._exported else " ".join(" ".join(parts).split())

    def _filled(self, *roles: str) -> list[Cell]:
        columns, cells = self.columns, self._cells
        return [
            Cell(cells[index], columns[index], columns[index].decimal or self._decimal)
            for index in self._view.of(*roles)
            if not is_blank(cells[index])
        ]

    def _readings(self, named: TableRow) -> Iterator[TableRow]:
        """A filed result that has no column for each reading goes with the last."""
        for views in self._views:
            is_absent = not any(self._cells[index] for view in views for index in view.of("power", *TUNE_UP_ROLES)[:1])
            if len(self._views) > 1 and is_absent and not views[0].at.isalpha():  # this mode lacks that channel
                continue
            rows = [self._read(replace(named), view) for view in views]
            for row in rows if views is not self._views[-1] else ():
                row.filed_result = row.filed_ratio = ""
            if views[0].antenna:
                yield from self._antennas(rows)
            elif self._exported and self._exported_cell("antenna1_name"):
                yield from self._exported_antennas(rows[0])
            else:
                yield rows[0]

    def _antennas(self, rows: list[TableRow]) -> list[TableRow]:
        *chains, total = rows
        read, correction_db = [row for row in chains if row.power_dbm is not None], self._correction_db()
        corrected_dbm = total_dbm([row.power_dbm or 0.0 for row in read]) + correction_db if read else math.inf
        if total.power_dbm is not None and abs(corrected_dbm - total.power_dbm) <= _PRINTED_DB:
            for row in read:
                row.power_dbm = round((row.power_dbm or 0.0) + correction_db, 9)
        says_more = total.power_dbm is not None or total.directional_gain_dbi is not None or total.tune_up_is_total
        return rows if says_more else chains

    def _exported_cell(self, heading: str) -> str:
        found = (self._cells[i] for i, column in enumerate(self.columns) if column.heading.lower() == heading)
        return _FORMULA_GUARD.sub("", next(found, ""))

    def _exported_antennas(self, row: TableRow) -> Iterator[TableRow]:
        def number(heading: str) -> float | None:
            return float(cell.replace(",", ".")) if (cell := self._exported_cell(heading)) else None

        row = replace(row, directional_gain_dbi=number("directional_gain_dbi"))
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

    def _read(self, row: TableRow, view: View) -> TableRow:
        self._view = view
        row.mode = (
            " ".join(filter(None, [view.mode, row.mode if view.mode not in row.mode or not view.mode else ""]))
            or row.mode
        )
        self._read_place(row)
        self._read_antennas(row)
        self._read_powers(row)
        self._read_filing(row)
        for cell in self._filled("detector"):
            row.detector = detector_in(cell.text) or row.detector
        for cell in self._filled("distance"):
            row.distance_mm = cell.read(values.distance)
        row.simulated = any(cell.text.lower() not in ("no", "false", "0") for cell in self._filled("simulated"))
        return row

    def _read_place(self, row: TableRow) -> None:
        at = self._view.at
        if locators := self._filled("frequency", "channel"):
            row.where, row.frequency_settled = locators[0].read(values.where), locators[0].column.chosen
        elif bands := self._filled("band"):
            row.where = values.nominal_band(bands[0].text)
            self._note(
                "channels-assumed", "warning", "A band's name was taken for all of that band. Add a frequency column."
            )
        elif self.table.locators and not at:
            raise InputError("it has no frequency or channel. Fill it in, or remove the row.")
        if at:
            where, span = values.where(at, Column("", "channel"), ""), row.where
            is_an_end = where in ("low", "high") and isinstance(span, tuple) and len(span) == 2
            row.where = (span[where == "high"],) if is_an_end and isinstance(span, tuple) else where

    def _note(self, code: str, severity: Severity, message: str) -> None:
        if (finding := Finding(code, severity, message)) not in self._findings[-20:]:
            self._findings.append(finding)

    def _in_dbm(self, cell: Cell) -> Cell:
        """A field strength becomes EIRP, and dBW dBm."""
        column = cell.column
        if column.unit not in ("dBW", "dBμV/m"):
            return cell
        offset_db = 30.0
        if column.unit == "dBμV/m":
            ranges = [units.parse(column.distance, units.DISTANCE)] if column.distance else []
            ranges += [own.read(values.distance) for own in self._filled("range")]
            self._assumed_a_range |= not ranges and column.role != "radiated"
            offset_db = _FIELD_TO_DBM_AT_1_M + 2 * units.to_db(max(ranges[0] if ranges else 3000, 1) / 1000)
        return Cell(values.in_dbm(cell.text, offset_db, cell.decimal), column._replace(unit="dBm"), ".")

    def _correction_db(self) -> float:
        steps = (values.printed(cell.text) for cell in self._filled("correction") if cell.column.unit in ("dB", ""))
        return sum(float(step or 0) for step in steps)

    def _read_powers(self, row: TableRow) -> None:
        def differs(code: str, cause: str) -> None:
            self._findings.append(Finding(code, "error", f"{row.place}: {cause}."))

        self._assumed_a_range = False
        view, readings = self._view, self._corrected(list(map(self._in_dbm, self._filled("power"))), differs)
        declared = list(map(self._in_dbm, self._filled(*TUNE_UP_ROLES)))
        has_target = len(view.of(*TUNE_UP_ROLES)) > max(len(view.of("tolerance")), 1)
        row.power_dbm, row.tune_up, row.printed_mw = read_powers(readings, declared, differs, has_target=has_target)
        row.has_power_column, row.range_is_assumed = bool(view.of("power", "raw")), self._assumed_a_range
        row.loss_db = abs(self._correction_db())
        if row.tune_up and (lowest := self._filled("tune_up_min")):
            row.tune_up = TuneUp(lowest[0].read(values.power)[0], row.tune_up.max_dbm)
        for index in view.of("power", *TUNE_UP_ROLES)[:1]:
            row.radiated = self.columns[index].radiated
        for index in view.of("power"):
            row.detector = detector_in(self.columns[index].heading) or row.detector
        row.antenna = (
            view.antenna
            or next((c.column.antenna for c in readings), "")
            or values.antenna(self._name("antenna"))
            or row.antenna
        )
        row.tune_up_is_total = any(cell.column.antenna == TOTAL for cell in declared)
        for cell in map(self._in_dbm, self._filled("derived", "radiated")):
            if (
                (cell.column.unit or values.has_unit(cell.text))
                and values.printed(cell.text).strip("0.")
                and "±" not in cell.text
            ):
                self._compare(
                    row, cell, cell.read(values.power)[0] + (0.0 if cell.column.radiated != "ERP" else DIPOLE_DBI)
                )

    def _corrected(self, readings: list[Cell], differs: Differs) -> list[Cell]:
        """A raw reading, its corrections and their total: the total is the reading."""
        if not self._view.of("correction"):
            return readings
        correction_db, raw = self._correction_db(), self._filled("raw")
        if not raw:
            has_total = self._view.antenna and self._views[-1][-1].of("power")  # which then shows what was added
            if correction_db and not has_total:
                heading = shortened(self._filled("correction")[0].column.heading)
                message = f"'{heading}' was not applied: readings are taken to be at the DUT's port already."
                self._note(
                    "correction-not-applied", "warning", f'{message} If they are, pass --column "{heading}=ignore".'
                )
            return readings
        sum_dbm = round(raw[0].read(values.power)[0] + correction_db, 9)
        filed_dbm = readings[0].read(values.power)[0] if readings else -math.inf
        if readings and abs(filed_dbm - sum_dbm) > _PRINTED_DB:
            differs("filed-total-differs", f"the filed total is {filed_dbm:g} dBm, but its parts make {sum_dbm:g}")
        return (
            readings
            if filed_dbm > sum_dbm - _PRINTED_DB
            else [Cell(f"{sum_dbm:.4f}", raw[0].column._replace(unit="dBm"), ".")]
        )

    def _compare(self, row: TableRow, cell: Cell, dbm: float) -> None:
        """A power that was worked out from the reading is harmless only while it is no higher."""
        is_radiated = cell.column.radiated or any(
            abs(own + (row.gain_dbi or math.inf) - dbm) < _PRINTED_DB for own in row.powers_dbm
        )
        row.other_powers_dbm += (dbm, dbm - DIPOLE_DBI) if is_radiated else (dbm,)
        if is_radiated:
            coarse_db = (
                units.to_db(1 + units.last_digit(cell.printed_mw) / 2 / float(cell.printed_mw))
                if cell.printed_mw
                else 0
            )
            row.eirp_dbm = max(dbm - coarse_db, -math.inf if row.eirp_dbm is None else row.eirp_dbm)
            return
        view, self._view = self._view, self._whole
        judged, self._view = [own.read(values.power)[0] for own in self._filled("power")], view
        if dbm > max((*judged, *row.powers_dbm), default=-math.inf) + 3 * _PRINTED_DB:
            raise InputError(
                f"{cell.text} under '{shortened(cell.column.heading)}' is more than the row's reading. "
                'Name the column that holds the highest conducted power, with --column "HEADING=power_dbm".'
            )

    def _read_antennas(self, row: TableRow) -> None:
        gains = self._filled("gain")
        for cell in gains:
            if cell.column.antenna == TOTAL:
                row.directional_gain_dbi = cell.read(values.gain)
        own = [cell for cell in gains if cell.column.antenna != TOTAL]
        in_db = [cell for cell in own if cell.column.unit != "linear"] or own
        row.gain_dbi = max((gain for cell in in_db if (gain := cell.read(values.gain)) is not None), default=None)
        for cell in self._filled("beamforming"):
            row.beamforming_db = values.measure(cell.text, units.GAIN, cell.column._replace(unit="dB"), cell.decimal)
        for cell in self._filled("chains"):
            row.chains = values.count(cell.text)
        row.combine = self._name("combine") or None

    def _read_filing(self, row: TableRow) -> None:
        for cell in self._filled("duty"):
            row.duty = values.duty(cell.text, cell.column)
        for cell in self._filled("result", "density"):
            if "%" not in cell.text and cell.column.unit != "%" and (number := values.printed(cell.text)):
                row.filed_result = number
                row.filed_unit = (cell.column.unit or "mW/cm²") if cell.column.role == "density" else ""
                if cell.column.distance:
                    row.distance_mm = units.parse(cell.column.distance, units.DISTANCE)
        for cell in self._filled("ratio")[:1]:
            row.filed_ratio = values.printed(cell.text)
        for cell in self._filled("limit"):
            number = values.printed(cell.text.lstrip("≤<= "))
            if number and _limits_exposure(cell.column):
                row.filed_limit, row.filed_limit_unit = number, cell.column.unit
            if number and (own := _figure_for(row, cell.column.unit)) > float(number) + units.last_digit(number):
                message = f"{own:.4g} {cell.column.unit} is above its own '{shortened(cell.column.heading)}', {number}."
                self._note("above-filed-limit", "warning", f"{row.place}: {message} Check that --rule names that rule.")


def _figure_for(row: TableRow, limit_unit: str) -> float:
    """What the row sets against a limit in this unit, if anything."""
    if limit_unit in ("mW", "dBm") and row.powers_dbm:
        return max(row.powers_dbm) if limit_unit == "dBm" else units.to_mw(max(row.powers_dbm)) * row.duty
    return float(row.filed_result) if limit_unit and limit_unit == row.filed_unit else -math.inf


def _limits_exposure(column: Column) -> bool:
    """Under the FCC's rules. A plain limit in mW is as likely one on output power."""
    is_threshold = column.unit == "mW" and re.search("(?i)thres|exclu|exempt|p ?th", column.heading)
    return bool(is_threshold or column.unit in ("", *DENSITY_UNITS)) and not re.search(
        r"\bIC\b|RSS|ISED", column.heading
    )
