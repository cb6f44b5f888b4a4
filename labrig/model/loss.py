"""Path loss, as a constant or against frequency."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

from labrig.errors import InputError
from labrig.model.units import plain


@dataclass(frozen=True)
class Loss:
    """One piece of the path. A constant has no frequencies."""

    name: str
    losses_db: tuple[float, ...]
    frequencies_mhz: tuple[float, ...] = ()

    def at(self, frequency_mhz: float) -> float:
        known = self.frequencies_mhz
        if not known:
            return self.losses_db[0]
        if not known[0] <= frequency_mhz <= known[-1]:
            raise InputError(
                f"{self.name} covers {plain(known[0])} to {plain(known[-1])} MHz, and {plain(frequency_mhz)} MHz "
                "is outside that range. Measure the path there too."
            )
        right = bisect_left(known, frequency_mhz)
        if known[right] == frequency_mhz:
            return self.losses_db[right]
        low_db, high_db = self.losses_db[right - 1 : right + 1]
        return low_db + (high_db - low_db) * (frequency_mhz - known[right - 1]) / (known[right] - known[right - 1])


def total_loss_db(pieces: Iterable[Loss], frequency_mhz: float) -> float:
    return sum([piece.at(frequency_mhz) for piece in pieces])
