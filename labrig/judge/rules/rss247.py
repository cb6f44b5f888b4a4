"""ISED RSS-247 Issue 4: output power at 2.4 and 5 GHz. B is the 99 % width."""

from collections.abc import Iterator

from labrig.judge.rules import ceilings, conditions, spread_spectrum
from labrig.judge.rules.base import Emission, LimitResult, Rule
from labrig.judge.rules.ceilings import DensityLimit
from labrig.judge.rules.output_power import ABOVE_2_4_GHZ_BAND, Band, Ceiling, Requirement, judge_bands
from labrig.model.units import to_db, to_mw

ID = "rss247"
_CONDUCTED_AT_2_4_GHZ = "the conducted limits at 2.4 GHz"


def _unless_a_fixed_link(emission: Emission, ceiling: Ceiling) -> Ceiling:
    """Let a point-to-point link have its 1 W at any antenna gain."""
    if emission.category != "point-to-point":
        return ceiling
    relief = ceilings.conducted(1000, "a fixed link", recalled="that a fixed link may have any antenna gain")
    return ceiling._replace(relief=relief)


def _at_2_4_ghz(emission: Emission, band: Band) -> Iterator[Requirement]:
    system = spread_spectrum.system_of(emission)
    widest_hopper_mhz = spread_spectrum.WIDEST_HOPPER_AT_2_4_GHZ_MHZ
    yield from spread_spectrum.requirements(emission, widest_hopper_mhz, recalled="the density limit at 2.4 GHz")
    limit_mw = 125 if system in ("hopping", "hopping-50") else 1000
    yield ceilings.conducted(limit_mw, system, recalled=_CONDUCTED_AT_2_4_GHZ)
    if system == "hopping-75":
        source = "hopping, without 75 channels that do not overlap"
        lower = ceilings.conducted(125, source, recalled=_CONDUCTED_AT_2_4_GHZ)
        yield spread_spectrum.seventy_five_channels(emission, lower)
    recalled = "" if system == "digital" else "4 W EIRP for hopping"
    yield _unless_a_fixed_link(emission, ceilings.radiated(to_db(4000), system, recalled))


def _from_5150_mhz(emission: Emission, band: Band) -> Iterator[Requirement]:
    yield conditions.indoors(emission, "outdoors, 5150 to 5250 MHz needs a licence in Canada")
    yield conditions.known_width(emission, emission.occupied_bandwidth_mhz, "occupied_bandwidth")
    width_mhz, source = ceilings.width_for(emission, emission.occupied_bandwidth_mhz, "occupied_bandwidth")
    limit_dbm = min(to_db(200), 10 + to_db(width_mhz))
    yield ceilings.radiated(limit_dbm, f"the lower of 200 mW and 10 dBm + 10 log B; {source}")
    yield from DensityLimit(10, radiated=True, reduction_db=ceilings.array_excess(emission)).requirements(emission)


def _with_radars(emission: Emission, band: Band) -> Iterator[Requirement]:
    yield conditions.known_width(emission, emission.occupied_bandwidth_mhz, "occupied_bandwidth")
    width_mhz, width_source = ceilings.width_for(emission, emission.occupied_bandwidth_mhz, "occupied_bandwidth")
    recalled = "the conducted limit, and 17 dBm + 10 log B, from 5250 to 5725 MHz"
    source = f"the lower of 250 mW and 11 dBm + 10 log B; {width_source}"
    yield ceilings.conducted(min(250.0, to_mw(11 + to_db(width_mhz))), source, recalled=recalled)
    yield ceilings.radiated(min(30, 17 + to_db(width_mhz)), "the lower of 1 W and 17 dBm + 10 log B")
    yield from DensityLimit(11, recalled=recalled).requirements(emission)
    yield conditions.power_control(emission, above=ceilings.radiated(to_db(500), "without power control"))
    yield conditions.master_detects_radars(emission)


def _from_5725_mhz(emission: Emission, band: Band) -> Iterator[Requirement]:
    reduction_db = ceilings.gain_over(emission)
    recalled = "the reduction for gain above 6 dBi" if reduction_db else ""
    yield _unless_a_fixed_link(emission, ceilings.conducted(1000, "5725 to 5850 MHz", reduction_db, recalled))
    if spread_spectrum.hops(emission):
        yield conditions.greatest_width(emission, 1.0, "a hopping channel in this band is at most 1 MHz wide")
    else:
        yield conditions.least_width(emission, 0.5, "a signal that does not hop must be at least 500 kHz wide")


_BANDS = (
    Band(2400, 2483.5, _at_2_4_ghz),
    Band(5150, 5250, _from_5150_mhz),
    Band(5250, 5350, _with_radars),
    Band(5470, 5725, _with_radars),
    Band(5725, 5850, _from_5725_mhz),
)


def judge(emission: Emission) -> LimitResult:
    """Judge an emission's output power under RSS-247."""
    return judge_bands(ID, emission, _BANDS, [ABOVE_2_4_GHZ_BAND])


RULE = Rule(
    ID,
    "RSS-247 Issue 4",
    "ISED output power at 2.4 and 5 GHz",
    "ISED RSS-247 Issue 4, 6.3.2 and 7.3",
    "During the burst: at 2.4 GHz, 1 W conducted (125 mW for hopping over fewer than 75 channels) and 4 W EIRP. "
    "From 5150 to 5250 MHz, 200 mW EIRP. From 5250 to 5725 MHz, 250 mW conducted and 1 W EIRP, with power control "
    "above 500 mW. From 5725 to 5850 MHz, 1 W conducted, less the gain above 6 dBi. Up to 5725 MHz a signal "
    "narrower than 20 MHz has less, in proportion. Meeting these limits says nothing about RF exposure.",
    judge,
)
