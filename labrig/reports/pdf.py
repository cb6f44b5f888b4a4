"""A document as a PDF, with selectable text, bookmarks, and its stamp and footer on every page."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import cidfonts, pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from labrig.errors import shortened
from labrig.reports.document import SHORT_TABLE, Block, Document, Facts, Figure, Heading, Paragraph, Row, Table
from labrig.reports.figures import xml_safe
from labrig.reports.fonts import eastern_fonts

_PLAIN, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_MARGIN, _WIDTH = 18 * mm, A4[0] - 36 * mm
_CELL_PT, _PAD_PT, _GUTTER_PT = 7, 3, 9
_LONGEST_CELL = 1500  # characters: a row must fit on a page
_FILLS = {"good": "#e8f3e8", "bad": "#fbe9e7", "doubt": "#fff4d6", "head": "#e9edf3"}
_RED, _BLUE = "#b3261e", "#1f4e8c"


def render(document: Document) -> bytes:
    data = io.BytesIO()
    margins = {"leftMargin": _MARGIN - 6, "rightMargin": _MARGIN - 6, "topMargin": 20 * mm, "bottomMargin": 18 * mm}
    template = _Bookmarked(data, pagesize=A4, title=xml_safe(document.title), author="", creator="labrig", **margins)
    title = _text(document.title, 16, _BOLD, spaceAfter=12)
    template.build([title, *_story(document.blocks)], canvasmaker=lambda *a, **k: _Pages(document, *a, **k))
    return data.getvalue()


class _Bookmarked(platypus.SimpleDocTemplate):  # type: ignore[misc]
    def afterFlowable(self, flowable: Any) -> None:
        if heading := getattr(flowable, "heading", None):
            key = str(id(flowable))
            self.canv.bookmarkHorizontal(key, 0, self.frame._y + 30)
            self.canv.addOutlineEntry(xml_safe(heading.text), key, heading.level - 1)


class _Pages(Canvas):  # type: ignore[misc]
    """Each page's head and foot is a form that is drawn last, once the number of pages is known."""

    def __init__(self, document: Document, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options | {"initialFontName": _PLAIN})
        self._document = document

    def showPage(self) -> None:
        self.doForm(f"page{self.getPageNumber()}")
        super().showPage()

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        for number in range(1, pages + 1):
            self.beginForm(f"page{number}")
            for text, y in (
                (_text(self._document.stamp, 9, _BOLD, textColor=_RED, alignment=1), A4[1] - 15 * mm),
                (_text(shortened(self._document.footer, 80), 7.5), 10 * mm),
                (_text(f"Page {number} of {pages}", 7.5, alignment=2), 10 * mm),
            ):
                text.wrap(_WIDTH, 20)
                text.drawOn(self, _MARGIN, y)
            self.endForm()
        self.showOutline()
        super().save()


