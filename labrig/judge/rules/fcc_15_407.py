"""47 CFR 15.407: conducted power up to 5850 MHz, EIRP above, and the conditions of each band."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from labrig.judge.rules import base, ceilings, conditions, spread_spectrum
from labrig.judge.rules.base import Emission, LimitResult, Rule
from labrig.judge.rules.ceilings import DensityLimit
from labrig.judge.rules.conditions import category_of
from labrig.judge.rules.output_power import Band, Ceiling, Closed, Requirement, judge_bands
from labrig.model.units import to_db, to_mw

ID = "fcc-15.407"


class _Eirp(NamedTuple):
    total_dbm: float
    per_mhz_dbm: float


_AT_5_9_GHZ = {
    "indoor-access-point": _Eirp(36, 20),
    "subordinate": _Eirp(36, 20),
    "client": _Eirp(30, 14),
}
_IN_ALL_OF_6_GHZ = {
    "indoor-access-point": _Eirp(30, 5),
    "subordinate": _Eirp(30, 5),
    "client": _Eirp(24, -1),
    "very-low-power": _Eirp(14, -5),
}
_IN_UNII_5_AND_7 = {
    **_IN_ALL_OF_6_GHZ,
    "standard-power-access-point": _Eirp(36, 23),
    "standard-power-client": _Eirp(30, 17),
    "geofenced-access-point": _Eirp(24, 11),
    "geofenced-client": _Eirp(18, 5),
}
_ONLY_INDOORS = ("indoor-access-point", "subordinate")
_NEED_POWER_CONTROL = ("very-low-power", "geofenced-access-point", "geofenced-client")
_STRADDLING = "that each band limits only its own part of a straddling channel's power (KDB 789033)"
_GEOFENCED_ADVICE = 'A geofenced variable power device has more: category = "geofenced-access-point".'


def _conducted(
    emission: Emission, band: Band, limit_mw: float, source: str, reduction_db: float, width_mw: float = math.inf
) -> Ceiling:
    """Return a band's conducted limit. `width_mw` is a second limit, in proportion to the signal's width."""
    whole = ceilings.conducted(min(limit_mw, width_mw), source, reduction_db)
    share = ceilings.share_in_band(emission, band)
    if share >= 1:
        return whole
    # The part in this band has less power and less width alike, so the second limit does not move.
    source += f"; {share:.0%} of the power lies in this band"
    return whole._replace(relief=ceilings.conducted(min(limit_mw / share, width_mw), source, reduction_db, _STRADDLING))


def _conducted_density(emission: Emission, limit_dbm: float, free_dbi: float = 6) -> Iterator[Requirement]:
    reduction_db = ceilings.gain_over(emission, free_dbi - ceilings.array_excess(emission))
    return DensityLimit(limit_dbm, reduction_db=reduction_db).requirements(emission)


def _unii_1(emission: Emission, band: Band) -> Iterator[Requirement]:
    category = category_of(emission)
    is_link = category == "point-to-point"
    is_access_point = category.endswith("access-point")
    is_fixed = is_link or is_access_point
    free_dbi = 23 if is_link else 6
    reduction_db = ceilings.gain_over(emission, free_dbi)
    yield _conducted(emission, band, 1000 if is_fixed else 250, f"U-NII-1, {category}", reduction_db)
    yield from _conducted_density(emission, 17 if is_fixed else 11, free_dbi)
    if is_access_point:
        yield conditions.low_elevation(emission)


def _unii_2(emission: Emission, band: Band) -> Iterator[Requirement]:
    yield conditions.known_width(emission, emission.emission_bandwidth_mhz, "emission_bandwidth")
    width_mhz, width_source = ceilings.width_for(emission, emission.emission_bandwidth_mhz, "emission_bandwidth")
    source = f"the lower of 250 mW and 11 dBm + 10 log B; {width_source}"
    yield _conducted(emission, band, 250.0, source, ceilings.gain_over(emission), to_mw(11 + to_db(width_mhz)))
    yield from _conducted_density(emission, 11)
    yield conditions.power_control(emission, above=ceilings.radiated(to_db(500), "without power control"))
    yield conditions.master_detects_radars(emission)


def _unii_3(emission: Emission, band: Band) -> Iterator[Requirement]:
    """Its density limit, 30 dBm in 500 kHz, cannot be broken within 1 W."""
    free_dbi = math.inf if emission.category == "point-to-point" else 6
    yield _conducted(emission, band, 1000, f"U-NII-3, {category_of(emission)}", ceilings.gain_over(emission, free_dbi))
    yield conditions.least_width(emission, 0.5, "a signal in this band must be at least 500 kHz wide")


def _by_category(emission: Emission, limits: Mapping[str, _Eirp]) -> Iterator[Requirement]:
    category = category_of(emission)
    yield conditions.category_among(emission, limits, "the FCC")
    limit = limits[category]
    yield ceilings.radiated(limit.total_dbm, category)
    density = DensityLimit(limit.per_mhz_dbm, radiated=True, reduction_db=ceilings.array_excess(emission))
    yield from density.requirements(emission)
    if category in _ONLY_INDOORS:
        yield conditions.indoors(emission, f"a {category} device in this band must stay indoors")
    if category in _NEED_POWER_CONTROL:
        yield conditions.power_control(emission)
    if category == "standard-power-access-point":
        yield conditions.low_elevation(emission)


def _unii_4(emission: Emission, band: Band) -> Iterator[Requirement]:
    return _by_category(emission, _AT_5_9_GHZ)


def _unii_5_or_7(emission: Emission, band: Band) -> Iterator[Requirement]:
    return _by_category(emission, _IN_UNII_5_AND_7)


def _unii_6_or_8(emission: Emission, band: Band) -> Iterator[Requirement]:
    return _by_category(emission, _IN_ALL_OF_6_GHZ)


_BANDS = (
    Band(5150, 5250, _unii_1, "U-NII-1"),
    Band(5250, 5350, _unii_2, "U-NII-2A"),
    Band(5470, 5725, _unii_2, "U-NII-2C"),
    Band(5725, 5850, _unii_3, "U-NII-3"),
    Band(5850, 5895, _unii_4),
    Band(5925, 6425, _unii_5_or_7),
    Band(6425, 6525, _unii_6_or_8),
    Band(6525, 6875, _unii_5_or_7),
    Band(6875, 7125, _unii_6_or_8),
)
_CLOSED = [
    Closed(low_mhz, high_mhz, "this Wi-Fi channel does not lie within the U-NII bands")
    for low_mhz, high_mhz in ((5000, 5150), (5350, 5470), (5895, 5925), (7125, 7300))
]


def judge(emission: Emission) -> LimitResult:
    """Judge an emission's output power under 15.407."""
    is_narrow = (emission.width_mhz or 0) < spread_spectrum.LEAST_DIGITAL_MHZ
    if is_narrow and spread_spectrum.hops(emission) and 5725 <= emission.frequency_mhz <= 5850:
        return base.out_of_reach(ID, emission, "a narrow hopping system at 5.8 GHz is filed under 15.247")
    result = judge_bands(ID, emission, _BANDS, _CLOSED)
    if result.status == "fail" and result.value and emission.category == "very-low-power":
        return result._replace(advice=f"{result.advice} {_GEOFENCED_ADVICE}")
    return result


RULE = Rule(
    ID,
    "47 CFR 15.407",
    "FCC output power at 5 and 6 GHz",
    "47 CFR 15.407(a)",
    "From 5150 to 5850 MHz, conducted power during the burst is at most 250 mW or 1 W by band and device "
    "category, less the antenna gain above 6 dBi. Above 5850 MHz the limits are EIRP. A power that would break the "
    "density limit even with a flat spectrum fails too; the density itself is not measured. Meeting these limits "
    "says nothing about RF exposure.",
    judge,
)
