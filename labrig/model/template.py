"""Command templates. A placeholder is a bare name in braces: nothing in it is ever evaluated."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import zip_longest

from labrig.errors import InputError, quoted, shortened, suggestion
from labrig.model.units import plain

_PLACEHOLDER = re.compile(r"(\{\{|\}\})|\{([A-Za-z_][^{}]*)\}")
_SHELL_SIGNS = re.compile(r"""[;&|$`<>"'\\%^!*?\0-\x1f]""")


class UnknownPlaceholderError(InputError):
    """A template holds a placeholder that has no value."""


@lru_cache(maxsize=1024)
def _pieces(template: str) -> list[tuple[str, str | None]]:
    """Each stretch of plain text, with the placeholder that follows it."""
    parts = _PLACEHOLDER.split(template)
    return [(text + (brace or "")[:1], name) for text, brace, name in zip_longest(*[iter(parts)] * 3)]


def names_in(template: str) -> set[str]:
    return {name for _, name in _pieces(template) if name}


def fill(template: str, values: Mapping[str, str | int | float], escape: Callable[[str], str] = str) -> str:
    filled = ""
    for text, name in _pieces(template):
        filled += text
        if name is not None:
            if name not in values:
                raise UnknownPlaceholderError(
                    f"unknown placeholder {shortened(f'{{{name}}}')} in {quoted(template)}. {suggestion(name, values)}"
                )
            value = values[name]
            filled += escape(plain(value) if isinstance(value, float) else str(value))
    return filled


def inert(value: str) -> str:
    """For text that a shell at the far end will read again, where quoting rules are unknown."""
    if sign := _SHELL_SIGNS.search(value):
        raise InputError(f"{quoted(value)} holds {sign[0]!r}, which a shell would act on. Rename it, or use a setting.")
    return value
