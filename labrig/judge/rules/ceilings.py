"""The ceilings that output power rules are made of: on conducted power, on EIRP, and on spectral density."""

from collections.abc import Iterator

from labrig.judge.rules.base import Assumed, Emission
from labrig.judge.rules.output_power import Band, Ceiling, Condition, Requirement
from labrig.model.device import MOST_SPREAD
from labrig.model.units import to_db, to_mw

DENSITY_NOT_MEASURED = "density-not-measured"

# OFDM fills at least this much of its channel, so neither its 26 dB nor its 99 % width can be less.
_LEAST_FILL = 0.8


def conducted(limit_mw: float, source: str, reduction_db: float = 0.0, recalled: str = "") -> Ceiling:
    """Return a ceiling on the conducted power, lowered by `reduction_db` for the antenna's gain."""
    reduced_mw = limit_mw / to_mw(reduction_db)
    working = f"{limit_mw:.5g} mW ({source})"
    if reduction_db:
        working += f" - {reduction_db:.2f} dB for gain = {reduced_mw:.5g} mW"
    return Ceiling(reduced_mw, working, recalled=recalled)


def radiated(limit_dbm: float, source: str, recalled: str = "") -> Ceiling:
    """Return a ceiling on the EIRP."""
    return Ceiling(to_mw(limit_dbm), f"{limit_dbm:.4g} dBm EIRP ({source})", radiated=True, recalled=recalled)


def gain_over(emission: Emission, free_dbi: float = 6.0) -> float:
    """Return how far the antenna's gain exceeds what a rule allows for free."""
    return max(0.0, emission.power_gain_dbi - free_dbi)


def array_excess(emission: Emission) -> float:
    """Return how much more gain KDB 662911 holds against a density than against the power."""
    return max(emission.known_gain_dbi - emission.power_gain_dbi, 0.0)


def width_for(emission: Emission, declared_mhz: float | None, key: str) -> tuple[float, str]:
    """Return the B of a limit that grows with the width, and the words for it. `key` declares it in a device file."""
    if declared_mhz and declared_mhz <= MOST_SPREAD * (emission.bandwidth_mhz or declared_mhz):
        return declared_mhz, f"B = {declared_mhz:g} MHz, declared"
    assert emission.bandwidth_mhz, "the band's conditions demand a width"
    least_mhz = _LEAST_FILL * emission.bandwidth_mhz
    return least_mhz, f"B = {least_mhz:g} MHz, the least it can be without an {key}"


def share_in_band(emission: Emission, band: Band) -> float:
    """Return the part of a channel's power that lies in a band. It is 1 unless the power is known to spread evenly."""
    if not emission.signal.tones_mhz or not emission.bandwidth_mhz:
        return 1.0
    shares = []
    for width_mhz in (emission.signal.tones_mhz, emission.bandwidth_mhz):
        bottom = max(emission.frequency_mhz - width_mhz / 2, band.low_mhz)
        top = min(emission.frequency_mhz + width_mhz / 2, band.high_mhz)
        shares.append((top - bottom) / width_mhz)
    return max(shares)


class DensityLimit:
    """A limit on spectral density, and what it means for the power of a signal whose density was not measured.

    Even a flat spectrum breaks the limit above some power, so that power is a ceiling. A real spectrum is not flat,
    so close under that ceiling a pass is an assumption. A declared `peak_density` settles it either way.
    """

    def __init__(
        self,
        limit_dbm: float,
        per_mhz: float = 1.0,
        *,
        radiated: bool = False,
        reduction_db: float = 0.0,
        recalled: str = "",
    ) -> None:
        self._limit_dbm = limit_dbm
        self._per_mhz = per_mhz
        self._radiated = radiated
        self._reduction_db = reduction_db
        self._recalled = recalled
        self._per = "MHz" if per_mhz == 1 else f"{per_mhz * 1000:g} kHz"

    def requirements(self, emission: Emission) -> Iterator[Requirement]:
        """Yield the flat spectrum's ceiling, and whatever stands between that and the real density."""
        if emission.signal.widest_mhz:
            yield self._flat_over(emission.signal.widest_mhz)
        yield self.real_density(emission)

    def real_density(self, emission: Emission) -> Requirement:
        """Return the ceiling that a measured density gives, or else the condition that it is low enough."""
        for measured in emission.peak_densities:
            if measured.per_mhz == self._per_mhz:
                return self._ceiling(-measured.db, f"at the declared peak_density of {measured.db:g} dB/{self._per}")
        if not emission.signal.narrowest_mhz:
            assumed = Assumed("width-undeclared", "it is wide enough for the density limit. Give the mode a bandwidth")
            return Condition(None, if_undeclared=assumed, above=self._flat_over(self._per_mhz))
        certain = self._flat_over(emission.signal.narrowest_mhz)
        certain_dbm = f"{to_db(certain.limit_mw):.1f} dBm{' EIRP' if self._radiated else ''}"
        words = (
            f"its spectral density is within {self._limit_dbm:g} dBm/{self._per}, which is certain only up to "
            f"{certain_dbm}. Lower the power, or measure the density and give the mode a peak_density"
        )
        return Condition(None, if_undeclared=Assumed(DENSITY_NOT_MEASURED, words), above=certain)

    def _flat_over(self, width_mhz: float) -> Ceiling:
        spread_db = to_db(max(width_mhz / self._per_mhz, 1))
        return self._ceiling(spread_db, f"spread flat over {width_mhz:.4g} MHz")

    def _ceiling(self, spread_db: float, how: str) -> Ceiling:
        ceiling_dbm = self._limit_dbm - self._reduction_db + spread_db
        working = f"{self._limit_dbm:g} dBm/{self._per}"
        if self._reduction_db:
            working += f" - {self._reduction_db:.2f} dB for gain"
        working += f", {how} = {ceiling_dbm:.2f} dBm"
        if self._radiated:
            working += " EIRP"
        return Ceiling(to_mw(ceiling_dbm), working, self._radiated, self._recalled)
