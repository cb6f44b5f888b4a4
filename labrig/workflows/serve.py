"""Runs the virtual bench on loopback sockets."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from labrig.errors import InputError
from labrig.files.bundled import bundled
from labrig.files.device_file import read_device
from labrig.files.text import read_text, write_whole
from labrig.virtual.dut import VirtualDut
from labrig.virtual.served_bench import HEADLINE, Offer, serve
from labrig.virtual.server import Server
from labrig.workflows.interrupts import Interrupts


def serve_until_stopped(device: Path | None, output: Path, offer: Offer, ready: Callable[[Path], None]) -> None:
    """Serve the virtual bench until Ctrl-C.

    Args:
        device: The device file of the simulated DUT. By default it is device.toml here, or else a bundled example.
        output: The bench file to write, with the addresses that are served.
        offer: The equipment to serve.
        ready: It is called with the device file once the bench answers.
    """
    if device is None:
        local = Path("device.toml")
        device = local if local.is_file() else bundled("configs") / "reference-exhibit.toml"
    dut = VirtualDut(read_device(device))
    with suppress(KeyboardInterrupt), Interrupts(), Server() as server:
        text = serve(server, dut, offer)
        if output.exists() and not read_text(output).startswith(HEADLINE):
            raise InputError(f"{output}: it exists, and is not a virtual bench's file. Choose another name with -o.")
        write_whole(output, text.encode())
        ready(device)
        while True:
            time.sleep(0.5)
