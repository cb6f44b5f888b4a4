"""The program's own options, and its list of commands."""

from typing import Annotated

import typer
from typer import Option

from labrig.cli import debug
from labrig.cli.commands import bench, judging, starting
from labrig.cli.console import say
from labrig.version import __version__

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        say(f"labrig {__version__}")
        raise typer.Exit


@app.callback()
def _labrig(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
    is_debugging: Annotated[
        bool, Option("--debug", help="Log every exchange and step to standard error, and show a crash's traceback.")
    ] = False,
) -> None:
    """Measure a radio's conducted power, and judge it against its tune-up range and RF exposure rules.

    Exit codes: 0 pass, 1 fail, 2 bad input, 3 bench fault or incomplete, 130 interrupted.
    """
    if is_debugging:
        debug.start_logging()


for command in (
    starting.demo,
    starting.init,
    starting.ui,
    bench.plan,
    bench.doctor,
    bench.calibrate,
    bench.tune,
    bench.sweep,
    judging.check,
    judging.limits,
    judging.read,
    judging.replay,
    judging.compare,
    judging.report,
):
    app.command()(command)

sim = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="The virtual bench.")
sim.command()(bench.serve)
app.add_typer(sim, name="sim")
