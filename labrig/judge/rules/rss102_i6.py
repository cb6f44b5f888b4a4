"""ISED RSS-102 Issue 6: the SAR exemption (6.3, Table 11) and the EIRP exemption beyond 20 cm (6.6)."""

import math
from bisect import bisect_left
from collections.abc import Sequence

from labrig.judge.rules import base
from labrig.judge.rules.base import Doubt, Emission, LimitResult, Rule, Term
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
    """Interpolate linearly. Beyond either end, the last slope is continued."""
    right = min(max(bisect_left(xs, x), 1), len(xs) - 1)
    left = right - 1
    return ys[left] + (ys[right] - ys[left]) * (x - xs[left]) / (xs[right] - xs[left])


def judge(emission: Emission) -> LimitResult:
    """Judge whether an emission is exempt from routine evaluation in Canada."""
    if emission.frequency_mhz < 10:
        return base.out_of_reach(ID, emission, "under 10 MHz Issue 6 also demands a nerve stimulation assessment (6.2)")
    if emission.separation_mm > base.MOBILE_MM:
        return _beyond_20_cm(emission)
    advice = _AT_20_CM if emission.separation_mm == base.MOBILE_MM else ""
    if emission.frequency_mhz > base.SAR_ENDS_MHZ:
        return base.out_of_reach(ID, emission, "the SAR exemption table ends at 6 GHz", advice)
    return _up_to_20_cm(emission)._replace(advice=advice)


def _up_to_20_cm(emission: Emission) -> LimitResult:
    mhz = max(emission.frequency_mhz, 300)
    mm = min(max(emission.separation_mm, 5), 50)
    column = [_interpolate(mm, _DISTANCES_MM, row) for row in _TABLE_11_MW.values()]
    threshold_mw = _interpolate(mhz, list(_TABLE_11_MW), column)
    working = [
        emission.average_working(),
        emission.eirp_working(),
        f"Table 11, interpolated to {mhz:g} MHz and {mm:g} mm = {threshold_mw:.5g} mW",
    ]
    doubts = []
    if (mhz, mm) not in _CONFIRMED_CELLS:
        doubts.append(Doubt("most cells of Table 11, and their interpolation"))
    if emission.duty_factor < 1:
        doubts.append(Doubt("that the conducted power is time-averaged, as the EIRP is", -to_db(emission.duty_factor)))
    if mhz > 5800:
        doubts.append(Doubt("Table 11's falling slope, continued past its last row (5800 MHz)", 0))
    doubts += base.past_6_ghz(emission)
    if emission.exposure == "extremity":
        threshold_mw *= _LIMB_FACTOR
        working.append(f"for a limb, x {_LIMB_FACTOR} = {threshold_mw:.5g} mW")
        doubts.append(Doubt("the limb factor of 2.5", to_db(_LIMB_FACTOR)))
    power_mw = max(emission.average_mw, emission.eirp_mw)
    result = base.against_threshold(ID, emission, power_mw, threshold_mw, *working, "the higher of P and EIRP counts")
    # A radio at the threshold is taken to have a quarter of the SAR limit.
    estimate = Doubt("the estimated SAR and the total exposure ratio", to_db(4))
    term = Term(0.25 * result.load, doubts=(*doubts, estimate), is_estimate=True)
    return result._replace(route="SAR exemption", doubts=tuple(doubts), term=term)


def eirp_threshold_w(frequency_mhz: float) -> float:
    """Return the EIRP up to which a device beyond 20 cm is exempt."""
    if frequency_mhz < 20:
        return 1.0
    if frequency_mhz < 48:
        return 4.49 / math.sqrt(frequency_mhz)
    if frequency_mhz < 300:
        return 0.6
    if frequency_mhz < 6000:
        return 0.0131 * math.pow(frequency_mhz, 0.6834)
    return 5.0


def _beyond_20_cm(emission: Emission) -> LimitResult:
    watts = eirp_threshold_w(emission.frequency_mhz)
    working = (
        emission.average_working(),
        emission.eirp_working(),
        f"threshold at {emission.frequency_mhz:g} MHz = {watts:.4g} W",
    )
    result = base.against_threshold(ID, emission, emission.eirp_mw, 1000 * watts, *working)
    doubts = (Doubt("that Issue 6 keeps Issue 5's EIRP thresholds"),)
    return result._replace(
        route="EIRP exemption", doubts=doubts, term=Term(result.load, doubts=doubts, is_estimate=True)
    )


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
