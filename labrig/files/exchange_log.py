"""Every byte to and from a bench, as JSON Lines: for a bug report, and for the regression test that follows it."""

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
    def __init__(self, path: Path, bench: Mapping[str, Any], device: Path | None) -> None:
        header = {"type": "log", "labrig": __version__, "bench": bench, "device": device and read_text(device)}
        if path.is_file() and path.stat().st_size and not read_text(path).startswith('{"type": "log"'):
            raise InputError(f"{path}: it exists, and is not an earlier log. Choose another name.")
        try:
            self._file = path.open("w", encoding="utf-8", buffering=1)
        except OSError as error:
            raise InputError(f"{path}: it cannot be written ({error.strerror}). Choose another place.") from None
        self._started, self._lock = time.monotonic(), threading.Lock()
        self._write(header)

    def add(self, address: str, direction: str, data: bytes) -> None:
        self._write(
            {"s": round(time.monotonic() - self._started, 4), "link": address, direction: data.decode("latin-1")}
        )

    def _write(self, line: dict[str, Any]) -> None:
        with self._lock:
            self._file.write(json.dumps(line, default=str) + "\n")

    def close(self) -> None:
        self._file.close()
