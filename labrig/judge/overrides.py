"""The same measurements under other conditions: another rule, separation, exposure or gain."""

from collections.abc import Iterable
from dataclasses import replace

from labrig import arguments
from labrig.errors import InputError, located, quoted, suggestion
from labrig.judge.rules import find_rules
from labrig.model import units
from labrig.model.device import EXPOSURES, Evaluation, Mode
from labrig.model.record import Reading, Record
from labrig.model.tune_up import shifted


def with_overrides(
    record: Record,
    rules: Iterable[str] | None = None,
    separation: object = None,
    exposure: str | None = None,
    gain: object = None,
) -> Record:
    """Return a copy of the record with each condition that is given replaced."""
    device = record.device
    if rules is not None:
        with located(arguments.RULE.name):
            rule_ids = tuple(rule.id for rule in find_rules(rules))
        device = replace(device, rules=rule_ids, rules_are_default=False)
    if exposure is not None:
        if str(exposure).lower() not in EXPOSURES:
            raise InputError(
                f"{arguments.EXPOSURE.name}: {quoted(exposure)} is no choice. {suggestion(str(exposure), EXPOSURES)}"
            )
        device = replace(device, exposure=exposure.lower())
    record = replace(record, device=device)
    if separation is None and gain is None:
        return record
    with located(arguments.SEPARATION.name):
        separation_mm = None if separation is None else units.parse(separation, units.DISTANCE)
    with located(arguments.GAIN.name):
        gain_dbi = None if gain is None else units.parse(gain, units.GAIN)
    return _with_modes_changed(record, separation_mm, gain_dbi)


def _with_modes_changed(record: Record, separation_mm: float | None, gain_dbi: float | None) -> Record:
    # Points that share a mode must go on sharing it, so each mode object is changed once.
    changed: dict[int, Mode] = {}
    for mode in (*record.device.modes, *(point.mode for point in record.points)):
        if id(mode) not in changed:
            new_mode = mode if gain_dbi is None else _with_gain(mode, gain_dbi)
            changed[id(mode)] = new_mode if separation_mm is None else replace(new_mode, separation_mm=separation_mm)
    readings = [
        _moved(reading, _conducted_shift_db(point.mode, gain_dbi))
        for point, reading in zip(record.points, record.readings, strict=True)
    ]
    return replace(
        record,
        device=replace(record.device, modes=tuple(changed[id(mode)] for mode in record.device.modes)),
        points=[point._replace(mode=changed[id(point.mode)]) for point in record.points],
        readings=readings,
    )


def _conducted_shift_db(mode: Mode, gain_dbi: float | None) -> float:
    """Return how far the conducted power moves. A radiated figure stays as it was read, whatever the gain."""
    if not mode.radiated or gain_dbi is None:
        return 0.0
    return (mode.gain_dbi or 0.0) - gain_dbi


def _moved(reading: Reading | None, shift_db: float) -> Reading | None:
    if reading is None or reading.power_dbm is None or not shift_db:
        return reading
    return replace(reading, power_dbm=round(reading.power_dbm + shift_db, 9))


def _with_gain(mode: Mode, gain_dbi: float) -> Mode:
    # The gain at an elevation was found for the declared antenna, and a stronger one may have more there too.
    declared_dbi = [antenna.gain_dbi for antenna in mode.antennas] or [mode.gain_dbi]
    is_stronger = any(own_dbi is None or gain_dbi > own_dbi for own_dbi in declared_dbi)
    return replace(
        mode,
        gain_dbi=gain_dbi,
        gain_is_assumed=False,
        antennas=tuple(antenna._replace(gain_dbi=gain_dbi) for antenna in mode.antennas),
        directional_gain_dbi=None,
        elevation_gain_dbi=None if is_stronger else mode.elevation_gain_dbi,
        tune_up=shifted(mode.tune_up, _conducted_shift_db(mode, gain_dbi)),
        reported_sar=_tied_to_the_weakest_antenna(mode.reported_sar, mode, gain_dbi),
        reported_density=_tied_to_the_weakest_antenna(mode.reported_density, mode, gain_dbi),
    )


def _tied_to_the_weakest_antenna(evaluation: Evaluation | None, mode: Mode, gain_dbi: float) -> Evaluation | None:
    """Make sure that an evaluation stops holding if the gain of any one antenna rises."""
    gains_dbi = [antenna.gain_dbi for antenna in mode.antennas if antenna.gain_dbi is not None]
    if evaluation and gains_dbi and gain_dbi > min(gains_dbi):
        return evaluation._replace(gain_dbi=min(gains_dbi))
    return evaluation
