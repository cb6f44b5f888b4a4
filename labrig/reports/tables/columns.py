"""The table that shows how the columns of a lab's table were read."""

from collections.abc import Sequence

from labrig.errors import shortened
from labrig.reports.document import Row, Table
from labrig.reports.formatting import counted


def table_name(place: str, title: str) -> str:
    """Name a lab's table by its place in the document, and by its title if it has one."""
    return f"{place} ({shortened(title, 40)})" if title else place


def columns_table(name: str, row_count: int, columns: Sequence[tuple[str, str]]) -> Table:
    """Return each column's number and heading, and the role in which it was read."""
    rows = [Row([f"#{number} {heading}", role]) for number, (heading, role) in enumerate(columns, 1)]
    return Table(f"Used: {name}, {counted(row_count, 'row')}", ["Heading", "Read as"], "ll", rows)
