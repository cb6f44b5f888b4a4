"""Draft a device file from a table. What the table does not say is left for the engineer, never invented."""

import json
from collections import Counter
from typing import NamedTuple

from labrig.model.channels import DEFAULT_BANDWIDTH_MHZ, band, channel_plan
from labrig.model.mode_names import is_bluetooth, usual_channels_mhz
from labrig.model.plan import Point
from labrig.model.record import Record
from labrig.model.tune_up import TuneUp
from labrig.model.units import plain


class _Radio(NamedTuple):
    """What makes one [[radio]]. A table's radio is split if it has several kinds or bands."""

    name: str
    kind: str
    band: str

    @property
    def name_with_band(self) -> str:
        detail = f"{self.kind} {self.band}" if self.band else self.kind
        return f"{self.name} ({detail})"


def draft_device(record: Record) -> str:
    """Return the text of a device file for a table's record, with a TODO wherever the table is silent."""
    radios: dict[_Radio, dict[str, list[Point]]] = {}
    for point in record.points:
        radio = _Radio(point.mode.radio, _kind(point), band(point.frequency_mhz))
        modes = radios.setdefault(radio, {})
        modes.setdefault(point.mode.name, []).append(point)
    separations_mm = [point.mode.separation_mm for point in record.points if point.mode.separation_mm is not None]
    separation_mm = min(separations_mm, default=None)
    lines = [
        "# Drafted from a table. Check every line against the maker's declaration, and fill in each TODO.",
        f"name = {_quoted(record.device.name)}",
        _line("separation", separation_mm, "mm", "5 mm"),
        f"exposure = {_quoted(record.device.exposure)}",
    ]
    name_counts = Counter(radio.name for radio in radios)
    for radio, modes in radios.items():
        name = radio.name if name_counts[radio.name] == 1 else radio.name_with_band
        points = [point for mode_points in modes.values() for point in mode_points]
        lines += _radio_lines(name, radio.kind, points, separation_mm)
        for mode_points in modes.values():
            lines += _mode_lines(mode_points, radio.kind)
    return "\n".join(lines) + "\n"


def _kind(point: Point) -> str:
    if point.channel is not None:
        return point.mode.kind
    is_on_a_bluetooth_channel = point.frequency_mhz in channel_plan("bt-classic", None)
    return "bt-classic" if is_on_a_bluetooth_channel and is_bluetooth(str(point.mode)) else "other"


def _radio_lines(name: str, kind: str, points: list[Point], device_separation_mm: float | None) -> list[str]:
    modes = [point.mode for point in points]
    lines = ["\n[[radio]]", f"name = {_quoted(name)}", f"kind = {_quoted(kind)}"]
    if modes[0].detector:
        lines.append(f"detector = {_quoted(modes[0].detector)}")
    else:
        lines.append('# detector = "peak"  # TODO: or "average"')
    if any(point.antenna for point in points):
        lines.append(_antennas_line(points))
    else:
        gains_dbi = [mode.gain_dbi + mode.array_gain_db for mode in modes if mode.gain_dbi is not None]
        lines.append(_line("antenna_gain", max(gains_dbi, default=None), "dBi", "0 dBi"))
    separations_mm = [mode.separation_mm for mode in modes if mode.separation_mm]
    if separations_mm and min(separations_mm) != device_separation_mm:
        lines.append(_line("separation", min(separations_mm), "mm", ""))
    return lines


def _antennas_line(points: list[Point]) -> str:
    gains_by_antenna: dict[str, list[float]] = {}
    for point in points:
        if not point.antenna:
            continue
        gains_dbi = gains_by_antenna.setdefault(point.antenna, [])
        gain_dbi = point.mode.antenna(point.antenna).gain_dbi
        if gain_dbi is not None:
            gains_dbi.append(gain_dbi)
    entries = []
    for name, gains_dbi in gains_by_antenna.items():
        gain = plain(max(gains_dbi)) if gains_dbi else "TODO"
        entries.append(f'{_quoted(name)} = "{gain} dBi"')
    return _table_line("antennas", entries)


