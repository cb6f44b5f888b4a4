"""Path loss, as a constant or against frequency."""

import json
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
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
    is_part: bool = False  # the bench file says that this piece is only a part of the path

    @property
    def is_whole_path(self) -> bool:
        """Tell whether this piece reaches from the DUT's port to the instrument, as a calibration does."""
        return bool(self.calibration) and not self.is_part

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


def added_to_whole_path(pieces: Sequence[Loss]) -> str | None:
    """Return a message if more loss is added to a file that already holds the whole path, and otherwise None.

    Args:
        pieces: Every loss between one DUT port and one instrument: the instrument's and the switch port's together.
    """
    for position, whole in enumerate(pieces):
        if not whole.is_whole_path:
            continue
        others = [*pieces[:position], *pieces[position + 1 :]]
        added = [piece.name for piece in others if any(piece.losses_db)]
        if added:
            return (
                f"{whole.name} was measured by labrig calibrate and holds the whole path, but the bench file adds "
                f"{' and '.join(added)} to it. A loss that is counted twice makes every power read too high. "
                'Remove the added loss, or write "0 dB" in its place. If it was not in the path when you calibrated, '
                f"write the file's entry as {_entry_for_a_part(whole)}."
            )
    return None


def _entry_for_a_part(piece: Loss) -> str:
    """Return the bench file's entry that declares a calibrated file to be only a part of the path."""
    # A calibrated file has one column of losses, so the entry does not need to name it.
    file_name = piece.name.partition(", column ")[0]
    return f"{{ file = {json.dumps(file_name, ensure_ascii=False)}, part = true }}"
