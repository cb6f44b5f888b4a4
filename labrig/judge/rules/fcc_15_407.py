"""47 CFR 15.407(a): conducted power up to 5850 MHz, EIRP above, and the ceiling that density puts on each."""

import math
from collections.abc import Iterator

from labrig.judge.rules import output_power as power
from labrig.judge.rules.base import Emission, Limit, Rule
from labrig.judge.rules.output_power import Ceiling, Ceilings, Forbidden
from labrig.model.channels import band
from labrig.model.units import to_db, to_mw

ID = "fcc-15.407"
# EIRP in dBm, and in dBm/MHz.
_AT_5_9_GHZ = {"indoor-access-point": (36, 20), "subordinate": (36, 20), "client": (30, 14)}
_LOW_POWER = {"indoor-access-point": (30, 5), "subordinate": (30, 5), "client": (24, -1), "very-low-power": (14, -5)}
_ANY_POWER = _LOW_POWER | {"standard-power-access-point": (36, 23), "standard-power-client": (30, 17)}


def _category(emission: Emission) -> str:
    return emission.category or "client"


def _unii_1(emission: Emission) -> Iterator[Ceiling]:
    category = _category(emission)
    is_fixed = category == "point-to-point" or category.endswith("access-point")
    free_dbi = 23 if category == "point-to-point" else 6
    yield power.conducted(1000 if is_fixed else 250, f"U-NII-1, {category}", power.gain_over(emission, free_dbi))
    yield power.density(
        emission,
        17 if is_fixed else 11,
        reduction_db=power.gain_over(emission, free_dbi - power.array_excess(emission)),
    )
    if category == "outdoor-access-point":
        words = "it radiates at most 21 dBm EIRP above 30 degrees of elevation. Show that by the antenna's pattern"
        yield power.radiated(21, "at an elevation")._replace(unless=("elevation-not-judged", words))


def _unii_2(emission: Emission) -> Iterator[Ceiling]:
    width, source = power.width_for(emission, "emission_bandwidth")
    source = f"the lower of 250 mW and 11 dBm + 10 log B; {source}"
    yield power.conducted(min(250.0, to_mw(11 + to_db(width))), source, power.gain_over(emission))
    yield power.density(emission, 11, reduction_db=power.gain_over(emission, 6 - power.array_excess(emission)))


def _unii_3(emission: Emission) -> Iterator[Ceiling]:
    """Its density limit, 30 dBm in 500 kHz, cannot be broken within 1 W."""
    free_dbi = math.inf if emission.category == "point-to-point" else 6
    yield power.conducted(1000, f"U-NII-3, {_category(emission)}", power.gain_over(emission, free_dbi))


def _by_category(limits: dict[str, tuple[int, int]]) -> Ceilings:
    def ceilings(emission: Emission) -> Iterator[Ceiling]:
        category = _category(emission)
        if category not in limits:
            raise Forbidden(f"the rule lists no {category} device in this band")
        yield power.radiated(limits[category][0], category)
        yield power.density(emission, limits[category][1], eirp=True, reduction_db=power.array_excess(emission))

    return ceilings


_NAMES: dict[tuple[float, float], str] = {
    (5150, 5250): "U-NII-1",
    (5250, 5350): "U-NII-2A",
    (5470, 5725): "U-NII-2C",
    (5725, 5850): "U-NII-3",
}
_BANDS: power.Bands = {
    **dict(zip(_NAMES, (_unii_1, _unii_2, _unii_2, _unii_3), strict=True)),
    (5850, 5895): _by_category(_AT_5_9_GHZ),
    (5925, 6425): _by_category(_ANY_POWER),
    (6425, 6525): _by_category(_LOW_POWER),
    (6525, 6875): _by_category(_ANY_POWER),
    (6875, 7125): _by_category(_LOW_POWER),
}


def judge(emission: Emission) -> Limit:
    result = power.judge_bands(ID, emission, _BANDS, _NAMES)
    if (
        result.status == "not-applicable"
        and emission.kind == "wifi"
        and band(emission.frequency_mhz) in ("5 GHz", "6 GHz")
    ):
        return Limit(ID, emission, "fail", ("this Wi-Fi channel does not lie within the U-NII bands",))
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
