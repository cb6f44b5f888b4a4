"""FCC KDB 447498 D01 v06: SAR test exclusion (4.3.1) and estimated SAR (4.3.2)."""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import SAR_LIMIT_W_KG, Doubt, Emission, Limit, Rule, Term, round_half_up
from labrig.model.units import to_db

ID = "kdb447498-v06"
FLOOR_MM = 5.0
NUMERIC_LIMIT = {"body": 3.0, "extremity": 7.5}
_SAR_DIVISOR = {"body": 7.5, "extremity": 18.75}
_SAR_BEYOND_50_MM = {"body": 0.4, "extremity": 1.0}


def judge(emission: Emission) -> Limit:
    if emission.frequency_mhz > 6000:
        return base.out_of_reach(ID, emission, "the exclusion ends at 6 GHz")
    if emission.separation_mm >= base.MOBILE_MM:
        return base.out_of_reach(ID, emission, "from 200 mm a device is mobile", "Add the rule fcc-mpe.")
    if emission.frequency_mhz < 100:
        return _below_100_mhz(emission)
    result = _beyond_50_mm(emission) if round_half_up(emission.separation_mm) > 50 else _up_to_50_mm(emission)
    result.doubts = base.past_6_ghz(emission)
    return result


def _estimate(emission: Emission, w_kg: float, *doubts: Doubt) -> Term:
    if emission.exposure != "body":
        doubts += (Doubt("the 10-g estimated SAR and its sum", to_db(2.5)),)
    return Term(w_kg, SAR_LIMIT_W_KG[emission.exposure], (*doubts, *base.past_6_ghz(emission)), is_estimate=True)


def _up_to_50_mm(emission: Emission) -> Limit:
    limit = NUMERIC_LIMIT[emission.exposure]
    power, distance = emission.average_mw, max(emission.separation_mm, FLOOR_MM)
    ghz = emission.frequency_mhz / 1000
    root = math.sqrt(ghz)
    whole_mw, whole_mm = round_half_up(power), round_half_up(distance)
    value, rounded = power / distance * root, round_half_up(whole_mw / whole_mm * root, 1)
    # The first whole mW that fails is reached, by rounding, half a mW early.
    failing_mw = math.ceil((limit + 0.05) * whole_mm / root - 1e-9) - 0.5
    floor = " (the 5 mm floor)" if emission.separation_mm < FLOOR_MM else ""
    return Limit(
        ID,
        emission,
        "pass" if rounded <= limit else "fail",
        (
            emission.average_working(),
            f"P / d x sqrt(f) = {power:.5g} mW / {distance:g} mm{floor} x sqrt({ghz:g} GHz) = {value:.4f}",
            f"by the rule's rounding, {whole_mw:g} mW / {whole_mm:g} mm x sqrt({ghz:g} GHz) = {rounded:.1f} "
            f"{'<=' if rounded <= limit else '>'} {limit:.1f}",
        ),
        power_mw=power,
        value=value,
        limit=limit,
        margin_db=to_db(failing_mw / power),
        rounded=rounded,
        threshold_mw=limit * distance / root,
        route="4.3.1 a)",
        term=_estimate(emission, value / _SAR_DIVISOR[emission.exposure]),
    )


def _threshold_from_50_mm(frequency_mhz: float, distance_mm: float, exposure: str) -> tuple[float, str]:
    at_50_mm = NUMERIC_LIMIT[exposure] * 50 / math.sqrt(frequency_mhz / 1000)
    slope = min(frequency_mhz, 1500) / 150
    return at_50_mm + (distance_mm - 50) * slope, f"{at_50_mm:.5g} mW + ({distance_mm:g} - 50) mm x {slope:.4g}"


def _beyond_50_mm(emission: Emission) -> Limit:
    threshold, sum_ = _threshold_from_50_mm(emission.frequency_mhz, emission.separation_mm, emission.exposure)
    result = _against(emission, threshold, sum_, "4.3.1 b)")
    result.term = _estimate(
        emission, _SAR_BEYOND_50_MM[emission.exposure], Doubt("the fixed estimated SAR beyond 50 mm")
    )
    return result


def _below_100_mhz(emission: Emission) -> Limit:
    near = round_half_up(emission.separation_mm) <= 50
    at_100_mhz, sum_ = _threshold_from_50_mm(100, 50 if near else emission.separation_mm, emission.exposure)
    factor = 1 + math.log10(100 / emission.frequency_mhz)
    formula = f"({sum_}) x (1 + log(100 / {emission.frequency_mhz:g})){' / 2' if near else ''}"
    result = _against(emission, at_100_mhz * factor / (2 if near else 1), formula, "4.3.1 c)")
    if near and emission.average_mw > at_100_mhz / 2:
        result.doubts = (Doubt("the frequency factor up to 50 mm, which the text can be read without", to_db(factor)),)
    convention = Doubt("the convention that estimates SAR under 100 MHz in proportion to the threshold")
    result.term = _estimate(emission, _SAR_BEYOND_50_MM[emission.exposure] * result.load, convention, *result.doubts)
    return result


def _against(emission: Emission, threshold_mw: float, formula: str, route: str) -> Limit:
    working = emission.average_working(), f"threshold = {formula} = {threshold_mw:.5g} mW"
    result = base.against_threshold(ID, emission, emission.average_mw, threshold_mw, *working)
    result.route = route
    return result


RULE = Rule(
    ID,
    "KDB 447498 v06",
    "FCC SAR test exclusion",
    "FCC KDB 447498 D01 v06, 4.3.1 and 4.3.2",
    "From 100 MHz to 6 GHz and up to 50 mm, a channel needs no SAR test if (P / d) × √f is at most 3.0 for "
    "1-g SAR, or 7.5 for 10-g extremity SAR. P is the time-averaged conducted power in mW with its tune-up "
    "tolerance, d is the separation in mm, and f is in GHz. A separation under 5 mm counts as 5 mm. P and d "
    "are rounded to whole numbers and the result to one decimal; that rounded figure decides. Beyond 50 mm "
    "and below 100 MHz, P is held against a threshold in mW.",
    judge,
    "exemption",
    "excluded from SAR testing",
)
