"""Time that passes without waiting."""

from labrig.drivers.clock import Clock


class VirtualClock(Clock):
    def __init__(self) -> None:
        self._now_s = 0.0

    def now(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += max(seconds, 0.0)
