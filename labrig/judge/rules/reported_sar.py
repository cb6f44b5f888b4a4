"""A radio's reported SAR, held against a SAR limit. It is a route in every exposure regime, and no rule to choose."""

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, Limit, Rule, Term
from labrig.model.units import to_db, to_mw

ID = "evaluated"


def judge(emission: Emission, limit_w_kg: float = 1.6, lowest_mhz: float = 0.1) -> Limit:
    reported = emission.reported_sar
    if not reported or not lowest_mhz <= emission.frequency_mhz <= 6000:
        return base.out_of_reach(ID, emission, f"a SAR settles only {lowest_mhz:g} MHz to 6 GHz")
    excess_db = emission.power_dbm - reported.power_dbm
    sar = reported.w_kg * to_mw(max(excess_db, 0))
    scaled = f", + {excess_db:.2f} dB for the power above its tune-up" if excess_db > 0 else ""
    passes = base.at_most(sar, limit_w_kg)
    result = Limit(
        ID,
        emission,
        "pass" if passes else "fail",
        (f"reported SAR = {reported.w_kg:g} W/kg{scaled}", f"{sar:.4g} {'<=' if passes else '>'} {limit_w_kg:g} W/kg"),
        value=sar,
        limit=limit_w_kg,
        unit="W/kg",
        margin_db=to_db(limit_w_kg / reported.w_kg) - excess_db if base.at_most(reported.w_kg, limit_w_kg) else None,
        route="reported SAR",
        term=Term(sar, limit_w_kg),
        doubts=base.past_6_ghz(emission),
    )
    changes = {
        "a smaller separation": emission.separation_mm < reported.separation_mm,
        "more antenna gain": reported.gain_dbi is not None and (emission.gain_dbi or 0) > reported.gain_dbi + 1e-6,
        "the body": emission.exposure == "body" and reported.exposure != "body",
    }
    if passes and (change := next((name for name, changed in changes.items() if changed), None)):
        reason = f"the reported SAR does not hold for {change}"
        return Limit(
            ID, emission, "not-applicable", (reason,), term=result.term, advice=f"Its {reason.removeprefix('the ')}."
        )
    return result


RULE = Rule(
    ID,
    "its reported SAR",
    "Reported SAR",
    "The radio's SAR report",
    "A radio whose SAR was evaluated needs no exemption. Its reported SAR is held against 1.6 W/kg (2.0 in the EU), "
    "or 4.0 W/kg for an extremity, up to 6 GHz. It is taken as declared; labrig does not measure SAR.",
    judge,
    "exposure limit",
    "within the SAR limit",
)
