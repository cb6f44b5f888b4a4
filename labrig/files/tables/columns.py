"""Settles a table's columns against its cells, and stops where a choice could change the verdict."""

import re

from labrig.errors import InputError, quoted, shortened
from labrig.files.tables.cells import starts_with_number
from labrig.files.tables.headings import EACH, TOTAL, TUNE_UP_ROLES, UNUSED_ROLES, Column, detector_in
from labrig.files.tables.layout import Table
from labrig.model.record import Finding
from labrig.model.units import normalise

LINEAR_UNITS = ("mW", "W")
TOLERANCE = re.compile(r"\(?(?:±|\+ ?/? ?-|\+[\d.,]+ ?/ ?-)")


def settle_columns(table: Table) -> list[Column]:
    columns = list(table.columns)
    if columns[-1].role in TUNE_UP_ROLES and any(map(TOLERANCE.match, _cells(table, len(columns)))):
        columns.append(Column("", "unknown"))
    for index, column in enumerate(columns):
        if column.role in ("result", "density") and not _holds_numbers(table, index):
            columns[index] = Column(column.heading, "ignored")  # a column of PASS and YES
        elif column.role in ("unknown", *TUNE_UP_ROLES) and any(map(TOLERANCE.match, _cells(table, index))):
            columns[index] = Column(column.heading, "tolerance")
    try:
        _require_no_rivals(columns)
        _require_nothing_hidden(table, columns)
    except InputError as error:
        raise InputError(f"{table.sheet.place(table.header_number)}: {error}") from None
    return columns


def _cells(table: Table, index: int) -> list[str]:
    return [normalise(row[index]) for _, row in table.rows if index < len(row)]


def _holds_numbers(table: Table, index: int) -> bool:
    return any(map(starts_with_number, _cells(table, index)))


def _require_no_rivals(columns: list[Column]) -> None:
    has_chains = any(column.role == "power" and column.antenna not in ("", EACH, TOTAL) for column in columns)
    powers = [c for c in columns if c.role == "power" and not c.chosen and not (has_chains and c.antenna)]
    if has_chains and powers:
        powers = [*powers, *(column for column in columns if column.role == "power" and column.antenna)][:2]
    by_channel = [column for column in powers if column.at]
    whole = [column for column in powers if not column.at]
    in_db = [column for column in whole if column.unit not in LINEAR_UNITS]
    detectors = {detector_in(column.heading) for column in whole} - {None}
    rivals = [
        ("the reading", whole if len(detectors) > 1 or not in_db else in_db + by_channel[:1]),
        ("the reading", whole[:1] + by_channel[:1]),
        ("one channel's reading", [c for c in by_channel if sum(c.at == other.at for other in by_channel) > 1]),
        *((f"the {role}", [c for c in columns if c.role == role]) for role in ("frequency", "distance", "result")),
    ]
    for what, candidates in rivals:
        if len(candidates) > 1:
            keep = ', or name each one to read, like --column "HEADING=power_dbm"' if "reading" in what else ""
            raise InputError(
                f"{' and '.join(repr(column.heading) for column in candidates)} could each be {what}. "
                f'Set one aside, like --column "{candidates[0].heading}=ignore" (or #N=ignore, by position){keep}.'
            )


def _require_nothing_hidden(table: Table, columns: list[Column]) -> None:
    has_power = any(column.role == "power" for column in columns)
    for index, column in enumerate(columns):
        name = column.heading or f"#{index + 1}"
        beside_power = not column.heading and index > 0 and columns[index - 1].role == "power"
        unexplained = column.role in ("unknown", "radiated") and (beside_power or not has_power)
        if unexplained and _holds_numbers(table, index):
            raise InputError(
                f"{quoted(name)} holds numbers, and may be conducted readings. "
                f'Pass --column "{name}=power_dbm", or =ignore.'
            )
        if column.role in TUNE_UP_ROLES and not column.chosen and re.search(r"[±+] ?[/-]*\d", column.heading):
            raise InputError(
                f"it is not clear whether the figures under {quoted(name)} include that tolerance. "
                f'If they do, pass --column "{name}=tune_up_dbm"; if not, write it in each cell.'
            )


def describe(table: Table, columns: list[Column]) -> list[Finding]:
    read = [f"{quoted(column.heading)} as {column}" for column in columns if column.role not in UNUSED_ROLES]
    left = [repr(column.heading) for column in columns if column.role in UNUSED_ROLES and column.heading]
    message = f"Columns at {table.sheet.place(table.header_number)}: {', '.join(read)}."
    findings = [Finding("columns-read", "note", message + (f" Not used: {', '.join(left)}." if left else ""))]
    for index, column in enumerate(columns):
        if column.role == "correction":
            message = f"{quoted(column.heading)} was not applied: readings are taken to be at the DUT's port already."
            message += f' If they are, pass --column "{shortened(column.heading)}=ignore".'
            findings.append(Finding("correction-not-applied", "warning", message))
        elif column.role == "unknown" and any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in _cells(table, index)):
            message = f"'{column.heading or f'#{index + 1}'}' holds figures that were not used. --column can name it."
            findings.append(Finding("column-not-used", "warning", message))
    return findings
