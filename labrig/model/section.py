"""Read a table of keys, from a file or from a mode's settings, with errors that name the place.

A reader is a function that checks one value and converts it, or raises InputError. The common ones are here.
"""

import re
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

from labrig.errors import InputError, located, quoted, shortened, suggestion
from labrig.model import units

T = TypeVar("T")

_CONTROL_CHARACTER = re.compile(r"[\0-\x1f\x7f-\x9f\u2028\u2029]")


class Section:
    """One table of keys.

    Attributes:
        data: The values by key, as they were written.
        place: How a message names the table, such as "device.toml, radio 'BLE'".
    """

    def __init__(self, data: dict[str, Any], place: object) -> None:
        self.data = data
        self.place = str(place)

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def allow(self, *keys: str) -> "Section":
        """Raise InputError if the table has any key but these. Return the table."""
        for key in self.data:
            if key not in keys:
                raise InputError(f"{self.place}: unknown key {quoted(key)}. {suggestion(key, keys)}")
        return self

    def error(self, key: str, message: str) -> InputError:
        """Return an error about one key, for the caller to raise."""
        return InputError(f"{self.place}, {key}: {message}")

    def get(self, key: str, read: Callable[[Any], T]) -> T | None:
        """Return the value of a key as `read` converts it, or None if the key is missing."""
        if key not in self.data:
            return None
        with located(f"{self.place}, {key}"):
            return read(self.data[key])

    def get_or(self, key: str, read: Callable[[Any], T], default: T) -> T:
        """Return the value of a key as `read` converts it, or `default` if the key is missing."""
        value = self.get(key, read)
        return default if value is None else value

    def each(self, key: str, read: Callable[[Any], T]) -> tuple[T, ...]:
        """Return each item of a list as `read` converts it. A missing key is an empty list."""
        return self.get(key, each(read)) or ()

    def require(self, key: str, read: Callable[[Any], T], example: str) -> T:
        """Return the value of a key as `read` converts it. If it is missing, raise an error that shows `example`."""
        value = self.get(key, read)
        if value is None:
            raise InputError(f"{self.place}: {quoted(key)} is missing. Add it, like {key} = {example}.")
        return value

    def table(self, key: str) -> "Section":
        """Return the table under a key. A missing key is an empty table."""
        return Section(self.get_or(key, table, {}), f"{self.place}, {key}")

    def tables(self, key: str, header: str = "") -> list["Section"]:
        """Return the list of tables under a key. Messages call each by its name, or else by its number.

        `header` is what stands in their double brackets, if that is more than the key.
        """
        entries = self.data.get(key, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise self.error(key, f"start each one with [[{header or key}]], in double brackets.")
        return [
            Section(entry, f"{self.place}, {key} {quoted(entry.get('name', number))}")
            for number, entry in enumerate(entries, 1)
        ]


def text(value: Any) -> str:
    """Read a text that is not empty, and trim it."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{quoted(value)} is not valid here. Write a name or other text, in quotes.")
    if _CONTROL_CHARACTER.search(value):
        raise InputError(f"{quoted(value)} holds a control character. Remove it; put Windows paths in single quotes.")
    return value.strip()


def table(value: Any) -> dict[str, Any]:
    """Read a table."""
    if not isinstance(value, dict):
        raise InputError(f'{quoted(value)} is not a table. Write it like {{ key = "value" }}.')
    return value


def flag(value: Any) -> bool:
    """Read true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{quoted(value)} is neither true nor false. Write one of them, without quotes.")
    return value


def pattern(value: Any) -> str:
    """Read a regular expression."""
    try:
        re.compile(text(value))
    except RecursionError:
        raise InputError(f"{quoted(value)} is nested too deep. Write a simpler pattern.") from None
    except (re.error, OverflowError) as error:
        cause = f"is not a regular expression ({shortened(error)})"
        raise InputError(f"{quoted(value)} {cause}. Put \\ before a literal sign.") from None
    return str(value)


def whole_number(low: int, high: int) -> Callable[[Any], int]:
    """Return a reader of an integer from `low` to `high`."""

    def read(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            hint = f"Write a whole number from {low} to {high}, without quotes."
            raise InputError(f"{quoted(value)} is not valid here. {hint}")
        return value

    return read


def choice(choices: Collection[str]) -> Callable[[Any], str]:
    """Return a reader of one of these words, in either case. It gives the word as `choices` spells it."""

    def read(value: Any) -> str:
        typed = text(value).lower()
        for known in choices:
            if known.lower() == typed:
                return known
        raise InputError(f"{quoted(value)} is no choice here. {suggestion(typed, choices)}")

    return read


def quantity(dimension: units.Dimension) -> Callable[[Any], float]:
    """Return a reader of a number with its unit. It gives the number in the dimension's base unit."""
    return lambda value: units.parse(value, dimension)


def each(read: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    """Return a reader of a list, whose items `read` converts. One item alone counts as a list of one."""

    def read_list(value: Any) -> tuple[T, ...]:
        items = value if isinstance(value, list) else [value]
        return tuple(map(read, items))

    return read_list


def require_distinct(names: Iterable[str], what: str) -> None:
    """Raise InputError if a name stands twice, in either case. `what` says what the names are."""
    seen = set()
    for name in names:
        if name.casefold() in seen:
            raise InputError(f"duplicate {what} {quoted(name)}. Each may stand only once.")
        seen.add(name.casefold())
