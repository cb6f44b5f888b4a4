"""A document as an editable Word file, with real headings and tables."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Emu, Mm, Pt, RGBColor

from labrig.reports.document import SHORT_TABLE, Document, Facts, Figure, Heading, Paragraph, Row, Table
from labrig.reports.figures import xml_safe
from labrig.reports.word_template import open_template

_FILLS = {"good": "E8F3E8", "bad": "FBE9E7", "doubt": "FFF4D6", "head": "E9EDF3"}
_CHARACTERS_ACROSS, _LONGEST_WORD, _PADDING = 108, 14, 3.5
_W = nsdecls("w")


def render(document: Document, template: Path | None = None) -> bytes:
    word = open_template(template) if template else _blank()
    _dress(word, document)
    section = word.sections[-1]
    margins = (section.left_margin or 0) + (section.right_margin or 0)
    width = Emu((section.page_width or Mm(210)) - margins)
    word.add_paragraph(xml_safe(document.title), "Title")
    for position, block in enumerate(document.blocks):
        following = next(iter(document.blocks[position + 1 : position + 2]), None)
        match block:
            case Heading(text, level):
                word.add_paragraph(xml_safe(text), f"Heading {level}")
            case Paragraph(text, tone):
                paragraph = word.add_paragraph()
                paragraph.add_run(xml_safe(text)).bold = position == 0
                if tone:
                    paragraph._p.get_or_add_pPr().append(parse_xml(_shading(tone, _W)))
            case Facts(pairs):
                leads = isinstance(document.blocks[position - 1], Heading) and isinstance(following, Table)
                _add_table(
                    word, [Row(pair) for pair in pairs], "ll", _scaled([1, 3], width), has_header=False, leads=leads
                )
            case Figure(png, caption):
                word.add_paragraph(xml_safe(caption), "Caption")
                word.add_picture(io.BytesIO(png), width=Emu(width - Mm(6)))
            case Table(caption, headings, align, rows):
                if caption:
                    word.add_paragraph(xml_safe(caption), "Caption")
                _add_table(word, [Row(headings), *rows], align, _scaled(_widths(block), width), has_header=True)
    data = io.BytesIO()
    word.save(data)
    return data.getvalue()


def _blank() -> Any:
    word: Any = docx.Document()
    section, styles = word.sections[0], word.styles
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm(18)
    section.top_margin = section.bottom_margin = Mm(22)
    styles["Normal"].font.name, styles["Normal"].font.size = "Arial", Pt(9.5)
    styles["Normal"].paragraph_format.space_after = Pt(6)
    for name in ("Title", "Heading 1", "Heading 2"):  # their theme font would win over a name
        styles[name].element.rPr.remove(styles[name].element.rPr.rFonts)
    styles["Title"].font.size = Pt(20)
    styles["Caption"].font.bold, styles["Caption"].font.color.rgb = False, RGBColor(0x44, 0x44, 0x44)
    styles["Caption"].paragraph_format.space_after = Pt(3)
    return word


def _dress(word: Any, document: Document) -> None:
    """Adds what every exhibit needs, beside whatever a lab's template has."""
    properties, styles = word.core_properties, word.styles
    properties.title, properties.author, properties.comments = xml_safe(document.title)[:250], "", ""
    properties.created = properties.modified = datetime.now(UTC)
    for name, size in {"Title": 20, "Heading 1": 14, "Heading 2": 11, "Caption": 8.5, "Cell": 8}.items():
        if name not in styles:
            style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name != "Cell")
            style.base_style, style.font.size, style.font.bold = (
                styles.default(WD_STYLE_TYPE.PARAGRAPH),
                Pt(size),
                size > 10,
            )
        styles[name].paragraph_format.keep_with_next = name != "Cell"
    cell = styles["Cell"].paragraph_format
    cell.space_before, cell.space_after, cell.line_spacing = Pt(1.5), Pt(1.5), 1
    section = word.sections[-1]
    kinds = ["", *["first_page_"] * section.different_first_page_header_footer]
    for kind in kinds + ["even_page_"] * word.settings.odd_and_even_pages_header_footer:
        stamp = _free_line(getattr(section, f"{kind}header")).add_run(document.stamp)
        stamp.bold, stamp.font.color.rgb = True, RGBColor(0xB3, 0x26, 0x1E)
        is_numbered = "PAGE" in (footer := getattr(section, f"{kind}footer"))._element.xml
        (line := _free_line(footer)).add_run(xml_safe(document.footer))
        for text, field in () if is_numbered else (("    Page ", "PAGE"), (" of ", "NUMPAGES")):
            line.add_run(text)
            line._p.append(parse_xml(f'<w:fldSimple {_W} w:instr="{field}"><w:r><w:t>1</w:t></w:r></w:fldSimple>'))


