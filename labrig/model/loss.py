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
    """The loss of one piece of the path.

    Attributes:
        name: The file's name, or the constant as text.
        losses_db: The loss at each frequency, or the one constant.
        frequencies_mhz: The frequencies in rising order. A constant has none.
        calibration: When and with what `labrig calibrate` measured it. It is empty for any other loss.
        is_part: Whether the bench file says that this calibration covers only a part of the path.
    """

    name: str
    losses_db: tuple[float, ...]
    frequencies_mhz: tuple[float, ...] = ()
    calibration: Mapping[str, str] = field(default_factory=dict)
    is_part: bool = False

    @property
    def is_whole_path(self) -> bool:
        """Tell whether this piece reaches from the DUT's port to the instrument, as a calibration does."""
        return bool(self.calibration) and not self.is_part

    @property
    def is_simulated(self) -> bool:
        """Whether it was calibrated on a simulated bench."""
        return "SIMULATED" in " ".join(self.calibration.values()).upper()

    def at(self, frequency_mhz: float) -> float:
        """Return the loss in dB at a frequency, interpolated between the two nearest.

        Raises:
            InputError: The frequency is outside the measured range, or in a gap between calibrated bands.
        """
        known_mhz = self.frequencies_mhz
        if not known_mhz:
            return self.losses_db[0]
        if not known_mhz[0] <= frequency_mhz <= known_mhz[-1]:
            raise InputError(
                f"{self.name} covers {plain(known_mhz[0])} to {plain(known_mhz[-1])} MHz, and "
                f"{plain(frequency_mhz)} MHz is outside that range. Measure the path there too."
            )
        above = bisect_left(known_mhz, frequency_mhz)
        if known_mhz[above] == frequency_mhz:
            return self.losses_db[above]
        below_mhz = known_mhz[above - 1]
        above_mhz = known_mhz[above]
        step_mhz = above_mhz - below_mhz
        if self.calibration and step_mhz > _WIDEST_STEP_MHZ:
            raise InputError(
                f"{self.name} has nothing between {plain(below_mhz)} and {plain(above_mhz)} MHz. "
                f"Calibrate the path at {plain(frequency_mhz)} MHz too."
            )
        below_db = self.losses_db[above - 1]
        rise_db = self.losses_db[above] - below_db
        return below_db + rise_db * (frequency_mhz - below_mhz) / step_mhz


def total_loss_db(pieces: Iterable[Loss], frequency_mhz: float) -> float:
    """Return the sum of the pieces' losses at a frequency."""
    return sum([piece.at(frequency_mhz) for piece in pieces])


def calibrations_of(pieces: Iterable[Loss]) -> tuple[Loss, ...]:
    """Return the pieces that `labrig calibrate` measured."""
    return tuple(piece for piece in pieces if piece.calibration)


def added_to_whole_path(pieces: Sequence[Loss]) -> str | None:
    """Return a message if more loss is added to a file that already holds the whole path, and otherwise None.

    Args:
        pieces: Every loss between one DUT port and one instrument: the instrument's and the switch port's together.
    """
    for position, calibrated in enumerate(pieces):
        if not calibrated.is_whole_path:
            continue
        others = [*pieces[:position], *pieces[position + 1 :]]
        added = [piece.name for piece in others if any(piece.losses_db)]
        if added:
            return (
                f"{calibrated.name} was measured by labrig calibrate and holds the whole path, but the bench file "
                f"adds {' and '.join(added)} to it. A loss that is counted twice makes every power read too high. "
                'Remove the added loss, or write "0 dB" in its place. If it was not in the path when you calibrated, '
                f"write the file's entry as {_entry_for_a_part(calibrated)}."
            )
    return None


def _entry_for_a_part(piece: Loss) -> str:
    """Return the bench file's entry that declares a calibrated file to be only a part of the path."""
    # A calibrated file has one column of losses, so the entry does not need to name it.
    file_name = piece.name.partition(", column ")[0]
    return f"{{ file = {json.dumps(file_name, ensure_ascii=False)}, part = true }}"
