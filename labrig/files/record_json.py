"""Convert the parts of a record to JSON values and back, as run files and exports store them.

`stored_keys` lists the keys of each part.
"""

from collections.abc import Iterable
from typing import Any

from labrig.errors import InputError, quoted
from labrig.files import stored_keys
from labrig.model.antennas import Antenna
from labrig.model.device import Adjust, Device, Evaluation, Mode, PeakDensity
from labrig.model.loss import Loss
from labrig.model.plan import Filed, Point
from labrig.model.record import Finding, InstrumentInfo, Reading, Record, assume
from labrig.model.tune_up import TuneUp
from labrig.model.units import plain

FORMATS = (1, 2)

# The first releases stored these assumptions as plain warnings. This list is closed: newer ones carry a mark.
_UNMARKED_ASSUMPTIONS = {
    *("channels-assumed", "column-not-used", "correction-not-applied", "not-stopped-first"),
    *("calibration-overdue", "doubtful-reading", "duty-assumed", "instrument-state", "same-port"),
    *("note-not-used", "antennas-assumed", "settings-unconfirmed", "noise-decides", "peak-unproven"),
    *("table-not-used", "pages-not-read", "range-assumed", "eirp-differs", "gain-assumed", "above-filed-limit"),
}

# The errors that a malformed document raises while it is converted.
MALFORMED = (AttributeError, LookupError, RecursionError, StopIteration, TypeError, ValueError)


def record_to_json(record: Record) -> dict[str, Any]:
    """Return a record's format number, provenance and device. Its points and readings are left out."""
    device = stored_keys.DEVICE.entry_for(record.device)
    device["modes"] = [_mode_to_json(mode) for mode in record.device.modes]
    return {
        "format": 2 if _needs_format_2(record, device) else 1,
        **stored_keys.PROVENANCE.entry_for(record),
        "instruments": instruments_to_json(record.instruments),
        "remarks": remarks_to_json(record.remarks),
        "device": device,
        "rules_are_default": record.device.rules_are_default,
    }


def _needs_format_2(record: Record, device: dict[str, Any]) -> bool:
    return (
        stored_keys.DEVICE.has_optional_key(device)
        or any(stored_keys.MODE.has_optional_key(mode) for mode in device["modes"])
        or any(point.antenna for point in record.points)
        or any(instrument.calibrations for instrument in record.instruments)
    )


def require_known_format(data: dict[str, Any]) -> None:
    """Raise InputError unless this release can read the document's format."""
    if data.get("format") not in FORMATS:
        raise InputError(
            f"it is in format {quoted(data.get('format'))}, and this labrig reads up to {FORMATS[-1]}. "
            "Install a newer labrig."
        )


def record_from_json(data: dict[str, Any]) -> Record:
    """Return the record that `record_to_json` stored. It has no points yet."""
    device_fields = stored_keys.DEVICE.fields_in(data["device"])
    device_fields["modes"] = tuple(_mode_from_json(mode) for mode in device_fields["modes"])
    provenance = {key: data[key] for key in stored_keys.PROVENANCE.always}
    return Record(
        Device(**device_fields, rules_are_default=bool(data.get("rules_are_default"))),
        points=[],
        readings=[],
        instruments=instruments_from_json(data["instruments"]),
        remarks=remarks_from_json(data["remarks"]),
        **provenance,
    )


def reading_to_json(reading: Reading) -> dict[str, Any]:
    """Return a reading as it is stored."""
    return stored_keys.READING.entry_for(reading)


def reading_from_json(line: dict[str, Any]) -> Reading:
    """Return the reading in a line of a run. The line's other keys are ignored."""
    fields = {key: line[key] for key in stored_keys.READING.always}
    for key in stored_keys.READING.optional:
        if key in line:
            fields[key] = line[key]
    return Reading(**fields)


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
    """Return instruments as they are stored."""
    entries = []
    for instrument in instruments:
        entry = stored_keys.INSTRUMENT.entry_for(instrument)
        if instrument.calibrations:
            entry["calibrations"] = [stored_keys.LOSS.entry_for(loss) for loss in instrument.calibrations]
        entries.append(entry)
    return entries


def instruments_from_json(entries: list[dict[str, Any]]) -> list[InstrumentInfo]:
    """Return the instruments that were stored."""
    instruments = []
    for entry in entries:
        fields = stored_keys.INSTRUMENT.fields_in(entry)
        calibrations = entry.get("calibrations", ())
        fields["calibrations"] = tuple(Loss(**stored_keys.LOSS.fields_in(loss)) for loss in calibrations)
        instruments.append(InstrumentInfo(**fields))
    return instruments


