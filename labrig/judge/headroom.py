"""How much power, and how little separation, a rule allows."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from labrig.errors import located
from labrig.judge.emissions import declared_emissions
from labrig.judge.regimes import Regime, Rulebook
from labrig.judge.rules.base import Emission, Limit, Rule, Status, severity
from labrig.model.device import Device, Mode

# Rules change formula up to here, and not always for the better, so each millimetre is tried.
_STEPWISE_MM = 401
_FARTHEST_MM = 100_000

TABLE_FREQUENCIES_MHZ = (150, 300, 450, 835, 900, 1500, 1900, 2450, 3600, 5200, 5400, 5800)
_TABLE_DISTANCES_MM = {"fcc-mpe": (200, 250, 300, 400, 500, 1000)}
_TABLE_CHANNELS_MHZ = {
    "fcc-15.247": (2402, 2441, 2480),
    "fcc-15.407": (5180, 5260, 5500, 5745, 5865, 5955),
    "rss247": (2437, 5180, 5260, 5500, 5745),
    "en300328": (2412, 2442, 2472),
    "en301893": (5180, 5260, 5500, 5955),
}


class Headroom(NamedTuple):
    """A figure is None where no power, or no separation, passes. A regime's `rule` is the route that decides."""

    rule: str
    status: Status
    max_power_dbm: float | None
    headroom_db: float | None
    min_separation_mm: int | None
    unconfirmed: tuple[str, ...]


class ModeHeadroom(NamedTuple):
    """`rules` pairs with the rulebook's rules, and `regimes` with its regimes."""

    mode: Mode
    rules: list[Headroom]
    regimes: list[Headroom]
    binding: str | None


class Thresholds(NamedTuple):
    """A rule's thresholds in mW, by frequency in MHz, then by distance."""

    distances_mm: Sequence[int]
    rows: dict[int, list[float | None]]
    unconfirmed: tuple[str, ...]


def device_headroom(device: Device) -> list[ModeHeadroom]:
    book, found = Rulebook(device.rules), []
    for mode in device.modes:
        emissions = declared_emissions(mode, device.exposure)
        with located(mode):
            rules = [headroom(rule, emissions) for rule in book.rules]
            regimes = [headroom(regime, emissions) for regime in book.regimes]
        reaching = [
            room
            for regime, room in zip(book.regimes, regimes, strict=True)
            if regime.limits_exposure or room.status != "not-applicable"
        ]
        binding = min(reaching, key=lambda r: -math.inf if r.headroom_db is None else r.headroom_db, default=None)
        found.append(ModeHeadroom(mode, rules, regimes, binding.rule if binding else None))
    return found


def spare_db(book: Rulebook, emission: Emission) -> float:
    """How far the power may rise, or must fall, to meet every regime that limits it."""
    margins = (outcome.limit.margin_db for outcome in book.judge(emission).outcomes)
    return min((margin - 1e-6 for margin in margins if margin is not None), default=math.inf)


def headroom(rule: Rule | Regime, emissions: Sequence[Emission]) -> Headroom:
    """The highest power in steps of 0.01 dB, and the least separation in whole mm, at which all pass."""

    def is_met(limit: Limit) -> bool:
        return limit.status == "pass" or (limit.status == "not-applicable" and not rule.limits_exposure)

    judged = sorted(
        ((rule.judge(emission), emission) for emission in dict.fromkeys(emissions)),
        key=lambda pair: (not is_met(pair[0]), *severity(pair[0])[1:]),
        reverse=True,
    )
    limits, worst_first = [limit for limit, _ in judged], [emission for _, emission in judged]
    ceilings = [(limit.emission.power_dbm, limit.margin_db) for limit in limits if limit.margin_db is not None]
    max_power_dbm = headroom_db = separation_mm = None
    if ceilings and all(is_met(limit) or limit.margin_db is not None for limit in limits):
        hundredths = math.floor(min(power + margin for power, margin in ceilings) * 100) + 1
        while not all(is_met(rule.judge(e._replace(power_dbm=hundredths / 100))) for e in worst_first):
            hundredths -= 1
        max_power_dbm = hundredths / 100
        headroom_db = math.floor(round(min(margin for _, margin in ceilings) * 100, 6)) / 100
    if rule.limits_exposure:
        separation_mm = _least_separation(rule, worst_first)
    relied_on = limits
    if separation_mm is not None:
        relied_on = [*limits, *(rule.judge(e._replace(separation_mm=separation_mm)) for e in worst_first)]
    unconfirmed = tuple(dict.fromkeys(figure for limit in relied_on for figure in limit.unconfirmed))
    return Headroom(limits[0].rule, limits[0].status, max_power_dbm, headroom_db, separation_mm, unconfirmed)


def _least_separation(rule: Rule | Regime, emissions: Sequence[Emission]) -> int | None:
    def passes(distance_mm: int) -> bool:
        return all(rule.judge(e._replace(separation_mm=distance_mm)).status == "pass" for e in emissions)

    near = next(filter(passes, range(_STEPWISE_MM)), None)
    if near is not None or not passes(_FARTHEST_MM):
        return near
    return bisect_left(range(_FARTHEST_MM), True, lo=_STEPWISE_MM, key=passes)


def thresholds(rule: Rule, exposure: str) -> Thresholds:
    """For a 0 dBi antenna; an output power limit is that of a 20 MHz Wi-Fi client."""
    distances = _TABLE_DISTANCES_MM.get(rule.id, range(5, 51, 5)) if rule.limits_exposure else (5,)
    limits = {
        mhz: [rule.judge(Emission(mhz, 0, mm, 0, exposure=exposure, kind="wifi", bandwidth_mhz=20)) for mm in distances]
        for mhz in _TABLE_CHANNELS_MHZ.get(rule.id, TABLE_FREQUENCIES_MHZ)
    }
    unconfirmed = (figure for row in limits.values() for limit in row for figure in limit.unconfirmed)
    rows = {mhz: [limit.threshold_mw for limit in row] for mhz, row in limits.items()}
    return Thresholds(distances, rows, tuple(dict.fromkeys(unconfirmed)))
