"""Turns every request to stop into KeyboardInterrupt, and holds it back while that would do harm."""

import signal
import threading
from typing import Any, Self

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Interrupts:
    def __init__(self) -> None:
        self._held = self._asked = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                # nohup means that a closed terminal must not end the sweep.
                if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
                    self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def _handle(self, *_: object) -> None:
        self._asked = True
        if not self._held:
            self.release()

    def hold(self) -> None:
        self._held = True

    def release(self) -> None:
        """Only the first request raises, so that a second Ctrl-C cannot cut the clean-up short."""
        self._held = self._asked
        if self._asked:
            raise KeyboardInterrupt
