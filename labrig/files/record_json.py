"""The JSON form of a record's declaration and provenance, as run files and exports store it.

These keys are a stored format: a renamed field needs a migration here.
"""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from labrig.errors import InputError, quoted
from labrig.model.antennas import Antenna
from labrig.model.device import Adjust, Device, Evaluation, Mode, PeakDensity
from labrig.model.loss import Loss
from labrig.model.plan import Filed, Point
from labrig.model.record import Finding, InstrumentInfo, Record, assume
from labrig.model.tune_up import TuneUp
from labrig.model.units import plain

FORMATS = (1, 2)
# What format 2 added. Each is left out at its default, so a file that needs none is still format 1.
_SINCE_2 = (
    *("duty_basis", "occupied_bandwidth_mhz", "power_control", "reported_sar", "never_simultaneous"),
    *("antennas", "combine", "streams", "directional_gain_dbi", "tune_up_is_total"),
    *("array_gain_db", "radiated", "gain_is_assumed", "adjust", "calibrations", "is_part"),
    *("reported_density", "peak_densities", "radar_detection", "outdoors", "elevation_gain_dbi"),
    *("bands_together", "own_channel", "described_as"),
)

# The first releases stored these assumptions as plain warnings. This list is closed: newer ones carry a mark.
_UNMARKED_ASSUMPTIONS = {
    *("channels-assumed", "column-not-used", "correction-not-applied", "not-stopped-first"),
    *("calibration-overdue", "doubtful-reading", "duty-assumed", "instrument-state", "same-port"),
    *("note-not-used", "antennas-assumed", "settings-unconfirmed", "noise-decides", "peak-unproven"),
    *("table-not-used", "pages-not-read", "range-assumed", "eirp-differs", "gain-assumed", "above-filed-limit"),
}

# What a malformed document raises on its way into the dataclasses.
MALFORMED = (AttributeError, LookupError, RecursionError, StopIteration, TypeError, ValueError)

_PROVENANCE = ("measured", "partial", "simulated", "replay_of", "serial", "started")
_ROW_MAY_DIFFER = ("kind", "bandwidth_mhz", "detector", "gain_dbi", "separation_mm", "tune_up", "tune_up_at")


def as_dict(instance: Any) -> dict[str, Any]:
    return {
        field.name: getattr(instance, field.name)
        for field in fields(instance)
        if field.name not in _SINCE_2 or getattr(instance, field.name) != field.default
    }


def record_to_json(record: Record) -> dict[str, Any]:
    """All but the points and their readings."""
    device = as_dict(record.device) | {"modes": [_mode_to_json(mode) for mode in record.device.modes]}
    del device["rules_are_default"]
    is_newer = any(name in entry for entry in (device, *device["modes"]) for name in _SINCE_2)
    is_newer = (
        is_newer or any(point.antenna for point in record.points) or any(i.calibrations for i in record.instruments)
    )
    return {
        "format": 2 if is_newer else 1,
        **{name: getattr(record, name) for name in _PROVENANCE},
        "instruments": instruments_to_json(record.instruments),
        "remarks": remarks_to_json(record.remarks),
        "device": device,
        # It stands outside "device", so that a release which does not know it still opens the file.
        "rules_are_default": record.device.rules_are_default,
    }


def require_known_format(data: dict[str, Any]) -> None:
    if data.get("format") not in FORMATS:
        raise InputError(
            f"it is in format {quoted(data.get('format'))}, and this labrig reads up to {FORMATS[-1]}. "
            "Install a newer labrig."
        )


def record_from_json(data: dict[str, Any]) -> Record:
    device = data["device"] | {"modes": [_mode_from_json(mode) for mode in data["device"]["modes"]]}
    return Record(
        Device(**_frozen(device), rules_are_default=bool(data.get("rules_are_default"))),
        points=[],
        readings=[],
        instruments=instruments_from_json(data["instruments"]),
        remarks=remarks_from_json(data["remarks"]),
        **{name: data[name] for name in _PROVENANCE},
    )


def remarks_to_json(remarks: Iterable[Finding]) -> list[dict[str, Any]]:
    """Return findings as they are stored. An assumption is marked, unless its code says that already."""
    entries = []
    for remark in remarks:
        entry: dict[str, Any] = {"code": remark.code, "severity": remark.severity, "message": remark.message}
        if remark.is_assumption and remark.code not in _UNMARKED_ASSUMPTIONS:
            entry["is_assumption"] = True
        entries.append(entry)
    return entries


def remarks_from_json(entries: Iterable[dict[str, Any]]) -> list[Finding]:
    """Return the findings that were stored."""
    remarks: list[Finding] = []
    for entry in entries:
        is_unmarked_assumption = entry["code"] in _UNMARKED_ASSUMPTIONS and entry["severity"] == "warning"
        if entry.get("is_assumption") or is_unmarked_assumption:
            remarks.append(assume(entry["code"], entry["message"]))
        else:
            remarks.append(Finding(entry["code"], entry["severity"], entry["message"]))
    return remarks


