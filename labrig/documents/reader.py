"""Takes a lab's file through the stages."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from labrig import arguments
from labrig.documents import claims, completing, notes
from labrig.documents.antennas import ports_out_of_names
from labrig.documents.choices import Choices
from labrig.documents.columns import describe
from labrig.documents.declarations import join_declarations
from labrig.documents.formats import read_grids
from labrig.documents.headings import MODE_NAME, PORT
from labrig.documents.points import add_points
from labrig.documents.prose import Prose
from labrig.documents.row import TableRow
from labrig.documents.rows import RowReader
from labrig.documents.upright.finding import Layout
from labrig.documents.upright.headers import header_score
from labrig.documents.upright.strays import unplaced
from labrig.documents.upright.table import Table
from labrig.errors import InputError, located, summarise_list
from labrig.files.export_context import FINDINGS_SHEET, take_context
from labrig.model import units
from labrig.model.device import Device
from labrig.model.record import Finding, Record, assume

_WORST_CASE = re.compile(r"\W*(?:the )?worst[ -]case\W*$", re.IGNORECASE)


class Document:
    """Its tables are found at once. `record` reads their rows. With `data`, the path only gives the file's name."""

    def __init__(
        self, path: Path, columns: Iterable[str] = (), pages: str | None = None, *, data: bytes | None = None
    ) -> None:
        self.path, choices = path, Choices(columns)
        grids = read_grids(path, header_score, pages, data)
        with located(path):
            self._context = take_context([grid.rows for grid in grids])
            self.layouts = [Layout(g, choices) for g in grids if not (self._context and g.name == FINDINGS_SHEET)]
            choices.require_all_used()
        self.tables = [table for layout in self.layouts for table in layout.tables]
        self.prose = Prose([(layout.grid, layout.prose) for layout in self.layouts])
        for table in (table for layout in self.layouts for table in layout.left):
            self.prose.add_antenna_table(table)

    def record(self, device: Device | None = None, frequency: object = None) -> Record:
        with located(arguments.FREQUENCY.name):
            band_mhz = None if frequency is None else units.parse_range(str(frequency), units.FREQUENCY)
        context, remarks = self._context, list[Finding]()
        self.prose.used.clear()
        record = (
            deepcopy(context.record) if context else Record(Device(self.path.stem, (), rules_are_default=True), [], [])
        )
        with located(self.path):
            readers = self._readers(remarks, has_a_band=bool(band_mhz or self.prose.band_mhz()))
            by_table = [list(reader) for reader in readers]
            rows, groups = [row for own in by_table for row in own], record.device.simultaneous
            if not context:
                sums = list(self._audit(readers, by_table, remarks))
                rows = self._completed(rows, device, band_mhz, remarks)
                if sums and not device:
                    claims.name_the_radios(rows)
                    groups = claims.simultaneous(sums, rows, remarks)
            record.path = self.path
            add_points(record, rows, device, context)
        if groups and not device:
            record.device = replace(record.device, simultaneous=groups)
        has_readings = any(reading and reading.power_dbm is not None for reading in record.readings)
        record.measured = has_readings or (context is not None and record.measured)
        record.simulated |= any(row.simulated for row in rows)
        record.remarks += remarks
        if context and len(rows) < context.rows:
            message = f"{context.rows} readings were exported, and only {len(rows)} are left."
            record.remarks.append(Finding("rows-missing", "error", message))
        return record

    def _readers(self, remarks: list[Finding], *, has_a_band: bool) -> list[RowReader]:
        if self.prose.is_labrigs:
            raise InputError(
                "this is labrig's own exhibit. Check the run that it names, or a .csv or .xlsx report of that."
            )
        tables = [table for table in self.tables if not table.declares_only]
        tables = tables or [table for table in self.tables if has_a_band and table.columns[0].heading]
        if not tables:
            raise InputError(self._nothing_found())
        # Titles, or else sheet names, tell several tables' radios apart. One table needs no name.
        named = len(set(map(_radio_title, tables))) > 1
        exported = self._context is not None
        tables = [notes.with_stated_tolerance(table, self.prose) for table in self.tables]
        return [RowReader(table, _radio_title(table) * named, remarks, is_exported=exported) for table in tables]

    def _nothing_found(self) -> str:
        if any(layout.grid.is_report for layout in self.layouts):
            scans = summarise_list(
                (page for layout in self.layouts for page in layout.grid.scanned_pages), separator=", "
            )
            scans = scans and f", and no text on page {scans}"
            return f"it holds no table of readings{scans}. labrig read shows the tables that it has."
        return (
            "it holds no table with a frequency or channel column, a power or tune-up column, and rows below them. "
            "Head it like mode,frequency_mhz,power_dbm,tune_up or name a column with "
            f"{arguments.COLUMN.like('HEADING=power_dbm')}."
        )

    def _audit(
        self, readers: list[RowReader], by_table: list[list[TableRow]], remarks: list[Finding]
    ) -> Iterator[claims.FiledSum]:
        """Says how each table was read, and checks what the lab claims of it."""
        described, unread, read = set(), list[str](), iter(zip(readers, by_table, strict=True))
        for layout in self.layouts:
            remarks += _about_the_grid(layout)
            starts = [*(table.header_number for table in layout.tables[1:]), 10**9]
            for table, next_start, (reader, rows) in zip(layout.tables, starts, read, strict=False):
                if tuple(reader.columns) not in described and table.rows[0][0] != table.header_number:
                    described.add(tuple(reader.columns))
                    remarks += describe(table, reader.columns)
                first, last = (
                    bisect_right(layout.prose, n, key=lambda row: row[0]) for n in (table.header_number, next_start)
                )
                remarks += claims.check_conclusion(table, rows, layout.prose[first:last])
                unread += notes.unread(layout, slice(first, last), rows, self.prose)
                completing.note_what_was_filed_under(rows, table.header_number, self.prose.separations_mm)
                yield from claims.check_summaries(table, reader.columns)
            yield from claims.sums_elsewhere(layout)
        remarks += notes.assumption(unread)

    def _completed(
        self, rows: list[TableRow], device: Device | None, band_mhz: tuple[float, float] | None, remarks: list[Finding]
    ) -> list[TableRow]:
        for row in rows if all(row.declares_only for row in rows) else ():
            row.declares_only = False  # with no readings anywhere, the declared power is judged
        remarks += completing.at_the_stated_range(rows, self.prose)
        completing.without_worked_out_eirp(rows, self.prose)
        completing.place_channels([row for row in rows if not row.declares_only], self.prose, band_mhz)
        ports_out_of_names([] if device else rows)
        rows = join_declarations(rows, remarks)
        if not device:
            remarks += completing.fill_from_prose(rows, self.prose)
            completing.add_what_notes_say(rows, self.prose)
        gains = [mode.gain_dbi for mode in device.modes if mode.gain_dbi is not None] if device else []
        remarks += completing.to_conducted(rows, min(gains, default=None))
        remarks += self.prose.findings()
        return rows


def _radio_title(table: Table) -> str:
    """A title that names only a mode or an antenna names no radio."""
    title = PORT.sub("", _WORST_CASE.sub("", table.title) or table.grid.name).strip(" -_,:")
    return "" if MODE_NAME.search(title) and not table.where("mode") else title


def _about_the_grid(layout: Layout) -> Iterator[Finding]:
    grid = layout.grid
    if grid.encoding and not grid.encoding.startswith("utf"):
        message = f"The text was read as {grid.encoding}. If a name looks wrong, save the file as UTF-8."
        yield Finding("encoding-assumed", "note", message)
    if pages := summarise_list(grid.scanned_pages, separator=", "):
        message = f"Page {pages} holds no text, and is taken to hold no readings. --pages leaves it out."
        yield assume("pages-not-read", message)
    if grid.is_report:
        yield from unplaced(layout.left)
    elif numbers := [number for number, cells in layout.prose if len(cells) > 1]:
        more = f" and {len(numbers) - 1} more, up to {numbers[-1]}" if len(numbers) > 1 else ""
        message = f"Passed over, since they hold no readings: {grid.place(numbers[0])}{more}."
        yield Finding("rows-passed-over", "note", message)
