"""FCC KDB 447498 D01 v06: SAR test exclusion (4.3.1) and estimated SAR (4.3.2)."""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import SAR_LIMIT_W_KG, Doubt, Emission, LimitResult, Rule, Term, round_half_up
from labrig.model.units import to_db

ID = "kdb447498-v06"
FLOOR_MM = 5.0
NUMERIC_LIMIT = {"body": 3.0, "extremity": 7.5}
_SAR_DIVISOR = {"body": 7.5, "extremity": 18.75}
_SAR_BEYOND_50_MM = {"body": 0.4, "extremity": 1.0}


def judge(emission: Emission) -> LimitResult:
    """Judge whether a portable device is excluded from SAR testing."""
    if emission.frequency_mhz > base.SAR_ENDS_MHZ:
        return base.out_of_reach(ID, emission, "the exclusion ends at 6 GHz")
    if emission.separation_mm >= base.MOBILE_MM:
        advice = "Add the rule fcc-mpe."
        if emission.gain_dbi is None:
            advice = "Declare the antenna gain, which the rule fcc-mpe needs."
        return base.out_of_reach(ID, emission, "from 200 mm a device is mobile", advice)
    if emission.frequency_mhz < 100:
        return _below_100_mhz(emission)
    if round_half_up(emission.separation_mm) > 50:
        return _beyond_50_mm(emission)
    return _up_to_50_mm(emission)


def _estimated_sar(emission: Emission, w_kg: float, *doubts: Doubt) -> Term:
    if emission.exposure != "body":
        doubts += (Doubt("the 10-g estimated SAR and its sum", to_db(2.5)),)
    return Term(w_kg, SAR_LIMIT_W_KG[emission.exposure], (*doubts, *base.past_6_ghz(emission)), is_estimate=True)


def _up_to_50_mm(emission: Emission) -> LimitResult:
    limit = NUMERIC_LIMIT[emission.exposure]
    power_mw = emission.average_mw
    distance_mm = max(emission.separation_mm, FLOOR_MM)
    ghz = emission.frequency_mhz / 1000
    root_ghz = math.sqrt(ghz)
    value = power_mw / distance_mm * root_ghz
    whole_mw = round_half_up(power_mw)
    whole_mm = round_half_up(distance_mm)
    rounded = round_half_up(whole_mw / whole_mm * root_ghz, 1)
    status, sign = base.status_and_sign(rounded, limit)
    # The first whole mW that fails is reached, by rounding, half a mW early.
    failing_mw = math.ceil((limit + 0.05) * whole_mm / root_ghz - 1e-9) - 0.5
    floor = " (the 5 mm floor)" if emission.separation_mm < FLOOR_MM else ""
    working = (
        emission.average_working(),
        f"P / d x sqrt(f) = {power_mw:.5g} mW / {distance_mm:g} mm{floor} x sqrt({ghz:g} GHz) = {value:.4f}",
        f"by the rule's rounding, {whole_mw:g} mW / {whole_mm:g} mm x sqrt({ghz:g} GHz) = {rounded:.1f} "
        f"{sign} {limit:.1f}",
    )
    return LimitResult(
        ID,
        emission,
        status,
        working,
        power_mw=power_mw,
        value=value,
        limit=limit,
        margin_db=to_db(failing_mw / power_mw),
        rounded=rounded,
        threshold_mw=limit * distance_mm / root_ghz,
        route="4.3.1 a)",
        term=_estimated_sar(emission, value / _SAR_DIVISOR[emission.exposure]),
        doubts=base.past_6_ghz(emission),
    )


def _threshold_from_50_mm(frequency_mhz: float, distance_mm: float, exposure: str) -> tuple[float, str]:
    """Return the threshold in mW, and its formula."""
    at_50_mm = NUMERIC_LIMIT[exposure] * 50 / math.sqrt(frequency_mhz / 1000)
    mw_per_mm = min(frequency_mhz, 1500) / 150
    formula = f"{at_50_mm:.5g} mW + ({distance_mm:g} - 50) mm x {mw_per_mm:.4g}"
    return at_50_mm + (distance_mm - 50) * mw_per_mm, formula


def _beyond_50_mm(emission: Emission) -> LimitResult:
    threshold_mw, formula = _threshold_from_50_mm(emission.frequency_mhz, emission.separation_mm, emission.exposure)
    fixed = Doubt("the fixed estimated SAR beyond 50 mm")
    term = _estimated_sar(emission, _SAR_BEYOND_50_MM[emission.exposure], fixed)
    result = _against(emission, threshold_mw, formula)
    return result._replace(route="4.3.1 b)", term=term, doubts=base.past_6_ghz(emission))


def _below_100_mhz(emission: Emission) -> LimitResult:
    is_near = round_half_up(emission.separation_mm) <= 50
    distance_mm = 50 if is_near else emission.separation_mm
    at_100_mhz, formula = _threshold_from_50_mm(100, distance_mm, emission.exposure)
    factor = 1 + math.log10(100 / emission.frequency_mhz)
    threshold_mw = at_100_mhz * factor
    formula = f"({formula}) x (1 + log(100 / {emission.frequency_mhz:g}))"
    doubts: tuple[Doubt, ...] = ()
    if is_near:
        threshold_mw /= 2
        formula += " / 2"
        if emission.average_mw > at_100_mhz / 2:
            doubts = (Doubt("the frequency factor up to 50 mm, which the text can be read without", to_db(factor)),)
    result = _against(emission, threshold_mw, formula)
    convention = Doubt("the convention that estimates SAR under 100 MHz in proportion to the threshold")
    term = _estimated_sar(emission, _SAR_BEYOND_50_MM[emission.exposure] * result.load, convention, *doubts)
    return result._replace(route="4.3.1 c)", term=term, doubts=doubts)


def _against(emission: Emission, threshold_mw: float, formula: str) -> LimitResult:
    working = emission.average_working(), f"threshold = {formula} = {threshold_mw:.5g} mW"
    return base.against_threshold(ID, emission, emission.average_mw, threshold_mw, *working)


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
