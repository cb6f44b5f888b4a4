"""Canada's power density limit beyond 20 cm (Safety Code 6): the next step where RSS-102's exemption is missed."""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, LimitResult, Rule

ID = "rss102-density"


def density_limit(frequency_mhz: float) -> float | None:
    """Return the general public's limit in W/m², or None outside the table."""
    rows = (
        (10, 20, 2.0),
        (20, 48, 8.944 / math.sqrt(frequency_mhz)),
        (48, 300, 1.291),
        (300, 6000, 0.02619 * math.pow(frequency_mhz, 0.6834)),
        (6000, 150_000, 10.0),
    )
    return base.limit_in_table(rows, frequency_mhz)


def judge(emission: Emission) -> LimitResult:
    """Judge the far-field power density of a device that is used beyond 20 cm."""
    limit = density_limit(emission.frequency_mhz)
    if limit is None or emission.separation_mm <= base.MOBILE_MM:
        return base.out_of_reach(ID, emission, "a power density counts only beyond 200 mm, from 10 MHz to 150 GHz")
    metres = emission.separation_mm / 1000
    eirp_w = emission.eirp_mw / 1000
    sphere_m2 = 4 * math.pi * metres**2
    density = eirp_w / sphere_m2
    formula = f"S = EIRP / (4 pi x ({metres:g} m)^2)"
    return base.in_the_far_field(ID, emission, formula, density, limit, "W/m²", power_ratio=density / limit)


RULE = Rule(
    ID,
    "RSS-102's reference levels",
    "ISED power density beyond 20 cm",
    "ISED RSS-102, with the reference levels of Safety Code 6",
    "Beyond 20 cm, a device that is not exempt is evaluated by its far-field power density S = EIRP / (4π × R²). The "
    "general public's limit is 0.02619 × f^0.6834 W/m² from 300 MHz to 6 GHz, with f in MHz, and 10 W/m² above.",
    judge,
    "exposure limit",
    "within the power density limit",
)
