"""Time at the bench. A virtual bench brings its own, so that nothing really waits."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from labrig.model.antennas import MOST_ANTENNAS

T = TypeVar("T")

# Windows acts on Ctrl-C only when a wait ends. The DUT may be keyed meanwhile, so no single wait is longer than this.
STEP_S = 0.25

_HELPERS = ThreadPoolExecutor(MOST_ANTENNAS)


def steps(wait_s: float) -> Iterator[float]:
    """Yield the lengths of short waits, until `wait_s` has passed. There is always one, even if it is zero."""
    deadline = time.perf_counter() + wait_s
    left_s = max(wait_s, 0.0)
    while True:
        yield min(left_s, STEP_S)
        left_s = deadline - time.perf_counter()
        if left_s <= 0:
            return


class Clock:
    """Real time."""

    _helping: Sequence[Future[Any]] = ()

    def now(self) -> float:
        """Return the seconds since an arbitrary moment."""
        # Before Python 3.13, time.monotonic moves in steps of 15.6 ms on Windows, which would cut short waits short.
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        """Wait for at least this long."""
        if seconds > 0:
            for step_s in steps(seconds):
                time.sleep(step_s)

    def together(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """Run the jobs at the same time, and return their results in order."""
        others = [_HELPERS.submit(job) for job in jobs[1:]]
        self._helping = others
        first_result = jobs[0]()
        return [first_result, *map(_result_of, others)]

    def all_ended_within(self, seconds: float) -> bool:
        """Wait for the jobs that an interrupted `together` left running. Return whether they have all ended."""
        return not wait(self._helping, seconds).not_done


def _result_of(job: Future[T]) -> T:
    while not job.done():
        wait([job], STEP_S)
    return job.result()
