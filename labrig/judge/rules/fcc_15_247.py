"""47 CFR 15.247(b): conducted output power from 2400 to 2483.5 MHz."""

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, Limit, Rule
from labrig.model.units import to_mw

ID = "fcc-15.247"
_LIMIT_MW = {"hopping": 125.0, "hopping-75": 1000.0, "digital": 1000.0}


def judge(emission: Emission) -> Limit:
    if not 2400 <= emission.frequency_mhz <= 2483.5:
        return base.out_of_reach(ID, emission, "judged only from 2400 to 2483.5 MHz")
    # A radio that does not say what it is gets the lowest limit that could be its own.
    system = "digital" if emission.kind in ("ble", "wifi") else "hopping"
    if emission.category in _LIMIT_MW:
        system = emission.category
    if system != "digital" and emission.detector == "average":
        return Limit(ID, emission, "fail", ("a hopping system is limited by peak power, and this is an average",))
    reduction_db = max(0.0, emission.known_gain_dbi - 6) / (3 if emission.category == "point-to-point" else 1)
    limit_mw = _LIMIT_MW[system] / to_mw(reduction_db)
    power_mw = to_mw(emission.power_dbm)
    working = (
        f"P = {emission.power_dbm:.2f} dBm = {power_mw:.5g} mW, not time-averaged",
        f"limit = {_LIMIT_MW[system]:g} mW ({system}) - {reduction_db:.2f} dB for gain = {limit_mw:.5g} mW",
    )
    result = base.against_threshold(ID, emission, power_mw, limit_mw, *working)
    result.route = system
    return result


RULE = Rule(
    ID,
    "47 CFR 15.247",
    "FCC output power at 2.4 GHz",
    "47 CFR 15.247(b)",
    "Conducted power during the burst is at most 1 W for digital modulation or for hopping over at least 75 "
    "separate channels, and 125 mW for other hopping. The limit falls by the antenna gain above 6 dBi. "
    "Meeting it says nothing about RF exposure.",
    judge,
)
