"""Measure a radio's conducted power, and judge it against its tune-up range and the rules.

`sweep` measures a device and `load` reads a file. Each returns a `Record`, which holds readings and no verdict.
`evaluate` turns a record into a `Result`, and `report` writes that as an exhibit. Only what `__all__` names is public.

The examples here use the files that `labrig init` writes:

    >>> import labrig
    >>> record = labrig.sweep("device.toml", "sim", output="first.jsonl")
    >>> labrig.evaluate(record).verdict
    'pass'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from labrig.errors import BenchError, InputError
from labrig.version import __version__

if TYPE_CHECKING:
    from labrig.api import calibrate, evaluate, load, replay, report, sweep, tune
    from labrig.judge.result import Result
    from labrig.model.record import Record

__all__ = [
    "BenchError",
    "InputError",
    "Record",
    "Result",
    "__version__",
    "calibrate",
    "evaluate",
    "load",
    "replay",
    "report",
    "sweep",
    "tune",
]


def __getattr__(name: str) -> Any:
    """Import the public names when they are first used. The command line starts here, and needs none of them."""
    if name not in __all__:
        raise AttributeError(f"module 'labrig' has no attribute '{name}'")
    value = getattr(import_module("labrig.api"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
