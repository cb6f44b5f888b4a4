"""The plan, headroom, a comparison and the doctor's checks: on the terminal, or as JSON."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from labrig.cli.console import print_json, print_table, say, wrapped
from labrig.cli.result_view import show_findings, show_verdict
from labrig.judge.compare import Comparison
from labrig.judge.headroom import ModeHeadroom, thresholds
from labrig.judge.result import JSON_FORMAT, Result, assumptions_json
from labrig.judge.rules.base import Rule
from labrig.model.plan import Point
from labrig.model.record import Finding
from labrig.model.units import plain
from labrig.reports import comparison as tables
from labrig.reports import wording
from labrig.reports.document import NONE, Row, Table
from labrig.reports.wording import fixed, threshold_table

if TYPE_CHECKING:
    from labrig.workflows.doctor import Check


def show_plan(name: str, points: list[Point], as_json: bool) -> None:
    if as_json:
        entries = [
            {
                "radio": point.mode.radio,
                "mode": point.mode.name,
                "channel": point.channel,
                "frequency_mhz": point.frequency_mhz,
                "bandwidth_mhz": point.mode.bandwidth_mhz,
                "detector": point.mode.detector,
                "tune_up": point.tune_up and {"min_dbm": point.tune_up.min_dbm, "max_dbm": point.tune_up.max_dbm},
            }
            for point in points
        ]
        print_json({"format": JSON_FORMAT, "points": entries})
        return
    rows = [
        Row(
            [
                p.mode.name,
                NONE if p.channel is None else str(p.channel),
                plain(p.frequency_mhz),
                plain(p.mode.bandwidth_mhz) if p.mode.bandwidth_mhz else NONE,
                str(p.mode.detector),
                str(p.tune_up),
            ]
        )
        for p in points
    ]
    table = Table(
        f"{name}: {len(points)} points",
        ["Mode", "Channel", "MHz", "Width MHz", "Detector", "Tune-up dBm"],
        "lrrrrr",
        rows,
    )
    print_table(table, [point.mode.radio for point in points])


def show_thresholds(rules: Sequence[Rule], exposure: str, as_json: bool) -> None:
    found = [(rule, thresholds(rule, exposure)) for rule in rules]
    if as_json:
        entries = [
            {
                "rule": rule.id,
                "exposure": exposure,
                "distances_mm": list(table.distances_mm),
                "rows": [{"frequency_mhz": mhz, "threshold_mw": row} for mhz, row in table.rows.items()],
                "unconfirmed": table.unconfirmed,
            }
            for rule, table in found
        ]
        print_json({"format": JSON_FORMAT, "tables": entries})
        return
    for rule, table in found:
        print_table(threshold_table(rule, exposure, table))


def show_headroom(result: Result, modes: list[ModeHeadroom], as_json: bool) -> None:
    shown = ("simultaneous-not-met", "no-exposure-rule", "nothing-judged", "assumptions-refused")
    findings = [finding for finding in result.findings if finding.code in shown or finding in result.assumptions]
    for rule in result.rules:
        if figures := {
            figure: None for mode in modes for room in mode.rules if room.rule == rule.id for figure in room.unconfirmed
        }:
            findings.append(
                Finding(
                    "unconfirmed-figure", "warning", f"{rule.id} rests on unconfirmed figures: {'; '.join(figures)}."
                )
            )
    if result.sums:
        findings.append(
            Finding("radios-alone", "note", "These figures are for each radio alone. 'labrig check' adds the groups.")
        )
    regimes = result.book.regimes
    if as_json:
        entries = [
            {
                "radio": m.mode.radio,
                "mode": m.mode.name,
                "binding": m.binding,
                "limits": [room._asdict() for room in m.rules],
                "regimes": [{"regime": r.id} | room._asdict() for r, room in zip(regimes, m.regimes, strict=True)],
            }
            for m in modes
        ]
        print_json(
            {
                "format": JSON_FORMAT,
                "verdict": result.verdict,
                "modes": entries,
                "assumptions": assumptions_json(result.assumptions),
                "findings": [f._asdict() for f in findings],
            }
        )
        return
    rows, groups = [], []
    for mode in modes:
        for regime, room in zip(regimes, mode.regimes, strict=True):
            accepted = room.status == "pass" or (room.status == "not-applicable" and not regime.limits_exposure)
            status = wording.status(room, accepted) + ", binds" * (room.rule == mode.binding)
            nearest = {None: NONE, 0: "any"}.get(room.min_separation_mm, str(room.min_separation_mm))
            cells = [
                room.rule if len(regime.rule_ids) == 1 else f"{regime.name}: {room.rule}",
                fixed(room.max_power_dbm),
                fixed(room.headroom_db, sign="+"),
                nearest,
                status,
            ]
            rows.append(Row(cells, "" if accepted else "bad"))
            groups.append(f"{mode.mode}: {mode.mode.tune_up} dBm at {plain(mode.mode.separation_mm or 0)} mm")
    caption = f"{result.record.device.name}: the highest tune-up maximum and the least separation that pass"
    print_table(Table(caption, ["Rule", "Highest dBm", "Headroom dB", "Least mm", "Status"], "lrrrl", rows), groups)
    if any(room.unconfirmed for mode in modes for room in mode.regimes):
        say(wording.UNCONFIRMED_KEY)
    show_findings(findings, result.assumptions)


def show_comparison(comparison: Comparison) -> None:
    for table in (
        tables.runs_table(comparison),
        *tables.channel_tables(comparison, runs_across=4),
        tables.cover_table(comparison),
    ):
        print_table(table)
    show_findings(comparison.findings, comparison.assumptions)
    say()
    show_verdict(comparison.verdict, comparison.labels, comparison.assumptions, comparison.assumptions)


def show_checks(checks: Iterable["Check"], as_json: bool) -> bool:
    """Prints each check as it is made. Returns whether the bench is ready."""
    done: list[Check] = []
    for check in checks:
        if not as_json:
            if not done or done[-1].subject != check.subject:
                say(check.subject, "bold")
            label, tone = {"ok": ("ok", ""), "warning": ("warning", "doubt"), "fault": ("FAULT", "bad")}[check.status]
            wrapped(f"  {label:<8}{check.message}", tone, " " * 10)
        done.append(check)
    ready = all(check.status != "fault" for check in done)
    if as_json:
        print_json({"format": JSON_FORMAT, "ready": ready, "checks": [check._asdict() for check in done]})
    else:
        say("\nThe bench is ready." if ready else "\nThe bench is NOT READY.", "good" if ready else "bad")
    return ready
