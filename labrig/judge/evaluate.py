"""The evaluator. It holds every point against its tune-up range, and every point, mode and group against each rule."""

from collections.abc import Iterable

from labrig.errors import InputError, located
from labrig.judge.emissions import declared_emissions, emission_of
from labrig.judge.findings import assumptions, audit, cautions, failures
from labrig.judge.judgement import Judgement, ModeResult, PointResult, PortResult, TuneUpStatus, Verdict
from labrig.judge.overlap import Overlap
from labrig.judge.result import Result
from labrig.judge.rulebook import Rulebook, worst_ruling
from labrig.judge.scope import Scope, scope_of
from labrig.model.antennas import total_dbm
from labrig.model.device import Mode
from labrig.model.plan import Point, combined_point, transmissions
from labrig.model.record import Finding, Reading, Record
from labrig.model.tune_up import TuneUp

_FLOAT_NOISE_DB = 1e-6
_GRAVEST_FIRST = ("error", "warning", "note")
_BEST_TO_WORST = ("pass", "fail", "incomplete")


def evaluate(record: Record, *, strict: bool = False) -> Result:
    """Judge a record. `strict` turns a pass that rests on any assumption into incomplete."""
    with located(record.path or record.device.name):
        judgement = _judge(record)
    about_the_source = [*audit.find(judgement), *record.remarks]
    assumed = list(dict.fromkeys(assumptions.find(judgement, about_the_source)))
    findings = [*failures.find(judgement), *about_the_source, *assumed, *cautions.find(judgement)]
    verdict = _verdict(judgement, findings)
    if strict and verdict == "pass" and assumed:
        verdict = "incomplete"
        findings.append(assumptions.refusal(assumed))
    return Result(
        record,
        judgement.book,
        judgement.points,
        judgement.modes,
        judgement.overlap,
        judgement.sums,
        verdict=verdict,
        findings=sorted(dict.fromkeys(findings), key=lambda finding: _GRAVEST_FIRST.index(finding.severity)),
        assumptions=assumed,
        scope=_scope(judgement),
    )


def worst_verdict(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the worst of several verdicts. Incomplete is worse than fail, since it hides what else may fail."""
    return max(verdicts, key=_BEST_TO_WORST.index)


def against_tune_up(power_dbm: float | None, tune_up: TuneUp | None) -> tuple[TuneUpStatus, float | None]:
    """Return a power's status, and its margin in dB to the nearer bound. Both bounds are inclusive."""
    if power_dbm is None:
        return "unmeasured", None
    if tune_up is None:
        return "within", None
    below_max_db = tune_up.max_dbm - power_dbm
    margin_db = below_max_db
    if tune_up.min_dbm is not None:
        margin_db = min(margin_db, power_dbm - tune_up.min_dbm)
    if margin_db >= -_FLOAT_NOISE_DB:
        return "within", max(margin_db, 0.0)
    if below_max_db < 0:
        return "over", margin_db
    return "under", margin_db


def _judge(record: Record) -> Judgement:
    device = record.device
    book = Rulebook.for_device(device, (point.mode for point in record.points))
    points = [_judge_point(book, record, span) for span in transmissions(record.points)]
    by_mode: dict[tuple[str, str], list[PointResult]] = {mode.key: [] for mode in device.modes}
    for point in points:
        by_mode[point.point.mode.key].append(point)
    modes = [_judge_mode(book, record, mode, by_mode[mode.key]) for mode in device.modes]
    overlap = Overlap(book, device, [(mode.mode, mode.rulings) for mode in modes])
    return Judgement(record, book, points, modes, overlap, overlap.declared_sums())


def _verdict(judgement: Judgement, findings: list[Finding]) -> Verdict:
    error_codes = {finding.code for finding in findings if finding.severity == "error"}
    statuses: list[Verdict] = [mode.status for mode in judgement.modes]
    if error_codes & failures.INCOMPLETE_CODES:
        statuses.append("incomplete")
    elif error_codes:
        statuses.append("fail")
    return worst_verdict(statuses)


def _scope(judgement: Judgement) -> Scope:
    rulings = [ruling for mode in judgement.modes for ruling in mode.rulings]
    is_checked = any(point.tune_up_margin_db is not None for point in judgement.points)
    return scope_of(judgement.book, rulings, tune_up_is_checked=is_checked)


def _judge_port(point: Point, reading: Reading | None) -> PortResult:
    power_dbm = reading.power_dbm if reading else None
    status, margin_db = against_tune_up(power_dbm, point.tune_up)
    return PortResult(point, reading, power_dbm, status, margin_db)


def _judge_point(book: Rulebook, record: Record, span: slice) -> PointResult:
    """Judge one transmission, whose ports are the record's points in `span`."""
    points = record.points[span]
    point = combined_point(points)
    ports = list(map(_judge_port, points, record.readings[span]))
    emission = emission_of(points, [port.power_dbm for port in ports], record.device.exposure)
    if emission is None:
        raise InputError(f"{point} has neither a reading nor a tune-up. Give it one, or remove the row.")
    with located(point.mode):
        ruling = book.judge(emission)

    known_dbm = [port.power_dbm for port in ports if port.power_dbm is not None]
    power_dbm = total_dbm(known_dbm) if len(known_dbm) == len(ports) else None
    held = [_judge_port(point, Reading(power_dbm))] if point.mode.tune_up_is_total else ports
    worst = max(held, key=lambda port: port.severity)
    status: Verdict = "pass"
    if power_dbm is None and record.measured:
        status = "incomplete"
    elif not ruling.passes or worst.tune_up_status in ("over", "under"):
        status = "fail"
    return PointResult(point, ports, power_dbm, worst, ruling, status)


def _judge_mode(book: Rulebook, record: Record, mode: Mode, points: list[PointResult]) -> ModeResult:
    rulings = [point.ruling for point in points]
    if not _points_cover_the_range(mode, points):
        with located(mode):
            rulings += map(book.judge, declared_emissions(mode, record.device.exposure))
    # Equal emissions share one ruling, which need only be kept once.
    rulings = list({id(ruling): ruling for ruling in rulings}.values())
    worst = worst_ruling(rulings)
    statuses: list[Verdict] = [point.status for point in points]
    statuses.append("pass" if worst.passes else "fail")
    if not points and record.measured and not record.partial:
        statuses.append("incomplete")
    return ModeResult(mode, points, rulings, worst, worst_verdict(statuses))


def _points_cover_the_range(mode: Mode, points: list[PointResult]) -> bool:
    """Return whether every channel has a point that was judged at the tune-up maximum."""
    if mode.kind == "other":
        return False
    at_the_maximum = [point for point in points if point.point.mode is mode and point.tune_up_status == "within"]
    judged_mhz = set() if mode.antennas else {point.point.frequency_mhz for point in at_the_maximum}
    return judged_mhz.issuperset(mode.channels_mhz)
