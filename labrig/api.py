"""The public functions. `import labrig` offers them under its own name.

The workflows that reach instruments and write reports are slow to import, so each function imports its own.
"""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from labrig.arguments import called_from_python
from labrig.errors import STILL_ON, BenchError
from labrig.judge import evaluate as evaluator
from labrig.judge.overrides import with_overrides
from labrig.judge.result import Result
from labrig.model.record import Record
from labrig.workflows.sources import load_source
from labrig.workflows.watcher import Watcher


class Quantity(Protocol):
    """A pint quantity, from any unit registry."""

    def m_as(self, units: str) -> Any:
        """Return its magnitude in these units."""


@called_from_python
def load(
    source: str | PathLike[str],
    *,
    device: str | PathLike[str] | None = None,
    columns: Iterable[str] = (),
    frequency: str | None = None,
    pages: str | None = None,
) -> Record:
    """Read a run, a lab's document or a device file.

    Args:
        source: A run (.jsonl), a device file (.toml), or a table or report (PDF, Word, a spreadsheet or CSV).
        device: A device file. Its declaration then takes the place of the source's own.
        columns: What a table's columns hold, where their headings do not say, like ["Pout=power_dbm"].
        frequency: The band of a table's rows that give no frequency, like "2402-2480 MHz".
        pages: The pages of a PDF to take tables from, like "12-14".

    Returns:
        The readings with their declaration. A device file alone gives a record without readings.

    Raises:
        InputError: A file is missing, or cannot be read with certainty.

    Example:
        >>> record = labrig.load("unit.csv", device="device.toml")
        >>> record.path.name
        'unit.csv'
    """
    return load_source(Path(source), _optional_path(device), _as_list(columns), frequency, pages)


