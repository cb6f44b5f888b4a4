"""Write and read the context of an exported table. With it, the table reads back to the same verdict."""

import json
from typing import NamedTuple

from labrig import arguments
from labrig.errors import InputError
from labrig.files import record_json
from labrig.files.sheets import Row
from labrig.files.text import shallow
from labrig.model.record import Finding, Record
from labrig.version import __version__

CONTEXT_HEADING = "labrig_context"
FINDINGS_SHEET = "Findings"

# The context's heading is looked for in this many rows at the top of each sheet.
_HEADER_ROWS = 20


class Context(NamedTuple):
    """What an export holds beside its rows.

    Attributes:
        record: The record that was exported, without its points.
        rows: How many points it had.
    """

    record: Record
    rows: int


def context_text(record: Record, remarks: list[Finding]) -> str:
    """Return the context of a record as JSON, with `remarks` in place of the record's."""
    data = {"labrig": __version__, "rows": len(record.points), **record_json.record_to_json(record)}
    data["remarks"] = record_json.remarks_to_json(remarks)
    data["ending"] = record.ending
    data["ending_reason"] = record.ending_reason
    # The digest is not read back. It only ties the export to its run.
    data["digest"] = record.digest
    # No space may stand in it, because cells are trimmed and a long text is cut into several.
    return json.dumps(data, separators=(",", ":")).replace(" ", "\\u0020")


def take_context(sheets: list[list[Row]]) -> Context | None:
    """Read the context and remove it from the sheets. Return None if the table has none."""
    texts = []
    for rows in sheets:
        text = _take_text(rows)
        if text is not None:
            texts.append(text)
    if not texts:
        return None
    try:
        data = shallow(lambda: json.loads("".join(texts)))
        record_json.require_known_format(data)
        record = record_json.record_from_json(data)
        record.ending = data["ending"]
        record.ending_reason = data["ending_reason"]
        return Context(record, int(data["rows"]))
    except record_json.MALFORMED:
        raise InputError(
            f"the text under {CONTEXT_HEADING} is missing or damaged. Export the run again; or delete that "
            f"column or sheet, and pass the device file with {arguments.DEVICE}."
        ) from None


def _take_text(rows: list[Row]) -> str | None:
    """Empty the cells under the context's heading, and return their text. Return None if there is no such heading."""
    for position, (_, cells) in enumerate(rows[:_HEADER_ROWS]):
        headings = [cell.lower() for cell in cells]
        if CONTEXT_HEADING in headings:
            text = _take_column(rows[position + 1 :], headings.index(CONTEXT_HEADING))
            rows[:] = [(number, remaining) for number, remaining in rows if any(remaining)]
            return text
    return None


def _take_column(rows: list[Row], column: int) -> str:
    pieces = []
    for _, cells in rows:
        if column < len(cells):
            pieces.append(cells[column])
            cells[column] = ""
    return "".join(pieces)
