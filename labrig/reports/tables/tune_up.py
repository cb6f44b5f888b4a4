"""The table of each mode's worst reading against its tune-up range."""

import math

from labrig.judge.judgement import ModeResult, PortResult
from labrig.model.units import plain
from labrig.reports import formatting
from labrig.reports.document import NONE, Row, Table, Tone
from labrig.reports.tables.worst_modes import notes_on_omissions, worst_modes


def tune_up_table(modes: list[ModeResult], most: int | None = None) -> Table:
    """Return each mode's worst reading. `most` keeps only that many of the worst modes."""
    shown = worst_modes(modes, _severity, most)
    table = Table(
        "Tune-up: the worst reading of each mode",
        ["Mode", "Read", "MHz", "Antenna", "dBm", "Tune-up", "Margin dB", "Status"],
        "lrrrrrrl",
        [_row(mode) for mode in shown],
        notes=notes_on_omissions(shown, modes),
    )
    return table.without_empty_columns()


def _worst_reading(mode: ModeResult) -> PortResult | None:
    """Return the reading with the least margin to its tune-up range. If no range is declared, return the highest."""
    ports = [port for point in mode.points for port in point.held if port.power_dbm is not None]
    with_range = [port for port in ports if port.tune_up_margin_db is not None]
    if with_range:
        return min(with_range, key=lambda port: port.tune_up_margin_db or 0.0)
    return max(ports, key=lambda port: port.power_dbm or 0.0, default=None)


def _severity(mode: ModeResult) -> tuple[bool, bool, float]:
    """Return a key that sorts modes from best to worst: by margin, then incomplete, then out of range."""
    worst = _worst_reading(mode)
    is_incomplete = mode.status == "incomplete"
    if worst is None or worst.tune_up_margin_db is None:
        return False, is_incomplete, -math.inf
    return worst.tune_up_margin_db < 0, is_incomplete, -worst.tune_up_margin_db


def _row(mode: ModeResult) -> Row:
    count = f"{len(mode.measured)}/{len(mode.points)}"
    worst = _worst_reading(mode)
    if worst is None:
        status = "UNMEASURED" if mode.status == "incomplete" else "not swept"
        cells = [mode.mode.name, count, NONE, NONE, NONE, str(mode.mode.tune_up or NONE), NONE, status]
        return Row(cells, "doubt", mode.mode.radio)
    status, tone = _status_and_tone(mode, worst)
    cells = [
        mode.mode.name,
        count,
        plain(worst.point.frequency_mhz),
        worst.point.antenna or NONE,
        formatting.fixed(worst.power_dbm),
        str(worst.point.tune_up or NONE),
        formatting.signed(worst.tune_up_margin_db),
        status,
    ]
    return Row(cells, tone, mode.mode.radio)


def _status_and_tone(mode: ModeResult, worst: PortResult) -> tuple[str, Tone]:
    status = formatting.tune_up_status(worst.tune_up_status) if worst.point.tune_up else "no range"
    if worst.tune_up_status != "within":
        return status, "bad"
    if mode.status == "incomplete":
        return "INCOMPLETE", "doubt"
    return status, ""
