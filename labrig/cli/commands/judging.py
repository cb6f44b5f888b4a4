"""The commands that judge what was measured, or what is declared."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer
from typer import Argument, Option

from labrig.cli import exit_codes, options
from labrig.cli.console import print_json, say
from labrig.errors import InputError, located

if TYPE_CHECKING:
    from labrig.judge.result import Result


class _Request(NamedTuple):
    """How a source is to be read, and the conditions that it is to be judged under."""

    device: Path | None
    rules: list[str] | None
    separation: str | None
    exposure: str | None = None
    gain: str | None = None
    columns: list[str] | None = None
    frequency: str | None = None
    pages: str | None = None

    def judge(self, source: Path, *, strict: bool) -> "Result":
        """Read a source, and judge it."""
        from labrig.judge.evaluate import evaluate
        from labrig.judge.overrides import with_overrides
        from labrig.workflows.sources import load_source

        record = load_source(source, self.device, self.columns or (), self.frequency, self.pages)
        record = with_overrides(record, self.rules or None, self.separation, self.exposure, self.gain)
        return evaluate(record, strict=strict)


def check(
    source: options.Source,
    device: options.DeviceOption = None,
    rules: options.Rules = None,
    separation: options.Separation = None,
    exposure: options.Exposure = None,
    gain: options.Gain = None,
    columns: options.Columns = None,
    frequency: options.Frequency = None,
    pages: options.Pages = None,
    explain: Annotated[bool, Option("--explain", help="Print each result's working.")] = False,
    every: Annotated[bool, Option("--all", help="Print every mode and finding, not only the worst.")] = False,
    strict: options.Strict = False,
    as_json: options.Json = False,
) -> None:
    """Judge a run, a lab's table or report, or a device file alone."""
    from labrig.cli.verdict import finish

    request = _Request(device, rules, separation, exposure, gain, columns, frequency, pages)
    finish(request.judge(source, strict=strict), as_json, explain=explain, every=every)


def limits(
    device: Annotated[Path | None, Argument(metavar="DEVICE", help="The device file; --table needs none.")] = None,
    table: Annotated[bool, Option("--table", help="Print each rule's thresholds by frequency and distance.")] = False,
    rules: options.Rules = None,
    separation: options.Separation = None,
    exposure: options.Exposure = None,
    gain: options.Gain = None,
    strict: options.Strict = False,
    as_json: options.Json = False,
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
    declared = read_device(device) if device else Device("", ())
    record = with_overrides(declaration(declared, device), rules or None, separation, exposure, gain)
    if table:
        show_thresholds(find_rules(record.device.rules), record.device.exposure, as_json)
        return
    result = evaluate(record, strict=strict)
    with located(device):
        headroom = device_headroom(record.device)
    show_headroom(result, headroom, as_json)
    raise typer.Exit(exit_codes.BY_VERDICT[result.verdict])


def read(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A lab's PDF, Word file or table.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PLAIN.csv", help="Write it with the plain headings.")
    ] = None,
    columns: options.Columns = None,
    frequency: options.Frequency = None,
    pages: options.Pages = None,
    as_json: options.Json = False,
) -> None:
    """Show how a table or a report is read."""
    from labrig.cli.views.account import show_account
    from labrig.workflows.account import account_for

    account = account_for(source, output, columns or (), frequency, pages)
    show_account(account, as_json)
    if account.refusal:
        raise InputError(account.refusal)


def replay(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A run or a table.")],
    device: options.DeviceOption = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="RUN", help="Record the replay as a run.")] = None,
    rules: options.Rules = None,
    separation: options.Separation = None,
    exposure: options.Exposure = None,
    gain: options.Gain = None,
    columns: options.Columns = None,
    frequency: options.Frequency = None,
    pages: options.Pages = None,
    strict: options.Strict = False,
    as_json: options.Json = False,
) -> None:
    """Play a run or a table through the real drivers."""
    from labrig.cli.verdict import finish
    from labrig.cli.views.progress import ProgressBar
    from labrig.judge.evaluate import evaluate
    from labrig.workflows import replay as workflow

    request = _Request(device, rules, separation, exposure, gain, columns, frequency, pages)
    # It is judged first, because bad input must not leave a run behind.
    original = request.judge(source, strict=False).record
    with ProgressBar() as watcher:
        record = workflow.replay(original, output, watcher)
    written = [output] if output else []
    finish(evaluate(record, strict=strict), as_json, written)


def compare(
    runs: Annotated[list[Path], Argument(metavar="RUN RUN...", help="Two or more; the first is the baseline.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Also write a page: .pdf, .html or .docx.")
    ] = None,
    device: options.DeviceOption = None,
    rules: options.Rules = None,
    separation: options.Separation = None,
    strict: options.Strict = False,
    as_json: options.Json = False,
) -> None:
    """Put units or builds side by side."""
    from labrig.cli.views.comparison import show_comparison
    from labrig.judge.compare import compare as side_by_side
    from labrig.reports import write_report

    if len(runs) < 2:
        raise InputError("compare needs two or more runs. Name another.")
    request = _Request(device, rules, separation)
    comparison = side_by_side([request.judge(run, strict=strict) for run in runs])
    if output:
        write_report(comparison, output)
        say(f"Wrote {output}", err=True)
    if as_json:
        print_json(comparison.to_dict())
    else:
        show_comparison(comparison)
    raise typer.Exit(exit_codes.BY_VERDICT[comparison.verdict])


def report(
    source: options.Source,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="FILE", help="Ending in .pdf, .html, .docx, .xlsx, .csv or .xml (JUnit)."),
    ],
    template: Annotated[
        Path | None, Option(metavar="LAB.docx", help="Keep this Word file's letterhead and styles.")
    ] = None,
    device: options.DeviceOption = None,
    rules: options.Rules = None,
    separation: options.Separation = None,
    exposure: options.Exposure = None,
    gain: options.Gain = None,
    columns: options.Columns = None,
    frequency: options.Frequency = None,
    pages: options.Pages = None,
    strict: options.Strict = False,
    as_json: options.Json = False,
) -> None:
    """Write an exhibit, a spreadsheet or JUnit XML."""
    from labrig.cli.verdict import finish
    from labrig.reports import write_report

    request = _Request(device, rules, separation, exposure, gain, columns, frequency, pages)
    result = request.judge(source, strict=strict)
    write_report(result, output, template)
    finish(result, as_json, [output])
