"""A judged record as JSON and as flat rows. These keys are kept for good."""

from collections.abc import Iterable
from typing import Any

from labrig.judge.judgement import Judgement, ModeResult, PointResult, PortResult
from labrig.judge.regimes import Regime
from labrig.judge.rulebook import Ruling
from labrig.judge.rules.base import LimitResult
from labrig.judge.sums import Sum
from labrig.model.plan import Point
from labrig.model.record import Finding, Record

JSON_FORMAT = 1
ANTENNA_COLUMNS = ("name", "power_dbm", "tune_up_min_dbm", "tune_up_max_dbm", "gain_dbi", "tune_up_status")


def judgement_json(judgement: Judgement) -> dict[str, Any]:
    """Return the part of a result's JSON that tells its source, its points, its modes and its sums."""
    record = judgement.record
    regimes = judgement.book.regimes
    return {
        "simulated": record.simulated,
        "replay": record.replay_of is not None,
        "device": record.device.name,
        "serial": record.serial,
        "file": None if record.path is None else str(record.path),
        "digest": record.digest,
        "seconds": record.seconds,
        "points": [_point_json(point, regimes) for point in judgement.points],
        "modes": [_mode_json(mode, regimes) for mode in judgement.modes],
        "simultaneous": [_sum_json(total) for total in judgement.sums],
    }


def rows(judgement: Judgement, assumptions: Iterable[Finding]) -> list[dict[str, Any]]:
    """Return one flat row for each point."""
    assumed = " ".join(dict.fromkeys(assumption.code for assumption in assumptions))
    antenna_count = max((len(point.antennas) for point in judgement.points), default=0)
    is_described = any(point.point.mode.described_as for point in judgement.points)
    table = []
    for point in judgement.points:
        row = _point_row(point, judgement.record)
        row["assumptions"] = assumed
        if antenna_count:
            row |= _antenna_columns(point, antenna_count)
        if is_described:
            row["described_as"] = point.point.mode.described_as
        table.append(row)
    return table


def assumptions_json(assumptions: Iterable[Finding]) -> list[dict[str, str]]:
    """Return each assumption's code and message."""
    return [{"code": assumption.code, "message": assumption.message} for assumption in assumptions]


def findings_json(findings: Iterable[Finding]) -> list[dict[str, str]]:
    """Return each finding's code, severity and message."""
    return [{"code": finding.code, "severity": finding.severity, "message": finding.message} for finding in findings]


def place_json(point: Point) -> dict[str, Any]:
    """Return the keys that say which mode and channel a point is on."""
    return {
        "radio": point.mode.radio,
        "mode": point.mode.name,
        "channel": point.channel,
        "frequency_mhz": point.frequency_mhz,
    }


def _identity(result: PointResult) -> dict[str, Any]:
    return place_json(result.point) | {"detector": result.point.mode.detector, "power_dbm": result.power_dbm}


def _point_json(result: PointResult, regimes: list[Regime]) -> dict[str, Any]:
    methods = [port.reading.method for port in result.ports if port.reading and port.reading.method]
    first_reading = result.ports[0].reading
    return _identity(result) | {
        "status": result.status,
        "method": methods[0] if methods else None,
        "tune_up": _tune_up_json(result),
        "gain_dbi": result.emission.gain_dbi,
        "setting": first_reading.setting if first_reading else None,
        "tries": first_reading.tries if first_reading else None,
        "eirp_dbm": _given_eirp_dbm(result),
        "antennas": [
            {"name": port.point.antenna, "power_dbm": port.power_dbm, "tune_up": _tune_up_json(port)}
            for port in result.antennas
        ],
        **_ruling_json(result.ruling, regimes),
    }


def _given_eirp_dbm(result: PointResult) -> float | None:
    """Return the EIRP, if the source gave a radiated figure and `power_dbm` was worked out from it."""
    if not result.point.mode.radiated or result.power_dbm is None:
        return None
    return round(result.power_dbm + (result.emission.gain_dbi or 0.0), 9)


def _tune_up_json(result: PointResult | PortResult) -> dict[str, Any]:
    tune_up = result.point.tune_up
    return {
        "min_dbm": tune_up.min_dbm if tune_up else None,
        "max_dbm": tune_up.max_dbm if tune_up else None,
        "margin_db": result.tune_up_margin_db,
        "status": result.tune_up_status,
    }


