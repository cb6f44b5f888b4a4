"""What a lab says about its rows as a whole: their maximum, their simultaneous sum, and its conclusion."""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from labrig.documents import values
from labrig.documents.glossary import meanings
from labrig.documents.headings import Column
from labrig.documents.row import TableRow
from labrig.documents.upright.finding import Layout
from labrig.documents.upright.table import Table, is_figure
from labrig.errors import InputError
from labrig.files.sheets import Row
from labrig.model import mode_names
from labrig.model.channels import band
from labrig.model.record import Finding
from labrig.model.units import last_digit, normalise

_DECIMAL = r"(?<![\d.])\d+\.\d+"
_ADDED_UP = re.compile(rf"{_DECIMAL}[^+=]{{0,12}}(?:\+[^+=]{{1,30}})+= ?({_DECIMAL})(?![^=]{{0,12}}\+|\d)")
_TOGETHER = r"simultan|concurrent|at the same time"
_CONCLUDES = re.compile(
    rf"({_DECIMAL}) ?(?:mw/cm\S*|w/m\S*)?,? ?(?:≤|<=?|\\leq?|(?:which )?is (?:less|lower|below)|(?=[137]\.[05]\b))",
    re.I,
)
_AT_ONCE = re.compile(rf"\b(?:can|may|will|do|does|supports?) (?:\w+ ){{0,3}}(?:{_TOGETHER})", re.I)
_DENIED = re.compile(r"\b(?:not?|cannot|never|neither|none|when|if|where|that)\b|n.t\b", re.I)
_ENDS_IN_LIMIT = re.compile(r"(?<!/)(?<!/ )limits?\W*$", re.I)
_MOST_RADIOS = 10


class FiledSum(NamedTuple):
    place: str
    label: str
    figure: str


def check_summaries(table: Table, columns: list[Column]) -> Iterator[FiledSum]:
    """A row of maxima or totals is harmless only if the rows above account for it."""
    for number, cells in table.summaries:
        label, place = next(filter(None, cells)), table.grid.place(number)
        said = set(meanings(label))
        figures = {
            i: float(n)
            for i, cell in enumerate(cells)
            if cell != label and (n := values.printed(cell)) and i < len(columns)
        }
        sums = [cells[i] for role in ("ratio", "result", "density") for i in figures if columns[i].role == role]
        if "together" in said or (("sum" in said or "+" in label) and sums):
            yield FiledSum(place, label, values.printed(next(iter(sums), "")))
        elif not said & {"limit", "aside", "result", "min"}:
            powers = [i for i, column in enumerate(columns) if column.role == "power"]
            for index in (index for index in figures if index in powers):
                own = [float(values.printed(cell) or "-inf") for cell in table.cells(index)]
                alike = [
                    float(values.printed(c) or "-inf")
                    for i in powers
                    if columns[i].unit == columns[index].unit
                    for c in table.cells(i)
                ]
                if figures[index] > max(alike, default=0) + 0.051 and not (
                    "sum" in said and abs(figures[index] - sum(own)) < 0.051
                ):
                    raise InputError(
                        f"{place}: its {cells[index]} is more than any reading above it. If it is the total of several "
                        "antennas, name those in a column antenna; if it is a reading, give it a frequency."
                    )


def sums_elsewhere(layout: Layout) -> Iterator[FiledSum]:
    """In a table of their own, or in a sentence like "0.63 + 0.50 = 1.13" or "both can transmit simultaneously"."""
    grid, is_near = layout.grid, 0
    for table in layout.left:
        is_of_ratios = any(column.says("ratio", "together", "density") for column in table.columns)
        for index, column in enumerate(table.columns if is_of_ratios else ()):
            # "Sum (density / limit)" is a sum, and "Limit of the sum" is none.
            leads = [meaning for meaning in meanings(column.heading) if meaning in ("sum", "together", "limit")][:1]
            if (
                leads
                and leads != ["limit"]
                and not column.unit.startswith("dB")
                and not _ENDS_IN_LIMIT.search(column.heading)
            ):
                for number, cells in table.rows:
                    if is_figure(cell := "".join(cells[index : index + 1])):
                        yield FiledSum(grid.place(number), "", values.printed(cell))
    for number, cells in layout.prose:
        line = normalise(" ".join(cells))[:500]
        is_near = 6 if re.search(rf"(?i){_TOGETHER}|co-?l?locat|multi\w*[ -]transmi|sum of|Σ", line) else is_near - 1
        if is_near > 0 and (found := _ADDED_UP.search(line)):
            yield FiledSum(grid.place(number), "", found[1])
        elif any(_AT_ONCE.search(sentence) and not _DENIED.search(sentence) for sentence in line.split(". ")):
            yield FiledSum(grid.place(number), "", "")


