"""Shows how a lab's document is read, as far as it can be, and writes it plainly."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from labrig.documents.columns import settle_columns
from labrig.documents.plain import as_found, plain_table
from labrig.documents.reader import Document
from labrig.documents.upright.table import Table
from labrig.errors import InputError
from labrig.files.text import write_whole
from labrig.model.record import Finding


class TableAccount(NamedTuple):
    place: str
    title: str
    rows: int
    left_because: str
    columns: list[tuple[str, str]]  # each heading, and its role


class Account(NamedTuple):
    tables: list[TableAccount]
    points: int
    findings: list[Finding]
    refusal: str
    written: Path | None


def account_for(
    source: Path, output: Path | None, columns: Iterable[str], frequency: str | None, pages: str | None
) -> Account:
    if output and (output.suffix.lower() != ".csv" or output.resolve() == source.resolve()):
        raise InputError(f"{output}: the plain table is a new .csv file. Choose another name.")
    if source.suffix.lower() in (".jsonl", ".toml"):
        raise InputError(f"{source}: this is labrig's own file, not a lab's. Judge it with labrig check.")
    document, record, refusal = Document(source, columns, pages), None, ""
    try:
        record = document.record(frequency=frequency)
    except InputError as error:
        refusal = str(error)
    output = output if document.tables and not document.prose.is_labrigs else None
    if output:
        table = plain_table(record) if record else as_found(document)
        if output.is_file() and output.read_bytes() != table:
            raise InputError(f"{output}: it exists, and may hold your corrections. Choose another name.")
        write_whole(output, table)
    findings = [finding for finding in record.remarks if finding.code != "columns-read"] if record else []
    return Account(
        tables_of(document), len(record.points) if record else 0, list(dict.fromkeys(findings)), refusal, output
    )


def tables_of(document: Document) -> list[TableAccount]:
    return [
        _account(table)
        for layout in document.layouts
        for table in sorted([*layout.tables, *layout.left], key=lambda table: table.header_number)
    ]


def _account(table: Table) -> TableAccount:
    columns = table.columns
    with suppress(InputError):  # the refusal says why
        columns = columns if table.left_because else settle_columns(table)
    roles = [(column.heading, str(column)) for column in columns]
    left_because = table.left_because.words if table.left_because else ""
    return TableAccount(table.place, table.title, len(table.rows), left_because, roles)
