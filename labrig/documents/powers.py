"""A row's reading and its tune-up. Each may be spread over several cells, which must then agree."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from labrig.documents import values
from labrig.documents.cells import Cell
from labrig.documents.columns import LINEAR_UNITS, TOLERANCE
from labrig.documents.headings import Column
from labrig.errors import InputError, quoted
from labrig.files.sheets import starts_with_number
from labrig.model.tune_up import TuneUp, parse_tune_up
from labrig.model.units import NUMBER, POWER, last_digit, normalise, plain, to_db, to_mw

Differs = Callable[[str, str], None]  # hears a finding's code and its cause

# Under a heading like "Tune-up tolerance (dBm)", a figure this small may be a tolerance or a maximum.
_LARGEST_TOLERANCE_DB = 3.0
_LARGEST_ROUNDING_DB = 0.03


class Powers(NamedTuple):
    reading_dbm: float | None
    tune_up: TuneUp | None
    printed_mw: str  # the mW figure that the lab will have put into its formula


def read_powers(readings: Sequence[Cell], declared: Sequence[Cell], differs: Differs, *, has_target: bool) -> Powers:
    """`has_target` says whether the table has a column for what a tolerance applies to."""
    readings, declared = ([_in_one_unit(cell, [*readings, *declared]) for cell in own] for own in (readings, declared))
    readings = sorted(readings, key=lambda cell: cell.column.unit in LINEAR_UNITS)
    reading_dbm, shared_mw = readings[0].read(values.power) if readings else (None, "")
    tune_up, printed_mw = _read_tune_up(declared, None if has_target else reading_dbm, differs)
    if reading_dbm is None:
        return Powers(None, tune_up, printed_mw)
    for figure in filter(None, [shared_mw, *(cell.printed_mw for cell in readings)]):
        # Some labs head the tune-up maximum "Max Power (mW)", beside a reading headed "Max Power (dBm)".
        if _agree(tune_up.max_dbm if tune_up else reading_dbm, figure):
            printed_mw = printed_mw or figure
        elif not _agree(reading_dbm, figure):
            differs("dbm-mw-differ", _not_beside(f"the reading of {plain(reading_dbm)} dBm", figure))
    if tune_up and len(declared) == 1 and _is_only_rounded_down(tune_up, declared[0].printed_mw, reading_dbm):
        tune_up = TuneUp(None, reading_dbm)
    return Powers(reading_dbm, tune_up, printed_mw)


def _in_one_unit(cell: Cell, row: Sequence[Cell]) -> Cell:
    """A single figure under "dBm/mW" is in mW if that agrees with another of the row."""
    if cell.column.unit != "dBm/mW" or not re.fullmatch(NUMBER, normalise(cell.text)):
        return cell
    known = [other.read(_tune_up).max_dbm for other in row if other.column.unit == "dBm"]
    for unit, agrees in (("mW", _agree), ("dBm", lambda dbm, figure: abs(dbm - float(figure)) < 0.051)):
        if any(agrees(dbm, values.printed(cell.text)) for dbm in known):
            return cell._replace(column=cell.column._replace(unit=unit))
    return cell


def _is_only_rounded_down(tune_up: TuneUp, printed_mw: str, reading_dbm: float) -> bool:
    """A maximum of 7.94 mW is 9 dBm as printed, not a hair below it."""
    if tune_up.min_dbm is not None or not printed_mw or last_digit(printed_mw) > 0.01:
        return False
    prints_alike = round(to_mw(reading_dbm), len(printed_mw.partition(".")[2])) == float(printed_mw)
    return prints_alike and 0 < reading_dbm - tune_up.max_dbm <= _LARGEST_ROUNDING_DB


def _read_tune_up(cells: Sequence[Cell], own_target_dbm: float | None, differs: Differs) -> tuple[TuneUp | None, str]:
    steps = [cell for cell in cells if _is_tolerance(cell, cells)]
    stated = [(cell, cell.read(_tune_up)) for cell in cells if cell not in steps]
    stated.sort(key=lambda entry: (entry[1].min_dbm is None, bool(entry[0].printed_mw)))
    bare = [(cell, tune_up) for cell, tune_up in stated if tune_up.min_dbm is None]
    target = next((entry for entry in bare if entry[0].column.role == "target"), None)
    if steps and len(bare) == len(stated):
        target = target or next((entry for entry in bare if _is_a_centre(entry[0].column, len(bare))), None)
        down, up = steps[0].read(_tolerance)
        centre = target[1].max_dbm if target else bare[0][1].max_dbm - up if bare else own_target_dbm
        if centre is None:
            raise InputError("its tolerance has no target. Fill in the target.")
        tune_up = TuneUp(round(centre - down, 9), round(centre + up, 9))
    else:
        usable = [tune_up for cell, tune_up in stated if tune_up.min_dbm is not None or cell.column.role != "target"]
        if target and not (usable and usable[0].max_dbm >= target[1].max_dbm):
            raise InputError("its target power has no tolerance, or lies above its maximum. Write it like 8±1.")
        if not usable:
            return None, ""
        tune_up = usable[0]
    maxima = [(cell, other) for cell, other in stated if (cell, other) != target and cell.column.role != "target"]
    for cell, other in maxima:
        if cell.printed_mw and other.min_dbm is None and not _agree(tune_up.max_dbm, cell.printed_mw):
            differs(
                "dbm-mw-differ", _not_beside(f"the tune-up maximum of {plain(tune_up.max_dbm)} dBm", cell.printed_mw)
            )
        elif not cell.printed_mw and abs(other.max_dbm - tune_up.max_dbm) > 0.051:
            differs("tune-up-columns-differ", f"its tune-up columns disagree ({tune_up} and {other} dBm)")
    return tune_up, next((cell.printed_mw for cell, other in maxima if cell.printed_mw and other.min_dbm is None), "")


def _is_a_centre(column: Column, among: int) -> bool:
    """Beside a tolerance, a lone "maximum target" is the highest of the targets, and the tolerance comes on top."""
    return column.role == "tune_up" or (among == 1 and column.says("target") and not column.says("tolerance", "limit"))


def _is_tolerance(cell: Cell, row: Sequence[Cell]) -> bool:
    """ "Tolerance" heads steps in dB in one table, and absolute powers in the next."""
    text = normalise(cell.text)
    if TOLERANCE.search(text) or cell.column.role != "tune_up":
        return bool(TOLERANCE.match(text)) or (cell.column.role == "tolerance" and not TOLERANCE.search(text))
    targets = [other.read(_tune_up).max_dbm for other in row if other.column.role == "target"]
    if "toleran" not in cell.column.heading.lower() or cell.column.chosen:
        return False
    if not targets or text.lower().endswith("db"):
        return bool(re.fullmatch(r"[0-3](?:[.,]\d+)? ?db", text.lower()))
    value = cell.read(_tune_up).max_dbm
    if targets[0] != 0 and targets[0] <= value <= _LARGEST_TOLERANCE_DB:
        raise values.needs_unit(cell.column, "tolerance_db", "tune_up_dbm", cause="it may be a tolerance or a maximum")
    return 0 < value <= _LARGEST_TOLERANCE_DB


def _tune_up(cell: str, column: Column, decimal: str) -> TuneUp:
    text = normalise(cell)
    if "±" in text and (found := re.fullmatch(rf"(.*\d(?: ?dbm?)?) ?\(({NUMBER}) ?(?:dbm)?\)", text, re.IGNORECASE)):
        declared = _tune_up(found[1], column, decimal)  # with its maximum in brackets
        if abs(declared.max_dbm - float(values.printed(found[2]))) > 0.051:
            raise InputError(
                f"{quoted(cell)} ends at {plain(declared.max_dbm)} dBm, not as its brackets say. Correct it."
            )
        return declared
    has_both = re.search(r"[(/][^±+-]*(?:dbm|mw)", text, re.IGNORECASE) or (
        column.unit == "dBm/mW" and re.search(r"\d ?/", text)
    )
    if has_both and not TOLERANCE.search(text):
        return TuneUp(None, values.power(text, column, decimal)[0])
    unit = column.unit if column.unit in POWER.units else ""
    if not unit and not values.has_unit(text) and starts_with_number(text):
        if not TOLERANCE.search(text, 1):  # a target with a tolerance is in dBm; a bare number may be mW
            raise values.needs_unit(column, "tune_up_dbm", "tune_up_mw")
        unit = "dBm"
    return parse_tune_up(cell, unit, decimal)


def _tolerance(cell: str, column: Column, decimal: str) -> tuple[float, float]:
    """The steps down and up, in dB."""
    text = normalise(cell)
    if column.unit == "%" or "%" in text:
        found = re.fullmatch(r"(?:±|\+ ?/? ?-)? ?(\d\d?(?:[.,]\d+)?) ?%?", text)
        if not found:
            raise InputError(f"{quoted(cell)} is not a tolerance under 100 %. Write it in dB, like ±1.")
        share = float(values.printed(found[1])) / 100
        return -to_db(1 - share), to_db(1 + share)
    try:
        around_zero = parse_tune_up(
            f"0 dBm {'' if TOLERANCE.match(text) else '±'}{text.lstrip('(').rstrip(')')}", "", decimal
        )
    except InputError:
        raise InputError(f"{quoted(cell)} is not a tolerance in dB. Write it like ±1.") from None
    return -(around_zero.min_dbm or 0.0), around_zero.max_dbm


def _agree(dbm: float, printed_mw: str) -> bool:
    """Within the mW figure's last digit, and a dBm figure's second decimal."""
    slack = min(last_digit(printed_mw), max(0.5, to_mw(dbm) * 0.02)) + to_mw(dbm) * 0.0025
    return abs(float(printed_mw) - to_mw(dbm)) <= slack


def _not_beside(what: str, printed_mw: str) -> str:
    return f"{what} is not the {plain(float(printed_mw))} mW that stands beside it"
