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
from labrig.files.text import write_whole
from labrig.judge.compare import Comparison, compare
from labrig.judge.evaluate import evaluate
from labrig.judge.overrides import with_overrides
from labrig.judge.result import Result
from labrig.judge.rules import RULES
from labrig.reports import DATA, PAGES, render_report
from labrig.reports.document import Paragraph
from labrig.ui import shown
from labrig.ui.folder import Folder
from labrig.ui.live_sweep import LiveSweep
from labrig.workflows import sweep
from labrig.workflows.account import tables_of

DOCUMENTS = (".pdf", ".docx", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".csv", ".tsv", ".txt")
_WAIT_S = 1.0

Query = Mapping[str, str]


class Routes:
    def __init__(self, folder: Folder, scratch: Path) -> None:
        self._folder, self._scratch = folder, scratch
        self._starting, self._reading = threading.Lock(), threading.Lock()  # PDF and plotting libraries want one thread
        self.live: LiveSweep | None = None
        self._dropped: Document | None = None

    def choices(self, _: Query) -> dict[str, Any]:
        return self._folder.choices() | {"rules": {rule.id: rule.name for rule in RULES.values()}}

    def runs(self, _: Query) -> dict[str, Any]:
        return {"runs": self._folder.runs()}

    def start(self, query: Query, _: bytes) -> dict[str, Any]:
        folder, serial, resumed = self._folder, query.get("serial", "").strip() or None, query.get("resume")
        device, bench = folder.file(query.get("device"), ".toml"), query.get("bench", "")
        run = (
            folder.file(resumed, ".jsonl")
            if resumed
            else sweep.unused_run_path(f"{device.stem} {serial or ''}", folder.path)
        )
        channels = "all" if query.get("channels") == "all" and not resumed else None
        bench_file = bench if bench == sweep.VIRTUAL_BENCH else folder.file(bench, ".toml")
        job = partial(sweep.sweep, device, bench_file, run, channels=channels, serial=serial, resume=bool(resumed))
        name = run.relative_to(folder.path).as_posix()
        options = [
            *["--serial", serial] * bool(serial),
            *["--channels", "all"] * bool(channels),
            *["--resume"] * bool(resumed),
        ]
        command = shown.command("sweep", query["device"], "--bench", bench, *options, "-o", name)
        with self._starting:
            if self.live and self.live.is_running:
                raise InputError("A sweep is running. Stop it first.")
            asked = {"device": query["device"], "bench": bench, "serial": serial or ""}
            self.live = LiveSweep(job, {"run": name, "command": command, "asked": asked})
        return {}

    def state(self, query: Query) -> dict[str, Any]:
        if not self.live:
            threading.Event().wait(_WAIT_S / 4)
            return {}
        version, count = (
            int(text) if (text := query.get(name, "")).isdecimal() else -1 for name in ("version", "count")
        )
        return self.live.state(query.get("id", ""), version, count, _WAIT_S)

    def answer(self, query: Query, _: bytes) -> dict[str, Any]:
        if self.live:
            self.live.answer(query.get("prompt"), skip="skip" in query)
        return {}

    def stop(self, *_: object) -> dict[str, Any]:
        if self.live:
            self.live.stop()
        return {}

    def close(self) -> str:
        """No sweep may start after this. Returns what the person at the bench must still hear."""
        self._starting.acquire()
        was_running = self.live and self.live.is_running
        self.stop()
        return self.live.wait() if self.live and was_running else ""

    def drop(self, query: Query, data: bytes) -> dict[str, Any]:
        """Whatever its name, it is only ever read as a lab's document, and never lands in the folder."""
        name = PureWindowsPath(query.get("name", ""))
        if name.suffix.lower() not in DOCUMENTS:
            raise InputError(
                f"{quoted(name.name)} is no PDF, Word file or table. Device and bench files go in the folder."
            )
        with self._reading:
            self._dropped, path = None, self._scratch / f"dropped{name.suffix.lower()}"
            write_whole(path, data)
            try:
                self._dropped = Document(path)
            except InputError as error:
                raise InputError(str(error).replace(str(path), name.name)) from None
            finally:
                path.unlink()
            self._dropped.path = Path(name.name)
        return {}

    def _judged(self, query: Query) -> Result:
        if not self._dropped:
            raise InputError("Drop a file first.")
        separation, gain, rule, frequency = (
            query.get(name) or None for name in ("separation", "gain", "rule", "frequency")
        )
        record = self._dropped.record(frequency=frequency)
        return evaluate(with_overrides(record, [rule] if rule else None, separation, gain=gain))

    def check(self, query: Query) -> dict[str, Any]:
        with self._reading:
            tables = list(shown.tables_read(tables_of(self._dropped))) if self._dropped else []
            flags = [
                word
                for name in ("separation", "gain", "rule", "frequency")
                if query.get(name)
                for word in (f"--{name}", query[name])
            ]
            command = shown.command("check", self._dropped.path if self._dropped else "", *flags)
            try:
                return shown.verdict(self._judged(query), *tables) | {"command": command}
            except InputError as error:
                refusal = Paragraph(str(error), "doubt")
                return {
                    "verdict": "not judged",
                    "labels": [],
                    "blocks": shown.blocks([refusal, *tables]),
                    "command": command,
                }

    def _runs(self, query: Query) -> tuple[list[str], Result | Comparison]:
        try:
            names = list(map(str, json.loads(query.get("runs", ""))))
        except (ValueError, TypeError, RecursionError):
            names = []
        if not names:
            raise InputError("Choose a run.")
        results = [evaluate(read_run(self._folder.file(name, ".jsonl"))) for name in names]
        return names, compare(results) if results[1:] else results[0]

    def run(self, query: Query) -> dict[str, Any]:
        names, judged = self._runs(query)
        if isinstance(judged, Comparison):
            return shown.side_by_side(judged) | {"command": shown.command("compare", *names)}
        plots = {"plan": shown.plan(judged.record), "readings": shown.readings(judged.record)}
        return shown.verdict(judged) | plots | {"command": shown.command("report", *names, "-o", "exhibit.pdf")}

    def report(self, query: Query) -> Response:
        ending = f".{query.get('format')}"
        with self._reading:
            names, judged = self._runs(query) if "runs" in query else ([], self._judged(query))
            if ending not in (PAGES if isinstance(judged, Comparison) else PAGES | DATA):
                raise InputError(f"{quoted(ending)} is no format for this. Choose another.")
            data = render_report(judged, ending)
        name = "comparison" if names[1:] else Path(names[0]).stem if names else "exhibit"
        disposition = {"content-disposition": f"attachment; filename*=UTF-8''{quote(name + ending)}"}
        return Response(data, headers=disposition, media_type="application/octet-stream")
