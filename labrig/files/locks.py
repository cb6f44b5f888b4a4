"""Locks that keep a second labrig away from a run file, a port or an instrument.

The operating system drops a lock when its process dies, so kill -9 leaves none behind.
"""

import errno
import hashlib
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from labrig.errors import InputError

# A job that is just ending, or was just killed, gets this long to let go.
_PATIENCE_S = 1.0
_HELD_BY_ANOTHER = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)


def try_to_lock(descriptor: int) -> bool:
    """Lock an open file. Return False only if someone else holds it: some shares have no locks at all."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Windows locks keep readers out too, so lock a byte far beyond the data.
            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _HELD_BY_ANOTHER
    return True


class EquipmentLocks:
    """The equipment that one job owns. Each piece has an empty file in the computer's temporary folder."""

    def __init__(self) -> None:
        self._held: dict[Path, int] = {}

    def claim(self, key: str, name: str) -> None:
        """Take the equipment that `key` stands for, or raise InputError if another labrig has it."""
        path = _lock_path(key)
        if path in self._held:
            return
        deadline = time.monotonic() + _PATIENCE_S
        with suppress(OSError):  # Without a temporary folder there is nothing to lock with.
            while not self._take(path):
                if time.monotonic() > deadline:
                    raise InputError(f"{name} is in use by another labrig on this computer. Let that one end first.")
                time.sleep(0.05)

    def _take(self, path: Path) -> bool:
        descriptor = _open(path)
        # The last owner deletes the file as it lets go, and a lock on a deleted file keeps nobody out.
        if try_to_lock(descriptor) and _is_still_at(path, descriptor):
            self._held[path] = descriptor
            return True
        os.close(descriptor)
        return False

    def release(self) -> None:
        """Let go of everything."""
        while self._held:
            path, descriptor = self._held.popitem()
            with suppress(OSError):  # Windows deletes no open file, and the file may be another user's.
                path.unlink()
            os.close(descriptor)


def _lock_path(key: str) -> Path:
    digest = hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]
    try:
        folder = tempfile.gettempdir()
    except OSError:
        folder = os.curdir
    return Path(folder, f"labrig-{digest}.lock")


def _is_still_at(path: Path, descriptor: int) -> bool:
    return path.exists() and os.path.samestat(path.stat(), os.fstat(descriptor))


def _open(path: Path) -> int:
    """Open the file for reading only, so that one made by another user can be locked too."""
    flags = os.O_RDONLY | getattr(os, "O_NOFOLLOW", 0)
    try:
        return os.open(path, flags)
    except FileNotFoundError:
        return os.open(path, flags | os.O_CREAT, 0o644)
