"""A judged record."""

from dataclasses import dataclass, field
from typing import Any, Literal

from labrig.judge import result_json
from labrig.judge.regimes import Outcome, Rulebook, Ruling
from labrig.judge.rules import reported_sar
from labrig.judge.rules.base import Emission, Limit, Rule, severity
from labrig.judge.sums import Sum
from labrig.model.device import Device, Mode
from labrig.model.plan import Point
from labrig.model.record import Finding, Reading, Record

Verdict = Literal["pass", "fail", "incomplete"]
TuneUpStatus = Literal["within", "over", "under", "unmeasured"]


@dataclass(slots=True)
class PortResult:
    """One antenna's reading against its own tune-up."""

    point: Point
    reading: Reading | None
    power_dbm: float | None
    tune_up_status: TuneUpStatus
    tune_up_margin_db: float | None

    @property
    def severity(self) -> tuple[int, float]:
        return ("within", "unmeasured", "under", "over").index(self.tune_up_status), -(self.tune_up_margin_db or 0)


@dataclass(slots=True)
class PointResult:
    """One transmission. `power_dbm` is the total of its ports, and `worst` is the one whose tune-up status it has."""

    point: Point
    ports: list[PortResult]
    power_dbm: float | None
    worst: PortResult
    ruling: Ruling
    status: Verdict

    @property
    def tune_up_status(self) -> TuneUpStatus:
        return self.worst.tune_up_status

    @property
    def tune_up_margin_db(self) -> float | None:
        return self.worst.tune_up_margin_db

    @property
    def emission(self) -> Emission:
        return self.ruling.limits[0].emission

    @property
    def held(self) -> list[PortResult]:
        """What is held to a tune-up: each port, or the total where a lab declared only that."""
        return [self.worst] if self.point.mode.tune_up_is_total else self.ports

    @property
    def antennas(self) -> list[PortResult]:
        """Its ports, if they have names."""
        return self.ports if self.ports[0].point.antenna else []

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
    _readings: list[tuple[PortResult, Reading]] | None = None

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

    def readings(self) -> list[tuple[PortResult, Reading]]:
        """Each port that has a power, with its reading."""
        if self._readings is None:
            ports = (port for point in self.points for port in point.ports)
            self._readings = [(port, port.reading) for port in ports if port.reading and port.power_dbm is not None]
        return self._readings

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
        return result_json.document(self)

    def to_rows(self) -> list[dict[str, Any]]:
        """One flat row a point, as a spreadsheet or a data frame wants it."""
        return result_json.rows(self)


def unstarted(fault: str) -> Result:
    """The result of a sweep that could not start."""
    device, findings = Device("", ()), [Finding("bench-fault", "error", fault)]
    return Result(Record(device, [], []), Rulebook(device.rules), [], [], findings=findings)
