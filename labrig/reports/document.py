"""A document as plain text in a few kinds of block. Renderers escape it; nothing here is markup."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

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


class Figure(NamedTuple):
    png: bytes
    caption: str


Block = Heading | Paragraph | Facts | Table | Figure


class Document(NamedTuple):
    """`stamp` stands at the top of every page."""

    title: str
    stamp: str
    blocks: Sequence[Block]
