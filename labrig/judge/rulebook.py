"""The rules that were chosen for a device, and their ruling on each emission."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from labrig.judge.regimes import CANADA, EU, FCC_2021, FCC_MPE_ALONE, FCC_V06, POWER_REGIMES, Outcome, Regime
from labrig.judge.rules import fcc_mpe, find_rules
from labrig.judge.rules.base import MOBILE_MM, Emission, LimitResult, severity
from labrig.model.device import Device, Mode


class Ruling(NamedTuple):
    """Every result for one emission. `limits` pairs with the rulebook's rules, and `outcomes` with its regimes."""

    limits: tuple[LimitResult, ...]
    outcomes: tuple[Outcome, ...]
    passes: bool

    @property
    def emission(self) -> Emission:
        """What was judged."""
        return self.limits[0].emission


class Rulebook:
    """The chosen rules, and the regimes that they make up.

    `is_default` means that nobody chose them. Then `fcc-mpe` stands by for the distances that v06 does not reach.
    """

    def __init__(self, ids: Iterable[str], *, is_default: bool = False) -> None:
        self.rules = find_rules(ids)
        self.is_default = is_default
        chosen = [rule.id for rule in self.rules]
        self.regimes = _regimes_of(chosen)
        if is_default and fcc_mpe.ID not in chosen:
            self.regimes = [replace(regime, standby=fcc_mpe.RULE) for regime in self.regimes]
        self._positions = [[chosen.index(rule_id) for rule_id in regime.rule_ids] for regime in self.regimes]
        self._needs_separation = any(regime.limits_exposure and regime.mobile_mm for regime in self.regimes)
        self._rulings: dict[Emission, Ruling] = {}

    @classmethod
    def for_device(cls, device: Device, more_modes: Iterable[Mode] = ()) -> "Rulebook":
        """Return a device's rulebook. `more_modes` are a table's rows, which may each have their own separation."""
        ids = list(device.rules)
        if device.rules_are_default:
            modes = [*device.modes, *more_modes]
            mobile = [mode for mode in modes if (mode.separation_mm or 0) >= MOBILE_MM]
            if mobile and all(mode.has_gain for mode in mobile):
                ids.append(fcc_mpe.ID)
        return cls(ids, is_default=device.rules_are_default)

    def judge(self, emission: Emission) -> Ruling:
        """Return the ruling on one emission. Equal emissions share one ruling."""
        ruling = self._rulings.get(emission)
        if ruling is None:
            ruling = self._rulings[emission] = self._rule_on(emission)
        return ruling

    def _rule_on(self, emission: Emission) -> Ruling:
        if self._needs_separation:
            emission.require_separation()
        limits = [rule.judge(emission) for rule in self.rules]
        outcomes = []
        # Two regimes may share a rule. Its result counts against the emission if it does so in either.
        counts_against: set[int] = set()
        for regime, positions in zip(self.regimes, self._positions, strict=True):
            outcome = regime.decide(emission, [limits[position] for position in positions])
            outcomes.append(outcome)
            if not regime.limits_exposure:
                counts_against.update(position for position in positions if limits[position].status == "fail")
            elif not outcome.limit.accepted:
                counts_against.update(positions)
        for position, limit in enumerate(limits):
            if limit.status != "pass" and position not in counts_against:
                limits[position] = limit._replace(excused=True)
        return Ruling(tuple(limits), tuple(outcomes), all(outcome.limit.accepted for outcome in outcomes))


def _regimes_of(chosen: Sequence[str]) -> list[Regime]:
    """Return the regimes of these rules in the order of their choice, each with only its chosen rules."""
    # fcc-mpe is a route of both FCC regimes, and chooses neither.
    fcc = [regime for regime in (FCC_V06, FCC_2021) if regime.rule_ids[0] in chosen] or [FCC_MPE_ALONE]
    regimes = []
    for regime in (*fcc, CANADA, EU, *POWER_REGIMES):
        rule_ids = tuple(rule_id for rule_id in regime.rule_ids if rule_id in chosen)
        if rule_ids:
            regimes.append(replace(regime, rule_ids=rule_ids))
    return sorted(regimes, key=lambda regime: chosen.index(regime.rule_ids[0]))


def worst_ruling(rulings: Sequence[Ruling]) -> Ruling:
    """Return each rule's and each regime's worst result, which may be on different channels."""
    by_rule = zip(*(ruling.limits for ruling in rulings), strict=True)
    by_regime = zip(*(ruling.outcomes for ruling in rulings), strict=True)
    return Ruling(
        tuple(max(limits, key=severity) for limits in by_rule),
        tuple(max(outcomes, key=severity) for outcomes in by_regime),
        all(ruling.passes for ruling in rulings),
    )
