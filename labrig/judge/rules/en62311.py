"""EN 62311: the far-field strength from 20 cm, against the general public's reference levels."""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, LimitResult, Rule, Term
from labrig.model.units import to_db

ID = "en62311"


def field_limit(frequency_mhz: float) -> float | None:
    """Return the reference level in V/m, or None outside the table. An edge that two rows share takes the lower."""
    rows = (
        (10, 400, 28.0),
        (400, 2000, 1.375 * math.sqrt(frequency_mhz)),
        (2000, 300_000, 61.0),
    )
    return min((limit for low, high, limit in rows if low <= frequency_mhz <= high), default=None)


def judge(emission: Emission) -> LimitResult:
    """Judge the field strength of a device that is used from 20 cm."""
    emission.require_separation()
    limit = field_limit(emission.frequency_mhz)
    if limit is None:
        return base.out_of_reach(ID, emission, "the reference levels are judged from 10 MHz")
    if emission.separation_mm < base.MOBILE_MM:
        return base.out_of_reach(ID, emission, "the far-field formula cannot clear a device that is used within 200 mm")
    metres = emission.separation_mm / 1000
    field_at_1_m = math.sqrt(30 * emission.eirp_mw / 1000)
    field = field_at_1_m / metres
    power_ratio = (field / limit) ** 2
    status, sign = base.status_and_sign(field, limit)
    doubts = base.near_field_doubts(emission)
    working = (
        emission.average_working(),
        emission.eirp_working(),
        f"E = sqrt(30 x EIRP) / {metres:g} m = {field:.4g} {sign} {limit:.4g} V/m",
    )
    return LimitResult(
        ID,
        emission,
        status,
        working,
        power_mw=emission.eirp_mw,
        value=field,
        limit=limit,
        unit="V/m",
        margin_db=-to_db(power_ratio),
        threshold_mw=emission.eirp_mw / power_ratio,
        compliance_distance_mm=1000 * field_at_1_m / limit,
        term=Term(power_ratio, doubts=doubts),
        doubts=doubts,
    )


RULE = Rule(
    ID,
    "EN 62311",
    "EU field strength from 20 cm",
    "EN 62311, with the reference levels of Recommendation 1999/519/EC",
    "The far-field strength E = √(30 × EIRP) / R, from the time-averaged EIRP in W and the separation R in m, is held "
    "against the general public's reference level: 61 V/m from 2 GHz, 1.375 × √f from 400 MHz (f in MHz), and 28 V/m "
    "from 10 MHz. Radios that transmit together add as the squares of their ratios. It is used only from 20 cm.",
    judge,
    "exposure limit",
    "within the reference level",
)
