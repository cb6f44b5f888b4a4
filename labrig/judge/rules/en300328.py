"""ETSI EN 300 328 V2.2.2: EIRP from 2400 to 2483.5 MHz."""

from collections.abc import Iterator

from labrig.judge.rules import output_power as power
from labrig.judge.rules.base import Doubt, Emission, Limit, Rule
from labrig.judge.rules.output_power import Ceiling
from labrig.model.units import to_mw

ID = "en300328"
_PEAK_ADVICE = "The limit is on the mean during the burst, and a peak overstates that: declare and measure an average."


def _hops(emission: Emission) -> bool:
    """Hopping is the kinder class here, so an unknown radio does not get it unasked."""
    return power.system_of(emission) != "digital" and (
        emission.kind == "bt-classic" or "hopping" in (emission.category or "")
    )


def _ceilings(emission: Emission) -> Iterator[Ceiling]:
    yield power.radiated(20, "hopping" if _hops(emission) else "not hopping")
    if not _hops(emission):
        yield power.density(emission, 10, eirp=True)


def judge(emission: Emission) -> Limit:
    result = power.outside_low_band(ID, emission) or power.judge_bands(ID, emission, {(2400, 2483.5): _ceilings})
    if _hops(emission) and (result.power_mw or 0) > to_mw(10):
        result.doubts = (Doubt("that hopping has no density limit"),)
    return advised_on_peaks(result)


def advised_on_peaks(result: Limit) -> Limit:
    if result.emission.detector == "peak" and result.value:
        result.advice += f" {_PEAK_ADVICE}"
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
