"""What `tune` remembers: the settings of a mode that must not be keyed again, on any channel.

It is worked out from the tries in the run, so a resumed search remembers it too. A position is a setting's index in
`adjust.steps`, which runs from the weakest to the strongest.
"""

from collections.abc import Sequence
from typing import NamedTuple

from labrig.model.device import Adjust
from labrig.model.record import Reading, Record

# An ordinary step may overshoot the tune-up maximum a little. This much is a jump.
FAR_OVER_DB = 1.5


class Ceiling(NamedTuple):
    """Only the settings before `position` may be keyed. `reason` says why, where any is ruled out."""

    position: int
    reason: str = ""


def ceiling_of(record: Record, slots: Sequence[int], adjust: Adjust) -> Ceiling:
    """Return the lowest ceiling that any try of these points has set. `slots` are all those of one mode."""
    ceilings = [Ceiling(len(adjust.steps))]
    for slot in slots:
        point = record.points[slot]
        tries = record.tries.get(slot, [])
        # A second visit may have put a hotter reading in the place of the try that was kept.
        kept = record.readings[slot]
        readings = list(tries)
        if kept and kept.setting in adjust.steps:
            readings.append(kept)
        max_dbm = point.tune_up.max_dbm if point.tune_up else None
        for reading in readings:
            position = adjust.steps.index(reading.setting)
            if reading.overloaded:
                reason = f"At setting {reading.setting}, {point} overloaded the instrument."
                ceilings.append(Ceiling(_first_untried_below(position, tries, adjust), reason))
            elif position > 0 and _is_far_over(reading, max_dbm):
                reason = f"At setting {reading.setting}, {point} jumped to {reading.power_dbm:.2f} dBm."
                ceilings.append(Ceiling(position, reason))
    return min(ceilings, key=lambda ceiling: ceiling.position)


def _is_far_over(reading: Reading, max_dbm: float | None) -> bool:
    return reading.power_dbm is not None and max_dbm is not None and reading.power_dbm > max_dbm + FAR_OVER_DB


def _first_untried_below(overloaded: int, tries: Sequence[Reading], adjust: Adjust) -> int:
    """Return the position just above the strongest sound try that is weaker than an overload.

    The jump may lie anywhere above that try, and finding it would take more overloads.
    """
    positions = [adjust.steps.index(reading.setting) for reading in tries if not reading.fault]
    safe = [position for position in positions if position < overloaded]
    return max(safe) + 1 if safe else overloaded
