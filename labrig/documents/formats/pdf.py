"""A PDF's text, with the tables of those pages that speak of power.

pypdfium2 gives a page's text a hundred times faster than pdfplumber gives its tables, so the first chooses the pages.
"""

import io
import logging
import re
from collections import Counter
from contextlib import closing

import pypdfium2

from labrig import arguments
from labrig.documents.formats.symbols import readable
from labrig.documents.grid import Grid
from labrig.errors import InputError

MAX_PAGES, MAX_TABLE_PAGES, MAX_CHARACTERS = 2000, 500, 20_000_000

_SUBJECT = re.compile(r"power|pout|tune|target|\be\.?i?\.?r\.?p|±|\bratio\b|功率|電力|出力|전력|출력", re.I)
_UNIT = re.compile(r"dbm|dbw|\bmw\b|\(w\)|watt|㏈m|㎽|\bratio\b", re.I)
_FIELD = re.compile(r"(?:field strength|fundamental)\W+(?:\w+\W+){0,3}db[uμµ]v", re.I)
_FIGURE = re.compile(r"(?<![\w.§])[-−]?\d{1,4}(?:[.,]\d+)?(?:dbm|mw|mhz)?(?![\w.%])|\bch ?\d", re.I)
_EDGE_LINES = 4


def read_pdf(data: bytes, wanted: set[int] | None) -> Grid:
    """Tables come only from the `wanted` pages. Prose comes from all."""
    try:
        return _read(data, wanted)
    except InputError:
        raise
    except Exception as error:  # both libraries raise whatever their parsers do
        mend = "Remove its password." if "password" in str(error).lower() else "Export or download it again."
        raise InputError(f"this is not a readable PDF ({str(error)[:100]}). {mend}") from None


def _read(data: bytes, wanted: set[int] | None) -> Grid:
    grid, texts = Grid([], is_report=True), list[list[str]]()
    with closing(pypdfium2.PdfDocument(data)) as document:
        if len(document) > MAX_PAGES:
            raise InputError(f"it has more than {MAX_PAGES:,} pages. Print the ones with the readings to a new PDF.")
        if wanted and max(wanted) > len(document):
            raise InputError(
                f"{arguments.PAGES.name}: it has only {len(document)} pages. Count from its first, whatever is printed."
            )
        characters = 0
        for number, page in enumerate(document, 1):
            text = page.get_textpage().get_text_range()
            if (characters := characters + len(text)) > MAX_CHARACTERS:
                raise InputError(f"it holds more than {MAX_CHARACTERS:,} characters. Split it.")
            texts.append(list(filter(None, map(readable, text.splitlines()))))
            is_a_cover = number == 1 and len(document) > 4  # signed, and so scanned
            if (
                not texts[-1]
                and not is_a_cover
                and number in (wanted or [number])
                and any(True for _ in page.get_objects())
            ):
                grid.scanned_pages.append(number)
    if not any(texts[number - 1] for number in wanted or range(1, len(texts) + 1)):
        raise InputError(
            "it holds no text, so it is probably a scan. Run text recognition on it, or type the table in."
        )
    chosen = wanted or {number for number, lines in enumerate(texts, 1) if _may_hold_readings(lines)}
    if len(chosen) > MAX_TABLE_PAGES:
        raise InputError(
            f"more than {MAX_TABLE_PAGES} of its pages may hold readings. "
            f"Choose some, like {arguments.PAGES.like('12-14')}."
        )
    _fill(grid, data, texts, chosen, may_run_on=not wanted)
    return grid


def _may_hold_readings(lines: list[str]) -> bool:
    """A row of a table is mostly figures, where a sentence is mostly words."""
    text = " ".join(lines)
    rows = (line for line in lines if "±" in line or _is_mostly_figures(line))
    return bool(((_UNIT.search(text) and _SUBJECT.search(text)) or _FIELD.search(text)) and next(rows, None))


def _is_mostly_figures(line: str) -> bool:
    figures, words = _FIGURE.findall(line), len(line.split())
    has_decimals = any("." in figure or "," in figure for figure in figures)
    return (
        not re.search(r"(?i)\bpage\b|^\d+\.\d+ [A-Z]{2}", line)
        and 3 * len(figures) + 2 * has_decimals > words
        and (has_decimals or len(figures) > 1)
    )


def _shape(text: str) -> str:
    return re.sub(r"\d+", "#", "".join(text.split()))


def _furniture(texts: list[list[str]]) -> set[str]:
    """Running heads and feet, which would stand between the two halves of a table."""
    edges = ({_shape(line) for line in (*lines[:_EDGE_LINES], *lines[-_EDGE_LINES:])} for lines in texts)
    counts = Counter(shape for shapes in edges for shape in shapes)
    return {shape for shape, pages in counts.items() if pages > max(len(texts) / 2, 1)}


def _fill(grid: Grid, data: bytes, texts: list[list[str]], chosen: set[int], *, may_run_on: bool) -> None:
    import pdfplumber

    from labrig.documents.formats.pdf_page import lines_of

    logging.getLogger("pdfminer").setLevel(logging.ERROR)  # it remarks on every odd font
    furniture, seen, runs_on, edges = _furniture(texts), set[str](), False, None

    def is_furniture(text: str) -> bool:
        """Each is kept once, since it may state something."""
        repeats = _shape(text) in furniture and text in seen
        seen.add(text)
        return repeats or bool(re.search(r"\bpage:? \d+ ?(?:of|/) ?\d+|^(?:page |- ?)?\d+(?: ?-)?$", text, re.I))

    with pdfplumber.open(io.BytesIO(data)) as pdf:
        for number, lines in enumerate(texts, 1):
            if number not in chosen and not runs_on:
                for text in lines:
                    grid.add([] if is_furniture(text) else [text], f"page {number}")
                continue
            page = pdf.pages[number - 1]
            found, edges = lines_of(page, edges if runs_on else None)
            kept = [line for line in found if not (line.is_at_the_edge and is_furniture(" ".join(line.cells)))]
            for row, line in enumerate(kept, 1):
                place = f"page {number}, line {row}" if len(line.cells) > 1 else f"page {number}"
                grid.add(line.cells, place, starts_a_table=line.starts_a_table and not (runs_on and row == 1))
            runs_on = (
                may_run_on
                and any(len(line.cells) > 1 for line in kept[-3:])
                and (number in chosen or len(kept[0].cells) > 1)
            )
            page.close()
