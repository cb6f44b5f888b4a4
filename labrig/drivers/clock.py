"""Time at the bench. A virtual bench brings its own, so that nothing really waits."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from labrig.model.antennas import MOST_ANTENNAS

T = TypeVar("T")

_HELPERS = ThreadPoolExecutor(MOST_ANTENNAS)


class Clock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def together(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        others = [_HELPERS.submit(job) for job in jobs[1:]]
        return [jobs[0](), *(other.result() for other in others)]
