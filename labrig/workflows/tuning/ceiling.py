"""What `tune` remembers: the settings of a mode that must not be keyed again, on any channel.

It is worked out from the tries in the run, so a resumed search remembers it too.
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
        for one in [*tries, kept] if kept and kept.setting in adjust.steps else tries:
            position = adjust.steps.index(one.setting)
            if one.overloaded:
                reason = f"At setting {one.setting}, {point} overloaded the instrument."
                ceilings.append(Ceiling(_first_untried_below(position, tries, adjust), reason))
            elif position and _is_far_over(one, point.tune_up.max_dbm if point.tune_up else None):
                reason = f"At setting {one.setting}, {point} jumped to {one.power_dbm:.2f} dBm."
                ceilings.append(Ceiling(position, reason))
    return min(ceilings, key=lambda ceiling: ceiling.position)


def _is_far_over(reading: Reading, max_dbm: float | None) -> bool:
    return reading.power_dbm is not None and max_dbm is not None and reading.power_dbm > max_dbm + FAR_OVER_DB


def _first_untried_below(overloaded: int, tries: Sequence[Reading], adjust: Adjust) -> int:
    """The jump may lie anywhere above the last setting that was read, and finding it would take more overloads."""
    positions = [adjust.steps.index(one.setting) for one in tries if not one.fault]
    safe = [position for position in positions if position < overloaded]
    return max(safe) + 1 if safe else overloaded
