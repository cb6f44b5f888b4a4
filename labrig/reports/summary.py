"""What a report and the page both start with: the verdict, its scope, its assumptions, and the findings."""

from collections import Counter
from collections.abc import Iterator, Sequence

from labrig.judge.compare import Comparison
from labrig.judge.regimes import ROUTES
from labrig.judge.result import Result
from labrig.judge.rules import evaluated
from labrig.judge.scope import Scope
from labrig.model.record import Finding
from labrig.reports import formatting
from labrig.reports.document import Block, Facts, Heading, Paragraph, Row, Table
from labrig.reports.formatting import VERDICT_TONES, distinct
from labrig.reports.tables.comparison import cover_table, runs_table
from labrig.reports.tables.rules import device_table

_MOST_OF_A_KIND = 100
_EXPOSURES = {
    "body": "Head and body (1-g SAR), general population",
    "extremity": "Extremity (10-g SAR), general population",
}


def stamp_of(labels: Sequence[str], verdict: str) -> str:
    """Return the words that must stand on every page and every plot, such as "SIMULATED"."""
    words = list(labels)
    if verdict == "incomplete":
        words.append(verdict)
    return " · ".join(words).upper()


def summary(result: Result) -> Iterator[Block]:
    """Yield the verdict with its scope and assumptions, what was judged, and the worst case under each rule."""
    yield Paragraph(_verdict(result), VERDICT_TONES[result.verdict])
    yield from _scope_section(result.scope)
    yield from _assumptions_section(result.assumptions)
    yield _what_was_judged(result)
    yield device_table(result)


def comparison_summary(comparison: Comparison) -> Iterator[Block]:
    """Yield a comparison's scope and assumptions, each run's verdict, the covering tune-ups, and the findings."""
    yield from _scope_section(comparison.scope)
    yield from _assumptions_section(comparison.assumptions)
    yield runs_table(comparison)
    yield cover_table(comparison)
    yield from findings_section("Findings", comparison.findings)


def _scope_section(scope: Scope) -> Iterator[Block]:
    """Say what the verdict covers, and what it does not."""
    if scope.sentences():
        yield Paragraph("\n".join(scope.sentences()))


def _assumptions_section(assumptions: Sequence[Finding]) -> Iterator[Block]:
    """Number and list what a pass takes on trust."""
    if assumptions:
        lines = [f"Assumption {number}. {assumption.message}" for number, assumption in enumerate(assumptions, 1)]
        yield Paragraph("\n".join(lines), "doubt")


def findings_section(heading: str, findings: Sequence[Finding]) -> Iterator[Block]:
    """List findings, apart from the assumptions, which have a section of their own.

    Only the first of each kind are listed, so that a flood of one kind cannot hide another.
    """
    findings = [finding for finding in findings if not finding.is_assumption]
    counts: Counter[str] = Counter()
    rows = []
    for finding in findings:
        counts[finding.code] += 1
        if counts[finding.code] <= _MOST_OF_A_KIND:
            rows.append(_finding_row(finding))
    if rows:
        yield Heading(heading)
        yield Table("", ["Severity", "Finding"], "ll", rows)
    if len(rows) < len(findings):
        yield Paragraph(f"{len(findings) - len(rows)} more of the same kinds are left out. The JSON output has all.")


def _finding_row(finding: Finding) -> Row:
    if finding.severity == "error":
        return Row(["ERROR", finding.message], "bad")
    return Row([finding.severity, finding.message])


def _verdict(result: Result) -> str:
    if result.verdict == "pass":
        return " ".join(["PASS.", *_pass_sentences(result)])
    if result.verdict == "fail":
        return "FAIL. The findings below say where, and by how much."
    if any(finding.code == "assumptions-refused" for finding in result.findings):
        return "INCOMPLETE. A pass would rest on the assumptions below, and the evaluation is strict."
    return "INCOMPLETE. Readings are missing or cannot be trusted, so nothing is concluded. See the findings."


def _pass_sentences(result: Result) -> Iterator[str]:
    """Say what a pass means, and what limits it."""
    claims = [claim for index in range(len(result.book.regimes)) for claim in _claims(result, index)]
    yield from dict.fromkeys(claims)
    ports = [port for point in result.points for port in point.held]
    if all(port.tune_up_margin_db is not None for port in ports):
        yield f"All {len(ports)} readings lie within their tune-up range."
    if result.simulated:
        yield "These readings are simulated: this is no evidence about a device."
    unswept = [mode for mode in result.modes if not mode.points]
    if unswept:
        yield f"{len(unswept)} of its {len(result.modes)} modes were not swept, and are judged as declared."
    if result.assumptions:
        yield f"This holds only under the {formatting.counted(len(result.assumptions), 'assumption')} below."


def _claims(result: Result, regime_index: int) -> Iterator[str]:
    """Say what one regime clears, by which route, and what it did not judge."""
    radios_by_route: dict[str, list[str]] = {}
    unjudged = []
    for mode in result.modes:
        for ruling in mode.rulings:
            limit = ruling.outcomes[regime_index].limit
            if limit.status == "pass":
                radios_by_route.setdefault(limit.rule, []).append(mode.mode.radio)
            else:
                unjudged.append(str(mode.mode))
    one_route_clears_all = len(radios_by_route) == 1 and not unjudged
    for route_id, radios in radios_by_route.items():
        subject = "The device is" if one_route_clears_all else _subject_and_verb(radios)
        route = ROUTES[route_id]
        preposition = "by" if route_id in evaluated.IDS else "under"
        yield f"{subject} {route.passing_means} {preposition} {route.name}."
    if unjudged:
        yield f"{result.book.regimes[regime_index].name} was NOT JUDGED for {distinct(unjudged, ', ')}."


def _subject_and_verb(radios: list[str]) -> str:
    verb = "are" if len(set(radios)) > 1 else "is"
    return f"{distinct(radios, ' and ')} {verb}"


def _what_was_judged(result: Result) -> Facts:
    record = result.record
    device = record.device
    facts = {
        "Device": device.name,
        "FCC ID": device.fcc_id,
        "Model": device.model,
        "Serial": record.serial,
        "Laboratory": device.lab,
        "Exposure": _EXPOSURES[device.exposure],
        "Separation": formatting.distances(mode.limits[0].emission for mode in result.modes),
        "Run started": f"{record.started[:19].replace('T', ' ')} UTC" if record.started else None,
        "Source": record.path.name if record.path else None,
        "Replay of": record.replay_of,
        "Run digest (SHA-256)": record.digest,
    }
    return Facts([(name, str(value)) for name, value in facts.items() if value])
