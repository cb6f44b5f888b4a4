"""The commands. Each turns its options into one workflow's call, and shows what comes back."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from labrig.cli import bench_commands
from labrig.cli import options as o
from labrig.cli.console import EXIT_CODES, finish, print_json, say
from labrig.errors import InputError, located
from labrig.version import __version__

if TYPE_CHECKING:
    from labrig.judge.result import Result

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
sim = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="The virtual bench.")
app.add_typer(sim, name="sim")


def _version(wanted: bool) -> None:
    if wanted:
        say(f"labrig {__version__}")
        raise typer.Exit


@app.callback()
def _labrig(
    version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Measure a radio's conducted power, and judge it against its tune-up range and RF exposure rules.

    Exit codes: 0 pass, 1 fail, 2 bad input, 3 bench fault or incomplete, 130 interrupted.
    """


@app.command()
def demo(as_json: o.Json = False) -> None:
    """Do the whole job on an example and the virtual bench."""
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


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write them.", show_default=False)] = Path(),
    table: Annotated[Path | None, Option("--from", metavar="TABLE", help="Draft the device file from a table.")] = None,
    separation: o.Separation = None,
    columns: o.Columns = None,
    frequency: o.Frequency = None,
    pages: o.Pages = None,
) -> None:
    """Write a device.toml and a bench.toml to start from."""
    from labrig.workflows.scaffold import scaffold

    for path, is_new in scaffold(folder, table, separation, columns or (), frequency, pages):
        say(f"Wrote {path}" if is_new else f"Kept {path}, which exists")
    say(f"Edit them, then try: labrig sweep {folder / 'device.toml'} --bench sim")


@app.command()
def replay(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A run or a table.")],
    device: o.DeviceOption = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="RUN", help="Record the replay as a run.")] = None,
    rules: o.Rules = None,
    separation: o.Separation = None,
    exposure: o.Exposure = None,
    gain: o.Gain = None,
    columns: o.Columns = None,
    frequency: o.Frequency = None,
    pages: o.Pages = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Play a run or a table through the real drivers."""
    from labrig.cli.views.progress import ProgressBar
    from labrig.judge.evaluate import evaluate
    from labrig.workflows import replay as workflow

    # Judged first, because bad input must not leave a run behind.
    judged = _judge(source, device, rules, separation, exposure, gain, columns, frequency, pages)
    with ProgressBar() as progress:
        record = workflow.replay(judged.record, output, progress)
    finish(evaluate(record, strict=strict), as_json, [output] if output else [])


def _judge(
    source: Path,
    device: Path | None = None,
    rules: list[str] | None = None,
    separation: str | None = None,
    exposure: str | None = None,
    gain: str | None = None,
    columns: list[str] | None = None,
    frequency: str | None = None,
    pages: str | None = None,
    *,
    strict: bool = False,
) -> "Result":
    from labrig.judge.evaluate import evaluate
    from labrig.judge.overrides import with_overrides
    from labrig.workflows.sources import load_source

    record = load_source(source, device, columns or (), frequency, pages)
    return evaluate(with_overrides(record, rules or None, separation, exposure, gain), strict=strict)


@app.command()
def check(
    source: o.Source,
    device: o.DeviceOption = None,
    rules: o.Rules = None,
    separation: o.Separation = None,
    exposure: o.Exposure = None,
    gain: o.Gain = None,
    columns: o.Columns = None,
    frequency: o.Frequency = None,
    pages: o.Pages = None,
    explain: Annotated[bool, Option("--explain", help="Print each result's working.")] = False,
    every: Annotated[bool, Option("--all", help="Print every mode and finding, not only the worst.")] = False,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Judge a run, a lab's table or report, or a device file alone."""
    finish(
        _judge(source, device, rules, separation, exposure, gain, columns, frequency, pages, strict=strict),
        as_json,
        explain=explain,
        every=every,
    )


