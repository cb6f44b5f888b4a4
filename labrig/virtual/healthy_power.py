"""The power that a healthy simulated DUT transmits. Its variety comes from checksums, so it is the same every time."""

import math
import re
import zlib

from labrig.model.plan import Point
from labrig.model.units import to_db, to_mw

# This is the range that is taken for a tune-up which gives only a maximum.
_DEFAULT_RANGE_DB = 2
# Each antenna's chain is a little stronger or weaker than the one before, by this share of the tune-up range.
_CHAIN_IMBALANCES = (0.13, -0.13, 0.0)

# These shape the curve of power against an adjustable setting. Its levels are relative to the tune-up maximum.
_WIDEST_SPAN_DB = 14.0
_STRONGEST_DRIVE_DB = 4
_RIPPLE_DB = 0.4
_COMPRESSION_KNEE_DB = 5
_CLAMP_DB = 2.5


def healthy_dbm(point: Point, seed: str) -> float:
    """Return a point's true power. It lies within the tune-up range, unless an adjustable setting decides it.

    Args:
        point: A point that has a tune-up.
        seed: Any text, such as a serial number. Each seed is another unit of the device.
    """
    assert point.tune_up
    adjusted_dbm = _dbm_at_setting(point, seed)
    if adjusted_dbm is not None:
        return adjusted_dbm
    high_dbm = point.tune_up.max_dbm
    low_dbm = point.tune_up.min_dbm
    if low_dbm is None:
        low_dbm = high_dbm - _DEFAULT_RANGE_DB
    mode_level = _checksum(f"{seed} {point.mode}") / 2**32
    channel_ripple = _checksum(f"{point.frequency_mhz} {seed} {point.mode}") / 2**32
    share_of_range = 0.25 + 0.3 * mode_level + 0.2 * channel_ripple + _chain_imbalance(point)
    return low_dbm + (high_dbm - low_dbm) * share_of_range


def _chain_imbalance(point: Point) -> float:
    if not point.antenna:
        return 0.0
    chain_index = point.mode.antenna(point.antenna).bit.bit_length() - 1
    return _CHAIN_IMBALANCES[chain_index % len(_CHAIN_IMBALANCES)]


def _dbm_at_setting(point: Point, seed: str) -> float | None:
    """Return the power at a mode's adjustable setting, or None if it has none.

    The power has a ripple over the channels, is compressed near the top, and can be up to 2.5 dB too high.
    """
    mode = point.mode
    if not mode.adjust or not mode.tune_up:
        return None
    number = re.match(r"-?[\d.]+", str(mode.settings.get(mode.adjust.setting)))
    if not number:
        return None
    setting = float(number[0])
    weakest = mode.adjust.steps[0]
    strongest = mode.adjust.steps[-1]
    span_db = min(abs(strongest - weakest), _WIDEST_SPAN_DB)
    back_off_db = span_db * (strongest - setting) / (strongest - weakest)
    ripple_phase = _checksum(f"{seed} {mode} {point.antenna}")
    ripple_db = _RIPPLE_DB * math.sin(point.frequency_mhz / 17 + ripple_phase)
    drive_db = _STRONGEST_DRIVE_DB + ripple_db - back_off_db
    compression_db = 0.5 * to_db(1 + to_mw(2 * (drive_db - _COMPRESSION_KNEE_DB)))
    antenna_tune_up = mode.antenna(point.antenna).tune_up if point.antenna else None
    tune_up = antenna_tune_up or mode.tune_up
    return tune_up.max_dbm + min(drive_db - compression_db, _CLAMP_DB)


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode())
