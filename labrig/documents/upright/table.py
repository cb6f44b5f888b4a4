"""An upright table, and how to tell a figure from a word."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from labrig.documents.grid import Grid
from labrig.documents.headings import LOCATOR_ROLES, MODE_NAME, POSITION, POWER_ROLES, Column
from labrig.files.sheets import Row, is_remark, starts_with_number
from labrig.model.units import NUMBER, normalise

PLAIN_NUMBER = re.compile(rf"({NUMBER}) ?(?:[mg]hz|dbm|mw|mm)?", re.IGNORECASE)
_CHANNEL_WORD = re.compile(rf"ch(?:ann?el)?\.? ?\d|{POSITION}(?![a-z])", re.IGNORECASE)
_NAME = re.compile(r"802\.|[\d.]+ ?G(?:Hz)?(?!Hz)[ _]?(?!to)[a-z]{2}", re.IGNORECASE)
_NO_VALUE = re.compile(r"|[-/?.~]+|n\.?/?a\.?|n/?t|tbd|none|null|nan|not \w+", re.IGNORECASE)


def is_blank(cell: str) -> bool:
    """Empty, or one of the ways that labs write "no value"."""
    return not cell or (not cell[-1].isdigit() and bool(_NO_VALUE.fullmatch(normalise(cell))))


@lru_cache(maxsize=4096)
def is_figure(cell: str) -> bool:
    """Names like 802.11b, 8DPSK and 5G WLAN start with a number too."""
    return starts_with_number(text := normalise(cell)) and not MODE_NAME.match(text) and not _NAME.match(text)


class Reason(NamedTuple):
    """Why a table holds no readings. `code` is "another-test", "maybe-another-test", "limits" or "no-headings"."""

    code: str
    words: str

    @property
    def is_certain(self) -> bool:
        return self.code in ("another-test", "limits")


ANOTHER_TEST = Reason("another-test", "it belongs to another test")
HOLDS_LIMITS = Reason("limits", "it holds limits")
NO_HEADINGS = Reason("no-headings", "no heading names a frequency and a power")


@dataclass
class Table:
    grid: Grid
    header_number: int
    title: str
    columns: list[Column]
    rows: list[Row] = field(default_factory=list)
    sections: dict[int, str] = field(default_factory=dict)  # a short line of its own, by the row that follows
    summaries: list[Row] = field(default_factory=list)  # rows of maxima and sums
    left_because: Reason | None = None  # why it holds no readings

    def __post_init__(self) -> None:
        self.locators = [index for index, column in enumerate(self.columns) if column.at] or self.where(*LOCATOR_ROLES)
        self._powers = self.where(*POWER_ROLES)

    @property
    def place(self) -> str:
        return self.grid.place(self.header_number)

    @property
    def declares_only(self) -> bool:
        """Each mode's tune-up, for readings that stand elsewhere."""
        return not self.locators and not self.where("power", "derived", "radiated", "result", "density")

    def where(self, *roles: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.role in roles]

    def cells(self, index: int) -> list[str]:
        return [normalise(row[index]) for _, row in self.rows if index < len(row) and not is_blank(row[index])]

    def holds(self, row: list[str], interrupted: bool) -> bool:
        """After a remark, a row must look the part: prose and label-value lines have numbers too."""
        expected = len(row) * 2 > len(self.columns) or not interrupted
        powers = [normalise(row[index]) for index in self._powers if index < len(row)]
        if is_remark(row):
            return expected and any(PLAIN_NUMBER.fullmatch(cell) or "±" in cell for cell in powers) and len(row) > 2
        for cell in (normalise(row[index]) for index in self.locators if index < len(row)):
            if PLAIN_NUMBER.fullmatch(cell) or (expected and (starts_with_number(cell) or _CHANNEL_WORD.match(cell))):
                return True
        return expected and any(is_figure(cell) or cell == "-" for cell in powers)
