"""The commands that work a bench."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from typer import Argument, Option

from labrig.cli import options as o
from labrig.cli.console import BENCH_FAULT, INTERRUPTED, complain, finish, print_json, say, time_spent, wrapped
from labrig.errors import STILL_ON, BenchError

if TYPE_CHECKING:
    from labrig.model.record import Record


def plan(
    device: o.Device,
    bench: Annotated[
        str | None, Option("--bench", metavar="BENCH", help="Also estimate the time on this bench.")
    ] = None,
    channels: o.Channels = None,
    only: o.Only = None,
    as_json: o.Json = False,
) -> None:
    """List the points that a sweep would measure."""
    from labrig.cli.views.plan import show_plan
    from labrig.files.device_file import read_device
    from labrig.workflows import sweep as workflow

    record, estimated = workflow.plan(read_device(device), channels, only, None), None
    if bench:
        from labrig.workflows.estimate import estimate

        estimated = estimate(record, bench)
    show_plan(record.device.name, record.points, estimated, as_json)


def sweep(
    device: o.Device,
    bench: o.Bench,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="RUN", help="The run file; named by the time otherwise.")
    ] = None,
    channels: o.Channels = None,
    only: o.Only = None,
    serial: o.Serial = None,
    settings: Annotated[Path | None, Option(metavar="SETTINGS.csv", help="Key each point as tune found.")] = None,
    resume: Annotated[bool, Option("--resume", help="Measure only what the run at -o lacks.")] = False,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Measure, record and judge."""
    from labrig.workflows import sweep as workflow

    job = partial(workflow.sweep, device, bench, output, channels=channels, only=only, serial=serial, resume=resume)
    _run(partial(job, settings=settings), [], strict=strict, as_json=as_json)


def tune(
    device: o.Device,
    bench: o.Bench,
    output: Annotated[
        Path, Option("--output", "-o", metavar="SETTINGS.csv", help="The table. Its run goes beside it, as .jsonl.")
    ],
    target: Annotated[
        str | None, Option(metavar="POWER", help='Aim here, like "14 dBm", not at the middle of the tune-up range.')
    ] = None,
    channels: o.Channels = None,
    only: o.Only = None,
    serial: o.Serial = None,
    resume: Annotated[bool, Option("--resume", help="Finish the search that -o began.")] = False,
    strict: o.Strict = False,
    as_json: o.Json = False,
) -> None:
    """Find each point's power setting."""
    from labrig.workflows import tune as workflow

    job = partial(workflow.tune, device, bench, output, channels=channels, only=only, serial=serial, resume=resume)
    _run(partial(job, target=target), [output], strict=strict, as_json=as_json)


def _run(job: Callable[..., "Record"], also_written: list[Path], *, strict: bool, as_json: bool) -> NoReturn:
    from labrig.cli.views.progress import ProgressBar
    from labrig.judge.evaluate import evaluate
    from labrig.judge.result import unstarted

    try:
        with ProgressBar() as watcher:
            record = job(watcher=watcher)
    except BenchError as error:
        if as_json:
            print_json(unstarted(str(error)).to_dict())
        raise
    if record.ending == "transmitter-on":
        complain(f"{STILL_ON} {record.ending_reason}")
    elif record.ending == "bench-fault":
        complain(f"Bench fault: {record.ending_reason}")
    elif record.seconds and not as_json:
        wrapped(f"Time at the bench{' (simulated)' * record.simulated}, {time_spent(record.seconds)}.")
        say()
    written = [path for path in (record.path, *also_written) if path and path.exists()]
    finish(evaluate(record, strict=strict), as_json, written, code=INTERRUPTED * (record.ending == "interrupted"))


def calibrate(
    bench: Annotated[Path, Argument(metavar="BENCH", help="The bench file, with a [generator].")],
    output: Annotated[Path, Option("--output", "-o", metavar="LOSS.csv", help="A new file; one for each port.")],
    device: Annotated[Path | None, Option("--device", metavar="DEVICE", help="Only this device's channels.")] = None,
    as_json: o.Json = False,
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
    as_json: o.Json = False,
) -> None:
    """Check the bench before a sweep. It resets each instrument."""
    from labrig.cli.views.doctor import show_checks
    from labrig.workflows.doctor import examine

    raise typer.Exit(
        0 if show_checks(examine(bench, device, zero=zero, scan=scan, key=key, log=log), as_json) else BENCH_FAULT
    )


def serve(
    device: Annotated[
        Path | None, Argument(metavar="[DEVICE]", help="The device to simulate: ./device.toml, or else the example.")
    ] = None,
    output: Annotated[Path, Option("--output", "-o", metavar="BENCH", help="The bench file to write.")] = Path(
        "sim-bench.toml"
    ),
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
