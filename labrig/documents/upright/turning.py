"""Turns what lies sideways: parameters as rows, labels beside their values, and a range in three cells."""

import re
from collections.abc import Iterator
from itertools import count, zip_longest

from labrig.documents.glossary import meanings
from labrig.documents.grid import Grid
from labrig.documents.headings import LOCATOR_ROLES, POWER_ROLES, classify, unit_of
from labrig.documents.upright.table import is_blank, is_figure
from labrig.files.sheets import Row
from labrig.model.units import normalise

_STEP = re.compile(r"(?:±|\+ ?/? ?-) ?\d")
_TELLING = (
    *POWER_ROLES,
    *LOCATOR_ROLES,
    "gain",
    "distance",
    "density",
    "result",
    "limit",
    "correction",
    "duty",
    "chains",
    "beamforming",
    "amplifier",
)
_THROUGH = ("~", "-", "to")
_LONGEST_SIDEWAYS = 200  # rows: a longer run is a list of readings
_FARTHEST_PAIR = 8  # rows

Pair = tuple[str, str]


class Turner:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._numbers = grid, count(-1, -1)

    def rows(self) -> list[Row]:
        """The grid's rows, with each table upright."""
        return [row for run in _rejoined(_runs(self._grid.rows)) for row in self._turned(_ranges_joined(run))]

    def _new_row(self, cells: list[str], like: int, where: str = "") -> Row:
        number = next(self._numbers)
        self._grid.places[number] = self._grid.place(like) + where
        return number, cells

    def _turned(self, run: list[Row]) -> list[Row]:
        if not 2 <= len(run) <= _LONGEST_SIDEWAYS:
            return run
        if any(
            classify(cell).role in POWER_ROLES
            and not classify(cell).mode
            and classify(cell).says("power", "eirp", "tune_up")
            for _, row in run[:3]
            for cell in row[1:]
            if cell != row[0]
        ):
            return run  # its headings lie along the top already
        labelled = [(label, values) for label, values in map(_label_and_values, (row for _, row in run)) if label]
        telling = {_role_of(label) for label, values in labelled if _are_figures(values)}
        if telling.isdisjoint(POWER_ROLES) or len(telling & {*_TELLING}) < 2:
            return run
        start = min(_first_value(row) for _, row in run if _role_of(_label_and_values(row)[0]) in POWER_ROLES)
        labels = [" ".join(dict.fromkeys(filter(None, row[:start]))) for _, row in run]
        if classify(labels[0]).role in ("unknown", "ignored"):
            labels[0] = "Mode"
        for number, (_, row) in enumerate(run):  # a value written once, or a name merged over several columns
            if classify(labels[number]).role not in ("power", "radiated", *LOCATOR_ROLES):
                for index in range(start + 1, max(len(other) for _, other in run)):
                    row[index : index + 1] = ["".join(row[index : index + 1]) or "".join(row[index - 1 : index])]
        columns = zip_longest(*(row[start:] for _, row in run), fillvalue="")
        turned = [self._new_row(list(cells), run[0][0], f", column {n}") for n, cells in enumerate(columns, start + 1)]
        return [(run[0][0], labels), *turned]

    def calculators(self, rows: list[Row]) -> Iterator[tuple[list[Row], set[int]]]:
        """Each set of labelled values as a table of one row, with the numbers of the rows that it came from."""
        pairs: dict[str, str] = {}
        numbers: list[int] = []
        last = 0
        for position, (number, row) in enumerate(rows):
            for label, value in _pairs(row):
                if pairs and (label in pairs or position - last > _FARTHEST_PAIR):
                    yield self._calculator(pairs, numbers)
                    pairs, numbers = {}, []
                pairs[label], last = value, position
                numbers.append(number)
        if pairs:
            yield self._calculator(pairs, numbers)

    def _calculator(self, pairs: dict[str, str], numbers: list[int]) -> tuple[list[Row], set[int]]:
        return [(numbers[0], list(pairs)), self._new_row(list(pairs.values()), numbers[0])], set(numbers)


def _runs(rows: list[Row]) -> Iterator[list[Row]]:
    run: list[Row] = []
    for number, row in rows:
        is_prose = len(set(row) - {""}) == 1 and not (run and is_blank(row[-1]))
        if run and (is_prose or number != run[-1][0] + 1):
            yield run
            run = []
        if is_prose:
            yield [(number, row)]
        else:
            run.append((number, row))
    yield run


