"""Regimes: the rules of one jurisdiction are alternative routes, and each chosen regime must be met."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from labrig.judge.rules import RULES, evaluated, rss102_density
from labrig.judge.rules.base import MOBILE_MM, SAR_LIMIT_W_KG, Emission, LimitResult, Rule, severity

# Every route by its id, with those that cannot be chosen.
ROUTES = RULES | {rule.id: rule for rule in (evaluated.SAR_RULE, evaluated.DENSITY_RULE, rss102_density.RULE)}


class Outcome(NamedTuple):
    """One regime's word on one emission.

    Attributes:
        limit: The result that decides.
        routes: Every route that was tried.
        term_from: The result whose term stands for the emission in a sum.
        standby_term_from: The result whose term is tried if that sum fails.
    """

    limit: LimitResult
    routes: Sequence[LimitResult]
    term_from: LimitResult | None = None
    standby_term_from: LimitResult | None = None

    @property
    def severity(self) -> tuple[bool, bool, float]:
        """A key that sorts outcomes from best to worst. Routes differ in their units, so only their margins compare."""
        limit = self.limit
        closeness_db = -1e9 if limit.margin_db is None else -limit.margin_db
        return not limit.accepted, limit.status == "fail", closeness_db

    @property
    def rests_on_doubt(self) -> bool:
        """Whether it passes only if some unconfirmed figure is right."""
        return self.limit.status == "pass" and not any(route.passes_firmly for route in self.routes)


@dataclass(frozen=True)
class Regime:
    """The rules of one market for exposure, or for output power.

    Exposure rules are alternative routes. Output power rules share out the bands, and each must be met.

    Attributes:
        market: Whose rules they are, in words.
        mobile_mm: The distance at which its formulas change, and not always for the better.
        standby: A route that was not chosen, and is tried where no chosen route passes.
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
        return [RULES[rule_id] for rule_id in self.rule_ids]

    @property
    def limits_exposure(self) -> bool:
        return RULES[self.rule_ids[0]].limits_exposure

    def judge(self, emission: Emission) -> LimitResult:
        """Return the result that decides for this regime alone."""
        return self.decide(emission, [rule.judge(emission) for rule in self.rules]).limit

    def decide(self, emission: Emission, limits: Sequence[LimitResult]) -> Outcome:
        """Turn the results of this regime's rules into its outcome."""
        if not self.limits_exposure:
            # A rule that does not reach a band leaves it to the others.
            reaching = [limit for limit in limits if limit.status != "not-applicable"]
            worst = max(reaching, key=severity) if reaching else limits[0]._replace(excused=True)
            return Outcome(worst, [worst])
        outcome = self._by_any_route(emission, limits)
        # A separation is the least distance. Whoever stands further back must be safe too.
        if self.mobile_mm and emission.separation_mm < self.mobile_mm and emission.gain_dbi is not None:
            farther = emission._replace(separation_mm=self.mobile_mm)
            far_outcome = self._by_any_route(farther, [rule.judge(farther) for rule in self.rules])
            outcome = self._worse_of_near_and_far(outcome, far_outcome)
        return outcome

    def _by_any_route(self, emission: Emission, limits: Sequence[LimitResult]) -> Outcome:
        routes = list(limits)
        standby = self._standby_result(emission)
        if standby and not any(route.status == "pass" for route in routes):
            routes.append(standby)
        best = max(routes, key=_route_rank)
        term_from = min((route for route in routes if _has_usable_term(route)), key=_ratio, default=None)
        if standby and standby not in routes:
            routes.append(standby)
        measured = self._evaluation(emission)
        if measured is None:
            return Outcome(best, routes, term_from, standby)
        routes.append(measured)
        if measured.status == "not-applicable":
            # It no longer holds, so it clears nothing. It still says that the term is no smaller.
            best = best._replace(advice=measured.advice)
            return Outcome(best, routes, term_from and max(term_from, measured, key=_ratio))
        # A measurement outranks any estimate, for better or worse.
        best = measured if measured.status == "fail" else max(best, measured, key=_route_rank)
        return Outcome(best, routes, measured)

    def _standby_result(self, emission: Emission) -> LimitResult | None:
        if self.standby is None or emission.gain_dbi is None:
            return None
        result = self.standby.judge(emission)
        return None if result.status == "not-applicable" else result

    def _evaluation(self, emission: Emission) -> LimitResult | None:
        """Return the worst result of the radio's own evaluation on this channel, if it has one."""
        if not emission.reported_sar and not emission.reported_density:
            return None
        # An extremity's limit is for portable use only, and its SAR is over another mass than the body's.
        is_mobile = self.mobile_mm and emission.separation_mm >= self.mobile_mm
        results = evaluated.judge(emission, self.sar_limits_w_kg[emission.exposure], self.sar_from_mhz)
        if is_mobile and emission.exposure == "extremity" and any(r.rule == evaluated.SAR_ID for r in results):
            return None
        return max(results, key=severity, default=None)

    def _worse_of_near_and_far(self, near: Outcome, far: Outcome) -> Outcome:
        """Return the outcome at the declared separation, unless that at the start of the mobile distances is worse."""
        if near.term_from and far.term_from and _ratio(far.term_from) > _ratio(near.term_from):
            near = near._replace(term_from=far.term_from)
        if near.limit.status != "pass":
            return near
        if far.limit.status == "fail":
            advice = "A separation is the least distance, so the greater ones must pass too."
            return near._replace(limit=far.limit._replace(advice=advice))
        by_standby = self.standby is not None and far.limit.rule == self.standby.id
        if not by_standby and far.limit.margin_db is not None and far.limit.margin_db < (near.limit.margin_db or 0):
            return near._replace(limit=near.limit._replace(margin_db=far.limit.margin_db))
        return near


def _route_rank(limit: LimitResult) -> tuple[bool, bool, bool, float]:
    """Rank a pass first. Of two failures the graver is named: an exceeded limit says more than a missed exemption."""
    exceeds = limit.status == "fail" and ROUTES[limit.rule].kind != "exemption"
    return limit.status == "pass", limit.status == "fail", exceeds, limit.margin_db or 0.0


def _has_usable_term(limit: LimitResult) -> bool:
    return limit.term is not None and (limit.status == "pass" or not limit.term.is_estimate)


def _ratio(limit: LimitResult) -> float:
    return limit.term.ratio if limit.term else 0.0


FCC_V06 = Regime("fcc-v06", "FCC v06", "the FCC", ("kdb447498-v06", "fcc-mpe"))
FCC_2021 = Regime("fcc-2021", "FCC 2021", "the FCC", ("fcc-1.1307", "fcc-mpe"))
FCC_MPE_ALONE = Regime("fcc-mpe", "FCC", "the FCC", ("fcc-mpe",))
# Exactly 20 cm is still portable in Canada.
CANADA = Regime(
    "canada", "Canada", "Canada", ("rss102-i6",), MOBILE_MM + 1e-6, sar_from_mhz=10, standby=rss102_density.RULE
)
EU = Regime("eu", "EU", "the EU", ("en62479", "en62311"), None, {"body": 2.0, "extremity": 4.0}, sar_from_mhz=10)
POWER_REGIMES = (
    Regime("fcc-power", "FCC output power", "the FCC", ("fcc-15.247", "fcc-15.407")),
    Regime("canada-power", "Canadian output power", "Canada", ("rss247",)),
    Regime("eu-power", "EU output power", "the EU", ("en300328", "en301893")),
)
