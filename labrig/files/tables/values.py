"""The ways labs write one cell."""

import re

from labrig.errors import InputError, quoted
from labrig.files.tables.headings import POSITION, TOTAL, Column
from labrig.model import units
from labrig.model.antennas import MOST_ANTENNAS
from labrig.model.channels import band
from labrig.model.units import FREQUENCY, NUMBER, POWER, normalise

# Where a row's reading was taken: frequencies in MHz, a channel number, or "low", "middle" or "high".
Where = tuple[float, ...] | int | str

_POSITIONS = {"l": "low", "b": "low", "m": "middle", "c": "middle", "h": "high", "t": "high"}
_POSITION = re.compile(rf"{POSITION}(?![a-z])", re.IGNORECASE)
_CHANNEL = re.compile(r"(?:ch(?:ann?el)?\.? ?)?(\d{1,3})(?:[.,]0+)?", re.IGNORECASE)
_MHZ_INSIDE = re.compile(r"[a-z\d ]+?[\s/(:-]+(\d{4}(?:\.\d+)?) ?(?:mhz)?\)?", re.IGNORECASE)
_CHANNEL_AFTER = re.compile(r"(?<=[\dz]) ?\(ch\w*\.? ?\d+\)$", re.IGNORECASE)
_BOTH_POWERS = re.compile(rf"({NUMBER}) ?(dbm|mw|) ?[(/] ?({NUMBER}) ?(dbm|mw|) ?\)?", re.IGNORECASE)
_LEADING_NUMBER = re.compile(rf"({NUMBER})(?: ?[x×*] ?10\^?(-\d+))?")
_ISM_MHZ = 6.78


def needs_unit(column: Column, *names: str, cause: str = "neither the heading nor the cell gives a unit") -> InputError:
    options = " or ".join(f'--column "{column.heading}={name}"' for name in names)
    return InputError(f"{cause}. Say which in the table, or pass {options}.")


def has_unit(cell: str) -> bool:
    return bool(re.search(r"dbm|w\b", normalise(cell), re.IGNORECASE))


def where(cell: str, column: Column, decimal: str) -> Where:
    text = normalise(cell)
    text = _CHANNEL_AFTER.sub("", text)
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
        raise InputError(f'{error} If the heading has the wrong unit: --column "{column.heading}={other}".') from None
    if not settled and ends[0] != _ISM_MHZ and band(ends[0] * 1000):
        raise InputError(
            f"{quoted(text)} under a heading in {unit} looks like GHz, or like a thousands mark. "
            f'Pass --column "{column.heading}=frequency_ghz", or =frequency_mhz if it really is {unit}.'
        )
    return ends


def power(cell: str, column: Column, decimal: str) -> tuple[float, str]:
    """A reading in dBm, and the mW figure that shares its cell, if one does."""
    text = normalise(cell).lstrip("~≈ ")
    if both := _BOTH_POWERS.fullmatch(text):
        mw_first = both[2].lower() == "mw" or both[4].lower() == "dbm"
        if mw_first or both[2] or both[4] or column.unit == "dBm/mW":
            dbm, mw = (both[3], both[1]) if mw_first else (both[1], both[3])
            return units.convert(dbm, "dBm", POWER, decimal), printed(mw)
    if column.unit not in ("dBm", "mW", "W") and not has_unit(text) and _LEADING_NUMBER.match(text):
        raise needs_unit(column, "power_dbm", "power_mw")
    return measure(text, POWER, column, decimal), ""


def measure(text: str, dimension: units.Dimension, column: Column, decimal: str) -> float:
    try:
        return units.parse(text, dimension, column.unit, decimal)
    except InputError as error:
        if "ambiguous" not in str(error):
            raise
        name = f"{column.role}_{column.unit.lower()}"
        raise InputError(f'{error} Or name the decimal mark: --column "{column.heading}={name}:comma".') from None


def distance(cell: str, column: Column, decimal: str) -> float:
    text = re.sub(r"^(?:[dr] ?)?[<≤=]+ ?", "", normalise(cell), flags=re.IGNORECASE)
    if not column.unit and text[-1:].isdigit():
        raise needs_unit(column, "distance_mm", "distance_cm")
    return measure(text, units.DISTANCE, column, decimal)


def gain(cell: str, column: Column, decimal: str) -> float | None:
    """None for a bare number that could be dBi or a ratio. A rule that needs the gain will then ask."""
    text = normalise(cell)
    if in_db := re.findall(rf"({NUMBER}) ?dbi?\b", text, re.IGNORECASE):
        return max(units.convert(digits, "dBi", units.GAIN, decimal) for digits in in_db)
    if column.unit in ("dBi", "dB"):
        return units.parse(text, units.GAIN, "dBi", decimal)
    number = float(printed(text) or "nan")
    if number > 0 and (column.unit == "linear" or "numeric" in text.lower()):
        return units.to_db(number)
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
    return TOTAL if re.search(r"total|sum|mimo|combined|\ball\b|\+", cell, re.IGNORECASE) else cell
