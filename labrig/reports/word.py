"""A document as an editable Word file, with real headings and tables."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor

from labrig.reports.document import Document, Facts, Figure, Heading, Paragraph, Row, Table
from labrig.reports.figures import xml_safe

_TEXT_WIDTH_MM = 174
_TWIPS_ACROSS = round(_TEXT_WIDTH_MM / 25.4 * 1440)
_FILLS = {"good": "E8F3E8", "bad": "FBE9E7", "doubt": "FFF4D6", "head": "E9EDF3"}
_SHORT_TABLE = 14
_CHARACTERS_ACROSS, _LONGEST_WORD, _PADDING = 108, 14, 3.5
_W = nsdecls("w")


def render(document: Document) -> bytes:
    word = docx.Document()
    _set_up(word, document)
    word.add_heading(xml_safe(document.title), 0)
    for position, block in enumerate(document.blocks):
        match block:
            case Heading(text, level):
                word.add_heading(xml_safe(text), level)
            case Paragraph(text, tone):
                paragraph = word.add_paragraph()
                paragraph.add_run(xml_safe(text)).bold = position == 0
                if tone:
                    paragraph._p.get_or_add_pPr().append(parse_xml(_shading(tone, _W)))
            case Facts(pairs):
                _add_table(word, [Row(pair) for pair in pairs], "ll", [1, 3], has_header=False)
            case Figure(png, caption):
                word.add_paragraph(xml_safe(caption), "Caption")
                word.add_picture(io.BytesIO(png), width=Mm(_TEXT_WIDTH_MM - 6))
            case Table(caption, headings, align, rows):
                if caption:
                    word.add_paragraph(xml_safe(caption), "Caption")
                _add_table(word, [Row(headings), *rows], align, _widths(block), has_header=True)
    data = io.BytesIO()
    word.save(data)
    return data.getvalue()


def _set_up(word: Any, document: Document) -> None:
    properties = word.core_properties
    properties.title, properties.author, properties.comments = xml_safe(document.title)[:250], "", ""
    properties.created = properties.modified = datetime.now(UTC)
    section = word.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm((210 - _TEXT_WIDTH_MM) / 2)
    section.top_margin = section.bottom_margin = Mm(22)
    styles = word.styles
    styles["Normal"].font.name, styles["Normal"].font.size = "Arial", Pt(9.5)
    styles["Normal"].paragraph_format.space_after = Pt(6)
    for name in ("Title", "Heading 1", "Heading 2"):  # their theme font would win over a name
        styles[name].element.rPr.remove(styles[name].element.rPr.rFonts)
    styles["Title"].font.size = Pt(20)
    styles["Caption"].font.bold, styles["Caption"].font.color.rgb = False, RGBColor(0x44, 0x44, 0x44)
    styles["Caption"].paragraph_format.keep_with_next, styles["Caption"].paragraph_format.space_after = (True, Pt(3))
    cell = styles.add_style("Cell", WD_STYLE_TYPE.PARAGRAPH)
    cell.base_style, cell.font.size = styles["Normal"], Pt(8)
    cell.paragraph_format.space_before = cell.paragraph_format.space_after = Pt(1.5)
    cell.paragraph_format.line_spacing = 1
    header, footer = section.header.paragraphs[0], section.footer.paragraphs[0]
    header.alignment = footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    stamp = header.add_run(document.stamp)
    stamp.bold, stamp.font.color.rgb = True, RGBColor(0xB3, 0x26, 0x1E)
    for text, field in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
        footer.add_run(text)
        footer._p.append(parse_xml(f'<w:fldSimple {_W} w:instr="{field}"><w:r><w:t>1</w:t></w:r></w:fldSimple>'))


def _widths(table: Table) -> list[float]:
    """In characters. No figure or word is broken, and what room is left goes to the longer texts."""
    least, wanted = [], []
    for index, heading in enumerate(table.headings):
        cells = {row.cells[index] for row in table.rows}
        words = heading.split() + [
            word for cell in cells for word in ([cell] if table.align[index] == "r" else cell.split())
        ]
        longest = max(map(len, words))
        least.append((longest if table.align[index] == "r" else min(longest, _LONGEST_WORD)) + _PADDING)
        wanted.append(max(map(len, [heading, *cells])) + _PADDING - least[-1] + 1)
    spare = max(_CHARACTERS_ACROSS - sum(least), 0)
    return [width + spare * more / sum(wanted) for width, more in zip(least, wanted, strict=True)]


def _shading(tone: str, namespace: str = "") -> str:
    return f'<w:shd {namespace} w:val="clear" w:color="auto" w:fill="{_FILLS[tone]}"/>' if tone else ""


def _add_table(word: Any, rows: Sequence[Row], align: str, shares: Sequence[float], *, has_header: bool) -> None:
    """Written as XML in one go: python-docx's cell-by-cell API takes minutes over thousands of rows."""
    widths = [round(_TWIPS_ACROSS * share / sum(shares)) for share in shares]
    rules = "".join(f'<w:{edge} w:val="single" w:sz="4" w:color="C8CCD2"/>' for edge in ("bottom", "insideH"))
    parts = [
        f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{_TWIPS_ACROSS}" w:type="dxa"/><w:tblBorders>{rules}</w:tblBorders>',
        '<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left w:w="100" w:type="dxa"/><w:right w:w="50" w:type="dxa"/>',
        "</w:tblCellMar></w:tblPr><w:tblGrid>",
        *(f'<w:gridCol w:w="{width}"/>' for width in widths),
        "</w:tblGrid>",
    ]
    for number, row in enumerate(rows):
        is_header = has_header and number == 0
        keep = "<w:keepNext/>" if number < len(rows) - 1 and (is_header or len(rows) <= _SHORT_TABLE) else ""
        shading = _shading("head" if is_header else row.tone)
        parts.append(f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' if is_header else ''}</w:trPr>")
        for column, text in enumerate(row.cells):
            bold = is_header or row.tone == "bad" or (not has_header and column == 0)
            right = '<w:jc w:val="right"/>' if align[column] == "r" else ""
            parts.append(
                f'<w:tc><w:tcPr><w:tcW w:w="{widths[column]}" w:type="dxa"/>{shading}'
                f'</w:tcPr><w:p><w:pPr><w:pStyle w:val="Cell"/>{keep}{right}</w:pPr><w:r>'
                f"{'<w:rPr><w:b/></w:rPr>' if bold else ''}<w:t>{escape(xml_safe(text))}</w:t></w:r></w:p></w:tc>"
            )
        parts.append("</w:tr>")
    word.add_paragraph(style="Cell")._p.addprevious(parse_xml("".join(parts) + "</w:tbl>"))
