"""A judged record, and its JSON."""

from dataclasses import dataclass, field
from typing import Any, Literal

from labrig.judge.regimes import Outcome, Regime, Rulebook, Ruling
from labrig.judge.rules import reported_sar
from labrig.judge.rules.base import Emission, Limit, Rule, severity
from labrig.judge.sums import Sum
from labrig.model.device import Device, Mode
from labrig.model.plan import Point
from labrig.model.record import Finding, Reading, Record

JSON_FORMAT = 1

Verdict = Literal["pass", "fail", "incomplete"]
TuneUpStatus = Literal["within", "over", "under", "unmeasured"]


@dataclass(slots=True)
class PointResult:
    point: Point
    reading: Reading | None
    power_dbm: float | None
    tune_up_status: TuneUpStatus
    tune_up_margin_db: float | None
    ruling: Ruling
    status: Verdict

    @property
    def limits(self) -> tuple[Limit, ...]:
        return self.ruling.limits


@dataclass(slots=True)
class ModeResult:
    """`rulings` covers the mode's points and its whole declared range."""

    mode: Mode
    points: list[PointResult]
    rulings: list[Ruling]
    worst: Ruling
    status: Verdict

    @property
    def limits(self) -> tuple[Limit, ...]:
        return self.worst.limits

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return self.worst.outcomes

    @property
    def emissions(self) -> list[Emission]:
        return [ruling.limits[0].emission for ruling in self.rulings]

    @property
    def reported_sar(self) -> list[Limit]:
        """Its reported SAR against each regime's limit, the worst first."""
        routes = (route for outcome in self.outcomes for route in outcome.routes)
        return sorted((r for r in routes if r.rule == reported_sar.ID and r.value), key=severity, reverse=True)

    @property
    def measured(self) -> list[PointResult]:
        return [point for point in self.points if point.power_dbm is not None]


@dataclass(slots=True)
class Result:
    """The verdict on a record. Public: `verdict`, `simulated`, `assumptions`, `findings`, `to_dict` and `to_rows`."""

    record: Record
    book: Rulebook
    points: list[PointResult]
    modes: list[ModeResult]
    sums: list[Sum] = field(default_factory=list)
    assumptions: list[Finding] = field(default_factory=list)  # each is among the findings too
    findings: list[Finding] = field(default_factory=list)
    verdict: Verdict = "incomplete"

    def __repr__(self) -> str:
        errors = "".join(f"\n  {finding.message}" for finding in self.findings if finding.severity == "error")
        assumed = "".join(f"\n  Assumed: {assumption.message}" for assumption in self.assumptions)
        return f"<Result {', '.join([self.verdict, *self.labels])}>{errors}{assumed}"

    def __bool__(self) -> bool:
        """So that `assert result` cannot pass a failing unit."""
        return self.verdict == "pass"

    @property
    def simulated(self) -> bool:
        return self.record.simulated

    @property
    def rules(self) -> list[Rule]:
        return self.book.rules

    @property
    def labels(self) -> list[str]:
        """What must stand beside the verdict wherever it is shown."""
        record = self.record
        holds = {
            "simulated": record.simulated,
            "replay": record.replay_of is not None,
            "some modes not swept": record.partial,
            "no readings": not record.measured,
        }
        return [label for label, applies in holds.items() if applies]

    def by_radio(self) -> dict[str, list[ModeResult]]:
        radios: dict[str, list[ModeResult]] = {}
        for mode in self.modes:
            radios.setdefault(mode.mode.radio, []).append(mode)
        return radios

    def rulings_by_radio(self) -> dict[str, list[Ruling]]:
        return {radio: [r for mode in modes for r in mode.rulings] for radio, modes in self.by_radio().items()}

    def readings(self) -> list[tuple[PointResult, Reading]]:
        """The points that have a power, each with its reading."""
        return [(point, point.reading) for point in self.points if point.reading and point.power_dbm is not None]

    def worst_mode(self, modes: list[ModeResult], rule: Rule) -> ModeResult:
        index = self.rules.index(rule)
        return max(modes, key=lambda mode: mode.limits[index].severity)

    def worst_point(self, modes: list[ModeResult], rule: Rule) -> PointResult | None:
        """The measured point of these modes that comes closest to a rule's limit."""
        index = self.rules.index(rule)
        return max(
            (point for mode in modes for point in mode.measured),
            key=lambda point: (point.limits[index].severity, point.power_dbm),
            default=None,
        )

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        record, regimes = self.record, self.book.regimes
        return {
            "format": JSON_FORMAT,
            "verdict": self.verdict,
            "simulated": record.simulated,
            "replay": record.replay_of is not None,
            "device": record.device.name,
            "serial": record.serial,
            "file": None if record.path is None else str(record.path),
            "digest": record.digest,
            "points": [_point_json(point, regimes) for point in self.points],
            "modes": [_mode_json(mode, regimes) for mode in self.modes],
            "simultaneous": [_sum_json(total) for total in self.sums],
            "assumptions": assumptions_json(self.assumptions),
            "findings": [finding._asdict() for finding in self.findings],
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """One flat row a point, as a spreadsheet or a data frame wants it."""
        assumed = " ".join(dict.fromkeys(assumption.code for assumption in self.assumptions))
        return [_point_row(point, self.record) | {"assumptions": assumed} for point in self.points]


def unstarted_json(fault: str) -> dict[str, Any]:
    """The same document for a sweep that could not start."""
    device, findings = Device("", ()), [Finding("bench-fault", "error", fault)]
    return Result(Record(device, [], []), Rulebook(device.rules), [], [], findings=findings).to_dict()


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
    tune_up, reading = result.point.tune_up, result.reading
    return _identity(result) | {
        "status": result.status,
        "method": reading and reading.method,
        "tune_up": {
            "min_dbm": tune_up and tune_up.min_dbm,
            "max_dbm": tune_up and tune_up.max_dbm,
            "margin_db": result.tune_up_margin_db,
            "status": result.tune_up_status,
        },
        **_ruling_json(result.ruling, regimes),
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
        "gain_dbi": mode.gain_dbi,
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
