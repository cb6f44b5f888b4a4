"""EN 62479 and EN 50663: the low-power exclusion for the general public."""

from labrig.judge.rules import base
from labrig.judge.rules.base import Doubt, Emission, LimitResult, Rule, Term
from labrig.model.units import to_db

ID = "en62479"
_PMAX_MW = {"body": 20.0, "extremity": 40.0}


def judge(emission: Emission) -> LimitResult:
    """Judge an emission against the low-power exclusion."""
    if emission.frequency_mhz < 10:
        return base.out_of_reach(ID, emission, "the standard starts at 10 MHz")
    power_mw = max(emission.average_mw, emission.eirp_mw)
    working = emission.average_working(), emission.eirp_working(), "the higher of P and EIRP counts"
    result = base.against_threshold(ID, emission, power_mw, _PMAX_MW[emission.exposure], *working)
    doubts = (Doubt("the 40 mW level for limbs", to_db(2)),) if emission.exposure == "extremity" else ()
    term = Term(result.load, doubts=(*doubts, Doubt("adding the radios' powers against one level", 0)))
    advice = "The next step is recalled to be EN 50566 for a worn device. From 20 cm it is EN 62311: the rule en62311."
    return result._replace(doubts=doubts, term=term, advice=advice)


RULE = Rule(
    ID,
    "EN 62479",
    "EU low-power exclusion",
    "EN 62479 and EN 50663",
    "The higher of the time-averaged conducted power and EIRP is at most 20 mW for the head and trunk, or "
    "40 mW for limbs, at any separation.",
    judge,
    "exemption",
    "within the low-power exclusion",
)
