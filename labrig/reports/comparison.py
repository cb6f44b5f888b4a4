"""Runs side by side, as tables for the terminal and as a page."""

from collections.abc import Iterator
from itertools import groupby

from labrig.judge.compare import Channel, Comparison
from labrig.model.units import plain
from labrig.reports.document import NONE, Block, Document, Heading, Paragraph, Row, Table
from labrig.reports.figures import TONES, fixed


def runs_table(comparison: Comparison) -> Table:
    rows = []
    for number, (name, result) in enumerate(zip(comparison.names, comparison.results, strict=True), 1):
        verdict = result.verdict if result.verdict == "pass" else result.verdict.upper()
        rows.append(
            Row([str(number), name, ", ".join([verdict, *result.labels])], "" if result.verdict == "pass" else "bad")
        )
    return Table("Runs", ["Run", "Name", "Verdict"], "rll", rows)


def channel_tables(comparison: Comparison, runs_across: int) -> Iterator[Table]:
    others = range(1, len(comparison.results))
    for start in others[::runs_across]:
        runs = others[start - 1 : start - 1 + runs_across]
        rows = [
            Row(
                [
                    f"{cover.mode} {channel.point.antenna or ''}".rstrip(),
                    plain(channel.point.frequency_mhz),
                    *_cells(channel, runs),
                    fixed(channel.spread_db),
                ],
                "doubt" if channel.outliers else "",
            )
            for cover in comparison.covers
            for channel in cover.channels
        ]
        headings = ["Mode", "MHz", "Run 1", *(f"Run {run + 1}" for run in runs), "Spread"]
        caption = "Run 1 in dBm, the others' drift from it in dB, and the spread over all runs. ! marks an outlier."
        yield Table(caption, headings, "l" + "r" * (len(headings) - 1), rows)


def _cells(channel: Channel, runs: range) -> list[str]:
    texts, drifts = [fixed(channel.powers_dbm[0])], channel.drifts_db
    for run in runs:
        unpaired = drifts[run] is None and channel.powers_dbm[run] is not None
        texts.append(f"{channel.powers_dbm[run]:.2f} dBm" if unpaired else fixed(drifts[run], sign="+"))
    return [f"!{text}" if run in channel.outliers else text for run, text in zip((0, *runs), texts, strict=True)]


def cover_table(comparison: Comparison) -> Table:
    rows = []
    for cover in comparison.covers:
        unmet = [limit for limit in cover.limits if limit.status != "pass"]
        verdict = "yes" if cover.excluded else "not judged"
        if unmet:
            verdict = f"NO: {unmet[0].rule}{f' +{len(unmet) - 1}' if unmet[1:] else ''}"
        elif any(limit.unconfirmed for limit in cover.limits):
            verdict += ", unconfirmed"
        cells = [str(cover.mode), str(cover.mode.tune_up or NONE), str(cover.tune_up), verdict]
        rows.append(Row(cells, "" if cover.excluded else "bad"))
    caption = "The tightest tune-up declaration that covers every unit, in dBm"
    return Table(caption, ["Mode", "Declared", "Tightest", "Still excluded"], "lrrl", rows)


def comparison_page(comparison: Comparison) -> Document:
    from labrig.reports import plots
    from labrig.reports.exhibit import assumptions_section, findings_section, scope_section, stamp_of

    stamp = stamp_of(comparison.labels, comparison.verdict)
    passed = sum(result.verdict == "pass" for result in comparison.results)
    blocks: list[Block] = [
        Paragraph(
            f"{comparison.verdict.upper()}. {passed} of {len(comparison.results)} runs pass.", TONES[comparison.verdict]
        ),
        *scope_section(comparison.scope),
        *assumptions_section(comparison.assumptions),
        runs_table(comparison),
        cover_table(comparison),
        *findings_section("Findings", [f for f in comparison.findings if not f.is_assumption]),
    ]
    for radio, covers in groupby(comparison.covers[: plots.MOST_PANELS], key=lambda cover: cover.mode.radio):
        blocks += [Heading(radio), *plots.comparison_plots(list(covers), comparison.names, stamp)]
    blocks += [Heading("Every channel"), *channel_tables(comparison, runs_across=6)]
    return Document(f"Comparison: {comparison.results[0].record.device.name}", stamp, blocks)
