"""EN 62311: the far-field strength from 20 cm, against the general public's reference levels."""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, LimitResult, Rule

ID = "en62311"


def field_limit(frequency_mhz: float) -> float | None:
    """Return the reference level in V/m, or None outside the table."""
    rows = (
        (10, 400, 28.0),
        (400, 2000, 1.375 * math.sqrt(frequency_mhz)),
        (2000, 300_000, 61.0),
    )
    return base.limit_in_table(rows, frequency_mhz)


def judge(emission: Emission) -> LimitResult:
    """Judge the field strength of a device that is used from 20 cm."""
    emission.require_separation()
    limit = field_limit(emission.frequency_mhz)
    if limit is None:
        return base.out_of_reach(ID, emission, "the reference levels are judged from 10 MHz")
    if emission.separation_mm < base.MOBILE_MM:
        return base.out_of_reach(ID, emission, "the far-field formula cannot clear a device that is used within 200 mm")
    metres = emission.separation_mm / 1000
    field = math.sqrt(30 * emission.eirp_mw / 1000) / metres
    formula = f"E = sqrt(30 x EIRP) / {metres:g} m"
    return base.in_the_far_field(ID, emission, formula, field, limit, "V/m", power_ratio=(field / limit) ** 2)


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
