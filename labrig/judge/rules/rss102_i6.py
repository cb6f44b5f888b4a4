"""ISED RSS-102 Issue 6: the SAR exemption (6.3, Table 11) and the EIRP exemption beyond 20 cm (6.6)."""

import math
from bisect import bisect_left
from collections.abc import Sequence

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, Group, Limit, Rule, Sum

ID = "rss102-i6"
_LIMB_FACTOR = 2.5
_DISTANCES_MM = range(5, 51, 5)
_TABLE_11_MW = {
    300: (45, 116, 139, 163, 189, 216, 246, 280, 319, 362),
    450: (32, 71, 87, 104, 124, 147, 175, 208, 248, 296),
    835: (21, 32, 41, 54, 72, 96, 129, 172, 228, 298),
    1900: (6, 10, 18, 33, 57, 92, 138, 194, 257, 323),
    2450: (3, 7, 16, 32, 56, 89, 128, 170, 209, 245),
    3500: (2, 6, 15, 29, 50, 72, 94, 114, 134, 158),
    5800: (1, 5, 13, 23, 32, 41, 54, 74, 102, 128),
}
_CONFIRMED_CELLS = {(mhz, mm) for mhz in (2450, 5800) for mm in (5, 10, 15, 20, 25)}


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    right = min(max(bisect_left(xs, x), 1), len(xs) - 1)
    left = right - 1
    return ys[left] + (ys[right] - ys[left]) * (x - xs[left]) / (xs[right] - xs[left])


def judge(emission: Emission) -> Limit:
    if emission.separation_mm > base.MOBILE_MM:
        return _beyond_20_cm(emission)
    if not 0.1 <= emission.frequency_mhz <= 6000:
        return base.out_of_reach(ID, emission, "the SAR exemption table covers 100 kHz to 6 GHz")
    mhz, mm = max(emission.frequency_mhz, 300), min(max(emission.separation_mm, 5), 50)
    column = [_interpolate(mm, _DISTANCES_MM, row) for row in _TABLE_11_MW.values()]
    threshold = _interpolate(mhz, list(_TABLE_11_MW), column)
    working = [
        emission.average_working(),
        emission.eirp_working(),
        f"Table 11, interpolated to {mhz:g} MHz and {mm:g} mm = {threshold:.5g} mW",
    ]
    unconfirmed = [] if (mhz, mm) in _CONFIRMED_CELLS else ["most cells of Table 11, and their interpolation"]
    if emission.duty_factor < 1:
        unconfirmed.append("that the conducted power is time-averaged, as the EIRP is")
    if mhz > 5800:
        unconfirmed.append("Table 11's falling slope, continued past its last row (5800 MHz)")
    if emission.exposure == "extremity":
        threshold *= _LIMB_FACTOR
        working.append(f"for a limb, x {_LIMB_FACTOR} = {threshold:.5g} mW")
        unconfirmed.append("the limb factor of 2.5")
    power = max(emission.average_mw, emission.eirp_mw)
    result = base.against_threshold(ID, emission, power, threshold, *working, "the higher of P and EIRP counts")
    result.route, result.unconfirmed = "SAR exemption", tuple(unconfirmed)
    result.share = 0.25 * result.load  # its estimated SAR, over the SAR limit
    return result


def eirp_threshold_w(frequency_mhz: float) -> float:
    f = frequency_mhz
    rows = ((20, 1.0), (48, 4.49 / math.sqrt(f)), (300, 0.6), (6000, 0.0131 * math.pow(f, 0.6834)))
    return next((watts for below, watts in rows if f < below), 5.0)


def _beyond_20_cm(emission: Emission) -> Limit:
    watts = eirp_threshold_w(emission.frequency_mhz)
    working = (
        emission.average_working(),
        emission.eirp_working(),
        f"threshold at {emission.frequency_mhz:g} MHz = {watts:.4g} W",
    )
    result = base.against_threshold(ID, emission, emission.eirp_mw, 1000 * watts, *working)
    result.route, result.share = "EIRP exemption", result.load
    result.unconfirmed = ("that Issue 6 keeps Issue 5's EIRP thresholds",)
    return result


def combine(group: Group) -> Sum:
    total = base.add_shares(ID, group, 1.0, estimates=True)
    total.unconfirmed += ("the estimated SAR and the total exposure ratio",)
    return total


RULE = Rule(
    ID,
    "RSS-102 Issue 6",
    "ISED exemption from routine evaluation",
    "ISED RSS-102 Issue 6, 6.3 and 6.6",
    "Up to 20 cm, the higher of the time-averaged conducted power and EIRP is held against Table 11, "
    "interpolated linearly in frequency and distance. Beyond 20 cm, the EIRP is held against a threshold "
    "that depends on frequency (0.0131 × f^0.6834 W from 300 MHz to 6 GHz, f in MHz).",
    judge,
    combine,
    "exempt from routine RF exposure evaluation",
)
