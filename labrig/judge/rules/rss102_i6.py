"""ISED RSS-102 Issue 6: the SAR exemption (6.3, Table 11) and the EIRP exemption beyond 20 cm (6.6)."""

import math
from bisect import bisect_left
from collections.abc import Sequence

from labrig.judge.rules import base
from labrig.judge.rules.base import Doubt, Emission, Limit, Rule, Term
from labrig.model.units import to_db

ID = "rss102-i6"
_LIMB_FACTOR = 2.5
_AT_20_CM = (
    "Exactly 20 cm is mobile for the FCC, but portable in Canada. If the device is used beyond 20 cm, declare it so: "
    'separation = "201 mm".'
)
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
    if emission.frequency_mhz < 10:
        return base.out_of_reach(ID, emission, "under 10 MHz Issue 6 also demands a nerve stimulation assessment (6.2)")
    if emission.separation_mm > base.MOBILE_MM:
        return _beyond_20_cm(emission)
    advice = _AT_20_CM if emission.separation_mm == base.MOBILE_MM else ""
    if emission.frequency_mhz > 6000:
        return base.out_of_reach(ID, emission, "the SAR exemption table ends at 6 GHz", advice)
    mhz, mm = max(emission.frequency_mhz, 300), min(max(emission.separation_mm, 5), 50)
    column = [_interpolate(mm, _DISTANCES_MM, row) for row in _TABLE_11_MW.values()]
    threshold = _interpolate(mhz, list(_TABLE_11_MW), column)
    working = [
        emission.average_working(),
        emission.eirp_working(),
        f"Table 11, interpolated to {mhz:g} MHz and {mm:g} mm = {threshold:.5g} mW",
    ]
    doubts = [] if (mhz, mm) in _CONFIRMED_CELLS else [Doubt("most cells of Table 11, and their interpolation")]
    if emission.duty_factor < 1:
        doubts.append(Doubt("that the conducted power is time-averaged, as the EIRP is", -to_db(emission.duty_factor)))
    if mhz > 5800:
        doubts.append(Doubt("Table 11's falling slope, continued past its last row (5800 MHz)", 0))
    doubts += base.past_6_ghz(emission)
    if emission.exposure == "extremity":
        threshold *= _LIMB_FACTOR
        working.append(f"for a limb, x {_LIMB_FACTOR} = {threshold:.5g} mW")
        doubts.append(Doubt("the limb factor of 2.5", to_db(_LIMB_FACTOR)))
    power = max(emission.average_mw, emission.eirp_mw)
    result = base.against_threshold(ID, emission, power, threshold, *working, "the higher of P and EIRP counts")
    result.route, result.doubts, result.advice = "SAR exemption", tuple(doubts), advice
    estimate = Doubt("the estimated SAR and the total exposure ratio", to_db(4))
    result.term = Term(0.25 * result.load, doubts=(*doubts, estimate), is_estimate=True)  # over the SAR limit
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
    result.route, result.doubts = "EIRP exemption", (Doubt("that Issue 6 keeps Issue 5's EIRP thresholds"),)
    result.term = Term(result.load, doubts=result.doubts, is_estimate=True)
    return result


RULE = Rule(
    ID,
    "RSS-102 Issue 6",
    "ISED exemption from routine evaluation",
    "ISED RSS-102 Issue 6, 6.3 and 6.6",
    "Up to 20 cm, the higher of the time-averaged conducted power and EIRP is held against Table 11, "
    "interpolated linearly in frequency and distance. Beyond 20 cm, the EIRP is held against a threshold "
    "that depends on frequency (0.0131 × f^0.6834 W from 300 MHz to 6 GHz, f in MHz).",
    judge,
    "exemption",
    "exempt from routine RF exposure evaluation",
)
