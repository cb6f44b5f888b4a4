"""Write and read a run file.

Its first line says what was to be measured, and with what. Each reading has a line. The last says how the run ended.
"""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from labrig import arguments
from labrig.errors import InputError, located, shortened
from labrig.files import record_json
from labrig.files.journal import Journal, Line, read_lines
from labrig.files.text import decode, read_bytes
from labrig.model.record import Ending, Finding, InstrumentInfo, Reading, Record
from labrig.version import __version__

_MOST_LINES_NAMED = 10


def now() -> str:
    """Return the time in UTC, as a run stores it."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class RunWriter:
    """Keeps a record and its file in step. A reading enters the record only after the file has taken it.

    Without a journal, only the record is kept.
    """

    def __init__(self, record: Record, journal: Journal | None) -> None:
        self.record = record
        self._journal = journal

    def _append(self, line: dict[str, Any]) -> None:
        if self._journal:
            self._journal.append(line)

    def begin(self, bench: Mapping[str, Any]) -> None:
        """Write the first line. `bench` is the content of the bench file."""
        record = self.record
        described = record_json.record_to_json(record)
        header = {"format": described["format"], "type": "run", "labrig": __version__, "bench": bench}
        if record.settings:
            header["settings"] = record.settings
        if record.search:
            header["search"] = record.search
        header.update(described)
        header["plan"] = record_json.plan_to_json(record)
        self._append(header)
        record.ending = None

    def resume(self, bench: Mapping[str, Any], instruments: list[InstrumentInfo], remarks: list[Finding]) -> None:
        """Start a later sitting. Its instruments join the run's list, so older readings still name the right ones."""
        line = {
            "type": "resume",
            "labrig": __version__,
            "time": now(),
            "bench": bench,
            "remarks": record_json.remarks_to_json(remarks),
            "instruments": record_json.instruments_to_json(instruments),
        }
        self._append(line)
        self.record.instruments += instruments
        self.record.remarks += remarks
        self.record.ending = None
        self.record.digest = None

    def add(self, index: int, reading: Reading, *, is_try: bool = False) -> None:
        """Record a point's reading in place of any earlier one. With `is_try`, record one try of a search."""
        self._add_reading("try" if is_try else "point", index, reading)

    def visit(self, index: int, reading: Reading) -> None:
        """Record a point's second visit, beside the reading that is judged."""
        self._add_reading("visit", index, reading)

    def void(self, index: int, reason: str) -> None:
        """Withdraw a point's reading. Its line stays in the file, and a resume takes the point again."""
        earlier = self.record.readings[index] or Reading(None)
        self.add(index, Reading(None, reason, time=now(), setting=earlier.setting, tries=earlier.tries))

    def _add_reading(self, kind: str, index: int, reading: Reading) -> None:
        point = self.record.points[index]
        line = {
            "type": kind,
            "index": index,
            "radio": point.mode.radio,
            "mode": point.mode.name,
            "channel": point.channel,
            "frequency_mhz": point.frequency_mhz,
        }
        if point.antenna:
            line["antenna"] = point.antenna
        line.update(record_json.reading_to_json(reading))
        self._append(line)
        _keep(self.record, kind, index, reading)

    def port_shown(self, port: str, how: str | None) -> None:
        """Record how a port was told apart from the others, or with None that it could not be."""
        self._append({"type": "port", "port": port, "shown_by": how})
        self.record.ports_shown[port] = how

    def remark(self, remark: Finding) -> None:
        """Record a finding that was made at the bench."""
        self._append({"type": "remark", "remarks": record_json.remarks_to_json([remark])})
        self.record.remarks.append(remark)

    def end(self, ending: Ending, reason: str | None, remarks: Iterable[Finding] = ()) -> None:
        """Write the last line of a sitting, with those of `remarks` that the run does not hold yet."""
        record = self.record
        record.ending = ending
        record.ending_reason = reason
        new_remarks = [remark for remark in remarks if remark not in record.remarks]
        line: dict[str, Any] = {"type": "end", "time": now(), "ending": ending, "reason": reason}
        if record.seconds:
            line["seconds"] = {job: round(seconds, 3) for job, seconds in record.seconds.items()}
        if new_remarks:
            line["remarks"] = record_json.remarks_to_json(new_remarks)
        self._append(line)
        record.remarks += new_remarks
        record.digest = self._journal.digest if self._journal else None


