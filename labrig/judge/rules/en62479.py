"""EN 62479 and EN 50663: the low-power exclusion for the general public."""

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, Group, Limit, Rule, Sum

ID = "en62479"
_PMAX_MW = {"body": 20.0, "extremity": 40.0}


def judge(emission: Emission) -> Limit:
    if emission.frequency_mhz < 10:
        return base.out_of_reach(ID, emission, "the standard starts at 10 MHz")
    power = max(emission.average_mw, emission.eirp_mw)
    working = emission.average_working(), emission.eirp_working(), "the higher of P and EIRP counts"
    result = base.against_threshold(ID, emission, power, _PMAX_MW[emission.exposure], *working)
    result.share = result.load
    if emission.exposure == "extremity":
        result.unconfirmed = ("the 40 mW level for limbs",)
    return result


def combine(group: Group) -> Sum:
    total = base.add_shares(ID, group, 1.0)
    total.unconfirmed += ("adding the radios' powers against one level",)
    return total


RULE = Rule(
    ID,
    "EN 62479",
    "EU low-power exclusion",
    "EN 62479 and EN 50663",
    "The higher of the time-averaged conducted power and EIRP is at most 20 mW for the head and trunk, or "
    "40 mW for limbs, at any separation.",
    judge,
    combine,
    "within the low-power exclusion",
)