def _free_line(part: Any) -> Any:
    is_free = part.paragraphs and not part.paragraphs[-1]._p.xpath("*[not(self::w:pPr)]")
    line = part.paragraphs[-1] if is_free else part.add_paragraph()
    line.alignment = WD_ALIGN_PARAGRAPH.CENTER
    return line


def _scaled(shares: Sequence[float], width: Emu) -> list[int]:
    return [round(width.twips * share / sum(shares)) for share in shares]


def _widths(table: Table) -> list[float]:
    """In characters. No figure or word is broken, and what room is left goes to the longer texts."""
    least, wanted = [], []
    for index, heading in enumerate(table.headings):
        cells = {row.cells[index] for row in table.rows}
        words = heading.split() + [
            word for cell in cells for word in ([cell] if table.align[index] == "r" else cell.split())
        ]
        longest = max(map(len, words))
        least.append(
            (longest if table.align[index] == "r" else min(longest, _LONGEST_WORD))
            + _PADDING
            + 1.5 * (table.align[index - 1 : index + 1] == "rl")
        )
        wanted.append(max(map(len, [heading, *cells])) + _PADDING - least[-1] + 1)
    spare = max(_CHARACTERS_ACROSS - sum(least), 0)
    return [width + spare * more / sum(wanted) for width, more in zip(least, wanted, strict=True)]


def _shading(tone: str, namespace: str = "") -> str:
    return f'<w:shd {namespace} w:val="clear" w:color="auto" w:fill="{_FILLS[tone]}"/>' if tone else ""


def _add_table(
    word: Any, rows: Sequence[Row], align: str, widths: list[int], *, has_header: bool, leads: bool = False
) -> None:
    """Written as XML in one go: python-docx's cell-by-cell API takes minutes over thousands of rows."""
    style = escape(word.styles["Cell"].style_id)
    rules = "".join(f'<w:{edge} w:val="single" w:sz="4" w:color="C8CCD2"/>' for edge in ("bottom", "insideH"))
    parts = [
        f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblBorders>{rules}</w:tblBorders>',
        '<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left w:w="100" w:type="dxa"/><w:right w:w="50" w:type="dxa"/>',
        "</w:tblCellMar></w:tblPr><w:tblGrid>",
        *(f'<w:gridCol w:w="{width}"/>' for width in widths),
        "</w:tblGrid>",
    ]
    for number, row in enumerate(rows):
        is_header = has_header and number == 0
        keep = "<w:keepNext/>" if number < len(rows) - 1 + leads and (is_header or len(rows) <= SHORT_TABLE) else ""
        shading = _shading("head" if is_header else row.tone)
        parts.append(f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' if is_header else ''}</w:trPr>")
        for column, text in enumerate(row.cells):
            bold = is_header or row.tone == "bad" or (not has_header and column == 0)
            right = '<w:jc w:val="right"/>' if align[column] == "r" else ""
            right += '<w:ind w:left="120"/>' * (align[column - 1 : column + 1] == "rl")  # clear of the figure
            parts.append(
                f'<w:tc><w:tcPr><w:tcW w:w="{widths[column]}" w:type="dxa"/>{shading}'
                f'</w:tcPr><w:p><w:pPr><w:pStyle w:val="{style}"/>{keep}{right}</w:pPr><w:r>'
                f"{'<w:rPr><w:b/></w:rPr>' if bold else ''}<w:t>{escape(xml_safe(text))}</w:t></w:r></w:p></w:tc>"
            )
        parts.append("</w:tr>")
    (after := word.add_paragraph(style="Cell")).paragraph_format.keep_with_next = leads
    after._p.addprevious(parse_xml("".join(parts) + "</w:tbl>"))
