"""A row's cells, picked out by what their columns hold."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar, cast

from labrig.documents import values
from labrig.documents.columns import LINEAR_UNITS
from labrig.documents.headings import Column
from labrig.documents.upright.table import is_blank
from labrig.documents.views import View
from labrig.errors import InputError, quoted

T = TypeVar("T")

FORMULA_GUARD = re.compile(r"^'(?='*[=+\-@])")


class CellError(InputError):
    """One cell cannot be read. The message starts with its column."""


class Cell(NamedTuple):
    text: str
    column: Column
    decimal: str

    def read(self, parse: Callable[[str, Column, str], T]) -> T:
        try:
            return cast(T, _remembered(parse, self))
        except InputError as error:
            raise CellError(f"column {quoted(self.column.heading)}: {error}") from None

    @property
    def printed_mw(self) -> str:
        """Its figure in mW with the printed precision, or "" if it is in dBm."""
        figure = values.printed(self.text) if self.column.unit in LINEAR_UNITS else ""
        return f"{figure}e3" if figure and self.column.unit == "W" and "e" not in figure.lower() else figure


@lru_cache(maxsize=8192)
def _remembered(parse: Callable[[str, Column, str], object], cell: Cell) -> object:
    """Long tables repeat most of their cells."""
    return parse(*cell)


class Cells(NamedTuple):
    """`view` picks those of one reading, and `whole` those of all in the row."""

    texts: list[str]
    columns: list[Column]
    view: View
    whole: View
    decimal: str

    def filled(self, *roles: str) -> list[Cell]:
        texts, columns, indices = self.texts, self.columns, self.view.of(*roles)
        if not indices:
            return []
        return [
            Cell(texts[index], columns[index], columns[index].decimal or self.decimal)
            for index in indices
            if not is_blank(texts[index])
        ]

    def name(self, role: str) -> str:
        indices = self.whole.of(role)
        if len(indices) < 2:
            return FORMULA_GUARD.sub("", self.texts[indices[0]]) if indices else ""
        return " ".join(filter(None, dict.fromkeys(FORMULA_GUARD.sub("", self.texts[index]) for index in indices)))

    @property
    def correction_db(self) -> float:
        steps = (values.printed(cell.text) for cell in self.filled("correction") if cell.column.unit in ("dB", ""))
        return sum(float(step or 0) for step in steps)
