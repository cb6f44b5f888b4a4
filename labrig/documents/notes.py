"""The notes around a table of readings. One that may raise its powers is applied, or named."""

import re
from collections.abc import Iterator
from dataclasses import replace

from labrig.documents.headings import TUNE_UP_ROLES, Column
from labrig.documents.prose import Prose
from labrig.documents.row import TableRow
from labrig.documents.upright.finding import SECTION, Layout
from labrig.documents.upright.table import Table
from labrig.errors import quoted, summarise_list
from labrig.model.record import Finding, assume
from labrig.model.units import normalise

_LINES_BEFORE, _LINES_AFTER = 3, 8
_IN_DB = re.compile(r"(?<![\d.,])(?!0(?:[.,]0+)? ?db)(\d+(?:[.,]\d+)?) ?db\b(?! ?[/(]| (?:band|bw))", re.I)
_HARMLESS = re.compile(
    r"(?<!not )(?<!not been )(?:inclu|compensat|offset|consider|tak\w+ into|enter)|already"
    r"|uncertain|accura|margin|limit|reduc|below|lower|less|within|attenuator|\bif\b|\bwhen\b",
    re.I,
)
_OF_EACH = re.compile(r"\bpower\b[^.]{0,40}\b(?:per|of each|for each|of one) (?:\w+ )?(?:antenna|chain|port)", re.I)
_RADIATED = re.compile(
    r"\b(?:power|level|value|figure|result)s?\b[^.=]{0,30}\b(?:is|are) "
    r"(?:\w+ ){0,2}(?:e\.?i?\.?r\.?p|radiated)\b(?! ?[=+-])",
    re.I,
)


def with_stated_tolerance(table: Table, prose: Prose) -> Table:
    """A column of targets whose tolerance stands only in a note gets it as a column."""
    declared = table.where(*TUNE_UP_ROLES)
    width = len(table.columns)
    if (
        len(declared) != 1
        or not table.columns[declared[0]].says("target")
        or any(len(c) > width for _, c in table.rows)
    ):
        return table
    if any(re.search(r"\d.*[±+~(t]", cell) for cell in table.cells(declared[0])):
        return table
    if table.columns[declared[0]].says("tolerance", "tune_up") or not (step_db := prose.greatest("tune-up tolerance")):
        return table
    rows = [(number, [*cells, *[""] * (width - len(cells)), f"±{step_db:g}"]) for number, cells in table.rows]
    return replace(table, columns=[*table.columns, Column("its note", "tolerance", "dB")], rows=rows)


def unread(layout: Layout, after: slice, rows: list[TableRow], prose: Prose) -> Iterator[str]:
    """`after` is the prose from the table's headings to the next table."""
    near = layout.prose[max(after.start - _LINES_BEFORE, 0) : after.start]
    for row in layout.prose[after][:_LINES_AFTER]:
        if layout.grid.is_report and SECTION.match(" ".join(row[1])):
            break
        near.append(row)
    for number, cells in near:
        place, line = layout.grid.place(number), normalise(" ".join(dict.fromkeys(cells)))[:500]
        for sentence in re.split(r"[.;] ", line):
            in_db = {float(figure.replace(",", ".")) for figure in _IN_DB.findall(sentence)}
            if (
                (in_db and not _HARMLESS.search(sentence) and not in_db <= prose.figures_at(place))
                or (_OF_EACH.search(sentence) and not any(row.antenna or row.chains for row in rows))
                or (_RADIATED.search(sentence) and not any(row.radiated or row.eirp_dbm is not None for row in rows))
            ):
                yield f"{place}: {quoted(sentence)}"


def assumption(notes: list[str]) -> Iterator[Finding]:
    if notes:
        message = f"A note beside the readings may raise them, and was not applied: {summarise_list(notes, 3)}."
        yield assume("note-not-used", f"{message} labrig read -o writes a table to correct by hand.")
