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
        rf"±\s*(?P<up>(?P<down>{NUMBER}))",
        rf"\+\s*(?P<up>{NUMBER})\s*(?:dB)?\s*/\s*-\s*(?P<down>{NUMBER})",
        rf"-\s*(?P<down>{NUMBER})\s*(?:dB)?\s*/\s*\+\s*(?P<up>{NUMBER})",
    )
]
_PLUS_MINUS = re.compile(r"\+\s*/?\s*-")
_AT_MOST = re.compile(r"^(?:≤|<=|max\.?)\s*", re.IGNORECASE)
_SINGLE = re.compile(rf"{NUMBER}\s*{UNIT}")
_TWO_ENDS = re.compile(rf"{NUMBER}\s*{UNIT}?\s*{units.THROUGH}\s*{NUMBER}\s*{UNIT}", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class TuneUp:
    min_dbm: float | None
    max_dbm: float
    declared: str = field(default="", compare=False)

    def __str__(self) -> str:
        top = plain(round(self.max_dbm, 2))
        return f"max {top}" if self.min_dbm is None else f"{plain(round(self.min_dbm, 2))} to {top}"


def shifted(tune_up: TuneUp | None, step_db: float) -> TuneUp | None:
    if not tune_up or not step_db:
        return tune_up
    low_dbm = None if tune_up.min_dbm is None else round(tune_up.min_dbm + step_db, 9)
    return TuneUp(low_dbm, round(tune_up.max_dbm + step_db, 9))


@lru_cache(maxsize=1024)
def parse_tune_up(text: str, unit: str = "", decimal: str = "") -> TuneUp:
    """Read "8±1 dBm", "8 +1/-2 dBm", "7 to 9 dBm" or "8 mW". `unit` stands in where the text names none."""
    typed = _AT_MOST.sub("", _PLUS_MINUS.sub("±", units.normalise(text)))
    if _SINGLE.fullmatch(typed):
        return TuneUp(None, units.parse(typed, POWER, unit, decimal), text)
    for form in _FORMS:
        if found := form.fullmatch(typed):
            return TuneUp(*_around_target(found, unit, decimal), text)
    if _TWO_ENDS.fullmatch(typed):
        return TuneUp(*units.parse_range(typed, POWER, unit, decimal), text)
    raise InputError(
        f"{quoted(text)} is not a tune-up range. "
        'Write it like "8±1 dBm", "8 +1/-2 dBm", "7 to 9 dBm", or a maximum alone: "9 dBm".'
    )


def _around_target(found: re.Match[str], unit: str, decimal: str) -> tuple[float, float]:
    in_db = found["step_unit"].lower() == "db"
    unit = found["unit"] or found["last_unit"] or ("" if in_db else found["step_unit"]) or unit
    if not unit:
        if in_db:
            raise InputError(f'{quoted(found[0])} gives no unit for its target. Write it like "8±1 dBm".')
        raise InputError(f'{quoted(found[0])} has no unit. Write it like "{shortened(found[0])} dBm".')
    target_dbm = units.convert(found["target"], unit, POWER, decimal)
    down, up = (units.meanings(found[step], decimal)[0] for step in ("down", "up"))
    if min(down, up) < 0:
        raise InputError(f"the tolerance in {quoted(found[0])} is reversed. Write it without a sign of its own.")
    step_unit = units.spelling(found["step_unit"] or unit, POWER)
    if in_db or step_unit == "dBm":
        centre, unit = target_dbm, "dBm"
    elif step_unit == units.spelling(unit, POWER):
        centre = units.meanings(found["target"], decimal)[0]
    else:
        raise InputError(f'the tolerance in {quoted(found[0])} is not in dB. Write it like "8±1 dBm".')
    return units.convert(plain(centre - down), unit, POWER), units.convert(plain(centre + up), unit, POWER)
