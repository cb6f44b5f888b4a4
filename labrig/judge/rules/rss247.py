"""ISED RSS-247 Issue 4: output power at 2.4 and 5 GHz. B is the 99 % width."""

from collections.abc import Iterator

from labrig.judge.rules import output_power as power
from labrig.judge.rules.base import Emission, Limit, Rule
from labrig.judge.rules.output_power import Ceiling
from labrig.model.units import to_db, to_mw

ID = "rss247"


def _at_2_4_ghz(emission: Emission) -> Iterator[Ceiling]:
    power.require_peak(emission)
    system = power.system_of(emission)
    limit_mw = 1000 if system in ("digital", "hopping-75") else 125
    yield power.conducted(limit_mw, system, recalled="the conducted limits at 2.4 GHz")
    yield power.radiated(to_db(4000), system, recalled="" if system == "digital" else "4 W EIRP for hopping")
    if power.is_narrow_digital(emission):
        yield power.density(emission, 8, 0.003)._replace(recalled="the density limit at 2.4 GHz")


def _lowest_5_ghz(emission: Emission) -> Iterator[Ceiling]:
    """The density limit, 10 dBm/MHz, gives the same ceiling as the width does, but for an array's gain."""
    width, source = power.width_for(emission, "occupied_bandwidth")
    yield power.radiated(min(to_db(200), 10 + to_db(width)), f"the lower of 200 mW and 10 dBm + 10 log B; {source}")
    if excess_db := power.array_excess(emission):
        yield power.density(emission, 10, eirp=True, reduction_db=excess_db)


def _with_radars(emission: Emission) -> Iterator[Ceiling]:
    width, source = power.width_for(emission, "occupied_bandwidth")
    recalled = "the conducted limit, and 17 dBm + 10 log B, from 5250 to 5725 MHz"
    lower = f"the lower of 250 mW and 11 dBm + 10 log B; {source}"
    yield power.conducted(min(250.0, to_mw(11 + to_db(width))), lower, recalled=recalled)
    yield power.radiated(min(30, 17 + to_db(width)), "the lower of 1 W and 17 dBm + 10 log B")
    yield from power.without_power_control(emission, power.radiated(to_db(500), "without power control"))


def _highest_5_ghz(emission: Emission) -> Iterator[Ceiling]:
    reduction_db = power.gain_over(emission)
    recalled = "the reduction for gain above 6 dBi" if reduction_db else ""
    yield power.conducted(1000, "5725 to 5850 MHz", reduction_db, recalled)


_BANDS: power.Bands = {
    (2400, 2483.5): _at_2_4_ghz,
    (5150, 5250): _lowest_5_ghz,
    (5250, 5350): _with_radars,
    (5470, 5725): _with_radars,
    (5725, 5850): _highest_5_ghz,
}


def judge(emission: Emission) -> Limit:
    return power.outside_low_band(ID, emission) or power.judge_bands(ID, emission, _BANDS)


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
