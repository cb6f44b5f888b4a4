"""A result as rows with numbers as numbers, which `labrig check` reads back to the same verdict."""

import csv
import io
from typing import Any

from labrig.files.export_context import CONTEXT_HEADING, FINDINGS_SHEET, context_text
from labrig.files.text import inert
from labrig.judge.findings import audit, cautions, readings
from labrig.judge.result import Result
from labrig.reports.figures import xml_safe

_CELL_LENGTH = 30_000


def _rows(result: Result) -> list[dict[str, Any]]:
    run_status = ", ".join([result.verdict, *result.labels])
    rows = [
        row | {"simulated": "yes" if result.simulated else "no", "run_status": run_status} for row in result.to_rows()
    ]
    for row in rows:  # columns that came later go last, for whoever counts them
        row["assumptions"] = row.pop("assumptions")
    return rows


def _context(result: Result) -> str:
    """The rows hold neither the lab's own results nor how each reading was taken, so their findings travel along."""
    audited = [finding for finding in result.findings if finding.code in audit.CODES]
    carried = [*result.record.remarks, *audited, *cautions.about_the_measurement(result)]
    carried += readings.about_the_measurement(result)
    return context_text(result.record, list(dict.fromkeys(carried)))


def render_csv(result: Result) -> bytes:
    rows, text = _rows(result), io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*rows[0], CONTEXT_HEADING])
    for number, row in enumerate(rows):
        writer.writerow(
            [*(inert(v) if isinstance(v, str) else v for v in row.values()), "" if number else _context(result)]
        )
    return text.getvalue().encode("utf-8-sig", errors="replace")  # the mark makes Excel read UTF-8


def render_xlsx(result: Result) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    book, bold, red = Workbook(write_only=True), Font(bold=True), PatternFill("solid", fgColor="FBE9E7")

    def add_sheet(title: str, headings: list[str], rows: list[list[Any]], widths: list[int]) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.oddHeader.center.text = " ".join([result.verdict, *result.labels]).upper()
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        for row in (headings, *rows):
            cells = list(row)
            for index, value in enumerate(row):
                if isinstance(value, str):
                    cells[index] = cell = WriteOnlyCell(sheet, xml_safe(value)[:_CELL_LENGTH])
                    cell.data_type = "s"  # never a formula, whatever it starts with
                    if row is headings:
                        cell.font = bold
                    elif value in ("fail", "incomplete", "over", "under", "error"):
                        cell.font, cell.fill = bold, red
            sheet.append(cells)

    rows, context = _rows(result), _context(result)
    add_sheet(
        "Points", list(rows[0]), [list(row.values()) for row in rows], [max(len(name) + 2, 14) for name in rows[0]]
    )
    add_sheet(
        FINDINGS_SHEET,
        ["severity", "code", "message", "assumption"],
        [[f.severity, f.code, f.message, "yes" if f.is_assumption else "no"] for f in result.findings],
        [10, 24, 140, 12],
    )
    pieces = [[context[start : start + _CELL_LENGTH]] for start in range(0, len(context), _CELL_LENGTH)]
    add_sheet("Context", [CONTEXT_HEADING], pieces, [60])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
