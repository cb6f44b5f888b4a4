"""What several test modules need: small files, the command line, and a bench on loopback."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import labrig
from labrig.files.device_file import read_device
from labrig.model.plan import plan_points, ports_of
from labrig.virtual.dut import VirtualDut
from labrig.virtual.firmware import ConsoleFirmware
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring
from labrig.virtual.served_bench import Offer, serve
from labrig.virtual.server import Server
from labrig.virtual.switch import VirtualSwitch

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "configs" / "reference-exhibit.toml"
MODULE = ROOT / "configs" / "wifi-6e-module.toml"
READINGS = ROOT / "sim" / "reference-exhibit.csv"
HOT_UNIT = ROOT / "sim" / "hot-unit.csv"
LABRIG = [sys.executable, "-m", "labrig"]

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs ptys or POSIX signals")


def reference_data(name, folder="data"):
    """A file of public data that is kept beside the checkout, not in it."""
    path = ROOT.parent / "shared" / folder / name
    if not path.exists():
        pytest.skip(f"{name} is not beside the checkout")
    return path


def write(name, text, encoding="utf-8"):
    """Write a text file, and return its full path."""
    path = Path(name).resolve()
    path.write_bytes(text.encode(encoding))
    return path


def radio(name="BLE", kind="ble", span="2402-2480 MHz", tune_up="8±1 dBm", mode="GFSK", own="", extra=""):
    """Return a radio with one mode, as a device file has it. `own` has keys for the radio, and `extra` for the mode."""
    gain = "" if "antenna_gain" in own or "antennas" in own else 'antenna_gain = "0 dBi"'
    span = f'range = "{span}"' if span else ""
    return (
        f'[[radio]]\nname = "{name}"\nkind = "{kind}"\n{gain}\n{own}\n'
        f'[[radio.mode]]\nname = {json.dumps(mode)}\n{span}\ntune_up = "{tune_up}"\n{extra}\n'
    )


def wifi(span="2412-2462 MHz", tune_up="5±1 dBm", **rest):
    """Return a Wi-Fi radio with one mode. It takes the arguments of `radio`."""
    return radio(**{"name": "Wi-Fi", "kind": "wifi", "mode": "802.11g", "span": span, "tune_up": tune_up} | rest)


def mimo(gains=(3, 4), combine="cdd", own="", extra="", **rest):
    """Return a Wi-Fi radio with an antenna for each of these gains."""
    antennas = ", ".join(f'"Ant {number}" = "{gain} dBi"' for number, gain in enumerate(gains, 1))
    return wifi(
        own=f"antennas = {{ {antennas} }}\n{own}", extra=f'combine = "{combine}"\ntest_duty = "100 %"\n{extra}', **rest
    )


def device(*radios, top="", separation="5 mm", name="device.toml"):
    """Write a device file with these radios, or else with one BLE radio. `top` goes above them."""
    return write(name, f'name = "Unit"\nseparation = "{separation}"\n{top}\n' + "".join(radios or [radio()]))


def table(*rows, heading="radio,mode,frequency_mhz,power_dbm,tune_up,distance_mm", name="table.csv"):
    """Write a CSV table."""
    return write(name, "\n".join([heading, *rows]) + "\n")


def judged(source, device=None, columns=(), **overrides):
    """Judge a record or a file, and return the result's JSON."""
    if not isinstance(source, labrig.Record):
        source = labrig.load(source, device=device, columns=columns)
    return labrig.evaluate(source, **overrides).to_dict()


def codes(document, severity=None):
    """Return the codes of a result's findings."""
    return [finding["code"] for finding in document["findings"] if severity in (None, finding["severity"])]


def assumed(document):
    """Return the codes of a result's assumptions."""
    return [assumption["code"] for assumption in document["assumptions"]]


def said(document, code):
    """Return the messages of a result's findings that have this code."""
    return " ".join(finding["message"] for finding in document["findings"] if finding["code"] == code)


