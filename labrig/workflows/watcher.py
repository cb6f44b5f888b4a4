"""Whoever follows a run as it goes: a progress bar, a page, or a script's callback."""

from collections.abc import Callable, Sequence

from labrig.model.plan import Point
from labrig.model.record import Record

Progress = Callable[[int, int], None]


class Watcher:
    def __init__(self, progress: Progress | None = None) -> None:
        self._progress, self.done, self.total = progress, 0, 0

    def begin(self, record: Record, total: int) -> None:
        """`total` readings are still to be taken."""
        self.total = total

    def keying(self, point: Point) -> None:
        """Nothing transmits yet. Raising Quit ends the run here."""

    def finished(self, record: Record, slots: Sequence[int]) -> None:
        self.done += len(slots)
        if self._progress:
            self._progress(self.done, self.total)
