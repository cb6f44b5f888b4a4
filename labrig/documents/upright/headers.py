"""Whether some rows are a table's headings, and what each column is then called."""

import re
from itertools import zip_longest

from labrig.documents.choices import Choices
from labrig.documents.headings import (
    LOCATOR_ROLES,
    MODE_NAME,
    POWER_ROLES,
    POWER_UNITS,
    TUNE_UP_ROLES,
    Column,
    classify,
)
from labrig.documents.upright.table import PLAIN_NUMBER, is_blank, is_figure
from labrig.files.sheets import Row, starts_with_number
from labrig.model.units import normalise

DEEPEST = 4
_LABELS = {"mode", "channel", "frequency", "ignored", "unknown"}


def header_score(row: list[str]) -> int:
    """Rates a row as headings, to choose a text file's separator."""
    if sum(map(starts_with_number, row)) > 3:
        return int(classify(row[0]).role != "unknown")  # it may lie sideways
    roles = [classify(cell).role for cell in row if cell]
    return 100 * max(len(set(roles) - {"unknown", "ignored"}) - 1, 0) + len(roles)


def header(rows: list[Row], choices: Choices) -> tuple[list[Column], int] | None:
    """The columns of a header that starts here, and how many rows it takes."""
    stacks = [rows[0][1]]
    for _, below in rows[1:]:
        below = _numbers_named(stacks[-1], below)
        if not _continues(stacks[-1], below):
            break
        stacks.append(_stacked(stacks[-1], below))
    for depth, headings in reversed(list(enumerate(stacks, 1))):
        if _heads_powers(columns := choices.columns(headings)):
            return columns, depth
    return None


def _heads_powers(columns: list[Column]) -> bool:
    if any(
        is_figure(c.heading) and not any(c.variant) and (PLAIN_NUMBER.fullmatch(c.heading) or "±" in c.heading)
        for c in columns
    ):
        return False
    if len({c.at for c in columns} - {""}) > 1:
        return (
            any(c.role not in ("power", "unknown") for c in columns)
            or all(c.at or not c.heading for c in columns)
            or any(c.unit for c in columns)
        )
    named = [c for c in columns if not c.at and (c.chosen or not is_figure(c.heading) or c.rate)]
    bare = {c for c in named if any(c.variant) and not c.unit and not c.says("power", "level")}
    roles = {c.role for c in named if len(bare) > 1 or c not in bare}
    if not roles.isdisjoint(LOCATOR_ROLES):
        return not roles.isdisjoint(POWER_ROLES)
    has_unit = any(c.role in POWER_ROLES and c.unit in POWER_UNITS and len(c.heading.split()) < 12 for c in named)
    declares = not roles.isdisjoint(TUNE_UP_ROLES)
    return (declares and "mode" in roles) or (has_unit and len(roles - {"unknown", "ignored"}) > 1)


def _parents(top: list[str], width: int) -> list[str]:
    """An empty heading is merged with the one on its left."""
    parents = [""]
    for heading in top + [""] * (width - len(top)):
        parents.append(heading or parents[-1])
    return parents[1:]


def _numbers_named(top: list[str], below: list[str]) -> list[str]:
    """Bare numbers under a heading that spans them and speaks of channels or data rates."""
    parents, named = _parents(top, len(below)), list(below)
    for index, cell in enumerate(below):
        if (
            re.fullmatch(r"\d{1,3}(?:\.5)?", cell)
            and parents.count(parents[index]) > 1
            and classify(parents[index]).role != "channel"
        ) or (cell.isdecimal() and len(cell) < 4 and parents.count(parents[index]) > 2):
            words = parents[index].lower()
            named[index] = (
                f"{cell} Mbps"
                if "mbps" in words
                else f"MCS{cell}"
                if "mcs" in words
                else f"CH{cell}"
                if "channel" in words
                else cell
            )
    return named


def _continues(top: list[str], below: list[str]) -> bool:
    """Whether `below` holds the units or sub-headings of `top`."""
    parents = _parents(top, len(below))
    pairs = list(zip_longest(below, top, fillvalue=""))
    new = {
        index: classify(cell)
        for index, (cell, above) in enumerate(pairs)
        if cell and cell != above and cell != "-" * len(cell)
    }
    spanned = {index for index, parent in enumerate(parents) if not parent or parents.count(parent) > 1}
    spanned |= {index for index, column in new.items() if _is_its_frequency(column, classify(parents[index]))}
    if not new or (len(set(below) - {""}) == 1 and len(below) > 1 and below[0] and not next(iter(new.values())).unit):
        return False
    if any(
        is_blank(c.heading) or (is_figure(c.heading) and not (any(c.variant) and index in spanned))
        for index, c in new.items()
    ):
        return False
    if all(classify(cell).role in ("unknown", "ignored") or is_figure(cell) for cell in top):
        return False  # a title
    units = any(c.unit for c in new.values()) and all(
        len(normalise(c.heading).strip("()[] ")) <= 9 for c in new.values()
    )
    labels = {index for index, c in new.items() if _is_a_label(c) and _is_a_label(classify(parents[index]))}
    return units or all(
        index in spanned or c.unit or (index in labels and not spanned.isdisjoint(new)) for index, c in new.items()
    )


def _is_a_label(column: Column) -> bool:
    return column.role in _LABELS or bool(MODE_NAME.fullmatch(column.heading))


def _is_its_frequency(below: Column, above: Column) -> bool:
    """ "2412 MHz" under "CH1". A bare 2412 there may be a reading in mW."""
    return bool(above.at) and below.at.endswith("MHz") and (below.unit == "MHz" or above.unit == "dBm")


def _stacked(top: list[str], below: list[str]) -> list[str]:
    parents = _parents(top, len(below))
    return [
        upper if not lower or upper.endswith(lower) else f"{parent} {lower}".strip()
        for upper, lower, parent in zip_longest(top, below, parents, fillvalue="")
    ]


def is_threshold_header(row: list[str]) -> bool:
    """Frequency down the side and distances along the top."""
    numbers = [found[1] for cell in row[1:] if (found := PLAIN_NUMBER.fullmatch(normalise(cell).lstrip("≤<≥>")))]
    distances = [int(number) for number in numbers if number.isdecimal()]
    rising = len(distances) >= 3 and distances == sorted(set(distances)) and all(mm % 5 == 0 for mm in distances)
    return rising and classify(row[0]).role == "frequency"
