"""Thresholds, and each mode's headroom."""

from collections.abc import Iterator, Sequence

from labrig.cli.console import print_json, print_table, say
from labrig.cli.views.result import show_findings, show_scope
from labrig.errors import summarise_list
from labrig.judge.headroom import ModeHeadroom
from labrig.judge.result import Result
from labrig.judge.result_json import JSON_FORMAT, assumptions_json
from labrig.judge.rules.base import Rule
from labrig.judge.thresholds import thresholds
from labrig.model.device import Mode
from labrig.model.plan import Point
from labrig.model.record import Finding
from labrig.model.units import plain
from labrig.reports import figures
from labrig.reports.document import NONE, Row, Table
from labrig.reports.figures import fixed, threshold_table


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
    findings = [finding for finding in result.findings if finding.code in shown or finding.is_assumption]
    for rule in result.rules:
        if unconfirmed := {
            figure: None for mode in modes for room in mode.rules if room.rule == rule.id for figure in room.unconfirmed
        }:
            findings.append(
                Finding(
                    "unconfirmed-figure",
                    "warning",
                    f"{rule.id} rests on unconfirmed figures: {'; '.join(unconfirmed)}.",
                )
            )
    if result.sums:
        findings.append(
            Finding("radios-alone", "note", "These figures are for each radio alone. 'labrig check' adds the groups.")
        )
    findings += _notes_on_the_highest_power(modes)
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
                "scope": result.scope.to_dict(),
            }
        )
        return
    rows, groups = [], []
    for mode in modes:
        for regime, room in zip(regimes, mode.regimes, strict=True):
            accepted = room.status == "pass" or (room.status == "not-applicable" and not regime.limits_exposure)
            status = figures.status(room, accepted) + ", binds" * (room.rule == mode.binding)
            nearest = {None: NONE, 0: "any"}.get(room.min_separation_mm, str(room.min_separation_mm))
            cells = [
                room.rule if len(regime.rule_ids) == 1 else f"{regime.name}: {room.rule}",
                fixed(room.max_power_dbm),
                fixed(room.headroom_db, sign="+"),
                nearest,
                status,
            ]
            rows.append(Row(cells, "" if accepted else "bad"))
            groups.append(f"{mode.mode}: {_declared(mode.mode)} at {plain(mode.mode.separation_mm or 0)} mm")
    caption = f"{result.record.device.name}: the highest tune-up maximum and the least separation that pass"
    print_table(Table(caption, ["Rule", "Highest dBm", "Headroom dB", "Least mm", "Status"], "lrrrl", rows), groups)
    if any(room.unconfirmed for mode in modes for room in mode.regimes):
        say(figures.UNCONFIRMED_KEY)
    show_findings(findings, result.assumptions)
    show_scope(result.scope)


def _notes_on_the_highest_power(modes: list[ModeHeadroom]) -> Iterator[Finding]:
    """Say what else must hold, or be edited, before the tune-up is raised to the offered power."""
    evaluated = summarise_list(
        mode.mode.radio for mode in modes if mode.mode.reported_sar or mode.mode.reported_density
    )
    if evaluated:
        message = (
            f"{evaluated}: evaluated and evaluated_density are tied to the tune-up in this file. If you raise "
            "tune_up, scale them by the same factor: each dB is 26 % more."
        )
        yield Finding("evaluated-scales", "warning", message)
    near_density = summarise_list(mode.mode for mode in modes if mode.density_binds)
    if near_density:
        message = (
            f"{near_density}: the highest power is that at which the spectral density is certain to pass. "
            "A measured peak_density may allow more."
        )
        yield Finding("density-binds", "note", message)
    assumed_by: dict[str, list[Mode]] = {}
    for mode in modes:
        for words in mode.assumed_at_the_top:
            assumed_by.setdefault(words, []).append(mode.mode)
    for words, assuming in assumed_by.items():
        yield Finding(
            "assumed-at-the-top", "note", f"{summarise_list(assuming)}: the highest power passes only if {words}."
        )


def _declared(mode: Mode) -> str:
    total = f" in total over {len(mode.antennas)} antennas" if mode.together else ""
    return f"{Point(mode, 0).tune_up} dBm{total}"