def radio_of(row: TableRow) -> str:
    return row.radio or row.title


def name_the_radios(rows: list[TableRow]) -> None:
    """A sum is over radios, and a table may name only modes. Those of one kind and band take turns."""
    alike: dict[object, list[TableRow]] = {}
    for row in (row for row in rows if not radio_of(row)):
        kind = (
            "Bluetooth" if mode_names.is_bluetooth(row.mode) else mode_names.kind_of(row.mode).replace("wifi", "Wi-Fi")
        )
        own_band = band(row.where[0]) if isinstance(row.where, tuple) and row.where else ""
        alike.setdefault(row.mode or row.place if kind == "other" else f"{kind} {own_band}".strip(), []).append(row)
    for name, own in alike.items():
        for row in own:
            row.radio = str(name)


def simultaneous(sums: list[FiledSum], rows: list[TableRow], findings: list[Finding]) -> tuple[tuple[str, ...], ...]:
    """Each sum's radios: those that its label names, or whose figures make it up, or else all."""
    worst: dict[str, dict[str, str]] = {}
    for row in rows:
        own = worst.setdefault(radio_of(row), {})
        for name, figure in _terms(row).items():
            own[name] = max(own.get(name, figure), figure, key=float)
    groups = []
    worked_out = [filed for filed in sums if filed.figure or filed.label]  # these say more than a bare statement
    for filed in worked_out or sums if len(worst) > 1 else ():
        named = tuple(radio for radio in worst if radio in re.split(r": | \+ ", filed.label))
        sizes = range(len(worst), 1, -1) if len(worst) <= _MOST_RADIOS else [len(worst)]
        candidates = [named] if named[1:] else [group for size in sizes for group in combinations(worst, size)]
        fitting = next((group for group in candidates if _makes(filed.figure, [worst[radio] for radio in group])), None)
        groups.append(fitting or candidates[0])
        if filed.figure and not fitting and all("ratio" in worst[radio] for radio in groups[-1]):
            terms = [worst[radio]["ratio"] for radio in groups[-1]]
            message = f"the filed sum is {filed.figure}, but {' + '.join(terms)} make {sum(map(float, terms)):.4g}."
            findings.append(Finding("filed-sum-differs", "error", f"{filed.place}: {message}"))
    return tuple(dict.fromkeys(groups))


def _terms(row: TableRow) -> dict[str, str]:
    """Each figure that a lab may have added up for this row."""
    terms = {"result": row.filed_result, "ratio": row.filed_ratio}
    if row.filed_result and not row.filed_unit:
        terms["sar"] = f"{float(row.filed_result) / 7.5:.3f}"
    if row.filed_result and float(row.filed_limit or 0) > 0 and not row.filed_ratio:
        terms["ratio"] = (
            f"{float(row.filed_result) / float(row.filed_limit):.{len(row.filed_result.partition('.')[2]) or 1}f}"
        )
    return {name: figure for name, figure in terms.items() if figure}


def _makes(figure: str, radios: list[dict[str, str]]) -> bool:
    for name in ("ratio", "result", "sar") if figure else ():
        terms = [own[name] for own in radios if name in own]
        slack = sum(map(last_digit, [figure, *terms]))
        if len(terms) == len(radios) and abs(sum(map(float, terms)) - float(figure)) <= slack:
            return True
    return False


def check_conclusion(table: Table, rows: list[TableRow], after: list[Row]) -> Iterator[Finding]:
    """`after` is the prose from the table's end to the next table."""
    filed = [row for row in rows if row.filed_result]
    worst = max(filed, key=lambda row: float(row.filed_result), default=None)
    quoted = [
        (number, figure)
        for number, cells in (after if worst else ())
        for figure in _CONCLUDES.findall(normalise(" ".join(cells)))
        if any(abs(float(figure) - float(row.filed_result)) <= last_digit(figure) / 2 for row in filed)
    ]
    if (
        worst
        and quoted
        and all(float(worst.filed_result) - float(figure) > last_digit(figure) / 2 for _, figure in quoted)
    ):
        number, figure = quoted[0]
        message = f"it concludes with {figure}, where its worst row is {worst.filed_result} ({worst.place})."
        yield Finding("conclusion-not-worst", "warning", f"{table.grid.place(number)}: {message}")
