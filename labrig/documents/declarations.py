"""Joins a tune-up that is declared in a table of its own to the rows that it is for."""

import re
from collections.abc import Iterator

from labrig.documents import values
from labrig.documents.row import TableRow
from labrig.errors import InputError, quoted
from labrig.model.mode_names import name_key
from labrig.model.record import Finding

_ANY = None


class _Index:
    """Declarations by mode, title and channel, so that a row looks only at those that may be its own."""

    def __init__(self, declared: list[TableRow]) -> None:
        self._entries: dict[tuple[str | None, str | None, object], dict[object, list[TableRow]]] = {}
        self._modes = set[str]()
        for entry in (entry for entry in declared if entry.tune_up):
            # "802.11b CH01" declares 802.11b.
            names = {name_key(entry.mode), name_key(re.split("(?i) ch", entry.mode)[0])}
            is_range = entry.where == () or (isinstance(entry.where, tuple) and len(entry.where) > 1)
            self._modes |= names
            for key in (
                (name, title, () if is_range else entry.where)
                for name in (*names, _ANY)
                for title in (entry.title, _ANY)
            ):
                alike = entry.radio, entry.where, entry.tune_up, entry.antenna
                self._entries.setdefault(key, {}).setdefault(alike, []).append(entry)

    def fitting(self, row: TableRow) -> list[list[TableRow]]:
        """Each list holds entries that declare the same. Those under the row's own title come first."""
        name = _ANY if not row.mode else name_key(row.mode) if name_key(row.mode) in self._modes else ""
        for title in (row.title, _ANY):
            near = (self._entries.get((name, title, where), {}).values() for where in {(), row.where})
            if found := [alike for own in near for alike in own if _fits(alike[0], row)]:
                return found
        return []


def _fits(entry: TableRow, row: TableRow) -> bool:
    agree = all(
        not one or not other or name_key(one) == name_key(other)
        for one, other in ((entry.radio, row.radio), (entry.antenna, row.antenna))
    )
    return agree and (entry.where in ((), row.where) or _spans(entry.where, row.where))


def _spans(span: values.Where, where: values.Where) -> bool:
    return isinstance(span, tuple) and isinstance(where, tuple) and bool(where) and span[0] <= where[0] <= span[-1]


def join_declarations(rows: list[TableRow], findings: list[Finding]) -> list[TableRow]:
    """Returns the rows that are points. A declaration with a frequency but no reading stays one of them."""
    has_readings = any(row.has_power_column for row in rows)
    declared = [row for row in rows if row.declares_only or (has_readings and not row.has_power_column)]
    if not declared:
        return rows
    index, apart, used = _Index(declared), {id(entry) for entry in declared}, set[int]()
    for row in (row for row in rows if id(row) not in apart):
        fitting = index.fitting(row)
        if len({alike[0].tune_up for alike in fitting}) > 1:
            places = " and ".join(alike[0].place for alike in fitting[:3])
            raise InputError(f"{row.place}: {places} could each declare its tune-up. Put it in a column of this table.")
        for alike in fitting:
            findings += _apply(alike[0], row, is_alone=len(fitting) == 1)
            if id(alike[0]) not in used or id(alike[-1]) not in used:
                # A repeat that states a distance, a gain or a result of its own is judged by itself.
                used.update(id(entry) for entry in alike if _adds_nothing(entry, alike[0]))
    for entry in declared:
        if entry.declares_only and id(entry) not in used:
            message = f"{entry.place} declares a tune-up for {quoted(entry.mode)}, but no row has that mode."
            findings.append(Finding("mode-missing", "error", message))
    return [row for row in rows if not row.declares_only and id(row) not in used]


def _adds_nothing(entry: TableRow, first: TableRow) -> bool:
    return entry.declares_only or (entry.distance_mm, entry.gain_dbi, entry.filed_result) == (
        first.distance_mm,
        first.gain_dbi,
        first.filed_result,
    )


def _apply(entry: TableRow, row: TableRow, *, is_alone: bool) -> Iterator[Finding]:
    assert entry.tune_up
    if row.tune_up and abs(row.tune_up.max_dbm - entry.tune_up.max_dbm) > 0.051:
        message = f"{row.place}: its tune-up ({row.tune_up} dBm) is not that of {entry.place} ({entry.tune_up} dBm)."
        yield Finding("tune-up-columns-differ", "error", message)
    elif not row.tune_up or row.tune_up.min_dbm is None:
        row.tune_up = entry.tune_up
    row.mode = row.mode or (entry.mode if is_alone else "")
    row.distance_mm = entry.distance_mm if row.distance_mm is None else row.distance_mm
    row.gain_dbi = entry.gain_dbi if row.gain_dbi is None else row.gain_dbi
    if entry.filed_result and entry.where == row.where and not row.filed_result:
        row.filed_result, row.filed_unit, row.printed_mw = entry.filed_result, entry.filed_unit, entry.printed_mw
