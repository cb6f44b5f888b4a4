"""Writes every byte to and from a bench as JSON Lines, for a bug report and for the test that follows it."""

import json
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from labrig.errors import InputError
from labrig.files.text import read_text
from labrig.version import __version__


class ExchangeLog:
    """An open log file. Several threads may add to it at once.

    Args:
        path: Where to write. Only an earlier log is overwritten.
        bench: The bench file's keys, for the log's first line.
        device: The device file, whose text goes into the first line too.

    Raises:
        InputError: The path holds another kind of file, or cannot be written.
    """

    def __init__(self, path: Path, bench: Mapping[str, Any], device: Path | None) -> None:
        device_text = read_text(device) if device else None
        has_content = path.is_file() and path.stat().st_size > 0
        if has_content and not read_text(path).startswith('{"type": "log"'):
            raise InputError(f"{path}: it exists, and is not an earlier log. Choose another name.")
        try:
            self._file = path.open("w", encoding="utf-8", buffering=1)
        except OSError as error:
            raise InputError(f"{path}: it cannot be written ({error.strerror}). Choose another place.") from None
        self._started_s = time.monotonic()
        self._lock = threading.Lock()
        self._write({"type": "log", "labrig": __version__, "bench": bench, "device": device_text})

    def add(self, address: str, direction: str, data: bytes) -> None:
        """Add a line for the bytes that a link has "sent" or "got"."""
        elapsed_s = round(time.monotonic() - self._started_s, 4)
        self._write({"s": elapsed_s, "link": address, direction: data.decode("latin-1")})

    def _write(self, line: dict[str, Any]) -> None:
        with self._lock:
            self._file.write(json.dumps(line, default=str) + "\n")

    def close(self) -> None:
        """Close the file."""
        self._file.close()
