"""How a document was read: each table, used or not, with its columns' roles."""

from typing import TYPE_CHECKING

from labrig.cli.console import print_json, print_table, say, wrapped
from labrig.errors import shortened, summarise_list
from labrig.judge.result_json import JSON_FORMAT
from labrig.reports.document import Row, Table

if TYPE_CHECKING:
    from labrig.workflows.account import Account


def show_account(account: "Account", as_json: bool) -> None:
    if as_json:
        tables = [
            table._asdict()
            | {"used": not table.left_because, "columns": [{"heading": h, "role": r} for h, r in table.columns]}
            for table in account.tables
        ]
        findings = [finding._asdict() for finding in account.findings]
        print_json({"format": JSON_FORMAT, "tables": tables, "points": account.points, "findings": findings})
        return
    for table in account.tables:
        name = f"{table.place}{f' ({shortened(table.title, 40)})' if table.title else ''}"
        if table.left_because:
            roles = summarise_list(
                (f"{shortened(heading, 24)}: {role}" for heading, role in table.columns if heading), 8
            )
            wrapped(f"Not used: {name}, since {table.left_because}. {roles}", indent="    ")
        else:
            rows = [Row([f"#{number} {heading}", role]) for number, (heading, role) in enumerate(table.columns, 1)]
            print_table(
                Table(f"Used: {name}, {table.rows} row{'s' * (table.rows > 1)}", ["Heading", "Read as"], "ll", rows)
            )
            say()
    for finding in account.findings:
        wrapped(f"{finding.severity}: {finding.message}", "" if finding.severity == "note" else "doubt", "  ")
    if not account.refusal:
        say(f"{account.points} points were read.", "bold")
    if account.written:
        say(f"Wrote {account.written}{', under its own headings' * bool(account.refusal)}")