def cli(*arguments, stdin="", env=None):
    """Run labrig in a process of its own."""
    return subprocess.run(
        [*LABRIG, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | (env or {}),
        timeout=100,
        check=False,
    )


class Tap:
    """Stands in front of an endpoint, keeps what it hears, and may change what it answers."""

    def __init__(self, endpoint, meddle=None):
        self.endpoint = endpoint
        self.heard = []
        self.meddle = meddle or (lambda message, respond: respond(message))
        self.frame = endpoint.frame

    @property
    def say(self):
        return self.endpoint.say

    @say.setter
    def say(self, send):
        self.endpoint.say = send

    def respond(self, message):
        self.heard.append(message)
        return self.meddle(message, self.endpoint.respond)


class LoopbackBench:
    """A virtual instrument on a loopback socket, with the text of its bench file. A test adds DUTs and a switch."""

    def __init__(self, server, device_path, family):
        self.server = server
        self.device_path = device_path
        self.dut = VirtualDut(read_device(device_path))
        self.switch = None
        self.extra_loss_db = 0.0
        self.cable_db = lambda _: 10.0
        arriving = self.dut.seen_through(
            lambda mhz: self.cable_db(mhz) + self.extra_loss_db,
            lambda port: self.switch.endpoint.coupling_db(port) if self.switch else 0.0,
        )
        self.instrument = VirtualInstrument(family, Measuring(arriving))
        self.meter = Tap(self.instrument)
        self.address = server.on_socket(self.meter)
        self.text = f'backend = "@py"\n[[instrument]]\naddress = "{self.address}"\nloss = "10 dB"\n'

    def add_dut(self, kind, firmware, keys, pty=False):
        tap = Tap(firmware(self.dut))
        address = (self.server.on_pty if pty else self.server.on_socket)(tap)
        self.text += f'[dut.{kind}]\naddress = "{address}"\nsettle = "0 s"\n{keys}\n'
        return tap

    def add_switch(self, family, keys=""):
        ports = ports_of(self.dut.device)
        switch = VirtualSwitch(family, ports)
        self.switch = Tap(switch)
        address = self.server.on_socket(self.switch)
        self.text += f'[switch]\naddress = "{address}"\nprofile = "{switch.profile}"\nsettle = "0 s"\n{keys}\n'
        for port in ports:
            self.text += (
                f'ports."{port}" = {{ position = "{switch.position(port)}", loss = "{switch.loss_db(port)} dB" }}\n'
            )
        return self.switch

    def transmit_while(self, is_keyed):
        """For a DUT that is keyed by a program: the first point, whenever the meter looks and `is_keyed()`."""

        def follow(message, respond):
            if b"READ" in message or b"INIT1:IMM" in message:
                if is_keyed():
                    self.dut.key("test", plan_points(self.dut.device)[0])
                else:
                    self.dut.unkey("test")
            return respond(message)

        self.meter.meddle = follow

    def file(self):
        return write(self.device_path.with_name("bench.toml"), self.text)

    def sweep(self, **options):
        return labrig.sweep(self.device_path, self.file(), **options)

    def errors_db(self, record):
        """How far each accepted reading lies from the simulated DUT's true power."""
        pairs = zip(record.points, record.readings, strict=True)
        return [abs(r.power_dbm - self.dut.true_dbm(point)) for point, r in pairs if r and not r.fault]


@contextmanager
def loopback(device_path, family="keysight-p-series", keys=""):
    """Serve one instrument for a device, with these keys added to its table in the bench file."""
    with Server() as server:
        bench = LoopbackBench(server, device_path, family)
        bench.text += f"{keys}\n"
        yield bench


CONSOLE = """control = "console"
prompt = "dut>"
echo = true
errors = ['^ERROR']
start = ["tx {frequency_mhz} {radio} {mode}"]
stop = ["stop"]
"""


def swept_without_timing(declared, **options):
    """Sweep on a meter that cannot see bursts."""
    with loopback(declared, "keysight-n1913a") as bench:
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        return bench.sweep(**options)


class TappedServer(Server):
    """A server that puts a tap in front of every endpoint."""

    def __init__(self):
        super().__init__()
        self.taps = {}

    def on_socket(self, endpoint):
        tap = Tap(endpoint)
        self.taps.setdefault(type(endpoint).__name__, []).append(tap)
        return super().on_socket(tap)


@contextmanager
def served(declared, ports, **offer):
    """Serve a whole bench as `labrig sim serve` does, and write its bench.toml."""
    with TappedServer() as server:
        dut = VirtualDut(read_device(declared))
        write("bench.toml", serve(server, dut, Offer(["keysight-p-series"], ports, **offer)))
        yield dut, server.taps
