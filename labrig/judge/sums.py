"""The sums for transmitters that are on the air together: of their exposure, and of their power on one channel."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from labrig.judge.regimes import ROUTES, Outcome, Regime
from labrig.judge.rules import evaluated, fcc_1_1307, kdb447498_v06
from labrig.judge.rules.base import Emission, LimitResult, Status, Term, at_most, status_and_sign
from labrig.model.antennas import directional_gain, total_dbm
from labrig.model.units import to_mw

# Each transmitter of a group by its name, with its outcomes over all its modes and channels.
Group = Mapping[str, Sequence[Outcome]]


class Sum(NamedTuple):
    """A group's result in one regime. `rule` is the one that gave every term, or else the regime's first."""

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
        """Whether it passes."""
        return self.status == "pass"


def exposure_sum(regime: Regime, group: Group) -> Sum:
    """Add up a group's exposure. Each transmitter counts with its largest term."""
    lead_rule = regime.rule_ids[0]
    if lead_rule == fcc_1_1307.ID:
        tiny = _under_1_mw(regime, group)
        if tiny:
            return tiny
    without_term = [(name, each.limit) for name, outcomes in group.items() for each in outcomes if not each.term_from]
    for name, limit in without_term:
        if limit.status == "fail" and limit.term:
            return Sum(regime, lead_rule, tuple(group), "fail", (f"{name} fails alone, so its SAR must be measured",))
    if without_term:
        reason = f"the rule gives no term for {without_term[0][0]}; its reported SAR would do, as evaluated"
        return Sum(regime, lead_rule, tuple(group), "not-applicable", (reason,))
    total = _add_terms(regime, _largest_terms(group, by_standby=False))
    if regime.standby is None or (total.accepted and not total.rests_on_doubt):
        return total
    by_standby = _add_terms(regime, _largest_terms(group, by_standby=True))
    if not by_standby.accepted:
        return total
    return total._replace(rests_on_doubt=by_standby.rests_on_doubt) if total.accepted else by_standby


def _term(source: LimitResult) -> Term:
    assert source.term
    return source.term


def _largest_terms(group: Group, *, by_standby: bool) -> dict[str, LimitResult]:
    """Return the result that gives each transmitter's largest term."""
    largest = {}
    for name, outcomes in group.items():
        sources = [(outcome.standby_term_from if by_standby else None) or outcome.term_from for outcome in outcomes]
        largest[name] = max(filter(None, sources), key=lambda source: _term(source).ratio)
    return largest


def _under_1_mw(regime: Regime, group: Group) -> Sum | None:
    """Return a pass for a group whose total power is below 1 mW, which needs no other sum."""
    total_mw = 0.0
    measured_ratio = 0.0
    for outcomes in group.values():
        if any(outcome.limit.status != "pass" for outcome in outcomes):
            return None
        total_mw += max(outcome.limit.emission.average_mw for outcome in outcomes)
        sources = [outcome.term_from for outcome in outcomes if outcome.term_from]
        measured = [source for source in sources if source.emission.reported_sar or source.emission.reported_density]
        measured_ratio += max((_term(source).ratio for source in measured), default=0.0)
    # A measurement outranks the exemption.
    if at_most(1.0, total_mw) or not at_most(measured_ratio, 1.0):
        return None
    working = (f"total power = {total_mw:.4g} mW < 1 mW",)
    return Sum(regime, fcc_1_1307.ID, tuple(group), "pass", working, total_mw, 1.0, "mW")


def _add_terms(regime: Regime, sources: Mapping[str, LimitResult]) -> Sum:
    """Add terms that are all SAR in W/kg, and any others as ratios."""
    terms = [_term(source) for source in sources.values()]
    in_sar = all(term.is_sar for term in terms)
    limit = terms[0].limit if in_sar else 1.0
    unit = "W/kg" if in_sar else ""
    total = sum(term.value if in_sar else term.ratio for term in terms)
    status, sign = status_and_sign(total, limit)
    working = _working(regime, sources, in_sar=in_sar)
    working.append(f"sum = {total:.4f} {sign} {limit:g} {unit}".rstrip())
    unconfirmed, is_firm = _doubts(regime, terms)

    rule_ids = {source.rule for source in sources.values()}
    chosen_ids = rule_ids - set(evaluated.IDS)
    return Sum(
        regime,
        rule=chosen_ids.pop() if len(chosen_ids) == 1 else regime.rule_ids[0],
        radios=tuple(sources),
        status=status,
        working=tuple(working),
        value=total,
        limit=limit,
        unit=unit,
        unconfirmed=unconfirmed,
        rests_on_doubt=status == "pass" and not is_firm,
        is_exemption=any(ROUTES[rule_id].kind == "exemption" for rule_id in rule_ids),
    )


