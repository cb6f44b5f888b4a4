"""From rows to a record's points and readings."""

from dataclasses import replace
from itertools import product
from typing import Any

from labrig.documents.antennas import Transmission, gather
from labrig.documents.modes import DeclaredModes, NamedModes
from labrig.documents.row import TableRow
from labrig.errors import InputError, quoted, suggestion
from labrig.files.export_context import Context
from labrig.model.antennas import Antenna, total_dbm
from labrig.model.device import Device, Mode
from labrig.model.mode_names import name_key
from labrig.model.plan import Filed, Point
from labrig.model.record import Finding, Reading, Record, assume
from labrig.model.tune_up import TuneUp
from labrig.model.units import plain


def add_points(record: Record, rows: list[TableRow], device: Device | None, context: Context | None) -> None:
    declared = device or (context.record.device if context else None)
    modes = DeclaredModes(declared) if declared else NamedModes()
    variants: dict[tuple[object, ...], Mode] = {}
    for transmission in gather(rows, record.remarks, declared=device is not None):
        row = transmission.rows[0]
        try:
            mode, frequencies = modes.find(row)
            if not device:
                own = _as_in_table(transmission)
                key = (mode.key, mode.kind, mode.bandwidth_mhz, *own.items())
                mode = variants.get(key) or variants.setdefault(key, replace(mode, tune_up_at={}, **own))
            if row.described_as:
                described = (id(mode), row.described_as)
                mode = variants.setdefault(described, replace(mode, described_as=row.described_as))
            by_antenna = _by_antenna(mode, transmission)
            for antenna, own_row in by_antenna.items() if device else ():
                record.remarks += _differences(own_row, Point(mode, frequencies[-1], None, antenna))
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
        for frequency, (antenna, row) in product(frequencies, by_antenna.items()):  # a range is judged at both its ends
            point = Point(mode, frequency, None, antenna)
            filing = row if row.filed_result or antenna != next(iter(by_antenna)) else transmission.total or row
            if (filing.filed_result or filing.filed_limit) and frequency == frequencies[-1]:
                point = point._replace(filed=_filed(filing, point, list(by_antenna.values())))
            record.points.append(point)
            empty = Reading(None, f"Its cell at {row.place} is empty.") if row.has_power_column else None
            record.readings.append(empty if row.power_dbm is None else Reading(row.power_dbm))
    if isinstance(modes, NamedModes):
        record.device = replace(record.device, modes=tuple(modes.modes.values()))
    else:
        record.device = modes.device
    record.remarks += _channel_remarks(rows, record.points, by_name=not declared)


def _as_in_table(transmission: Transmission) -> dict[str, Any]:
    """What these rows say of their mode."""
    rows, first = transmission.rows, transmission.rows[0]
    distances = [row.distance_mm for row in rows if row.distance_mm is not None]
    stated = {"separation_mm": min(distances, default=None), "gain_dbi": first.gain_dbi, "detector": first.detector}
    is_shared = first.tune_up_is_total or all(row.tune_up == first.tune_up for row in rows)
    antennas = (Antenna(r.antenna, r.gain_dbi, 1 << n, None if is_shared else r.tune_up) for n, r in enumerate(rows))
    return {name: value for name, value in stated.items() if value is not None} | {
        "tune_up": first.tune_up if is_shared else None,
        "tune_up_is_total": first.tune_up_is_total and len(rows) > 1,
        "antennas": tuple(antennas) if first.antenna else (),
        "combine": transmission.combine,
        "array_gain_db": first.beamforming_db,
        "radiated": first.radiated,
        "gain_is_assumed": first.gain_is_assumed,
        "directional_gain_dbi": first.directional_gain_dbi if len(rows) > 1 else None,
    }