def _mode_json(result: ModeResult, regimes: list[Regime]) -> dict[str, Any]:
    return {
        "radio": result.mode.radio,
        "mode": result.mode.name,
        "status": result.status,
        "measured": bool(result.measured),
        **_ruling_json(result.worst, regimes),
    }


def _ruling_json(ruling: Ruling, regimes: list[Regime]) -> dict[str, Any]:
    outcomes = zip(regimes, ruling.outcomes, strict=True)
    return {
        "limits": [_limit_json(limit) for limit in ruling.limits],
        "regimes": [_regime_json(regime, outcome.limit) for regime, outcome in outcomes],
    }


def _regime_json(regime: Regime, limit: LimitResult) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "regime": regime.id,
        "rule": limit.rule,
        "status": limit.status,
        "margin_db": limit.margin_db,
    }
    # A route that was not chosen has no entry among the limits, so its figures stand here.
    if limit.rule not in regime.rule_ids:
        entry["decided_by"] = _limit_json(limit)
    return entry


def _limit_json(limit: LimitResult) -> dict[str, Any]:
    return {
        "rule": limit.rule,
        "frequency_mhz": limit.emission.frequency_mhz,
        "power_mw": limit.power_mw,
        "value": limit.value,
        "rounded": limit.rounded,
        "limit": limit.limit,
        "unit": limit.unit,
        "threshold_mw": limit.threshold_mw,
        "margin_db": limit.margin_db,
        "status": limit.status,
        "route": limit.route,
        "compliance_distance_mm": limit.compliance_distance_mm,
        "unconfirmed": list(limit.unconfirmed),
        "working": list(limit.working),
    }


def _sum_json(total: Sum) -> dict[str, Any]:
    return {
        "regime": total.regime.id,
        "rule": total.rule,
        "radios": list(total.radios),
        "value": total.value,
        "limit": total.limit,
        "unit": total.unit,
        "status": total.status,
        "unconfirmed": list(total.unconfirmed),
        "working": list(total.working),
    }


def _point_row(result: PointResult, record: Record) -> dict[str, Any]:
    tune_up = result.point.tune_up
    row = _identity(result) | {
        "tune_up_min_dbm": tune_up.min_dbm if tune_up else None,
        "tune_up_max_dbm": tune_up.max_dbm if tune_up else None,
        "distance_mm": result.point.mode.separation_mm,
        "gain_dbi": result.emission.gain_dbi,
        "simulated": record.simulated,
        "status": result.status,
        "tune_up_status": result.tune_up_status,
        "tune_up_margin_db": result.tune_up_margin_db,
    }
    for limit in result.limits:
        row[f"{limit.rule}_value"] = limit.value
        row[f"{limit.rule}_rounded"] = limit.rounded
        row[f"{limit.rule}_limit"] = limit.limit
        row[f"{limit.rule}_margin_db"] = limit.margin_db
        row[f"{limit.rule}_status"] = limit.status
        row[f"{limit.rule}_unconfirmed"] = "; ".join(limit.unconfirmed)
    return row


def _antenna_columns(result: PointResult, count: int) -> dict[str, Any]:
    """Return the columns of `count` antennas. Those that this point lacks are empty."""
    mode = result.point.mode
    columns: dict[str, Any] = {"combine": mode.combine, "directional_gain_dbi": mode.directional_gain_dbi}
    for index in range(count):
        values = _antenna_values(result.antennas[index]) if index < len(result.antennas) else {}
        for key in ANTENNA_COLUMNS:
            columns[f"antenna{index + 1}_{key}"] = values.get(key)
    return columns


def _antenna_values(port: PortResult) -> dict[str, Any]:
    point = port.point
    return {
        "name": point.port,
        "power_dbm": port.power_dbm,
        "tune_up_min_dbm": point.tune_up.min_dbm if point.tune_up else None,
        "tune_up_max_dbm": point.tune_up.max_dbm if point.tune_up else None,
        "gain_dbi": point.mode.antenna(point.port).gain_dbi,
        "tune_up_status": port.tune_up_status,
    }