def plan_to_json(record: Record) -> list[dict[str, Any]]:
    """Return a record's points as they are stored.

    Each point names its mode by position. If a table's row differs from that mode, "own" holds the row's values.
    """
    positions = {mode.key: position for position, mode in enumerate(record.device.modes)}
    plan = []
    for point in record.points:
        position = positions[point.mode.key]
        entry: dict[str, Any] = {"mode": position, "frequency_mhz": point.frequency_mhz}
        if point.mode is not record.device.modes[position]:
            row_mode = _mode_to_json(point.mode)
            entry["own"] = {key: row_mode[key] for key in stored_keys.MODE_OF_A_ROW if key in row_mode}
        if point.antenna:
            entry["antenna"] = point.antenna
        if point.filed:
            entry["filed"] = stored_keys.FILED.entry_for(point.filed)
        plan.append(entry)
    return plan


def plan_from_json(plan: list[dict[str, Any]], device: Device) -> list[Point]:
    """Return the points that were stored."""
    points = []
    for entry in plan:
        mode = device.modes[entry["mode"]]
        if "own" in entry:
            mode = _mode_of_a_row(mode, entry["own"])
        filed = Filed(**stored_keys.FILED.fields_in(entry["filed"])) if "filed" in entry else None
        antenna = mode.antenna(entry["antenna"]).name if mode.antennas else None
        points.append(Point(mode, entry["frequency_mhz"], filed, antenna))
    return points


def _mode_of_a_row(device_mode: Mode, row_entry: dict[str, Any]) -> Mode:
    # A row stores every optional key that it uses, so it inherits none of them.
    device_entry = _mode_to_json(device_mode)
    inherited = {key: device_entry[key] for key in stored_keys.MODE.always}
    return _mode_from_json(inherited | row_entry)


def _mode_to_json(mode: Mode) -> dict[str, Any]:
    entry = stored_keys.MODE.entry_for(mode)
    entry["tune_up"] = _tune_up_to_json(mode.tune_up)
    entry["tune_up_at"] = {plain(mhz): _tune_up_to_json(tune_up) for mhz, tune_up in mode.tune_up_at.items()}
    for key, figure_key in stored_keys.EVALUATION_FIGURES.items():
        if key in entry:
            entry[key] = _evaluation_to_json(entry[key], figure_key)
    if mode.peak_densities:
        entry["peak_densities"] = [stored_keys.PEAK_DENSITY.entry_for(density) for density in mode.peak_densities]
    if mode.adjust:
        entry["adjust"] = stored_keys.ADJUST.entry_for(mode.adjust)
    if mode.antennas:
        entry["antennas"] = [_antenna_to_json(antenna) for antenna in mode.antennas]
    return entry


def _mode_from_json(entry: dict[str, Any]) -> Mode:
    fields = stored_keys.MODE.fields_in(entry)
    fields["tune_up"] = _tune_up_from_json(entry["tune_up"]) if entry["tune_up"] else None
    fields["tune_up_at"] = {float(mhz): _tune_up_from_json(tune_up) for mhz, tune_up in entry["tune_up_at"].items()}
    for key, figure_key in stored_keys.EVALUATION_FIGURES.items():
        fields[key] = _evaluation_from_json(entry.get(key), figure_key)
    densities = entry.get("peak_densities", ())
    fields["peak_densities"] = tuple(PeakDensity(**stored_keys.PEAK_DENSITY.fields_in(one)) for one in densities)
    fields["antennas"] = tuple(_antenna_from_json(antenna) for antenna in entry.get("antennas", ()))
    if "adjust" in entry:
        fields["adjust"] = Adjust(**stored_keys.ADJUST.fields_in(entry["adjust"]))
    return Mode(**fields)


def _tune_up_to_json(tune_up: TuneUp | None) -> dict[str, Any] | None:
    return stored_keys.TUNE_UP.entry_for(tune_up) if tune_up else None


def _tune_up_from_json(entry: dict[str, Any]) -> TuneUp:
    return TuneUp(**stored_keys.TUNE_UP.fields_in(entry))


def _antenna_to_json(antenna: Antenna) -> dict[str, Any]:
    entry = stored_keys.ANTENNA.entry_for(antenna)
    entry["tune_up"] = _tune_up_to_json(antenna.tune_up)
    return entry


def _antenna_from_json(entry: dict[str, Any]) -> Antenna:
    fields = stored_keys.ANTENNA.fields_in(entry)
    fields["tune_up"] = _tune_up_from_json(entry["tune_up"]) if entry["tune_up"] else None
    return Antenna(**fields)


def _evaluation_to_json(evaluation: Evaluation, figure_key: str) -> dict[str, Any]:
    return {figure_key: evaluation.figure, **stored_keys.EVALUATION.entry_for(evaluation)}


def _evaluation_from_json(entry: dict[str, Any] | None, figure_key: str) -> Evaluation | None:
    if entry is None:
        return None
    conditions = {key: entry[key] for key in stored_keys.EVALUATION.always}
    return Evaluation(figure=entry[figure_key], **conditions)
