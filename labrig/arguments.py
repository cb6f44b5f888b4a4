"""How an error names an option: as a flag on the command line, and as an argument in Python.

A message asks for the name at the moment when it is written, so no finished text is ever changed.
"""

import inspect
import json
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import NamedTuple, ParamSpec, TypeVar

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

# The public function that a Python program has called. It is None on the command line and on the page.
_called: ContextVar[Callable[..., object] | None] = ContextVar("called", default=None)


class Option(NamedTuple):
    """One option of the command line, and the argument of a public function that does the same.

    Attributes:
        flag: Its name on the command line.
        argument: Its name in Python.
        function: A function that takes it. It is named if the function that was called does not.
        python_form: How its value is written in Python.
    """

    flag: str
    argument: str
    function: str
    python_form: str = "{}"

    def __str__(self) -> str:
        return self.flag if _called.get() is None else self._in_python("…")

    @property
    def name(self) -> str:
        """Its bare name, to stand in front of what is wrong with its value."""
        return self.flag if _called.get() is None else self.argument

    def like(self, value: str) -> str:
        """Return the option with an example of its value."""
        if _called.get() is None:
            return f'{self.flag} "{value}"'
        return self._in_python(json.dumps(value, ensure_ascii=False))

    def _in_python(self, value: str) -> str:
        text = f"{self.argument}={self.python_form.format(value)}"
        called = _called.get()
        assert called
        if self.argument in inspect.signature(called).parameters:
            return text
        return f"labrig.{self.function}({text})"


CHANNELS = Option("--channels", "channels", "sweep")
COLUMN = Option("--column", "columns", "load", "[{}]")
DEVICE = Option("--device", "device", "load")
EXPOSURE = Option("--exposure", "exposure", "evaluate")
FREQUENCY = Option("--frequency", "frequency", "load")
GAIN = Option("--gain", "gain", "evaluate")
ONLY = Option("--only", "only", "sweep")
OUTPUT = Option("-o", "output", "sweep")
PAGES = Option("--pages", "pages", "load")
RESUME = Option("--resume", "resume", "sweep", "True")
RULE = Option("--rule", "rules", "evaluate", "[{}]")
SEPARATION = Option("--separation", "separation", "evaluate")
SERIAL = Option("--serial", "serial", "sweep")
SETTINGS = Option("--settings", "settings", "sweep")
TARGET = Option("--target", "target", "tune")
TEMPLATE = Option("--template", "template", "report")


def called_from_python(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Mark a public function, so that the errors inside it name arguments instead of flags."""

    @wraps(function)
    def marked(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Returned:
        token = _called.set(function)
        try:
            return function(*args, **kwargs)
        finally:
            _called.reset(token)

    return marked
