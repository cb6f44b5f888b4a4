"""Keeps the account of where the time at the bench goes."""

from collections.abc import Iterator
from contextlib import contextmanager

from labrig.drivers.clock import Clock


class Stopwatch:
    """Adds to `seconds`, which is by job."""

    def __init__(self, clock: Clock, seconds: dict[str, float]) -> None:
        self._clock = clock
        self._seconds = seconds
        self._since = clock.now()
        self._only_job = ""

    def charge(self, job: str, until: float | None = None) -> None:
        """Charge a job with the time since the last charge, up to `until` if that is already past."""
        end = self._clock.now()
        if until is not None:
            end = min(end, until)
        if end > self._since:
            job = self._only_job or job
            self._seconds[job] = self._seconds.get(job, 0.0) + end - self._since
            self._since = end

    @contextmanager
    def everything_as(self, job: str) -> Iterator[None]:
        """Charge all that happens inside to one job."""
        self._only_job = job
        try:
            yield
            self.charge(job)
        finally:
            self._only_job = ""
