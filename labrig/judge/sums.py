"""Radios that transmit together: one sum in each exposure regime."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from labrig.judge.regimes import ROUTES, Outcome, Regime, Rulebook, Ruling
from labrig.judge.rules import fcc_1_1307, kdb447498_v06, reported_sar
from labrig.judge.rules.base import Doubt, Limit, Status, Term, at_most
from labrig.model.units import to_mw

# Each radio of a group, with its outcomes over all its modes and channels.
Group = Mapping[str, Sequence[Outcome]]


@dataclass(slots=True)
class Sum:
    """`rule` is the one that gave every term, or else the regime's first."""

    regime: Regime
    rule: str
    radios: tuple[str, ...]
    status: Status
    working: tuple[str, ...]
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    unconfirmed: tuple[str, ...] = ()
    rests_on_doubt: bool = False
    is_exemption: bool = True  # missing it calls for an evaluation, and breaks no limit

    @property
    def accepted(self) -> bool:
        return self.status == "pass"


def group_sums(book: Rulebook, radios: Sequence[str], rulings: Mapping[str, Sequence[Ruling]]) -> list[Sum]:
    return [
        _add_up(regime, {radio: [ruling.outcomes[index] for ruling in rulings[radio]] for radio in radios})
        for index, regime in enumerate(book.regimes)
        if regime.limits_exposure
    ]


def _add_up(regime: Regime, group: Group) -> Sum:
    """Each radio counts with its largest term."""
    lead, radios = regime.rule_ids[0], tuple(group)
    if lead == fcc_1_1307.ID and (tiny := _under_1_mw(regime, group)):
        return tiny
    worst: dict[str, tuple[Term, Limit]] = {}
    for radio, outcomes in group.items():
        terms = [(outcome.term, outcome.term_from) for outcome in outcomes if outcome.term and outcome.term_from]
        if any(not outcome.term and outcome.limit.status == "fail" and outcome.limit.term for outcome in outcomes):
            return Sum(regime, lead, radios, "fail", (f"{radio} fails alone, so its SAR must be measured",))
        if len(terms) < len(outcomes):
            reason = f"the rule gives no term for {radio}; its reported SAR would do, as evaluated"
            return Sum(regime, lead, radios, "not-applicable", (reason,))
        worst[radio] = max(terms, key=lambda entry: entry[0].ratio)
    return _sum_of(regime, worst)


def _under_1_mw(regime: Regime, group: Group) -> Sum | None:
    total_mw = sum(max(outcome.limit.emission.average_mw for outcome in outcomes) for outcomes in group.values())
    limits = [outcome.limit for outcomes in group.values() for outcome in outcomes]
    measured = sum(  # a measurement outranks the exemption
        max((o.term.ratio for o in outcomes if o.term and o.limit.emission.reported_sar), default=0.0)
        for outcomes in group.values()
    )
    if at_most(1.0, total_mw) or not at_most(measured, 1.0) or any(limit.status != "pass" for limit in limits):
        return None
    working = (f"total power = {total_mw:.4g} mW < 1 mW",)
    return Sum(regime, fcc_1_1307.ID, tuple(group), "pass", working, total_mw, 1.0, "mW")


def _sum_of(regime: Regime, worst: Mapping[str, tuple[Term, Limit]]) -> Sum:
    terms, sources = [term for term, _ in worst.values()], {source.rule for _, source in worst.values()}
    in_sar = all(term.limit != 1 for term in terms)
    limit, unit = (terms[0].limit, "W/kg") if in_sar else (1.0, "")
    values = [term.value if in_sar else term.ratio for term in terms]
    working = []
    for (radio, (term, source)), value in zip(worst.items(), values, strict=True):
        of_sar = f"{term.value:.4f} W/kg / {term.limit:g} = " if term.limit != limit else ""
        by = f" ({ROUTES[source.rule].name})" if len(sources) > 1 or source.rule == reported_sar.ID else ""
        working.append(f"{radio} at {source.emission.frequency_mhz:g} MHz: {of_sar}{value:.4f} {unit}".rstrip() + by)
    total, doubts = sum(values), [doubt for term in terms for doubt in term.doubts]
    passes = at_most(total, limit)
    working.append(f"sum = {total:.4f} {'<=' if passes else '>'} {limit:g} {unit}".rstrip())
    at_worst = sum(v * to_mw(min(sum(d.worth_db for d in t.doubts), 100)) for v, t in zip(values, terms, strict=True))
    rests_on_doubt = passes and not at_most(at_worst, limit)
    if regime.rule_ids[0] == kdb447498_v06.ID:
        if not in_sar and any(term.limit != 1 for term in terms):  # the cautious way, and that of the 2021 rule
            doubts.append(Doubt("adding SAR ratios to power density ratios"))
        if in_sar and math.isclose(total, limit):
            doubts, rests_on_doubt = [*doubts, Doubt("that a sum equal to the limit passes")], passes
    rules = sources - {reported_sar.ID}
    return Sum(
        regime,
        rule=rules.pop() if len(rules) == 1 else regime.rule_ids[0],
        radios=tuple(worst),
        status="pass" if passes else "fail",
        working=tuple(working),
        value=total,
        limit=limit,
        unit=unit,
        unconfirmed=tuple(dict.fromkeys(doubt.figure for doubt in doubts)),
        rests_on_doubt=rests_on_doubt,
        is_exemption=any(ROUTES[source].kind == "exemption" for source in sources),
    )
