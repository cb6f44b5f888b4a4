"""A document as plain text in a few kinds of block. Renderers escape it; nothing here is markup."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal, NamedTuple

NONE = "-"

Tone = Literal["", "good", "bad", "doubt"]


class Heading(NamedTuple):
    text: str
    level: int = 1


class Paragraph(NamedTuple):
    text: str
    tone: Tone = ""


class Facts(NamedTuple):
    pairs: Sequence[tuple[str, str]]


class Row(NamedTuple):
    cells: Sequence[str]
    tone: Tone = ""


class Table(NamedTuple):
    """`align` has "l" or "r" for each column."""

    caption: str
    headings: Sequence[str]
    align: str
    rows: Sequence[Row]

    def without_empty(self) -> "Table":
        """Leaves out the columns that have nothing to say."""
        kept = [any(row.cells[index] != NONE for row in self.rows) for index in range(len(self.align))]
        rows = [Row(list(compress(row.cells, kept)), row.tone) for row in self.rows]
        return Table(self.caption, list(compress(self.headings, kept)), "".join(compress(self.align, kept)), rows)


class Figure(NamedTuple):
    png: bytes
    caption: str


Block = Heading | Paragraph | Facts | Table | Figure


class Document(NamedTuple):
    """`stamp` stands at the top of every page, and `footer` at its foot."""

    title: str
    stamp: str
    blocks: Sequence[Block]
    footer: str = ""


SHORT_TABLE = 14  # rows: no page break parts so few
