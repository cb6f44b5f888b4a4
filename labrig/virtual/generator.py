"""A simulated signal generator, with an operator who moves its cable as the prompts of `calibrate` ask."""

import time
from collections.abc import Callable

from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument

_LEVEL_ERROR_DB = 0.7
_CARRIER_WIDTH_MHZ = 0.001
# A connection that comes this soon after the output was switched on is a retry, not a new calibration.
_RETRY_WITHIN_S = 0.5


class VirtualGenerator(VirtualInstrument):
    """A generator whose cable moves on whenever the list of frequencies starts again.

    The cable goes first to the reference, then through each path, and then to the reference again.

    Attributes:
        error_db: How far the true level lies above the level that is set.
    """

    def __init__(self, family: str, paths_db: list[Callable[[float], float]]) -> None:
        """Each function in `paths_db` returns one path's loss at a frequency in MHz."""
        super().__init__(f"generator/{family}", measure=lambda _: True)
        self.error_db = _LEVEL_ERROR_DB
        self._cablings_db: list[Callable[[float], float]] = [_reference_db, *paths_db, _reference_db]
        self._cable_moves = 0
        self._last_mhz = 0.0
        self._switched_on_at_s = 0.0

    @property
    def is_on(self) -> bool:
        """Whether the output is on."""
        return "sending" in self.states

    def respond(self, message: bytes) -> bytes:
        """Obey a message and return the reply. Move the cable if a new pass or a new calibration begins."""
        was_on = self.is_on
        reply = super().respond(message)
        if b"*IDN?" in message:
            is_a_retry = time.monotonic() - self._switched_on_at_s < _RETRY_WITHIN_S
            if not is_a_retry:
                self._cable_moves = 0
            self._last_mhz = 0.0
        elif self.is_on and not was_on:
            if self.frequency_mhz <= self._last_mhz:
                self._cable_moves += 1
            self._last_mhz = self.frequency_mhz
            self._switched_on_at_s = time.monotonic()
        return reply

    def arriving(self) -> Burst | None:
        """Return the signal at the end of the present cabling, or None while the output is off."""
        if not self.is_on:
            return None
        cabling_db = self._cablings_db[self._cable_moves % len(self._cablings_db)]
        output_dbm = self["level_dbm"] - self["offset_db"] + self.error_db
        return Burst(self.frequency_mhz, _CARRIER_WIDTH_MHZ, output_dbm - cabling_db(self.frequency_mhz))


def _reference_db(frequency_mhz: float) -> float:
    return 0.0