@app.command()
def read(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A lab's PDF, Word file or table.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PLAIN.csv", help="Write it with the plain headings.")
    ] = None,
    columns: o.Columns = None,
    frequency: o.Frequency = None,
    pages: o.Pages = None,
    as_json: o.Json = False,
) -> None:
    """Show how a table or a report is read."""
    from labrig.cli.views.account import show_account
    from labrig.workflows.account import account_for

    account = account_for(source, output, columns or (), frequency, pages)
    show_account(account, as_json)
    if account.refusal:
        raise InputError(account.refusal)


@app.command()
def limits(
    device: Annotated[Path | None, Argument(metavar="DEVICE", help="The device file; --table needs none.")] = None,
    table: Annotated[bool, Option("--table", help="Print each rule's thresholds by frequency and distance.")] = False,
    rules: o.Rules = None,
    separation: o.Separation = None,
    exposure: o.Exposure = None,
    gain: o.Gain = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Show the most power and least separation that pass."""
    from labrig.cli.views.limits import show_headroom, show_thresholds
    from labrig.files.device_file import read_device
    from labrig.judge.evaluate import evaluate
    from labrig.judge.headroom import device_headroom
    from labrig.judge.overrides import with_overrides
    from labrig.judge.rules import find_rules
    from labrig.model.device import Device
    from labrig.workflows.sources import declaration

    if device is None and not table:
        raise InputError("limits needs a device file. Name one, or pass --table for a rule's thresholds.")
    record = declaration(read_device(device) if device else Device("", ()), device)
    record = with_overrides(record, rules or None, separation, exposure, gain)
    if table:
        show_thresholds(find_rules(record.device.rules), record.device.exposure, as_json)
        return
    result = evaluate(record, strict=strict)
    with located(device):
        show_headroom(result, device_headroom(record.device), as_json)
    raise typer.Exit(EXIT_CODES[result.verdict])


@app.command()
def report(
    source: o.Source,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="FILE", help="Ending in .pdf, .html, .docx, .xlsx, .csv or .xml (JUnit)."),
    ],
    template: Annotated[
        Path | None, Option(metavar="LAB.docx", help="Keep this Word file's letterhead and styles.")
    ] = None,
    device: o.DeviceOption = None,
    rules: o.Rules = None,
    separation: o.Separation = None,
    exposure: o.Exposure = None,
    gain: o.Gain = None,
    columns: o.Columns = None,
    frequency: o.Frequency = None,
    pages: o.Pages = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Write an exhibit, a spreadsheet or JUnit XML."""
    from labrig.reports import write_report

    result = _judge(source, device, rules, separation, exposure, gain, columns, frequency, pages, strict=strict)
    write_report(result, output, template)
    finish(result, as_json, [output])


@app.command()
def compare(
    runs: Annotated[list[Path], Argument(metavar="RUN RUN...", help="Two or more; the first is the baseline.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Also write a page: .pdf, .html or .docx.")
    ] = None,
    device: o.DeviceOption = None,
    rules: o.Rules = None,
    separation: o.Separation = None,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Put units or builds side by side."""
    from labrig.cli.views.comparison import show_comparison
    from labrig.judge.compare import compare as side_by_side
    from labrig.reports import write_report

    if len(runs) < 2:
        raise InputError("compare needs two or more runs. Name another.")
    comparison = side_by_side([_judge(run, device, rules, separation, strict=strict) for run in runs])
    if output:
        write_report(comparison, output)
        say(f"Wrote {output}", err=True)
    if as_json:
        print_json(comparison.to_dict())
    else:
        show_comparison(comparison)
    raise typer.Exit(EXIT_CODES[comparison.verdict])


@app.command()
def ui(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="With its files and runs.", show_default=False)] = Path(),
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="Any free one otherwise.", show_default=False)] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Sweep, check and compare on a local page."""
    from labrig.ui.server import serve

    serve(folder, port, lambda address: say(f"{address}\nCtrl-C ends it."), opens_a_browser=not no_browser)


for command in (
    bench_commands.plan,
    bench_commands.sweep,
    bench_commands.tune,
    bench_commands.calibrate,
    bench_commands.doctor,
):
    app.command()(command)
sim.command()(bench_commands.serve)
