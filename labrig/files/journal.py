"""Write and read an append-only JSON Lines file.

Each line ends with a digest of itself and of the line before, so an edit or a missing line shows.
"""

import hashlib
import itertools
import json
import os
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from labrig import arguments
from labrig.errors import BenchError, InputError
from labrig.files.locks import try_to_lock
from labrig.files.text import shallow, write_whole

_SYNC_EVERY_S = 0.5
_SEALED = re.compile(r',"digest":"([0-9a-f]{64})"\}$')
# The digest and its key fit into this many characters at the end of a line.
_SEAL_LENGTH = 80
_ENCODE = json.JSONEncoder(separators=(",", ":"), default=str, check_circular=False).encode


class DiskError(BenchError):
    """The run file cannot be written."""


class Line(NamedTuple):
    """One line of the file.

    Attributes:
        number: Its number, counted from 1.
        data: Its content, or None if it is not a JSON object.
        intact: Whether it matches its digest.
    """

    number: int
    data: dict[str, Any] | None
    intact: bool


def _digest(previous: str, body: str) -> str:
    return hashlib.sha256((previous + body).encode(errors="replace")).hexdigest()


def read_lines(text: str) -> Iterator[Line]:
    """Yield each line that is not empty. A line that was edited, or that follows a deleted one, is not intact."""
    previous = ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line:
            continue
        data = _parse(line, is_first=number == 1)
        seal = _SEALED.search(line, max(len(line) - _SEAL_LENGTH, 0))
        intact = False
        if seal:
            body = line[: seal.start()] + "}"
            intact = seal[1] == _digest(previous, body)
            previous = seal[1]
        elif data:
            # An editor may have rewritten this line. Its digest still serves to check the next one.
            previous = str(data.get("digest", previous))
        yield Line(number, data, intact)


def _parse(line: str, is_first: bool) -> dict[str, Any] | None:
    try:
        data = shallow(partial(json.loads, line)) if is_first else json.loads(line)
    except (ValueError, RecursionError):
        return None
    return data if isinstance(data, dict) else None


class Journal:
    """The one writer of a file. Every line reaches the operating system at once, and the disk within a second.

    Attributes:
        path: The file. It is created, unless `resume` is set. An existing file is never overwritten.
        digest: The digest of the last line.
    """

    def __init__(self, path: Path, *, resume: bool = False) -> None:
        self.path = path
        self.digest = ""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("r+b" if resume else "x+b", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: {_cannot_open(path, error, resume)}") from None
        if not try_to_lock(self._file.fileno()):
            self._file.close()
            raise InputError(f"{path}: another sweep is writing it. Let that one end first.")
        self._size = self._file.seek(0, os.SEEK_END)
        self._synced = self._size
        self._checksum = hashlib.sha256()  # It covers all that the file should hold.
        self._has_written = False
        self._failure: OSError | None = None
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_synced, daemon=True)
        self._syncer.start()

    def continue_after(self, digest: str) -> None:
        """Cut off a torn last line, so that the next one follows the line with this digest."""
        self._file.seek(0)
        content = self._file.readall()
        seal = f'"digest":"{digest}"}}'.encode()
        end = content.rfind(seal)
        if end < 0:
            raise InputError(f"{self.path}: it was saved in another encoding. Save it as UTF-8 to resume it.")
        self._size = end + len(seal)
        self.digest = digest
        self._checksum.update(content[: self._size])
        self._file.truncate(self._size)
        self._file.seek(self._size)
        self._write(b"\n")

    def append(self, data: dict[str, Any]) -> None:
        """Write one line with its digest, or raise DiskError."""
        body = _ENCODE(data)
        digest = _digest(self.digest, body)
        self._write(f'{body[:-1]},"digest":"{digest}"}}\n'.encode())
        self.digest = digest

    def _write(self, line: bytes) -> None:
        try:
            if self._failure:
                raise self._failure
            written = 0
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError as error:
            # Remove any part of the line that was written.
            with suppress(OSError):
                self._file.truncate(self._size)
                self._file.seek(self._size)
            raise self._disk_error(error) from None
        self._size += len(line)
        self._checksum.update(line)
        self._has_written = True

    def _disk_error(self, error: OSError) -> DiskError:
        return DiskError(f"{self.path} cannot be written ({error.strerror}). Is the disk full? Free some space.")

    def _keep_synced(self) -> None:
        while not self._closing.wait(_SYNC_EVERY_S):
            self._sync()
        self._sync()

    def _sync(self) -> None:
        size = self._size
        try:
            if size != self._synced:
                os.fsync(self._file.fileno())
            self._synced = size
        except OSError as error:
            self._failure = error

    def close(self) -> None:
        """Make sure that all lines are on the disk, or raise DiskError.

        If another program has put other content under the file's name, the lines are saved beside it. `path` then
        holds the new name.
        """
        if self._file.closed:
            return
        self._closing.set()
        self._syncer.join()
        with self._file:
            is_complete = not self._has_written or self._is_complete_on_the_disk()
            content = b"" if is_complete else self._content_of_open_file()
        if not self._size and not self._synced:
            self.path.unlink(missing_ok=True)
        elif self._failure:
            raise self._disk_error(self._failure)
        elif not is_complete:
            self._put_back(content)

    def _is_complete_on_the_disk(self) -> bool:
        """Check the file by its name. A program that synchronises folders may have put an older copy in its place."""
        try:
            with self.path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest() == self._checksum.digest()
        except OSError:
            return False

    def _content_of_open_file(self) -> bytes:
        """Return what the open file holds, which may no longer be the one that has its name."""
        try:
            self._file.seek(0)
            return self._file.readall()
        except OSError:
            return b""

    def _put_back(self, content: bytes) -> None:
        if hashlib.sha256(content).digest() != self._checksum.digest():
            raise DiskError(
                f"{self.path} was changed by another program during the sweep, and does not hold the whole run. "
                "Sweep again, into a folder that nothing else writes to."
            )
        try:
            on_disk = self.path.read_bytes()
        except OSError:
            on_disk = b""
        if not content.startswith(on_disk):
            # This is not an older copy of the run. It may be somebody's work, so it is not overwritten.
            names = (self.path.with_stem(f"{self.path.stem}-{count}") for count in itertools.count(2))
            self.path = next(name for name in names if not name.exists())
        try:
            write_whole(self.path, content)
        except InputError as error:
            raise DiskError(f"Another program replaced the run file during the sweep. {error}") from None


def _cannot_open(path: Path, error: OSError, resume: bool) -> str:
    if resume and isinstance(error, FileNotFoundError):
        return f"there is no such run to resume. Check the name, or leave out {arguments.RESUME}."
    if path.is_file() and not resume:
        return f"it exists, and a run is never overwritten. Choose another name, or finish it with {arguments.RESUME}."
    return f"it cannot be written ({error.strerror}). Choose another place."
