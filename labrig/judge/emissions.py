"""From a declaration and its readings to the emissions that rules judge."""

from collections.abc import Iterable
from dataclasses import replace

from labrig.errors import InputError, located, quoted, suggestion
from labrig.judge.rules import find_rules
from labrig.judge.rules.base import Emission
from labrig.model import units
from labrig.model.device import EXPOSURES, Mode
from labrig.model.mode_names import names_2m_phy
from labrig.model.plan import Point
from labrig.model.record import Record

# A radio without a channel plan may use any frequency of its range, and some thresholds dip mid-range.
_RANGE_STEPS = 20


def emission_at(point: Point, power_dbm: float | None, exposure: str) -> Emission | None:
    """The higher of the tune-up maximum and the reading, so a hot unit is judged at what it emits."""
    mode, tune_up = point.mode, point.tune_up
    if tune_up and (power_dbm is None or power_dbm < tune_up.max_dbm):
        power_dbm = tune_up.max_dbm
    if power_dbm is None:
        return None
    if mode.separation_mm is None:
        raise InputError(
            f'{mode} has no separation distance. Pass --separation "5 mm", or a device file with --device.'
        )
    return Emission(
        frequency_mhz=point.frequency_mhz,
        power_dbm=power_dbm,
        separation_mm=mode.separation_mm,
        gain_dbi=mode.gain_dbi,
        duty_factor=mode.duty_factor,
        exposure=exposure,
        kind=mode.kind,
        detector=mode.detector,
        category=mode.category,
        bandwidth_mhz=mode.bandwidth_mhz,
        emission_bandwidth_mhz=mode.emission_bandwidth_mhz,
        occupied_bandwidth_mhz=mode.occupied_bandwidth_mhz or _narrow_ble_mhz(mode),
        power_control=mode.power_control,
        reported_sar=mode.reported_sar,
    )


def _narrow_ble_mhz(mode: Mode) -> float | None:
    """BLE's default bandwidth has room for the 2M PHY. The others fill half of it, at twice the density."""
    return 1.0 if mode.kind == "ble" and not names_2m_phy(f"{mode.name} {mode.settings.get('phy', '')}") else None


def declared_emissions(mode: Mode, exposure: str) -> list[Emission]:
    """The tune-up maximum on every channel of the declared range, measured or not."""
    frequencies = mode.channels_mhz
    if mode.kind == "other" and mode.range_mhz:
        low, high = mode.range_mhz
        steps = (round(low + (high - low) * step / _RANGE_STEPS, 6) for step in range(_RANGE_STEPS + 1))
        frequencies = list(dict.fromkeys([*frequencies, *steps]))
    emissions = (emission_at(Point(mode, frequency), None, exposure) for frequency in frequencies)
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
        if exposure.lower() not in EXPOSURES:
            raise InputError(f"--exposure: {quoted(exposure)} is no choice. {suggestion(exposure, EXPOSURES)}")
        device = replace(device, exposure=exposure.lower())
    if separation is None and gain is None:
        return replace(record, device=device)
    with located("--separation"):
        separation_mm = None if separation is None else units.parse(separation, units.DISTANCE)
    with located("--gain"):
        gain_dbi = None if gain is None else units.parse(gain, units.GAIN)
    changed = {
        id(mode): replace(
            mode,
            separation_mm=mode.separation_mm if separation_mm is None else separation_mm,
            gain_dbi=mode.gain_dbi if gain_dbi is None else gain_dbi,
        )
        for mode in {id(m): m for m in (*device.modes, *(point.mode for point in record.points))}.values()
    }
    return replace(
        record,
        device=replace(device, modes=tuple(changed[id(mode)] for mode in device.modes)),
        points=[point._replace(mode=changed[id(point.mode)]) for point in record.points],
    )
