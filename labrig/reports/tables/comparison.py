"""The tables of runs side by side."""

from collections.abc import Iterator

from labrig.judge.compare import Channel, Comparison, Cover
from labrig.model.units import plain
from labrig.reports import formatting
from labrig.reports.document import NONE, Row, Table


def runs_table(comparison: Comparison) -> Table:
    """Return each run's number, name and verdict."""
    rows = []
    for number, (name, result) in enumerate(zip(comparison.names, comparison.results, strict=True), 1):
        passes = result.verdict == "pass"
        verdict = result.verdict if passes else result.verdict.upper()
        rows.append(Row([str(number), name, ", ".join([verdict, *result.labels])], "" if passes else "bad"))
    return Table("Runs", ["Run", "Name", "Verdict"], "rll", rows)


def drift_tables(comparison: Comparison, runs_across: int) -> Iterator[Table]:
    """Yield every channel's drift from the first run, with `runs_across` later runs to a table."""
    caption = "Run 1 in dBm, the others' drift from it in dB, and the spread over all runs. ! marks an outlier."
    later_runs = range(1, len(comparison.results))
    for start in range(0, len(later_runs), runs_across):
        runs = [0, *later_runs[start : start + runs_across]]
        rows = [_drift_row(cover, channel, runs) for cover in comparison.covers for channel in cover.channels]
        headings = ["Mode", "MHz", *(f"Run {run + 1}" for run in runs), "Spread"]
        yield Table(caption, headings, "l" + "r" * (len(headings) - 1), rows)


def _drift_row(cover: Cover, channel: Channel, runs: list[int]) -> Row:
    point = channel.point
    outliers = channel.outliers
    name = f"{cover.mode} {point.antenna}" if point.antenna else str(cover.mode)
    cells = [name, plain(point.frequency_mhz)]
    for run in runs:
        text = _drift_cell(channel, run)
        cells.append(f"!{text}" if run in outliers else text)
    cells.append(formatting.fixed(channel.spread_db))
    return Row(cells, "doubt" if outliers else "")


def _drift_cell(channel: Channel, run: int) -> str:
    """Return a run's drift. Return its power instead if it is the first run, or if the first run has no reading."""
    power_dbm = channel.powers_dbm[run]
    first_dbm = channel.powers_dbm[0]
    if run == 0 or power_dbm is None:
        return formatting.fixed(power_dbm)
    if first_dbm is None:
        return f"{power_dbm:.2f} dBm"
    return formatting.signed(channel.drifts_db[run])


def cover_table(comparison: Comparison) -> Table:
    """Return the tightest tune-up of each mode that covers every run, and whether the mode would still be excluded."""
    rows = []
    for cover in comparison.covers:
        cells = [str(cover.mode), str(cover.mode.tune_up or NONE), str(cover.tune_up), _still_excluded(cover)]
        rows.append(Row(cells, "" if cover.excluded else "bad"))
    caption = "The tightest tune-up declaration that covers every unit, in dBm"
    return Table(caption, ["Mode", "Declared", "Tightest", "Still excluded"], "lrrl", rows)


def _still_excluded(cover: Cover) -> str:
    unmet = [limit for limit in cover.limits if limit.status != "pass"]
    if len(unmet) > 1:
        return f"NO: {unmet[0].rule} +{len(unmet) - 1}"
    if unmet:
        return f"NO: {unmet[0].rule}"
    if not cover.excluded:
        return "not judged"
    if any(limit.unconfirmed for limit in cover.limits):
        return "yes, unconfirmed"
    return "yes"
