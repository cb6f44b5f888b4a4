"""Find the columns of a loss table, in a spreadsheet or in a network analyzer's export."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from labrig.errors import InputError
from labrig.files import sheets
from labrig.files.loss_file import headings
from labrig.files.sheets import Row, Sheet
from labrig.model import units

NO_FREQUENCY_UNIT = "no heading gives the frequency's unit. Start it with: frequency_mhz,loss_db"
# The heading that stands in for each column of figures in a file without headings.
_NO_HEADING = "Trace data"

_FREQUENCY_UNIT = re.compile(r"[kmg]?hz")
_ONLY_A_UNIT = re.compile(r"\W*[kmg]?hz\W*", re.IGNORECASE)
_FREQUENCY_WITHOUT_UNIT = re.compile(r"[!%# ]*(?:freq|frequency|stimulus)", re.IGNORECASE)
_ANRITSU_FREQUENCY = re.compile(r"FREQ(\d+)\.[KMG]?HZ", re.IGNORECASE)
_SPACED_HEADER = re.compile(r"freq(?:\[Hz\])? +\S*Trc")


@dataclass
class Block:
    """A row of headings and the rows of figures under it. Most files have one."""

    headings: list[str]
    title: str  # The text above the headings.
    rows: list[Row] = field(default_factory=list)
    # What the file says elsewhere about a column, such as its unit, by the column's index.
    notes: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Column:
    """One column of figures, and the column of frequencies that it belongs to."""

    block: Block
    index: int
    frequency_index: int

    @property
    def heading(self) -> str:
        """The text at the top of this column."""
        return self.block.headings[self.index]

    @property
    def description(self) -> str:
        """The heading, and whatever else the file says about this column."""
        return f"{self.heading} {self.block.notes.get(self.index, '')}".strip()

    @property
    def frequency_unit(self) -> str:
        """The unit in the heading of the frequencies, or "" if there is none."""
        return _frequency_unit_in(self.block.headings[self.frequency_index])


def read_sheet(path: Path) -> Sheet:
    """Read a text file, or the first sheet of a workbook, as rows of cells."""
    sheet = sheets.read_sheets(path, _header_score)[0]
    # Rohde & Schwarz analyzers can also separate their columns with spaces.
    if any(len(cells) == 1 and _SPACED_HEADER.match(cells[0]) for _, cells in sheet.rows):
        return sheet._replace(rows=[(number, " ".join(cells).split()) for number, cells in sheet.rows])
    return sheet


def columns_of(sheet: Sheet) -> list[Column]:
    """Return every column that has a heading and figures, other than the frequencies."""
    rows = _with_fieldfox_header(sheet.rows)
    blocks = _blocks(rows) or _block_without_headings(rows)
    if not blocks:
        raise InputError(NO_FREQUENCY_UNIT)
    columns = []
    for block in blocks:
        if block.rows:
            columns += _anritsu_columns(block) or _plain_columns(block)
    if not columns:
        raise InputError("it holds no figures. Give it one row for each frequency.")
    return columns


def is_zero(cell: str) -> bool:
    """Tell whether a cell is the number zero, however it is printed."""
    return bool(re.fullmatch(r"[-+]?0+(?:[.,]0*)?(?:[eE][-+]?\d+)?", cell))


def _header_score(cells: list[str]) -> int:
    """Rate a row as a header, so that the separator can be chosen. A frequency with a unit outranks all else."""
    if cells[0].endswith((",", ";", "\t")):
        # The row was split at the bars of a heading like "|S21| (dB)".
        return 0
    if _frequency_with_unit(cells) is not None:
        return 2 + len(cells)
    if _frequency_without_unit(cells) is not None or cells[0].startswith("! DATA Freq"):
        return 2
    is_row_of_figures = all(re.fullmatch(units.NUMBER, cell) for cell in cells if cell)
    return 1 if is_row_of_figures else 0


def _frequency_unit_in(heading: str) -> str:
    found = _FREQUENCY_UNIT.search(units.normalise(heading).lower())
    return found[0] if found else ""


def _frequency_with_unit(cells: list[str]) -> int | None:
    for index, cell in enumerate(cells):
        heading = units.normalise(cell).lower()
        # With a digit it is a value like "2400 MHz", and not a heading.
        if "hz" in heading and not re.search(r"\d", heading):
            return index
        if _ANRITSU_FREQUENCY.fullmatch(heading):
            return index
    return None


def _frequency_without_unit(cells: list[str]) -> int | None:
    for index, cell in enumerate(cells):
        if _FREQUENCY_WITHOUT_UNIT.fullmatch(cell):
            return index
    return None


def _is_text(cells: list[str]) -> bool:
    return sheets.is_prose(cells) or cells[0].startswith("!")


def _text_of(rows: list[Row]) -> str:
    return "\n".join(",".join(cells) for _, cells in rows)


def _blocks(rows: list[Row]) -> list[Block]:
    """Split the rows into blocks. Frequencies without a unit are looked for only if none has one."""
    for find_frequency in (_frequency_with_unit, _frequency_without_unit):
        is_header = [len(set(cells)) > 1 and find_frequency(cells) is not None for _, cells in rows]
        if any(is_header):
            break
    else:
        return []

    first = is_header.index(True)
    blocks = [_new_block(rows, first)]
    for position in range(first + 1, len(rows)):
        number, cells = rows[position]
        block = blocks[-1]
        if cells == block.headings:
            continue
        if not _is_text(cells):
            block.rows.append((number, cells))
        elif is_header[position] and _starts_another_table(cells, block):
            blocks.append(_new_block(rows, position))
    return blocks


def _starts_another_table(cells: list[str], block: Block) -> bool:
    """Tell a header of other quantities, such as a second channel's, from a remark or a repeated header."""
    is_row_of_units = not block.rows and any(_ONLY_A_UNIT.fullmatch(cell) for cell in cells)
    meanings = [headings.meaning_of(cell) for cell in cells]
    names_a_quantity = any(meaning.suggests_loss or meaning.objection for meaning in meanings)
    if is_row_of_units or sheets.is_remark(cells) or not names_a_quantity:
        return False
    if _frequency_unit_in(",".join(cells)) != _frequency_unit_in(",".join(block.headings)):
        return True
    return meanings != [headings.meaning_of(cell) for cell in block.headings]


