"""Time that passes without waiting."""

from collections.abc import Callable, Sequence

from labrig.drivers.clock import Clock, T


class VirtualClock(Clock):
    def __init__(self) -> None:
        self._now_s = 0.0

    def now(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += max(seconds, 0.0)

    def together(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """One after another, each from the same moment."""
        start_s, ends_s, results = self._now_s, [], []
        for job in jobs:
            self._now_s = start_s
            results.append(job())
            ends_s.append(self._now_s)
        self._now_s = max(ends_s)
        return results
