"""Refuse figures that no measurement of a passive path gives, whatever the file calls them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from labrig.errors import InputError
from labrig.model.units import plain

# A network analyzer's ripple can show a good cable as a slight gain.
RIPPLE_DB = 0.2
# Figures that are closer than this differ only by rounding.
_SAME_DB = 0.001
# Analyzers and their software fill a parameter that was not measured with -99 dB, -200 dB or less.
_FILLER_DB = 90.0
# An analyzer's noise lies below this level, and moves by several dB from one frequency to the next.
_NOISE_DB = 50.0
_NOISE_STEP_DB = 2.0
_FEWEST_POINTS_OF_NOISE = 8
# A real path does not go from no loss at all to this much between two neighbouring frequencies.
_JUMP_FROM_ZERO_DB = 3.0
# Cables, pads and switches lose the same in both directions.
_ONE_WAY_DB = 10.0

_MEASURE_AGAIN = "Connect the path from port 1 to port 2 of the analyzer, measure S21 and export it again."


class LossPoint(NamedTuple):
    """The loss at one frequency."""

    frequency_mhz: float
    loss_db: float


def loss_of(magnitude: float) -> float:
    """Return the loss in dB for the linear magnitude of an S-parameter."""
    if magnitude == 0:
        return math.inf
    return -20 * math.log10(magnitude)


def require_passive(points: Sequence[LossPoint], fix: str) -> None:
    """Refuse a gain, a loss that is not a number, and a frequency that stands twice.

    Args:
        points: The losses in order of frequency.
        fix: What to tell the user if the figures show a gain.
    """
    for point in points:
        if not -RIPPLE_DB <= point.loss_db < math.inf:
            raise InputError(
                f"the loss at {plain(point.frequency_mhz)} MHz is {point.loss_db:.2f} dB. A loss is positive. {fix}"
            )
    # Ripple goes both ways. A slight gain everywhere is how a linear magnitude looks when it is taken for dB.
    if all(point.loss_db < 0 for point in points):
        raise InputError(f"it shows a gain at every frequency. A loss is positive. {fix}")
    for lower, upper in pairwise(points):
        if lower.frequency_mhz == upper.frequency_mhz:
            raise InputError(f"{plain(upper.frequency_mhz)} MHz stands twice. Keep one row for each frequency.")


def require_measured(points: Sequence[LossPoint]) -> None:
    """Refuse a transmission that is an analyzer's filler or its noise. The points are in order of frequency."""
    losses_db = [point.loss_db for point in points]
    if _is_all_zero(losses_db):
        raise InputError(
            f"it is 0 dB at every frequency, so it was never measured. {_MEASURE_AGAIN} "
            'If there really is no loss, write "0 dB" in place of the file.'
        )
    if min(losses_db) >= _FILLER_DB:
        raise InputError(f"it shows no signal at any frequency, so it was never measured. {_MEASURE_AGAIN}")
    if _is_noise(losses_db):
        raise InputError(f"it is below -{_NOISE_DB:g} dB and uneven, like the analyzer's noise. {_MEASURE_AGAIN}")
    for pair in pairwise(points):
        least, most = sorted(pair, key=lambda point: point.loss_db)
        if least.loss_db == 0 and least.frequency_mhz > 0 and most.loss_db > _JUMP_FROM_ZERO_DB:
            raise InputError(
                f"it jumps to exactly 0 dB at {plain(least.frequency_mhz)} MHz, so it was never measured there. "
                "Let the sweep finish, and export it again."
            )


def require_no_copy(losses_db: Sequence[float], reflection_db: Sequence[float], reflection_name: str) -> None:
    """Refuse a transmission that repeats a reflection, as a one-port measurement saved as a two-port can."""
    pairs = zip(losses_db, reflection_db, strict=True)
    if all(abs(loss - reflection) < _SAME_DB for loss, reflection in pairs):
        raise InputError(f"it is a copy of {reflection_name}, so it was never measured. {_MEASURE_AGAIN}")


def require_forward(losses_db: Sequence[float], reverse_db: Sequence[float]) -> None:
    """Refuse an S21 that is far weaker than a measured S12."""
    if _is_all_zero(reverse_db):
        return
    pairs = zip(losses_db, reverse_db, strict=True)
    if all(forward - reverse > _ONE_WAY_DB for forward, reverse in pairs):
        raise InputError(
            f"it is over {_ONE_WAY_DB:g} dB weaker than S12, so the path was measured backwards. {_MEASURE_AGAIN}"
        )


def _is_all_zero(losses_db: Sequence[float]) -> bool:
    return all(abs(loss_db) < _SAME_DB for loss_db in losses_db)


def _is_noise(losses_db: Sequence[float]) -> bool:
    if len(losses_db) < _FEWEST_POINTS_OF_NOISE or min(losses_db) < _NOISE_DB:
        return False
    steps_db = [abs(after - before) for before, after in pairwise(losses_db)]
    return median(steps_db) > _NOISE_STEP_DB
