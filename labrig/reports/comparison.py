"""The report of runs side by side."""

from itertools import groupby

from labrig.judge.compare import Comparison
from labrig.reports import plots
from labrig.reports.document import Block, Document, Heading, Paragraph
from labrig.reports.formatting import VERDICT_TONES
from labrig.reports.summary import comparison_summary, stamp_of
from labrig.reports.tables.comparison import drift_tables


def comparison_document(comparison: Comparison) -> Document:
    """Return the verdicts of the runs, a plot of each mode, and every channel's drift."""
    verdict = comparison.verdict
    stamp = stamp_of(comparison.labels, verdict)
    passing = [result for result in comparison.results if result.verdict == "pass"]
    headline = f"{verdict.upper()}. {len(passing)} of {len(comparison.results)} runs pass."
    blocks: list[Block] = [Paragraph(headline, VERDICT_TONES[verdict]), *comparison_summary(comparison)]
    plotted = comparison.covers[: plots.MOST_PANELS]
    for radio, covers in groupby(plotted, key=lambda cover: cover.mode.radio):
        blocks.append(Heading(radio))
        blocks += plots.comparison_plots(list(covers), comparison.names, stamp)
    blocks.append(Heading("Every channel"))
    blocks += drift_tables(comparison, runs_across=6)
    return Document(f"Comparison: {comparison.results[0].record.device.name}", stamp, blocks)
