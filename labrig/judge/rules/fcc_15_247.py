"""47 CFR 15.247: conducted output power at 915 MHz, 2.4 GHz and 5.8 GHz."""

from collections.abc import Iterator

from labrig.judge.rules import base, ceilings, spread_spectrum
from labrig.judge.rules.base import Emission, LimitResult, Rule
from labrig.judge.rules.output_power import ABOVE_2_4_GHZ_BAND, Band, Ceiling, Requirement, judge_bands

ID = "fcc-15.247"


def _conducted(emission: Emission, limit_mw: float, source: str, link_share: float) -> Ceiling:
    """Return a limit less the gain above 6 dBi. A fixed point-to-point link gives up only `link_share` of that."""
    share = link_share if emission.category == "point-to-point" else 1
    return ceilings.conducted(limit_mw, source, share * ceilings.gain_over(emission))


def _at_915_mhz(emission: Emission, band: Band) -> Iterator[Requirement]:
    system = spread_spectrum.system_of(emission)
    yield from spread_spectrum.requirements(emission, widest_hopper_mhz=0.5)
    yield _conducted(emission, 250 if system == "hopping" else 1000, system, link_share=1)


def _at_2_4_ghz(emission: Emission, band: Band) -> Iterator[Requirement]:
    system = spread_spectrum.system_of(emission)
    yield from spread_spectrum.requirements(emission, spread_spectrum.WIDEST_HOPPER_AT_2_4_GHZ_MHZ)
    yield _conducted(emission, 125 if system in ("hopping", "hopping-50") else 1000, system, link_share=1 / 3)
    if system == "hopping-75":
        lower = _conducted(emission, 125, "hopping, without 75 channels that do not overlap", link_share=1 / 3)
        yield spread_spectrum.seventy_five_channels(emission, lower)


def _at_5_8_ghz(emission: Emission, band: Band) -> Iterator[Requirement]:
    yield from spread_spectrum.requirements(emission, widest_hopper_mhz=1.0)
    yield _conducted(emission, 1000, spread_spectrum.system_of(emission), link_share=0)


_BANDS = (Band(902, 928, _at_915_mhz), Band(2400, 2483.5, _at_2_4_ghz), Band(5725, 5850, _at_5_8_ghz))


def judge(emission: Emission) -> LimitResult:
    """Judge an emission's output power under 15.247."""
    result = judge_bands(ID, emission, _BANDS, [ABOVE_2_4_GHZ_BAND])
    if result.status == "pass" and emission.kind == "wifi" and emission.frequency_mhz > 5000:
        return base.out_of_reach(ID, emission, "Wi-Fi at 5.8 GHz is filed under 15.407")
    return result._replace(route=None if result.value is None else spread_spectrum.system_of(emission))


RULE = Rule(
    ID,
    "47 CFR 15.247",
    "FCC output power in the ISM bands",
    "47 CFR 15.247(b)",
    "Conducted power during the burst is at most 1 W. A hopping system has 125 mW at 2.4 GHz with fewer than 75 "
    "separate channels, and 250 mW at 915 MHz with fewer than 50. The limit falls by the antenna gain above 6 dBi. "
    "Meeting it says nothing about RF exposure.",
    judge,
)
