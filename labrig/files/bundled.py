"""Find the data files that ship with labrig."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from labrig.errors import InputError, quoted, suggestion

_PACKAGE = Path(__file__).resolve().parent.parent


def bundled(folder: str) -> Path:
    """Return the folder `configs`, `instruments` or `sim`. It is in the package, or at the top of a checkout."""
    packaged = _PACKAGE / "bundled" / folder
    return packaged if packaged.is_dir() else _PACKAGE.parent / folder


@cache
def bundled_files(folder: str, kind: str = "") -> dict[str, Path]:
    """Return the profiles or recipes of one kind, by id."""
    return {path.stem: path for path in sorted((bundled(folder) / kind).glob("*.toml"))}


def locate(name: str, folder: Path, known: Mapping[str, Path]) -> Path:
    """Return the file that `name` stands for: a user's .toml file in `folder`, or one of the `known` ids."""
    if name.lower().endswith(".toml"):
        return folder / name
    if name.lower() not in known:
        raise InputError(f"{quoted(name)} is neither bundled nor a .toml file. {suggestion(name, known)}")
    return known[name.lower()]
