"""`labrig tune`: finds the power setting that brings each channel to its target, and writes the table of them.

A mode's `adjust`, in the device file, names the setting that changes its power and the values that it may take.
A try is one reading at one of those values. A point is one mode on one channel, and to key it is to make the DUT
transmit there. Tuning goes like this:

1. The channels are planned, and the bench is checked and connected, just as for a sweep (`sweep.py`).
2. Each mode is searched from its middle channel outwards (`tuning/search_sitting.py`). A sitting is one stretch of work
   at the bench: the first call, or a resume.
3. The first channel starts at the weakest setting, and later ones from what their neighbours needed. Each try is
   keyed, read and stopped (`tuning/channel_search.py`). `judge/search.py` chooses the next setting. It aims to stay
   under the tune-up maximum, the rules' limits and the instrument's input limit.
4. A setting that overloads the instrument, or jumps far over the tune-up maximum, is not keyed again on any channel of
   that mode. Nor is any stronger one (`tuning/ceiling.py`).
5. Each channel's best try becomes its reading, and gets the same checks as a sweep's reading (`evidence/`).
6. The settings are written as a table, which `labrig sweep --settings` takes (`tuning/settings_output.py`).

Every try goes into a run file at once, so a search that was stopped can be resumed. Whatever happens, the DUT is
switched off at the end (`loop/safe_ending.py`).
"""

from pathlib import Path

from labrig import arguments
from labrig.drivers.operator import Operator
from labrig.errors import InputError, located
from labrig.files.device_file import read_device
from labrig.files.text import require_writable
from labrig.model import units
from labrig.model.record import Record
from labrig.workflows import sweep
from labrig.workflows.tuning.search_sitting import SearchSitting
from labrig.workflows.tuning.settings_output import lacks_settings, write_settings
from labrig.workflows.watcher import Watcher


def tune(
    device_path: Path,
    bench: Path | str,
    output: Path,
    *,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    target: object = None,
    resume: bool = False,
    operator: Operator | None = None,
    watcher: Watcher | None = None,
) -> Record:
    """Search for each point's power setting, and write the table of them.

    Args:
        device_path: The device file. At least one mode must have `adjust`.
        bench: The bench file, or "sim" for the virtual bench.
        output: The .csv table to write. The run, with every try, goes beside it as .jsonl.
        channels: Which channels to tune. By default they are the lowest, the middle and the highest.
        only: Tune only the modes that this selects, as for `labrig sweep --only`.
        serial: The unit's serial number.
        target: The power to aim for, like "15 dBm". By default it is the middle of each tune-up range, or 1 dB under
            a maximum that has no minimum.
        resume: Finish the search that began with this `output`.
        operator: Who answers the prompts. By default the terminal asks.
        watcher: Its methods are called as the search goes on, so that it can show the progress.

    Returns:
        The run. Its `ending` says whether the search was completed.

    Raises:
        InputError: A file or an option is wrong, or the table cannot be written.
        BenchError: The bench failed before the first try.
    """
    # A search is planned as a sweep is. The plan is a `Record` without readings, and here it also holds the target.
    device = read_device(device_path)
    planned_run = sweep.plan(device, channels, only, serial)
    _require_an_adjustable_mode(planned_run, device_path)
    run_path = _run_path_beside(output, resume=resume)
    planned_run.path = run_path
    planned_run.search = {"target_dbm": _target_dbm(target)}

    live_bench = sweep.open_bench(bench, device_path, planned_run, operator)
    # A control sends the DUT its commands, for one kind of radio.
    # A DUT may set the nearest power that it has, and say so. A sweep calls that a fault, but a search can use it.
    for control in live_bench.controls.values():
        control.takes_nearest = True

    # The table exists only in a resume. The run's content is kept, to see afterwards whether any try was added.
    run_bytes_before = run_path.read_bytes() if output.exists() else None

    # SearchSitting searches each point, where a sweep would read it once.
    record = sweep.measure(
        planned_run,
        live_bench,
        watcher or Watcher(),
        resume=resume,
        is_plan_given=bool(channels or only),
        sitting_class=SearchSitting,
    )

    # The user may have edited a finished table, so a resume that adds nothing leaves it alone.
    # A table that still lacks a setting for some point is not finished, and is written again.
    assert record.path
    has_new_tries = not record.path.exists() or record.path.read_bytes() != run_bytes_before
    if any(record.readings) and (has_new_tries or lacks_settings(output, record)):
        write_settings(output, record)
    return record


def _require_an_adjustable_mode(planned_run: Record, device_path: Path) -> None:
    if not any(point.mode.adjust for point in planned_run.points):
        raise InputError(
            f"{device_path}: no mode says which setting changes its power. "
            'Add it, like adjust = { setting = "power", weakest = 0, strongest = 24, step = 1 }.'
        )


def _run_path_beside(output: Path, *, resume: bool) -> Path:
    """Check that the table may be written, and return the path of its run."""
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the settings are a table. Give it a name that ends in .csv.")
    run_path = output.with_suffix(".jsonl")
    is_resumed = resume and run_path.exists()
    if output.exists() and not is_resumed:
        raise InputError(f"{output}: it exists. Choose another name, or pass {arguments.RESUME} to finish its search.")
    require_writable(output)
    return run_path


def _target_dbm(target: object) -> float | None:
    if target is None:
        return None
    with located(arguments.TARGET.name):
        return units.parse(target, units.POWER)
