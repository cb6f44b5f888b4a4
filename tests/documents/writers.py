"""Saves a list of paragraphs and tables in each format. In a table, UP and LEFT continue a merged cell."""

import csv
import io
from pathlib import Path

UP = "^"
LEFT = "<"


def _rows(blocks):
    for block in blocks:
        yield from [[block]] if isinstance(block, str) else [*block, []]


def _bare(row):
    return ["" if cell in (UP, LEFT) else cell for cell in row]


def _merges(rows):
    """Each merged range, as (top, left, bottom, right)."""
    for top, row in enumerate(rows):
        for left in (left for left, cell in enumerate(row) if cell not in (UP, LEFT)):
            bottom = top
            right = left
            while bottom + 1 < len(rows) and rows[bottom + 1][left : left + 1] == [UP]:
                bottom += 1
            while row[right + 1 : right + 2] == [LEFT]:
                right += 1
            if (bottom, right) != (top, left):
                yield top, left, bottom, right


def _number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def as_csv(blocks, path, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(_bare, _rows(blocks)))
    path.write_bytes(text.getvalue().encode())


def as_txt(blocks, path):
    as_csv(blocks, path, "\t")


def as_xlsx(blocks, path):
    import openpyxl

    book = openpyxl.Workbook()
    rows = list(_rows(blocks))
    for row in rows:
        book.active.append(list(map(_number, _bare(row))))
    for top, left, bottom, right in _merges(rows):
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def as_xls(blocks, path):
    import xlwt

    book = xlwt.Workbook()
    rows = list(_rows(blocks))
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for top, left, bottom, right in _merges(rows):
        sheet.merge(top, bottom, left, right)
    for top, row in enumerate(rows):
        for left, cell in enumerate(_bare(row)):
            if cell:
                sheet.write(top, left, _number(cell))
    book.save(path)


def as_ods(blocks, path):
    import pandas

    rows = [list(map(_number, _bare(row))) for row in _rows(blocks)]
    pandas.DataFrame(rows, dtype=object).to_excel(path, engine="odf", header=False, index=False)


def as_docx(blocks, path):
    import docx

    document = docx.Document()
    for block in blocks:
        if isinstance(block, str):
            document.add_paragraph(block)
            continue
        width = max(map(len, block))
        table = document.add_table(len(block), width)
        cells = table._cells
        for top, row in enumerate(block):
            for left, cell in enumerate(_bare(row)):
                cells[top * width + left].text = cell
        for top, left, bottom, right in _merges(block):
            table.cell(top, left).merge(table.cell(bottom, right))
    document.save(path)


def as_pdf(blocks, path, ruled=True, page=(1100, 600)):
    """None in `blocks` starts a new page."""
    from xml.sax.saxutils import escape

    from reportlab.lib.styles import ParagraphStyle
    from reportlab.platypus import PageBreak, Paragraph, SimpleDocTemplate, Spacer, Table

    def running_head(canvas, _):
        canvas.drawString(40, page[1] - 30, f"Report no. 7    Page {canvas.getPageNumber()} of 9")

    story = []
    for block in blocks:
        if block is None or isinstance(block, str):
            story.append(Paragraph(escape(block), ParagraphStyle("", fontSize=9)) if block else PageBreak())
            continue
        width = max(map(len, block))
        style = [("SPAN", (left, top), (right, bottom)) for top, left, bottom, right in _merges(block)]
        style += [("FONTSIZE", (0, 0), (-1, -1), 8), ("ALIGN", (0, 0), (-1, -1), "CENTER")]
        style += [("GRID", (0, 0), (-1, -1), 0.5, "black")] * ruled
        story += [Table([_bare(row) + [""] * (width - len(row)) for row in block], style=style), Spacer(1, 30)]
    SimpleDocTemplate(str(path), pagesize=page).build(story, onFirstPage=running_head, onLaterPages=running_head)


def as_unruled_pdf(blocks, path):
    as_pdf(blocks, path, ruled=False)


WRITERS = {name.removeprefix("as_"): writer for name, writer in globals().items() if name.startswith("as_")}


def saved(blocks, form, **options):
    path = Path(f"lab.{form.removeprefix('unruled_')}").resolve()
    WRITERS[form](blocks, path, **options)
    return path


def grid(text):
    """A table from "a|b / c|d"."""
    return [row.split("|") for row in text.split(" / ")]
