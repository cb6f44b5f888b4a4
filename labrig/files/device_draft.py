"""Drafts a device file from a table. What the table does not say is left for the engineer, never invented."""

import json
from collections import Counter

from labrig.model.channels import DEFAULT_BANDWIDTH_MHZ, band, channel_plan
from labrig.model.mode_names import is_bluetooth, usual_channels_mhz
from labrig.model.plan import Point
from labrig.model.record import Record
from labrig.model.tune_up import TuneUp
from labrig.model.units import plain


def draft_device(record: Record) -> str:
    radios: dict[tuple[str, str, str], dict[str, list[Point]]] = {}
    for point in record.points:
        radio = radios.setdefault((point.mode.radio, _kind(point), band(point.frequency_mhz)), {})
        radio.setdefault(point.mode.name, []).append(point)
    separation_mm = min((p.mode.separation_mm for p in record.points if p.mode.separation_mm is not None), default=None)
    lines = [
        "# Drafted from a table. Check every line against the maker's declaration, and fill in each TODO.",
        f"name = {_quoted(record.device.name)}",
        _line("separation", separation_mm, "mm", "5 mm"),
        f"exposure = {_quoted(record.device.exposure)}",
    ]
    uses = Counter(name for name, _, _ in radios)
    for (name, kind, band_name), modes in radios.items():
        first = next(iter(modes.values()))[0].mode
        distances = [p.mode.separation_mm for points in modes.values() for p in points if p.mode.separation_mm]
        own = [point.mode for points in modes.values() for point in points]
        gains = [mode.gain_dbi + mode.array_gain_db for mode in own if mode.gain_dbi is not None]
        lines += [
            "\n[[radio]]",
            f"name = {_quoted(name if uses[name] == 1 else f'{name} ({kind} {band_name})'.replace(' )', ')'))}",
            f"kind = {_quoted(kind)}",
            f"detector = {_quoted(first.detector)}" if first.detector else '# detector = "peak"  # TODO: or "average"',
            _antennas([p for points in modes.values() for p in points])
            or _line("antenna_gain", max(gains, default=None), "dBi", "0 dBi"),
        ]
        if distances and min(distances) != separation_mm:
            lines.append(_line("separation", min(distances), "mm", ""))
        for points in modes.values():
            lines += _mode(points, kind)
    return "\n".join(lines) + "\n"


def _kind(point: Point) -> str:
    if point.channel is not None:
        return point.mode.kind
    on_grid = point.frequency_mhz in channel_plan("bt-classic", None)
    return "bt-classic" if on_grid and is_bluetooth(str(point.mode)) else "other"


def _antennas(points: list[Point]) -> str:
    gains: dict[str, list[float]] = {}
    for point in points:
        if point.antenna:
            gain_dbi = point.mode.antenna(point.antenna).gain_dbi
            gains.setdefault(point.antenna, []).extend([] if gain_dbi is None else [gain_dbi])
    pairs = (f'{_quoted(name)} = "{plain(max(known)) if known else "TODO"} dBi"' for name, known in gains.items())
    return f"antennas = {{ {', '.join(pairs)} }}" if gains else ""


def _mode(points: list[Point], kind: str) -> list[str]:
    mode = points[0].mode
    seen = sorted({point.frequency_mhz for point in points})
    lines = ["\n[[radio.mode]]", f"name = {_quoted(mode.name)}"]
    if kind == "other":
        lines.append(f"frequencies = {json.dumps([f'{plain(frequency)} MHz' for frequency in seen])}")
    else:
        plan = channel_plan(kind, mode.bandwidth_mhz)
        span = [*seen, *(f for frequency in seen for f in usual_channels_mhz(str(mode), frequency) if f in plan)]
        assumed = "" if (min(span), max(span)) == (seen[0], seen[-1]) else "  # TODO: the usual range; is it yours?"
        lines.append(f'range = "{plain(min(span))}-{plain(max(span))} MHz"{assumed}')
        if mode.bandwidth_mhz and mode.bandwidth_mhz != DEFAULT_BANDWIDTH_MHZ[kind]:
            lines.append(f'bandwidth = "{plain(mode.bandwidth_mhz)} MHz"')
    if names := list(dict.fromkeys(point.antenna for point in points if point.antenna)):
        lines.append(f"antennas = [{', '.join(map(_quoted, names))}]")
    if len(names) > 1:
        lines.append(f'combine = "{mode.combine}"  # TODO: alone, uncorrelated, cdd or beamforming')
    pairs = [(point.frequency_mhz, point.tune_up) for point in points if point.tune_up]
    declared = dict(sorted(pairs, key=lambda pair: (pair[0], pair[1].max_dbm)))  # of several, the highest stays
    if not declared:
        return [*lines, '# tune_up = "8±1 dBm"  # TODO: required, and the table has none']
    highest = max(declared.values(), key=lambda tune_up: tune_up.max_dbm)
    lines.append(f"tune_up = {_tune_up(highest)}")
    by_antenna = {name: {point.tune_up for point in points if point.antenna == name} for name in names}
    if lower := [
        f"{_quoted(name)} = {_tune_up(own)}"
        for name, (own, *rest) in by_antenna.items()
        if own and not rest and own != highest
    ]:
        lines.append(f"tune_up_on = {{ {', '.join(lower)} }}")
    if others := [f'"{plain(f)} MHz" = {_tune_up(own)}' for f, own in declared.items() if own != highest]:
        lines.append(f"tune_up_at = {{ {', '.join(others)} }}")
    return lines


def _tune_up(tune_up: TuneUp) -> str:
    low = "" if tune_up.min_dbm is None else f"{plain(tune_up.min_dbm)} to "
    return f'"{low}{plain(tune_up.max_dbm)} dBm"'


def _line(key: str, value: float | None, unit: str, example: str) -> str:
    return f'# {key} = "{example}"  # TODO: the table has none' if value is None else f'{key} = "{plain(value)} {unit}"'


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
