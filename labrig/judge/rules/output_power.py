"""How an output power rule is applied. A rule is a list of bands, and each band lists its ceilings and conditions."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from labrig.judge.rules import base
from labrig.judge.rules.base import Assumed, Doubt, Emission, LimitResult
from labrig.model import channels
from labrig.model.units import to_db, to_mw


class Ceiling(NamedTuple):
    """The most power that one clause allows.

    Attributes:
        limit_mw: The limit, on the conducted power or on the EIRP.
        working: How the limit came about, in words.
        radiated: Whether the limit is on the EIRP.
        recalled: Names the figure, if no source confirms it.
        relief: A kinder reading of the clause, which no source confirms. It is tried only if this one is missed.
    """

    limit_mw: float
    working: str
    radiated: bool = False
    recalled: str = ""
    relief: "Ceiling | None" = None


class Condition(NamedTuple):
    """Something other than a power that a clause demands. It is met, broken, or undeclared.

    Attributes:
        is_met: None if the declaration does not say.
        if_broken: Why the emission fails, in words.
        if_undeclared: The assumption that a pass then needs.
        above: The power up to which the clause does not demand it. None if it is demanded at any power.
    """

    is_met: bool | None
    if_broken: str = ""
    if_undeclared: Assumed | None = None
    above: Ceiling | None = None


Requirement = Ceiling | Condition


class Band(NamedTuple):
    """A range of frequencies, and the function that lists what the rule requires in it."""

    low_mhz: float
    high_mhz: float
    requirements: Callable[[Emission, "Band"], Iterable[Requirement]]
    name: str = ""


class Closed(NamedTuple):
    """A range of frequencies that a market has not opened to Bluetooth and Wi-Fi."""

    low_mhz: float
    high_mhz: float
    reason: str


ABOVE_2_4_GHZ_BAND = Closed(2483.5, 2500, "the band ends at 2483.5 MHz, so no power is allowed on this channel")


def judge_bands(rule: str, emission: Emission, bands: Sequence[Band], closed: Sequence[Closed] = ()) -> LimitResult:
    """Judge an emission in each band that it touches, and return the worst result."""
    bottom, top = _certain_edges_mhz(emission)
    for gap in closed:
        if emission.kind != "other" and bottom < gap.high_mhz and top > gap.low_mhz:
            return LimitResult(rule, emission, "fail", (gap.reason,))
    if not any(band.low_mhz <= emission.frequency_mhz <= band.high_mhz for band in bands):
        return base.out_of_reach(rule, emission, f"judged only from {_listed(bands)} MHz")
    touched = [band for band in bands if _touches(emission, band)]
    worst = _worst_of([_judge_band(rule, emission, band) for band in touched])
    reaches_outside = bottom < touched[0].low_mhz or top > touched[-1].high_mhz
    if worst.status == "pass" and reaches_outside:
        return base.out_of_reach(rule, emission, f"the channel reaches outside {_listed(touched)} MHz")
    return worst


def _worst_of(results: Sequence[LimitResult]) -> LimitResult:
    """Return the worst band's result. A pass also takes over what the other bands' passes rest on."""
    worst = max(results, key=base.severity)
    if worst.status != "pass" or len(results) == 1:
        return worst
    doubtful = [result for result in results if result is worst or not result.passes_firmly]
    doubts = dict.fromkeys(doubt for result in doubtful for doubt in result.doubts)
    assumes = dict.fromkeys(assumed for result in results for assumed in result.assumes)
    return worst._replace(doubts=tuple(doubts), assumes=tuple(assumes))


def _certain_edges_mhz(emission: Emission) -> tuple[float, float]:
    """Return the channel's edges. A table may give a wide channel's primary, so at 2.4 GHz only the centre is sure."""
    if emission.kind != "other" and channels.band(emission.frequency_mhz) == "2.4 GHz":
        return emission.frequency_mhz, emission.frequency_mhz
    return emission.edges_mhz


def _touches(emission: Emission, band: Band) -> bool:
    bottom, top = emission.edges_mhz
    holds_centre = band.low_mhz <= emission.frequency_mhz <= band.high_mhz
    return holds_centre or (bottom < band.high_mhz and top > band.low_mhz)


def _listed(bands: Iterable[Band]) -> str:
    """Return the bands in words, with neighbours joined."""
    joined: list[list[float]] = []
    for band in bands:
        if joined and joined[-1][1] == band.low_mhz:
            joined[-1][1] = band.high_mhz
        else:
            joined.append([band.low_mhz, band.high_mhz])
    return ", ".join(f"{low:g} to {high:g}" for low, high in joined)


def _judge_band(rule: str, emission: Emission, band: Band) -> LimitResult:
    """Check every condition and every ceiling of one band."""
    route = band.name or f"{band.low_mhz:g}-{band.high_mhz:g} MHz"
    ceilings = []
    undeclared = []
    for requirement in band.requirements(emission, band):
        if isinstance(requirement, Ceiling):
            ceilings.append(requirement)
        elif requirement.is_met is None:
            undeclared.append(requirement)
        elif not requirement.is_met and requirement.above:
            ceilings.append(requirement.above)
        elif not requirement.is_met:
            return LimitResult(rule, emission, "fail", (requirement.if_broken,), route=route)
    assumes = [
        condition.if_undeclared
        for condition in undeclared
        if condition.if_undeclared and not (condition.above and _is_within(emission, condition.above))
    ]
    return _under_the_tightest(rule, emission, ceilings)._replace(route=route, assumes=tuple(dict.fromkeys(assumes)))


def _power_dbm(emission: Emission, ceiling: Ceiling) -> float:
    return emission.power_dbm + emission.power_gain_dbi if ceiling.radiated else emission.power_dbm


def _load(emission: Emission, ceiling: Ceiling) -> float:
    return to_mw(_power_dbm(emission, ceiling)) / ceiling.limit_mw


def _is_within(emission: Emission, ceiling: Ceiling) -> bool:
    return base.at_most(_load(emission, ceiling), 1)


def _under_the_tightest(rule: str, emission: Emission, listed: Sequence[Ceiling]) -> LimitResult:
    ceilings = []
    reliefs = []
    for ceiling in listed:
        if ceiling.relief and not _is_within(emission, ceiling):
            ceiling = ceiling.relief
            reliefs.append(ceiling)
        ceilings.append(ceiling)
    tightest = max(ceilings, key=lambda ceiling: _load(emission, ceiling))
    doubts = []
    for ceiling in ceilings:
        # A recalled ceiling far above the tightest one could still be the tighter, were it wrong enough.
        slack_db = to_db(_load(emission, tightest) / _load(emission, ceiling))
        if ceiling in reliefs:
            doubts.append(Doubt(ceiling.recalled, math.inf))
        elif ceiling.recalled and slack_db < base.RECALL_DB:
            doubts.append(Doubt(ceiling.recalled, base.RECALL_DB - slack_db))
    power_dbm = _power_dbm(emission, tightest)
    power = f"P = {emission.power_dbm:.2f} dBm"
    if tightest.radiated:
        power = f"EIRP = {emission.power_dbm:.2f} dBm + {round(emission.power_gain_dbi, 2):g} dBi = {power_dbm:.2f} dBm"
    working = [f"also: {ceiling.working}" for ceiling in ceilings if ceiling is not tightest]
    working.append(f"{power} = {to_mw(power_dbm):.5g} mW, not time-averaged")
    working.append(f"limit = {tightest.working}")
    result = base.against_threshold(rule, emission, to_mw(power_dbm), tightest.limit_mw, *working)
    return result._replace(doubts=_gravest(doubts), advice=f"The limit is {tightest.working}.")


def _gravest(doubts: Iterable[Doubt]) -> tuple[Doubt, ...]:
    """Keep each figure once, at its highest worth."""
    worth_db: dict[str, float] = {}
    for doubt in doubts:
        worth_db[doubt.figure] = max(doubt.worth_db, worth_db.get(doubt.figure, 0.0))
    return tuple(Doubt(figure, worth) for figure, worth in worth_db.items())
