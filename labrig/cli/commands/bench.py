"""The commands that work a bench."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from typer import Argument, Option

from labrig.cli import exit_codes, options
from labrig.cli.console import complain, print_json, say, time_spent, wrapped
from labrig.errors import STILL_ON, BenchError

if TYPE_CHECKING:
    from labrig.model.record import Record
    from labrig.workflows.watcher import Watcher

_SIM_BENCH = Path("sim-bench.toml")


def plan(
    device: options.Device,
    bench: Annotated[
        str | None, Option("--bench", metavar="BENCH", help="Also estimate the time on this bench.")
    ] = None,
    channels: options.Channels = None,
    only: options.Only = None,
    as_json: options.Json = False,
) -> None:
    """List the points that a sweep would measure."""
    from labrig.cli.views.plan import show_plan
    from labrig.files.device_file import read_device
    from labrig.workflows import sweep as workflow

    record = workflow.plan(read_device(device), channels, only, None)
    estimated = None
    if bench:
        from labrig.workflows.estimate import estimate

        estimated = estimate(record, bench)
    show_plan(record.device.name, record.points, estimated, as_json)


def sweep(
    device: options.Device,
    bench: options.Bench,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="RUN", help="The run file; named by the time otherwise.")
    ] = None,
    channels: options.Channels = None,
    only: options.Only = None,
    serial: options.Serial = None,
    settings: Annotated[Path | None, Option(metavar="SETTINGS.csv", help="Key each point as tune found.")] = None,
    resume: Annotated[bool, Option("--resume", help="Measure only what the run at -o lacks.")] = False,
    strict: options.Strict = False,
    as_json: options.Json = False,
) -> None:
    """Measure, record and judge."""
    from labrig.workflows import sweep as workflow

    def job(watcher: "Watcher") -> "Record":
        return workflow.sweep(
            device,
            bench,
            output,
            channels=channels,
            only=only,
            serial=serial,
            resume=resume,
            settings=settings,
            watcher=watcher,
        )

    _run_and_judge(job, [], strict=strict, as_json=as_json)


def tune(
    device: options.Device,
    bench: options.Bench,
    output: Annotated[
        Path, Option("--output", "-o", metavar="SETTINGS.csv", help="The table. Its run goes beside it, as .jsonl.")
    ],
    target: Annotated[
        str | None, Option(metavar="POWER", help='Aim here, like "14 dBm", not at the middle of the tune-up range.')
    ] = None,
    channels: options.Channels = None,
    only: options.Only = None,
    serial: options.Serial = None,
    resume: Annotated[bool, Option("--resume", help="Finish the search that -o began.")] = False,
    strict: options.Strict = False,
    as_json: options.Json = False,
) -> None:
    """Find each point's power setting."""
    from labrig.workflows import tune as workflow

    def job(watcher: "Watcher") -> "Record":
        return workflow.tune(
            device,
            bench,
            output,
            channels=channels,
            only=only,
            serial=serial,
            resume=resume,
            target=target,
            watcher=watcher,
        )

    _run_and_judge(job, [output], strict=strict, as_json=as_json)


def _run_and_judge(
    job: Callable[["Watcher"], "Record"], also_written: list[Path], *, strict: bool, as_json: bool
) -> NoReturn:
    """Run a job at the bench behind a progress bar, say how it ended, and exit by its verdict."""
    from labrig.cli.verdict import finish, show
    from labrig.cli.views.progress import ProgressBar
    from labrig.judge.evaluate import evaluate
    from labrig.judge.result import unstarted

    try:
        with ProgressBar() as watcher:
            record = job(watcher)
    except BenchError as error:
        if as_json:
            print_json(unstarted(str(error)).to_dict())
        raise

    if record.ending == "transmitter-on":
        complain(f"{STILL_ON} {record.ending_reason}")
    elif record.ending == "bench-fault":
        complain(f"Bench fault: {record.ending_reason}")
    elif record.seconds and not as_json:
        label = "Time at the bench (simulated)" if record.simulated else "Time at the bench"
        wrapped(f"{label}, {time_spent(record.seconds)}.")
        say()

    result = evaluate(record, strict=strict)
    written = [path for path in (record.path, *also_written) if path and path.exists()]
    if record.ending == "interrupted":
        show(result, as_json, written)
        raise typer.Exit(exit_codes.INTERRUPTED)
    finish(result, as_json, written)


