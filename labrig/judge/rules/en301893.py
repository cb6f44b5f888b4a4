"""ETSI EN 301 893 and the EU's spectrum decisions: EIRP at 5 GHz, and from 5945 to 6425 MHz."""

from collections.abc import Iterator

from labrig.judge.rules import ceilings, conditions
from labrig.judge.rules.base import Emission, LimitResult, Rule
from labrig.judge.rules.ceilings import DensityLimit
from labrig.judge.rules.en300328 import advised_on_peaks
from labrig.judge.rules.output_power import Band, Ceiling, Closed, Requirement, judge_bands
from labrig.model.units import to_db

ID = "en301893"
_LOW_POWER_INDOOR = ("client", "indoor-access-point", "subordinate")
_WITHOUT_POWER_CONTROL_DB = 3


def _eirp_and_density(emission: Emission, eirp_dbm: float, density_dbm: float, source: str) -> Iterator[Requirement]:
    yield ceilings.radiated(eirp_dbm, source)
    yield from DensityLimit(round(density_dbm, 2), radiated=True).requirements(emission)


def _with_radars(emission: Emission, eirp_mw: float, density_mw: float) -> Iterator[Requirement]:
    yield from _eirp_and_density(emission, to_db(eirp_mw), to_db(density_mw), f"{eirp_mw:g} mW")
    lower_eirp_dbm = to_db(eirp_mw) - _WITHOUT_POWER_CONTROL_DB
    lower_density_dbm = to_db(density_mw) - _WITHOUT_POWER_CONTROL_DB
    for lower in _eirp_and_density(emission, lower_eirp_dbm, lower_density_dbm, "3 dB less without power control"):
        if emission.power_control is False:
            yield lower
        else:
            yield conditions.power_control(emission, above=lower if isinstance(lower, Ceiling) else lower.above)
    yield conditions.master_detects_radars(emission)


def _from_5150_mhz(emission: Emission, band: Band) -> Iterator[Requirement]:
    yield conditions.indoors(emission, "the EU allows no installation outdoors from 5150 to 5350 MHz")
    yield from _eirp_and_density(emission, to_db(200), 10, "200 mW")


def _from_5250_mhz(emission: Emission, band: Band) -> Iterator[Requirement]:
    yield conditions.indoors(emission, "the EU allows no installation outdoors from 5150 to 5350 MHz")
    yield from _with_radars(emission, 200, 10)


def _from_5470_mhz(emission: Emission, band: Band) -> Iterator[Requirement]:
    yield from _with_radars(emission, 1000, 50)
    if not conditions.category_of(emission).endswith("access-point"):
        deaf_mw = 200 if emission.power_control else 100
        recalled = "the limit of a client without radar detection"
        deaf = ceilings.radiated(to_db(deaf_mw), "a client without radar detection", recalled)
        yield conditions.radar_detection(emission, above=deaf)


def _at_6_ghz(emission: Emission, band: Band) -> Iterator[Requirement]:
    category = conditions.category_of(emission)
    yield conditions.category_among(emission, (*_LOW_POWER_INDOOR, "very-low-power"), "the EU")
    is_indoor_class = category in _LOW_POWER_INDOOR
    if is_indoor_class:
        yield conditions.indoors(emission, f"a {category} device in this band must stay indoors")
    yield ceilings.radiated(23 if is_indoor_class else 14, category)
    density = DensityLimit(10 if is_indoor_class else 1, radiated=True, recalled="the density limits at 6 GHz")
    yield from density.requirements(emission)


_BANDS = (
    Band(5150, 5250, _from_5150_mhz),
    Band(5250, 5350, _from_5250_mhz),
    Band(5470, 5725, _from_5470_mhz),
    Band(5945, 6425, _at_6_ghz),
)
# From 5725 to 5875 MHz the rules for short range devices hold, which labrig lacks.
_CLOSED = [
    Closed(low_mhz, high_mhz, f"the EU has not opened {low_mhz} to {high_mhz} MHz to Wi-Fi")
    for low_mhz, high_mhz in ((5350, 5470), (5875, 5945), (6425, 7125))
]


def judge(emission: Emission) -> LimitResult:
    """Judge an emission's output power under EN 301 893."""
    return advised_on_peaks(judge_bands(ID, emission, _BANDS, _CLOSED))


RULE = Rule(
    ID,
    "EN 301 893",
    "EU output power at 5 and 6 GHz",
    "ETSI EN 301 893, with the figures of ECC/DEC/(04)08 and of the EU's 6 GHz decision",
    "The mean EIRP during the burst is at most 200 mW from 5150 to 5350 MHz and 1 W from 5470 to 5725 MHz; from "
    "5250 MHz up it is 3 dB less without power control. From 5945 to 6425 MHz it is 23 dBm indoors, or 14 dBm at "
    "very low power. A power that would break the density limit even with a flat spectrum fails too. Meeting these "
    "limits says nothing about RF exposure.",
    judge,
)
