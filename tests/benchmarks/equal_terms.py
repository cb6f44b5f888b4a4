"""Compares labrig with its peers on equal terms.

Every contender keys the same loopback console and reads the same loopback meter, with the same waits.
"""

import importlib.util
import multiprocessing
import sys
from contextlib import contextmanager
from pathlib import Path

from labrig.virtual.server import Server
from tests.benchmarks.pace import SETTLING_S, slowly
from tests.benchmarks.processes import LABRIG, timed
from tests.support import CONSOLE, Tap, device, write

PEERS = ("openhtf", "pymeasure", "qcodes", "pyvisa")
FIXED_ANSWERS = {
    b"*IDN?": b"Keysight Technologies,N1912A,SIMULATED,A2.05",
    b"*OPC?": b"1",
    b"*ESR?": b"1",
    b":SYST:ERR?": b'+0,"No error"',
    b":SERV:SENS1:TYPE?": b"N1921A",
}


class LineEndpoint:
    """An endpoint whose messages are lines."""

    def frame(self, data):
        """Return the length of the first complete line, or 0."""
        return data.find(b"\n") + 1


class Console(LineEndpoint):
    """A DUT's console that costs almost no time. It transmits from a "tx" line until the next line."""

    is_on = False

    def respond(self, message):
        """Return the echo of a line, "OK" and the prompt."""
        self.is_on = message.startswith(b"tx")
        return message.strip() + b"\r\nOK\r\ndut>"


class Meter(LineEndpoint):
    """A meter that costs almost no time. It answers each query with the value that it was set to."""

    def __init__(self, console):
        self.console = console
        self.answers = dict(FIXED_ANSWERS)

    def respond(self, message):
        """Keep the settings in a message, and answer its queries."""
        self.answers[b":READ1?"] = b"-2.0E+00" if self.console.is_on else b"-6.0E+01"
        reply = []
        for command in message.strip().split(b";"):
            if command.endswith(b"?"):
                reply.append(self.answers.get(command, b"0"))
            elif b" " in command:
                header, _, value = command.partition(b" ")
                self.answers[header + b"?"] = value
        return b";".join(reply) + b"\n" if reply else b""


def serve(pipe, is_paced):
    """Send the addresses of a meter and a console down the pipe, and serve them until anything comes back."""
    console = Console()
    endpoints = [Meter(console), console]
    if is_paced:
        endpoints = [Tap(endpoint, slowly) for endpoint in endpoints]
    with Server() as server:
        pipe.send([server.on_socket(endpoint) for endpoint in endpoints])
        pipe.recv()


@contextmanager
def bench(settle_s):
    """Serve the bench from another process. With a settling time it is paced, and without one it answers at once."""
    our_end, server_end = multiprocessing.Pipe()
    is_paced = settle_s > 0
    server = multiprocessing.Process(target=serve, args=(server_end, is_paced), daemon=True)
    server.start()
    meter_address, dut_address = our_end.recv()
    meter_table = f'[[instrument]]\naddress = "{meter_address}"\nloss = "10 dB"\n'
    dut_table = f'[dut.ble]\naddress = "{dut_address}"\nsettle = "{settle_s} s"\n{CONSOLE}'
    write("bench.toml", meter_table + dut_table)
    yield meter_address, dut_address
    our_end.send("done")
    server.join()


def contenders(points, channels, settle_s, addresses):
    """Return the command of labrig and of each installed peer, for a sweep in modes that have so many channels."""
    span = f"2402-{2400 + 2 * channels} MHz"
    mode = '[[radio.mode]]\nname = "Mode{}"\nrange = "{}"\ntune_up = "8±1 dBm"\n'
    modes = "".join(mode.format(number, span) for number in range(points // channels))
    declared = device(f'[[radio]]\nname = "BLE"\nkind = "ble"\n{modes}')
    commands = {"labrig": [*LABRIG, "sweep", declared, "--bench", "bench.toml", "--channels", "all", "-o", "run.jsonl"]}
    script = [sys.executable, Path(__file__).with_name("peers.py")]
    for peer in installed_peers():
        commands[peer] = [*script, peer, str(points), str(channels), str(settle_s), *addresses]
    return commands


def installed_peers():
    """Return the peers that can be imported."""
    return tuple(peer for peer in PEERS if importlib.util.find_spec(peer))


def paced():
    """Yield the time of 200 points on a bench that is as slow as a real one, against each peer's time."""
    if installed_peers() != PEERS:
        yield 'some peers are not installed: pip install ".[test,peers]"', False
    with bench(SETTLING_S) as addresses:
        commands = contenders(points=200, channels=40, settle_s=SETTLING_S, addresses=addresses)
        costs = timed(commands, rounds=3)
    labrig_s = costs.pop("labrig").seconds
    yield f"paced bench, 200 points: {labrig_s:.2f} s", None
    for peer, cost in costs.items():
        is_met = None if peer == "pyvisa" else labrig_s < cost.seconds
        yield f"paced bench: {labrig_s / cost.seconds:.2f} x {peer} ({cost.seconds:.2f} s)", is_met


def instant():
    """Yield each contender's cost for a point, which is taken from the time that 9,000 more points add."""
    with bench(settle_s=0) as addresses:
        for channels in (40, 4):  # Short modes have more second visits.
            few = timed(contenders(1000, channels, 0, addresses), rounds=5)
            many = timed(contenders(10_000, channels, 0, addresses), rounds=5)
            for name, cost in many.items():
                point_ms = 1000 * (cost.seconds - few[name].seconds) / 9000
                figure = f"{point_ms:.2f} ms a point; 10,000 take {cost.seconds:.2f} s and {cost.megabytes:.0f} MB"
                yield f"instant bench, modes of {channels}, {name}: {figure}", None
