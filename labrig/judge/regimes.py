"""Regimes: the rules of one jurisdiction are alternative routes, and each chosen regime must be met."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from labrig.errors import InputError
from labrig.judge.rules import RULES, find_rules, reported_sar
from labrig.judge.rules.base import MOBILE_MM, SAR_LIMIT_W_KG, Emission, Limit, Rule, Term, severity

ROUTES = RULES | {reported_sar.ID: reported_sar.RULE}


@dataclass(slots=True)
class Outcome:
    """One regime's word on one emission. `limit` is the result that decides."""

    limit: Limit
    routes: Sequence[Limit]
    term: Term | None = None
    term_from: Limit | None = None

    @property
    def severity(self) -> tuple[bool, bool, float]:
        """Routes differ in their units, so only their margins compare."""
        limit = self.limit
        return not limit.accepted, limit.status == "fail", -1e9 if limit.margin_db is None else -limit.margin_db

    @property
    def rests_on_doubt(self) -> bool:
        return self.limit.status == "pass" and not any(route.passes_firmly for route in self.routes)


@dataclass(frozen=True)
class Regime:
    """Exposure rules are alternative routes. Output power rules share out the bands, and each must be met."""

    id: str
    name: str
    rule_ids: tuple[str, ...]
    mobile_mm: float | None = MOBILE_MM  # where its formulas change, and not always for the better
    sar_limits_w_kg: Mapping[str, float] = field(default_factory=lambda: SAR_LIMIT_W_KG, compare=False)
    sar_from_mhz: float = 0.1

    @property
    def rules(self) -> list[Rule]:
        return [RULES[name] for name in self.rule_ids]

    @property
    def limits_exposure(self) -> bool:
        return RULES[self.rule_ids[0]].limits_exposure

    def judge(self, emission: Emission) -> Limit:
        return self.decide(emission, [rule.judge(emission) for rule in self.rules]).limit

    def decide(self, emission: Emission, limits: Sequence[Limit]) -> Outcome:
        """`limits` are its rules' own results. Those that do not count against the emission are marked excused."""
        if not self.limits_exposure:
            for limit in limits:
                limit.excused = limit.status == "not-applicable"
            worst = max(limits, key=severity)
            return Outcome(worst, [worst])
        outcome = self._by_any_route(emission, limits)
        # A separation is the least distance. Whoever stands further back must be safe too.
        if self.mobile_mm and emission.separation_mm < self.mobile_mm and emission.gain_dbi is not None:
            farther = emission._replace(separation_mm=self.mobile_mm)
            outcome = _also(outcome, self._by_any_route(farther, [rule.judge(farther) for rule in self.rules]))
        for limit in limits:
            limit.excused = limit.status != "pass" and outcome.limit.status == "pass"
        return outcome

    def _by_any_route(self, emission: Emission, limits: Sequence[Limit]) -> Outcome:
        best = max(limits, key=_merit)
        with_terms = [
            limit for limit in limits if limit.term and (limit.status == "pass" or not limit.term.is_estimate)
        ]
        term_from = min(with_terms, key=_ratio, default=None)
        # An extremity's limit is for portable use only, and its SAR is over another mass than the body's.
        is_mobile = self.mobile_mm and emission.separation_mm >= self.mobile_mm
        if emission.reported_sar and not (is_mobile and emission.exposure == "extremity"):
            sar = reported_sar.judge(emission, self.sar_limits_w_kg[emission.exposure], self.sar_from_mhz)
            limits = [*limits, sar]
            if sar.status != "not-applicable":  # a measurement outranks any estimate, for better or worse
                best, term_from = sar if sar.status == "fail" else max(best, sar, key=_merit), sar
            elif sar.term:
                best, term_from = replace(best, advice=sar.advice), term_from and max(term_from, sar, key=_ratio)
        return Outcome(best, limits, term_from.term if term_from else None, term_from)


def _merit(limit: Limit) -> tuple[bool, bool, bool, float]:
    """Of two failures the graver is named: an exceeded limit says more than a missed exemption."""
    exceeds = limit.status == "fail" and ROUTES[limit.rule].kind != "exemption"
    return limit.status == "pass", limit.status == "fail", exceeds, limit.margin_db or 0.0