def instruments_to_json(instruments: list[InstrumentInfo]) -> list[dict[str, Any]]:
    return [
        as_dict(info) | ({"calibrations": list(map(as_dict, info.calibrations))} if info.calibrations else {})
        for info in instruments
    ]


def instruments_from_json(entries: list[dict[str, Any]]) -> list[InstrumentInfo]:
    def calibrations(entry: dict[str, Any]) -> dict[str, Any]:
        return {"calibrations": tuple(Loss(**_frozen(loss)) for loss in entry.get("calibrations", ()))}

    return [InstrumentInfo(**_frozen(entry) | calibrations(entry)) for entry in entries]


def plan_to_json(record: Record) -> list[dict[str, Any]]:
    """Each point names its mode by position. A table's row may depart from that mode, and says how."""
    positions = {mode.key: position for position, mode in enumerate(record.device.modes)}
    plan = []
    for point in record.points:
        position = positions[point.mode.key]
        entry: dict[str, Any] = {"mode": position, "frequency_mhz": point.frequency_mhz}
        if point.mode is not record.device.modes[position]:
            own = _mode_to_json(point.mode)
            entry["own"] = {name: own[name] for name in (*_ROW_MAY_DIFFER, *_SINCE_2) if name in own}
        if point.antenna:
            entry["antenna"] = point.antenna
        if point.filed:
            entry["filed"] = point.filed._asdict()
        plan.append(entry)
    return plan


def plan_from_json(plan: list[dict[str, Any]], device: Device) -> list[Point]:
    points = []
    for entry in plan:
        mode = device.modes[entry["mode"]]
        if "own" in entry:
            shared = {name: value for name, value in _mode_to_json(mode).items() if name not in _SINCE_2}
            mode = _mode_from_json(shared | entry["own"])
        filed = Filed(**_frozen(entry["filed"])) if "filed" in entry else None
        antenna = mode.antenna(entry["antenna"]).name if mode.antennas else None
        points.append(Point(mode, entry["frequency_mhz"], filed, antenna))
    return points


def _mode_to_json(mode: Mode) -> dict[str, Any]:
    data = as_dict(mode)
    data["tune_up"] = mode.tune_up and as_dict(mode.tune_up)
    data["tune_up_at"] = {plain(frequency): as_dict(tune_up) for frequency, tune_up in mode.tune_up_at.items()}
    if mode.reported_sar:
        data["reported_sar"] = _evaluation_to_json(mode.reported_sar, "w_kg")
    if mode.reported_density:
        data["reported_density"] = _evaluation_to_json(mode.reported_density, "w_m2")
    if mode.peak_densities:
        data["peak_densities"] = [density._asdict() for density in mode.peak_densities]
    if mode.adjust:
        data["adjust"] = mode.adjust._asdict()
    if mode.antennas:
        data["antennas"] = [a._asdict() | {"tune_up": a.tune_up and as_dict(a.tune_up)} for a in mode.antennas]
    return data


def _mode_from_json(data: dict[str, Any]) -> Mode:
    def with_tune_up(entry: dict[str, Any]) -> dict[str, Any]:
        return entry | {"tune_up": entry["tune_up"] and TuneUp(**entry["tune_up"])}

    values = with_tune_up(_frozen(data))
    values["tune_up_at"] = {float(frequency): TuneUp(**entry) for frequency, entry in data["tune_up_at"].items()}
    values["reported_sar"] = _evaluation_from_json(data.get("reported_sar"), "w_kg")
    values["reported_density"] = _evaluation_from_json(data.get("reported_density"), "w_m2")
    values["peak_densities"] = tuple(PeakDensity(**entry) for entry in data.get("peak_densities", ()))
    values["antennas"] = tuple(Antenna(**with_tune_up(entry)) for entry in data.get("antennas", ()))
    values["adjust"] = Adjust(**_frozen(data["adjust"])) if "adjust" in data else None
    return Mode(**values)


def _evaluation_to_json(evaluation: Evaluation, figure_key: str) -> dict[str, Any]:
    conditions = evaluation._asdict()
    return {figure_key: conditions.pop("figure"), **conditions}


def _evaluation_from_json(data: dict[str, Any] | None, figure_key: str) -> Evaluation | None:
    if data is None:
        return None
    return Evaluation(data[figure_key], data["power_dbm"], data["separation_mm"], data["gain_dbi"], data["exposure"])


def _frozen(data: dict[str, Any]) -> dict[str, Any]:
    def tuples(value: Any) -> Any:
        return tuple(map(tuples, value)) if isinstance(value, list) else value

    return {key: tuples(value) for key, value in data.items()}
