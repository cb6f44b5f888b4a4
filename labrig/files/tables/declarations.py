"""Joins a tune-up that is declared in a table of its own to the rows that it is for."""

from collections.abc import Iterator

from labrig.errors import InputError, quoted
from labrig.files.tables.rows import TableRow
from labrig.model.mode_names import name_key
from labrig.model.record import Finding


def join_declarations(rows: list[TableRow], findings: list[Finding]) -> list[TableRow]:
    """Returns the rows that are points. A declaration with a frequency but no reading stays one of them."""
    has_readings = any(row.has_power_column for row in rows)
    declared = [row for row in rows if row.where == () or (has_readings and not row.has_power_column)]
    if not declared:
        return rows
    by_mode: dict[str, list[TableRow]] = {}
    for entry in declared:
        # "802.11b CH01" declares 802.11b.
        for key in {name_key(entry.mode), name_key(entry.mode.partition(" CH")[0].partition(" ch")[0])}:
            by_mode.setdefault(key, []).append(entry)
    apart, used = {id(entry) for entry in declared}, set()
    for row in rows:
        if id(row) not in apart:
            named = by_mode.get(name_key(row.mode)) or by_mode.get("", []) if row.mode else declared
            for entry in _nearest(row, named):
                used.add(id(entry))
                findings += _apply(entry, row)
    for entry in declared:
        if entry.where == () and id(entry) not in used:
            message = f"{entry.place} declares a tune-up for {quoted(entry.mode)}, but no row has that mode."
            findings.append(Finding("mode-missing", "error", message))
    return [row for row in rows if row.where != () and id(row) not in used]


def _nearest(row: TableRow, named: list[TableRow]) -> list[TableRow]:
    fitting = [
        entry for entry in named if entry.tune_up and (not entry.radio or entry.radio == row.radio or not row.radio)
    ]
    fitting = [entry for entry in fitting if entry.where in ((), row.where) or _spans(entry, row)]
    fitting = [entry for entry in fitting if entry.title == row.title] or fitting
    if len({entry.tune_up for entry in fitting}) > 1:
        places = " and ".join(entry.place for entry in fitting[:3])
        raise InputError(f"{row.place}: {places} could each declare its tune-up. Put it in a column of this table.")
    return fitting


def _spans(entry: TableRow, row: TableRow) -> bool:
    if not (isinstance(entry.where, tuple) and isinstance(row.where, tuple)):
        return False
    return entry.where[0] <= row.where[0] <= entry.where[-1]


def _apply(entry: TableRow, row: TableRow) -> Iterator[Finding]:
    assert entry.tune_up
    if row.tune_up and abs(row.tune_up.max_dbm - entry.tune_up.max_dbm) > 0.051:
        message = f"{row.place}: its tune-up ({row.tune_up} dBm) is not that of {entry.place} ({entry.tune_up} dBm)."
        yield Finding("tune-up-columns-differ", "error", message)
    elif not row.tune_up or row.tune_up.min_dbm is None:
        row.tune_up = entry.tune_up
    row.distance_mm = entry.distance_mm if row.distance_mm is None else row.distance_mm
    row.gain_dbi = entry.gain_dbi if row.gain_dbi is None else row.gain_dbi
    if entry.filed_result and entry.where == row.where and not row.filed_result:
        row.filed_result, row.filed_is_density = entry.filed_result, entry.filed_is_density
        row.printed_mw = entry.printed_mw
