"""labrig: measure a radio's conducted power, and judge it. Only what `__all__` names is public."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labrig.errors import STILL_ON, BenchError, InputError, naming_arguments
from labrig.version import __version__

if TYPE_CHECKING:
    from pint import Quantity

    from labrig.judge.result import Result
    from labrig.model.record import Record

__all__ = [
    "BenchError",
    "InputError",
    "Record",
    "Result",
    "__version__",
    "calibrate",
    "evaluate",
    "load",
    "replay",
    "report",
    "sweep",
    "tune",
]

_Path = str | PathLike[str]
# Everything is imported late, because the command line starts by importing this module.
_CLASSES = {"Record": "labrig.model.record", "Result": "labrig.judge.result"}


def __getattr__(name: str) -> Any:
    if name not in _CLASSES:
        raise AttributeError(f"module 'labrig' has no attribute '{name}'")
    return getattr(import_module(_CLASSES[name]), name)


@naming_arguments()
def load(
    source: _Path,
    *,
    device: _Path | None = None,
    columns: Iterable[str] = (),
    frequency: str | None = None,
    pages: str | None = None,
) -> Record:
    """Read a run, a lab's document or a device file. `columns` are like "Pout=power_dbm", `pages` like "12-14"."""
    from labrig.workflows.sources import load_source

    return load_source(Path(source), _optional(device), _several(columns), frequency, pages)


@naming_arguments()
def sweep(
    device: _Path,
    bench: _Path,
    *,
    output: _Path | None = None,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    resume: bool = False,
    settings: _Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Record:
    """Measure and record. `bench` is a bench file or "sim"; `progress` hears (done, total) after each point.

    A sweep that a bench fault cut short returns its record, which is judged incomplete. BenchError means
    that it could not start, or that the DUT may still be transmitting.
    """
    from labrig.workflows import sweep as workflow
    from labrig.workflows.watcher import Watcher

    record = workflow.sweep(
        Path(device),
        bench if isinstance(bench, str) else Path(bench),
        _optional(output),
        channels=channels,
        only=only,
        serial=serial,
        resume=resume,
        settings=_optional(settings),
        watcher=Watcher(progress),
    )
    return _if_safely_ended(record)


@naming_arguments()
def tune(
    device: _Path,
    bench: _Path,
    output: _Path,
    *,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    target: str | Quantity[Any] | None = None,
    resume: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Record:
    """Find each point's power setting, and write the table of them to `output`. Otherwise as `sweep`."""
    from labrig.workflows import tune as workflow
    from labrig.workflows.watcher import Watcher

    record = workflow.tune(
        Path(device),
        bench if isinstance(bench, str) else Path(bench),
        Path(output),
        channels=channels,
        only=only,
        serial=serial,
        target=target,
        resume=resume,
        watcher=Watcher(progress),
    )
    return _if_safely_ended(record)


@naming_arguments()
def calibrate(bench: _Path, output: _Path, *, device: _Path | None = None) -> list[Path]:
    """Measure each path's loss, with prompts on the terminal. Returns the files that it wrote."""
    from labrig.workflows import calibrate as workflow

    return [found.route.file for found in workflow.calibrate(Path(bench), Path(output), _optional(device))]


def _if_safely_ended(record: Record) -> Record:
    if record.ending == "transmitter-on":
        raise BenchError(f"{STILL_ON} {record.ending_reason} What was measured is in {record.path}.")
    if record.ending == "interrupted":
        raise KeyboardInterrupt
    return record


@naming_arguments()
def replay(source: Record | _Path, *, output: _Path | None = None) -> Record:
    """Play a run's or a table's readings from pyvisa-sim through the real drivers."""
    from labrig.workflows import replay as workflow

    return workflow.replay(_record(source), _optional(output))


@naming_arguments()
def evaluate(
    source: Record | _Path,
    *,
    rules: Iterable[str] | None = None,
    separation: str | Quantity[Any] | None = None,
    exposure: str | None = None,
    gain: str | Quantity[Any] | None = None,
    strict: bool = False,
) -> Result:
    """Judge a record. Each option overrides what the source declares; `strict` lets a pass assume nothing."""
    from labrig.judge import evaluate as judge
    from labrig.judge.overrides import with_overrides

    chosen = None if rules is None else _several(rules)
    return judge.evaluate(with_overrides(_record(source), chosen, separation, exposure, gain), strict=strict)


@naming_arguments()
def report(
    source: Result | Record | _Path, output: _Path, *, strict: bool = False, template: _Path | None = None
) -> Result:
    """Write a report in the format that `output` ends with: .pdf, .html, .docx, .xlsx, .csv or .xml."""
    from labrig.judge.result import Result
    from labrig.reports import write_report

    result = source if isinstance(source, Result) else evaluate(source)
    if strict:
        result = evaluate(result.record, strict=True)
    write_report(result, Path(output), _optional(template))
    return result


def _record(source: Record | _Path) -> Record:
    from labrig.model.record import Record

    return source if isinstance(source, Record) else load(source)


def _optional(path: _Path | None) -> Path | None:
    return None if path is None else Path(path)


def _several(texts: Iterable[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)
