"""Tables in a PDF: the width of each column, and the look of each cell."""

from collections.abc import Iterator, Sequence
from typing import Any

from reportlab import platypus
from reportlab.lib.enums import TA_LEFT, TA_RIGHT

from labrig.errors import shortened
from labrig.reports.document import Facts, Row, Table, follows_a_figure
from labrig.reports.pdf.text import BOLD, FILLS, LINE_SPACING, PLAIN, dejavu_characters, paragraph, width_pt

_CELL_PT = 7
_PADDING_PT = 3
_GAP_AFTER_A_FIGURE_PT = 9
# No text of this many characters fits on one line, so no more of it is measured.
_LONGEST_LINE = 200
# A row must fit on one page, so a cell is cut to this many characters.
_LONGEST_CELL = 1500

_Command = tuple[Any, ...]


def facts_table(facts: Facts, total_pt: float) -> Any:
    """Return names and values as a ReportLab table that is `total_pt` wide."""
    rows = [Row(pair) for pair in facts.pairs]
    return _long_table(rows, "ll", [0.26 * total_pt, 0.74 * total_pt], has_header=False)


def data_table(table: Table, total_pt: float) -> Any:
    """Return a table's headings and rows as a ReportLab table that is `total_pt` wide."""
    rows = [Row(table.headings), *table.rows]
    return _long_table(rows, table.align, _column_widths_pt(table, total_pt), has_header=True)


def _column_widths_pt(table: Table, total_pt: float) -> list[float]:
    """Share out the width so that no figure or word is broken. What is left goes to the longer texts."""
    widths_pt = []
    wanted_pt = []
    for column in range(len(table.headings)):
        unbreakable_pt, longest_pt = _measure_column(table, column)
        padding_pt = _left_padding_pt(table.align, column) + _PADDING_PT + 1
        widths_pt.append(min(unbreakable_pt, total_pt / 4) + padding_pt)
        wanted_pt.append(max(longest_pt - unbreakable_pt, 0) + 0.5)
    # The columns that want least are served first, so that the others share what those do not need.
    order = sorted(range(len(widths_pt)), key=lambda column: wanted_pt[column])
    for served, column in enumerate(order):
        share_pt = max(total_pt - sum(widths_pt), 0) / (len(order) - served)
        widths_pt[column] += min(wanted_pt[column], share_pt)
    return [width * total_pt / sum(widths_pt) for width in widths_pt]


def _measure_column(table: Table, column: int) -> tuple[float, float]:
    """Return the width in points of a column's longest figure or word, and that of its longest cell."""
    cells = {(row.cells[column][:_LONGEST_LINE], BOLD if row.tone == "bad" else PLAIN) for row in table.rows}
    unbreakable = {(word, BOLD) for word in table.headings[column].split()}
    if table.align[column] == "r":
        unbreakable |= cells
    else:
        unbreakable |= {(word, font) for text, font in cells for word in text.split()}
    return _widest_pt(unbreakable), _widest_pt(cells)


def _widest_pt(texts_and_fonts: set[tuple[str, str]]) -> float:
    return max((width_pt(text, font, _CELL_PT) for text, font in texts_and_fonts), default=0)


def _left_padding_pt(align: str, column: int) -> float:
    return _GAP_AFTER_A_FIGURE_PT if follows_a_figure(align, column) else _PADDING_PT


def _long_table(rows: Sequence[Row], align: str, widths_pt: list[float], *, has_header: bool) -> Any:
    """Return the rows as a table. Its header is bold, or else its first column."""
    style = list(_common_style(align, has_header=has_header))
    rooms_pt = [width - _left_padding_pt(align, column) - _PADDING_PT for column, width in enumerate(widths_pt)]
    cells = []
    for number, row in enumerate(rows):
        tone = "head" if has_header and number == 0 else row.tone
        if tone:
            style.append(("BACKGROUND", (0, number), (-1, number), FILLS[tone]))
        if tone == "bad":
            style.append(("FONTNAME", (0, number), (-1, number), BOLD))
        fonts = [BOLD if tone in ("head", "bad") else PLAIN] * len(align)
        if not has_header:
            fonts[0] = BOLD
        cells.append(list(map(_cell, row.cells, fonts, align, rooms_pt)))
    return platypus.LongTable(cells, widths_pt, style=style, repeatRows=int(has_header), spaceAfter=9, splitInRow=0)


def _common_style(align: str, *, has_header: bool) -> Iterator[_Command]:
    """Yield ReportLab's commands. Each names its first and last cell as (column, row), where -1 is the last."""
    leading_pt = LINE_SPACING * _CELL_PT
    yield "FONT", (0, 0), (-1, -1), PLAIN, _CELL_PT, leading_pt
    yield "VALIGN", (0, 0), (-1, -1), "TOP"
    yield "LINEBELOW", (0, 0), (-1, -1), 0.4, "#c8ccd2"
    for command in ("TOPPADDING", "BOTTOMPADDING", "RIGHTPADDING"):
        yield command, (0, 0), (-1, -1), _PADDING_PT - 0.5
    for column, side in enumerate(align):
        yield "LEFTPADDING", (column, 0), (column, -1), _left_padding_pt(align, column)
        if side == "r":
            yield "ALIGN", (column, 0), (column, -1), "RIGHT"
    last_bold_cell = (-1, 0) if has_header else (0, -1)
    yield "FONT", (0, 0), last_bold_cell, BOLD, _CELL_PT, leading_pt


def _cell(text: str, font: str, side: str, room_pt: float) -> Any:
    """Return a cell as a plain string if that will do, since a paragraph takes ten times as long to lay out."""
    is_plain = len(text) < _LONGEST_LINE and text.isprintable() and dejavu_characters().issuperset(text)
    if is_plain and width_pt(text, font, _CELL_PT) <= room_pt:
        return text
    alignment = TA_RIGHT if side == "r" else TA_LEFT
    return paragraph(shortened(text, _LONGEST_CELL), _CELL_PT, font, alignment=alignment)
