"""Path loss, as a constant or against frequency."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from labrig.errors import InputError
from labrig.model.units import plain

# A calibration skips the gaps between bands, and says nothing of them.
_WIDEST_STEP_MHZ = 100


@dataclass(frozen=True)
class Loss:
    """One piece of the path. A constant has no frequencies."""

    name: str
    losses_db: tuple[float, ...]
    frequencies_mhz: tuple[float, ...] = ()
    calibration: Mapping[str, str] = field(default_factory=dict)  # when and with what labrig measured it

    @property
    def is_simulated(self) -> bool:
        return "SIMULATED" in " ".join(self.calibration.values()).upper()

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
        if self.calibration and known[right] - known[right - 1] > _WIDEST_STEP_MHZ:
            raise InputError(
                f"{self.name} has nothing between {plain(known[right - 1])} and {plain(known[right])} MHz. "
                f"Calibrate the path at {plain(frequency_mhz)} MHz too."
            )
        low_db, high_db = self.losses_db[right - 1 : right + 1]
        return low_db + (high_db - low_db) * (frequency_mhz - known[right - 1]) / (known[right] - known[right - 1])


def total_loss_db(pieces: Iterable[Loss], frequency_mhz: float) -> float:
    return sum([piece.at(frequency_mhz) for piece in pieces])


def calibrations_of(pieces: Iterable[Loss]) -> tuple[Loss, ...]:
    return tuple(piece for piece in pieces if piece.calibration)
