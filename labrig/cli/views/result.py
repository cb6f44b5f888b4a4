"""A result on the terminal: the worst case of each mode, then the findings, and the verdict last."""

from collections.abc import Sequence
from pathlib import Path

from labrig.cli.console import say, wrapped
from labrig.cli.views.findings import show_findings, show_scope, show_verdict
from labrig.cli.views.tables import show_table
from labrig.cli.views.working import show_working
from labrig.judge.findings.failures import out_of_tolerance, outside_tune_up
from labrig.judge.result import Result
from labrig.model.record import Finding
from labrig.reports.formatting import distances, from_to
from labrig.reports.tables.overview import most_modes_shown, overview_tables


def show_result(result: Result, written: Sequence[Path] = (), *, explain: bool = False, every: bool = False) -> None:
    """Print a result.

    Args:
        written: The files that the command wrote.
        explain: Also print the working behind each figure.
        every: Print every mode and finding, not only the worst.
    """
    wrapped(_title(result), "bold")
    wrapped(_conditions(result))
    for table in overview_tables(result, every=every):
        show_table(table)
    if explain:
        show_working(result)
    findings = result.findings if every else _furthest_out_of_range_first(result)
    findings_left_out = show_findings(findings, every=every)
    modes_left_out = not every and most_modes_shown(result) is not None
    if findings_left_out or modes_left_out:
        wrapped(f"For every mode and finding: labrig check {result.record.path or 'SOURCE'} --all")
    show_scope(result.scope)
    say()
    for path in written:
        say(f"Wrote {path}")
    show_verdict(result.verdict, result.labels, result.findings)


def _title(result: Result) -> str:
    title = result.record.device.name
    if result.record.serial:
        title += f", serial {result.record.serial}"
    if result.labels:
        title += f"  [{', '.join(result.labels).upper()}]"
    return title


def _conditions(result: Result) -> str:
    emissions = [mode.limits[0].emission for mode in result.modes]
    line = f"Judged for the {result.record.device.exposure} at {distances(emissions)}"
    gains_dbi = [emission.gain_dbi for emission in emissions if emission.gain_dbi is not None]
    if gains_dbi:
        gains = from_to(f"{min(gains_dbi):.3g}", f"{max(gains_dbi):.3g}")
        line += f", antenna gain {gains} dBi"
    return line


def _furthest_out_of_range_first(result: Result) -> list[Finding]:
    """Sort the findings so that, if many readings are out of range, the furthest are the ones that are printed."""
    margins_db = {out_of_tolerance(port): port.tune_up_margin_db or 0.0 for port in outside_tune_up(result)}
    return sorted(result.findings, key=lambda finding: margins_db.get(finding, 0.0))