def _working(regime: Regime, sources: Mapping[str, LimitResult], *, in_sar: bool) -> list[str]:
    """Return a line for each transmitter's term."""
    has_several_routes = len({source.rule for source in sources.values()}) > 1
    lines = []
    for name, source in sources.items():
        term = _term(source)
        if in_sar:
            figure = f"{term.value:.4f} W/kg"
        elif term.is_sar:
            figure = f"{term.value:.4f} W/kg / {term.limit:g} = {term.ratio:.4f}"
        else:
            figure = f"{term.ratio:.4f}"
        line = f"{name} at {source.emission.frequency_mhz:g} MHz: {figure}"
        if has_several_routes or source.rule not in regime.rule_ids:
            line += f" ({ROUTES[source.rule].name})"
        lines.append(line)
    return lines


def _doubts(regime: Regime, terms: Sequence[Term]) -> tuple[tuple[str, ...], bool]:
    """Return a sum's unconfirmed figures, and whether it would pass whatever they turn out to be."""
    figures = [doubt.figure for term in terms for doubt in term.doubts]
    is_firm = at_most(sum(term.ratio * _worst_factor(term) for term in terms), 1.0)
    if regime.rule_ids[0] == kdb447498_v06.ID:
        kinds = {term.is_sar for term in terms}
        if kinds == {True, False}:
            # This is the cautious way, and that of the 2021 rule.
            figures.append("adding SAR ratios to power density ratios")
        if kinds == {True} and math.isclose(sum(term.ratio for term in terms), 1.0):
            figures.append("that a sum equal to the limit passes")
            is_firm = False
    return tuple(dict.fromkeys(figures)), is_firm


def _worst_factor(term: Term) -> float:
    """Return how many times larger a term could be, were its unconfirmed figures wrong."""
    return to_mw(min(sum(doubt.worth_db for doubt in term.doubts), 100))


def power_sums(regime: Regime, radios: Mapping[str, Sequence[Emission]], combine: str) -> Iterator[Sum]:
    """Yield the total output power wherever the channels of several radios of one kind overlap.

    They are added as the antennas of one radio would be, by `combine`. Only totals that fail, or that need an
    assumption which the radio alone does not, are yielded.
    """
    strongest = {name: _strongest_by_channel(emissions) for name, emissions in radios.items()}
    for name, emissions in radios.items():
        for emission in emissions:
            sharing = {}
            for other_name, candidates in strongest.items():
                overlapping = [other for other in candidates if other_name != name and _overlap(emission, other)]
                if overlapping:
                    sharing[other_name] = max(overlapping, key=lambda other: other.power_dbm)
            names = tuple(each for each in radios if each == name or each in sharing)
            total = _power_sum(regime, names, emission, list(sharing.values()), combine) if sharing else None
            if total:
                yield total


def _strongest_by_channel(emissions: Sequence[Emission]) -> list[Emission]:
    by_power = sorted(emissions, key=lambda emission: emission.power_dbm)
    return list({emission.edges_mhz: emission for emission in by_power}.values())


def _overlap(one: Emission, other: Emission) -> bool:
    apart_mhz = abs(one.frequency_mhz - other.frequency_mhz)
    reach_mhz = ((one.bandwidth_mhz or 0) + (other.bandwidth_mhz or 0)) / 2
    return one.kind == other.kind and (apart_mhz == 0 or apart_mhz < reach_mhz)


def _power_sum(
    regime: Regime, radios: tuple[str, ...], emission: Emission, others: Sequence[Emission], combine: str
) -> Sum | None:
    alone = regime.judge(emission)
    if alone.status != "pass":
        return None
    powers_dbm = [each.power_dbm for each in (emission, *others)]
    gains_dbi = [each.power_gain_dbi for each in (emission, *others)]
    gain = directional_gain(gains_dbi, powers_dbm, combine, 1, emission.bandwidth_mhz)
    both = emission._replace(power_dbm=total_dbm(powers_dbm), gain_dbi=gain.exposure_dbi, array_gain=gain)
    together = regime.judge(both)
    if together.status == "pass" and len(together.assumes) <= len(alone.assumes):
        return None
    added = " + ".join(f"{power_dbm:.2f}" for power_dbm in powers_dbm)
    summary = f"at {emission.frequency_mhz:g} MHz, {added} dBm = {both.power_dbm:.2f} dBm; {together.working[-1]}"
    return Sum(
        regime,
        together.rule,
        radios,
        together.status,
        (*together.working[:-1], summary),
        together.value,
        together.limit,
        together.unit,
        together.unconfirmed,
        is_exemption=False,
    )
