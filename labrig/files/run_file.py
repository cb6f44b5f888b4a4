"""The run file: a first line that says what was to be measured and with what, a line a point, a last line."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path
from typing import Any

from labrig import arguments
from labrig.errors import InputError, located, shortened
from labrig.files import record_json
from labrig.files.journal import Journal, Line, read_lines
from labrig.files.text import decode, read_bytes
from labrig.model.record import Ending, Finding, InstrumentInfo, Reading, Record
from labrig.version import __version__

_READING_KEYS = Reading.__slots__[: Reading.__slots__.index("retries") + 1]
_LATER_KEYS = Reading.__slots__[len(_READING_KEYS) :]  # written only where they say something
_first_values, _later_values = attrgetter(*_READING_KEYS), attrgetter(*_LATER_KEYS)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class RunWriter:
    """Keeps a record and its file in step: nothing enters the record that the file did not take."""

    def __init__(self, record: Record, journal: Journal | None) -> None:
        self.record, self._journal = record, journal

    def _append(self, line: dict[str, Any]) -> None:
        if self._journal:
            self._journal.append(line)

    def begin(self, bench: Mapping[str, Any]) -> None:
        header = {"format": None, "type": "run", "labrig": __version__, "bench": bench}
        header |= {key: value for key in ("settings", "search") if (value := getattr(self.record, key))}
        self._append(header | record_json.record_to_json(self.record) | {"plan": record_json.plan_to_json(self.record)})
        self.record.ending = None

    def resume(self, bench: Mapping[str, Any], instruments: list[InstrumentInfo], remarks: list[Finding]) -> None:
        """`instruments` join the run's list, so each reading still names the one that took it."""
        line: dict[str, Any] = {"type": "resume", "labrig": __version__, "time": now(), "bench": bench}
        line["remarks"] = record_json.remarks_to_json(remarks)
        self._append(line | {"instruments": record_json.instruments_to_json(instruments)})
        self.record.instruments += instruments
        self.record.remarks += remarks
        self.record.ending = self.record.digest = None

    def add(self, index: int, reading: Reading, *, is_try: bool = False) -> None:
        """Record a point's reading, in place of any earlier one; or else one try of a search."""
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
        line.update(zip(_READING_KEYS, _first_values(reading), strict=True))
        line.update([pair for pair in zip(_LATER_KEYS, _later_values(reading), strict=True) if pair[1] is not None])
        self._append(line)
        _keep(self.record, kind, index, reading)

    def port_shown(self, port: str, how: str | None) -> None:
        """Record how a port was told apart from the others, or with None that it could not be."""
        self._append({"type": "port", "port": port, "shown_by": how})
        self.record.ports_shown[port] = how

    def remark(self, remark: Finding) -> None:
        self._append({"type": "remark", "remarks": record_json.remarks_to_json([remark])})
        self.record.remarks.append(remark)

    def end(self, ending: Ending, reason: str | None, remarks: Iterable[Finding] = ()) -> None:
        self.record.ending, self.record.ending_reason = ending, reason
        new = [remark for remark in remarks if remark not in self.record.remarks]
        line: dict[str, Any] = {"type": "end", "time": now(), "ending": ending, "reason": reason}
        line |= {"seconds": {job: round(s, 3) for job, s in self.record.seconds.items()}} if self.record.seconds else {}
        self._append(line | ({"remarks": record_json.remarks_to_json(new)} if new else {}))
        self.record.remarks += new
        self.record.digest = self._journal.digest if self._journal else None


def _keep(record: Record, kind: str, index: int, reading: Reading) -> None:
    if kind == "try":
        record.tries.setdefault(index, []).append(reading)
    elif kind == "visit":
        record.visits[index] = reading
    else:
        record.readings[index] = reading
        record.visits.pop(index, None)  # It vouched for the reading before.


def read_run(path: Path) -> Record:
    return read_run_and_digest(path)[0]


def read_run_and_digest(path: Path) -> tuple[Record, str]:
    """The record, and the digest of the last good line. Damaged lines are left out and reported."""
    text = decode(read_bytes(path, limit=None), errors="replace")
    with located(f"{path}, line 1"):
        lines = list(read_lines(text))
    header = _header(path, lines)
    damaged, digest = [], header["digest"]
    try:
        record = record_json.record_from_json(header)
        record.path, record.ending = path, None
        record.settings, record.search = header.get("settings", []), header.get("search")
        record.points = record_json.plan_from_json(header["plan"], record.device)
        record.readings = [None] * len(record.points)
        for line in lines[1:]:
            if line.intact and line.data:
                _apply(record, line.data)
                digest = line.data["digest"]
            elif line is not lines[-1] or line.data or _is_finished(record):  # else it is only torn
                damaged.append(line.number)
    except record_json.MALFORMED as error:
        raise InputError(
            f"{path}: this is not a run as labrig writes it ({shortened(repr(error))}). Use the original."
        ) from None
    if damaged:
        numbers = ", ".join(map(str, damaged[:10])) + (", …" if len(damaged) > 10 else "")
        message = (
            f"{path.name}, line {numbers}: damaged or edited after it was written, or a line before it is gone. "
            "What does not match its digest was left out. Use an untouched copy, or measure again."
        )
        record.remarks.append(Finding("run-damaged", "error", message))
        record.digest = None
    return record, digest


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
    record.ending = record.ending_reason = record.digest = None
    record.remarks += record_json.remarks_from_json(line.get("remarks", ()))
    if line["type"] in ("point", "try", "visit"):
        reading = Reading(**{key: line[key] for key in (*_READING_KEYS, *filter(line.__contains__, _LATER_KEYS))})
        is_orphan = max(reading.instrument or 0, reading.switch or 0) >= len(record.instruments)
        if is_orphan:  # the line that named its instrument was damaged
            reading.instrument = reading.switch = None
        _keep(record, line["type"], line["index"], reading)
    elif line["type"] == "port":
        record.ports_shown[line["port"]] = line["shown_by"]
    elif line["type"] == "resume":
        record.instruments += record_json.instruments_from_json(line["instruments"])
    elif line["type"] == "end":
        record.ending, record.ending_reason, record.digest = line["ending"], line["reason"], line["digest"]
        record.seconds = line.get("seconds", {})
