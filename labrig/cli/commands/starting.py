"""The commands that a new user starts with."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from labrig.cli import options
from labrig.cli.console import say


def demo(as_json: options.Json = False) -> None:
    """Do the whole job on an example and the virtual bench."""
    from labrig.cli.verdict import finish
    from labrig.cli.views.progress import ProgressBar
    from labrig.files.bundled import bundled
    from labrig.judge.evaluate import evaluate
    from labrig.reports import write_report
    from labrig.workflows.sweep import VIRTUAL_BENCH, sweep, unused_run_path

    run = unused_run_path("demo", Path("labrig-demo"))
    with ProgressBar() as watcher:
        record = sweep(bundled("configs") / "reference-exhibit.toml", VIRTUAL_BENCH, run, watcher=watcher)
    if record.ending == "interrupted":
        raise KeyboardInterrupt
    result = evaluate(record)
    page = run.with_suffix(".html")
    write_report(result, page)
    finish(result, as_json, [run, page])


def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write them.", show_default=False)] = Path(),
    table: Annotated[Path | None, Option("--from", metavar="TABLE", help="Draft the device file from a table.")] = None,
    separation: options.Separation = None,
    columns: options.Columns = None,
    frequency: options.Frequency = None,
    pages: options.Pages = None,
) -> None:
    """Write a device.toml and a bench.toml to start from."""
    from labrig.workflows.scaffold import scaffold

    for path, is_new in scaffold(folder, table, separation, columns or (), frequency, pages):
        say(f"Wrote {path}" if is_new else f"Kept {path}, which exists")
    say(f"Edit them, then try: labrig sweep {folder / 'device.toml'} --bench sim")


def ui(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="With its files and runs.", show_default=False)] = Path(),
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="Any free one otherwise.", show_default=False)] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Sweep, check and compare on a local page."""
    from labrig.ui.server import serve

    def announce(address: str) -> None:
        say(f"{address}\nCtrl-C ends it.")

    serve(folder, port, announce, opens_a_browser=not no_browser)
