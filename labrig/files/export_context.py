"""What an exported table carries beside its rows, so that it reads back to the same verdict."""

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

_ENDING = ("ending", "ending_reason", "digest")  # the digest only ties the export to its run


class Context(NamedTuple):
    record: Record  # without its points
    rows: int


def context_text(record: Record, remarks: list[Finding]) -> str:
    data = {"labrig": __version__, "rows": len(record.points)}
    data |= record_json.record_to_json(record) | {name: getattr(record, name) for name in _ENDING}
    data["remarks"] = record_json.remarks_to_json(remarks)
    # No space may stand in it, because cells are trimmed and a long text is cut into several.
    return json.dumps(data, separators=(",", ":")).replace(" ", "\\u0020")


def take_context(sheets: list[list[Row]]) -> Context | None:
    """Reads the context, if the table has one, and takes it out of the cells."""
    pieces: list[str] | None = None
    for rows in sheets:
        for position, (_, row) in enumerate(rows[:20]):
            folded = [cell.lower() for cell in row]
            if CONTEXT_HEADING in folded:
                index, pieces = folded.index(CONTEXT_HEADING), pieces or []
                for _, cells in rows[position + 1 :]:
                    pieces += cells[index : index + 1]
                    cells[index : index + 1] = [""] * len(cells[index : index + 1])
                rows[:] = [(number, cells) for number, cells in rows if any(cells)]
                break
    if pieces is None:
        return None
    try:
        data = shallow(lambda: json.loads("".join(pieces)))
        record_json.require_known_format(data)
        record = record_json.record_from_json(data)
        record.ending, record.ending_reason = data["ending"], data["ending_reason"]
        return Context(record, int(data["rows"]))
    except record_json.MALFORMED:
        raise InputError(
            f"the text under {CONTEXT_HEADING} is missing or damaged. Export the run again; or delete that "
            f"column or sheet, and pass the device file with {arguments.DEVICE}."
        ) from None
