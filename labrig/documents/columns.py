"""Settles a table's columns against its cells, and stops where a choice could change the verdict."""

import re
from collections.abc import Iterator

from labrig import arguments
from labrig.documents import values
from labrig.documents.headings import (
    EACH,
    PORT,
    POWER_ROLES,
    TOTAL,
    TUNE_UP_ROLES,
    UNUSED_ROLES,
    WAY,
    Column,
    classify,
    detector_in,
)
from labrig.documents.upright.table import Table, is_figure
from labrig.errors import InputError, quoted, shortened
from labrig.model.record import Finding, assume
from labrig.model.units import normalise

LINEAR_UNITS = ("mW", "W")
TOLERANCE = re.compile(r"\(?(?:±|\+ ?/? ?-|\+[\d.,]+ ?/ ?-)")
_DENSITY_LIMITS = {"mW/cm²": 1.0, "W/m²": 10.0}
_COUNTED = re.compile(r"[1-8] ?(?:[x×*] ?[1-8]|tx?[1-8]rx?)(?: ?mimo)?", re.I)
_SIDE = re.compile(r"\b(?:left|right|top|bottom|primary|secondary|siso)\b", re.I)
_STARTS, _ENDS = re.compile(r"\b(?:low|start|from|min)", re.I), re.compile(r"\b(?:high|stop|end|to\b|max|upper)", re.I)
_KEEP_EACH = '. Or name each: "HEADING=antenna_dbm" for antennas that transmit together, else =power_dbm'
_RADIATED = ("EIRP", "ERP", "field strength")


def settle_columns(table: Table) -> list[Column]:
    columns = list(table.columns)
    if columns[-1].role in TUNE_UP_ROLES and any(map(TOLERANCE.match, table.cells(len(columns)))):
        columns.append(Column("", "unknown"))
    columns = [column if column.chosen else _by_its_cells(table, index, column) for index, column in enumerate(columns)]
    columns = _with_one_reading(table, _by_their_neighbours(table, columns))
    try:
        _require_no_rivals(columns)
        _require_nothing_hidden(table, columns)
    except InputError as error:
        raise InputError(f"{table.place}: {error}") from None
    return columns


def _by_its_cells(table: Table, index: int, column: Column) -> Column:
    """Where the cells say more than the heading, or something else."""
    if column.role == "power" and not column.unit and column.antenna == TOTAL:  # headed only "MIMO"
        return Column(column.heading, "chains") if all(map(_COUNTED.fullmatch, table.cells(index) or [""])) else column
    if column.role in ("power", "frequency", "distance", "gain") and not (index == 0 and table.locators[1:]):
        return column
    cells, role = list(dict.fromkeys(table.cells(index))), column.role
    figures = [cell for cell in cells if is_figure(cell)]
    if role in ("unknown", *TUNE_UP_ROLES) and any(map(TOLERANCE.match, cells)):
        return Column(column.heading, "tolerance")
    if role in ("result", "density", "ratio", "limit", "derived", "radiated") and not any(
        map(values.printed, map(_bare, cells))
    ):
        return Column(column.heading, "ignored")  # a column of PASS and YES
    if role == "density" and {float(values.printed(cell) or 0) for cell in cells} == {_DENSITY_LIMITS.get(column.unit)}:
        return column._replace(role="limit")  # headed like a result, by a slip or a swap
    if role in ("unknown", "antenna") and figures and all("dbi" in cell.lower() for cell in figures):
        return column._replace(role="gain")
    if role in ("unknown", "antenna", "mode", "ignored") and cells and all(map(_COUNTED.fullmatch, cells)):
        return Column(column.heading, "chains")
    if role == "unknown" and len(cells) > 1 and all(map(PORT.fullmatch, cells)):
        return column._replace(role="antenna")
    if role == "antenna" and not _name_ports(table, cells):
        return column._replace(role="mode")  # kinds of antenna, one at a time
    if (
        role == "radio"
        and not table.locators
        and cells
        and all(re.fullmatch(r"(?i)[\d.\s~-]+[mg]hz", c) for c in cells)
    ):
        return column._replace(role="band")
    # Under a row of channels, the corner's heading is that row's.
    is_a_corner = index == 0 and any(other.at for other in table.columns) and role in ("frequency", "channel", "power")
    if (is_a_corner and not column.at and not figures) or (
        index == 0 and role == "unknown" and _name_modes(cells, column)
    ):
        return Column(column.heading, "mode")
    return column


def _name_ports(table: Table, cells: list[str]) -> bool:
    """Kinds of antenna, of which one is fitted, are listed for their different gains."""
    in_cells = {cell for _, row in table.rows[:50] for cell in row if "dbi" in cell.lower()}
    gains = in_cells.union(*map(table.cells, table.where("gain", "radiated")[:1]))
    if (len(cells) > 1 and len(gains) < 2) or any(map(PORT.search, cells)):
        return True
    return all(_SIDE.search(cell) or len(cell) < 3 or values.antenna(cell) == TOTAL for cell in cells)


