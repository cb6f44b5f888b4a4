"""ETSI EN 300 328 V2.2.2: EIRP from 2400 to 2483.5 MHz."""

from collections.abc import Iterator

from labrig.judge.rules import ceilings, spread_spectrum
from labrig.judge.rules.base import Emission, LimitResult, Rule
from labrig.judge.rules.output_power import ABOVE_2_4_GHZ_BAND, Band, Requirement, judge_bands

ID = "en300328"
_PEAK_ADVICE = "The limit is on the mean during the burst, and a peak overstates that: declare and measure an average."


def _requirements(emission: Emission, band: Band) -> Iterator[Requirement]:
    # Hopping has no density limit, so a radio that is not known to hop is not granted it.
    can_hop = (emission.width_mhz or 0) <= spread_spectrum.WIDEST_HOPPER_AT_2_4_GHZ_MHZ
    if can_hop and spread_spectrum.hops(emission):
        yield ceilings.radiated(20, "hopping")
    else:
        yield ceilings.radiated(20, "not hopping")
        yield from ceilings.DensityLimit(10, radiated=True).requirements(emission)


def judge(emission: Emission) -> LimitResult:
    """Judge an emission's output power under EN 300 328."""
    return advised_on_peaks(judge_bands(ID, emission, [Band(2400, 2483.5, _requirements)], [ABOVE_2_4_GHZ_BAND]))


def advised_on_peaks(result: LimitResult) -> LimitResult:
    """Add the advice that a peak reading overstates the mean power, which is what the EU limits."""
    if result.emission.detector == "peak" and result.value:
        return result._replace(advice=f"{result.advice} {_PEAK_ADVICE}")
    return result


RULE = Rule(
    ID,
    "EN 300 328",
    "EU output power at 2.4 GHz",
    "ETSI EN 300 328 V2.2.2, 4.3.2.2 and 4.3.2.3",
    "The mean EIRP during the burst is at most 20 dBm. Unless the radio hops, a power that would exceed 10 dBm/MHz "
    "even with a flat spectrum fails too. The temperature extremes, and the medium use of equipment that is not "
    "adaptive, are not judged. Meeting these limits says nothing about RF exposure.",
    judge,
)
