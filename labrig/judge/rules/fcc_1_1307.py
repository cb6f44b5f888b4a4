"""47 CFR 1.1307(b)(3): the 1 mW, SAR-based and MPE-based exemptions. Any one route is enough."""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import Doubt, Emission, LimitResult, Rule, Term
from labrig.model.antennas import DIPOLE_DBI
from labrig.model.units import to_db

ID = "fcc-1.1307"
_EXTREMITY_FACTOR = 2.5


def sar_threshold_mw(frequency_mhz: float, distance_mm: float) -> float | None:
    """Return Pth, or None outside its range."""
    if not (300 <= frequency_mhz <= 6000 and distance_mm <= 400):
        return None
    erp_20_cm, exponent = _pth_terms(frequency_mhz)
    return erp_20_cm * math.pow(_pth_distance_mm(distance_mm) / 200, exponent)


def _pth_distance_mm(distance_mm: float) -> float:
    """The rule starts at 5 mm, and practice uses that value below it. From 200 mm up Pth is constant."""
    return min(max(distance_mm, 5), 200)


def _pth_terms(frequency_mhz: float) -> tuple[float, float]:
    """Return ERP20 in mW, and the exponent x."""
    ghz = frequency_mhz / 1000
    erp_20_cm = 2040 * min(ghz, 1.5)
    return erp_20_cm, -math.log10(60 / (erp_20_cm * math.sqrt(ghz)))


def erp_threshold_mw(frequency_mhz: float, distance_mm: float) -> float | None:
    """Return the MPE-based threshold, or None inside λ/2π. An edge that two rows share takes the lower."""
    watts_at_1_m = (
        (0.3, 1.34, 1920),
        (1.34, 30, 3450 / frequency_mhz**2),
        (30, 300, 3.83),
        (300, 1500, 0.0128 * frequency_mhz),
        (1500, 100_000, 19.2),
    )
    watts = base.limit_in_table(watts_at_1_m, frequency_mhz)
    if watts is None or distance_mm < base.near_field_mm(frequency_mhz):
        return None
    return 1000 * watts * (distance_mm / 1000) ** 2


def judge(emission: Emission) -> LimitResult:
    """Try all three routes, and return the one with the most room."""
    if not 0.1 <= emission.frequency_mhz <= 100_000:
        return base.out_of_reach(ID, emission, "the exemptions cover 100 kHz to 100 GHz")
    sar_based = _sar_based(emission)
    summable = [route for route in (sar_based, _mpe_based(emission)) if route]
    routes = [_route(emission, "1 mW", emission.average_mw, 1.0), *summable]
    best = min(routes, key=lambda route: route.load)
    doubts = best.doubts
    if any(route.passes_firmly for route in routes):
        doubts = tuple(doubt._replace(worth_db=0) for doubt in doubts)
    working = (
        emission.average_working(),
        f"ERP = P + {round(emission.known_gain_dbi, 2):g} dBi - {DIPOLE_DBI} dB = {emission.erp_mw:.5g} mW",
        *(line for route in routes if route is not best for line in route.working),
        *best.working,
    )
    terms = [Term(route.load, doubts=route.doubts) for route in summable]
    is_mobile = emission.separation_mm >= base.MOBILE_MM
    return best._replace(
        working=working,
        doubts=doubts,
        threshold_mw=(sar_based or best).threshold_mw,
        term=min(terms, key=lambda term: term.ratio, default=None),
        advice="At this distance a power density will do instead: add the rule fcc-mpe." if is_mobile else "",
    )


def _route(emission: Emission, name: str, power_mw: float, threshold_mw: float, *working: str) -> LimitResult:
    result = base.against_threshold(ID, emission, power_mw, threshold_mw)
    return result._replace(route=name, working=(*working, f"{name} route: {result.working[-1]}"))


def _sar_based(emission: Emission) -> LimitResult | None:
    threshold_mw = sar_threshold_mw(emission.frequency_mhz, emission.separation_mm)
    if threshold_mw is None:
        return None
    erp_20_cm, exponent = _pth_terms(emission.frequency_mhz)
    distance_mm = _pth_distance_mm(emission.separation_mm)
    clamp = ", clamped to 5 mm" if emission.separation_mm < 5 else ""
    working = [f"Pth = {erp_20_cm:g} mW x ({distance_mm:g} mm / 200 mm)^{exponent:.4f} = {threshold_mw:.5g} mW{clamp}"]
    doubts = base.past_6_ghz(emission)
    # The extremity limit is one on SAR, which judges portable devices only.
    if emission.exposure == "extremity" and emission.separation_mm < base.MOBILE_MM:
        threshold_mw *= _EXTREMITY_FACTOR
        working.append(f"for an extremity, {_EXTREMITY_FACTOR} x Pth = {threshold_mw:.5g} mW")
        doubts += (Doubt("the extremity factor of 2.5 (KDB 447498 D04; the CFR has none)", to_db(_EXTREMITY_FACTOR)),)
    working.append("the higher of P and ERP is held against Pth")
    power_mw = max(emission.average_mw, emission.erp_mw)
    return _route(emission, "SAR-based", power_mw, threshold_mw, *working)._replace(doubts=doubts)


def _mpe_based(emission: Emission) -> LimitResult | None:
    threshold_mw = erp_threshold_mw(emission.frequency_mhz, emission.separation_mm)
    if threshold_mw is None:
        return None
    metres = emission.separation_mm / 1000
    working = f"ERP threshold = {threshold_mw / 1000 / metres**2:.5g} W x ({metres:g} m)^2 = {threshold_mw:.5g} mW"
    return _route(emission, "MPE-based", emission.erp_mw, threshold_mw, working)


RULE = Rule(
    ID,
    "47 CFR 1.1307",
    "FCC exemption from routine evaluation",
    "47 CFR 1.1307(b)(3)",
    "A source is exempt by any one of three routes. 1 mW: the time-averaged conducted power is at most 1 mW. "
    "SAR-based, from 0.3 to 6 GHz and up to 40 cm: the higher of conducted power and ERP is at most "
    "Pth = ERP20 × (d / 20 cm)^x, where x = −log(60 / (ERP20 × √f)), f is in GHz, and ERP20 is 2040 × f mW "
    "below 1.5 GHz and 3060 mW above. Under 5 mm the 5 mm value is used. MPE-based, from λ/2π: the ERP is at "
    "most a threshold that grows with the distance squared (19.2 × R² W above 1.5 GHz, R in m).",
    judge,
    "exemption",
    "exempt from routine RF exposure evaluation",
)
