"""The evaluator: every point against its tune-up range; every point, mode and group in each regime."""

from collections.abc import Iterable

from labrig.errors import InputError, located
from labrig.judge import assumptions, audit, cautions, failures
from labrig.judge.emissions import declared_emissions, emission_of
from labrig.judge.regimes import Rulebook
from labrig.judge.result import ModeResult, PointResult, PortResult, Result, TuneUpStatus, Verdict
from labrig.judge.sums import group_sums
from labrig.model.antennas import total_dbm
from labrig.model.device import Mode
from labrig.model.plan import Point, transmissions, whole
from labrig.model.record import Reading, Record
from labrig.model.tune_up import TuneUp

_FLOAT_NOISE_DB = 1e-6
_SEVERITIES = ("error", "warning", "note")


def evaluate(record: Record, *, strict: bool = False) -> Result:
    """`strict` turns a pass that rests on any assumption into incomplete."""
    with located(record.path or record.device.name):
        book = Rulebook(record.device.rules)
        points = [_point(book, record, span) for span in transmissions(record.points)]
        by_mode: dict[tuple[str, str], list[PointResult]] = {mode.key: [] for mode in record.device.modes}
        for point in points:
            by_mode[point.point.mode.key].append(point)
        modes = [_mode(book, record, mode, by_mode[mode.key]) for mode in record.device.modes]
    result = Result(record, book, points, modes)
    by_radio = result.rulings_by_radio()
    result.sums = [total for radios in record.device.simultaneous for total in group_sums(book, radios, by_radio)]
    about_the_source = [*audit.find(result), *record.remarks]
    result.assumptions = list(dict.fromkeys(assumptions.find(result, about_the_source)))
    findings = [*failures.find(result), *about_the_source, *result.assumptions, *cautions.find(result)]
    errors = {finding.code for finding in findings if finding.severity == "error"}
    statuses: list[Verdict] = [mode.status for mode in modes]
    if errors:
        statuses.append("incomplete" if errors & failures.INCOMPLETE_CODES else "fail")
    result.verdict = worst_verdict(statuses)
    if strict and result.verdict == "pass" and result.assumptions:
        result.verdict, findings = "incomplete", [*findings, assumptions.refusal(result.assumptions)]
    result.findings = sorted(dict.fromkeys(findings), key=lambda finding: _SEVERITIES.index(finding.severity))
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


def _port(point: Point, reading: Reading | None) -> PortResult:
    power_dbm = reading.power_dbm if reading else None
    return PortResult(point, reading, power_dbm, *against_tune_up(power_dbm, point.tune_up))


def _point(book: Rulebook, record: Record, span: slice) -> PointResult:
    points = record.points[span]
    ports = list(map(_port, points, record.readings[span]))
    point, powers = whole(points), [port.power_dbm for port in ports]
    emission = emission_of(points, powers, record.device.exposure)
    if emission is None:
        raise InputError(f"{point} has neither a reading nor a tune-up. Give it one, or remove the row.")
    try:
        ruling = book.judge(emission)
    except InputError as error:
        raise InputError(f"{point.mode}: {error}") from None
    power_dbm = None if None in powers else total_dbm([power or 0.0 for power in powers])
    held = [_port(point, Reading(power_dbm))] if point.mode.tune_up_is_total else ports
    worst = held[0] if len(held) == 1 else max(held, key=lambda port: port.severity)
    status: Verdict = "pass" if ruling.passes and worst.tune_up_status not in ("over", "under") else "fail"
    if power_dbm is None and record.measured:
        status = "incomplete"
    return PointResult(point, ports, power_dbm, worst, ruling, status)


def _mode(book: Rulebook, record: Record, mode: Mode, points: list[PointResult]) -> ModeResult:
    # A point that was judged at its tune-up maximum has already spoken for its channel.
    judged = {
        p.point.frequency_mhz
        for p in points
        if p.point.mode is mode and p.tune_up_status == "within" and not mode.antennas
    }
    is_covered = mode.kind != "other" and judged.issuperset(mode.channels_mhz)
    declared = [] if is_covered else declared_emissions(mode, record.device.exposure)
    with located(mode):
        rulings = list({id(r): r for r in (*(point.ruling for point in points), *map(book.judge, declared))}.values())
    worst = book.worst(rulings)
    statuses: list[Verdict] = [*(point.status for point in points), "pass" if worst.passes else "fail"]
    if not points and record.measured and not record.partial:
        statuses.append("incomplete")
    return ModeResult(mode, points, rulings, worst, worst_verdict(statuses))
