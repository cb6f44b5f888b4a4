"""The one folder that the page may read: its device files, bench files, settings and runs."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from labrig.errors import InputError, quoted
from labrig.files.device_file import read_device
from labrig.files.run_file import read_run
from labrig.files.toml import read_toml
from labrig.judge.evaluate import evaluate
from labrig.model.device import Device


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        if not self.path.is_dir():
            raise InputError(f"{path}: there is no such folder. Name the one with your device and bench files.")

    def _files(self, ending: str) -> Iterator[str]:
        """In the folder or one below it. A link that leads out of it does not count."""
        for path in sorted([*self.path.glob(f"*{ending}"), *self.path.glob(f"[!.]*/*{ending}")]):
            if path.is_file() and path.resolve().is_relative_to(self.path):
                yield path.relative_to(self.path).as_posix()

    def file(self, name: object, ending: str) -> Path:
        if name not in list(self._files(ending)):
            raise InputError(f"{quoted(name)} is no {ending} file of this folder. Reload the page.")
        return self.path / str(name)

    def _having(self, key: str) -> Iterator[str]:
        """A file that does not parse is offered too, so that its error can be seen."""
        for name in self._files(".toml"):
            try:
                is_one = key in read_toml(self.path / name)
            except InputError:
                is_one = True
            yield from [name] * is_one

    def choices(self) -> dict[str, Any]:
        return {
            "folder": self.path.name,
            "devices": list(self._having("radio")),
            "benches": list(self._having("instrument")),
        }

    def runs(self) -> list[dict[str, Any]]:
        devices: dict[str, Device] = {}
        for name in self._having("radio"):
            with suppress(InputError):
                devices[name] = read_device(self.path / name)
        runs = []
        for name in self._files(".jsonl"):
            state = (self.path / name).stat()
            summary, unfinished = _summary(self.path / name, state.st_mtime_ns, state.st_size)
            resumes = next((file for file, device in devices.items() if device == unfinished), None)
            runs.append(summary | {"name": name, "resumes_with": resumes})
        return sorted(runs, key=lambda run: run["started"], reverse=True)


@lru_cache(maxsize=1000)
def _summary(path: Path, *_version: int) -> tuple[dict[str, Any], Device | None]:
    """And the device of a sweep that can be resumed."""
    try:
        result = evaluate(record := read_run(path))
    except InputError as error:
        return {"device": str(error), "serial": "", "started": "", "verdict": "unreadable", "labels": []}, None
    is_whole = record.ending == "complete" and all(reading and not reading.fault for reading in record.readings)
    summary = {"device": record.device.name, "serial": record.serial or "", "started": record.started or ""}
    is_a_sweep = record.replay_of is None and not record.search
    return summary | {
        "verdict": result.verdict,
        "labels": result.labels,
    }, record.device if is_a_sweep and not is_whole else None
