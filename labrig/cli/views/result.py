"""A result on the terminal: the worst case per mode, then the findings, and the verdict last."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from labrig.cli.console import print_table, say, wrapped
from labrig.judge.findings.failures import out_of_tolerance, outside_tune_up
from labrig.judge.judgement import ModeResult, PortResult
from labrig.judge.regimes import ROUTES
from labrig.judge.result import Result
from labrig.judge.rules.base import LimitResult, Rule
from labrig.judge.scope import Scope
from labrig.model.record import Finding
from labrig.model.units import plain
from labrig.reports import figures
from labrig.reports.document import NONE, Row, Table
from labrig.reports.figures import TONES, fixed

# A person reads this many modes in a table, and this many findings of a kind. Beyond that the worst are shown.
_ALL_MODES_UP_TO, _WORST_MODES, _MOST_OF_A_KIND = 12, 6, 5
_LABELS = {
    "note": ("note", ""),
    "warning": ("warning", "doubt"),
    "assumption": ("ASSUMED", "doubt"),
    "error": ("ERROR", "bad"),
}


def _worst(modes: list[ModeResult], badness: Callable[[ModeResult], Any], every: bool) -> list[ModeResult]:
    if every:
        return modes
    worst = sorted(modes, key=badness, reverse=True)[:_WORST_MODES]
    radios = [mode.mode.radio for mode in worst]
    return sorted(worst, key=lambda mode: radios.index(mode.mode.radio))


def _print_modes(table: Table, shown: list[ModeResult], of: int, banner: Sequence[tuple[int, str]] = ()) -> None:
    print_table(table, [mode.mode.radio for mode in shown], banner)
    if len(shown) < of:
        say(f"The worst {len(shown)} of {of} modes.")


def show_result(result: Result, written: Sequence[Path] = (), *, explain: bool = False, every: bool = False) -> None:
    record, labels = result.record, ", ".join(result.labels).upper()
    serial = f", serial {record.serial}" if record.serial else ""
    wrapped(f"{record.device.name}{serial}{f'  [{labels}]' if labels else ''}", "bold")
    emissions = [mode.limits[0].emission for mode in result.modes]
    distances = figures.distances(emissions)
    known_dbi = sorted(emission.gain_dbi for emission in emissions if emission.gain_dbi is not None)
    gains = " to ".join(dict.fromkeys(f"{dbi:.3g}" for dbi in (*known_dbi[:1], *known_dbi[-1:])))
    wrapped(
        f"Judged for the {record.device.exposure} at {distances}" + (f", antenna gain {gains} dBi" if gains else "")
    )
    modes = [mode for radio in result.by_radio().values() for mode in radio]
    every_mode = every or len(modes) <= _ALL_MODES_UP_TO
    if record.measured:
        shown = _worst(modes, _tune_up_badness, every_mode)
        headings = ["Mode", "Read", "MHz", "Antenna", "dBm", "Tune-up", "Margin dB", "Status"]
        table = Table("Tune-up: the worst reading of each mode", headings, "lrrrrrrl", list(map(_tune_up_row, shown)))
        _print_modes(table.without_empty(), shown, len(modes))
    for rule in result.rules:
        _show_rule(result, modes, rule, every_mode)
    for route_id, cases in result.unchosen_routes.items():
        print_table(figures.route_table(ROUTES[route_id], cases))
    if result.sums:
        rows = [
            Row(
                [
                    " + ".join(t.radios),
                    ", ".join(t.regime.rule_ids),
                    figures.value(t),
                    figures.bound(t),
                    figures.status(t),
                ],
                "" if t.accepted else "bad",
            )
            for t in result.sums
        ]
        print_table(Table("Simultaneous transmission", ["Radios", "Rule", "Sum", "Limit", "Status"], "llrrl", rows))
        if any(total.unconfirmed for total in result.sums):
            say(figures.UNCONFIRMED_KEY)
    if explain:
        _explain(result)
    # Of many readings out of range, the furthest are the ones to show.
    excess = {out_of_tolerance(port): port.tune_up_margin_db or 0.0 for port in outside_tune_up(result)}
    findings = result.findings if every else sorted(result.findings, key=lambda finding: excess.get(finding, 0.0))
    if show_findings(findings, result.assumptions, every=every) or not every_mode:
        wrapped(f"For every mode and finding: labrig check {record.path or 'SOURCE'} --all")
    show_scope(result.scope)
    say()
    for path in written:
        say(f"Wrote {path}")
    show_verdict(result.verdict, result.labels, result.findings, result.assumptions)


def show_scope(scope: Scope) -> None:
    """Print what the verdict covers, and what it does not."""
    if scope.sentences():
        say()
    for sentence in scope.sentences():
        wrapped(sentence, indent="  ")


def show_verdict(
    verdict: str, labels: Sequence[str], findings: Sequence[Finding], assumptions: Sequence[Finding]
) -> None:
    counts = Counter(_label(finding, assumptions) for finding in findings)
    remarks = [*labels, *(figures.counted(counts[n], n) for n in ("error", "assumption", "warning") if counts[n])]
    wrapped(f"Verdict: {verdict.upper()}" + (f" ({', '.join(remarks)})" if remarks else ""), TONES[verdict])


def _label(finding: Finding, assumptions: Sequence[Finding]) -> str:
    return "assumption" if finding.severity == "warning" and finding in assumptions else finding.severity


def show_findings(findings: Sequence[Finding], assumptions: Sequence[Finding], *, every: bool = True) -> int:
    """The gravest come last, next to the verdict. Returns how many were left out."""
    kinds: dict[tuple[str, str], list[str]] = {}
    for finding in sorted(findings, key=lambda finding: list(_LABELS).index(_label(finding, assumptions))):
        kinds.setdefault((_label(finding, assumptions), finding.code), []).append(finding.message)
    if findings:
        say()
    left_out = 0
    for (label, code), messages in kinds.items():
        word, tone = _LABELS[label]
        if not every and (more := len(messages) - _MOST_OF_A_KIND) > 1:
            messages[_MOST_OF_A_KIND:], left_out = [f"And {more} more of this kind ({code})."], left_out + more
        for message in messages:
            wrapped(f"{word}: {message}", tone, "  ")
    return left_out


def _closest(mode: ModeResult) -> PortResult | None:
    """The reading that lies nearest to the edge of its tune-up range, or furthest beyond."""
    ports = [port for point in mode.points for port in point.held if port.power_dbm is not None]
    declared = [port for port in ports if port.tune_up_margin_db is not None]
    if declared:
        return min(declared, key=lambda port: port.tune_up_margin_db or 0.0)
    return max(ports, key=lambda port: port.power_dbm or 0.0, default=None)


def _tune_up_badness(mode: ModeResult) -> tuple[bool, bool, float]:
    margin_db = worst.tune_up_margin_db if (worst := _closest(mode)) else None
    return (margin_db or 0) < 0, mode.status == "incomplete", -math.inf if margin_db is None else -margin_db


def _tune_up_row(mode: ModeResult) -> Row:
    count, worst = f"{len(mode.measured)}/{len(mode.points)}", _closest(mode)
    if not worst:
        status = "UNMEASURED" if mode.status == "incomplete" else "not swept"
        return Row([mode.mode.name, count, NONE, NONE, NONE, str(mode.mode.tune_up or NONE), NONE, status], "doubt")
    status, tone = figures.tune_up_status(worst.tune_up_status) if worst.point.tune_up else "no range", TONES["fail"]
    if worst.tune_up_status == "within":
        status, tone = ("INCOMPLETE", TONES["incomplete"]) if mode.status == "incomplete" else (status, "")
    cells = [
        plain(worst.point.frequency_mhz),
        worst.point.antenna or NONE,
        fixed(worst.power_dbm),
        str(worst.point.tune_up or NONE),
    ]
    return Row([mode.mode.name, count, *cells, fixed(worst.tune_up_margin_db, sign="+"), status], tone)


def _show_rule(result: Result, modes: list[ModeResult], rule: Rule, every: bool) -> None:
    index = result.rules.index(rule)
    # A mode that another rule judges has nothing to show here.
    reached = [m for m in modes if m.limits[index].status != "not-applicable" or not m.limits[index].accepted] or modes
    modes = _worst(reached, lambda mode: mode.limits[index].severity, every)
    limits = [mode.limits[index] for mode in modes]
    measured = result.record.measured
    radio_worst = {id(result.worst_point(own, rule)) for own in result.by_radio().values() if len(own) > 1}
    bounds = {figures.bound(limit) for limit in limits} - {NONE}
    rows, starred = [], False
    for mode, limit in zip(modes, limits, strict=True):
        cells = [mode.mode.name]
        if measured and (point := result.worst_point([mode], rule)):
            star = id(point) in radio_worst and point.limits[index].value is not None
            cells += [plain(point.point.frequency_mhz), figures.figure(point.limits[index]) + ("*" if star else " ")]
            starred |= star
        elif measured:
            cells += [NONE, f"{NONE} "]
        cells += [plain(limit.emission.frequency_mhz), figures.figure(limit)]
        cells += [figures.bound(limit)] if len(bounds) > 1 else []
        cells += [fixed(limit.margin_db, sign="+"), figures.status(limit)]
        rows.append(Row(cells, "" if limit.accepted else "bad"))
    headings = ["Mode", *(["MHz", "Result "] if measured else []), "MHz", "Result"]
    banner = [(2, "worst point "), (4, "worst channel")] if measured else [(2, "worst channel")]
    headings += [*(["Limit"] if len(bounds) > 1 else []), "Margin dB", "Status"]
    routes = sorted({limit.route for limit in limits if limit.route and limit.status == "pass"})
    caption = f"{rule.id}: {rule.title}" + (f", limit {bounds.pop()}" if len(bounds) == 1 else "")
    table = Table(caption, headings, "l" + "r" * (len(headings) - 2) + "l", rows)
    _print_modes(table, modes, len(reached), banner)
    keys = {
        "( ) the rule's rounding, which decides.": any(limit.rounded is not None for limit in limits),
        "* the radio's worst point.": starred,
        figures.UNCONFIRMED_KEY: any(limit.unconfirmed for limit in limits),
        "OUTSIDE: the rule does not reach it, so it excludes nothing.": any(
            limit.status == "not-applicable" and not limit.accepted for limit in limits
        ),
        figures.OTHER_ROUTE_KEY: any(limit.status == "fail" and limit.accepted for limit in limits),
        f"Route of those that pass: {', '.join(routes)}.": routes and rule.id != "kdb447498-v06",
    }
    if any(keys.values()):
        wrapped("  ".join(key for key, applies in keys.items() if applies))


def _explain(result: Result) -> None:
    def show(title: str, status: str, working: Sequence[str]) -> None:
        say()
        wrapped(f"{title}: {status}", "bold", "  ")
        for line in working:
            wrapped(f"  {line}", indent="      ")

    for mode in result.modes:
        unmet = [outcome.limit for outcome in mode.outcomes if not outcome.limit.accepted]
        cases: dict[int, LimitResult] = {id(limit): limit for point in mode.points for limit in point.limits}
        unchosen = [limit for pairs in result.unchosen_routes.values() for judged, limit in pairs if judged is mode]
        for limit in (cases | {id(limit): limit for limit in (*mode.limits, *unchosen, *unmet)}).values():
            title = f"{mode.mode} at {plain(limit.emission.frequency_mhz)} MHz, {limit.rule}"
            show(title, limit.status, [*limit.working, *(f"unconfirmed: {figure}" for figure in limit.unconfirmed)])
    for total in result.sums:
        working = [*total.working, *(f"unconfirmed: {figure}" for figure in total.unconfirmed)]
        show(f"{' + '.join(total.radios)}, {total.rule}", total.status, working)
