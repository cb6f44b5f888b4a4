"""Command templates. A placeholder is a bare name in braces: nothing in it is ever evaluated."""

import re
from collections.abc import Callable, Mapping

from labrig.errors import InputError, quoted, shortened, suggestion
from labrig.model.units import plain

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([A-Za-z_][^{}]*)\}")
_SHELL_SIGNS = re.compile(r"""[;&|$`<>"'\\%^!*?\0-\x1f]""")


def fill(template: str, values: Mapping[str, str | int | float], escape: Callable[[str], str] = str) -> str:
    def substitute(found: re.Match[str]) -> str:
        name = found[1]
        if name is None:
            return found[0][0]
        if name not in values:
            raise InputError(
                f"unknown placeholder {shortened(found[0])} in {quoted(template)}. {suggestion(name, values)}"
            )
        value = values[name]
        return escape(plain(value) if isinstance(value, float) else str(value))

    return _PLACEHOLDER.sub(substitute, template) if "{" in template or "}" in template else template


def inert(value: str) -> str:
    """For text that a shell at the far end will read again, where quoting rules are unknown."""
    if sign := _SHELL_SIGNS.search(value):
        raise InputError(f"{quoted(value)} holds {sign[0]!r}, which a shell would act on. Rename it, or use a setting.")
    return value
