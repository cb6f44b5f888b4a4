"""47 CFR 15.407(a): conducted power up to 5850 MHz, EIRP above."""

from labrig.judge.rules import base
from labrig.judge.rules.base import Emission, Limit, Rule
from labrig.model.units import to_db, to_mw

ID = "fcc-15.407"
_CONDUCTED_BANDS = {
    (5150, 5250): "U-NII-1",
    (5250, 5350): "U-NII-2A",
    (5470, 5725): "U-NII-2C",
    (5725, 5850): "U-NII-3",
}
_INDOOR = {"indoor-access-point": 30, "subordinate": 30, "client": 24}
_ANYWHERE = _INDOOR | {"standard-power-access-point": 36, "standard-power-client": 30, "very-low-power": 14}
_EIRP_BANDS_DBM = {
    (5850, 5895): {"indoor-access-point": 36, "subordinate": 36, "client": 30},
    (5925, 6425): _ANYWHERE,
    (6425, 6525): _INDOOR,
    (6525, 6875): _ANYWHERE,
    (6875, 7125): _INDOOR,
}
# OFDM fills at least this much of its channel, so its 26 dB width cannot be less.
_LEAST_FILL = 0.8


def judge(emission: Emission) -> Limit:
    """A channel that spans two bands must meet the limits of both."""
    centre, half = emission.frequency_mhz, (emission.bandwidth_mhz or 0) / 2

    def touches(low: float, high: float) -> bool:
        return low <= centre <= high or (centre - half < high and centre + half > low)

    category = emission.category or "client"
    results = [_conducted(emission, name, category) for edges, name in _CONDUCTED_BANDS.items() if touches(*edges)]
    results += [_radiated(emission, edges, category) for edges in _EIRP_BANDS_DBM if touches(*edges)]
    if not results:
        return base.out_of_reach(ID, emission, "judged only in the U-NII bands")
    return max(results, key=RULE.severity)


def _conducted(emission: Emission, band: str, category: str) -> Limit:
    power_mw = to_mw(emission.power_dbm)
    working = [f"P = {emission.power_dbm:.2f} dBm = {power_mw:.5g} mW, not time-averaged"]
    limit_mw, free_gain_dbi = 1000.0, 6.0
    if band.startswith("U-NII-2"):
        width = emission.emission_bandwidth_mhz or _LEAST_FILL * (emission.bandwidth_mhz or 0)
        if not width:
            return Limit(ID, emission, "fail", (f"the {band} limit needs the mode's emission_bandwidth",))
        limit_mw = min(250.0, to_mw(11 + to_db(width)))
        source = "declared" if emission.emission_bandwidth_mhz else "the least it can be; none is declared"
        working.append(f"lower of 250 mW and 11 dBm + 10 log B, with B = {width:g} MHz ({source})")
    elif category == "point-to-point":
        free_gain_dbi = 23.0 if band == "U-NII-1" else float("inf")
    elif band == "U-NII-1" and not category.endswith("access-point"):
        limit_mw = 250.0
    reduction_db = max(0.0, emission.known_gain_dbi - free_gain_dbi)
    working.append(f"limit = {limit_mw:.5g} mW ({band}, {category}) - {reduction_db:.2f} dB for gain")
    result = base.against_threshold(ID, emission, power_mw, limit_mw / to_mw(reduction_db), *working)
    result.route = band
    return result


def _radiated(emission: Emission, edges: tuple[int, int], category: str) -> Limit:
    band = f"{edges[0]}-{edges[1]} MHz"
    limit_dbm = _EIRP_BANDS_DBM[edges].get(category)
    if limit_dbm is None:
        return Limit(ID, emission, "fail", (f"the rule lists no {category} device in {band}",))
    eirp_dbm = emission.power_dbm + emission.known_gain_dbi
    working = (
        f"EIRP = {emission.power_dbm:.2f} dBm + {emission.known_gain_dbi:g} dBi = {eirp_dbm:.2f} dBm, "
        "not time-averaged",
        f"limit = {limit_dbm} dBm EIRP ({band}, {category})",
    )
    result = base.against_threshold(ID, emission, to_mw(eirp_dbm), to_mw(limit_dbm), *working)
    result.route = band
    return result


RULE = Rule(
    ID,
    "47 CFR 15.407",
    "FCC output power at 5 and 6 GHz",
    "47 CFR 15.407(a)",
    "From 5150 to 5850 MHz, conducted power during the burst is at most 250 mW or 1 W by band and device "
    "category, less the antenna gain above 6 dBi. Above 5850 MHz the limits are EIRP. Power spectral density "
    "is not judged, and meeting these limits says nothing about RF exposure.",
    judge,
)
