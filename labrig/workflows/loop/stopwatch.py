"""Keeps the account of where the time at the bench goes."""

from collections.abc import Iterator
from contextlib import contextmanager

from labrig.drivers.clock import Clock


class Stopwatch:
    """Adds the time that passes to `seconds`, which holds a total for each kind of work."""

    def __init__(self, clock: Clock, seconds: dict[str, float]) -> None:
        self._clock = clock
        self._seconds = seconds
        self._since = clock.now()
        self._only_activity = ""

    def charge(self, activity: str, until: float | None = None) -> None:
        """Charge an activity with the time since the last charge, up to `until` if that is already past."""
        end = self._clock.now()
        if until is not None:
            end = min(end, until)
        if end > self._since:
            activity = self._only_activity or activity
            self._seconds[activity] = self._seconds.get(activity, 0.0) + end - self._since
            self._since = end

    @contextmanager
    def everything_as(self, activity: str) -> Iterator[None]:
        """Charge all that happens inside to one activity."""
        self._only_activity = activity
        try:
            yield
            self.charge(activity)
        finally:
            self._only_activity = ""