@called_from_python
def sweep(
    device: str | PathLike[str],
    bench: str | PathLike[str],
    *,
    output: str | PathLike[str] | None = None,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    resume: bool = False,
    settings: str | PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Record:
    """Key each of a device's modes and channels, measure its power, and write a run file.

    Args:
        device: The device file.
        bench: The bench file, or "sim" for the virtual bench.
        output: The run file, which must not exist yet. Without it, the run is named by the device and the time.
        channels: "lmh" for the low, middle and high channels, which is the default, or "all".
        only: Measure only the modes whose radio or name contains this text.
        serial: The unit's serial number, to be kept in the run.
        resume: Measure only what the run at `output` lacks.
        settings: A table that `tune` wrote. Each point is keyed with its power setting from there.
        progress: A function to call after each point, with the number of points done and their total.

    Returns:
        What was measured. A sweep that a bench fault cut short returns its record too, and is judged incomplete.

    Raises:
        InputError: A file or an argument is wrong. Nothing was keyed.
        BenchError: The sweep could not start, or the DUT may still be transmitting.
        KeyboardInterrupt: Ctrl-C ended it. The transmitter is off, and the run can be resumed.

    Example:
        >>> record = labrig.sweep("device.toml", "sim", output="a1.jsonl", only="BLE", serial="A1")
        >>> record.simulated
        True
    """
    from labrig.workflows import sweep as workflow

    record = workflow.sweep(
        Path(device),
        _bench(bench),
        _optional_path(output),
        channels=channels,
        only=only,
        serial=serial,
        resume=resume,
        settings=_optional_path(settings),
        watcher=Watcher(progress),
    )
    _raise_if_it_ended_unsafely(record)
    return record


@called_from_python
def tune(
    device: str | PathLike[str],
    bench: str | PathLike[str],
    output: str | PathLike[str],
    *,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    target: str | Quantity | None = None,
    resume: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Record:
    """Find the power setting that puts each point inside its tune-up range, and write a table of them.

    Args:
        device: The device file. Each mode that is to be tuned needs an `adjust`.
        bench: The bench file, or "sim" for the virtual bench.
        output: The table to write (.csv). The run with every try goes beside it, as .jsonl.
        channels: "lmh" for the low, middle and high channels, which is the default, or "all".
        only: Tune only the modes whose radio or name contains this text.
        serial: The unit's serial number, to be kept in the run.
        target: The power to aim for, like "14 dBm". Without it, that is the middle of each tune-up range.
        resume: Finish the search that was begun with this `output`.
        progress: A function to call after each point, with the number of points done and their total.

    Returns:
        The readings at the settings that were kept.

    Raises:
        InputError: A file or an argument is wrong. Nothing was keyed.
        BenchError: The search could not start, or the DUT may still be transmitting.
        KeyboardInterrupt: Ctrl-C ended it. The transmitter is off, and the search can be resumed.

    Example:
        >>> tuned = labrig.tune("untuned-module.toml", "sim", "settings.csv")
        >>> checked = labrig.sweep("untuned-module.toml", "sim", settings="settings.csv")
        >>> labrig.evaluate(checked).verdict
        'pass'
    """
    from labrig.workflows import tune as workflow

    record = workflow.tune(
        Path(device),
        _bench(bench),
        Path(output),
        channels=channels,
        only=only,
        serial=serial,
        target=target,
        resume=resume,
        watcher=Watcher(progress),
    )
    _raise_if_it_ended_unsafely(record)
    return record


@called_from_python
def calibrate(
    bench: str | PathLike[str], output: str | PathLike[str], *, device: str | PathLike[str] | None = None
) -> list[Path]:
    """Measure the loss of each path with a signal generator. It asks on the terminal for each cable to be moved.

    Args:
        bench: The bench file. It needs a [generator].
        output: The loss table to write (.csv). With several ports, each gets a file whose name starts like this.
        device: A device file. Only its channels are then measured.

    Returns:
        The files that were written.

    Raises:
        InputError: A file is wrong, or `output` exists.
        BenchError: A reading was doubtful, or the reference drifted. Nothing was written.

    Example:
        >>> files = labrig.calibrate("bench.toml", "path-loss.csv", device="device.toml")
        >>> [file.name for file in files]
        ['path-loss.csv']
    """
    from labrig.workflows import calibrate as workflow

    calibrations = workflow.calibrate(Path(bench), Path(output), _optional_path(device))
    return [calibration.route.file for calibration in calibrations]


@called_from_python
def replay(source: Record | str | PathLike[str], *, output: str | PathLike[str] | None = None) -> Record:
    """Play recorded readings from pyvisa-sim through the real drivers.

    Args:
        source: A record, a run file or a table.
        output: A run file to write the replay to.

    Returns:
        The readings as the drivers gave them again. Its result is labelled as a replay.

    Raises:
        InputError: The source cannot be read, or holds no readings.

    Example:
        >>> record = labrig.sweep("device.toml", "sim", output="a2.jsonl")
        >>> labrig.evaluate(labrig.replay("a2.jsonl")).to_dict()["replay"]
        True
    """
    from labrig.workflows import replay as workflow

    return workflow.replay(_record(source), _optional_path(output))


@called_from_python
def evaluate(
    source: Record | str | PathLike[str],
    *,
    rules: Iterable[str] | None = None,
    separation: str | Quantity | None = None,
    exposure: str | None = None,
    gain: str | Quantity | None = None,
    strict: bool = False,
) -> Result:
    """Judge readings against their tune-up range and the rules. Each argument overrides what the source declares.

    Args:
        source: A record, or a file that `load` can read.
        rules: The ids of the rules. For RF exposure they are "kdb447498-v06", "fcc-1.1307", "fcc-mpe", "rss102-i6",
            "en62479" and "en62311". For output power they are "fcc-15.247", "fcc-15.407", "rss247", "en300328"
            and "en301893".
        separation: The least distance from the antenna to the body, like "5 mm".
        exposure: "body" for 1-g SAR, or "extremity" for 10-g SAR.
        gain: The gain of every antenna, like "2 dBi".
        strict: Turn a pass that depends on any assumption into "incomplete".

    Returns:
        The verdict, with its findings and assumptions.

    Raises:
        InputError: The source or an argument is wrong, or a rule needs a figure that is not declared.

    Example:
        >>> labrig.evaluate("device.toml").verdict
        'pass'
        >>> result = labrig.evaluate("device.toml", rules=["fcc-1.1307"], separation="5 mm")
        >>> result.verdict, result.findings[0].code
        ('fail', 'limit-not-met')
    """
    rule_ids = None if rules is None else _as_list(rules)
    record = with_overrides(_record(source), rule_ids, separation, exposure, gain)
    return evaluator.evaluate(record, strict=strict)


@called_from_python
def report(
    source: Result | Record | str | PathLike[str],
    output: str | PathLike[str],
    *,
    strict: bool = False,
    template: str | PathLike[str] | None = None,
) -> Result:
    """Write an exhibit, a spreadsheet or JUnit XML.

    Args:
        source: A result. A record or a file is first judged as it declares.
        output: The file to write. Its ending picks the format: .pdf, .html, .docx, .xlsx, .csv or .xml.
        strict: Turn a pass that depends on any assumption into "incomplete".
        template: A Word file whose letterhead and styles a .docx report keeps.

    Returns:
        The result that the report shows.

    Raises:
        InputError: The source is wrong, the format is unknown, or the file cannot be written.

    Example:
        >>> labrig.report("device.toml", "exhibit.html").verdict
        'pass'
    """
    from labrig.reports import write_report

    if not isinstance(source, Result):
        result = evaluator.evaluate(_record(source), strict=strict)
    elif strict:
        result = evaluator.evaluate(source.record, strict=True)
    else:
        result = source
    write_report(result, Path(output), _optional_path(template))
    return result


def _raise_if_it_ended_unsafely(record: Record) -> None:
    """Raise for the two endings that a program must not run past."""
    if record.ending == "transmitter-on":
        raise BenchError(f"{STILL_ON} {record.ending_reason} What was measured is in {record.path}.")
    if record.ending == "interrupted":
        raise KeyboardInterrupt


def _record(source: Record | str | PathLike[str]) -> Record:
    return source if isinstance(source, Record) else load_source(Path(source))


def _bench(bench: str | PathLike[str]) -> Path | str:
    """Keep a text as it is, since "sim" names the virtual bench and Path("sim") names a file."""
    return bench if isinstance(bench, str) else Path(bench)


def _optional_path(path: str | PathLike[str] | None) -> Path | None:
    return None if path is None else Path(path)


def _as_list(texts: Iterable[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)