def _by_their_neighbours(table: Table, columns: list[Column]) -> list[Column]:
    """Where a heading means one thing alone, and another beside other columns."""
    roles = [column.role for column in columns]
    ways = {way.upper() for column in columns if column.role == "power" for way in WAY.findall(column.heading)}
    is_sar = any(re.search(r"(?i)scal(?:ing|e)|reported", column.heading) for column in columns)
    gains = [column for column in columns if column.role == "gain" and column.antenna != TOTAL]

    def settled(index: int, column: Column) -> Column:
        role, before = column.role, columns[index - 1]
        if role == "gain" and column.unit == "dB" and not column.says("antenna") and not PORT.search(column.heading):
            is_beside_the_antennas = any(other.unit != "dB" or other.says("antenna") for other in gains)
            if is_beside_the_antennas and not re.search("(?i)direction|total|net", column.heading):
                return Column(column.heading, "beamforming", "dB")
        if role == "limit" and is_sar and column.unit == "dBm" and column.says("max") and "tune_up_max" not in roles:
            return column._replace(role="tune_up_max")  # what a SAR is scaled up to
        is_a_pair = index and role == before.role == "frequency" and _STARTS.search(before.heading)
        if is_a_pair and _ENDS.search(column.heading):
            return column._replace(role="frequency_end")
        if role == "distance" and roles.count(role) > 1 and column.says("safe"):
            return Column(column.heading, "ignored")  # worked out, not declared
        is_a_symbol = role == "unknown" and re.fullmatch(r"[rd] ?[(\[]?[cm]?m[)\]]?", normalise(column.heading).lower())
        if is_a_symbol and "distance" not in roles and len(set(table.cells(index))) == 1:
            return column._replace(role="distance")
        if role in POWER_ROLES and len(ways) > 1 and (way := WAY.search(column.heading) or column.antenna == TOTAL):
            return column._replace(mode=f"{column.mode} {'MIMO' if way is True else way[0].upper()}".strip())
        return column

    return [column if column.chosen else settled(index, column) for index, column in enumerate(columns)]


def _bare(cell: str) -> str:
    return cell.lstrip("≤<= ")


def _name_modes(cells: list[str], column: Column) -> bool:
    return (
        bool(cells) and not any(map(is_figure, cells)) and (not column.heading or all(classify(c).mode for c in cells))
    )


def _with_one_reading(table: Table, columns: list[Column]) -> list[Column]:
    """Of several kinds of power, which is the reading? The others become checks on it."""

    def recast(role: str, among: list[Column]) -> list[Column]:
        return [column._replace(role=role) if column in among else column for column in columns]

    def having(*roles: str) -> list[Column]:
        return [column for column in columns if column.role in roles]

    if any(not column.radiated for column in having(*POWER_ROLES) if column.role != "tolerance"):
        columns = recast("radiated", [column for column in having(*TUNE_UP_ROLES) if column.radiated])
    if not having("power"):
        columns = recast("power", having("derived"))
    if not having("power") and having("radiated"):
        radiated = [column for column in having("radiated") if not column.says("tune_up", "target")] or having(
            "radiated"
        )
        nearest = min((column.radiated for column in radiated), key=_RADIATED.index)
        columns = recast("power", [column for column in radiated if column.radiated == nearest])
    if any(column.radiated == "field strength" for column in columns):  # that is the test site's distance
        columns = recast("range", [column for column in having("distance") if column.unit == "m"])
    whole = [c for c in having("power") if not c.chosen and not any(c.variant) and c.antenna in ("", TOTAL)]
    if any(any(column.variant) for column in having("power")):
        columns = recast("derived", [column for column in whole if column.says("max")])
    final = [
        column
        for column in whole
        if column.says("sum", "result") or re.search(r"(?i)correc|corr.?d\b|final|with", column.heading)
    ]
    first = [column for column in whole if column not in final and column.unit not in LINEAR_UNITS]
    if having("correction") and first and (final or any(column.says("raw") for column in first)):
        raw = first if final else [column for column in first if column.says("raw")]
        columns = [c._replace(role="raw") if c in raw else c._replace(antenna="") if c in final else c for c in columns]
    elif len(first) == 1 and len({detector_in(c.heading) for c in whole} - {None}) < 2:
        is_corrected = any(c.unit == "dBm" and re.search("(?i)corr|final", c.heading) for c in final)
        columns = recast("derived", first) if is_corrected else columns
    elif having("correction") and [bool(c.says("antenna")) for c in first] == [False, True]:
        columns = recast("derived", first[1:])  # before a cable and after it: the first is the cautious one
    if (
        table.grid.is_report
        and not having(*TUNE_UP_ROLES)
        and any(detector_in(c.heading) == "peak" for c in having("power"))
    ):
        columns = recast(
            "derived", [c for c in having("power") if detector_in(c.heading) == "average" and not c.chosen]
        )
    return columns


