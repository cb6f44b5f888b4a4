"""The evaluator: every point against its tune-up range, every point, mode and group against each rule."""

from collections.abc import Iterable
from functools import cache

from labrig.errors import InputError, located
from labrig.judge import audit, doubts, failures
from labrig.judge.emissions import declared_emissions, emission_at
from labrig.judge.result import ModeResult, PointResult, Result, TuneUpStatus, Verdict
from labrig.judge.rules import find_rules
from labrig.judge.rules.base import Emission, Limit, Rule, Sum
from labrig.model.device import Mode
from labrig.model.plan import Point
from labrig.model.record import Reading, Record
from labrig.model.tune_up import TuneUp

_FLOAT_NOISE_DB = 1e-6
_SEVERITIES = ("error", "warning", "note")


def evaluate(record: Record) -> Result:
    with located(record.path or record.device.name):
        evaluator = _Evaluator(record)
        points = [evaluator.point(*pair) for pair in zip(record.points, record.readings, strict=True)]
        by_mode: dict[tuple[str, str], list[PointResult]] = {mode.key: [] for mode in record.device.modes}
        for point in points:
            by_mode[point.point.mode.key].append(point)
        modes = [evaluator.mode(mode, by_mode[mode.key]) for mode in record.device.modes]
    result = Result(record, evaluator.rules, points, modes, evaluator.sums(), [], "incomplete")
    findings = [*failures.find(result), *audit.find(result), *record.remarks, *doubts.find(result)]
    result.findings = sorted(dict.fromkeys(findings), key=lambda finding: _SEVERITIES.index(finding.severity))
    errors = {finding.code for finding in findings if finding.severity == "error"}
    statuses: list[Verdict] = [mode.status for mode in modes]
    if errors:
        statuses.append("incomplete" if errors & failures.INCOMPLETE_CODES else "fail")
    result.verdict = worst_verdict(statuses)
    return result


def worst_verdict(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=("pass", "fail", "incomplete").index)


def against_tune_up(power_dbm: float | None, tune_up: TuneUp | None) -> tuple[TuneUpStatus, float | None]:
    """The status, and the margin to the nearer bound. Both bounds are inclusive."""
    if power_dbm is None:
        return "unmeasured", None
    if tune_up is None:
        return "within", None
    margin = below_max = tune_up.max_dbm - power_dbm
    if tune_up.min_dbm is not None:
        margin = min(margin, power_dbm - tune_up.min_dbm)
    if margin >= -_FLOAT_NOISE_DB:
        return "within", max(margin, 0.0)
    return "over" if below_max < 0 else "under", margin


class _Evaluator:
    def __init__(self, record: Record) -> None:
        self.record = record
        self.exposure = record.device.exposure
        self.rules: list[Rule] = find_rules(record.device.rules)
        self.by_radio: dict[str, list[tuple[Limit, ...]]] = {}
        self.judge = cache(self._judge)

    def _judge(self, emission: Emission) -> tuple[tuple[Limit, ...], bool]:
        limits = tuple([rule.judge(emission) for rule in self.rules])
        return limits, all(map(Rule.accepts, self.rules, limits))

    def point(self, point: Point, reading: Reading | None) -> PointResult:
        power_dbm = reading.power_dbm if reading else None
        tune_up_status, margin_db = against_tune_up(power_dbm, point.tune_up)
        emission = emission_at(point, power_dbm, self.exposure)
        if emission is None:
            raise InputError(f"{point} has neither a reading nor a tune-up. Give it one, or remove the row.")
        try:
            limits, accepted = self.judge(emission)
        except InputError as error:
            raise InputError(f"{point.mode}: {error}") from None
        status: Verdict = "pass" if accepted and tune_up_status not in ("over", "under") else "fail"
        if power_dbm is None and self.record.measured:
            status = "incomplete"
        return PointResult(point, reading, power_dbm, tune_up_status, margin_db, limits, status)

    def mode(self, mode: Mode, points: list[PointResult]) -> ModeResult:
        rows = [point.limits for point in points]
        declared = declared_emissions(mode, self.exposure)
        with located(mode):
            rows += [self.judge(emission)[0] for emission in declared]
        self.by_radio.setdefault(mode.radio, []).extend(rows)
        columns = zip(self.rules, zip(*rows, strict=True), strict=False)
        worst = tuple(max(column, key=rule.severity) for rule, column in columns)
        statuses: list[Verdict] = [point.status for point in points]
        statuses.append("pass" if all(map(Rule.accepts, self.rules, worst)) else "fail")
        if not points and self.record.measured and not self.record.partial:
            statuses.append("incomplete")
        return ModeResult(mode, points, worst, worst_verdict(statuses))

    def sums(self) -> list[Sum]:
        """Each rule adds only its own terms, so no sum ever mixes two rules."""
        return [
            rule.combine({radio: [row[index] for row in self.by_radio[radio]] for radio in radios})
            for radios in self.record.device.simultaneous
            for index, rule in enumerate(self.rules)
            if rule.combine
        ]
