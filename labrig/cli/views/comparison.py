"""Runs side by side."""

from labrig.cli.console import say
from labrig.cli.views.findings import show_findings, show_scope, show_verdict
from labrig.cli.views.tables import show_table
from labrig.judge.compare import Comparison
from labrig.reports.tables.comparison import cover_table, drift_tables, runs_table


def show_comparison(comparison: Comparison) -> None:
    """Print the runs, each channel's drift, the tune-ups that cover every run, and the verdict."""
    show_table(runs_table(comparison))
    for table in drift_tables(comparison, runs_across=4):
        show_table(table)
    show_table(cover_table(comparison))
    show_findings(comparison.findings)
    show_scope(comparison.scope)
    say()
    show_verdict(comparison.verdict, comparison.labels, comparison.assumptions)
