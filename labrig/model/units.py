"""Read quantities like "2.4 GHz" into numbers in a fixed unit.

pint only scales between linear units. It never sees users' text, because it reads "dBi" as a current,
"MW" as megawatts and "2,412 GHz" as 2412 GHz.
"""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from labrig.errors import InputError, quoted

NUMBER = r"[-+]?\s?(?:\d{1,3}(?:[ ',.]\d{3})+(?!\d)(?:[.,]\d+)?|\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
UNIT = r"[a-zA-Zμ%]*"
THROUGH = r"(?:to|~|\.\.|-)"
# Given as the decimal mark, this makes "2.400" as ambiguous as "2,400". Otherwise a point is taken as the mark.
EITHER_MARK = "either"

_QUANTITY = re.compile(rf"({NUMBER})\s*({UNIT}(?:/k?g|/c?m\^?2)?)", re.IGNORECASE)
_RANGE = re.compile(rf"({NUMBER})\s*({UNIT}?)\s*{THROUGH}\s*({NUMBER})\s*({UNIT})", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,]\d{3})+")
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | {"〜": "~", "∼": "~", "’": "'", "\u200b": "", "\ufeff": ""})
_DEFINITIONS = """
giga- = 1e9 = G-
mega- = 1e6 = M-
kilo- = 1e3 = k-
centi- = 1e-2 = c-
milli- = 1e-3 = m-
micro- = 1e-6 = u-
nano- = 1e-9 = n-
second = [time] = s
hertz = 1 / second = Hz
meter = [length] = m
inch = 0.0254 * meter = in
watt = [power] = W
"""


class AmbiguousNumberError(InputError):
    """A number can be read with either decimal mark."""


class Dimension(NamedTuple):
    """A kind of quantity.

    Attributes:
        name: What a message calls it.
        base: The unit that it is converted to.
        units: The units that it may be written in.
        low: The least plausible value, in the base unit.
        high: The greatest plausible value, in the base unit.
        example: A value for a message to show.
    """

    name: str
    base: str
    units: tuple[str, ...]
    low: float
    high: float
    example: str


FREQUENCY = Dimension("frequency", "MHz", ("MHz", "GHz", "kHz", "Hz"), 0.009, 300_000, "2412 MHz")
BANDWIDTH = Dimension("bandwidth", "MHz", FREQUENCY.units, 1e-6, 10_000, "20 MHz")
POWER = Dimension("power", "dBm", ("dBm", "mW", "W", "uW", "nW"), -120, 60, "9 dBm")
DISTANCE = Dimension("distance", "mm", ("mm", "cm", "m", "in"), 0, 100_000, "5 mm")
GAIN = Dimension("antenna gain", "dBi", ("dBi", "dB"), -60, 60, "2 dBi")
RATIO = Dimension("loss or uncertainty", "dB", ("dB",), 0, 120, "10 dB")
SHARE = Dimension("share of the power", "dB", ("dB",), -60, 0, "-12.3 dB")
TIME = Dimension("time", "s", ("s", "ms", "us"), 0, 3600, "200 ms")
TIMEOUT = TIME._replace(low=0.001)
SAR = Dimension("SAR", "W/kg", ("W/kg", "mW/g"), 1e-9, 100, "0.19 W/kg")
POWER_DENSITY = Dimension("power density", "W/m²", ("W/m²", "mW/cm²"), 1e-9, 1000, "6 W/m²")
DUTY = Dimension("duty cycle", "%", ("%",), 0.001, 100, "50 %")


def to_mw(dbm: float) -> float:
    """Convert dBm to mW, or dB to a ratio of powers."""
    return math.pow(10, dbm / 10)


def to_db(ratio: float) -> float:
    """Convert a ratio of powers to dB, or mW to dBm."""
    return 10 * math.log10(ratio)


def plain(number: float) -> str:
    """Return a number as text, without rounding noise, and without a decimal point if it has no fraction."""
    # Adding zero turns -0.0 into 0.0.
    return f"{number + 0.0:.12g}"


def last_digit(printed: str) -> float:
    """Return the value of one step in a number's last printed digit."""
    mantissa, _, exponent = printed.lower().partition("e")
    _, _, decimals = mantissa.partition(".")
    return math.pow(10, int(exponent or 0) - len(decimals))


