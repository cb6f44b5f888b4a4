"""The power range that the maker declares, and the ways it is written."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from labrig.errors import InputError, quoted, shortened
from labrig.model import units
from labrig.model.units import NUMBER, POWER, UNIT, plain

_TARGET = rf"(?P<target>{NUMBER})\s*(?P<unit>{UNIT})\s*\(?\s*(?:tolerance:?\s*)?"
_TAIL = rf"\s*(?P<step_unit>{UNIT})\s*\)?\s*(?P<last_unit>{UNIT})"
_FORMS = [
    re.compile(_TARGET + steps + _TAIL, re.IGNORECASE)
    for steps in (
        rf"±\s*(?P<up>(?P<down>{NUMBER}))",  # 8±1
        rf"\+\s*(?P<up>{NUMBER})\s*(?:dB)?\s*/\s*-\s*(?P<down>{NUMBER})",  # 8 +1/-2
        rf"-\s*(?P<down>{NUMBER})\s*(?:dB)?\s*/\s*\+\s*(?P<up>{NUMBER})",  # 8 -2/+1
    )
]
_PLUS_MINUS = re.compile(r"\+\s*/?\s*-")
_AT_MOST = re.compile(r"^(?:≤|<=|max\.?)\s*", re.IGNORECASE)
_SINGLE = re.compile(rf"{NUMBER}\s*{UNIT}")
_TWO_ENDS = re.compile(rf"{NUMBER}\s*{UNIT}?\s*{units.THROUGH}\s*{NUMBER}\s*{UNIT}", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class TuneUp:
    """A declared range of power.

    Attributes:
        min_dbm: Its lower end, or None if only a maximum is declared.
        max_dbm: Its upper end.
        declared: The text that it was read from, if any.
    """

    min_dbm: float | None
    max_dbm: float
    declared: str = field(default="", compare=False)

    def __str__(self) -> str:
        top = plain(round(self.max_dbm, 2))
        if self.min_dbm is None:
            return f"max {top}"
        return f"{plain(round(self.min_dbm, 2))} to {top}"


def shifted(tune_up: TuneUp | None, step_db: float) -> TuneUp | None:
    """Return the range moved up by `step_db`."""
    if not tune_up or not step_db:
        return tune_up
    low_dbm = None if tune_up.min_dbm is None else round(tune_up.min_dbm + step_db, 9)
    return TuneUp(low_dbm, round(tune_up.max_dbm + step_db, 9))


@lru_cache(maxsize=1024)
def parse_tune_up(text: str, unit: str = "", decimal: str = "") -> TuneUp:
    """Read a range like "8±1 dBm", "8 +1/-2 dBm" or "7 to 9 dBm", or a maximum like "8 mW".

    Args:
        text: The range as it was written.
        unit: The unit to use if the text has none.
        decimal: The file's decimal mark, if that is known.
    """
    typed = units.normalise(text)
    typed = _PLUS_MINUS.sub("±", typed)
    typed = _AT_MOST.sub("", typed)
    if _SINGLE.fullmatch(typed):
        return TuneUp(None, units.parse(typed, POWER, unit, decimal), text)
    for form in _FORMS:
        found = form.fullmatch(typed)
        if found:
            min_dbm, max_dbm = _around_target(found, unit, decimal)
            return TuneUp(min_dbm, max_dbm, text)
    if _TWO_ENDS.fullmatch(typed):
        min_dbm, max_dbm = units.parse_range(typed, POWER, unit, decimal)
        return TuneUp(min_dbm, max_dbm, text)
    raise InputError(
        f"{quoted(text)} is not a tune-up range. "
        'Write it like "8±1 dBm", "8 +1/-2 dBm", "7 to 9 dBm", or a maximum alone: "9 dBm".'
    )


def _around_target(found: re.Match[str], default_unit: str, decimal: str) -> tuple[float, float]:
    """Return both ends, in dBm, of a range that is written as a target and a tolerance."""
    unit = _unit_of_target(found, default_unit)
    target_dbm = units.convert(found["target"], unit, POWER, decimal)
    down = units.meanings(found["down"], decimal)[0]
    up = units.meanings(found["up"], decimal)[0]
    if min(down, up) < 0:
        raise InputError(f"the tolerance in {quoted(found[0])} is reversed. Write it without a sign of its own.")
    step_unit = units.spelling(found["step_unit"] or unit, POWER)
    if _is_tolerance_in_db(found) or step_unit == "dBm":
        centre = target_dbm
        unit = "dBm"
    elif step_unit == units.spelling(unit, POWER):
        # Both are in a linear unit, as in "55±45 mW".
        centre = units.meanings(found["target"], decimal)[0]
    else:
        raise InputError(f'the tolerance in {quoted(found[0])} is not in dB. Write it like "8±1 dBm".')
    min_dbm = units.convert(plain(centre - down), unit, POWER)
    max_dbm = units.convert(plain(centre + up), unit, POWER)
    return min_dbm, max_dbm


def _unit_of_target(found: re.Match[str], default_unit: str) -> str:
    """Return the target's unit. It may stand after the target, after the tolerance, or at the very end."""
    unit_after_tolerance = "" if _is_tolerance_in_db(found) else found["step_unit"]
    unit = found["unit"] or found["last_unit"] or unit_after_tolerance or default_unit
    if unit:
        return unit
    if _is_tolerance_in_db(found):
        raise InputError(f'{quoted(found[0])} gives no unit for its target. Write it like "8±1 dBm".')
    raise InputError(f'{quoted(found[0])} has no unit. Write it like "{shortened(found[0])} dBm".')


def _is_tolerance_in_db(found: re.Match[str]) -> bool:
    return found["step_unit"].lower() == "db"
