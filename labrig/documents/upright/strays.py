"""What is left alone, and the checks that no readings are among it."""

from collections.abc import Iterator
from itertools import chain

from labrig import arguments
from labrig.documents.glossary import meanings
from labrig.documents.grid import Grid
from labrig.documents.headings import LOCATOR_ROLES, POWER_ROLES, POWER_UNITS, Column, classify
from labrig.documents.upright.table import ANOTHER_TEST, NO_HEADINGS, PLAIN_NUMBER, Reason, Table, is_figure
from labrig.errors import InputError, quoted, summarise_list
from labrig.model import units
from labrig.model.channels import band
from labrig.model.record import Finding, assume


def other_test(columns: list[Column], subject: str, *, is_report: bool) -> Reason | None:
    """Why a table with a column in dBm holds no output power, or None. `subject` is the last heading above it."""
    powers = [column for column in columns if column.role in POWER_ROLES]
    if any(column.chosen for column in powers):
        return None
    is_named = any(c.says("tune_up", "target") or (c.says("power") and c.says("level", "eirp", "sum")) for c in powers)
    about = set(meanings(subject))
    has_others = any(column.role == "other" for column in columns)
    is_output = "power" in about and "other" not in about
    if (
        has_others
        and not is_named
        and not (is_output or (any(c.says("power", "eirp") for c in powers) and not is_report))
    ):
        return ANOTHER_TEST
    is_elsewhere = "other" in about or (
        "density" in about and is_report and not any(c.role in ("gain", "density", "distance") for c in columns)
    )
    if is_elsewhere and not any("output" in c.heading.lower() or c.says("tune_up") for c in powers):
        # A line without a section's number may be a mere caption, pages back.
        is_sure = subject[:1].isdigit() or not (is_named and is_report)
        if is_sure:
            return Reason("another-test", f"it stands under {quoted(subject)}")
        return Reason("maybe-another-test", f"it may stand under {quoted(subject)}")
    if (
        is_report
        and not is_output
        and not any(column.says("duty") or (column.antenna and not subject) for column in columns)
        and not any(c.says("power", "eirp", "erp", "field", "tune_up", "target") for c in powers)
    ):
        return NO_HEADINGS
    return None


def is_of_emissions(table: Table) -> bool:
    """Bare levels and their limits, all under 1 mW: no output power is held so low."""
    limits = [
        cell for index in table.where("limit") if table.columns[index].unit == "dBm" for cell in table.cells(index)
    ]
    is_named = any(column.says("power", "eirp", "erp", "field", "tune_up") or column.chosen for column in table.columns)
    levels = (cell for index in table.where(*POWER_ROLES) for cell in table.cells(index))
    return bool(limits) and not is_named and all(cell.startswith("-") for cell in chain(limits, levels))


def unplaced(tables: list[Table]) -> Iterator[Finding]:
    """A report's table of powers that could not be read, where a sheet's would be refused."""
    doubtful = (
        table.place
        for table in tables
        if table.left_because
        and not table.left_because.is_certain
        and ("other" not in meanings(table.title) or table.left_because.code == "maybe-another-test")
        and not any(column.role == "other" for column in table.columns)
        and not any(classify(cell).role == "other" for _, cells in table.rows[:4] for cell in cells)
        and any(_holds_powers(table, index, column) for index, column in enumerate(table.columns))
    )
    if places := summarise_list(doubtful):
        message = (
            f"A table seems to hold powers, and was not read: {places}. labrig read shows it; --pages leaves it out."
        )
        yield assume("table-not-used", message)


def _holds_powers(table: Table, index: int, column: Column) -> bool:
    cells = table.cells(index)
    is_power = column.role in POWER_ROLES or (column.role == "unknown" and "power" in meanings(table.title))
    has_unit = column.unit in POWER_UNITS or "dbm" in " ".join([table.title, *cells]).lower()
    return (
        is_power and has_unit and sum(bool(PLAIN_NUMBER.fullmatch(cell)) and not cell.isdecimal() for cell in cells) > 1
    )


def require_no_readings(grid: Grid, number: int, cells: list[str], *, prose: bool, under: Table | None = None) -> None:
    """A row of readings is never dropped silently. `under` is the table without readings that it stands in."""
    if under and under.left_because and under.left_because.is_certain:
        return
    columns = under.columns if under else []
    roles = {column.role for column in columns if column.heading or column.role != "unknown"}
    under_a_power = not prose and any(
        c.role in POWER_ROLES and is_figure(cell) for c, cell in zip(columns, cells, strict=False)
    )
    under_a_power = under_a_power and ("ratio" not in roles or any(column.unit in POWER_UNITS for column in columns))
    in_dbm = any(column.unit == "dBm" for column in columns)
    is_explained = under is not None and (
        "other" in roles or (not in_dbm and ("unknown" not in roles or "density" in roles))
    )
    if not under_a_power and (is_explained or not _looks_like_readings(cells, prose, bool(roles & set(LOCATOR_ROLES)))):
        return
    if under:
        raise InputError(
            f"{grid.place(number)}: these look like readings, but the headings above them "
            f"({', '.join(column.heading for column in columns)}) do not name both a frequency and a "
            f'power. Say what a column holds, like {arguments.COLUMN.like("HEADING=power_dbm")} or "HEADING=ignore".'
        )
    raise InputError(
        f"{grid.place(number)}: these look like readings, but they fit under no headings. Check the row's "
        "separators, or put headings above it, like: mode,frequency_mhz,power_dbm,tune_up"
    )


def _looks_like_readings(cells: list[str], prose: bool, has_locator: bool) -> bool:
    words = [units.normalise(cell) for cell in cells if cell]
    if len(words) == 1:
        words = words[0].split(",")
    values = [units.meanings(found[1])[0] for word in words if (found := PLAIN_NUMBER.fullmatch(word))]
    figures = sum(any(map(str.isdigit, word)) for word in words)
    if len(values) < 2 or (prose and figures * 5 < len(words) * 2):
        return False
    has_frequency = has_locator or any(band(value) or band(value * 1000) for value in values)
    return has_frequency and any(abs(value) < 60 for value in values)
