"""Whoever follows a run as it goes: a progress bar, a page, or a script's callback."""

import time
from collections.abc import Callable, Sequence

from labrig.model.plan import Point
from labrig.model.record import Record

Progress = Callable[[int, int], None]


class Watcher:
    """Counts the planned readings, and passes the count to `progress`."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress
        self.done = 0
        self.total = 0
        self._began = time.monotonic()

    def notice(self, message: str, *, is_warning: bool = False) -> None:
        """Hear something that the user should know before the DUT is keyed."""

    def begin(self, record: Record, total: int) -> None:
        """Hear that `total` readings are still to be taken."""
        self.total = total
        self._began = time.monotonic()

    @property
    def time_left(self) -> str:
        """The time that the rest will take at the pace so far, like "1:05 left"."""
        if not self.done:
            return ""
        each_s = (time.monotonic() - self._began) / self.done
        left_s = round(each_s * (self.total - self.done))
        minutes, seconds = divmod(left_s, 60)
        return f"{minutes}:{seconds:02d} left"

    def keying(self, point: Point) -> None:
        """Hear that a point is about to be keyed. Raising Quit ends the run here."""

    def finished(self, record: Record, slots: Sequence[int]) -> None:
        """Hear that these planned readings have been taken."""
        self.done += len(slots)
        self.show(record, slots)
        if self._progress:
            self._progress(self.done, self.total)

    def show(self, record: Record, slots: Sequence[int]) -> None:
        """Hear that the record has new readings here. They may replace earlier ones."""
