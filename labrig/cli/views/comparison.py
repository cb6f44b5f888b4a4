"""Runs side by side."""

from labrig.cli.console import print_table, say
from labrig.cli.views.result import show_findings, show_scope, show_verdict
from labrig.judge.compare import Comparison
from labrig.reports import comparison as tables


def show_comparison(comparison: Comparison) -> None:
    for table in (
        tables.runs_table(comparison),
        *tables.channel_tables(comparison, runs_across=4),
        tables.cover_table(comparison),
    ):
        print_table(table)
    show_findings(comparison.findings, comparison.assumptions)
    show_scope(comparison.scope)
    say()
    show_verdict(comparison.verdict, comparison.labels, comparison.assumptions, comparison.assumptions)
