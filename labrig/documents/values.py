"""The ways labs write one cell."""

import re
from itertools import permutations

from labrig import arguments
from labrig.documents.headings import POSITION, TOTAL, WAY, Column
from labrig.errors import InputError, quoted
from labrig.model import units
from labrig.model.antennas import DIPOLE_DBI, MOST_ANTENNAS
from labrig.model.channels import band
from labrig.model.units import FREQUENCY, NUMBER, POWER, normalise

# Where a row's reading was taken: frequencies in MHz, a channel number, or "low", "middle" or "high".
Where = tuple[float, ...] | int | str

_POSITIONS = {"l": "low", "b": "low", "m": "middle", "c": "middle", "h": "high", "t": "high"}
_POSITION = re.compile(rf"{POSITION}(?![a-z])", re.IGNORECASE)
_CHANNEL = re.compile(r"(?:ch(?:ann?el)?\.? ?)?(\d{1,3})(?:[.,]0+)?", re.IGNORECASE)
_MHZ_INSIDE = re.compile(r"[a-z\d ]+?[\s/(:-]+(\d{4}(?:\.\d+)?) ?(?:mhz)?\)?", re.IGNORECASE)
_CHANNEL_AFTER = re.compile(r"(?<=[\dz]) ?\(ch\w*\.? ?\d+\)$", re.IGNORECASE)
_BOTH_POWERS = re.compile(rf"({NUMBER}) ?(dbm|m?w|) ?[(/] ?({NUMBER}) ?(dbm|m?w|) ?\)?", re.IGNORECASE)
_LEADING_NUMBER = re.compile(rf"({NUMBER})(?: ?[x×*] ?10\^?(-\d+))?")
_ISM_MHZ = 6.78
_NAMED_BANDS = {2400.0: (2400.0, 2483.5), 5000.0: (5150.0, 5850.0), 5800.0: (5725.0, 5850.0), 6000.0: (5925.0, 7125.0)}


def needs_unit(column: Column, *names: str, cause: str = "neither the heading nor the cell gives a unit") -> InputError:
    options = " or ".join(arguments.COLUMN.like(f"{column.heading}={name}") for name in names)
    return InputError(f"{cause}. Say which in the table, or pass {options}.")


def has_unit(cell: str) -> bool:
    return bool(re.search(r"dbm|w\b", normalise(cell), re.IGNORECASE))


def where(cell: str, column: Column, decimal: str) -> Where:
    text = normalise(cell)
    text = _CHANNEL_AFTER.sub("", text)
    if "," in text[4:] and (listed := re.match(r"(\d{4}(?:\.\d+)?), ?[A-Za-z]", text)):
        text = listed[1]
    if not text[:1].isdigit() or column.role == "channel" or "/" in text or "(" in text:
        if (inside := _MHZ_INSIDE.fullmatch(text)) and band(float(inside[1])) and not band(_lead(text)):
            return (float(inside[1]),)
        if position := _POSITION.match(text):
            return _POSITIONS[position[0][0].lower()]
        if (channel := _CHANNEL.fullmatch(text)) and int(channel[1]) <= 233:
            return int(channel[1])
    return tuple(dict.fromkeys(_frequencies(text, column, decimal)))


def _lead(text: str) -> float:
    found = re.match(r"\d+", text)
    return float(found[0]) if found else 0.0


def _frequencies(text: str, column: Column, decimal: str) -> tuple[float, float]:
    settled = column.chosen or text[-1:].isalpha()
    unit = column.unit
    if not unit and not settled:
        # Only one unit puts a number in a Bluetooth or Wi-Fi band, so this is no guess.
        found = _LEADING_NUMBER.match(text)
        number = units.meanings(found[1], decimal)[0] if found else 0.0
        unit = "MHz" if band(number) else "GHz" if band(number * 1000) and number != _ISM_MHZ else ""
        if found and not unit:
            raise needs_unit(column, "frequency_mhz", "frequency_ghz")
    if unit == "MHz" and re.fullmatch(r"\d[.,]\d{3}", text) and decimal not in ("", text[1]):
        text = text.replace(text[1], "")  # the file's own decimal mark is the other one
    try:
        ends = units.parse_range(text, FREQUENCY, unit, decimal)
    except InputError as error:
        other = "frequency_mhz" if unit == "GHz" else "frequency_ghz"
        raise InputError(
            f"{error} If the heading has the wrong unit: {arguments.COLUMN.like(f'{column.heading}={other}')}."
        ) from None
    if not settled and ends[0] != _ISM_MHZ and band(ends[0] * 1000):
        raise InputError(
            f"{quoted(text)} under a heading in {unit} looks like GHz, or like a thousands mark. "
            f"Pass {arguments.COLUMN.like(f'{column.heading}=frequency_ghz')}, "
            f"or =frequency_mhz if it really is {unit}."
        )
    return ends


