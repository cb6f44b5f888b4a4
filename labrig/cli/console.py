"""Writing to a terminal of 80 columns that may have no colour and no UTF-8."""

import json
import os
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from labrig.reports.document import Table

WIDTH = 80

_COLOURS = {"good": "green", "bad": "red", "doubt": "yellow"}
_LEAST_NAME_WIDTH = 12


def printable(text: str, *, err: bool = False) -> str:
    """Spell out what the console cannot show, so that π/4-DQPSK becomes pi/4-DQPSK. `err` means standard error."""
    if text.isascii() and text.isprintable():
        return text
    stream = sys.stderr if err else sys.stdout
    encoding = getattr(stream, "encoding", None) or "ascii"
    return "".join(_printable_character(character, encoding) for character in text)


def _printable_character(character: str, encoding: str) -> str:
    # A control character in a user's text could move the cursor or change colours.
    if unicodedata.category(character) in ("Cc", "Cs"):
        return character if character == "\n" else " "
    if character.encode(encoding, "ignore"):
        return character
    if character == "±":
        return "+/-"
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    without_accents = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return without_accents or f"\\u{ord(character):04x}"


def say(text: str = "", tone: str = "", *, err: bool = False) -> None:
    """Print a line. `tone` is "good", "bad", "doubt" or "bold"."""
    text = printable(text, err=err)
    if tone and not os.environ.get("NO_COLOR"):
        text = typer.style(text, fg=_COLOURS.get(tone), bold=tone != "doubt")
    typer.echo(text, err=err)


def wrapped(text: str, tone: str = "", indent: str = "", *, err: bool = False) -> None:
    """Print a paragraph, folded to the terminal's width. Its later lines start with `indent`."""
    text = printable(text, err=err)
    lines = textwrap.wrap(text, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    say("\n".join(lines), tone, err=err)


def complain(message: str) -> None:
    """Print an error. It is folded only for a person, since a script that searches it needs it on one line."""
    if sys.stderr.isatty():
        wrapped(message, "bad", err=True)
    else:
        say(message, "bad", err=True)


def time_spent(seconds: dict[str, float]) -> str:
    """Return a total time with the jobs that took more than 2 % of it, like "21.4 s: 60% reading, 30% settling"."""
    total_s = sum(seconds.values())
    total = f"{total_s:.1f} s" if total_s < 100 else f"{total_s / 60:.0f} min"
    longest_first = sorted(seconds, key=seconds.__getitem__, reverse=True)
    shares = [f"{seconds[job] / total_s:.0%} {job}" for job in longest_first if seconds[job] > total_s / 50]
    return f"{total}: {', '.join(shares)}"


def print_json(document: dict[str, Any]) -> None:
    """Print a document as one line of JSON."""
    typer.echo(json.dumps(document, allow_nan=False))


def print_table(table: "Table", groups: Sequence[str] = (), banner: Sequence[tuple[int, str]] = ()) -> None:
    """Print a table.

    Args:
        table: The table, with its caption.
        groups: Each row's group. A group's name is printed once, above its rows.
        banner: Labels that stand over several columns, each with the number of its last column.
    """
    headings = [printable(heading) for heading in table.headings]
    rows = [[printable(cell) for cell in row.cells] for row in table.rows]
    if groups:
        for cells in rows:
            cells[0] = f"  {cells[0]}"
    layout = _Layout([headings, *rows], table.align)

    say()
    wrapped(table.caption, "bold")
    if banner:
        say(layout.banner(banner))
    say(layout.line(headings))
    say(layout.rule())
    for number, (cells, row) in enumerate(zip(rows, table.rows, strict=True)):
        starts_a_group = groups and (number == 0 or groups[number] != groups[number - 1])
        if starts_a_group:
            wrapped(groups[number])
        say(layout.line(cells), row.tone)


class _Layout:
    """The widths of a table's columns. The first column that is aligned left holds names, and may be narrowed."""

    def __init__(self, rows: list[list[str]], align: str) -> None:
        self._align = align
        self._widths = [max(_width(cells[column]) for cells in rows) for column in range(len(align))]
        self._gap = "  "
        if self._total_width() > WIDTH:
            self._gap = " "
        self._names = align.find("l")
        if self._names >= 0 and self._total_width() > WIDTH:
            wanted = self._widths[self._names]
            room = wanted - (self._total_width() - WIDTH)
            self._widths[self._names] = min(wanted, max(room, _LEAST_NAME_WIDTH))

    def _total_width(self) -> int:
        return self._width_up_to(len(self._widths) - 1)

    def _width_up_to(self, column: int) -> int:
        return sum(self._widths[: column + 1]) + len(self._gap) * column

    def line(self, cells: list[str]) -> str:
        """Return one row. A name that is too long for its column takes a line of its own."""
        if self._names >= 0 and _width(cells[self._names]) > self._widths[self._names]:
            count = self._names + 1
            first_line = textwrap.fill(self._gap.join(cells[:count]), WIDTH, subsequent_indent="    ")
            blanks = [""] * count
            return f"{first_line}\n{self.line(blanks + cells[count:])}"
        padded = []
        for cell, width, side in zip(cells, self._widths, self._align, strict=True):
            padding = " " * (width - _width(cell))
            padded.append(padding + cell if side == "r" else cell + padding)
        return self._gap.join(padded).rstrip()

    def banner(self, labels: Sequence[tuple[int, str]]) -> str:
        """Return a line on which each label ends where its last column does."""
        text = ""
        for last_column, label in labels:
            text += label.rjust(self._width_up_to(last_column) - len(text))
        return text

    def rule(self) -> str:
        """Return the line under the headings."""
        return "-" * min(self._total_width(), WIDTH)


def _width(text: str) -> int:
    """Return how many columns a text takes. A Chinese or Japanese character takes two."""
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)