@cache
def _own_characters() -> frozenset[str]:
    """DejaVu comes with matplotlib, and has Greek and mathematical signs."""
    for name in (_PLAIN, _BOLD):
        pdfmetrics.registerFont(ttfonts.TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    return frozenset(map(chr, pdfmetrics.getFont(_BOLD).face.charToGlyph))


@cache
def _embeddable() -> list[Any]:
    fonts = []
    for name, path in eastern_fonts().items():
        with suppress(ttfonts.TTFError):  # ReportLab embeds only TrueType outlines
            fonts.append(ttfonts.TTFont(name.replace(" ", ""), path))
    return fonts


@cache
def _font_for(character: str) -> str:
    """Failing an installed font, one of the standard East Asian ones, which the reader's viewer supplies."""
    if character in _own_characters() or character < "\u2e80":
        return ""
    font = next((font for font in _embeddable() if ord(character) in font.face.charToGlyph), None)
    standard = {"gb2312": "STSong-Light", "cp932": "HeiseiKakuGo-W5", "euc-kr": "HYGothic-Medium"}
    name = next((name for encoding, name in standard.items() if character.encode(encoding, "ignore")), "STSong-Light")
    pdfmetrics.registerFont(font := font or cidfonts.UnicodeCIDFont(name))
    return str(font.fontName)


def _text(text: str, size: float, font: str = _PLAIN, **style: Any) -> Any:
    _own_characters()
    runs = ((name, escape("".join(run))) for name, run in groupby(xml_safe(text), _font_for))
    markup = "".join(f'<font name="{name}">{run}</font>' if name else run for name, run in runs)
    own = ParagraphStyle("", fontName=font, fontSize=size, leading=1.3 * size, **style)
    return platypus.Paragraph(markup.replace("\n", "<br/>"), own)


def _story(blocks: Sequence[Block]) -> Iterator[Any]:
    """A heading stays on one page with what follows it, up to its first table or figure."""
    held: list[Any] = []
    for position, block in enumerate(blocks):
        if isinstance(block, Heading) and held and not isinstance(blocks[position - 1], Heading):
            yield platypus.KeepTogether(held)
            held = []
        held += _flowables(block, is_first=not position)
        if isinstance(block, Table) and len(block.rows) > SHORT_TABLE:
            yield from (platypus.CondPageBreak((25 + 12 * len(held)) * mm), *held)
            held = []
        elif isinstance(block, Table | Figure) or not hasattr(held[0], "heading"):
            yield platypus.KeepTogether(held)
            held = []
    yield platypus.KeepTogether(held or [platypus.Spacer(0, 0)])


def _flowables(block: Block, *, is_first: bool) -> list[Any]:
    match block:
        case Heading(text, level):
            heading = _text(text, 12 if level == 1 else 9.5, _BOLD, textColor=_BLUE, spaceBefore=12, spaceAfter=6)
            heading.heading = block
            return [heading]
        case Paragraph(text, tone):
            box = {"backColor": _FILLS[tone], "borderPadding": 5, "leftIndent": 5, "rightIndent": 5} if tone else {}
            size, font = (9.5, _BOLD) if is_first else (8.5, _PLAIN)
            return [_text(text, size, font, spaceBefore=10 if tone else 3, spaceAfter=13 if tone else 6, **box)]
        case Facts(pairs):
            return [_table([Row(pair) for pair in pairs], "ll", [0.26 * _WIDTH, 0.74 * _WIDTH], has_header=False)]
        case Figure(png, caption):
            return [_caption(caption), platypus.Image(io.BytesIO(png), _WIDTH, _WIDTH, kind="proportional")]
        case Table(caption, headings, align, rows):
            return [*[_caption(caption)] * bool(caption), _table([Row(headings), *rows], align, _widths(block))]


def _caption(text: str) -> Any:
    return _text(text, 7.5, textColor="#444444", spaceBefore=4, spaceAfter=3)


@cache
def _length(text: str, font: str) -> float:
    return float(sum(pdfmetrics.stringWidth(c, _font_for(c) or font, _CELL_PT) for c in text))


def _padding(align: str, index: int) -> float:
    """A text keeps its distance from the figure on its left."""
    return _GUTTER_PT if index and align[index - 1 : index + 1] == "rl" else _PAD_PT


def _widths(table: Table) -> list[float]:
    """No figure or word is broken, and what room is left goes to the longer texts."""
    least, wanted = [], []
    for index, heading in enumerate(table.headings):
        cells = {(row.cells[index][:200], _BOLD if row.tone == "bad" else _PLAIN) for row in table.rows}
        pieces = cells if table.align[index] == "r" else {(word, font) for cell, font in cells for word in cell.split()}
        longest = max(_length(*piece) for piece in (*pieces, *((word, _BOLD) for word in heading.split() or [""])))
        least.append(min(longest, _WIDTH / 4) + _padding(table.align, index) + _PAD_PT + 1)
        wanted.append(max(max((_length(*cell) for cell in cells), default=0) - longest, 0) + 0.5)
    widths = list(least)
    for done, index in enumerate(sorted(range(len(least)), key=wanted.__getitem__)):  # the shorter ones first
        widths[index] += min(wanted[index], max(_WIDTH - sum(widths), 0) / (len(least) - done))
    return [width * _WIDTH / sum(widths) for width in widths]


def _table(rows: Sequence[Row], align: str, widths: list[float], *, has_header: bool = True) -> Any:
    style: list[tuple[Any, ...]] = [
        ("FONT", (0, 0), (-1, -1), _PLAIN, _CELL_PT, 1.3 * _CELL_PT),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, "#c8ccd2"),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PAD_PT - 0.5) for side in ("TOP", "BOTTOM", "RIGHT")),
        *(("LEFTPADDING", (i, 0), (i, -1), _padding(align, i)) for i in range(len(align))),
        *(("ALIGN", (i, 0), (i, -1), "RIGHT") for i, side in enumerate(align) if side == "r"),
        ("FONT", (0, 0), (-1, 0) if has_header else (0, -1), _BOLD, _CELL_PT, 1.3 * _CELL_PT),
    ]
    cells = []
    for number, row in enumerate(rows):
        tone = "head" if has_header and not number else row.tone
        style += [("BACKGROUND", (0, number), (-1, number), _FILLS[tone])] if tone else []
        style += [("FONTNAME", (0, number), (-1, number), _BOLD)] if tone == "bad" else []
        fonts = [_BOLD if tone in ("head", "bad") or not (has_header or i) else _PLAIN for i in range(len(align))]
        rooms = [width - _padding(align, i) - _PAD_PT for i, width in enumerate(widths)]
        cells.append(list(map(_cell, row.cells, fonts, align, rooms)))
    return platypus.LongTable(cells, widths, style=style, repeatRows=int(has_header), spaceAfter=9, splitInRow=0)


def _cell(text: str, font: str, side: str, room: float) -> Any:
    """A plain string costs a tenth of a paragraph."""
    if text.isprintable() and _own_characters().issuperset(text) and len(text) < 200 and _length(text, font) <= room:
        return text
    return _text(shortened(text, _LONGEST_CELL), _CELL_PT, font, alignment=2 * (side == "r"))
