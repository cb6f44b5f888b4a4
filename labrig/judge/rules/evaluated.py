"""A radio's own evaluation: its SAR up to 6 GHz, and its power density above.

These are routes in every exposure regime, and no rules to choose.
"""

import math

from labrig.judge.rules import base
from labrig.judge.rules.base import SAR_ENDS_MHZ, Doubt, Emission, LimitResult, Rule, Term
from labrig.model.device import Evaluation
from labrig.model.units import to_db, to_mw

SAR_ID = "evaluated"
DENSITY_ID = "evaluated-density"
DENSITY_LIMIT_W_M2 = 10.0


def judge(emission: Emission, sar_limit_w_kg: float = 1.6, sar_from_mhz: float = 0.1) -> list[LimitResult]:
    """Hold each declared evaluation that bears on this channel against its limit.

    A channel across 6 GHz needs both. With only the one for its centre, the result is in doubt.
    """
    bottom_mhz, top_mhz = emission.edges_mhz
    sar = emission.reported_sar if bottom_mhz < SAR_ENDS_MHZ or top_mhz <= SAR_ENDS_MHZ else None
    density = emission.reported_density if top_mhz > SAR_ENDS_MHZ else None
    for_the_centre = sar if emission.frequency_mhz <= SAR_ENDS_MHZ else density
    if not for_the_centre or emission.frequency_mhz < sar_from_mhz:
        return []
    results = []
    if sar:
        doubts = () if density else base.past_6_ghz(emission)
        results.append(_against(SAR_RULE, emission, sar, sar_limit_w_kg, "W/kg")._replace(doubts=doubts))
    if density:
        lacks_sar = bottom_mhz < SAR_ENDS_MHZ and not sar
        doubts = (Doubt("judging a channel that reaches below 6 GHz by its centre", math.inf),) if lacks_sar else ()
        results.append(_against(DENSITY_RULE, emission, density, DENSITY_LIMIT_W_M2, "W/m²")._replace(doubts=doubts))
    return results


def _against(rule: Rule, emission: Emission, reported: Evaluation, limit: float, unit: str) -> LimitResult:
    name = "reported SAR" if rule is SAR_RULE else "reported power density"
    excess_db = emission.power_dbm - reported.power_dbm
    value = reported.figure * to_mw(max(excess_db, 0))
    status, sign = base.status_and_sign(value, limit)
    # Only SARs are added in their own unit. Any other term is a plain ratio.
    term = Term(value, limit) if rule is SAR_RULE else Term(value / limit)
    change = _change_since(reported, emission, is_sar=rule is SAR_RULE)
    if status == "pass" and change:
        reason = f"{name} does not hold for {change}"
        return base.out_of_reach(rule.id, emission, f"the {reason}", f"Its {reason}.")._replace(term=term)
    source = f"{name} = {reported.figure:g} {unit}"
    if excess_db > 0:
        source += f", + {excess_db:.2f} dB for the power above its tune-up"
    # The figure is tied to the declared tune-up, so one that is over the limit stays over it at any power.
    margin_db = to_db(limit / reported.figure) - excess_db if base.at_most(reported.figure, limit) else None
    working = (source, f"{value:.4g} {sign} {limit:g} {unit}")
    return LimitResult(
        rule.id,
        emission,
        status,
        working,
        value=value,
        limit=limit,
        unit=unit,
        margin_db=margin_db,
        route=name,
        term=term,
    )


def _change_since(reported: Evaluation, emission: Emission, *, is_sar: bool) -> str:
    """Name what has become worse since the radio was evaluated, if anything has."""
    if emission.separation_mm < reported.separation_mm:
        return "a smaller separation"
    if reported.gain_dbi is not None and (emission.gain_dbi or 0) > reported.gain_dbi + 1e-6:
        return "more antenna gain"
    if is_sar and emission.exposure == "body" and reported.exposure != "body":
        return "the body"
    return ""


def _judge_alone(emission: Emission) -> LimitResult:
    not_evaluated = base.out_of_reach(SAR_ID, emission, "no evaluation covers this channel")
    return max(judge(emission), key=base.severity, default=not_evaluated)


SAR_RULE = Rule(
    SAR_ID,
    "its reported SAR",
    "Reported SAR",
    "The radio's SAR report",
    "A radio whose SAR was evaluated needs no exemption. Its reported SAR is held against 1.6 W/kg (2.0 in the EU), "
    "or 4.0 W/kg for an extremity, up to 6 GHz. It is taken as declared; labrig does not measure SAR.",
    _judge_alone,
    "exposure limit",
    "within the SAR limit",
)
DENSITY_RULE = Rule(
    DENSITY_ID,
    "its reported power density",
    "Reported power density",
    "The radio's power density report",
    "Above 6 GHz, a radio whose power density was evaluated needs no exemption. Its reported figure is held against "
    "10 W/m². It is taken as declared; labrig does not measure power density.",
    _judge_alone,
    "exposure limit",
    "within the power density limit",
)
IDS = (SAR_ID, DENSITY_ID)
