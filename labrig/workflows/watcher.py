"""Whoever follows a run as it goes: a progress bar, a page, or a script's callback."""

import time
from collections.abc import Callable, Sequence

from labrig.model.plan import Point
from labrig.model.record import Record

Progress = Callable[[int, int], None]


class Watcher:
    def __init__(self, progress: Progress | None = None) -> None:
        self._progress, self.done, self.total = progress, 0, 0
        self._began = time.monotonic()

    def begin(self, record: Record, total: int) -> None:
        """`total` readings are still to be taken."""
        self.total, self._began = total, time.monotonic()

    @property
    def time_left(self) -> str:
        """At the pace so far, like "1:05 left"."""
        if not self.done:
            return ""
        minutes, seconds = divmod(round((time.monotonic() - self._began) / self.done * (self.total - self.done)), 60)
        return f"{minutes}:{seconds:02d} left"

    def keying(self, point: Point) -> None:
        """Nothing transmits yet. Raising Quit ends the run here."""

    def finished(self, record: Record, slots: Sequence[int]) -> None:
        self.done += len(slots)
        if self._progress:
            self._progress(self.done, self.total)