def calibrate(
    bench: Annotated[Path, Argument(metavar="BENCH", help="The bench file, with a [generator].")],
    output: Annotated[Path, Option("--output", "-o", metavar="LOSS.csv", help="A new file; one for each port.")],
    device: Annotated[Path | None, Option("--device", metavar="DEVICE", help="Only this device's channels.")] = None,
    as_json: options.Json = False,
) -> None:
    """Measure the path's loss with a signal generator."""
    from labrig.cli.views.calibration import show_calibrations
    from labrig.workflows import calibrate as workflow

    show_calibrations(workflow.calibrate(bench, output, device), as_json)


def doctor(
    bench: Annotated[Path, Argument(metavar="BENCH", help="The bench file.")],
    device: Annotated[Path | None, Option("--device", metavar="DEVICE", help="Rehearse this device's sweep.")] = None,
    key: Annotated[bool, Option("--key", help="With --device: also key each mode, and find its settle.")] = False,
    log: Annotated[
        Path | None, Option("--log", metavar="FILE", help="Write the whole exchange, for a bug report.")
    ] = None,
    zero: Annotated[bool, Option("--zero", help="Zero the power sensors. Switch all RF off first.")] = False,
    scan: Annotated[bool, Option("--scan", help="Also search for instruments. This broadcasts on the LAN.")] = False,
    as_json: options.Json = False,
) -> None:
    """Check the bench before a sweep. It resets each instrument."""
    from labrig.cli.views.doctor import show_checks
    from labrig.workflows.doctor import examine

    checks = examine(bench, device, zero=zero, scan=scan, key=key, log=log)
    is_ready = show_checks(checks, as_json)
    raise typer.Exit(0 if is_ready else exit_codes.BENCH_FAULT)


def serve(
    device: Annotated[
        Path | None, Argument(metavar="[DEVICE]", help="The device to simulate: ./device.toml, or else the example.")
    ] = None,
    output: Annotated[Path, Option("--output", "-o", metavar="BENCH", help="The bench file to write.")] = _SIM_BENCH,
    profiles: Annotated[
        list[str] | None, Option("--profile", metavar="ID", help="Serve this instrument; repeatable.")
    ] = None,
    ble: Annotated[str, Option(metavar="console|hci|dtm", help="What the BLE radio speaks.")] = "console",
    wifi: Annotated[
        str, Option(metavar="console|RECIPE", help="What Wi-Fi speaks: also espressif-cert-test or nrf70.")
    ] = "console",
    pty: Annotated[bool, Option("--pty", help="Offer the DUT as a serial port. Not on Windows.")] = False,
    ports: Annotated[
        str,
        Option(metavar="sensors|hand|SWITCH", help="How antennas reach the instrument. A switch is like minicircuits."),
    ] = "sensors",
    stuck: Annotated[bool, Option("--stuck", help="The switch's relay does not move.")] = False,
) -> None:
    """Offer the virtual bench on loopback sockets until Ctrl-C."""
    from labrig.virtual.served_bench import Offer
    from labrig.workflows.serve import serve_until_stopped

    def announce(simulated: Path) -> None:
        say(f"Wrote {output}. Every reading from this bench is simulated. In another terminal:")
        say(f"  labrig sweep {simulated} --bench {output}")
        wrapped("Ctrl-C ends it.")

    serve_until_stopped(device, output, Offer(profiles or (), ports, stuck, ble, wifi, pty), announce)
