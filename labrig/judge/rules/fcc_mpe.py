"""47 CFR 1.1310: far-field power density against the general-population limit."""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import Doubt, Emission, Limit, Rule, Term
from labrig.model.units import to_db

ID = "fcc-mpe"


def density_limit(frequency_mhz: float) -> float | None:
    """In mW/cm². An edge that two rows share takes the lower."""
    f = frequency_mhz
    rows = ((0.3, 1.34, 100.0), (1.34, 30, 180 / f**2), (30, 300, 0.2), (300, 1500, f / 1500), (1500, 1e5, 1.0))
    return min((limit for low, high, limit in rows if low <= f <= high), default=None)


def _in_the_near_field(emission: Emission) -> tuple[Doubt, ...]:
    """Labs apply the formula to NFC all the same. There a poor far-field gain earns nothing."""
    if emission.separation_mm >= base.near_field_mm(emission.frequency_mhz):
        return ()
    return (Doubt("the far-field formula inside λ/2π", base.RECALL_DB + max(-emission.known_gain_dbi, 0)),)


def judge(emission: Emission) -> Limit:
    limit = density_limit(emission.frequency_mhz)
    if limit is None:
        return base.out_of_reach(ID, emission, "the limits cover 300 kHz to 100 GHz")
    if emission.separation_mm < base.MOBILE_MM:
        return base.out_of_reach(ID, emission, "the far-field formula cannot clear a portable device (under 200 mm)")
    eirp, cm = emission.eirp_mw, emission.separation_mm / 10
    sphere_cm2 = 4 * math.pi * cm**2
    density = eirp / sphere_cm2
    compliance_mm = 10 * math.sqrt(eirp / (4 * math.pi * limit))
    passes, doubts = base.at_most(density, limit), _in_the_near_field(emission)
    return Limit(
        ID,
        emission,
        "pass" if passes else "fail",
        (
            emission.average_working(),
            emission.eirp_working(),
            f"compliance distance = sqrt(EIRP / (4 pi x {limit:.4g})) = {compliance_mm:.1f} mm",
            f"S = EIRP / (4 pi x ({cm:g} cm)^2) = {density:.5g} {'<=' if passes else '>'} {limit:.4g} mW/cm²",
        ),
        power_mw=eirp,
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
