"""Every contender keys the same loopback console and reads the same loopback meter, with the same waits."""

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
FIXED = {b"*IDN?": b"Keysight Technologies,N1912A,SIMULATED,A2.05", b"*OPC?": b"1", b"*ESR?": b"1"}
FIXED |= {b":SYST:ERR?": b'+0,"No error"', b":SERV:SENS1:TYPE?": b"N1921A"}


class Console:
    is_on = False

    def frame(self, data):
        return data.find(b"\n") + 1

    def respond(self, message):
        Console.is_on = message.startswith(b"tx")
        return message.strip() + b"\r\nOK\r\ndut>"


class Meter(Console):
    """It repeats what it was set to."""

    def __init__(self):
        self.kept = dict(FIXED)

    def respond(self, message):
        self.kept[b":READ1?"] = b"-2.0E+00" if Console.is_on else b"-6.0E+01"
        answers = []
        for command in message.strip().split(b";"):
            if command.endswith(b"?"):
                answers.append(self.kept.get(command, b"0"))
            elif b" " in command:
                head, _, value = command.partition(b" ")
                self.kept[head + b"?"] = value
        return b";".join(answers) + b"\n" if answers else b""


def serve(pipe, is_paced):
    with Server() as server:
        endpoints = [Tap(endpoint, slowly) if is_paced else endpoint for endpoint in (Meter(), Console())]
        pipe.send([server.on_socket(endpoint) for endpoint in endpoints])
        pipe.recv()


@contextmanager
def bench(settle_s):
    """Serve the bench from a process of its own. With a settling time it is paced, and without one instant."""
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.Process(target=serve, args=(theirs, settle_s > 0), daemon=True)
    server.start()
    meter, dut = ours.recv()
    text = f'[[instrument]]\naddress = "{meter}"\nloss = "10 dB"\n'
    write("bench.toml", f'{text}[dut.ble]\naddress = "{dut}"\nsettle = "{settle_s} s"\n{CONSOLE}')
    yield meter, dut
    ours.send("done")
    server.join()


def contenders(points, channels, settle_s, addresses):
    """Return each one's command for a sweep of `points`, in modes of so many `channels`."""
    span = f"2402-{2400 + 2 * channels} MHz"
    mode = '[[radio.mode]]\nname = "Mode{}"\nrange = "{}"\ntune_up = "8±1 dBm"\n'
    modes = "".join(mode.format(number, span) for number in range(points // channels))
    declared = device(f'[[radio]]\nname = "BLE"\nkind = "ble"\n{modes}')
    commands = {"labrig": [*LABRIG, "sweep", declared, "--bench", "bench.toml", "--channels", "all", "-o", "run.jsonl"]}
    script = [sys.executable, Path(__file__).with_name("peers.py")]
    for peer in filter(importlib.util.find_spec, PEERS):
        commands[peer] = [*script, peer, str(points), str(channels), str(settle_s), *addresses]
    return commands


def paced():
    if not all(map(importlib.util.find_spec, PEERS)):
        yield 'some peers are not installed: pip install ".[test,peers]"', False
    with bench(SETTLING_S) as addresses:
        figures = timed(contenders(200, 40, SETTLING_S, addresses), rounds=3)
    seconds, _ = figures.pop("labrig")
    yield f"paced bench, 200 points: {seconds:.2f} s", None
    for peer, (their_seconds, _) in figures.items():
        is_met = None if peer == "pyvisa" else seconds < their_seconds
        yield f"paced bench: {seconds / their_seconds:.2f} x {peer} ({their_seconds:.2f} s)", is_met


def instant():
    """The cost of a point is the time that 9,000 more of them add. Short modes have more second visits."""
    with bench(0) as addresses:
        for channels in (40, 4):
            few, many = (timed(contenders(points, channels, 0, addresses), rounds=5) for points in (1000, 10_000))
            for name, (seconds, megabytes) in many.items():
                each_ms = 1000 * (seconds - few[name][0]) / 9000
                figure = f"{each_ms:.2f} ms a point; 10,000 take {seconds:.2f} s and {megabytes:.0f} MB"
                yield f"instant bench, modes of {channels}, {name}: {figure}", None
