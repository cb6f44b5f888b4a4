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
    """How one table was read.

    Attributes:
        place: Where it is in the document.
        title: Its title, if it has one.
        rows: How many rows it has.
        left_because: Why it was not used. It is empty for a table that was.
        columns: Each heading, and its role.
    """

    place: str
    title: str
    rows: int
    left_because: str
    columns: list[tuple[str, str]]


class Account(NamedTuple):
    """How a document was read.

    Attributes:
        tables: Each table, whether it was used or not.
        points: How many points were read.
        findings: What the reader remarked on.
        refusal: Why the document cannot be judged. It is empty if it can be.
        written: The plain table, if one was written.
    """

    tables: list[TableAccount]
    points: int
    findings: list[Finding]
    refusal: str
    written: Path | None


def account_for(
    source: Path, output: Path | None, columns: Iterable[str], frequency: str | None, pages: str | None
) -> Account:
    """Read a document as far as possible, and write it to `output` as a plain table. The rest is as `load_source`."""
    if output and (output.suffix.lower() != ".csv" or output.resolve() == source.resolve()):
        raise InputError(f"{output}: the plain table is a new .csv file. Choose another name.")
    if source.suffix.lower() in (".jsonl", ".toml"):
        raise InputError(f"{source}: this is labrig's own file, not a lab's. Judge it with labrig check.")
    document = Document(source, columns, pages)
    record = None
    refusal = ""
    try:
        record = document.record(frequency=frequency)
    except InputError as error:
        refusal = str(error)
    written = None
    if output and document.tables and not document.prose.is_labrigs:
        _write_plain_table(output, plain_table(record) if record else as_found(document))
        written = output
    if not record:
        return Account(tables_of(document), 0, [], refusal, written)
    findings = [finding for finding in dict.fromkeys(record.remarks) if finding.code != "columns-read"]
    return Account(tables_of(document), len(record.points), findings, refusal, written)


def _write_plain_table(output: Path, table: bytes) -> None:
    if output.is_file() and output.read_bytes() != table:
        raise InputError(f"{output}: it exists, and may hold your corrections. Choose another name.")
    write_whole(output, table)


def tables_of(document: Document) -> list[TableAccount]:
    """Return how each table was read, in the document's order."""
    accounts = []
    for layout in document.layouts:
        tables = sorted([*layout.tables, *layout.left], key=lambda table: table.header_number)
        accounts += [_account(table) for table in tables]
    return accounts


def _account(table: Table) -> TableAccount:
    columns = table.columns
    left_because = ""
    if table.left_because:
        left_because = table.left_because.words
    else:
        with suppress(InputError):  # The document's refusal says why.
            columns = settle_columns(table)
    roles = [(column.heading, str(column)) for column in columns]
    return TableAccount(table.place, table.title, len(table.rows), left_because, roles)
