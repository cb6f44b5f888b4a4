"""Thresholds, and each mode's headroom."""

from collections.abc import Sequence
from typing import Any

from labrig.cli.console import print_json
from labrig.cli.views.findings import show_findings, show_scope
from labrig.cli.views.tables import show_table
from labrig.judge.headroom import ModeHeadroom
from labrig.judge.result import Result
from labrig.judge.result_json import JSON_FORMAT, assumptions_json, findings_json
from labrig.judge.rules.base import Rule
from labrig.judge.thresholds import thresholds
from labrig.reports.headroom_findings import headroom_findings
from labrig.reports.tables.limits import headroom_table, threshold_table


def show_thresholds(rules: Sequence[Rule], exposure: str, as_json: bool) -> None:
    """Print each rule's thresholds, by frequency and separation."""
    if as_json:
        print_json({"format": JSON_FORMAT, "tables": [_thresholds_json(rule, exposure) for rule in rules]})
        return
    for rule in rules:
        show_table(threshold_table(rule, exposure, thresholds(rule, exposure)))


def show_headroom(result: Result, modes: list[ModeHeadroom], as_json: bool) -> None:
    """Print the highest power and the least separation at which each mode passes."""
    findings = headroom_findings(result, modes)
    if as_json:
        document = {
            "format": JSON_FORMAT,
            "verdict": result.verdict,
            "modes": [_headroom_json(result, mode) for mode in modes],
            "assumptions": assumptions_json(result.assumptions),
            "findings": findings_json(findings),
            "scope": result.scope.to_dict(),
        }
        print_json(document)
        return
    show_table(headroom_table(result, modes))
    show_findings(findings)
    show_scope(result.scope)


def _thresholds_json(rule: Rule, exposure: str) -> dict[str, Any]:
    table = thresholds(rule, exposure)
    return {
        "rule": rule.id,
        "exposure": exposure,
        "distances_mm": list(table.distances_mm),
        "rows": [{"frequency_mhz": frequency_mhz, "threshold_mw": row} for frequency_mhz, row in table.rows.items()],
        "unconfirmed": table.unconfirmed,
    }


def _headroom_json(result: Result, mode: ModeHeadroom) -> dict[str, Any]:
    by_regime = zip(result.book.regimes, mode.regimes, strict=True)
    return {
        "radio": mode.mode.radio,
        "mode": mode.mode.name,
        "binding": mode.binding,
        "limits": [headroom._asdict() for headroom in mode.rules],
        "regimes": [{"regime": regime.id, **headroom._asdict()} for regime, headroom in by_regime],
    }
