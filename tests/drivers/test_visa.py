"""Which links go through a vendor's VISA, and how they behave there. A stand-in takes the vendor's place."""

import subprocess
import sys
import time
from pathlib import Path

import pytest
from pyvisa.constants import ResourceAttribute, StatusCode

from labrig.drivers import visa_backend
from labrig.drivers.link import Connector
from labrig.drivers.visa_backend import Backend
from labrig.errors import InputError, LinkError
from labrig.virtual.firmware import ConsoleFirmware
from labrig.virtual.server import Server
from tests.drivers.stand_in_visa import BACKEND, GpibDevice, StandInVisa
from tests.drivers.test_links import Says
from tests.support import CONSOLE, Tap, device, judged, loopback, mimo, posix_only

GPIB = "GPIB0::13::INSTR"


@pytest.fixture
def visa():
    library = StandInVisa()
    library.reset()
    yield library
    library.reset()


@pytest.fixture
def server():
    with Server() as running:
        yield running


@pytest.fixture
def open_link():
    links = []

    def opened(address, timeout_s=2.0, backend=BACKEND, **options):
        link = Connector(backend).equipment(address, timeout_s, **options)
        links.append(link)
        link.open()
        return link

    yield opened
    for link in links:
        link.close()


@pytest.fixture
def bare_computer(monkeypatch, tmp_path):
    """A computer on which no VISA is installed or named."""
    for name in ("PYVISA_LIBRARY", "LIBRARY_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(visa_backend, "_LINKER_CACHE", tmp_path / "ld.so.cache")
    monkeypatch.setattr(visa_backend, "_LINUX_FOLDERS", ())
    monkeypatch.setattr("ctypes.util.find_library", lambda name: None)


def test_the_instrument_and_the_switch_go_through_visa_and_the_dut_does_not(visa):
    with loopback(device(mimo())) as bench:
        bench.text = bench.text.replace('"@py"', f'"{BACKEND}"')
        bench.add_switch("minicircuits")
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        record = bench.sweep()
        assert max(bench.errors_db(record)) < 0.15
    assert {session.name for session in visa.opened} == {info.address for info in record.instruments}
    assert len(record.instruments) == 2


def test_an_analyzer_s_binary_traces_pass_through_visa(visa):
    with loopback(device(), "keysight-x-series") as bench:
        bench.text = bench.text.replace('"@py"', f'"{BACKEND}"')
        bench.add_dut("ble", ConsoleFirmware, CONSOLE)
        record = bench.sweep()
        assert max(bench.errors_db(record)) < 0.3
    assert judged(record)["verdict"] == "pass"
    assert len(visa.opened) == 1


def test_the_environment_may_name_the_vendor(visa, server, open_link, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", BACKEND)
    open_link(server.on_socket(Says(b"1\n")), backend="")
    assert len(visa.opened) == 1


def test_the_bench_file_s_backend_outranks_the_environment(visa, server, open_link, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", BACKEND)
    open_link(server.on_socket(Says(b"1\n")), backend="@py")
    assert visa.opened == []


@pytest.mark.parametrize(
    ("choice", "expected"),
    [("", False), ("@py", False), ("bench.yaml@sim", False), ("@ivi", True), ("visa64.dll", True)],
)
def test_which_backends_may_be_a_vendor_s(bare_computer, choice, expected):
    assert Backend(choice).may_be_a_vendors is expected


def test_a_settings_file_may_name_a_vendor(bare_computer, tmp_path):
    (tmp_path / ".pyvisarc").touch()
    assert Backend("").may_be_a_vendors


def test_an_installed_library_may_be_a_vendor_s(bare_computer, tmp_path, monkeypatch):
    (tmp_path / "ld.so.cache").write_bytes(b"\0libvisa.so.0\0")
    monkeypatch.setattr("ctypes.util.find_library", lambda name: name)
    assert Backend("").may_be_a_vendors


@pytest.mark.parametrize("backend", ["@py", ""])
def test_a_plain_socket_does_not_import_pyvisa(server, backend):
    if Backend(backend).may_be_a_vendors:
        pytest.skip("this computer may have a vendor's VISA")
    script = (
        "import sys\n"
        "from labrig.drivers.link import Connector\n"
        "Connector(sys.argv[1]).equipment(sys.argv[2], 5).open()\n"
        "print('pyvisa' in sys.modules)"
    )
    address = server.on_socket(Says(b"1\n"))
    assert subprocess.check_output([sys.executable, "-c", script, backend, address], text=True).strip() == "False"


def test_a_socket_works_though_the_vendor_s_library_does_not_load(server, open_link):
    link = open_link(server.on_socket(Says(b"1\n")), backend="@missing")
    assert link.query("READ?") == "1"


@posix_only
@pytest.mark.parametrize("address", ["COM3", "com3", "ASRL3", "ASRL3::INSTR", "ASRLCOM3::INSTR", "PowerMeter"])
def test_a_serial_session_gets_the_baud_rate_and_no_device_clear(visa, server, open_link, address):
    visa.ports["3"] = server.on_pty(Says(b"1\n"))
    visa.aliases["PowerMeter"] = "ASRL3::INSTR"
    link = open_link(address, baud=115_200)
    assert link.query("READ?") == "1"
    assert visa.opened[0].settings[ResourceAttribute.asrl_baud_rate] == 115_200
    assert visa.opened[0].clears == 0


@posix_only
def test_a_com_port_is_opened_under_the_number_that_visa_gave_it(visa, server, open_link):
    visa.ports["7"] = server.on_pty(Says(b"1\n"))
    visa.aliases["COM3"] = "ASRL7::INSTR"
    assert open_link("COM3").query("READ?") == "1"


@posix_only
@pytest.mark.parametrize("status", [StatusCode.error_invalid_resource_name, StatusCode.error_resource_not_found])
def test_a_port_that_visa_does_not_know_is_opened_directly(visa, server, open_link, status):
    visa.refusal = status
    assert open_link(server.on_pty(Says(b"1\n"))).query("READ?") == "1"


@posix_only
def test_a_port_that_visa_has_locked_is_not_opened_directly(visa, server, open_link):
    visa.refusal = StatusCode.error_resource_locked
    with pytest.raises(LinkError, match="VI_ERROR_RSRC_LOCKED"):
        open_link(server.on_pty(Says(b"1\n")))


@pytest.mark.parametrize("by_alias", [False, True])
def test_an_unasked_reply_is_seen_behind_a_line_end(visa, server, open_link, by_alias):
    address = server.on_socket(Says(b"1\n\r2\n"))
    visa.aliases["Meter"] = address
    link = open_link("Meter" if by_alias else address)
    link.query("READ?")
    assert not link.is_quiet()


def test_a_reply_that_pauses_for_longer_than_a_step_loses_nothing(visa, server, open_link):
    def with_a_pause(message, respond):
        time.sleep(0.4)
        meter.say(b"-12")
        time.sleep(0.4)
        return b".5\n"

    meter = Tap(Says(b""), with_a_pause)
    assert open_link(server.on_socket(meter), 5).query("READ?") == "-12.5"


def test_the_two_ends_of_a_reply_whose_middle_was_lost_are_never_joined(visa, server, open_link, monkeypatch):
    real_read = StandInVisa.read

    def gives_up_early(self, session, count):
        if count > 1 and not lost:
            lost.append(real_read(self, session, 1))
            self.handle_return_value(session, StatusCode.error_timeout)
        return real_read(self, session, count)

    lost = []
    monkeypatch.setattr(StandInVisa, "read", gives_up_early)
    with pytest.raises(LinkError, match="no full reply"):
        open_link(server.on_socket(Says(b"-12.5\n")), 0.3).query("READ?")


def test_a_visa_that_overruns_its_timeout_is_left_behind_until_the_link_is_reopened(visa, open_link):
    visa.devices[GPIB] = GpibDevice(b"")
    visa.least_timeout_s = 20
    link = open_link(GPIB, 0.1)
    started = time.perf_counter()
    with pytest.raises(LinkError, match="no reply"):
        link.query("READ?")
    assert time.perf_counter() - started < 10
    with pytest.raises(LinkError, match="left unfinished"):
        link.write("READ?")
    visa.devices[GPIB] = GpibDevice(b"1\n")
    link.open()
    assert link.query("READ?") == "1"


@pytest.mark.parametrize("terminator", [b"\n", b"\r\n", b""])
@pytest.mark.parametrize("data", [b"abc\n", b"\n\n\n\n", b"a\nbc", bytes(65_529)], ids=lambda data: repr(data[:4]))
def test_a_block_is_read_to_the_end_of_its_message(visa, open_link, data, terminator):
    analyzer = GpibDevice(b"#5%05d%b%b" % (len(data), data, terminator))
    visa.devices[GPIB] = analyzer
    link = open_link(GPIB, 10)
    assert link.query_block("TRAC?") == data
    link.write("*CLS")
    assert analyzer.interrupted == 0


@pytest.mark.parametrize("terminator", [b"\n", b""])
def test_a_block_on_a_socket_may_hold_line_feeds(visa, server, open_link, terminator):
    link = open_link(server.on_socket(Says(b"#14\na\n\n" + terminator)))
    for _ in range(2):
        assert link.query_block("TRAC?") == b"\na\n\n"
        assert link.is_quiet()


def test_a_serial_server_is_left_to_visa(visa, open_link):
    visa.aliases["ASRL::server.invalid::2::INSTR"] = GPIB
    visa.devices[GPIB] = GpibDevice(b"1\n")
    assert open_link("ASRL::server.invalid::2::INSTR").query("READ?") == "1"


def test_a_serial_server_without_a_vendor_s_visa_is_refused_with_the_way_out():
    with pytest.raises(InputError, match="raw TCP port"):
        Connector("@py").equipment("ASRL::server.invalid::2::INSTR", 1)


def test_a_serial_server_is_no_port_for_a_dut():
    with pytest.raises(InputError, match="raw TCP port"):
        Connector(BACKEND).dut("ASRL::server.invalid::2::INSTR", 1, 9600, False)