def _by_antenna(mode: Mode, transmission: Transmission) -> dict[str | None, TableRow]:
    """Each of the mode's antennas that is on the air, with its row."""
    rows, first = {name_key(row.antenna): row for row in transmission.rows}, transmission.rows[0]
    names = {name_key(antenna.name): antenna.name for antenna in mode.antennas}
    if len(rows) == 1 and (not names or (len(names) == 1 and not first.antenna)):
        return {next(iter(names.values()), None): first}
    if not names:
        raise InputError(f"it has {len(rows)} antennas, and {mode} is declared with one. Declare its antennas.")
    if not first.antenna:
        raise InputError(f"{mode} is declared with several antennas. Say whose reading this is, in a column antenna.")
    for key, row in rows.items():
        if key not in names and row.power_dbm is not None:
            raise InputError(f"{mode} has no antenna {quoted(row.antenna)}. {suggestion(row.antenna, names.values())}")
    blank = replace(first, power_dbm=None, filed_result="", tune_up=None, gain_dbi=None)
    return {name: rows.get(key, blank) for key, name in names.items()}


def _maximum(tune_up: TuneUp | None) -> float | None:
    return tune_up.max_dbm if tune_up else None


def _differences(row: TableRow, point: Point) -> list[Finding]:
    """The device file wins over the table, but never silently."""
    mode = point.mode
    if row.detector and row.detector != mode.detector:
        raise InputError(f"this is {row.detector} power, but {mode} is declared as {mode.detector}. Correct one.")
    pairs = {
        "tune-up maximum": (None if row.tune_up_is_total else _maximum(row.tune_up), _maximum(point.tune_up), "dBm"),
        "distance": (row.distance_mm, mode.separation_mm, "mm"),
        "gain": (row.gain_dbi, mode.antenna(point.antenna).gain_dbi if point.antenna else mode.gain_dbi, "dBi"),
    }
    return [
        Finding(
            "declaration-differs",
            "warning",
            f"{row.place}: its {what} is {own:.4g} {unit}; the device file's {plain(used)} {unit} was used.",
        )
        for what, (own, used, unit) in pairs.items()
        if own is not None and used is not None and abs(own - used) > 0.05
    ]


def _filed(row: TableRow, point: Point, together: list[TableRow]) -> Filed | None:
    if row.tune_up:
        hot = row.power_dbm is not None and row.power_dbm > row.tune_up.max_dbm
        offered = [row.tune_up.max_dbm, row.power_dbm if hot else None]
    else:
        offered = [_maximum(point.tune_up), row.power_dbm]
    powers = tuple(power for power in offered if power is not None)
    if powers and point.mode.together:  # a lab files the result of one antenna, or of all
        totals = _maximum(point._replace(antenna=None).tune_up), total_dbm([own.power_dbm or 0.0 for own in together])
        powers = (next(total for total in totals if total is not None), *powers)
    distance = point.mode.separation_mm if row.filed_distance_mm is None else row.filed_distance_mm
    if not powers:
        return None
    return Filed(
        place=row.place,
        result=row.filed_result,
        is_density=bool(row.filed_unit),
        powers_dbm=(*powers, *row.other_powers_dbm),
        printed_mw=row.printed_mw,
        separation_mm=distance,
        duty=row.duty,
        unit=row.filed_unit,
        gain_dbi=row.filed_gain_dbi,
        limit=row.filed_limit,
        limit_unit=row.filed_limit_unit,
    )


def _channel_remarks(rows: list[TableRow], points: list[Point], *, by_name: bool) -> list[Finding]:
    remarks = []
    if by_name and any(isinstance(row.where, str) for row in rows):
        message = "Low, middle and high were taken as the usual US channels. A device file declares the true range."
        remarks.append(assume("channels-assumed", message))
    if any(isinstance(row.where, int) for row in rows) and any(point.mode.kind == "ble" for point in points):
        message = "BLE channel numbers were read as RF channels (2402 + 2k MHz), not as link-layer indices."
        suspect = {37, 38} & {row.where for row in rows}
        remarks.append(assume("channels-assumed", message) if suspect else Finding("channels-assumed", "note", message))
    return remarks
