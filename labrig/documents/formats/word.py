"""A Word document's paragraphs and tables, as they would print with every change accepted."""

import io
from collections.abc import Iterator
from itertools import count
from typing import Any

import docx

from labrig.documents.formats.symbols import readable
from labrig.documents.grid import Grid
from labrig.errors import InputError
from labrig.files.workbook import require_small_unpacked

_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_UNSEEN = (f"{_W}del", f"{_W}moveFrom", "{http://schemas.openxmlformats.org/markup-compatibility/2006}Fallback")
_MOST_COLUMNS = 64


def read_word(data: bytes) -> Grid:
    try:
        require_small_unpacked(data)
        body = docx.Document(io.BytesIO(data)).element.body
    except InputError:
        raise
    except Exception as error:  # python-docx raises whatever its parsers do
        raise InputError(f"this is not a readable Word file ({error}). Save it again as .docx.") from None
    grid, tables, paragraphs = Grid([], is_report=True), count(1), count(1)
    for block in _blocks(body):
        if block.tag == f"{_W}p":
            place = f"paragraph {next(paragraphs)}"
            for line in _text(block).split("\n"):
                grid.add([readable(cell) for cell in line.strip("\t").split("\t")], place)
        else:
            table = next(tables)
            for number, cells in enumerate(_rows(block), 1):
                grid.add(cells, f"table {table}, row {number}", starts_a_table=number == 1)
    return grid


def _children(element: Any, *tags: str) -> Iterator[Any]:
    """The nearest descendants of these kinds: content controls and text boxes wrap them."""
    for child in element:
        if child.tag in tags:
            yield child
        elif child.tag not in _UNSEEN:
            yield from _children(child, *tags)


def _blocks(element: Any) -> Iterator[Any]:
    for block in _children(element, f"{_W}p", f"{_W}tbl"):
        if block.tag == f"{_W}tbl" and block.find(f".//{_W}tbl") is not None:  # a frame round other tables
            for cell in _children(block, f"{_W}tc"):
                yield from _children(cell, f"{_W}p") if cell.find(f".//{_W}tbl") is None else _blocks(cell)
            continue
        yield block
        for box in _children(block, f"{_W}txbxContent"):
            yield from _blocks(box)


def _value(element: Any, path: str) -> str | None:
    found = element.find(path.replace("w:", _W))
    return None if found is None else str(found.get(f"{_W}val", ""))


def _text(paragraph: Any) -> str:
    text = ""
    for run in _children(paragraph, f"{_W}r"):
        signs = {f"{_W}tab": "\t", f"{_W}br": "\n", f"{_W}noBreakHyphen": "-"}
        own = "".join(
            (part.text or "")
            if part.tag == f"{_W}t"
            else _symbol(part)
            if part.tag == f"{_W}sym"
            else signs.get(part.tag, "")
            for part in run
        )
        if _value(run, "w:rPr/w:vertAlign") == "superscript" and text[-1:].isdigit():
            own = f"^{own}" if own.startswith(("-", "−")) else ""  # an exponent, or else a footnote's mark
        text += own * (_value(run, "w:rPr/w:vanish") in (None, "0", "false"))
    return text


def _symbol(element: Any) -> str:
    try:
        return chr(0xF000 | int(element.get(f"{_W}char"), 16) & 0xFF)
    except (TypeError, ValueError):
        return " "


def _span(text: str | None, least: int) -> int:
    return min(int(text), _MOST_COLUMNS) if text and text.isdecimal() else least


def _rows(table: Any) -> Iterator[list[str]]:
    above: list[str] = []
    for row in _children(table, f"{_W}tr"):
        if _value(row, "w:trPr/w:del") is None:
            cells = [""] * _span(_value(row, "w:trPr/w:gridBefore"), 0)
            for cell in _children(row, f"{_W}tc"):
                text = readable(" ".join(map(_text, _children(cell, f"{_W}p"))))
                if _value(cell, "w:tcPr/w:vMerge") in ("", "continue"):
                    text = "".join(above[len(cells) : len(cells) + 1])
                cells += [text] * _span(_value(cell, "w:tcPr/w:gridSpan"), 1)
            yield (above := cells)
