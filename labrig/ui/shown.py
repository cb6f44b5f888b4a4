"""Results as plain data for the page, which writes every text as text."""

import subprocess
from collections.abc import Iterable
from typing import Any

from labrig.judge.compare import Comparison
from labrig.judge.evaluate import against_tune_up
from labrig.judge.result import Result
from labrig.model.record import Record
from labrig.reports import comparison, exhibit
from labrig.reports.document import Block, Heading, Paragraph, Row, Table
from labrig.workflows.account import TableAccount

_MOST_ROWS = 300


def command(*arguments: object) -> str:
    """Quoted as Windows wants it, which other shells accept too."""
    return subprocess.list2cmdline(["labrig", *map(str, arguments)])


def blocks(content: Iterable[Block]) -> list[dict[str, Any]]:
    def cut(block: Block) -> Block:
        if not isinstance(block, Table) or len(block.rows) <= _MOST_ROWS:
            return block
        more = f" The first {_MOST_ROWS} of {len(block.rows)} rows; a download has all."
        return block._replace(caption=block.caption + more, rows=block.rows[:_MOST_ROWS])

    return [{"kind": type(block).__name__, **cut(block)._asdict()} for block in content]


def verdict(result: Result, *more: Block) -> dict[str, Any]:
    findings = [finding for finding in result.findings if not finding.is_assumption and finding.code != "columns-read"]
    content = [*exhibit.summary(result), *exhibit.findings_section("Findings", findings), *more]
    return {
        "verdict": result.verdict,
        "labels": result.labels,
        "assumed": len(result.assumptions),
        "blocks": blocks(content),
    }


def side_by_side(compared: Comparison) -> dict[str, Any]:
    content = [
        *exhibit.scope_section(compared.scope),
        *exhibit.assumptions_section(compared.assumptions),
        comparison.runs_table(compared),
        comparison.cover_table(compared),
        *exhibit.findings_section("Findings", [f for f in compared.findings if not f.is_assumption]),
        *comparison.channel_tables(compared, 8),
    ]
    return {
        "verdict": compared.verdict,
        "labels": compared.labels,
        "assumed": len(compared.assumptions),
        "blocks": blocks(content),
    }


def tables_read(tables: list[TableAccount]) -> Iterable[Block]:
    yield Heading("How each table was read")
    for table in (table for table in tables if not table.left_because):
        caption = f"{table.place}{f' ({table.title})' * bool(table.title)}, {table.rows} rows"
        yield Table(caption, ["Heading", "Read as"], "ll", [Row(column) for column in table.columns])
    if left := [
        Row([t.place, t.left_because, "; ".join(h for h, _ in t.columns if h)]) for t in tables if t.left_because
    ]:
        yield Table("Not used", ["Table", "Since", "Headings"], "lll", left)
    elif not tables:
        yield Paragraph("It has none.")


def plan(record: Record) -> list[list[Any]]:
    """Each point's mode, frequency, antenna and tune-up range."""
    return [
        [
            str(point.mode),
            point.frequency_mhz,
            point.antenna,
            *((own.min_dbm, own.max_dbm) if (own := point.tune_up) else (None, None)),
        ]
        for point in record.points
    ]


def reading(record: Record, slot: int) -> list[Any]:
    own = record.readings[slot]
    power_dbm = own.power_dbm if own and not own.fault else None
    return [slot, power_dbm, against_tune_up(power_dbm, record.points[slot].tune_up)[0], own and own.fault]


def readings(record: Record) -> list[list[Any]]:
    return [reading(record, slot) for slot, own in enumerate(record.readings) if own]
