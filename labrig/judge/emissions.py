"""From a declaration and its readings to the emissions that rules judge."""

import math
from collections.abc import Iterable, Sequence

from labrig.judge.rules.base import Emission
from labrig.model.antennas import Gain, directional_gain, total_dbm
from labrig.model.device import Mode
from labrig.model.plan import Point, combined_point, points_at, transmissions
from labrig.model.signals import occupied_mhz, signal_of
from labrig.model.tune_up import TuneUp

# A radio without a channel plan may use any frequency of its range, and some thresholds dip in mid-range.
_RANGE_STEPS = 20


def emission_of(points: Sequence[Point], powers_dbm: Sequence[float | None], exposure: str) -> Emission | None:
    """Return the total of antennas that transmit together, or one antenna alone. None if no power is known."""
    point = combined_point(points)
    mode = point.mode
    judged_dbm = [_higher(power_dbm, port.tune_up) for port, power_dbm in zip(points, powers_dbm, strict=True)]
    known_dbm = [power_dbm for power_dbm in judged_dbm if power_dbm is not None]
    power_dbm = total_dbm(known_dbm) if known_dbm else None
    if mode.tune_up_is_total:
        power_dbm = _higher(power_dbm, point.tune_up)
    if power_dbm is None:
        return None

    gain_dbi = mode.antenna(point.antenna).gain_dbi if point.antenna else mode.gain_dbi
    array_gain = None
    if mode.together:
        equal_dbm = [0.0] * len(judged_dbm)
        array_gain = _array_gain(mode, known_dbm if len(known_dbm) == len(judged_dbm) else equal_dbm)
        gain_dbi = array_gain.exposure_dbi if array_gain else None
    elif mode.array_gain_db and gain_dbi is not None:
        gain_dbi += mode.array_gain_db

    return Emission(
        frequency_mhz=point.frequency_mhz,
        power_dbm=power_dbm,
        separation_mm=math.inf if mode.separation_mm is None else mode.separation_mm,
        gain_dbi=gain_dbi,
        duty_factor=mode.duty_factor,
        exposure=exposure,
        kind=mode.kind,
        detector=mode.detector,
        category=mode.category,
        bandwidth_mhz=mode.bandwidth_mhz,
        emission_bandwidth_mhz=mode.emission_bandwidth_mhz,
        occupied_bandwidth_mhz=occupied_mhz(mode),
        power_control=mode.power_control,
        reported_sar=mode.reported_sar,
        array_gain=array_gain,
        signal=signal_of(mode, point.frequency_mhz),
        reported_density=mode.reported_density,
        radar_detection=mode.radar_detection,
        outdoors=mode.outdoors,
        elevation_gain_dbi=mode.elevation_gain_dbi,
        peak_densities=mode.peak_densities,
    )


def _higher(power_dbm: float | None, tune_up: TuneUp | None) -> float | None:
    """Return the higher of the reading and the tune-up maximum, so that a hot unit is judged at what it emits."""
    if tune_up is None:
        return power_dbm
    if power_dbm is None or power_dbm < tune_up.max_dbm:
        return tune_up.max_dbm
    return power_dbm


def _array_gain(mode: Mode, powers_dbm: Sequence[float]) -> Gain | None:
    declared_dbi = mode.directional_gain_dbi
    if declared_dbi is not None:
        return Gain(declared_dbi, declared_dbi, f"declared: {declared_dbi:g} dBi")
    gains_dbi = [antenna.gain_dbi for antenna in mode.antennas if antenna.gain_dbi is not None]
    if len(gains_dbi) < len(mode.antennas):
        return None
    return directional_gain(gains_dbi, powers_dbm, mode.combine, mode.streams, mode.bandwidth_mhz)


def declared_emissions(mode: Mode, exposure: str) -> list[Emission]:
    """Return the tune-up maximum on every channel of the declared range, measured or not."""
    frequencies_mhz = mode.channels_mhz
    if mode.kind == "other" and mode.range_mhz:
        low, high = mode.range_mhz
        steps_mhz = [round(low + (high - low) * step / _RANGE_STEPS, 6) for step in range(_RANGE_STEPS + 1)]
        frequencies_mhz = list(dict.fromkeys(frequencies_mhz + steps_mhz))
    return emissions_at(mode, frequencies_mhz, exposure)


def emissions_at(mode: Mode, frequencies_mhz: Iterable[float], exposure: str) -> list[Emission]:
    """Return the tune-up maximum at each of these frequencies, for each antenna that takes a turn."""
    points = [point for frequency_mhz in frequencies_mhz for point in points_at(mode, frequency_mhz)]
    emissions = []
    for span in transmissions(points):
        ports = points[span]
        emission = emission_of(ports, [None] * len(ports), exposure)
        if emission:
            emissions.append(emission)
    return emissions
