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

_ROUNDING_DB = 1e-9


class Antenna(NamedTuple):
    """One named antenna of a radio.

    Attributes:
        name: Its name.
        gain_dbi: Its gain, if that is known.
        bit: Its value in the placeholder {antenna_mask}: 1, 2, 4 and so on.
        tune_up: Its tune-up range, if that differs from the mode's.
    """

    name: str
    gain_dbi: float | None
    bit: int
    tune_up: TuneUp | None = None


class Gain(NamedTuple):
    """The directional gain of antennas that transmit together.

    The two figures differ for cyclic delay. It averages the array gain out of the total power, but not out of a
    density or a hot spot.

    Attributes:
        power_dbi: The gain for limits on output power.
        exposure_dbi: The gain for exposure and for spectral density.
        working: The calculation, as a report shows it.
    """

    power_dbi: float
    exposure_dbi: float
    working: str


def directional_gain(
    gains_dbi: Sequence[float], powers_dbm: Sequence[float], combine: str, streams: int, width_mhz: float | None
) -> Gain:
    """Return the gain of several antennas that transmit together.

    Args:
        gains_dbi: The gain of each antenna.
        powers_dbm: The power into each antenna.
        combine: "uncorrelated", "cdd" or "beamforming".
        streams: The number of spatial streams.
        width_mhz: The channel's width. If it is not known, 20 MHz is taken.
    """
    if combine == "uncorrelated":
        gain_dbi, working = _uncorrelated_gain(gains_dbi, powers_dbm)
        return Gain(gain_dbi, gain_dbi, f"uncorrelated: {working}")

    count = len(gains_dbi)
    highest_dbi = max(gains_dbi)
    if streams == 1:
        array_dbi, working = _one_stream_gain(gains_dbi, powers_dbm)
    else:
        array_dbi = highest_dbi + to_db(count / streams)
        working = f"{highest_dbi:g} dBi + 10 log({count} / {streams} streams) = {array_dbi:.2f} dBi"
    if combine == "beamforming":
        return Gain(array_dbi, array_dbi, f"beamforming: {working}")

    # With cyclic delay, some array gain counts for the power only with five or more antennas on a narrow channel.
    keeps_array_gain = count > 4 and (width_mhz or 20) < 40
    extra_db = min(to_db(count / streams) / 2, 3) if keeps_array_gain else 0.0
    power_dbi = highest_dbi + extra_db
    plus_extra = f" + {extra_db:.2f} dB" if extra_db else ""
    for_power = f"the highest gain{plus_extra}, {power_dbi:.2f} dBi"
    working = f"cyclic delay: for exposure and density, {working}; for output power, {for_power}"
    return Gain(power_dbi, array_dbi, working)


def _uncorrelated_gain(gains_dbi: Sequence[float], powers_dbm: Sequence[float]) -> tuple[float, str]:
    """Return the mean gain in dBi, and its working."""
    gains = [to_mw(gain_dbi) for gain_dbi in gains_dbi]
    powers_mw = [to_mw(power_dbm) for power_dbm in powers_dbm]
    mean_dbi = to_db(fmean(gains))
    weighted_dbi = to_db(fmean(gains, powers_mw))
    listed = _listed(gains_dbi)
    # The weighted mean is higher if the stronger chain feeds the better antenna.
    if weighted_dbi > mean_dbi + _ROUNDING_DB:
        return weighted_dbi, f"{listed} dBi, weighted by each chain's power = {weighted_dbi:.2f} dBi"
    return mean_dbi, f"10 log[sum(10^(G/10)) / {len(gains)}] of {listed} dBi = {mean_dbi:.2f} dBi"


def _one_stream_gain(gains_dbi: Sequence[float], powers_dbm: Sequence[float]) -> tuple[float, str]:
    """Return the gain in dBi where the fields of all antennas add in phase, and its working."""
    count = len(gains_dbi)
    amplitudes = [math.sqrt(to_mw(gain_dbi)) for gain_dbi in gains_dbi]
    array_dbi = to_db(sum(amplitudes) ** 2 / count)
    listed = _listed(gains_dbi)
    # That formula is for equal powers. Unequal ones can add up to more.
    chains = zip(gains_dbi, powers_dbm, strict=True)
    fields = [math.sqrt(to_mw(gain_dbi + power_dbm)) for gain_dbi, power_dbm in chains]
    weighted_dbi = to_db(sum(fields) ** 2) - total_dbm(powers_dbm)
    if weighted_dbi > array_dbi + _ROUNDING_DB:
        return weighted_dbi, f"the fields of {listed} dBi added, each at its chain's power = {weighted_dbi:.2f} dBi"
    return array_dbi, f"10 log[sum(10^(G/20))^2 / {count}] of {listed} dBi = {array_dbi:.2f} dBi"


def _listed(gains_dbi: Sequence[float]) -> str:
    return ", ".join(f"{gain_dbi:g}" for gain_dbi in gains_dbi)


def total_dbm(powers_dbm: Sequence[float]) -> float:
    """Return the sum of several powers."""
    if len(powers_dbm) == 1:
        return powers_dbm[0]
    total_mw = sum(map(to_mw, powers_dbm))
    return round(to_db(total_mw), 10)


def total_tune_up(tune_ups: Sequence[TuneUp | None]) -> TuneUp | None:
    """Return the range of the antennas' total power, or None if any antenna has no range."""
    known = [tune_up for tune_up in tune_ups if tune_up]
    if len(known) < len(tune_ups):
        return None
    minima_dbm = [tune_up.min_dbm for tune_up in known if tune_up.min_dbm is not None]
    min_dbm = total_dbm(minima_dbm) if len(minima_dbm) == len(known) else None
    max_dbm = total_dbm([tune_up.max_dbm for tune_up in known])
    return TuneUp(min_dbm, max_dbm)
