"""The one folder that the page may read: its device files, bench files and runs."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from labrig.errors import InputError, quoted
from labrig.files.device_file import read_device
from labrig.files.run_file import read_run
from labrig.files.toml import read_toml
from labrig.judge.evaluate import evaluate
from labrig.model.device import Device
from labrig.model.record import Record


class Folder:
    """Lists the files in a folder and one level below it, and refuses every other name."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        if not self.path.is_dir():
            raise InputError(f"{path}: there is no such folder. Name the one with your device and bench files.")

    def file(self, name: object, ending: str) -> Path:
        """Return the path of a file that the page names. Raise InputError unless it is one of the folder's."""
        if name not in list(self._names(ending)):
            raise InputError(f"{quoted(name)} is not a {ending} file of this folder. Reload the page.")
        return self.path / str(name)

    def choices(self) -> dict[str, Any]:
        """Return the folder's name, and the names of its device and bench files."""
        return {
            "folder": self.path.name,
            "devices": list(self._toml_files_with("radio")),
            "benches": list(self._toml_files_with("instrument")),
        }

    def runs(self) -> list[dict[str, Any]]:
        """Return a summary of each run, the newest first. `resumes_with` names the device file that can resume it."""
        devices: dict[str, Device] = {}
        for name in self._toml_files_with("radio"):
            with suppress(InputError):
                devices[name] = read_device(self.path / name)
        runs = []
        for name in self._names(".jsonl"):
            path = self.path / name
            status = path.stat()
            summary = _summary(path, status.st_mtime_ns, status.st_size)
            device_file = next((file for file, device in devices.items() if device == summary.device_to_resume), None)
            runs.append(summary.shown | {"name": name, "resumes_with": device_file})
        return sorted(runs, key=lambda run: run["started"], reverse=True)

    def _names(self, ending: str) -> Iterator[str]:
        """Yield the files with this ending. A link that leads out of the folder does not count."""
        paths = [*self.path.glob(f"*{ending}"), *self.path.glob(f"[!.]*/*{ending}")]
        for path in sorted(paths):
            if path.is_file() and path.resolve().is_relative_to(self.path):
                yield path.relative_to(self.path).as_posix()

    def _toml_files_with(self, key: str) -> Iterator[str]:
        for name in self._names(".toml"):
            try:
                is_offered = key in read_toml(self.path / name)
            except InputError:
                # A file that cannot be parsed is offered too, so that the user can see its error.
                is_offered = True
            if is_offered:
                yield name


class _RunSummary(NamedTuple):
    """What the list shows of a run, and the run's device if it can be resumed."""

    shown: dict[str, Any]
    device_to_resume: Device | None = None


@lru_cache(maxsize=1000)
def _summary(path: Path, _modified_ns: int, _size: int) -> _RunSummary:
    """Read and judge a run. The time and the size only tell the cache when the file has changed."""
    try:
        record = read_run(path)
        result = evaluate(record)
    except InputError as error:
        return _RunSummary({"device": str(error), "serial": "", "started": "", "verdict": "unreadable", "labels": []})
    shown = {
        "device": record.device.name,
        "serial": record.serial or "",
        "started": record.started or "",
        "verdict": result.verdict,
        "labels": result.labels,
    }
    return _RunSummary(shown, record.device if _can_be_resumed(record) else None)


def _can_be_resumed(record: Record) -> bool:
    is_a_sweep = record.replay_of is None and not record.search
    is_finished = record.ending == "complete" and all(reading and not reading.fault for reading in record.readings)
    return is_a_sweep and not is_finished
