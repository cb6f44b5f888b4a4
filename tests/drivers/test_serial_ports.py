"""Serial ports that labrig opens itself: their names, their baud rate and their lock."""

import errno
import os
from contextlib import contextmanager

import pytest
import serial

from labrig.drivers.link import Connector
from labrig.errors import LinkError
from labrig.virtual.firmware import ConsoleFirmware
from labrig.virtual.server import Server
from tests.drivers.test_links import Says
from tests.support import CONSOLE, cli, device, judged, loopback, radio, wifi

fcntl = pytest.importorskip("fcntl")
termios = pytest.importorskip("termios")


@pytest.fixture
def port():
    with Server() as server:
        yield server.on_pty(Says(b"1\n"))


@contextmanager
def opened(address, baud=9600):
    link = Connector("@py").equipment(address, 2, baud)
    link.open()
    try:
        yield link
    finally:
        link.close()


def is_locked(path):
    try:
        serial.Serial(path, exclusive=True).close()
    except serial.SerialException:
        return True
    return False


@pytest.mark.parametrize("spelling", ["{}", "ASRL{}", "ASRL{}::INSTR"])
def test_an_instrument_s_port_is_opened_at_its_baud_rate(port, spelling):
    with opened(spelling.format(port), 115_200) as link:
        assert link.query("READ?") == "1"
        descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
        output_speed = termios.tcgetattr(descriptor)[5]
        os.close(descriptor)
    assert output_speed == termios.B115200


def test_a_port_is_locked_while_it_is_open(port):
    with opened(port):
        assert is_locked(port)
    assert not is_locked(port)


def test_a_port_that_another_program_holds_is_refused(port):
    with serial.Serial(port, exclusive=True), pytest.raises(LinkError, match="another program"), opened(port):
        pass


def test_the_lock_lasts_until_the_last_link_of_this_process_closes(port, tmp_path):
    other_name = tmp_path / "by-id"
    other_name.symlink_to(port)
    with opened(port) as first, opened(str(other_name)) as second:
        first.close()
        assert is_locked(port)
        assert second.query("READ?") == "1"
    assert not is_locked(port)


def test_a_port_opens_on_a_system_that_cannot_lock(port, monkeypatch):
    def cannot_lock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", cannot_lock)
    with opened(port) as link:
        assert link.query("READ?") == "1"


def test_two_kinds_of_radio_share_one_port():
    declared = device(radio(span="2402 MHz"), wifi(span="2412 MHz", extra='test_duty = "100 %"'), separation="25 mm")
    with loopback(declared) as bench:
        bench.add_dut("ble", ConsoleFirmware, CONSOLE, pty=True)
        ble_table = bench.text[bench.text.index("[dut.ble]") :]
        bench.text += ble_table.replace("[dut.ble]", "[dut.wifi]")
        assert judged(bench.sweep())["verdict"] == "pass"
        assert cli("doctor", bench.file()).returncode == 0
