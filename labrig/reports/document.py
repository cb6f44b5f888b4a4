"""The document model: plain text in a few kinds of block. Nothing here is markup, so each renderer escapes it."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal, NamedTuple

# A cell holds this when it has no value.
NONE = "-"
# A table of up to this many rows is kept on one page.
SHORT_TABLE_ROWS = 14

Tone = Literal["", "good", "bad", "doubt"]


class Heading(NamedTuple):
    """The title of a section (level 1) or of a subsection (level 2)."""

    text: str
    level: int = 1


class Paragraph(NamedTuple):
    """Running text. Its line breaks are kept."""

    text: str
    tone: Tone = ""


class Facts(NamedTuple):
    """A list of names, each with its value."""

    pairs: Sequence[tuple[str, str]]


class Row(NamedTuple):
    """One row of a table. Neighbouring rows that have the same `group` stand under its name."""

    cells: Sequence[str]
    tone: Tone = ""
    group: str = ""


class Banner(NamedTuple):
    """A label above the headings of several columns. The columns count from 0."""

    label: str
    first_column: int
    last_column: int


class Table(NamedTuple):
    """Rows under headings.

    Attributes:
        align: "l" or "r" for each column.
        banners: The labels above the headings, from left to right.
        notes: The lines under the table, such as the key to its marks.
    """

    caption: str
    headings: Sequence[str]
    align: str
    rows: Sequence[Row]
    banners: Sequence[Banner] = ()
    notes: Sequence[str] = ()

    def without_empty_columns(self) -> "Table":
        """Return the table without the columns in which no row has a value. It must have no banners."""
        assert not self.banners
        is_kept = [any(row.cells[column] != NONE for row in self.rows) for column in range(len(self.align))]
        return self._replace(
            headings=list(compress(self.headings, is_kept)),
            align="".join(compress(self.align, is_kept)),
            rows=[row._replace(cells=list(compress(row.cells, is_kept))) for row in self.rows],
        )

    def flattened(self) -> "Table":
        """Return the table with each group's name in its rows' first cells, and each banner in its headings.

        This suits paper, where a page break may part a row from the name of its group.
        """
        headings = list(self.headings)
        for banner in self.banners:
            for column in range(banner.first_column, banner.last_column + 1):
                headings[column] = f"{banner.label.strip()}: {headings[column]}"
        rows = [
            Row([f"{row.group} {row.cells[0]}", *row.cells[1:]], row.tone) if row.group else row for row in self.rows
        ]
        return self._replace(headings=headings, rows=rows, banners=())


class Figure(NamedTuple):
    """A plot, as a PNG image."""

    png: bytes
    caption: str


Block = Heading | Paragraph | Facts | Table | Figure


class Document(NamedTuple):
    """A whole report. `stamp` stands at the top of every page, and `footer` at its foot."""

    title: str
    stamp: str
    blocks: Sequence[Block]
    footer: str = ""


def follows_a_figure(align: str, column: int) -> bool:
    """Return whether a column of text stands right after a column of figures, and so needs a gap before it."""
    return column > 0 and align[column - 1] == "r" and align[column] == "l"
