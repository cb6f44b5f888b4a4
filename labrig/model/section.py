"""One table of keys, as a file or a mode's settings gives it, read key by key, with errors that name the place."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

from labrig.errors import InputError, located, quoted, shortened, suggestion
from labrig.model import units

T = TypeVar("T")

_CONTROL_CHARACTER = re.compile(r"[\0-\x1f\x7f-\x9f\u2028\u2029]")


class Section:
    def __init__(self, data: dict[str, Any], place: object) -> None:
        self.data, self.place = data, str(place)

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def allow(self, *keys: str) -> "Section":
        for key in self.data:
            if key not in keys:
                raise InputError(f"{self.place}: unknown key {quoted(key)}. {suggestion(key, keys)}")
        return self

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.place}, {key}: {message}")

    def get(self, key: str, read: Callable[[Any], T]) -> T | None:
        if key not in self.data:
            return None
        with located(f"{self.place}, {key}"):
            return read(self.data[key])

    def get_or(self, key: str, read: Callable[[Any], T], default: T) -> T:
        value = self.get(key, read)
        return default if value is None else value

    def each(self, key: str, read: Callable[[Any], T]) -> tuple[T, ...]:
        return self.get(key, each(read)) or ()

    def require(self, key: str, read: Callable[[Any], T], example: str) -> T:
        value = self.get(key, read)
        if value is None:
            raise InputError(f"{self.place}: {quoted(key)} is missing. Add it, like {key} = {example}.")
        return value

    def table(self, key: str) -> "Section":
        return Section(self.get_or(key, table, {}), f"{self.place}, {key}")

    def tables(self, key: str, header: str = "") -> list["Section"]:
        """Each `[[header]]`, known by its name where it has one."""
        entries = self.data.get(key, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise self.error(key, f"start each one with [[{header or key}]], in double brackets.")
        return [
            Section(entry, f"{self.place}, {key} {quoted(entry.get('name', number))}")
            for number, entry in enumerate(entries, 1)
        ]


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{quoted(value)} will not do. Write a name or other text, in quotes.")
    if _CONTROL_CHARACTER.search(value):
        raise InputError(f"{quoted(value)} holds a control character. Remove it; put Windows paths in single quotes.")
    return value.strip()


def table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f'{quoted(value)} is not a table. Write it like {{ key = "value" }}.')
    return value


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{quoted(value)} is neither true nor false. Write one of them, without quotes.")
    return value


def pattern(value: Any) -> str:
    try:
        re.compile(text(value))
    except RecursionError:
        raise InputError(f"{quoted(value)} is nested too deep. Write a simpler pattern.") from None
    except (re.error, OverflowError) as error:
        cause = f"is not a regular expression ({shortened(error)})"
        raise InputError(f"{quoted(value)} {cause}. Put \\ before a literal sign.") from None
    return str(value)


def whole_number(low: int, high: int) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            raise InputError(f"{quoted(value)} will not do. Write a whole number from {low} to {high}, without quotes.")
        return value

    return read


def choice(choices: Collection[str]) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        typed = text(value).lower()
        for known in choices:
            if known.lower() == typed:
                return known
        raise InputError(f"{quoted(value)} is no choice here. {suggestion(typed, choices)}")

    return read


def quantity(dimension: units.Dimension) -> Callable[[Any], float]:
    return lambda value: units.parse(value, dimension)


def each(read: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    """A list; one item alone also does."""
    return lambda value: tuple(map(read, value if isinstance(value, list) else [value]))


def require_distinct(names: Iterable[str], what: str) -> None:
    seen = set()
    for name in names:
        if name.casefold() in seen:
            raise InputError(f"duplicate {what} {quoted(name)}. Each may stand only once.")
        seen.add(name.casefold())
