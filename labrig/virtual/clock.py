"""A clock whose time passes without any waiting."""

from collections.abc import Callable, Sequence

from labrig.drivers.clock import Clock, T


class VirtualClock(Clock):
    """Adds up the time that a real bench would take."""

    def __init__(self) -> None:
        self._now_s = 0.0

    def now(self) -> float:
        """Return the seconds that have been slept so far."""
        return self._now_s

    def sleep(self, seconds: float) -> None:
        """Move the clock forward, and return at once."""
        self._now_s += max(seconds, 0.0)

    def together(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """Run the jobs one after another, each from the same moment, and charge only the time of the longest."""
        start_s = self._now_s
        ends_s = []
        results = []
        for job in jobs:
            self._now_s = start_s
            results.append(job())
            ends_s.append(self._now_s)
        self._now_s = max(ends_s)
        return results
