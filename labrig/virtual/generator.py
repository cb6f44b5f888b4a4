"""A simulated signal generator, and the hands that cable it as calibrate's prompts ask."""

import time
from collections.abc import Callable

from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument

LEVEL_ERROR_DB = 0.7
_CARRIER_MHZ, _RETRY_WITHIN_S = 0.001, 0.5


class VirtualGenerator(VirtualInstrument):
    """The hands move on whenever a list of frequencies starts again: the reference, each path, the reference."""

    def __init__(self, family: str, paths_db: list[Callable[[float], float]]) -> None:
        super().__init__(f"generator/{family}", lambda _: True)
        self._cablings: list[Callable[[float], float]] = [lambda _: 0.0, *paths_db, lambda _: 0.0]
        self._passes, self._last_mhz, self._on_at, self.error_db = 0, 0.0, 0.0, LEVEL_ERROR_DB

    @property
    def is_on(self) -> bool:
        return "sending" in self.states

    def respond(self, message: bytes) -> bytes:
        was_on, reply = self.is_on, super().respond(message)
        if b"*IDN?" in message:  # a new calibration, or a retry just after a fault
            self._passes *= time.monotonic() - self._on_at < _RETRY_WITHIN_S
            self._last_mhz = 0.0
        elif self.is_on and not was_on:
            self._passes += self.frequency_mhz <= self._last_mhz
            self._last_mhz, self._on_at = self.frequency_mhz, time.monotonic()
        return reply

    def arriving(self) -> Burst | None:
        if not self.is_on:
            return None
        loss_db = self._cablings[self._passes % len(self._cablings)](self.frequency_mhz)
        return Burst(self.frequency_mhz, _CARRIER_MHZ, self["level_dbm"] - self["offset_db"] + self.error_db - loss_db)
