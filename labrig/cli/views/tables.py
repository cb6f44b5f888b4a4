"""Printing a table of the document model, with its groups, banners and notes."""

from labrig.cli.console import print_table, wrapped
from labrig.reports.document import Table


def show_table(table: Table) -> None:
    """Print a table, and its notes under it."""
    groups = [row.group for row in table.rows]
    banners = [(banner.last_column, banner.label) for banner in table.banners]
    print_table(table, groups if any(groups) else (), banners)
    for note in table.notes:
        wrapped(note)