def _mode_lines(points: list[Point], kind: str) -> list[str]:
    mode = points[0].mode
    lines = ["\n[[radio.mode]]", f"name = {_quoted(mode.name)}", *_channel_lines(points, kind)]
    antennas = list(dict.fromkeys(point.antenna for point in points if point.antenna))
    if antennas:
        lines.append(f"antennas = [{', '.join(map(_quoted, antennas))}]")
    if len(antennas) > 1:
        lines.append(f'combine = "{mode.combine}"  # TODO: alone, uncorrelated, cdd or beamforming')
    return lines + _tune_up_lines(points, antennas)


def _channel_lines(points: list[Point], kind: str) -> list[str]:
    mode = points[0].mode
    listed_mhz = sorted({point.frequency_mhz for point in points})
    if kind == "other":
        frequencies = [f"{plain(mhz)} MHz" for mhz in listed_mhz]
        return [f"frequencies = {json.dumps(frequencies)}"]
    plan = channel_plan(kind, mode.bandwidth_mhz)
    channels_mhz = set(listed_mhz)
    for mhz in listed_mhz:
        channels_mhz.update(usual for usual in usual_channels_mhz(str(mode), mhz) if usual in plan)
    low_mhz = min(channels_mhz)
    high_mhz = max(channels_mhz)
    range_line = f'range = "{plain(low_mhz)}-{plain(high_mhz)} MHz"'
    if low_mhz < listed_mhz[0] or high_mhz > listed_mhz[-1]:
        range_line += "  # TODO: the usual range; is it yours?"
    lines = [range_line]
    if mode.bandwidth_mhz and mode.bandwidth_mhz != DEFAULT_BANDWIDTH_MHZ[kind]:
        lines.append(f'bandwidth = "{plain(mode.bandwidth_mhz)} MHz"')
    return lines


def _tune_up_lines(points: list[Point], antennas: list[str]) -> list[str]:
    """Return the highest tune-up range, and then the antennas and channels that have another."""
    by_channel = _highest_tune_up_by_channel(points)
    if not by_channel:
        return ['# tune_up = "8±1 dBm"  # TODO: required, and the table has none']
    highest = max(by_channel.values(), key=lambda tune_up: tune_up.max_dbm)
    lines = [f"tune_up = {_tune_up(highest)}"]

    on_antennas = []
    for name in antennas:
        tune_up, *others = {point.tune_up for point in points if point.antenna == name}
        if tune_up and not others and tune_up != highest:
            on_antennas.append(f"{_quoted(name)} = {_tune_up(tune_up)}")
    if on_antennas:
        lines.append(_table_line("tune_up_on", on_antennas))

    on_channels = []
    for mhz, tune_up in by_channel.items():
        if tune_up != highest:
            on_channels.append(f'"{plain(mhz)} MHz" = {_tune_up(tune_up)}')
    if on_channels:
        lines.append(_table_line("tune_up_at", on_channels))
    return lines


def _highest_tune_up_by_channel(points: list[Point]) -> dict[float, TuneUp]:
    highest: dict[float, TuneUp] = {}
    for point in sorted(points, key=lambda point: point.frequency_mhz):
        tune_up = point.tune_up
        so_far = highest.get(point.frequency_mhz)
        if tune_up and (so_far is None or tune_up.max_dbm >= so_far.max_dbm):
            highest[point.frequency_mhz] = tune_up
    return highest


def _tune_up(tune_up: TuneUp) -> str:
    low = "" if tune_up.min_dbm is None else f"{plain(tune_up.min_dbm)} to "
    return f'"{low}{plain(tune_up.max_dbm)} dBm"'


def _line(key: str, value: float | None, unit: str, example: str) -> str:
    if value is None:
        return f'# {key} = "{example}"  # TODO: the table has none'
    return f'{key} = "{plain(value)} {unit}"'


def _table_line(key: str, entries: list[str]) -> str:
    return f"{key} = {{ {', '.join(entries)} }}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
