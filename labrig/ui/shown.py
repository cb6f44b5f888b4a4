"""Results as plain data for the page, which writes every text as text and never as markup."""

import subprocess
from collections.abc import Iterable, Iterator
from typing import Any

from labrig.judge.compare import Comparison
from labrig.judge.evaluate import against_tune_up
from labrig.judge.result import Result
from labrig.model.plan import Point
from labrig.model.record import Record
from labrig.reports.document import Block, Heading, Paragraph, Row, Table
from labrig.reports.summary import comparison_summary, findings_section, summary
from labrig.reports.tables.columns import columns_table, table_name
from labrig.reports.tables.comparison import drift_tables
from labrig.reports.tables.overview import overview_tables
from labrig.workflows.account import TableAccount

_MOST_ROWS = 300


def command(*arguments: object) -> str:
    """Return a labrig command line. It is quoted as Windows wants it, which other shells accept too."""
    return subprocess.list2cmdline(["labrig", *map(str, arguments)])


def verdict(result: Result, *more: Block) -> dict[str, Any]:
    """Return a result: its summary, its findings, the tables that the terminal shows, and then `more`."""
    findings = [finding for finding in result.findings if finding.code != "columns-read"]
    blocks = [
        *summary(result),
        *findings_section("Findings", findings),
        Heading("Each mode"),
        *overview_tables(result),
        *more,
    ]
    return _judged(result, blocks)


def side_by_side(comparison: Comparison) -> dict[str, Any]:
    """Return a comparison of runs."""
    return _judged(comparison, [*comparison_summary(comparison), *drift_tables(comparison, runs_across=8)])


def not_judged(reason: str, *more: Block) -> dict[str, Any]:
    """Return why there is no verdict, and then `more`."""
    blocks = [Paragraph(reason, "doubt"), *more]
    return {"verdict": "not judged", "labels": [], "blocks": list(map(_block_json, blocks))}


def tables_read(tables: list[TableAccount]) -> Iterator[Block]:
    """Yield how each table of a lab's document was read, or why it was not used."""
    yield Heading("How each table was read")
    if not tables:
        yield Paragraph("It has none.")
    unused = []
    for table in tables:
        if table.left_because:
            headings = "; ".join(heading for heading, _ in table.columns if heading)
            unused.append(Row([table.place, table.left_because, headings]))
        else:
            yield columns_table(table_name(table.place, table.title), table.rows, table.columns)
    if unused:
        yield Table("Not used", ["Table", "Since", "Headings"], "lll", unused)


def plan(record: Record) -> list[dict[str, Any]]:
    """Return each point's mode, frequency, antenna and tune-up range."""
    return [_point_json(point) for point in record.points]


def readings(record: Record) -> list[dict[str, Any]]:
    """Return every reading that the record has so far."""
    return [reading(record, slot) for slot, taken in enumerate(record.readings) if taken]


def reading(record: Record, slot: int) -> dict[str, Any]:
    """Return the reading of the plan's point number `slot`. One with a fault shows no power."""
    taken = record.readings[slot]
    fault = taken.fault if taken else None
    power_dbm = taken.power_dbm if taken and not fault else None
    status, _ = against_tune_up(power_dbm, record.points[slot].tune_up)
    return {"slot": slot, "power_dbm": power_dbm, "status": status, "fault": fault}


def _point_json(point: Point) -> dict[str, Any]:
    tune_up = point.tune_up
    return {
        "mode": str(point.mode),
        "frequency_mhz": point.frequency_mhz,
        "antenna": point.antenna,
        "min_dbm": tune_up.min_dbm if tune_up else None,
        "max_dbm": tune_up.max_dbm if tune_up else None,
    }


def _judged(judged: Result | Comparison, blocks: Iterable[Block]) -> dict[str, Any]:
    return {
        "verdict": judged.verdict,
        "labels": judged.labels,
        "assumed": len(judged.assumptions),
        "blocks": list(map(_block_json, blocks)),
    }


def _block_json(block: Block) -> dict[str, Any]:
    fields = _table_json(block) if isinstance(block, Table) else block._asdict()
    return {"kind": type(block).__name__, **fields}


def _table_json(table: Table) -> dict[str, Any]:
    caption = table.caption
    if len(table.rows) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} of {len(table.rows)} rows; a download has all."
    return table._asdict() | {
        "caption": caption,
        "rows": [row._asdict() for row in table.rows[:_MOST_ROWS]],
        "banners": [banner._asdict() for banner in table.banners],
    }
