"""Turns a console's command templates into the lines for one point."""

import re
from collections.abc import Mapping, Sequence

from labrig.drivers.dut.control import placeholders
from labrig.errors import InputError, quoted
from labrig.model.keying import Line
from labrig.model.plan import Point
from labrig.model.template import fill, require_shell_safe

# Digits with leading zeros may be a bit pattern, so they count as text.
_NUMBER = re.compile(r"[-+]?(?:0|[1-9]\d*)(?:\.\d+)?")


def lines_for(templates: Sequence[Line], point: Point) -> Sequence[Line]:
    """Return the lines that apply to a point, with their placeholders filled in.

    Raises:
        InputError: A placeholder or a condition has no value, or a shell would act on a value.
    """
    if not any(map(_may_depend_on_the_point, templates)):
        return templates
    values = placeholders(point)
    lines = []
    for template in templates:
        if not template.when or _applies(template, values):
            expect = template.expect and fill(template.expect, values, re.escape)
            send = fill(template.send, values, require_shell_safe)
            lines.append(Line(send, expect))
    return lines


def _may_depend_on_the_point(template: Line) -> bool:
    has_braces = "{" in template.send or "}" in template.send
    return bool(has_braces or template.when or template.expect)


def _applies(template: Line, values: Mapping[str, object]) -> bool:
    """Return whether every condition in a line's `when` holds."""
    for name in template.when:
        if name not in values:
            raise InputError(f"{quoted(template.send)} depends on {quoted(name)}. Add that to the mode's settings.")
    return all(_is_among(values[name], allowed) for name, allowed in template.when.items())


def _is_among(value: object, allowed: Sequence[object]) -> bool:
    return _comparable(value) in map(_comparable, allowed)


def _comparable(value: object) -> float | str:
    """Return a number as a number, so that 40, 40.0 and "40" are all the same."""
    text = str(value)
    return float(text) if _NUMBER.fullmatch(text) else text