def power(cell: str, column: Column, decimal: str) -> tuple[float, str]:
    """A reading in dBm, and the mW figure that shares its cell, if one does."""
    text = normalise(cell).lstrip("~≈ ")
    if both := _BOTH_POWERS.fullmatch(text):
        first, second = both[2].lower(), both[4].lower()
        mw_first = first.endswith("w") or second == "dbm"
        if first or second or column.unit == "dBm/mW":
            dbm, linear = (both[3], both[1]) if mw_first else (both[1], both[3])
            unit = (first if mw_first else second) or column.unit.lower()
            return units.convert(dbm, "dBm", POWER, decimal), printed(linear) + "e3" * (unit == "w")
    if column.unit not in ("dBm", "mW", "W") and not has_unit(text) and _LEADING_NUMBER.match(text):
        raise needs_unit(column, "power_dbm", "power_mw")
    return measure(text, POWER, column, decimal), ""


def in_dbm(cell: str, offset_db: float, decimal: str) -> str:
    """A level in dBW or dBμV/m, with any tolerance after it, as it would be written in dBm."""
    found = re.fullmatch(rf"({NUMBER})(.*)", re.sub(r"(?i) ?db(?:w|[uμ]v/m)|(?:@|at) ?\d+ ?m", "", normalise(cell)))
    return f"{units.meanings(found[1], decimal)[0] + offset_db:.4f} dBm{found[2]}" if found else cell


def nominal_band(cell: str) -> tuple[float, float]:
    """All that a name like "5.8 GHz" may stand for."""
    low, high = units.parse_range(cell, FREQUENCY)
    return (low, high) if low < high or "mhz" in cell.lower() else _NAMED_BANDS.get(low, (low, low + 100))


def measure(text: str, dimension: units.Dimension, column: Column, decimal: str) -> float:
    try:
        return units.parse(text, dimension, column.unit, decimal)
    except units.AmbiguousNumberError as error:
        name = f"{column.role}_{column.unit.lower()}"
        raise InputError(
            f"{error} Or name the decimal mark: {arguments.COLUMN.like(f'{column.heading}={name}:comma')}."
        ) from None


def distance(cell: str, column: Column, decimal: str) -> float:
    text = re.sub(r"^(?:[dr] ?)?[<≤=]+ ?", "", normalise(cell), flags=re.IGNORECASE)
    if not column.unit and text[-1:].isdigit():
        raise needs_unit(column, "distance_mm", "distance_cm")
    return measure(text, units.DISTANCE, column, decimal)


def gain(cell: str, column: Column, decimal: str) -> float | None:
    """None for a bare number that could be dBi or a ratio. A rule that needs the gain will then ask."""
    text = normalise(cell)
    both = column.says("numeric") and re.fullmatch(rf"({NUMBER}) ?[(/] ?({NUMBER}) ?\)?", text)
    for dbi, ratio in permutations(map(printed, both.groups())) if both else ():  # either may come first
        if dbi and ratio and abs(units.to_mw(min(float(dbi), 99)) - float(ratio)) <= units.last_digit(ratio):
            return float(dbi)
    if column.unit in ("dBi", "dB", "dBd") and "db" not in text.lower():
        text = " ".join(
            f"{units.parse(part, units.GAIN, 'dBi', decimal):.6f} {column.unit}" for part in text.split("/")
        )
        decimal = "."
    if in_db := re.findall(rf"({NUMBER}) ?(db[id]?)\b", text.lower()):
        return round(
            max(units.convert(n, "dBi", units.GAIN, decimal) + DIPOLE_DBI * ("dbd" in str(unit)) for n, unit in in_db),
            9,
        )
    number = float(printed(text) or "nan")
    if number > 0 and (column.unit == "linear" or "numeric" in text.lower()):
        return round(units.to_db(number), 3)
    return number if number <= 0 else None


def duty(cell: str, column: Column) -> float:
    """Only for following a lab's own arithmetic: a table's duty never lowers the power that labrig judges."""
    number = float(printed(cell) or 1)
    in_percent = number > 1 or column.unit == "%" or re.match(rf"{NUMBER} ?%", normalise(cell))
    return number / 100 if in_percent else number


def printed(cell: str) -> str:
    """The number that a cell starts with, in Python's spelling and with all its digits; or ""."""
    found = _LEADING_NUMBER.match(normalise(cell))
    if not found:
        return ""
    digits = found[1].replace(" ", "").replace("'", "")
    digits = digits.replace(",", "") if "." in digits else digits.replace(",", ".")
    number = f"{digits}e{found[2]}" if found[2] else digits
    try:
        return number if abs(float(number)) < 1e30 else ""
    except ValueError:
        return ""


def count(cell: str) -> int:
    number = printed(cell)
    if not number.isdecimal() or not 1 <= int(number) <= MOST_ANTENNAS:
        raise InputError(f"{quoted(cell)} is not a number of antennas. Write one from 1 to {MOST_ANTENNAS}.")
    return int(number)


def antenna(cell: str) -> str:
    """ "MIMO Ant 1" and "Ant 1+2(1)" are one chain of several."""
    if own := re.fullmatch(r"(.*?)[\w ]\+.*\((\w)\)", cell):
        return f"{own[1]}{own[2]}".strip()
    if re.search(r"total|sum|combined|\ball\b|\+", cell, re.IGNORECASE):
        return TOTAL
    rest = WAY.sub("", cell).strip(" -_/()")
    return rest or (TOTAL if "mimo" in cell.lower() else "")
