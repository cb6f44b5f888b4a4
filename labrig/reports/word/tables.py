"""Tables in a Word file. Each is written as XML in one go, since python-docx takes minutes over thousands of rows."""

from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Emu

from labrig.reports.document import SHORT_TABLE_ROWS, Facts, Row, Table, follows_a_figure
from labrig.reports.formatting import xml_safe

NAMESPACE = nsdecls("w")
CELL_STYLE = "Cell"

_FILLS = {"good": "E8F3E8", "bad": "FBE9E7", "doubt": "FFF4D6", "head": "E9EDF3"}
# These four widths are in characters.
_PAGE_WIDTH = 108
_LONGEST_UNBROKEN_WORD = 14
_PADDING = 3.5
_GAP_AFTER_A_FIGURE = 1.5


def add_facts(word: Any, facts: Facts, width: Emu, *, keep_with_next: bool) -> None:
    """Add names and values as a table. With `keep_with_next`, no page break parts it from what follows."""
    rows = [Row(pair) for pair in facts.pairs]
    _add_rows(word, rows, "ll", _in_twips([1, 3], width), has_header=False, keep_with_next=keep_with_next)


def add_table(word: Any, table: Table, width: Emu) -> None:
    """Add a table's headings and rows."""
    rows = [Row(table.headings), *table.rows]
    widths_twips = _in_twips(_column_widths(table), width)
    _add_rows(word, rows, table.align, widths_twips, has_header=True, keep_with_next=bool(table.notes))


def shading_xml(tone: str, namespace: str = "") -> str:
    """Return the XML for a tone's background. An element that is parsed alone needs the `namespace`."""
    return f'<w:shd {namespace} w:val="clear" w:color="auto" w:fill="{_FILLS[tone]}"/>' if tone else ""


def _in_twips(shares: Sequence[float], width: Emu) -> list[int]:
    return [round(width.twips * share / sum(shares)) for share in shares]


def _column_widths(table: Table) -> list[float]:
    """Share out the width, in characters, so that no figure or word is broken. The rest goes to the longer texts."""
    least = []
    wanted = []
    for column, heading in enumerate(table.headings):
        cells = {row.cells[column] for row in table.rows}
        width = _unbreakable_width(heading, cells, table.align[column]) + _PADDING
        if follows_a_figure(table.align, column):
            width += _GAP_AFTER_A_FIGURE
        unwrapped_width = max(map(len, [heading, *cells])) + _PADDING
        least.append(width)
        wanted.append(unwrapped_width - width + 1)
    spare = max(_PAGE_WIDTH - sum(least), 0)
    return [width + spare * more / sum(wanted) for width, more in zip(least, wanted, strict=True)]


def _unbreakable_width(heading: str, cells: set[str], side: str) -> int:
    if side == "r":
        return max(map(len, [*heading.split(), *cells]))
    words = [word for text in (heading, *cells) for word in text.split()]
    return min(max(map(len, words)), _LONGEST_UNBROKEN_WORD)


def _add_rows(
    word: Any, rows: Sequence[Row], align: str, widths_twips: list[int], *, has_header: bool, keep_with_next: bool
) -> None:
    """Add the rows as a table. Its header is bold, or else its first column."""
    style = f'<w:pStyle w:val="{escape(word.styles[CELL_STYLE].style_id)}"/>'
    alignments = [_alignment_xml(align, column) for column in range(len(align))]
    parts = [_table_start_xml(widths_twips)]
    for number, row in enumerate(rows):
        is_header = has_header and number == 0
        has_next = keep_with_next or number < len(rows) - 1
        stays_with_next = has_next and (is_header or len(rows) <= SHORT_TABLE_ROWS)
        keep = "<w:keepNext/>" if stays_with_next else ""
        repeat = "<w:tblHeader/>" if is_header else ""
        tone = "head" if is_header else row.tone
        parts.append(f"<w:tr><w:trPr><w:cantSplit/>{repeat}</w:trPr>")
        for column, text in enumerate(row.cells):
            is_name = not has_header and column == 0
            properties = style + keep + alignments[column]
            parts.append(_cell_xml(text, widths_twips[column], tone, properties, is_name=is_name))
        parts.append("</w:tr>")
    parts.append("</w:tbl>")
    # Without a paragraph between them, Word would join two tables into one.
    spacer = word.add_paragraph(style=CELL_STYLE)
    spacer.paragraph_format.keep_with_next = keep_with_next
    spacer._p.addprevious(parse_xml("".join(parts)))


def _table_start_xml(widths_twips: list[int]) -> str:
    borders = "".join(f'<w:{edge} w:val="single" w:sz="4" w:color="C8CCD2"/>' for edge in ("bottom", "insideH"))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths_twips)
    return (
        f'<w:tbl {NAMESPACE}><w:tblPr><w:tblW w:w="{sum(widths_twips)}" w:type="dxa"/>'
        f'<w:tblBorders>{borders}</w:tblBorders><w:tblLayout w:type="fixed"/>'
        '<w:tblCellMar><w:left w:w="100" w:type="dxa"/><w:right w:w="50" w:type="dxa"/></w:tblCellMar>'
        f"</w:tblPr><w:tblGrid>{grid}</w:tblGrid>"
    )


def _alignment_xml(align: str, column: int) -> str:
    if align[column] == "r":
        return '<w:jc w:val="right"/>'
    return '<w:ind w:left="120"/>' if follows_a_figure(align, column) else ""


def _cell_xml(text: str, width_twips: int, tone: str, paragraph_properties: str, *, is_name: bool) -> str:
    is_bold = is_name or tone in ("head", "bad")
    bold = "<w:rPr><w:b/></w:rPr>" if is_bold else ""
    return (
        f'<w:tc><w:tcPr><w:tcW w:w="{width_twips}" w:type="dxa"/>{shading_xml(tone)}</w:tcPr>'
        f"<w:p><w:pPr>{paragraph_properties}</w:pPr><w:r>{bold}<w:t>{escape(xml_safe(text))}</w:t></w:r></w:p></w:tc>"
    )