def _new_block(rows: list[Row], position: int) -> Block:
    """Start a block at a header. Names in the row above it, or units in the row below, are part of the header."""
    cells = rows[position][1]
    block = Block(cells, title=_text_of([row for row in rows[:position] if _is_text(row[1])]))
    above = rows[position - 1][1] if position else []
    below = rows[position + 1][1] if position + 1 < len(rows) else []
    if len(above) == len(cells) and any(_ONLY_A_UNIT.fullmatch(cell) for cell in cells):
        for index, cell in enumerate(cells):
            if headings.meaning_of(cell).quantity is headings.Quantity.UNNAMED:
                block.notes[index] = above[index]
    elif len(below) == len(cells) and _is_row_of_units(below):
        block.notes = {index: f"({cell})" for index, cell in enumerate(below) if cell}
    return block


def _is_row_of_units(cells: list[str]) -> bool:
    return _is_text(cells) and (not cells[0] or bool(_ONLY_A_UNIT.fullmatch(cells[0])))


def _block_without_headings(rows: list[Row]) -> list[Block]:
    """Return the block of a file that has only frequencies and one trace, perhaps under a list of settings."""
    is_figures = [len(cells) > 1 and sheets.starts_with_number(cells[0]) for _, cells in rows]
    if not any(is_figures):
        return []
    first = is_figures.index(True)
    width = len(rows[first][1])
    block = Block(["Frequency"] + [_NO_HEADING] * (width - 1), title=_text_of(rows[:first]))
    block.rows = [row for row in rows[first:] if not _is_text(row[1])]
    # Headings that were not recognised as a header still say what the columns are not.
    if first and len(rows[first - 1][1]) == width:
        block.notes = dict(enumerate(rows[first - 1][1]))
    return [block]


def _with_fieldfox_header(rows: list[Row]) -> list[Row]:
    """Join the three comments in which a Keysight FieldFox gives its traces and their units into one header."""
    comments = _text_of([row for row in rows if row[1][0].startswith("!")])
    frequency_unit = re.search(r"^! FREQ UNIT (\w+)", comments, re.MULTILINE)
    data_unit = re.search(r"^! DATA UNIT (.+)", comments, re.MULTILINE)
    if not frequency_unit or not data_unit:
        return rows
    rewritten = []
    for number, cells in rows:
        if cells[0] == "! DATA Freq":
            traces = [f"{name} ({data_unit[1]})" for name in cells[1:]]
            rewritten.append((number, [f"Freq ({frequency_unit[1]})", *traces]))
        elif not cells[0].startswith("!"):
            rewritten.append((number, cells))
    return rewritten


def _anritsu_columns(block: Block) -> list[Column]:
    """Return the columns of an Anritsu export, where each trace has its own frequencies. Return none for others."""
    starts = [index for index, heading in enumerate(block.headings) if _ANRITSU_FREQUENCY.fullmatch(heading)]
    if not starts:
        return []
    comment = re.search(r"^! ?PARAMETER\W(.*)", block.title, re.MULTILINE)
    parameters = re.findall(r"[^,\s]+", comment[1]) if comment else []
    ends = [*starts[1:], len(block.headings)]
    columns = []
    for trace, (start, end) in enumerate(zip(starts, ends, strict=True)):
        for index in range(start + 1, end):
            columns.append(Column(block, index, start))
            if len(parameters) == len(starts):
                block.notes[index] = parameters[trace]
    return columns


def _plain_columns(block: Block) -> list[Column]:
    frequency_index = _frequency_with_unit(block.headings)
    if frequency_index is None:
        frequency_index = _frequency_without_unit(block.headings) or 0
    columns = []
    for index, heading in enumerate(block.headings):
        if heading and index != frequency_index and not _is_padding(block, index):
            columns.append(Column(block, index, frequency_index))
    if block.headings[0].startswith("!"):
        _drop_padding_without_heading(block)
    return columns


def _is_padding(block: Block, index: int) -> bool:
    """Tell whether a column is the zeros that an analyzer writes beside a trace that has one value for each point."""
    if index == 0 or block.headings[index] != block.headings[index - 1]:
        return False
    return all(is_zero(cells[index]) for _, cells in block.rows if index < len(cells))


def _drop_padding_without_heading(block: Block) -> None:
    """Drop the zeros that Copper Mountain analyzers write after a single trace, under no heading."""
    for _, cells in block.rows:
        if len(block.headings) == 2 and len(cells) == 3 and is_zero(cells[2]):
            cells.pop()
