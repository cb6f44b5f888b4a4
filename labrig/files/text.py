"""Read and write files safely, with errors that say what to do."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from labrig.errors import InputError, shortened
from labrig.files.encoding import encoding_of

T = TypeVar("T")

MAX_BYTES = 50_000_000
MAX_DEPTH = 32


def read_bytes(path: Path, limit: int | None = MAX_BYTES) -> bytes:
    """Return a file's content. Raise InputError if it cannot be read, or has more than `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if not limit:
            return path.read_bytes()
        with path.open("rb") as file:
            if path.stat().st_size <= limit:
                # A pipe has no size, and a file may grow, so the reading is limited too.
                data = file.read(limit + 1)
                if len(data) <= limit:
                    return data
        raise InputError(f"{path}: it is larger than {limit // 1_000_000} MB. Split it into smaller files.")
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{shortened(path, 260)}: it cannot be read ({error.strerror}). Close any program using it."
        ) from None


def decode(data: bytes, errors: str = "strict") -> str:
    """Return the text in `data` with "\\n" line ends. A byte order mark and an end-of-file mark are removed."""
    text = data.decode(encoding_of(data), errors)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text


def read_text(path: Path) -> str:
    """Return a file's text, whatever its encoding."""
    return text_of(read_bytes(path), path)


def text_of(data: bytes, path: Path) -> str:
    """Return the text in a file's content, or raise InputError if it is not text."""
    with suppress(UnicodeDecodeError):
        text = decode(data)
        if "\0" not in text:
            return text
    raise InputError(f"{path}: this is not text in UTF-8, UTF-16 or a Windows code page. Save it as UTF-8.")


def shallow(parse: Callable[[], T]) -> T:
    """Call a TOML or JSON parser, and return its result.

    Raises:
        InputError: The result is nested so deep that walking it could overflow the stack.
    """
    with suppress(RecursionError):
        data = parse()
        if not _is_too_deep(data):
            return data
    raise InputError(f"its brackets or dotted keys are nested more than {MAX_DEPTH} deep. Remove the extra levels.")


def _is_too_deep(data: object) -> bool:
    level = [data]
    for _ in range(MAX_DEPTH + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return False
        level = []
        for container in containers:
            level.extend(container.values() if isinstance(container, dict) else container)
    return True


def write_whole(path: Path, data: bytes) -> None:
    """Replace `path` in one step, so that a failure leaves what was there."""
    with _scratch_beside(path) as scratch:
        scratch.write_bytes(data)
        scratch.replace(path)


def require_writable(path: Path) -> None:
    """Raise InputError now if `path` could not be written at the end of a long job."""
    with _scratch_beside(path) as scratch:
        scratch.write_bytes(b"\n")
        if path.exists():
            path.open("r+b").close()


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error.strerror}). Close any program using it, or choose another place."
        ) from None


def escape_formula(cell: str) -> str:
    """Put an apostrophe before a cell that starts like a formula, so that a spreadsheet does not run it."""
    return f"'{cell}" if re.match(r"'*[=+\-@]", cell) else cell
