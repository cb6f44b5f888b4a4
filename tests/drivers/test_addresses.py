"""The spellings of an address. No test here opens a connection."""

import socket

import pytest

from labrig.drivers.link import Connector
from tests.support import posix_only

CONNECTOR = Connector("@py")

# Each row is one connection.
SPELLINGS = [
    ["COM3", "com3", "ASRL3::INSTR", "asrl3", "ASRLCOM3::INSTR", r"\\.\COM3", "3"],
    ["COM4"],
    ["/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR", "ASRL/dev/ttyUSB0"],
    ["TCPIP::Host::5025::SOCKET", "TCPIP0::host::5025::SOCKET", "tcpip1::host.::5025::socket"],
    ["TCPIP::host::5026::SOCKET"],
    ["TCPIP::localhost::5025::SOCKET", "TCPIP0::127.0.0.1::5025::SOCKET", "TCPIP0::[::1]::5025::SOCKET"],
    ["TCPIP::[2001:DB8::1]::5025::SOCKET", "TCPIP::[2001:db8:0::0001]::5025::SOCKET"],
    ["TCPIP::Host", "TCPIP::host::INSTR", "TCPIP0::host::inst0::INSTR", "TCPIP0::host::INST0"],
    ["TCPIP::host::inst1::INSTR"],
    ["TCPIP::host,1024::inst0::INSTR"],
    ["GPIB::13", "GPIB0::13::INSTR"],
    ["GPIB1::13::INSTR"],
    ["USB::0x0957::0x2A18::MY1::INSTR", "USB0::2391::10776::MY1::INSTR"],
    ["ASRL::host::2::INSTR", "ASRL0::Host::2::INSTR"],
    ["PowerMeter", "powermeter"],
]


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    for name in ("getaddrinfo", "gethostbyname", "socket"):
        monkeypatch.setattr(socket, name, None)


@pytest.mark.parametrize("spellings", SPELLINGS, ids=lambda spellings: spellings[0])
def test_the_spellings_of_one_connection_have_one_place(spellings):
    places = {CONNECTOR.place_of(address) for address in spellings}
    assert len(places) == 1


def test_different_connections_have_different_places():
    places = {CONNECTOR.place_of(spellings[0]) for spellings in SPELLINGS}
    assert len(places) == len(SPELLINGS)


@posix_only
def test_a_symbolic_link_has_the_place_of_its_port(tmp_path):
    link = tmp_path / "usb-FTDI-if00"
    link.symlink_to("/dev/ttyUSB0")
    assert CONNECTOR.place_of(str(link)) == CONNECTOR.place_of("/dev/ttyUSB0")


@pytest.mark.parametrize(
    ("adapter", "address"),
    [("PRLGX-TCPIP::Host::INTFC", "TCPIP0::host::1234::SOCKET"), ("PRLGX-ASRL0::com3::INTFC", "COM3")],
)
def test_equipment_behind_an_adapter_has_the_place_of_the_adapter(adapter, address):
    assert CONNECTOR.place_of("GPIB0::13::INSTR", adapter) == CONNECTOR.place_of(address)


@pytest.mark.parametrize(
    ("address", "adapter", "expected"),
    [
        ("TCPIP0::LocalHost::5025::SOCKET", None, True),
        ("TCPIP0::127.0.0.2::5025::SOCKET", None, True),
        ("TCPIP0::[::1]::5025::SOCKET", None, True),
        ("TCPIP0::127.0.0.1,1024::inst0::INSTR", None, True),
        ("GPIB0::13::INSTR", "PRLGX-TCPIP0::127.0.0.1::1234::INTFC", True),
        ("GPIB0::13::INSTR", "PRLGX-TCPIP0::192.0.2.5::INTFC", False),
        ("GPIB0::13::INSTR", None, False),
        ("TCPIP0::127.0.0.1.example::5025::SOCKET", None, False),
        ("TCPIP0::192.0.2.1::INSTR", None, False),
        ("COM3", None, False),
        ("localhost", None, False),
    ],
)
def test_which_connections_are_loopback(address, adapter, expected):
    assert CONNECTOR.is_loopback(address, adapter) is expected