def _rejoined(runs: Iterator[list[Row]]) -> Iterator[list[Row]]:
    """An empty row does not end a table that lies sideways, as long as new parameters follow."""
    last: list[Row] = []
    for run in runs:
        label, values = _label_and_values(run[0][1]) if run else ("", [])
        goes_on = _are_figures(values) and _role_of(label) in _TELLING and 0 < len(last) < _LONGEST_SIDEWAYS
        if goes_on and len(last[0][1]) == len(run[0][1]) and all(_label_and_values(row)[0] != label for _, row in last):
            last += run
        else:
            yield last
            last = run
    yield last


def _ranges_joined(run: list[Row]) -> list[Row]:
    """A template's unused rows hold nothing but the sign, and go."""
    last = next((row for _, row in reversed(run) if sum(map(is_figure, row)) > 1), [])
    for index in range(len(last) - 2, 0, -1):
        signs = (
            {normalise("".join(row[index : index + 1])) for _, row in run if any(map(is_figure, row))}
            if normalise(last[index]) in _THROUGH
            else set()
        )
        is_unheaded = "".join(run[0][1][index : index + 1]) in ("", *run[0][1][index - 1 : index], *_THROUGH)
        if len(signs - {""}) == 1 and is_unheaded and is_figure(last[index - 1]) and is_figure(last[index + 1]):
            for _, row in run:
                ends = [
                    cell for cell in dict.fromkeys(row[index - 1 : index + 2]) if normalise(cell) not in ("", *_THROUGH)
                ]
                row[index - 1 : index + 2] = [" to ".join(ends) if all(map(is_figure, ends)) else " ".join(ends)]
    return [(number, row) for number, row in run if any(row)]


def _role_of(label: str) -> str:
    column = classify(label)
    return "unknown" if any(column.variant) and not column.says("power") else column.role


def _are_figures(cells: list[str]) -> bool:
    return sum(map(is_figure, cells)) > 1 and all(is_figure(cell) or is_blank(cell) for cell in cells)


def _first_value(row: list[str]) -> int:
    return next((index for index, cell in enumerate(row) if is_figure(cell) or (cell and is_blank(cell))), len(row))


def _label_and_values(row: list[str]) -> tuple[str, list[str]]:
    start = _first_value(row)
    return " ".join(dict.fromkeys(filter(None, row[:start]))), row[start:]


def _is_a_unit(cell: str) -> bool:
    return len(cell) < 12 and bool(unit_of(f"({cell})") or meanings(cell)) and set(meanings(cell)) <= {"numeric"}


def _pairs(row: list[str]) -> list[Pair]:
    """Nothing, unless every figure in the row stands after a label of its own."""
    if len(row) > 2 and is_figure(row[-1]) and is_figure(row[-2]) and row[-1] != row[-2]:
        return []
    cells = [cell for cell, before in zip(row, ["", *row], strict=False) if cell and cell != before]
    if len(cells) == 1:
        cells = re.split(r" ?[:=] ?", normalise(cells[0]), maxsplit=1)
    if (
        len(cells) == 2
        and classify(cells[0]).role in ("mode", "radio")
        and len(cells[1]) < 40
        and not is_figure(cells[1])
    ):
        return [(cells[0], cells[1])] if classify(cells[1]).role == "unknown" or classify(cells[1]).mode else []
    pairs: list[Pair] = []
    label, is_after_a_value = "", False
    for cell in cells:
        is_a_value = is_figure(cell) or bool(_STEP.match(normalise(cell)))
        if is_a_value and not label and is_after_a_value and not is_figure(cell):
            pairs[-1] = pairs[-1][0], f"{pairs[-1][1]} {cell}"  # a tolerance in the cell after its target
        elif is_a_value:
            if not label:
                return []
            pairs.append((label, cell))
        elif (is_after_a_value or label) and _is_a_unit(cell):
            if is_after_a_value:
                pairs[-1] = f"{pairs[-1][0]} ({cell.strip('()')})", pairs[-1][1]
            label, is_after_a_value = "" if is_after_a_value else f"{label} ({cell.strip('()')})", False
            continue
        label, is_after_a_value = "" if is_a_value else cell.rstrip(":= "), is_a_value
    return pairs if any(_role_of(label) in _TELLING and len(label.split()) < 14 for label, _ in pairs) else []
