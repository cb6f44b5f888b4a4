"""Antennas, and the directional gain of several that transmit together (KDB 662911 D01)."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from labrig.model.tune_up import TuneUp
from labrig.model.units import to_db, to_mw

DIPOLE_DBI = 2.15
MOST_ANTENNAS = 8
COMBINES = ("alone", "uncorrelated", "cdd", "beamforming")


class Antenna(NamedTuple):
    name: str
    gain_dbi: float | None
    bit: int  # in {antenna_mask}
    tune_up: TuneUp | None = None  # where it is not the mode's


class Gain(NamedTuple):
    """Cyclic delay averages the array gain out of the total power, but not out of a density or a hot spot."""

    power_dbi: float
    exposure_dbi: float
    working: str


def directional_gain(
    gains_dbi: Sequence[float], powers_dbm: Sequence[float], combine: str, streams: int, width_mhz: float | None
) -> Gain:
    count, highest = len(gains_dbi), max(gains_dbi)
    listed = ", ".join(f"{gain:g}" for gain in gains_dbi)
    if combine == "uncorrelated":
        mean = to_db(fmean(map(to_mw, gains_dbi)))
        weighted = to_db(fmean(list(map(to_mw, gains_dbi)), list(map(to_mw, powers_dbm))))
        if weighted > mean + 1e-9:  # the stronger chain feeds the better antenna
            return Gain(
                weighted, weighted, f"uncorrelated: {listed} dBi, weighted by each chain's power = {weighted:.2f} dBi"
            )
        return Gain(mean, mean, f"uncorrelated: 10 log[sum(10^(G/10)) / {count}] of {listed} dBi = {mean:.2f} dBi")
    if streams == 1:
        array = to_db(sum(math.sqrt(to_mw(gain)) for gain in gains_dbi) ** 2 / count)
        working = f"10 log[sum(10^(G/20))^2 / {count}] of {listed} dBi = {array:.2f} dBi"
        # The formula is for equal powers. Unequal ones can add up to more.
        field = sum(math.sqrt(to_mw(gain + power)) for gain, power in zip(gains_dbi, powers_dbm, strict=True))
        if (weighted := to_db(field**2) - total_dbm(powers_dbm)) > array + 1e-9:
            array, working = (
                weighted,
                f"the fields of {listed} dBi added, each at its chain's power = {weighted:.2f} dBi",
            )
    else:
        array = highest + to_db(count / streams)
        working = f"{highest:g} dBi + 10 log({count} / {streams} streams) = {array:.2f} dBi"
    if combine == "beamforming":
        return Gain(array, array, f"beamforming: {working}")
    extra = min(to_db(count / streams) / 2, 3) if count > 4 and (width_mhz or 20) < 40 else 0.0
    for_power = f"the highest gain{f' + {extra:.2f} dB' if extra else ''}, {highest + extra:.2f} dBi"
    return Gain(
        highest + extra, array, f"cyclic delay: for exposure and density, {working}; for output power, {for_power}"
    )


def total_dbm(powers_dbm: Sequence[float]) -> float:
    return powers_dbm[0] if len(powers_dbm) == 1 else round(to_db(sum(map(to_mw, powers_dbm))), 10)


def total_tune_up(tune_ups: Sequence[TuneUp | None]) -> TuneUp | None:
    known = [tune_up for tune_up in tune_ups if tune_up]
    if len(known) < len(tune_ups):
        return None
    lows = [tune_up.min_dbm for tune_up in known if tune_up.min_dbm is not None]
    return TuneUp(total_dbm(lows) if len(lows) == len(known) else None, total_dbm([t.max_dbm for t in known]))
