"""A result as JSON and as flat rows. These keys are kept for good."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from labrig.judge.regimes import Regime, Ruling
from labrig.judge.rules.base import Limit
from labrig.judge.sums import Sum
from labrig.model.record import Finding, Record

if TYPE_CHECKING:
    from labrig.judge.result import ModeResult, PointResult, PortResult, Result

JSON_FORMAT = 1
ANTENNA_COLUMNS = ("name", "power_dbm", "tune_up_min_dbm", "tune_up_max_dbm", "gain_dbi", "tune_up_status")


def document(result: Result) -> dict[str, Any]:
    record, regimes = result.record, result.book.regimes
    return {
        "format": JSON_FORMAT,
        "verdict": result.verdict,
        "simulated": record.simulated,
        "replay": record.replay_of is not None,
        "device": record.device.name,
        "serial": record.serial,
        "file": None if record.path is None else str(record.path),
        "digest": record.digest,
        "seconds": record.seconds,
        "points": [_point_json(point, regimes) for point in result.points],
        "modes": [_mode_json(mode, regimes) for mode in result.modes],
        "simultaneous": [_sum_json(total) for total in result.sums],
        "assumptions": assumptions_json(result.assumptions),
        "findings": [finding._asdict() for finding in result.findings],
    }


def rows(result: Result) -> list[dict[str, Any]]:
    assumed = {"assumptions": " ".join(dict.fromkeys(assumption.code for assumption in result.assumptions))}
    count = max((len(point.antennas) for point in result.points), default=0)
    return [
        _point_row(point, result.record) | assumed | (_antenna_columns(point, count) if count else {})
        for point in result.points
    ]


def assumptions_json(assumptions: list[Finding]) -> list[dict[str, str]]:
    return [{"code": assumption.code, "message": assumption.message} for assumption in assumptions]


def _identity(result: PointResult) -> dict[str, Any]:
    point = result.point
    return {
        "radio": point.mode.radio,
        "mode": point.mode.name,
        "channel": point.channel,
        "frequency_mhz": point.frequency_mhz,
        "detector": point.mode.detector,
        "power_dbm": result.power_dbm,
    }


def _point_json(result: PointResult, regimes: list[Regime]) -> dict[str, Any]:
    return _identity(result) | {
        "status": result.status,
        "method": next((port.reading.method for port in result.ports if port.reading and port.reading.method), None),
        "tune_up": _tune_up_json(result),
        "gain_dbi": result.emission.gain_dbi,
        **_setting_json(result),
        "eirp_dbm": _given_eirp_dbm(result),
        "antennas": [
            {"name": port.point.antenna, "power_dbm": port.power_dbm, "tune_up": _tune_up_json(port)}
            for port in result.antennas
        ],
        **_ruling_json(result.ruling, regimes),
    }


def _setting_json(result: PointResult) -> dict[str, Any]:
    reading = result.ports[0].reading
    return {"setting": reading and reading.setting, "tries": reading and reading.tries}


def _given_eirp_dbm(result: PointResult) -> float | None:
    """Only where the source gave a radiated figure, from which `power_dbm` was worked out."""
    is_given = result.point.mode.radiated and result.power_dbm is not None
    return round((result.power_dbm or 0.0) + (result.emission.gain_dbi or 0.0), 9) if is_given else None


def _tune_up_json(result: PointResult | PortResult) -> dict[str, Any]:
    tune_up = result.point.tune_up
    return {
        "min_dbm": tune_up and tune_up.min_dbm,
        "max_dbm": tune_up and tune_up.max_dbm,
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
    decided = zip(regimes, (outcome.limit for outcome in ruling.outcomes), strict=True)
    return {
        "limits": [_limit_json(limit) for limit in ruling.limits],
        "regimes": [
            {"regime": regime.id, "rule": limit.rule, "status": limit.status, "margin_db": limit.margin_db}
            for regime, limit in decided
        ],
    }


def _limit_json(limit: Limit) -> dict[str, Any]:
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
    mode, tune_up = result.point.mode, result.point.tune_up
    row = _identity(result) | {
        "tune_up_min_dbm": tune_up and tune_up.min_dbm,
        "tune_up_max_dbm": tune_up and tune_up.max_dbm,
        "distance_mm": mode.separation_mm,
        "gain_dbi": result.emission.gain_dbi,
        "simulated": record.simulated,
        "status": result.status,
        "tune_up_status": result.tune_up_status,
        "tune_up_margin_db": result.tune_up_margin_db,
    }
    for limit in result.limits:
        fields = _limit_json(limit) | {"unconfirmed": "; ".join(limit.unconfirmed)}
        for name in ("value", "rounded", "limit", "margin_db", "status", "unconfirmed"):
            row[f"{limit.rule}_{name}"] = fields[name]
    return row


def _antenna_columns(result: PointResult, count: int) -> dict[str, Any]:
    mode = result.point.mode
    columns: dict[str, Any] = {"combine": mode.combine, "directional_gain_dbi": mode.directional_gain_dbi}
    for number in range(count):
        values: tuple[Any, ...] = (None,) * len(ANTENNA_COLUMNS)
        for port in result.antennas[number : number + 1]:
            name, tune_up = port.point.port, port.point.tune_up
            bounds = (tune_up.min_dbm, tune_up.max_dbm) if tune_up else (None, None)
            values = name, port.power_dbm, *bounds, mode.antenna(name).gain_dbi, port.tune_up_status
        columns |= {f"antenna{number + 1}_{key}": value for key, value in zip(ANTENNA_COLUMNS, values, strict=True)}
    return columns
