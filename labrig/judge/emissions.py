"""From a declaration and its readings to the emissions that rules judge."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from labrig.errors import InputError, located, quoted, suggestion
from labrig.judge.rules import find_rules
from labrig.judge.rules.base import Emission
from labrig.model import units
from labrig.model.antennas import Gain, directional_gain, total_dbm
from labrig.model.device import EXPOSURES, Mode
from labrig.model.mode_names import names_2m_phy
from labrig.model.plan import Point, points_at, transmissions, whole
from labrig.model.record import Reading, Record
from labrig.model.tune_up import TuneUp, shifted

# A radio without a channel plan may use any frequency of its range, and some thresholds dip mid-range.
_RANGE_STEPS = 20
_MOST_OCCUPIED = 1.1  # of the channel's width


def emission_of(points: Sequence[Point], powers_dbm: Sequence[float | None], exposure: str) -> Emission | None:
    """The total of antennas that transmit together, or one antenna alone. None if no power is known."""
    point, mode = whole(points), points[0].mode
    judged = [_higher(power, own.tune_up) for own, power in zip(points, powers_dbm, strict=True)]
    known = [power for power in judged if power is not None]
    power_dbm = total_dbm(known) if known else None
    if mode.tune_up_is_total:
        power_dbm = _higher(power_dbm, point.tune_up)
    if power_dbm is None:
        return None
    gain_dbi, array_gain = mode.antenna(point.antenna).gain_dbi if point.antenna else mode.gain_dbi, None
    if mode.together:
        array_gain = _array_gain(mode, known if len(known) == len(judged) else [0.0] * len(judged))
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
        occupied_bandwidth_mhz=_occupied_mhz(mode),
        power_control=mode.power_control,
        reported_sar=mode.reported_sar,
        array_gain=array_gain,
    )


def _higher(power_dbm: float | None, tune_up: TuneUp | None) -> float | None:
    """Of the tune-up maximum and the reading, so a hot unit is judged at what it emits."""
    return tune_up.max_dbm if tune_up and (power_dbm is None or power_dbm < tune_up.max_dbm) else power_dbm


def _array_gain(mode: Mode, powers_dbm: Sequence[float]) -> Gain | None:
    if (declared := mode.directional_gain_dbi) is not None:
        return Gain(declared, declared, f"declared: {declared:g} dBi")
    gains = [antenna.gain_dbi for antenna in mode.antennas if antenna.gain_dbi is not None]
    if len(gains) < len(mode.antennas):
        return None
    return directional_gain(gains, powers_dbm, mode.combine, mode.streams, mode.bandwidth_mhz)


def _occupied_mhz(mode: Mode) -> float | None:
    """A greater width lifts a density's ceiling, so a declared one counts only as far as the channel has room."""
    # BLE's default bandwidth has room for the 2M PHY. The others fill half of it, at twice the density.
    narrow_mhz = 1.0 if mode.kind == "ble" and not names_2m_phy(f"{mode.name} {mode.settings.get('phy', '')}") else None
    if mode.occupied_bandwidth_mhz is None:
        return narrow_mhz
    return min(mode.occupied_bandwidth_mhz, _MOST_OCCUPIED * (narrow_mhz or mode.bandwidth_mhz or math.inf))


def declared_emissions(mode: Mode, exposure: str) -> list[Emission]:
    """The tune-up maximum on every channel of the declared range, measured or not."""
    frequencies = mode.channels_mhz
    if mode.kind == "other" and mode.range_mhz:
        low, high = mode.range_mhz
        steps = (round(low + (high - low) * step / _RANGE_STEPS, 6) for step in range(_RANGE_STEPS + 1))
        frequencies = list(dict.fromkeys([*frequencies, *steps]))
    return emissions_at(mode, frequencies, exposure)


def emissions_at(mode: Mode, frequencies_mhz: Iterable[float], exposure: str) -> list[Emission]:
    points = [point for frequency in frequencies_mhz for point in points_at(mode, frequency)]
    emissions = (emission_of(points[span], [None] * len(points[span]), exposure) for span in transmissions(points))
    return [emission for emission in emissions if emission]


def with_overrides(
    record: Record,
    rules: Iterable[str] | None = None,
    separation: object = None,
    exposure: str | None = None,
    gain: object = None,
) -> Record:
    """The same measurements under other conditions."""
    device = record.device
    if rules is not None:
        with located("--rule"):
            device = replace(device, rules=tuple(rule.id for rule in find_rules(rules)))
    if exposure is not None:
        if str(exposure).lower() not in EXPOSURES:
            raise InputError(f"--exposure: {quoted(exposure)} is no choice. {suggestion(str(exposure), EXPOSURES)}")
        device = replace(device, exposure=exposure.lower())
    if separation is None and gain is None:
        return replace(record, device=device)
    with located("--separation"):
        separation_mm = None if separation is None else units.parse(separation, units.DISTANCE)
    with located("--gain"):
        gain_dbi = None if gain is None else units.parse(gain, units.GAIN)

    def step_db(mode: Mode) -> float:
        """A radiated figure stays as it was read, so another gain means another conducted power."""
        return (mode.gain_dbi or 0.0) - gain_dbi if mode.radiated and gain_dbi is not None else 0.0

    def moved(point: Point, reading: Reading | None) -> Reading | None:
        if not (reading and reading.power_dbm is not None and step_db(point.mode)):
            return reading
        return replace(reading, power_dbm=round(reading.power_dbm + step_db(point.mode), 9))

    def overridden(mode: Mode) -> Mode:
        if gain_dbi is not None:
            antennas = tuple(antenna._replace(gain_dbi=gain_dbi) for antenna in mode.antennas)
            own_dbi = [antenna.gain_dbi for antenna in mode.antennas if antenna.gain_dbi is not None]
            if mode.reported_sar and own_dbi and gain_dbi > min(own_dbi):  # any one antenna's rise voids it
                mode = replace(mode, reported_sar=mode.reported_sar._replace(gain_dbi=min(own_dbi)))
            mode = replace(mode, tune_up=shifted(mode.tune_up, step_db(mode)), gain_is_assumed=False)
            mode = replace(mode, gain_dbi=gain_dbi, antennas=antennas, directional_gain_dbi=None)
        return mode if separation_mm is None else replace(mode, separation_mm=separation_mm)

    modes = {id(mode): mode for mode in (*device.modes, *(point.mode for point in record.points))}
    changed = {key: overridden(mode) for key, mode in modes.items()}
    return replace(
        record,
        device=replace(device, modes=tuple(changed[id(mode)] for mode in device.modes)),
        points=[point._replace(mode=changed[id(point.mode)]) for point in record.points],
        readings=list(map(moved, record.points, record.readings)),
    )
