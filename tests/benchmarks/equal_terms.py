"""Every contender keys the same loopback console and reads the same loopback meter, both as quick as can be."""

import importlib.util
import multiprocessing
import sys
from contextlib import contextmanager
from pathlib import Path

from labrig.virtual.server import Server
from tests.benchmarks.processes import LABRIG, timed
from tests.support import CONSOLE, device, write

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
        self.kept[b":READ1?"], answers = b"-2.0E+00" if Console.is_on else b"-6.0E+01", []
        for command in message.strip().split(b";"):
            if command.endswith(b"?"):
                answers.append(self.kept.get(command, b"0"))
            elif b" " in command:
                head, _, value = command.partition(b" ")
                self.kept[head + b"?"] = value
        return b";".join(answers) + b"\n" if answers else b""


def serve(pipe):
    with Server() as server:
        pipe.send((server.on_socket(Meter()), server.on_socket(Console())))
        pipe.recv()


@contextmanager
def bench():
    ours, theirs = multiprocessing.Pipe()
    (server := multiprocessing.Process(target=serve, args=(theirs,), daemon=True)).start()
    meter, dut = ours.recv()
    write(
        "bench.toml",
        f'[[instrument]]\naddress = "{meter}"\nloss = "10 dB"\n[dut.ble]\naddress = "{dut}"\nsettle = "0 s"\n{CONSOLE}',
    )
    yield meter, dut
    ours.send("done")
    server.join()


def sweep_of(points):
    """Modes of four channels each."""
    modes = "".join(
        f'[[radio.mode]]\nname = "Mode{n}"\nrange = "2402-2408 MHz"\ntune_up = "8±1 dBm"\n' for n in range(points // 4)
    )
    declared = device(f'[[radio]]\nname = "BLE"\nkind = "ble"\n{modes}')
    return ["sweep", declared, "--bench", "bench.toml", "--channels", "all", "-o", "run.jsonl"]


def run():
    installed = [peer for peer in PEERS if importlib.util.find_spec(peer)]
    if len(installed) < len(PEERS):
        yield 'some peers are not installed: pip install ".[test,peers]"', False
    with bench() as addresses:
        for points in (1000, 10_000):
            script = [sys.executable, Path(__file__).with_name("peers.py")]
            theirs = {peer: [*script, peer, str(points), *addresses] for peer in installed}
            figures = timed({"labrig": [*LABRIG, *sweep_of(points)]} | theirs, rounds=5)
            seconds, megabytes = figures.pop("labrig")
            yield f"{points} points: {seconds:.2f} s, {megabytes:.0f} MB", megabytes < 150
            for peer, (their_seconds, _) in figures.items():
                met = None if peer == "pyvisa" else seconds < their_seconds
                yield f"{points} points: {seconds / their_seconds:.2f} x {peer} ({their_seconds:.2f} s)", met