def normalise(text: str) -> str:
    """Fold the signs that word processors and CJK keyboards produce into ASCII."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    return " ".join(text.split())


def parse(value: object, dimension: Dimension, unit: str = "", decimal: str = "") -> float:
    """Return a quantity in the dimension's base unit.

    Args:
        value: A text like "2.4 GHz", or a pint quantity.
        dimension: The kind of quantity that is expected.
        unit: The unit to use if the text has none.
        decimal: The file's decimal mark, if that is known.

    Raises:
        InputError: The value is not such a quantity, is not plausible, or can be read in two ways.
    """
    is_pint_quantity = hasattr(value, "m_as")
    text = _as_text(value, dimension) if is_pint_quantity else str(value)
    found = _QUANTITY.fullmatch(normalise(text))
    if not found:
        raise InputError(f'{quoted(value)} is not a valid {dimension.name}. Write it like "{dimension.example}".')
    return convert(found[1], found[2] or unit, dimension, decimal)


@lru_cache(maxsize=1024)
def parse_range(text: str, dimension: Dimension, unit: str = "", decimal: str = "") -> tuple[float, float]:
    """Return both ends of a range like "2402-2480 MHz", as `parse` reads them. A single value is both ends."""
    found = _RANGE.fullmatch(normalise(text))
    if not found:
        only = parse(text, dimension, unit, decimal)
        return only, only
    low_digits, low_unit, high_digits, high_unit = found.groups()
    low = convert(low_digits, low_unit or high_unit or unit, dimension, decimal)
    high = convert(high_digits, high_unit or low_unit or unit, dimension, decimal)
    if low > high:
        raise InputError(f"{quoted(text)} is reversed. Put the lower end first.")
    return low, high


@lru_cache(maxsize=4096)
def convert(digits: str, unit: str, dimension: Dimension, decimal: str = "") -> float:
    """Convert a number in `unit` to the base unit. Raise InputError unless it has exactly one plausible meaning."""
    if not unit:
        raise InputError(f'{quoted(digits)} has no unit. Write it like "{dimension.example}".')
    known = spelling(unit, dimension)
    if not known:
        raise InputError(f"{quoted(unit)} is not a unit of {dimension.name}. Use {', '.join(dimension.units)}.")
    values = (_to_base(number, known, dimension) for number in meanings(digits, decimal))
    plausible = [value for value in values if dimension.low <= value <= dimension.high]
    if not plausible:
        raise InputError(
            f"{quoted(f'{digits} {unit}')} is not a plausible {dimension.name} ({plain(dimension.low)} to "
            f"{plain(dimension.high)} {dimension.base}). Check the number and its unit."
        )
    if len(plausible) > 1:
        either = " or ".join(plain(number) for number in meanings(digits, decimal))
        raise AmbiguousNumberError(
            f"{quoted(digits)} is ambiguous: it may be {either} {known}. Write the one you mean."
        )
    return plausible[0]


def meanings(digits: str, decimal: str = "") -> tuple[float, ...]:
    """Return each number that the digits may stand for. "2,412" may be 2.412 or 2412, and they come in that order.

    `decimal` is the file's decimal mark, if that is known.
    """
    digits = digits.replace(" ", "").replace("'", "")
    marks = [mark for mark in ".," if mark in digits]
    try:
        if len(marks) == 2:
            # The later of the two is the decimal mark.
            grouping = min(marks, key=digits.rfind)
            return (float(digits.replace(grouping, "").replace(",", ".")),)
        if marks and _GROUPED.fullmatch(digits):
            grouped = float(digits.replace(marks[0], ""))
            if digits.count(marks[0]) > 1:
                return (grouped,)
            if marks[0] != (decimal or "."):
                return float(digits.replace(",", ".")), grouped
        return (float(digits.replace(",", ".")),)
    except ValueError:
        raise InputError(f"{quoted(digits)} is not a number. Write it like 2412.5.") from None


@cache
def spelling(unit: str, dimension: Dimension) -> str:
    """Return a unit's proper spelling, or "" if it is unknown. On an RF bench, "MW" and "mhz" mean mW and MHz."""
    typed = unit.lower().replace("μ", "u").replace("^", "").replace("m2", "m²")
    return next((known for known in dimension.units if known.lower() == typed), "")


def _as_text(quantity: Any, dimension: Dimension) -> str:
    """Return a pint quantity as text. Its own registry converts it, because "Mm" and "mm" differ there."""
    unit = f"{quantity.units:~}"
    try:
        is_array = bool(getattr(quantity.magnitude, "shape", ()))
        if is_array:
            raise TypeError
        # A unit that labrig knows is kept: pint gives dBi another meaning, and cannot convert 0 W to dBm.
        if unit not in dimension.units:
            unit = "mW" if dimension is POWER else dimension.base
            return f"{float(quantity.m_as(unit)):.12e} {unit}"
        return f"{float(quantity.magnitude):.16e} {unit}"
    except (TypeError, ValueError, AttributeError, OverflowError):  # These include pint's own errors.
        raise InputError(
            f'{quoted(str(quantity))} is not one {dimension.name}. Give a single value, like "{dimension.example}".'
        ) from None


def _to_base(number: float, unit: str, dimension: Dimension) -> float:
    if unit == dimension.base or dimension in (GAIN, SAR):
        return number
    if dimension is POWER_DENSITY:
        return float(plain(number * _scale("mW/cm**2", "W/m**2")))
    if dimension is POWER:
        return to_db(number * _scale(unit, "mW")) if number > 1e-30 else -math.inf
    return float(plain(number * _scale(unit, dimension.base)))


@cache
def _scale(unit: str, base: str) -> float:
    return 1.0 if unit == base else float(plain(_registry().Quantity(1.0, unit).m_as(base)))


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry
