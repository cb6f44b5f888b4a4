"""No wait may keep Ctrl-C from stopping the DUT, even where the system does not interrupt a wait, as on Windows."""

import _thread
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from labrig.drivers.clock import Clock
from labrig.drivers.link import Connector
from labrig.drivers.programs import Runner
from labrig.model.keying import Programs
from labrig.virtual.server import Server
from tests.drivers.stand_in_visa import BACKEND, GpibDevice, StandInVisa
from tests.drivers.test_links import Prologix, Says

LONG_S = 20


def seconds_until_ctrl_c_acts(job):
    """This Ctrl-C only sets Python's flag. It wakes no system call, which is how Windows behaves."""
    started = time.perf_counter()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            job()
    finally:
        timer.cancel()
    return time.perf_counter() - started


def seconds_until_a_query_ends(link):
    link.open()
    seconds = seconds_until_ctrl_c_acts(lambda: link.query("READ?"))
    link.close()
    return seconds


@pytest.mark.parametrize("backend", ["@py", BACKEND])
@pytest.mark.parametrize("reply", [b"", b"-12."])
def test_ctrl_c_ends_a_wait_on_a_socket(backend, reply):
    with Server() as server:
        link = Connector(backend).equipment(server.on_socket(Says(reply)), LONG_S)
        assert seconds_until_a_query_ends(link) < 2


def test_ctrl_c_ends_a_wait_on_gpib_under_visa(monkeypatch):
    monkeypatch.setitem(StandInVisa().devices, "GPIB0::13::INSTR", GpibDevice(b""))
    link = Connector(BACKEND).equipment("GPIB0::13::INSTR", LONG_S)
    assert seconds_until_a_query_ends(link) < 2


def test_ctrl_c_ends_a_wait_on_a_prologix_adapter():
    with Server() as server:
        port = server.on_socket(Prologix(Says(b""))).split("::")[2]
        connector = Connector("@py")
        link = connector.equipment("GPIB0::13::INSTR", LONG_S, adapter=f"PRLGX-TCPIP0::127.0.0.1::{port}::INTFC")
        assert seconds_until_a_query_ends(link) < 2
        connector.close()


def test_ctrl_c_ends_a_sleep():
    assert seconds_until_ctrl_c_acts(lambda: Clock().sleep(LONG_S)) < 2


def test_ctrl_c_ends_the_wait_for_a_second_sensor():
    done = threading.Event()
    jobs = [lambda: True, lambda: done.wait(LONG_S)]
    seconds = seconds_until_ctrl_c_acts(lambda: Clock().together(jobs))
    done.set()
    assert seconds < 2


def test_ctrl_c_ends_the_wait_for_a_program(monkeypatch):
    real_wait = subprocess.Popen.wait

    def in_one_call(process, timeout=None):
        # Windows waits for a process in one call, where POSIX polls.
        if timeout is None:
            return real_wait(process)
        time.sleep(timeout)
        return real_wait(process, 0)

    monkeypatch.setattr(subprocess.Popen, "wait", in_one_call)
    runner = Runner(Programs(Path.cwd(), LONG_S, (), ()))
    command = (sys.executable, "-c", f"import time; time.sleep({LONG_S})")
    assert seconds_until_ctrl_c_acts(lambda: runner.run(command, {})) < 2


def test_time_does_not_come_from_the_coarse_clock(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    clock = Clock()
    started = clock.now()
    clock.sleep(0.005)
    assert clock.now() - started >= 0.005