def _require_no_rivals(columns: list[Column]) -> None:
    powers = [column for column in columns if column.role == "power" and not column.chosen]
    has_chains = any(column.antenna not in ("", EACH, TOTAL) for column in powers)
    alike: dict[object, list[Column]] = {}
    for column in powers:
        alike.setdefault((column.variant, column.antenna if has_chains else ""), []).append(column)
    plain = alike.get((("", "", ""), ""), [])
    rivals = [("the reading", _rivals(own)) for own in alike.values()]
    rivals.append(
        ("the reading", plain[:1] + [column for column in powers if column not in plain][:1] if plain else [])
    )
    rivals += [(f"the {role}", [c for c in columns if c.role == role]) for role in ("frequency", "distance", "result")]
    for what, candidates in rivals:
        if len(candidates) > 1 and (
            what == "the reading"
            or len({re.sub(r"\(.*", "", c.heading) for c in candidates}) > 1
            or candidates[0].unit == candidates[1].unit
        ):
            keep = _KEEP_EACH if "reading" in what else ""
            raise InputError(
                f"{' and '.join(repr(column.heading) for column in candidates)} could each be {what}. "
                f"Set aside the one that is not, with {arguments.COLUMN.like('HEADING=ignore')} (or #N=ignore, "
                f"by position){keep}."
            )


def _rivals(columns: list[Column]) -> list[Column]:
    """A figure in mW beside one in dBm is the same reading, unless their detectors differ."""
    in_db = [column for column in columns if column.unit not in LINEAR_UNITS]
    detectors = {detector_in(column.heading) for column in columns} - {None}
    is_one_in_two_units = len({column.unit for column in columns}) == len(columns)
    return columns if len(detectors) > 1 else in_db or ([] if is_one_in_two_units else columns)


def _require_nothing_hidden(table: Table, columns: list[Column]) -> None:
    has_power = any(column.role in ("power", "raw") for column in columns)
    for index, column in enumerate(columns):
        name = column.heading or f"#{index + 1}"
        beside_power = not column.heading and index > 0 and columns[index - 1].role == "power"
        if column.role == "unknown" and (beside_power or not has_power) and any(map(is_figure, table.cells(index))):
            raise InputError(
                f"{quoted(name)} holds numbers, and labrig cannot tell what they are. If they are conducted "
                f"readings, pass {arguments.COLUMN.like(f'{name}=power_dbm')} (=antenna_dbm, "
                "if of one antenna among several); "
                "if they count antennas, =antenna_count; if they do not bear on the power, =ignore."
            )
        if column.role == "amplifier" and any(float(values.printed(cell) or 0) > 0 for cell in table.cells(index)):
            raise InputError(
                f"{quoted(name)} may add to the power. Give the power at the amplifier's output; if that is what "
                f"stands there, pass {arguments.COLUMN.like(f'{name}=ignore')}."
            )
        if column.role in TUNE_UP_ROLES and not column.chosen and re.search(r"[±+] ?[/-]*\d", column.heading):
            raise InputError(
                f"it is not clear whether the figures under {quoted(name)} include that tolerance. "
                f"If they do, pass {arguments.COLUMN.like(f'{name}=tune_up_dbm')}; if not, write it in each cell."
            )


def describe(table: Table, columns: list[Column]) -> Iterator[Finding]:
    unused = (*UNUSED_ROLES, "limit", "correction")
    read = [f"{quoted(column.heading)} as {column}" for column in columns if column.role not in unused]
    left = [repr(column.heading) for column in columns if column.role in unused and column.heading]
    message = f"Columns at {table.place}: {', '.join(read)}."
    yield Finding("columns-read", "note", message + (f" Not used: {', '.join(left)}." if left else ""))
    for index, column in enumerate(columns):
        cells = table.cells(index) if column.role in ("unknown", "other") else []
        is_a_count = (
            column.role == "unknown"
            and all(re.fullmatch(r"\d+", cell) for cell in cells)
            and cells == [str(n + 1) for n in range(len(cells))]
        )
        if (
            column.role == "unknown"
            and not is_a_count
            and any(re.fullmatch(r"-?\d+(?:[.,]\d+)?(?: ?dbm?)?", normalise(c).lower()) for c in cells)
        ):
            name = shortened(column.heading) or f"#{index + 1}"
            message = f"'{name}' holds figures that were not used. --column can name it, or set it aside with =ignore."
            yield assume("column-not-used", message)
