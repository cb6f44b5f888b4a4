"""What every kind of file becomes: rows of text cells, in which a line of prose is a row of one cell."""

from dataclasses import dataclass, field

from labrig.errors import quoted
from labrig.files.sheets import Row


@dataclass
class Grid:
    """A gap in the rows' numbers parts two tables. A merged cell's text stands in each cell that it covers."""

    rows: list[Row]
    name: str = ""
    encoding: str = ""
    is_report: bool = False  # a whole document, most of whose tables are about other things
    places: dict[int, str] = field(default_factory=dict)
    scanned_pages: list[int] = field(default_factory=list)

    def place(self, number: int) -> str:
        return self.places.get(number) or (
            f"sheet {quoted(self.name)}, row {number}" if self.name else f"line {number}"
        )

    def add(self, cells: list[str], place: str, *, starts_a_table: bool = False) -> None:
        number = (self.rows[-1][0] if self.rows else 0) + 1 + starts_a_table
        while cells and not cells[-1]:
            cells = cells[:-1]
        if cells:
            self.rows.append((number, cells))
            self.places[number] = place
