"""The tables of what the rules allow: each rule's thresholds, and each mode's headroom."""

from labrig.judge.headroom import Headroom, ModeHeadroom
from labrig.judge.regimes import Regime
from labrig.judge.result import Result
from labrig.judge.rules import kdb447498_v06
from labrig.judge.rules.base import Rule, round_half_up
from labrig.judge.thresholds import Thresholds
from labrig.model.device import Mode
from labrig.model.plan import Point
from labrig.model.units import plain
from labrig.reports import formatting
from labrig.reports.document import NONE, Row, Table


def threshold_table(rule: Rule, exposure: str, thresholds: Thresholds) -> Table:
    """Return a rule's thresholds in mW, by frequency and separation."""
    if rule.limits_exposure:
        caption = (
            f"{rule.name} thresholds in mW, {exposure}, by separation in mm. They are rounded; the formula decides."
        )
        headings = [str(distance_mm) for distance_mm in thresholds.distances_mm]
    else:
        caption = (
            f"{rule.name} limits for a 20 MHz Wi-Fi client with a 0 dBi antenna. "
            "Where a density sets the limit, it is that of a flat spectrum, and a real signal gets less."
        )
        headings = ["mW"]
    if thresholds.unconfirmed:
        caption += f" Unconfirmed: {'; '.join(thresholds.unconfirmed)}."
    rows = []
    for frequency_mhz, thresholds_mw in thresholds.rows.items():
        cells = [_threshold_cell(rule, threshold_mw) for threshold_mw in thresholds_mw]
        rows.append(Row([str(frequency_mhz), *cells]))
    return Table(caption, ["MHz", *headings], "r" * (len(headings) + 1), rows)


def _threshold_cell(rule: Rule, threshold_mw: float | None) -> str:
    if threshold_mw is None:
        return NONE
    if threshold_mw >= 100 or rule.id == kdb447498_v06.ID:
        return f"{round_half_up(threshold_mw):.0f}"
    return f"{threshold_mw:.3g}"


def headroom_table(result: Result, modes: list[ModeHeadroom]) -> Table:
    """Return the highest power and the least separation that each regime allows each mode."""
    rows = [
        _headroom_row(mode, regime, headroom)
        for mode in modes
        for regime, headroom in zip(result.book.regimes, mode.regimes, strict=True)
    ]
    is_unconfirmed = any(headroom.unconfirmed for mode in modes for headroom in mode.regimes)
    return Table(
        f"{result.record.device.name}: the highest tune-up maximum and the least separation that pass",
        ["Rule", "Highest dBm", "Headroom dB", "Least mm", "Status"],
        "lrrrl",
        rows,
        notes=[formatting.UNCONFIRMED_KEY] if is_unconfirmed else [],
    )


def _headroom_row(mode: ModeHeadroom, regime: Regime, headroom: Headroom) -> Row:
    is_for_another_band = headroom.status == "not-applicable" and not regime.limits_exposure
    is_accepted = headroom.status == "pass" or is_for_another_band
    status = formatting.status_word(headroom, is_accepted=is_accepted)
    if headroom.rule == mode.binding:
        status += ", binds"
    cells = [
        headroom.rule if len(regime.rule_ids) == 1 else f"{regime.name}: {headroom.rule}",
        formatting.fixed(headroom.max_power_dbm),
        formatting.signed(headroom.headroom_db),
        _least_separation(headroom.min_separation_mm),
        status,
    ]
    return Row(cells, "" if is_accepted else "bad", _as_declared(mode.mode))


def _least_separation(separation_mm: int | None) -> str:
    if separation_mm is None:
        return NONE
    return "any" if separation_mm == 0 else str(separation_mm)


def _as_declared(mode: Mode) -> str:
    power = f"{Point(mode, 0).tune_up} dBm"
    if mode.together:
        power += f" in total over {len(mode.antennas)} antennas"
    return f"{mode}: {power} at {plain(mode.separation_mm or 0)} mm"
