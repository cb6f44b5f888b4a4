"""A result on the terminal: the worst case per mode, then the findings, and the verdict last."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from labrig.cli.console import print_table, say, wrapped
from labrig.judge.result import ModeResult, Result
from labrig.judge.rules.base import Limit, Rule
from labrig.model.record import Finding
from labrig.model.units import plain
from labrig.reports import figures
from labrig.reports.document import NONE, Row, Table
from labrig.reports.figures import TONES, fixed

_MOST_MODES = 200
# Each kind of finding: its word, its tone, and how many of one code are shown.
_LABELS = {
    "note": ("note", "", 20),
    "warning": ("warning", "doubt", 20),
    "assumption": ("ASSUMED", "doubt", 20),
    "error": ("ERROR", "bad", 200),
}


def show_result(result: Result, written: Sequence[Path] = (), *, explain: bool = False) -> None:
    record, labels = result.record, ", ".join(result.labels).upper()
    serial = f", serial {record.serial}" if record.serial else ""
    wrapped(f"{record.device.name}{serial}{f'  [{labels}]' if labels else ''}", "bold")
    emissions = [mode.limits[0].emission for mode in result.modes]
    distances = figures.distinct(f"{plain(emission.separation_mm)} mm" for emission in emissions)
    gains = figures.distinct(f"{emission.gain_dbi:.3g} dBi" for emission in emissions if emission.gain_dbi is not None)
    wrapped(f"Judged for the {record.device.exposure} at {distances}" + (f", antenna gain {gains}" if gains else ""))
    shown = {id(mode) for mode in sorted(result.modes, key=lambda mode: mode.status == "pass")[:_MOST_MODES]}
    modes = [mode for radio in result.by_radio().values() for mode in radio if id(mode) in shown]
    radios = [mode.mode.radio for mode in modes]
    if record.measured:
        headings = ["Mode", "Read", "MHz", "dBm", "Tune-up", "Margin dB", "Status"]
        print_table(
            Table("Tune-up: the worst reading of each mode", headings, "lrrrrrl", list(map(_tune_up_row, modes))),
            radios,
        )
    for rule in result.rules:
        _show_rule(result, modes, rule)
    if reported := [(mode, limit) for mode in modes for limit in mode.reported_sar[:1]]:
        rows = [
            Row(
                [str(m.mode), figures.value(sar), figures.bound(sar), figures.status(sar)],
                "" if sar.accepted else "bad",
            )
            for m, sar in reported
        ]
        print_table(Table("Reported SAR, as declared", ["Mode", "W/kg", "Limit", "Status"], "lrrl", rows))
    if len(modes) < len(result.modes):
        say(f"{len(result.modes) - len(modes)} more modes are left out; --json has all.")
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
    show_findings(result.findings, result.assumptions)
    say()
    for path in written:
        say(f"Wrote {path}")
    show_verdict(result.verdict, result.labels, result.findings, result.assumptions)


def show_verdict(
    verdict: str, labels: Sequence[str], findings: Sequence[Finding], assumptions: Sequence[Finding]
) -> None:
    counts = Counter(_label(finding, assumptions) for finding in findings)
    remarks = [*labels, *(figures.counted(counts[n], n) for n in ("error", "assumption", "warning") if counts[n])]
    wrapped(f"Verdict: {verdict.upper()}" + (f" ({', '.join(remarks)})" if remarks else ""), TONES[verdict])


def _label(finding: Finding, assumptions: Sequence[Finding]) -> str:
    return "assumption" if finding.severity == "warning" and finding in assumptions else finding.severity


def show_findings(findings: Sequence[Finding], assumptions: Sequence[Finding]) -> None:
    """The gravest come last, next to the verdict."""
    counts: Counter[tuple[str, str]] = Counter()
    if findings:
        say()
    for finding in sorted(findings, key=lambda finding: list(_LABELS).index(_label(finding, assumptions))):
        label = _label(finding, assumptions)
        counts[finding.code, label] += 1
        count, (word, tone, most) = counts[finding.code, label], _LABELS[label]
        message = (
            finding.message if count <= most else f"More of this kind ({finding.code}) are left out; --json has all."
        )
        if count <= most + 1:
            wrapped(f"{word}: {message}", tone, "  ")


def _tune_up_row(mode: ModeResult) -> Row:
    measured = mode.measured
    count = f"{len(measured)}/{len(mode.points)}"
    if not measured:
        status = "UNMEASURED" if mode.status == "incomplete" else "not swept"
        return Row([mode.mode.name, count, NONE, NONE, str(mode.mode.tune_up or NONE), NONE, status], "doubt")
    declared = [point for point in measured if point.tune_up_margin_db is not None]
    worst = (
        min(declared, key=lambda p: p.tune_up_margin_db or 0.0)
        if declared
        else max(measured, key=lambda p: p.power_dbm or 0.0)
    )
    status, tone = figures.tune_up_status(worst.tune_up_status) if declared else "no range", TONES["fail"]
    if worst.tune_up_status == "within":
        status, tone = ("INCOMPLETE", TONES["incomplete"]) if mode.status == "incomplete" else (status, "")
    cells = [plain(worst.point.frequency_mhz), fixed(worst.power_dbm), str(worst.point.tune_up or NONE)]
    return Row([mode.mode.name, count, *cells, fixed(worst.tune_up_margin_db, sign="+"), status], tone)


def _show_rule(result: Result, modes: list[ModeResult], rule: Rule) -> None:
    index = result.rules.index(rule)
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
    banner = [(2, "worst reading "), (4, "worst channel")] if measured else [(2, "worst channel")]
    headings += [*(["Limit"] if len(bounds) > 1 else []), "Margin dB", "Status"]
    routes = sorted({limit.route for limit in limits if limit.route and limit.status == "pass"})
    caption = f"{rule.id}: {rule.title}" + (f", limit {bounds.pop()}" if len(bounds) == 1 else "")
    table = Table(caption, headings, "l" + "r" * (len(headings) - 2) + "l", rows)
    print_table(table, [mode.mode.radio for mode in modes], banner)
    keys = {
        "( ) the rule's rounding, which decides.": any(limit.rounded is not None for limit in limits),
        "* the radio's worst reading.": starred,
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
        cases: dict[int, Limit] = {id(limit): limit for point in mode.points for limit in point.limits}
        for limit in (cases | {id(limit): limit for limit in (*mode.limits, *mode.reported_sar[:1], *unmet)}).values():
            title = f"{mode.mode} at {plain(limit.emission.frequency_mhz)} MHz, {limit.rule}"
            show(title, limit.status, [*limit.working, *(f"unconfirmed: {figure}" for figure in limit.unconfirmed)])
    for total in result.sums:
        working = [*total.working, *(f"unconfirmed: {figure}" for figure in total.unconfirmed)]
        show(f"{' + '.join(total.radios)}, {total.rule}", total.status, working)
