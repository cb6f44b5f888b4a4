"""What the output power rules share: bands, each with ceilings on conducted power, EIRP and density."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from labrig.judge.rules import base
from labrig.judge.rules.base import Doubt, Emission, Limit
from labrig.model.channels import band
from labrig.model.device import MOST_SPREAD
from labrig.model.units import to_db, to_mw

# OFDM fills at least this much of its channel, so neither its 26 dB nor its 99 % width can be less.
_LEAST_FILL = 0.8


class Forbidden(Exception):
    """The band allows this emission at no power, or its limit cannot be worked out. The text says why."""


class Ceiling(NamedTuple):
    limit_mw: float
    working: str
    radiated: bool = False
    recalled: str = ""  # names the figure, if no source confirms it
    unless: tuple[str, str] | None = None  # it binds only if this assumption, a code and its words, is false


Ceilings = Callable[[Emission], Iterable[Ceiling]]
Bands = Mapping[tuple[float, float], Ceilings]


def judge_bands(
    rule: str, emission: Emission, bands: Bands, names: Mapping[tuple[float, float], str] | None = None
) -> Limit:
    """A channel that spans two bands must meet the limits of both."""
    centre, (bottom, top) = emission.frequency_mhz, emission.edges_mhz
    touched = [(low, high) for low, high in bands if low <= centre <= high or (bottom < high and top > low)]
    if not any(low <= centre <= high for low, high in touched):
        return base.out_of_reach(rule, emission, f"judged only from {_listed(bands)} MHz")
    results = []
    for low, high in touched:
        results.append(_against(rule, emission, bands[low, high]))
        results[-1].route = (names or {}).get((low, high), f"{low:g}-{high:g} MHz")
    worst = max(results, key=base.severity)
    if worst.status != "pass":
        return worst
    # A table's Wi-Fi row may give the primary channel, so in the crowded low band only its centre is certain.
    trusted = emission.kind == "other" or band(centre) != "2.4 GHz"
    if trusted and (bottom < touched[0][0] or top > touched[-1][1]):
        return base.out_of_reach(rule, emission, f"the channel reaches outside {_listed(touched)} MHz")
    doubts = (doubt for result in results if result is worst or not result.passes_firmly for doubt in result.doubts)
    assumes = (assumption for result in results for assumption in result.assumes)
    return replace(worst, doubts=tuple(dict.fromkeys(doubts)), assumes=tuple(dict.fromkeys(assumes)))


def _listed(bands: Iterable[tuple[float, float]]) -> str:
    joined: list[list[float]] = []
    for low, high in bands:
        if joined and joined[-1][1] == low:
            joined[-1][1] = high
        else:
            joined.append([low, high])
    return ", ".join(f"{low:g} to {high:g}" for low, high in joined)


def _against(rule: str, emission: Emission, ceilings_of: Ceilings) -> Limit:
    try:
        ceilings = list(ceilings_of(emission))
    except Forbidden as reason:
        return Limit(rule, emission, "fail", (str(reason),))
    results = [(ceiling, _under(rule, emission, ceiling)) for ceiling in ceilings]
    certain = [(ceiling, result) for ceiling, result in results if not ceiling.unless]
    tightest = max((result for _, result in certain), key=lambda result: result.load)
    others = (f"also: {ceiling.working}" for ceiling, result in certain if result is not tightest)
    tightest.working = (*others, *tightest.working)
    tightest.assumes = tuple(c.unless for c, result in results if c.unless and result.status == "fail")
    # A recalled ceiling far above the tightest one could still be the tighter, were it wrong enough.
    tightest.doubts = tuple(
        Doubt(ceiling.recalled, base.RECALL_DB - slack_db)
        for ceiling, result in certain
        if ceiling.recalled and (slack_db := to_db(tightest.load / result.load)) < base.RECALL_DB
    )
    return tightest


def _under(rule: str, emission: Emission, ceiling: Ceiling) -> Limit:
    power_dbm, working = emission.power_dbm, f"P = {emission.power_dbm:.2f} dBm"
    if ceiling.radiated:
        power_dbm += emission.power_gain_dbi
        working = (
            f"EIRP = {emission.power_dbm:.2f} dBm + {round(emission.power_gain_dbi, 2):g} dBi = {power_dbm:.2f} dBm"
        )
    lines = f"{working} = {to_mw(power_dbm):.5g} mW, not time-averaged", f"limit = {ceiling.working}"
    result = base.against_threshold(rule, emission, to_mw(power_dbm), ceiling.limit_mw, *lines)
    result.advice = f"The limit is {ceiling.working}."
    return result


def conducted(limit_mw: float, source: str, reduction_db: float = 0.0, recalled: str = "") -> Ceiling:
    reduced = limit_mw / to_mw(reduction_db)
    less = f" - {reduction_db:.2f} dB for gain = {reduced:.5g} mW" if reduction_db else ""
    return Ceiling(reduced, f"{limit_mw:.5g} mW ({source}){less}", recalled=recalled)


def radiated(limit_dbm: float, source: str, recalled: str = "") -> Ceiling:
    return Ceiling(to_mw(limit_dbm), f"{limit_dbm:.4g} dBm EIRP ({source})", radiated=True, recalled=recalled)


def density(
    emission: Emission, limit_dbm: float, per_mhz: float = 1.0, *, eirp: bool = False, reduction_db: float = 0.0
) -> Ceiling:
    """Even a flat spectrum breaks a density limit above this power, so no compliant device exceeds it."""
    width = emission.occupied_bandwidth_mhz or emission.bandwidth_mhz or emission.emission_bandwidth_mhz
    ceiling_dbm = limit_dbm - reduction_db + to_db(max((width or per_mhz) / per_mhz, 1))
    per = "MHz" if per_mhz == 1 else f"{per_mhz * 1000:g} kHz"
    less = f" - {reduction_db:.2f} dB for gain" if reduction_db else ""
    working = f"{limit_dbm:g} dBm/{per}{less}, spread flat over {width or per_mhz:g} MHz = {ceiling_dbm:.2f} dBm"
    unknown = ("width-undeclared", "it is wide enough for the density limit. Give the mode a bandwidth")
    return Ceiling(to_mw(ceiling_dbm), working + " EIRP" * eirp, eirp, unless=None if width else unknown)


def is_narrow_digital(emission: Emission) -> bool:
    """From 500 kHz up, 1 W cannot break 8 dBm in 3 kHz. A width that is not known may be less."""
    return system_of(emission) == "digital" and (emission.occupied_bandwidth_mhz or emission.bandwidth_mhz or 0) < 0.5


def gain_over(emission: Emission, free_dbi: float = 6.0) -> float:
    return max(0.0, emission.power_gain_dbi - free_dbi)


def array_excess(emission: Emission) -> float:
    """How much more gain KDB 662911 holds against a density than against the power."""
    return max(emission.known_gain_dbi - emission.power_gain_dbi, 0.0)


def width_for(emission: Emission, key: str) -> tuple[float, str]:
    """The B of a limit that grows with the width, and the words for it. `key` declares it in the device file."""
    declared: float | None = getattr(emission, f"{key}_mhz")
    if declared and declared <= MOST_SPREAD * (emission.bandwidth_mhz or declared):
        return declared, f"B = {declared:g} MHz, declared"
    if not emission.bandwidth_mhz:
        raise Forbidden(f"the limit in this band needs the mode's {key}")
    least = _LEAST_FILL * emission.bandwidth_mhz
    return least, f"B = {least:g} MHz, the least it can be without an {key}"


def without_power_control(emission: Emission, ceiling: Ceiling) -> list[Ceiling]:
    """A ceiling for a radio that cannot turn its power down."""
    unknown = (
        "power-control-undeclared",
        "it has transmit power control. Give the radio power_control = true or false",
    )
    return (
        [] if emission.power_control else [ceiling._replace(unless=unknown if emission.power_control is None else None)]
    )


def system_of(emission: Emission) -> str:
    """Hopping or digital. A radio that does not say what it is gets the lowest limit that could be its own."""
    if emission.category and emission.category.startswith(("hopping", "digital")):
        return emission.category
    return "digital" if emission.kind in ("ble", "wifi") else "hopping"


def require_peak(emission: Emission) -> None:
    if system_of(emission) != "digital" and emission.detector == "average":
        raise Forbidden("a hopping system is limited by peak power, and this is an average")


def outside_low_band(rule: str, emission: Emission) -> Limit | None:
    """Wi-Fi channel 14, and whatever else sits on the edge of the 2.4 GHz band."""
    if emission.kind != "other" and band(emission.frequency_mhz) == "2.4 GHz" and emission.frequency_mhz > 2483.5:
        return Limit(rule, emission, "fail", ("the band ends at 2483.5 MHz, so no power is allowed on this channel",))
    return None
