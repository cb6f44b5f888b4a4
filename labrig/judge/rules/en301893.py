"""ETSI EN 301 893 and the EU's spectrum decisions: EIRP at 5 GHz, and from 5945 to 6425 MHz."""

from collections.abc import Iterator

from labrig.judge.rules import output_power as power
from labrig.judge.rules.base import Emission, Limit, Rule
from labrig.judge.rules.en300328 import advised_on_peaks
from labrig.judge.rules.output_power import Ceiling, Ceilings, Forbidden
from labrig.model.units import to_db

ID = "en301893"
_INDOORS = ("client", "indoor-access-point", "subordinate")


def _pair(emission: Emission, eirp_dbm: float, density_dbm: float, source: str) -> list[Ceiling]:
    return [power.radiated(eirp_dbm, source), power.density(emission, round(density_dbm, 2), eirp=True)]


def _lowest(emission: Emission) -> list[Ceiling]:
    return _pair(emission, to_db(200), 10, "200 mW")


def _with_radars(eirp_mw: float, density_mw: float) -> Ceilings:
    def ceilings(emission: Emission) -> Iterator[Ceiling]:
        yield from _pair(emission, to_db(eirp_mw), to_db(density_mw), f"{eirp_mw:g} mW")
        for lower in _pair(emission, to_db(eirp_mw) - 3, to_db(density_mw) - 3, "3 dB less without power control"):
            if not lower.unless:
                yield from power.without_power_control(emission, lower)
        if eirp_mw > 200 and (emission.category or "client") == "client":
            deaf_mw = 200 if emission.power_control else 100
            words = f"this client detects radars; one that does not is recalled to have {deaf_mw} mW. Check EN 301 893"
            yield power.radiated(to_db(deaf_mw), "a client")._replace(unless=("unconfirmed-figure", words))

    return ceilings


def _at_6_ghz(emission: Emission) -> list[Ceiling]:
    category = emission.category or "client"
    if category not in (*_INDOORS, "very-low-power"):
        raise Forbidden(f"the EU allows no {category} device in this band")
    eirp, density = _pair(emission, *((23, 10) if category in _INDOORS else (14, 1)), category)
    return [eirp, density._replace(recalled="the density limits at 6 GHz")]


_BANDS: power.Bands = {
    (5150, 5250): _lowest,
    (5250, 5350): _with_radars(200, 10),
    (5470, 5725): _with_radars(1000, 50),
    (5945, 6425): _at_6_ghz,
}


def judge(emission: Emission) -> Limit:
    return advised_on_peaks(power.judge_bands(ID, emission, _BANDS))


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
