"""Checks a bench before a sweep, by rehearsing what the sweep will send. Unless asked to, it keys nothing."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from labrig.drivers.operator import TerminalOperator
from labrig.errors import InputError
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.files.exchange_log import ExchangeLog
from labrig.workflows.doctor.check import Check, guarded
from labrig.workflows.doctor.equipment import check_equipment
from labrig.workflows.doctor.rehearsal import rehearse
from labrig.workflows.live_bench import LiveBench


def examine(
    path: Path,
    device_path: Path | None = None,
    *,
    zero: bool = False,
    scan: bool = False,
    key: bool = False,
    log: Path | None = None,
) -> Iterator[Check]:
    """Yield each check as it is made: the equipment first, and then a rehearsal of the device's sweep.

    Args:
        path: The bench file.
        device_path: A device file whose sweep is to be rehearsed.
        zero: Zero the power sensors.
        scan: Also search for instruments.
        key: Also key each mode, and find the `settle` that it needs.
        log: A file for every exchange with the equipment.
    """
    bench = read_bench(path)
    device = read_device(device_path) if device_path else None
    if key and not device:
        raise InputError("--key needs to know what to key. Name the device file with --device.")
    with ExitStack() as stack:
        listener = None
        if log:
            exchange_log = stack.enter_context(closing(ExchangeLog(log, bench.declared, device_path)))
            listener = exchange_log.add
        kinds = {mode.kind for mode in device.modes} if device else set()
        live = stack.enter_context(closing(LiveBench.from_bench(bench, kinds, TerminalOperator(), listener)))
        live.claim(live.controls, with_generator=True)
        is_sound = True
        for check in check_equipment(live, device, zero=zero, scan=scan):
            is_sound = is_sound and check.status != "fault"
            yield check
        if device and device_path and is_sound:
            yield from guarded("device", rehearse(live, device, device_path, key=key))
