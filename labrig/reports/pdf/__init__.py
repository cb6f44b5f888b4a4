"""A document as a PDF, with selectable text, bookmarks, and its stamp and footer on every page."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from reportlab import platypus
from reportlab.lib.enums import TA_CENTER, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from labrig.errors import shortened
from labrig.reports.document import SHORT_TABLE_ROWS, Block, Document, Facts, Figure, Heading, Paragraph, Table
from labrig.reports.formatting import xml_safe
from labrig.reports.pdf.tables import data_table, facts_table
from labrig.reports.pdf.text import BOLD, FILLS, PLAIN, paragraph

_PAGE_WIDTH_PT, _PAGE_HEIGHT_PT = A4
_MARGIN_PT = 18 * mm
_TEXT_WIDTH_PT = _PAGE_WIDTH_PT - 2 * _MARGIN_PT
# ReportLab adds this much inside each margin.
_FRAME_PADDING_PT = 6
_RED = "#b3261e"
_BLUE = "#1f4e8c"
_GREY = "#444444"


def render(document: Document) -> bytes:
    """Return the document as a PDF on A4 paper."""
    data = io.BytesIO()
    template = _BookmarkedTemplate(
        data,
        pagesize=A4,
        title=xml_safe(document.title),
        author="",
        creator="labrig",
        leftMargin=_MARGIN_PT - _FRAME_PADDING_PT,
        rightMargin=_MARGIN_PT - _FRAME_PADDING_PT,
        topMargin=20 * mm,
        bottomMargin=18 * mm,
    )
    title = paragraph(document.title, 16, BOLD, spaceAfter=12)
    template.build([title, *_story(document.blocks)], canvasmaker=partial(_StampedCanvas, document))
    return data.getvalue()


class _BookmarkedTemplate(platypus.SimpleDocTemplate):  # type: ignore[misc]
    """Lays out the pages, and gives each heading a bookmark."""

    def afterFlowable(self, flowable: Any) -> None:
        """Add a bookmark if ReportLab has just drawn a heading."""
        heading = getattr(flowable, "heading", None)
        if heading:
            key = str(id(flowable))
            self.canv.bookmarkHorizontal(key, 0, self.frame._y + 30)
            self.canv.addOutlineEntry(xml_safe(heading.text), key, heading.level - 1)


class _StampedCanvas(Canvas):  # type: ignore[misc]
    """Puts a head and a foot on each page. They are a PDF form that is drawn last, once the page count is known."""

    def __init__(self, document: Document, *arguments: Any, **options: Any) -> None:
        options["initialFontName"] = PLAIN
        super().__init__(*arguments, **options)
        self._document = document

    def showPage(self) -> None:
        """End a page, with a reference to its form."""
        self.doForm(f"page{self.getPageNumber()}")
        super().showPage()

    def save(self) -> None:
        """Draw every page's form, and write the file."""
        page_count = self.getPageNumber() - 1
        for number in range(1, page_count + 1):
            self.beginForm(f"page{number}")
            stamp = paragraph(self._document.stamp, 9, BOLD, textColor=_RED, alignment=TA_CENTER)
            self._draw_line(stamp, _PAGE_HEIGHT_PT - 15 * mm)
            self._draw_line(paragraph(shortened(self._document.footer, 80), 7.5), 10 * mm)
            self._draw_line(paragraph(f"Page {number} of {page_count}", 7.5, alignment=TA_RIGHT), 10 * mm)
            self.endForm()
        self.showOutline()
        super().save()

    def _draw_line(self, line: Any, height_pt: float) -> None:
        line.wrap(_TEXT_WIDTH_PT, 20)
        line.drawOn(self, _MARGIN_PT, height_pt)


def _story(blocks: Sequence[Block]) -> Iterator[Any]:
    """Yield ReportLab's flowables. A heading stays on one page with what follows, up to its first table or figure."""
    together: list[Any] = []
    for position, block in enumerate(blocks):
        starts_a_section = isinstance(block, Heading) and not isinstance(blocks[position - 1], Heading)
        if together and starts_a_section:
            yield platypus.KeepTogether(together)
            together = []
        together += _flowables(block, is_first=position == 0)
        starts_with_a_heading = hasattr(together[0], "heading")
        if isinstance(block, Table) and len(block.rows) > SHORT_TABLE_ROWS:
            # A long table may run over pages. It only needs room for what leads it and for its first rows.
            yield platypus.CondPageBreak((25 + 12 * len(together)) * mm)
            yield from together
            together = []
        elif isinstance(block, Table | Figure) or not starts_with_a_heading:
            yield platypus.KeepTogether(together)
            together = []
    if together:
        yield platypus.KeepTogether(together)


def _flowables(block: Block, *, is_first: bool) -> list[Any]:
    match block:
        case Heading():
            return [_heading(block)]
        case Paragraph():
            return [_body_text(block, is_first=is_first)]
        case Facts():
            return [facts_table(block, _TEXT_WIDTH_PT)]
        case Figure(png, caption):
            image = platypus.Image(io.BytesIO(png), _TEXT_WIDTH_PT, _TEXT_WIDTH_PT, kind="proportional")
            return [_caption(caption), image]
        case Table():
            captions = [_caption(block.caption)] if block.caption else []
            return [*captions, data_table(block.flattened(), _TEXT_WIDTH_PT), *map(_caption, block.notes)]


def _heading(heading: Heading) -> Any:
    size_pt = 12 if heading.level == 1 else 9.5
    flowable = paragraph(heading.text, size_pt, BOLD, textColor=_BLUE, spaceBefore=12, spaceAfter=6)
    flowable.heading = heading
    return flowable


def _body_text(block: Paragraph, *, is_first: bool) -> Any:
    """Return a paragraph, in a coloured box if it has a tone. The first one is the verdict, so it is bold."""
    style: dict[str, Any] = {"spaceBefore": 3, "spaceAfter": 6}
    if block.tone:
        style = {"spaceBefore": 10, "spaceAfter": 13, "leftIndent": 5, "rightIndent": 5}
        style |= {"backColor": FILLS[block.tone], "borderPadding": 5}
    if is_first:
        return paragraph(block.text, 9.5, BOLD, **style)
    return paragraph(block.text, 8.5, PLAIN, **style)


def _caption(text: str) -> Any:
    return paragraph(text, 7.5, textColor=_GREY, spaceBefore=4, spaceAfter=3)
