"""The exhibit's conclusion about one radio, in sentences that are computed from its results."""

from collections.abc import Iterator

from labrig.judge.evaluate import worst_verdict
from labrig.judge.findings import audit
from labrig.judge.judgement import ModeResult, Verdict
from labrig.judge.regimes import ROUTES
from labrig.judge.result import Result
from labrig.judge.rules.base import LimitResult
from labrig.model.units import plain
from labrig.reports import formatting
from labrig.reports.document import Paragraph


def conclusion(result: Result, modes: list[ModeResult]) -> Paragraph:
    """Return the conclusion about the radio that has these `modes`."""
    verdict = _radio_verdict(result, modes)
    sentences = list(_about_the_readings(modes, verdict))
    for regime_index in range(len(result.book.regimes)):
        sentences += _about_a_regime(result, modes, regime_index, verdict)
    separator = " " if len(result.rules) == 1 else "\n"
    return Paragraph(f"Conclusion. {separator.join(sentences)}", formatting.VERDICT_TONES[verdict])


def _radio_verdict(result: Result, modes: list[ModeResult]) -> Verdict:
    """Return the radio's verdict. An incomplete evaluation, or an error in the lab's own figures, clears no radio."""
    verdict = worst_verdict(mode.status for mode in modes)
    if verdict != "pass":
        return verdict
    if result.verdict == "incomplete":
        return "incomplete"
    if any(finding.code in audit.CODES and finding.severity == "error" for finding in result.findings):
        return "fail"
    return "pass"


def _about_the_readings(modes: list[ModeResult], verdict: Verdict) -> Iterator[str]:
    ports = [port for mode in modes for point in mode.points for port in point.held]
    checked = [port for port in ports if port.tune_up_margin_db is not None]
    outside = [port for port in checked if port.tune_up_status != "within"]
    if verdict == "incomplete":
        yield "The evaluation is incomplete, so this radio is not cleared."
    if outside:
        yield f"Readings outside their tune-up range: {len(outside)} of {len(checked)}."
    elif verdict != "incomplete":
        yield "Every reading lies within its tune-up range." if checked else "The tune-up tolerance was not checked."


def _about_a_regime(result: Result, modes: list[ModeResult], regime_index: int, verdict: Verdict) -> Iterator[str]:
    """Name the modes that the regime does not reach, and then the worst case by each of its routes."""
    regime = result.book.regimes[regime_index]
    unreached = []
    cases_by_route: dict[str, list[tuple[ModeResult, LimitResult]]] = {}
    for mode in modes:
        for ruling in mode.rulings:
            limit = ruling.outcomes[regime_index].limit
            if limit.status == "not-applicable":
                unreached.append(mode.mode.name)
            else:
                cases_by_route.setdefault(limit.rule, []).append((mode, limit))
    if unreached:
        rule_names = " and ".join(rule.name for rule in regime.rules)
        consequence = "not cleared" if regime.limits_exposure else "not judged"
        yield f"Not reached by {rule_names}, so {consequence}: {formatting.distinct(unreached, ', ')}."
        if regime.limits_exposure:
            verdict = "fail"
    for cases in cases_by_route.values():
        mode, limit = max(cases, key=lambda case: (not case[1].accepted, case[1].load))
        ending = ", on unconfirmed figures." if limit.unconfirmed else "."
        yield _worst_case(result, modes, mode, limit) + _what_follows(limit, verdict) + ending


def _worst_case(result: Result, modes: list[ModeResult], mode: ModeResult, limit: LimitResult) -> str:
    rule = ROUTES[limit.rule]
    if limit.value is None:
        figures = limit.working[-1]
    else:
        figures = f"{formatting.value_and_rounding(limit)} against {formatting.bound(limit)}"
    text = (
        f"Under {rule.name} the worst case is {mode.mode.name} at {plain(limit.emission.frequency_mhz)} MHz, {figures}"
    )
    worst_point = result.worst_point(modes, rule) if rule in result.rules else None
    if worst_point:
        measured = worst_point.limits[result.rules.index(rule)]
        if measured.value is not None and measured.load < limit.load:
            text += f" (the worst measured channel gives {formatting.value(measured)})"
    return text


def _what_follows(limit: LimitResult, verdict: Verdict) -> str:
    """Return the clause that says what a worst case means. Only a radio that passes everything is called cleared."""
    rule = ROUTES[limit.rule]
    if limit.status == "fail":
        clause = f": the radio is NOT {rule.passing_means}"
        return f"{clause}, and needs SAR evaluation" if rule.kind == "exemption" else clause
    if verdict == "pass":
        return f": on its own, the radio is {rule.passing_means}"
    if verdict == "fail":
        return ", which meets this rule"
    return ""
