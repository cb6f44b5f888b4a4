"""One labrig owns a bench at a time, and nothing that it measured is lost."""

import errno
import os
import shutil
import signal
import subprocess
import threading
from pathlib import Path

import pytest

import labrig
from labrig import InputError
from labrig.drivers.link import Connector
from labrig.virtual.firmware import ConsoleFirmware, HciFirmware
from labrig.workflows.doctor import examine
from tests.support import CONSOLE, LABRIG, Tap, codes, device, judged, loopback, posix_only, said, write

RUN = Path("run.jsonl")


def during_a_sweep(bench, intrude):
    """Call `intrude` in the middle of a sweep. Return what it raised, and what the meter heard meanwhile."""
    outcome = []

    def at_the_first_point(done, _):
        if done == 1:
            heard_before = len(bench.meter.heard)
            with pytest.raises(InputError) as refusal:
                intrude()
            outcome.extend([str(refusal.value), bench.meter.heard[heard_before:]])

    assert judged(bench.sweep(progress=at_the_first_point))["verdict"] == "pass"
    return outcome


@pytest.mark.parametrize("job", ["sweep", "doctor"])
def test_a_second_labrig_is_refused_before_it_sends_anything(job):
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        other = write("other.toml", bench.text.replace("127.0.0.1", "localhost"))
        jobs = {"sweep": lambda: labrig.sweep(bench.device_path, other), "doctor": lambda: list(examine(other))}
        refusal, heard = during_a_sweep(bench, jobs[job])
        assert judged(labrig.sweep(bench.device_path, other))["verdict"] == "pass"
    assert "in use by another labrig" in refusal
    assert heard == []


@posix_only
def test_a_duts_serial_port_is_locked_against_a_labrig_with_another_meter():
    with loopback(device()) as bench, loopback(device()) as other:
        bench.add_dut("ble", ConsoleFirmware, CONSOLE, pty=True)
        second = write("other.toml", bench.text.replace(bench.address, other.address))
        refusal, _ = during_a_sweep(bench, lambda: labrig.sweep(bench.device_path, second))
    assert "/dev/" in refusal


def test_an_instrument_is_locked_by_its_serial_number_whatever_its_address(monkeypatch):
    monkeypatch.setattr(Connector, "is_loopback", lambda *_: False)
    with loopback(device()) as bench:
        serial = f"MY{os.getpid()}".encode()
        bench.meter.meddle = lambda message, respond: respond(message).replace(b"SIMULATED", serial)
        second = write("other.toml", bench.text.replace(bench.address, bench.server.on_socket(Tap(bench.meter))))
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        refusal, heard = during_a_sweep(bench, lambda: labrig.sweep(bench.device_path, second))
    assert serial.decode() in refusal
    assert heard == [b"*IDN?\n"]


@posix_only
def test_a_share_without_locks_does_not_stop_a_sweep(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr("fcntl.flock", unsupported)
    assert judged(labrig.sweep(device(), "sim", output=RUN))["verdict"] == "pass"


def at_the_second_point(action):
    """Return a progress callback that calls `action` once two points are done."""

    def progress(done, _):
        if done == 2:
            action()

    return progress


@posix_only
@pytest.mark.parametrize(
    "action", [lambda: Path(shutil.copy(RUN, "copy")).replace(RUN), RUN.unlink], ids=["replaced", "deleted"]
)
def test_a_run_file_that_loses_its_name_in_mid_sweep_is_whole_at_the_end(action):
    record = labrig.sweep(device(), "sim", output=RUN, progress=at_the_second_point(action))
    assert judged(RUN)["verdict"] == "pass"
    assert judged(RUN)["digest"] == record.digest


@posix_only
def test_another_file_in_the_runs_place_is_not_overwritten():
    def put_notes_there():
        write("notes", "my notes").replace(RUN)

    record = labrig.sweep(device(), "sim", output=RUN, progress=at_the_second_point(put_notes_there))
    assert RUN.read_text("utf-8") == "my notes"
    assert judged(record.path)["verdict"] == "pass"


@posix_only
def test_a_run_file_that_is_emptied_in_mid_sweep_is_no_pass():
    record = labrig.sweep(device(), "sim", output=RUN, progress=at_the_second_point(lambda: RUN.write_bytes(b"")))
    assert judged(record)["verdict"] == "incomplete"
    assert "does not hold the whole run" in said(judged(record), "run-unfinished")


@posix_only
@pytest.mark.parametrize("name", ["SIGTSTP", "SIGQUIT", "SIGUSR1", "SIGXCPU"])
def test_every_signal_that_can_be_caught_stops_the_dut_first(name):
    number = getattr(signal, name)
    with loopback(device()) as bench:
        port = bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.text = bench.text.replace('"0 s"', '"50 s"')
        keyed = threading.Event()

        def tell_when_keyed(message, respond):
            reply = respond(message)
            if bench.dut.on:
                keyed.set()
            return reply

        port.meddle = tell_when_keyed
        command = [*LABRIG, "sweep", bench.device_path, "--bench", bench.file(), "-o", RUN]
        # A test runner in the background may have been started with these ignored.
        process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
        )
        try:
            assert keyed.wait(30)
            process.send_signal(number)
            assert process.wait(30) == 130
        finally:
            process.kill()
        assert not bench.dut.on
    assert "run-unfinished" in codes(judged(RUN))
