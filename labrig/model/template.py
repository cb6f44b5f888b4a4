"""Fill in command templates. A placeholder is a bare name in braces: nothing in it is ever evaluated."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from labrig.errors import InputError, quoted, shortened, suggestion
from labrig.model.units import plain

_PLACEHOLDER = re.compile(r"(\{\{|\}\})|\{([A-Za-z_][^{}]*)\}")
_SHELL_SIGNS = re.compile(r"""[;&|$`<>"'\\%^!*?\0-\x1f]""")


class UnknownPlaceholderError(InputError):
    """A template holds a placeholder that has no value."""


@lru_cache(maxsize=1024)
def _pieces(template: str) -> list[tuple[str, str | None]]:
    """Return each stretch of plain text, with the name of the placeholder that follows it, if one does."""
    pieces: list[tuple[str, str | None]] = []
    start = 0
    for found in _PLACEHOLDER.finditer(template):
        doubled_brace, name = found.groups()
        text = template[start : found.start()]
        if doubled_brace:
            text += doubled_brace[0]
        pieces.append((text, name))
        start = found.end()
    pieces.append((template[start:], None))
    return pieces


def names_in(template: str) -> set[str]:
    """Return the names of a template's placeholders."""
    return {name for _, name in _pieces(template) if name}


def fill(template: str, values: Mapping[str, str | int | float], escape: Callable[[str], str] = str) -> str:
    """Return the template with a value in place of each placeholder.

    Args:
        template: A text like "tx {frequency_mhz}". A doubled brace stands for the brace itself.
        values: The value for each name.
        escape: Checks or quotes each value before it goes in.

    Raises:
        UnknownPlaceholderError: A placeholder has no value.
    """
    filled = ""
    for text, name in _pieces(template):
        filled += text
        if name is None:
            continue
        if name not in values:
            placeholder = shortened("{" + name + "}")
            hint = suggestion(name, values)
            raise UnknownPlaceholderError(f"unknown placeholder {placeholder} in {quoted(template)}. {hint}")
        value = values[name]
        filled += escape(plain(value) if isinstance(value, float) else str(value))
    return filled


def require_shell_safe(value: str) -> str:
    """Return a value unchanged, or raise InputError if a shell would act on a sign in it.

    This is for text that a shell at the far end reads again. Its rules for quoting are not known.
    """
    sign = _SHELL_SIGNS.search(value)
    if sign:
        raise InputError(f"{quoted(value)} holds {sign[0]!r}, which a shell would act on. Rename it, or use a setting.")
    return value
