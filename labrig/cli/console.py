"""Writing to a terminal of 80 columns that may have no colour and no UTF-8."""

import json
import os
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

if TYPE_CHECKING:
    from labrig.judge.result import Result
    from labrig.reports.document import Table

WIDTH = 80
BAD_INPUT, BENCH_FAULT, INTERRUPTED = 2, 3, 130
EXIT_CODES = {"pass": 0, "fail": 1, "incomplete": BENCH_FAULT}

_COLOURS = {"good": "green", "bad": "red", "doubt": "yellow"}
_LEAST_NAME_WIDTH = 12


def printable(text: str, *, err: bool = False) -> str:
    """What the console cannot show is spelt out, so π/4-DQPSK becomes pi/4-DQPSK."""
    if text.isascii() and text.isprintable():
        return text
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "ascii"

    def shown(character: str) -> str:
        if unicodedata.category(character) in ("Cc", "Cs"):
            return character if character == "\n" else " "
        if character.encode(encoding, "ignore"):
            return character
        name = unicodedata.name(character, "")
        if name.startswith("GREEK"):
            return name.split()[-1].lower()
        folded = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
        return "+/-" if character == "±" else folded or f"\\u{ord(character):04x}"

    return "".join(map(shown, text))


def say(text: str = "", tone: str = "", *, err: bool = False) -> None:
    text = printable(text, err=err)
    if tone and not os.environ.get("NO_COLOR"):
        text = typer.style(text, fg=_COLOURS.get(tone), bold=tone != "doubt")
    typer.echo(text, err=err)


def wrapped(text: str, tone: str = "", indent: str = "", *, err: bool = False) -> None:
    lines = textwrap.wrap(
        printable(text, err=err), WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    say("\n".join(lines), tone, err=err)


def complain(message: str) -> None:
    """Folded only for a person: a script searching the message needs it on one line."""
    (wrapped if sys.stderr.isatty() else say)(message, "bad", err=True)


def time_spent(seconds: dict[str, float]) -> str:
    total_s = sum(seconds.values())
    largest = sorted(seconds.items(), key=lambda entry: -entry[1])
    shares = ", ".join(f"{own_s / total_s:.0%} {job}" for job, own_s in largest if own_s > total_s / 50)
    return f"{f'{total_s:.1f} s' if total_s < 100 else f'{total_s / 60:.0f} min'}: {shares}"


def print_json(document: dict[str, Any]) -> None:
    typer.echo(json.dumps(document, allow_nan=False))


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def print_table(table: "Table", groups: Sequence[str] = (), banner: Sequence[tuple[int, str]] = ()) -> None:
    """`groups` names each row's group. `banner` labels runs of columns, each by its last column."""
    grid = [[printable(cell) for cell in cells] for cells in (table.headings, *(row.cells for row in table.rows))]
    if groups:
        for cells in grid[1:]:
            cells[0] = f"  {cells[0]}"
    widths = [max(_width(cells[index]) for cells in grid) for index in range(len(table.align))]
    gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= WIDTH else " "
    name = table.align.find("l")
    if name >= 0:  # a name too long for its column takes a line of its own
        room = WIDTH - sum(widths) + widths[name] - len(gap) * (len(widths) - 1)
        widths[name] = min(widths[name], max(room, _LEAST_NAME_WIDTH))

    def line(cells: list[str]) -> str:
        if name >= 0 and _width(cells[name]) > widths[name]:
            own = textwrap.fill(gap.join(cells[: name + 1]), WIDTH, subsequent_indent="    ")
            return f"{own}\n{line([''] * (name + 1) + cells[name + 1 :])}"
        pads = (" " * (width - _width(cell)) for cell, width in zip(cells, widths, strict=True))
        padded = (
            pad + cell if side == "r" else cell + pad for cell, pad, side in zip(cells, pads, table.align, strict=True)
        )
        return gap.join(padded).rstrip()

    say()
    wrapped(table.caption, "bold")
    top = ""
    for last, label in banner:
        top += label.rjust(sum(widths[: last + 1]) + len(gap) * last - len(top))
    say(
        "\n".join(
            [*([top] if top else []), line(grid[0]), "-" * min(sum(widths) + len(gap) * (len(widths) - 1), WIDTH)]
        )
    )
    for number, (cells, row) in enumerate(zip(grid[1:], table.rows, strict=True)):
        if groups and (number == 0 or groups[number] != groups[number - 1]):
            wrapped(groups[number])
        say(line(cells), row.tone)


def finish(
    result: "Result",
    as_json: bool,
    written: Sequence[Path] = (),
    *,
    explain: bool = False,
    every: bool = False,
    code: int = 0,
) -> NoReturn:
    if as_json:
        print_json(result.to_dict())
    else:
        from labrig.cli.views.result import show_result

        show_result(result, written, explain=explain, every=every)
    raise typer.Exit(code or EXIT_CODES[result.verdict])
