"""How a command that has a verdict ends."""

from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import typer

from labrig.cli import exit_codes
from labrig.cli.console import print_json
from labrig.cli.views.result import show_result
from labrig.judge.result import Result


def show(result: Result, as_json: bool, written: Sequence[Path], *, explain: bool = False, every: bool = False) -> None:
    """Print a result as JSON, or for a person together with the files that were `written`."""
    if as_json:
        print_json(result.to_dict())
    else:
        show_result(result, written, explain=explain, every=every)


def finish(
    result: Result, as_json: bool, written: Sequence[Path] = (), *, explain: bool = False, every: bool = False
) -> NoReturn:
    """Print a result, and exit with the code of its verdict."""
    show(result, as_json, written, explain=explain, every=every)
    raise typer.Exit(exit_codes.BY_VERDICT[result.verdict])
