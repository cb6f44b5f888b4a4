"""What the page can ask for. Each answer names the command that does the same."""

import json
import threading
from collections.abc import Mapping
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import quote

from starlette.responses import Response

from labrig.documents.reader import Document
from labrig.errors import InputError, quoted
from labrig.files.run_file import read_run
from labrig.judge.compare import Comparison, compare
from labrig.judge.evaluate import evaluate
from labrig.judge.overrides import with_overrides
from labrig.judge.result import Result
from labrig.judge.rules import RULES
from labrig.reports import endings_for, render_report
from labrig.ui import shown
from labrig.ui.folder import Folder
from labrig.ui.live_sweep import LiveSweep
from labrig.workflows.account import tables_of
from labrig.workflows.sweep import VIRTUAL_BENCH, sweep, unused_run_path

_DOCUMENT_ENDINGS = (".pdf", ".docx", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".csv", ".tsv", ".txt")
# These fields of the Check tab have the names of the options of `labrig check`.
_CONDITIONS = ("separation", "gain", "rule", "frequency")
# The page asks for the state again as soon as it has an answer, so an answer with no news is held back.
_WAIT_FOR_NEWS_S = 1.0
_WAIT_WHILE_IDLE_S = 0.25

Query = Mapping[str, str]


class Routes:
    """The server's side of the page. A route takes the query, and the body too if it is a POST."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._live: LiveSweep | None = None
        self._dropped: Document | None = None
        self._start_lock = threading.Lock()
        # The PDF and plotting libraries are safe in only one thread at a time.
        self._document_lock = threading.Lock()

    def choices(self, _query: Query) -> dict[str, Any]:
        """Return what the page's lists offer: the device files, the bench files and the rules."""
        rules = {rule.id: rule.name for rule in RULES.values()}
        return self._folder.choices() | {"rules": rules}

    # The Sweep tab

    def start(self, query: Query, _body: bytes) -> dict[str, Any]:
        """Start a sweep, or resume the run that `resume` names."""
        folder = self._folder
        device = folder.file(query.get("device"), ".toml")
        serial = query.get("serial", "").strip()
        is_resumed = bool(query.get("resume"))
        if is_resumed:
            run = folder.file(query["resume"], ".jsonl")
        else:
            run = unused_run_path(f"{device.stem} {serial}", folder.path)
        channels = "all" if query.get("channels") == "all" and not is_resumed else None
        bench_name = query.get("bench", "")
        bench = bench_name if bench_name == VIRTUAL_BENCH else folder.file(bench_name, ".toml")
        job = partial(sweep, device, bench, run, channels=channels, serial=serial or None, resume=is_resumed)

        run_name = run.relative_to(folder.path).as_posix()
        options = _options({"bench": bench_name, "serial": serial, "channels": channels})
        if is_resumed:
            options.append("--resume")
        request = {
            "run": run_name,
            "command": shown.command("sweep", query["device"], *options, "-o", run_name),
            "asked": {"device": query["device"], "bench": bench_name, "serial": serial},
        }
        with self._start_lock:
            if self._live and self._live.is_running:
                raise InputError("A sweep is running. Stop it first.")
            self._live = LiveSweep(job, request)
        return {}

    def state(self, query: Query) -> dict[str, Any]:
        """Return the state of the latest sweep, once it has changed or a moment has passed."""
        if not self._live:
            threading.Event().wait(_WAIT_WHILE_IDLE_S)
            return {}
        version = _number(query, "version")
        count = _number(query, "count")
        return self._live.state(query.get("id", ""), version, count, _WAIT_FOR_NEWS_S)

    def answer(self, query: Query, _body: bytes) -> dict[str, Any]:
        """Answer the sweep's prompt."""
        if self._live:
            self._live.answer(query.get("prompt"), skip="skip" in query)
        return {}

    def stop(self, _query: Query, _body: bytes) -> dict[str, Any]:
        """Ask the sweep to end."""
        if self._live:
            self._live.stop()
        return {}

    def close(self) -> str:
        """End a running sweep, and let no other start. Return what the person at the bench must still be told."""
        # The lock is never released.
        self._start_lock.acquire()
        if not self._live or not self._live.is_running:
            return ""
        self._live.stop()
        return self._live.wait()

    # The Check tab

    def drop(self, query: Query, body: bytes) -> dict[str, Any]:
        """Take an uploaded file. Whatever its name, it is only read as a lab's document, and is never saved."""
        name = PureWindowsPath(query.get("name", ""))
        if name.suffix.lower() not in _DOCUMENT_ENDINGS:
            raise InputError(
                f"{quoted(name.name)} is not a PDF, a Word file or a table. Device and bench files go in the folder."
            )
        with self._document_lock:
            # If this file cannot be read, the one before must not be judged in its place.
            self._dropped = None
            self._dropped = Document(Path(name.name), data=body)
        return {}

    def check(self, query: Query) -> dict[str, Any]:
        """Judge the dropped file under the query's conditions, and show how its tables were read."""
        with self._document_lock:
            dropped = self._dropped
            tables = list(shown.tables_read(tables_of(dropped))) if dropped else []
            try:
                answer = shown.verdict(self._judge_dropped(query), *tables)
            except InputError as error:
                answer = shown.not_judged(str(error), *tables)
        options = _options({name: query.get(name) for name in _CONDITIONS})
        return answer | {"command": shown.command("check", dropped.path if dropped else "", *options)}

    def _judge_dropped(self, query: Query) -> Result:
        if not self._dropped:
            raise InputError("Drop a file first.")
        record = self._dropped.record(frequency=query.get("frequency") or None)
        rules = [query["rule"]] if query.get("rule") else None
        record = with_overrides(record, rules, query.get("separation") or None, gain=query.get("gain") or None)
        return evaluate(record)

    # The Runs tab

    def runs(self, _query: Query) -> dict[str, Any]:
        """List the folder's runs."""
        return {"runs": self._folder.runs()}

    def run(self, query: Query) -> dict[str, Any]:
        """Show one run, or compare several."""
        names = _run_names(query)
        judged = self._judge_runs(names)
        if isinstance(judged, Comparison):
            return shown.side_by_side(judged) | {"command": shown.command("compare", *names)}
        return shown.verdict(judged) | {
            "plan": shown.plan(judged.record),
            "readings": shown.readings(judged.record),
            "command": shown.command("report", *names, "-o", "exhibit.pdf"),
        }

    def report(self, query: Query) -> Response:
        """Return a report to download: of the runs that the query names, or else of the dropped file."""
        ending = f".{query.get('format')}"
        with self._document_lock:
            if "runs" in query:
                names = _run_names(query)
                judged = self._judge_runs(names)
                stem = "comparison" if len(names) > 1 else Path(names[0]).stem
            else:
                judged = self._judge_dropped(query)
                stem = "exhibit"
            if ending not in endings_for(judged):
                raise InputError(f"This cannot be written as {quoted(ending)}. Choose another format.")
            data = render_report(judged, ending)
        headers = {"content-disposition": f"attachment; filename*=UTF-8''{quote(stem + ending)}"}
        return Response(data, headers=headers, media_type="application/octet-stream")

    def _judge_runs(self, names: list[str]) -> Result | Comparison:
        results = [evaluate(read_run(self._folder.file(name, ".jsonl"))) for name in names]
        return compare(results) if len(results) > 1 else results[0]


def _options(values: Mapping[str, str | None]) -> list[str]:
    """Return the words of a command line for the options that have a value."""
    words = []
    for name, value in values.items():
        if value:
            words += [f"--{name}", value]
    return words


def _number(query: Query, name: str) -> int:
    """Return a whole number from the query, or -1 if it has none of that name."""
    text = query.get(name, "")
    return int(text) if text.isdecimal() else -1


def _run_names(query: Query) -> list[str]:
    """Return the names in the query's `runs`, which is a JSON list."""
    try:
        names = [str(name) for name in json.loads(query.get("runs", ""))]
    except (ValueError, TypeError, RecursionError):
        names = []
    if not names:
        raise InputError("Choose a run.")
    return names
