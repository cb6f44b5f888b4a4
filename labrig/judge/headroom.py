"""How much power, and how little separation, a rule allows."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from labrig.errors import located
from labrig.judge.emissions import declared_emissions
from labrig.judge.findings.declaration import combined_as_named
from labrig.judge.regimes import Regime
from labrig.judge.rulebook import Rulebook
from labrig.judge.rules.base import Assumed, Emission, GainNeededError, LimitResult, Rule, Status, severity
from labrig.judge.rules.ceilings import DENSITY_NOT_MEASURED
from labrig.model.device import Device, Mode

# Rules change formula up to here, and not always for the better, so each millimetre is tried.
_STEPWISE_MM = 401
_FARTHEST_MM = 100_000
# How far below a rule's own ceiling the search for a passing power goes, in hundredths of a dB.
_DEEPEST_SEARCH = 20_000
_ABOVE_ANY_LIMIT_DBM = 60


class Headroom(NamedTuple):
    """What one rule or regime allows a mode. A figure is None where no power, or no separation, passes.

    A regime's `rule` is the route that decides.
    """

    rule: str
    status: Status
    max_power_dbm: float | None
    headroom_db: float | None
    min_separation_mm: int | None
    unconfirmed: tuple[str, ...]


class ModeHeadroom(NamedTuple):
    """One mode's headroom. `rules` pairs with the rulebook's rules, and `regimes` with its regimes.

    Attributes:
        binding: The rule that leaves the least room.
        density_binds: Whether any more power would need an assumption about the spectral density.
        assumed_at_the_top: What a pass would newly assume at the highest power that every regime allows.
    """

    mode: Mode
    rules: list[Headroom]
    regimes: list[Headroom]
    binding: str | None
    density_binds: bool = False
    assumed_at_the_top: tuple[str, ...] = ()


def device_headroom(device: Device) -> list[ModeHeadroom]:
    """Return the headroom of each of a device's modes."""
    book = Rulebook.for_device(device)
    found = []
    for mode in device.modes:
        with located(mode):
            found.append(_mode_headroom(book, mode, device.exposure))
    return found


def _mode_headroom(book: Rulebook, mode: Mode, exposure: str) -> ModeHeadroom:
    emissions = declared_emissions(mode, exposure)
    rules = [headroom(rule, emissions) for rule in book.rules]
    regimes = [headroom(regime, emissions) for regime in book.regimes]
    as_named = combined_as_named(mode)
    if as_named is not mode:
        # The mode's name says that it has more gain than its keys do, so offer only what passes with that gain.
        cautious = [headroom(regime, declared_emissions(as_named, exposure)) for regime in book.regimes]
        regimes = [
            room._replace(max_power_dbm=other.max_power_dbm, headroom_db=other.headroom_db)
            for room, other in zip(regimes, cautious, strict=True)
        ]
    reaching = [
        room
        for regime, room in zip(book.regimes, regimes, strict=True)
        if regime.limits_exposure or room.status != "not-applicable" or room.max_power_dbm is not None
    ]
    if not reaching:
        return ModeHeadroom(mode, rules, regimes, None)
    binding = min(reaching, key=lambda room: -math.inf if room.headroom_db is None else room.headroom_db)
    if binding.max_power_dbm is None:
        return ModeHeadroom(mode, rules, regimes, binding.rule)
    now = _assumed(book, emissions)
    at_the_top = _assumed(book, _at_power(emissions, binding.max_power_dbm))
    just_above = _assumed(book, _at_power(emissions, binding.max_power_dbm + 0.01))
    return ModeHeadroom(
        mode,
        rules,
        regimes,
        binding.rule,
        density_binds=any(assumed.code == DENSITY_NOT_MEASURED for assumed in just_above),
        assumed_at_the_top=tuple(assumed.words for assumed in at_the_top if assumed not in now),
    )


def _at_power(emissions: Sequence[Emission], power_dbm: float) -> list[Emission]:
    return [emission._replace(power_dbm=power_dbm) for emission in emissions]


def _assumed(book: Rulebook, emissions: Sequence[Emission]) -> list[Assumed]:
    limits = [outcome.limit for emission in emissions for outcome in book.judge(emission).outcomes]
    return list(dict.fromkeys(assumed for limit in limits for assumed in limit.assumes))


def spare_db(book: Rulebook, emission: Emission) -> float:
    """Return how far the power may rise, or must fall, to meet every regime that limits it."""
    margins_db = (outcome.limit.margin_db for outcome in book.judge(emission).outcomes)
    return min((margin_db - 1e-6 for margin_db in margins_db if margin_db is not None), default=math.inf)


