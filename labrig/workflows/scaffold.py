"""Writes the two files that a new project starts from."""

from collections.abc import Iterable
from pathlib import Path

from labrig.errors import InputError
from labrig.files.bundled import bundled
from labrig.files.device_draft import draft_device
from labrig.files.text import write_whole
from labrig.judge.overrides import with_overrides
from labrig.workflows.sources import load_source


def scaffold(
    folder: Path,
    table: Path | None,
    separation: str | None,
    columns: Iterable[str],
    frequency: str | None = None,
    pages: str | None = None,
) -> list[tuple[Path, bool]]:
    """Write a device file and a bench file into a folder. A file that exists is kept.

    With a lab's `table`, the device file is drafted from it. The other arguments then describe that table.

    Returns:
        Each file's path, and whether it is new.
    """
    contents = {folder / name: (bundled("configs") / name).read_bytes() for name in ("device.toml", "bench.toml")}
    device = folder / "device.toml"
    has_both_files = all(path.exists() for path in contents)
    if device.exists() and (table or has_both_files):
        raise InputError(f"{device}: it exists, and init overwrites nothing. Name another folder.")
    if table:
        record = load_source(table, None, columns, frequency, pages)
        record = with_overrides(record, separation=separation)
        contents[device] = draft_device(record).encode()
    elif separation or columns or frequency or pages:
        raise InputError("--separation, --column, --frequency and --pages describe a table. Name it with --from.")
    outcome = [(path, not path.exists()) for path in contents]
    for path, is_new in outcome:
        if is_new:
            write_whole(path, contents[path])
    return outcome
