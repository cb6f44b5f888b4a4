"""A result as CSV or Excel. Numbers stay numbers, and `labrig check` reads either back to the same verdict."""

import csv
import io
from typing import Any

from labrig.files.export_context import CONTEXT_HEADING, FINDINGS_SHEET, context_text
from labrig.files.text import escape_formula
from labrig.judge.findings import audit, cautions, readings
from labrig.judge.result import Result
from labrig.reports.formatting import xml_safe

# Excel allows a little more than this many characters in a cell.
_LONGEST_CELL = 30_000
_HIGHLIGHTED_WORDS = ("fail", "incomplete", "over", "under", "error")


def render_csv(result: Result) -> bytes:
    """Return one row for each point. The first row's last cell holds what is needed to judge the file again."""
    rows = _rows(result)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*rows[0], CONTEXT_HEADING])
    for number, row in enumerate(rows):
        cells = [escape_formula(value) if isinstance(value, str) else value for value in row.values()]
        context = _context(result) if number == 0 else ""
        writer.writerow([*cells, context])
    # The byte order mark makes Excel read the file as UTF-8.
    return text.getvalue().encode("utf-8-sig", errors="replace")


def render_xlsx(result: Result) -> bytes:
    """Return a workbook with three sheets: the points, the findings, and what is needed to judge it again."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    stamp = " ".join([result.verdict, *result.labels]).upper()

    rows = _rows(result)
    point_widths = {heading: max(len(heading) + 2, 14) for heading in rows[0]}
    _add_sheet(book, "Points", stamp, point_widths, [list(row.values()) for row in rows])

    findings = [
        [finding.severity, finding.code, finding.message, "yes" if finding.is_assumption else "no"]
        for finding in result.findings
    ]
    _add_sheet(book, FINDINGS_SHEET, stamp, {"severity": 10, "code": 24, "message": 140, "assumption": 12}, findings)

    context = _context(result)
    pieces = [[context[start : start + _LONGEST_CELL]] for start in range(0, len(context), _LONGEST_CELL)]
    _add_sheet(book, "Context", stamp, {CONTEXT_HEADING: 60}, pieces)

    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _rows(result: Result) -> list[dict[str, Any]]:
    rows = result.to_rows()
    for row in rows:
        row["simulated"] = "yes" if result.simulated else "no"
        row["run_status"] = ", ".join([result.verdict, *result.labels])
        # The newest column goes last, so that a script that counts columns still works.
        row["assumptions"] = row.pop("assumptions")
    return rows


def _context(result: Result) -> str:
    """Return the declaration, and the findings that could not be worked out again from the rows.

    The rows hold neither the lab's own results nor how each reading was taken.
    """
    findings = list(result.record.remarks)
    findings += [finding for finding in result.findings if finding.code in audit.CODES]
    findings += cautions.about_the_measurement(result)
    findings += readings.about_the_measurement(result)
    return context_text(result.record, list(dict.fromkeys(findings)))


def _add_sheet(book: Any, title: str, stamp: str, widths: dict[str, int], rows: list[list[Any]]) -> None:
    """Add a sheet. `widths` gives each column's width by its heading, and `stamp` heads each printed page."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    sheet.oddHeader.center.text = stamp
    for number, width in enumerate(widths.values(), 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    bold = Font(bold=True)
    red = PatternFill("solid", fgColor="FBE9E7")

    def text_cell(text: str, *, is_heading: bool = False) -> Any:
        cell = WriteOnlyCell(sheet, xml_safe(text)[:_LONGEST_CELL])
        # Text is never a formula, whatever it starts with.
        cell.data_type = "s"
        if is_heading:
            cell.font = bold
        elif text in _HIGHLIGHTED_WORDS:
            cell.font = bold
            cell.fill = red
        return cell

    sheet.append([text_cell(heading, is_heading=True) for heading in widths])
    for row in rows:
        sheet.append([text_cell(value) if isinstance(value, str) else value for value in row])
