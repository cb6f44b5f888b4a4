"""47 CFR 15.247(b) and (e): conducted output power at 915 MHz, 2.4 GHz and 5.8 GHz."""

from collections.abc import Iterator

from labrig.judge.rules import base
from labrig.judge.rules import output_power as power
from labrig.judge.rules.base import Emission, Limit, Rule
from labrig.judge.rules.output_power import Ceiling, Ceilings

ID = "fcc-15.247"


def _band(hopping_mw: dict[str, float], point_to_point_share: float) -> Ceilings:
    """A fixed point-to-point link gives up only this share of its gain above 6 dBi."""

    def ceilings(emission: Emission) -> Iterator[Ceiling]:
        power.require_peak(emission)
        system = power.system_of(emission)
        share = point_to_point_share if emission.category == "point-to-point" else 1
        yield power.conducted(hopping_mw.get(system, 1000.0), system, share * power.gain_over(emission))
        if power.is_narrow_digital(emission):
            yield power.density(emission, 8, 0.003)

    return ceilings


_BANDS = {
    (902.0, 928.0): _band({"hopping": 250.0}, 1),
    (2400.0, 2483.5): _band({"hopping": 125.0, "hopping-50": 125.0}, 1 / 3),
    (5725.0, 5850.0): _band({}, 0),
}


def judge(emission: Emission) -> Limit:
    result = power.outside_low_band(ID, emission) or power.judge_bands(ID, emission, _BANDS)
    if result.status == "pass" and emission.kind == "wifi" and emission.frequency_mhz > 5000:
        return base.out_of_reach(ID, emission, "Wi-Fi at 5.8 GHz is filed under 15.407")
    result.route = None if result.value is None else power.system_of(emission)
    return result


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
