"""How a document was read: each table, used or not, with its columns' roles."""

from typing import TYPE_CHECKING, Any

from labrig.cli.console import print_json, say, wrapped
from labrig.cli.views.tables import show_table
from labrig.errors import shortened, summarise_list
from labrig.judge.result_json import JSON_FORMAT, findings_json
from labrig.reports.tables.columns import columns_table, table_name

if TYPE_CHECKING:
    from labrig.workflows.account import Account, TableAccount


def show_account(account: "Account", as_json: bool) -> None:
    """Print how each table was read, the findings, and what was written."""
    if as_json:
        tables = [_table_json(table) for table in account.tables]
        findings = findings_json(account.findings)
        print_json({"format": JSON_FORMAT, "tables": tables, "points": account.points, "findings": findings})
        return
    for table in account.tables:
        _show_table_account(table)
    for finding in account.findings:
        tone = "" if finding.severity == "note" else "doubt"
        wrapped(f"{finding.severity}: {finding.message}", tone, "  ")
    if not account.refusal:
        say(f"{account.points} points were read.", "bold")
    if account.written and account.refusal:
        say(f"Wrote {account.written}, under its own headings")
    elif account.written:
        say(f"Wrote {account.written}")


def _table_json(table: "TableAccount") -> dict[str, Any]:
    columns = [{"heading": heading, "role": role} for heading, role in table.columns]
    return table._asdict() | {"used": not table.left_because, "columns": columns}


def _show_table_account(table: "TableAccount") -> None:
    name = table_name(table.place, table.title)
    if table.left_because:
        roles = [f"{shortened(heading, 24)}: {role}" for heading, role in table.columns if heading]
        wrapped(f"Not used: {name}, since {table.left_because}. {summarise_list(roles, most=8)}", indent="    ")
    else:
        show_table(columns_table(name, table.rows, table.columns))
        say()