def headroom(rule: Rule | Regime, emissions: Sequence[Emission]) -> Headroom:
    """Return the highest power in steps of 0.01 dB, and the least separation in whole mm, at which all pass.

    The power stays low enough that the pass need assume nothing about the spectral density.
    """
    judged = [(rule.judge(emission), emission) for emission in dict.fromkeys(emissions)]
    judged.sort(key=lambda pair: (not _is_met(rule, pair[0]), *severity(pair[0])[1:]), reverse=True)
    limits = [limit for limit, _ in judged]
    worst_first = [emission for _, emission in judged]

    max_power_dbm, headroom_db = _most_power(rule, worst_first, limits)
    separation_mm = _least_separation(rule, worst_first) if rule.limits_exposure else None
    relied_on = list(limits)
    if separation_mm is not None:
        relied_on += [rule.judge(emission._replace(separation_mm=separation_mm)) for emission in worst_first]
    unconfirmed = tuple(dict.fromkeys(figure for limit in relied_on for figure in limit.unconfirmed))
    return Headroom(limits[0].rule, limits[0].status, max_power_dbm, headroom_db, separation_mm, unconfirmed)


def _is_met(rule: Rule | Regime, limit: LimitResult) -> bool:
    """An output power rule that does not reach a band leaves it to the others."""
    return limit.status == "pass" or (limit.status == "not-applicable" and not rule.limits_exposure)


def _most_power(
    rule: Rule | Regime, emissions: Sequence[Emission], limits: Sequence[LimitResult]
) -> tuple[float | None, float | None]:
    """Return the highest power that passes on every channel, and how far all the declared powers may rise."""
    ceilings_dbm = [_ceiling_dbm(rule, limit) for limit in limits]
    fails_at_any_power = any(limit.margin_db is None and not _is_met(rule, limit) for limit in limits)
    if fails_at_any_power or min(ceilings_dbm) == math.inf:
        return None, None
    margins_db = [ceiling - limit.emission.power_dbm for ceiling, limit in zip(ceilings_dbm, limits, strict=True)]

    def passes(emission: Emission, power_dbm: float) -> bool:
        limit = rule.judge(emission._replace(power_dbm=power_dbm))
        return _is_met(rule, limit) and all(assumed.code != DENSITY_NOT_MEASURED for assumed in limit.assumes)

    def all_pass_at(power_dbm: float) -> bool:
        return all(passes(emission, power_dbm) for emission in emissions)

    def all_pass_raised_by(rise_db: float) -> bool:
        return all(passes(emission, emission.power_dbm + rise_db) for emission in emissions)

    return _highest(min(ceilings_dbm), all_pass_at), _highest(min(margins_db), all_pass_raised_by)


def _ceiling_dbm(rule: Rule | Regime, limit: LimitResult) -> float:
    """Return the power above which an emission fails, or infinity if there is none."""
    if limit.margin_db is None and isinstance(rule, Regime) and not rule.limits_exposure:
        # A rule may fail a channel that it cannot clear, as 15.247 does with Wi-Fi at 5.8 GHz.
        limit = rule.judge(limit.emission._replace(power_dbm=_ABOVE_ANY_LIMIT_DBM))
    return math.inf if limit.margin_db is None else limit.emission.power_dbm + limit.margin_db


def _highest(ceiling: float, passes: Callable[[float], bool]) -> float | None:
    """Return the highest whole hundredth, up to the ceiling, that passes."""
    top = math.floor(round(ceiling * 100, 6))
    if passes(top / 100):
        return top / 100
    steps_down = bisect_left(range(_DEEPEST_SEARCH), True, key=lambda steps: passes((top - steps) / 100))
    return None if steps_down == _DEEPEST_SEARCH else (top - steps_down) / 100


def _least_separation(rule: Rule | Regime, emissions: Sequence[Emission]) -> int | None:
    def passes(distance_mm: int) -> bool:
        moved = (emission._replace(separation_mm=distance_mm) for emission in emissions)
        try:
            return all(rule.judge(emission).status == "pass" for emission in moved)
        except GainNeededError:
            return False

    near_mm = next(filter(passes, range(_STEPWISE_MM)), None)
    if near_mm is not None or not passes(_FARTHEST_MM):
        return near_mm
    return bisect_left(range(_FARTHEST_MM), True, lo=_STEPWISE_MM, key=passes)
