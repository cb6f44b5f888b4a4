"""A document as an editable Word file, with real headings and tables."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.shared import Emu, Mm, Pt, RGBColor

from labrig.reports.document import Block, Document, Facts, Figure, Heading, Paragraph, Table
from labrig.reports.formatting import xml_safe
from labrig.reports.word.tables import CELL_STYLE, NAMESPACE, add_facts, add_table, shading_xml
from labrig.reports.word.template import open_template

_STYLE_SIZES_PT = {"Title": 20, "Heading 1": 14, "Heading 2": 11, "Caption": 8.5, CELL_STYLE: 8}
_RED = RGBColor(0xB3, 0x26, 0x1E)
_GREY = RGBColor(0x44, 0x44, 0x44)


def render(document: Document, template: Path | None = None) -> bytes:
    """Return the document as a Word file, on the letterhead of `template` if there is one."""
    word = open_template(template) if template else _blank_file()
    _set_properties(word, document)
    _add_missing_styles(word)
    for header, footer in _headers_and_footers(word):
        _add_stamp(header, document.stamp)
        _add_footer(footer, document.footer)
    word.add_paragraph(xml_safe(document.title), "Title")
    _add_blocks(word, document.blocks)
    data = io.BytesIO()
    word.save(data)
    return data.getvalue()


def _blank_file() -> Any:
    word: Any = docx.Document()
    section = word.sections[0]
    section.page_width = Mm(210)
    section.page_height = Mm(297)
    section.left_margin = section.right_margin = Mm(18)
    section.top_margin = section.bottom_margin = Mm(22)
    styles = word.styles
    styles["Normal"].font.name = "Arial"
    styles["Normal"].font.size = Pt(9.5)
    styles["Normal"].paragraph_format.space_after = Pt(6)
    # These styles name a theme's font, which would win over Arial.
    for name in ("Title", "Heading 1", "Heading 2"):
        run_properties = styles[name].element.rPr
        run_properties.remove(run_properties.rFonts)
    styles["Title"].font.size = Pt(20)
    styles["Caption"].font.bold = False
    styles["Caption"].font.color.rgb = _GREY
    styles["Caption"].paragraph_format.space_after = Pt(3)
    return word


def _set_properties(word: Any, document: Document) -> None:
    properties = word.core_properties
    properties.title = xml_safe(document.title)[:250]
    properties.author = ""
    properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)


def _add_missing_styles(word: Any) -> None:
    """Add the styles that every exhibit needs. Those that a lab's template has keep their look."""
    styles = word.styles
    for name, size_pt in _STYLE_SIZES_PT.items():
        if name not in styles:
            style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name != CELL_STYLE)
            style.base_style = styles.default(WD_STYLE_TYPE.PARAGRAPH)
            style.font.size = Pt(size_pt)
            style.font.bold = size_pt > 10
        styles[name].paragraph_format.keep_with_next = name != CELL_STYLE
    cell_format = styles[CELL_STYLE].paragraph_format
    cell_format.space_before = cell_format.space_after = Pt(1.5)
    cell_format.line_spacing = 1


def _headers_and_footers(word: Any) -> list[tuple[Any, Any]]:
    """Return each pair that some page shows. A template may have others for its first page and its even pages."""
    section = word.sections[-1]
    pairs = [(section.header, section.footer)]
    if section.different_first_page_header_footer:
        pairs.append((section.first_page_header, section.first_page_footer))
    if word.settings.odd_and_even_pages_header_footer:
        pairs.append((section.even_page_header, section.even_page_footer))
    return pairs


def _add_stamp(header: Any, stamp: str) -> None:
    run = _empty_line(header).add_run(stamp)
    run.bold = True
    run.font.color.rgb = _RED


def _add_footer(footer: Any, text: str) -> None:
    has_page_numbers = "PAGE" in footer._element.xml
    line = _empty_line(footer)
    line.add_run(xml_safe(text))
    if has_page_numbers:
        return
    for words, field in (("    Page ", "PAGE"), (" of ", "NUMPAGES")):
        line.add_run(words)
        line._p.append(parse_xml(f'<w:fldSimple {NAMESPACE} w:instr="{field}"><w:r><w:t>1</w:t></w:r></w:fldSimple>'))


def _empty_line(header_or_footer: Any) -> Any:
    """Return a centred line at the end of a header or footer: its last line if that is empty, or else a new one."""
    lines = header_or_footer.paragraphs
    ends_with_an_empty_line = lines and not lines[-1]._p.xpath("*[not(self::w:pPr)]")
    line = lines[-1] if ends_with_an_empty_line else header_or_footer.add_paragraph()
    line.alignment = WD_ALIGN_PARAGRAPH.CENTER
    return line


def _add_blocks(word: Any, blocks: Sequence[Block]) -> None:
    width = _text_width(word.sections[-1])
    for position, block in enumerate(blocks):
        match block:
            case Heading(text, level):
                word.add_paragraph(xml_safe(text), f"Heading {level}")
            case Paragraph():
                _add_paragraph(word, block, is_bold=position == 0)
            case Facts():
                add_facts(word, block, width, keep_with_next=_is_between_heading_and_table(blocks, position))
            case Figure(png, caption):
                word.add_paragraph(xml_safe(caption), "Caption")
                word.add_picture(io.BytesIO(png), width=Emu(width - Mm(6)))
            case Table():
                if block.caption:
                    word.add_paragraph(xml_safe(block.caption), "Caption")
                add_table(word, block.flattened(), width)
                for note in block.notes:
                    word.add_paragraph(xml_safe(note), CELL_STYLE)


def _text_width(section: Any) -> Emu:
    page_width = section.page_width or Mm(210)
    margins = (section.left_margin or 0) + (section.right_margin or 0)
    return Emu(page_width - margins)


def _is_between_heading_and_table(blocks: Sequence[Block], position: int) -> bool:
    if not 0 < position < len(blocks) - 1:
        return False
    return isinstance(blocks[position - 1], Heading) and isinstance(blocks[position + 1], Table)


def _add_paragraph(word: Any, block: Paragraph, *, is_bold: bool) -> None:
    paragraph = word.add_paragraph()
    paragraph.add_run(xml_safe(block.text)).bold = is_bold
    if block.tone:
        paragraph._p.get_or_add_pPr().append(parse_xml(shading_xml(block.tone, NAMESPACE)))
