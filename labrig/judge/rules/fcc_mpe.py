"""47 CFR 1.1310: far-field power density against the general-population limit."""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, LimitResult, Rule, Term
from labrig.model.units import to_db

ID = "fcc-mpe"


def density_limit(frequency_mhz: float) -> float | None:
    """Return the limit in mW/cm², or None outside the table."""
    rows = (
        (0.3, 1.34, 100.0),
        (1.34, 30, 180 / frequency_mhz**2),
        (30, 300, 0.2),
        (300, 1500, frequency_mhz / 1500),
        (1500, 100_000, 1.0),
    )
    return base.limit_in_table(rows, frequency_mhz)


def judge(emission: Emission) -> LimitResult:
    """Judge a mobile device's far-field power density."""
    limit = density_limit(emission.frequency_mhz)
    if limit is None:
        return base.out_of_reach(ID, emission, "the limits cover 300 kHz to 100 GHz")
    if emission.separation_mm < base.MOBILE_MM:
        return base.out_of_reach(ID, emission, "the far-field formula cannot clear a portable device (under 200 mm)")
    eirp_mw = emission.eirp_mw
    distance_cm = emission.separation_mm / 10
    sphere_cm2 = 4 * math.pi * distance_cm**2
    density = eirp_mw / sphere_cm2
    compliance_mm = 10 * math.sqrt(eirp_mw / (4 * math.pi * limit))
    status, sign = base.status_and_sign(density, limit)
    doubts = base.near_field_doubts(emission)
    working = (
        emission.average_working(),
        emission.eirp_working(),
        f"compliance distance = sqrt(EIRP / (4 pi x {limit:.4g})) = {compliance_mm:.1f} mm",
        f"S = EIRP / (4 pi x ({distance_cm:g} cm)^2) = {density:.5g} {sign} {limit:.4g} mW/cm²",
    )
    return LimitResult(
        ID,
        emission,
        status,
        working,
        power_mw=eirp_mw,
        value=density,
        limit=limit,
        unit="mW/cm²",
        margin_db=to_db(limit / density),
        threshold_mw=limit * sphere_cm2,
        compliance_distance_mm=compliance_mm,
        term=Term(density / limit, doubts=doubts),
        doubts=doubts,
    )


RULE = Rule(
    ID,
    "47 CFR 1.1310",
    "FCC maximum permissible exposure",
    "47 CFR 1.1310, 2.1091 and 2.1093",
    "The far-field power density S = EIRP / (4π × R²), from the time-averaged EIRP in mW and the separation R "
    "in cm, is held against the general-population limit (1 mW/cm² above 1.5 GHz). It is used "
    "only for a mobile device, at 20 cm or more.",
    judge,
    "exposure limit",
    "within the power density limit",
)
