"""Regimes: how the results of one market's rules make one outcome.

A regime is what one market demands of RF exposure, or of output power. Every chosen regime must be met.
It judges one `Emission` at a time, which is a transmitter on one channel. Each rule gives a `LimitResult` for that
emission, and `Regime.decide` turns those into one `Outcome`.

- For exposure, each rule is a route, which is one way to pass. One passing route is enough. A radio's evaluation, which
  is its own SAR or power density report, is a route too. So is a standby rule: one that the user did not choose, and
  that is tried if no chosen rule passes.
- For output power, each rule covers some of the bands. A channel must pass every rule that applies to it.

A term is what an emission adds to the sum for radios that transmit together, such as its SAR as a fraction of the
limit. `sums.py` adds the terms up.
The regimes themselves are listed at the end of this file.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from labrig.judge.rules import RULES, evaluated, rss102_density
from labrig.judge.rules.base import MOBILE_MM, SAR_LIMIT_W_KG, Emission, LimitResult, Rule, severity

# Every route by its id: the rules that a user can choose, the two evaluations, and Canada's standby rule.
ROUTES = RULES | {rule.id: rule for rule in (evaluated.SAR_RULE, evaluated.DENSITY_RULE, rss102_density.RULE)}


class Outcome(NamedTuple):
    """One regime's decision on one emission.

    Attributes:
        limit: The result of the rule that decides, with its status and its margin.
        routes: The result of every route that was tried.
        term_from: The result whose term stands for the emission in a sum.
        standby_term_from: The standby rule's result. Its term is tried if that sum fails.
    """

    limit: LimitResult
    routes: Sequence[LimitResult]
    term_from: LimitResult | None = None
    standby_term_from: LimitResult | None = None

    @property
    def severity(self) -> tuple[bool, bool, float, float]:
        """A key that sorts outcomes from best to worst. Routes differ in their units, so only their margins compare."""
        limit = self.limit
        negated_margin_db = -1e9 if limit.margin_db is None else -limit.margin_db
        # Rounding can give several channels one margin, and then the worst is the one with the highest value
        # as a fraction of its limit, which is `load`.
        return not limit.accepted, limit.status == "fail", negated_margin_db, limit.load

    @property
    def rests_on_doubt(self) -> bool:
        """Whether it passes only if a figure in a rule, which no source confirms, is right."""
        return self.limit.status == "pass" and not any(route.passes_firmly for route in self.routes)


@dataclass(frozen=True)
class Regime:
    """The rules of one market for exposure, or for output power.

    Attributes:
        id: Its name in JSON.
        name: Its name in messages.
        market: Whose rules they are, in words.
        rule_ids: Its rules. `rulebook.py` makes a copy of the regime with only those that the user chose.
        mobile_mm: The distance from which a device is mobile and not portable. None if the rules make no difference.
        sar_limits_w_kg: The limits that a reported SAR is held against, for the body and for an extremity.
        sar_from_mhz: The lowest frequency at which a reported SAR is enough.
        standby: A rule that was not chosen, and is tried where no chosen rule passes.
    """

    id: str
    name: str
    market: str
    rule_ids: tuple[str, ...]
    mobile_mm: float | None = MOBILE_MM
    sar_limits_w_kg: Mapping[str, float] = field(default_factory=lambda: SAR_LIMIT_W_KG, compare=False)
    sar_from_mhz: float = 0.1
    standby: Rule | None = field(default=None, compare=False)

    @property
    def rules(self) -> list[Rule]:
        """Its chosen rules."""
        return [RULES[rule_id] for rule_id in self.rule_ids]

    @property
    def limits_exposure(self) -> bool:
        """Whether it is about RF exposure, and not about output power."""
        return RULES[self.rule_ids[0]].limits_exposure

    def judge(self, emission: Emission) -> LimitResult:
        """Return the result that decides for this regime alone."""
        return self.decide(emission, [rule.judge(emission) for rule in self.rules]).limit

    def decide(self, emission: Emission, limits: Sequence[LimitResult]) -> Outcome:
        """Turn the results of this regime's rules into its outcome."""
        if not self.limits_exposure:
            return _by_every_rule(limits)
        outcome = self._by_any_route(emission, limits)
        # The declared separation is only the least distance, so the user may also be farther away. From `mobile_mm`
        # other formulas apply, and they can be stricter. So a portable device is judged at that distance too.
        if self._is_mobile(emission) or self.mobile_mm is None or emission.gain_dbi is None:
            return outcome
        farther = emission._replace(separation_mm=self.mobile_mm)
        far_outcome = self._by_any_route(farther, [rule.judge(farther) for rule in self.rules])
        return self._worse_of_near_and_far(outcome, far_outcome)

    def _is_mobile(self, emission: Emission) -> bool:
        return self.mobile_mm is not None and emission.separation_mm >= self.mobile_mm

    def _by_any_route(self, emission: Emission, limits: Sequence[LimitResult]) -> Outcome:
        """Return the outcome of the best route at one distance."""
        standby = self._standby_result(emission)
        routes = [*limits, standby] if standby else list(limits)
        # The standby rule has a say only if no chosen rule passes.
        candidates = limits if any(limit.status == "pass" for limit in limits) else routes
        best = max(candidates, key=_route_rank)
        term_from = min(filter(_has_usable_term, candidates), key=_term_ratio, default=None)
        by_the_rules = Outcome(best, routes, term_from, standby)
        reported = self._evaluation(emission)
        return by_the_rules if reported is None else _with_an_evaluation(by_the_rules, reported)

    def _standby_result(self, emission: Emission) -> LimitResult | None:
        """Return the standby rule's result, if there is such a rule and it applies to the emission."""
        if self.standby is None or emission.gain_dbi is None:
            return None
        result = self.standby.judge(emission)
        return None if result.status == "not-applicable" else result

    def _evaluation(self, emission: Emission) -> LimitResult | None:
        """Return the worst result of the radio's own evaluation on this channel, if it has one."""
        if not emission.reported_sar and not emission.reported_density:
            return None
        results = evaluated.judge(emission, self.sar_limits_w_kg[emission.exposure], self.sar_from_mhz)
        is_by_sar = any(result.rule == evaluated.SAR_ID for result in results)
        # An extremity's SAR says nothing of the body, and only a portable device may be judged for an extremity.
        if is_by_sar and emission.exposure == "extremity" and self._is_mobile(emission):
            return None
        return max(results, key=severity, default=None)

    def _worse_of_near_and_far(self, near: Outcome, far: Outcome) -> Outcome:
        """Return the outcome at the declared separation, with any worse term, status or margin from `mobile_mm`."""
        if near.term_from and far.term_from and _term_ratio(far.term_from) > _term_ratio(near.term_from):
            near = near._replace(term_from=far.term_from)
        if near.limit.status != "pass":
            return near
        if far.limit.status == "fail":
            advice = "A separation is the least distance, so the greater ones must pass too."
            return near._replace(limit=far.limit._replace(advice=advice))
        # The margin comes from the chosen rules. The standby rule can fail the emission, but never reduces a margin.
        is_by_standby = self.standby is not None and far.limit.rule == self.standby.id
        if is_by_standby or far.limit.margin_db is None or far.limit.margin_db >= (near.limit.margin_db or 0):
            return near
        return near._replace(limit=near.limit._replace(margin_db=far.limit.margin_db))


