"""Ctrl-C in a Windows console, where it is a console event and not a POSIX signal."""

import json
import subprocess
import sys
import sysconfig
import threading
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest

from labrig import InputError
from labrig.virtual.firmware import HciFirmware
from tests.support import cli, device, judged, loopback

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs a Windows console")

LABRIG_EXE = Path(sysconfig.get_path("scripts")) / "labrig.exe"
SWEEP = ["sweep", "device.toml", "--bench", "bench.toml", "-o", "run.jsonl"]
WAIT_S = 90

# Only a program in the same console can send the event, so a small one joins that console to send it.
PRESS_CTRL_C = """
import ctypes, sys
CTRL_C_EVENT = 0
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
assert kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0)
"""


@contextmanager
def in_a_console(*arguments):
    """Start labrig.exe in a hidden console of its own, so that Ctrl-C there cannot reach pytest."""
    with subprocess.Popen(
        [LABRIG_EXE, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        creationflags=subprocess.CREATE_NO_WINDOW,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def press_ctrl_c(process):
    subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(process.pid)], timeout=WAIT_S, check=True)


def exit_code(process):
    output, _ = process.communicate(timeout=WAIT_S)
    print(output.decode(errors="replace"))
    return process.returncode


def wait_until(condition, timeout_s=WAIT_S):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def powers_dbm(run):
    return [point["power_dbm"] for point in judged(run)["points"] if point["power_dbm"] is not None]


def ask(address, method, route, **query):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc, timeout=WAIT_S)
    connection.request(method, f"/{route}?{parts.query}&{urlencode(query)}")
    response = connection.getresponse()
    body = response.read()
    connection.close()
    assert response.status == 200, body
    return body


@pytest.fixture
def bench():
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.file()
        yield bench


def hang_on_the_second_point(bench):
    """Make the meter give no reading at 2440 MHz until `release` is set. Return `reached` and `release`."""
    reached = threading.Event()
    release = threading.Event()

    def meddle(message, respond):
        is_second_point = any(burst.frequency_mhz == 2440 for burst in bench.dut.on.values())
        if b"READ" in message and is_second_point and not release.is_set():
            reached.set()
            release.wait(WAIT_S)
        return respond(message)

    bench.meter.meddle = meddle
    return reached, release


def test_ctrl_c_in_mid_reading_stops_the_dut_and_a_resume_finishes_the_run(bench):
    reached, release = hang_on_the_second_point(bench)
    with in_a_console(*SWEEP) as process:
        assert reached.wait(WAIT_S)
        assert bench.dut.on
        press_ctrl_c(process)
        assert exit_code(process) == 130
    release.set()
    assert not bench.dut.on
    assert judged("run.jsonl")["verdict"] == "incomplete"
    [first_dbm] = powers_dbm("run.jsonl")

    assert cli(*SWEEP, "--resume").returncode == 0
    assert not bench.dut.on
    assert len(powers_dbm("run.jsonl")) == 3
    assert powers_dbm("run.jsonl")[0] == first_dbm


def test_ctrl_c_does_not_wait_for_a_long_settling_time_to_end(bench):
    bench.text = bench.text.replace('"0 s"', '"50 s"')
    bench.file()
    with in_a_console(*SWEEP) as process:
        wait_until(lambda: bench.dut.on)
        press_ctrl_c(process)
        wait_until(lambda: not bench.dut.on, timeout_s=20)
        assert exit_code(process) == 130


def test_ctrl_c_does_not_wait_for_a_silent_meters_timeout(bench):
    bench.text = bench.text.replace('loss = "10 dB"', 'loss = "10 dB"\ntimeout = "50 s"')
    bench.file()
    reached, release = hang_on_the_second_point(bench)
    with in_a_console(*SWEEP) as process:
        assert reached.wait(WAIT_S)
        press_ctrl_c(process)
        wait_until(lambda: not bench.dut.on, timeout_s=20)
        release.set()
        assert exit_code(process) == 130


def test_a_run_is_locked_until_its_sweep_is_killed_and_can_then_be_resumed(bench):
    reached, release = hang_on_the_second_point(bench)
    with in_a_console(*SWEEP) as process:
        assert reached.wait(WAIT_S)
        with pytest.raises(InputError, match="another sweep is writing"):
            bench.sweep(output="run.jsonl", resume=True)
        process.kill()
        exit_code(process)
    release.set()
    assert len(powers_dbm("run.jsonl")) == 1
    bench.sweep(output="run.jsonl", resume=True)
    assert not bench.dut.on
    assert judged("run.jsonl")["verdict"] == "pass"


def test_the_pages_server_sweeps_and_reports_until_ctrl_c(bench):
    with in_a_console("ui", "--no-browser") as process:
        address = process.stdout.readline().decode().strip()
        assert b"<script nonce=" in ask(address, "GET", "")

        ask(address, "POST", "start", device="device.toml", bench="bench.toml")
        state = json.loads(ask(address, "GET", "state"))
        while state["running"]:
            state = json.loads(ask(address, "GET", "state", id=state["id"], version=state["version"]))
        [run] = Path().glob("*.jsonl")
        assert judged(run)["verdict"] == "pass"
        assert ask(address, "GET", "report", runs=json.dumps([run.name]), format="pdf").startswith(b"%PDF")

        press_ctrl_c(process)
        assert exit_code(process) == 0


def test_ctrl_c_at_the_pages_server_stops_its_sweep(bench):
    reached, release = hang_on_the_second_point(bench)
    with in_a_console("ui", "--no-browser") as process:
        address = process.stdout.readline().decode().strip()
        ask(address, "POST", "start", device="device.toml", bench="bench.toml")
        assert reached.wait(WAIT_S)
        assert bench.dut.on
        press_ctrl_c(process)
        assert exit_code(process) == 0
    release.set()
    assert not bench.dut.on
    [run] = Path().glob("*.jsonl")
    assert judged(run)["verdict"] == "incomplete"