def _keep(record: Record, kind: str, index: int, reading: Reading) -> None:
    if kind == "try":
        record.tries.setdefault(index, []).append(reading)
    elif kind == "visit":
        record.visits[index] = reading
    else:
        record.readings[index] = reading
        # A second visit confirms only the reading that this one replaces.
        record.visits.pop(index, None)


def read_run(path: Path) -> Record:
    """Read a run file. Damaged lines are left out, and the record's remarks name them."""
    record, _ = read_run_and_digest(path)
    return record


def read_run_and_digest(path: Path) -> tuple[Record, str]:
    """Read a run file as `read_run` does. Also return the digest of its last good line, for a resume to follow."""
    text = decode(read_bytes(path, limit=None), errors="replace")
    with located(f"{path}, line 1"):
        lines = list(read_lines(text))
    header = _header(path, lines)
    digest = header["digest"]
    damaged = []
    try:
        record = _record_without_readings(path, header)
        for line in lines[1:]:
            if line.intact and line.data:
                _apply(record, line.data)
                digest = line.data["digest"]
                continue
            # A sweep that was killed may have written half of a line. That is no damage.
            is_torn = line is lines[-1] and not line.data and not _is_finished(record)
            if not is_torn:
                damaged.append(line.number)
    except record_json.MALFORMED as error:
        raise InputError(
            f"{path}: this is not a run as labrig writes it ({shortened(repr(error))}). Use the original."
        ) from None
    if damaged:
        record.remarks.append(_damage_finding(path, damaged))
        record.digest = None
    return record, digest


def _record_without_readings(path: Path, header: dict[str, Any]) -> Record:
    record = record_json.record_from_json(header)
    record.path = path
    record.ending = None
    record.settings = header.get("settings", [])
    record.search = header.get("search")
    record.points = record_json.plan_from_json(header["plan"], record.device)
    record.readings = [None] * len(record.points)
    return record


def _damage_finding(path: Path, line_numbers: list[int]) -> Finding:
    numbers = ", ".join(map(str, line_numbers[:_MOST_LINES_NAMED]))
    if len(line_numbers) > _MOST_LINES_NAMED:
        numbers += ", …"
    message = (
        f"{path.name}, line {numbers}: damaged or edited after it was written, or a line before it is gone. "
        "What does not match its digest was left out. Use an untouched copy, or measure again."
    )
    return Finding("run-damaged", "error", message)


def _is_finished(record: Record) -> bool:
    return record.ending == "complete" and all(reading and not reading.fault for reading in record.readings)


def _header(path: Path, lines: list[Line]) -> dict[str, Any]:
    header = lines[0].data if lines else None
    if not header or header.get("type") != "run":
        raise InputError(f"{path}, line 1: this is not the first line of a run. Name a file that a sweep wrote.")
    with located(path):
        record_json.require_known_format(header)
    if not lines[0].intact:
        raise InputError(
            f"{path}, line 1: it does not match its digest, so it was edited or damaged. Use an untouched "
            f"copy; to judge a run under another declaration, pass {arguments.DEVICE}."
        )
    return header


def _apply(record: Record, line: dict[str, Any]) -> None:
    """Add what one line says to the record. The run counts as ended only while its latest line says so."""
    record.ending = None
    record.ending_reason = None
    record.digest = None
    if "remarks" in line:
        record.remarks += record_json.remarks_from_json(line["remarks"])
    kind = line["type"]
    if kind in ("point", "try", "visit"):
        reading = record_json.reading_from_json(line)
        # This happens if the line that named the instrument was damaged.
        names_unknown_instrument = max(reading.instrument or 0, reading.switch or 0) >= len(record.instruments)
        if names_unknown_instrument:
            reading.instrument = None
            reading.switch = None
        _keep(record, kind, line["index"], reading)
    elif kind == "port":
        record.ports_shown[line["port"]] = line["shown_by"]
    elif kind == "resume":
        record.instruments += record_json.instruments_from_json(line["instruments"])
    elif kind == "end":
        record.ending = line["ending"]
        record.ending_reason = line["reason"]
        record.digest = line["digest"]
        record.seconds = line.get("seconds", {})