def _ratio(limit: Limit) -> float:
    return limit.term.ratio if limit.term else 0.0


def _also(near: Outcome, far: Outcome) -> Outcome:
    """The outcome at the declared separation, unless that at the start of the mobile distances is worse."""
    if near.term and far.term and far.term.ratio > near.term.ratio:
        near.term, near.term_from = far.term, far.term_from
    if near.limit.status == "pass" and far.limit.status == "fail":
        advice = "A separation is the least distance, so the greater ones must pass too."
        near.limit = replace(far.limit, advice=advice)
    elif (
        near.limit.status == "pass"
        and far.limit.margin_db is not None
        and far.limit.margin_db < (near.limit.margin_db or 0)
    ):
        near.limit = replace(near.limit, margin_db=far.limit.margin_db)
    return near


_REGIMES = (
    Regime("fcc-v06", "FCC v06", ("kdb447498-v06", "fcc-mpe")),
    Regime("fcc-2021", "FCC 2021", ("fcc-1.1307", "fcc-mpe")),
    Regime("canada", "Canada", ("rss102-i6",), MOBILE_MM + 1e-6, sar_from_mhz=10),
    Regime("eu", "EU", ("en62479",), None, {"body": 2.0, "extremity": 4.0}, sar_from_mhz=10),
)
_MPE_ALONE = Regime("fcc-mpe", "FCC", ("fcc-mpe",))
MARKETS = (
    Regime("fcc-power", "FCC output power", ("fcc-15.247", "fcc-15.407")),
    Regime("canada-power", "Canadian output power", ("rss247",)),
    Regime("eu-power", "EU output power", ("en300328", "en301893")),
)


class Ruling(NamedTuple):
    """`limits` pairs with the rulebook's rules, and `outcomes` with its regimes."""

    limits: tuple[Limit, ...]
    outcomes: tuple[Outcome, ...]
    passes: bool


class Rulebook:
    """The chosen rules, and the regimes that they make up. Only a chosen rule is a route."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.rules = find_rules(ids)
        chosen = [rule.id for rule in self.rules]
        regimes = [regime for regime in _REGIMES if regime.rule_ids[0] in chosen]
        if not any("fcc-mpe" in regime.rule_ids for regime in regimes):
            regimes.append(_MPE_ALONE)
        narrowed = [
            replace(r, rule_ids=tuple(name for name in r.rule_ids if name in chosen)) for r in (*regimes, *MARKETS)
        ]
        self.regimes = sorted((r for r in narrowed if r.rule_ids), key=lambda regime: chosen.index(regime.rule_ids[0]))
        self._positions = [[chosen.index(name) for name in regime.rule_ids] for regime in self.regimes]
        self._rulings: dict[Emission, Ruling] = {}

    def judge(self, emission: Emission) -> Ruling:
        if (known := self._rulings.get(emission)) is None:
            if emission.separation_mm == math.inf and any(r.limits_exposure and r.mobile_mm for r in self.regimes):
                raise InputError(
                    'it has no separation distance. Pass --separation "5 mm", or a device file with --device.'
                )
            limits = tuple([rule.judge(emission) for rule in self.rules])
            outcomes = tuple(
                [
                    regime.decide(emission, [limits[position] for position in positions])
                    for regime, positions in zip(self.regimes, self._positions, strict=True)
                ]
            )
            known = self._rulings[emission] = Ruling(limits, outcomes, all(o.limit.accepted for o in outcomes))
        return known

    @staticmethod
    def worst(rulings: Sequence[Ruling]) -> Ruling:
        """Each rule's and each regime's worst, which may be on different channels."""
        by_rule = zip(*(ruling.limits for ruling in rulings), strict=True)
        by_regime = zip(*(ruling.outcomes for ruling in rulings), strict=True)
        return Ruling(
            tuple(max(limits, key=severity) for limits in by_rule),
            tuple(max(outcomes, key=severity) for outcomes in by_regime),
            all(ruling.passes for ruling in rulings),
        )