def _by_every_rule(limits: Sequence[LimitResult]) -> Outcome:
    """Return the worst of the output power rules that apply to the emission. If none does, that is no failure."""
    applicable = [limit for limit in limits if limit.status != "not-applicable"]
    worst = max(applicable, key=severity) if applicable else limits[0]._replace(excused=True)
    return Outcome(worst, [worst])


def _with_an_evaluation(outcome: Outcome, reported: LimitResult) -> Outcome:
    """Add a radio's own evaluation to an outcome. It is a measurement, so its pass or fail overrules the rules."""
    routes = [*outcome.routes, reported]
    if reported.status == "fail":
        return Outcome(reported, routes, term_from=reported)
    if reported.status == "pass":
        return Outcome(max(outcome.limit, reported, key=_route_rank), routes, term_from=reported)
    # The evaluation does not apply, because it was made under other conditions than the declared ones. So it cannot
    # give a pass. But the term in a sum must still be at least as large as the evaluation's.
    term_from = max(outcome.term_from, reported, key=_term_ratio) if outcome.term_from else None
    return Outcome(outcome.limit._replace(advice=reported.advice), routes, term_from)


def _route_rank(limit: LimitResult) -> tuple[bool, bool, bool, float]:
    """Return a key that is highest for the route that should decide.

    The order is: a pass, an exceeded limit, a missed exemption, and a rule that does not apply. An exceeded limit says
    more than a missed exemption, which only calls for a test. Among equals, the larger margin wins.
    """
    exceeds = limit.status == "fail" and ROUTES[limit.rule].kind != "exemption"
    return limit.status == "pass", limit.status == "fail", exceeds, limit.margin_db or 0.0


def _has_usable_term(limit: LimitResult) -> bool:
    """Return whether this result has a term for a sum. An estimated SAR counts only for a radio that is exempt."""
    return limit.term is not None and (limit.status == "pass" or not limit.term.is_estimate)


def _term_ratio(limit: LimitResult) -> float:
    return limit.term.ratio if limit.term else 0.0


# fcc-mpe is a route of both FCC regimes, and is a regime of its own only if it is chosen alone.
FCC_V06 = Regime("fcc-v06", "FCC v06", "the FCC", ("kdb447498-v06", "fcc-mpe"))
FCC_2021 = Regime("fcc-2021", "FCC 2021", "the FCC", ("fcc-1.1307", "fcc-mpe"))
FCC_MPE_ALONE = Regime("fcc-mpe", "FCC", "the FCC", ("fcc-mpe",))
# Exactly 20 cm is still portable in Canada, so its mobile distances start just beyond that.
CANADA = Regime(
    "canada",
    "Canada",
    "Canada",
    ("rss102-i6",),
    mobile_mm=MOBILE_MM + 1e-6,
    sar_from_mhz=10,
    standby=rss102_density.RULE,
)
EU = Regime(
    "eu",
    "EU",
    "the EU",
    ("en62479", "en62311"),
    mobile_mm=None,
    sar_limits_w_kg={"body": 2.0, "extremity": 4.0},
    sar_from_mhz=10,
)
POWER_REGIMES = (
    Regime("fcc-power", "FCC output power", "the FCC", ("fcc-15.247", "fcc-15.407")),
    Regime("canada-power", "Canadian output power", "Canada", ("rss247",)),
    Regime("eu-power", "EU output power", "the EU", ("en300328", "en301893")),
)
