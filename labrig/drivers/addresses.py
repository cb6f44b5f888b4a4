"""Reads the spellings of an address. Nothing here opens a connection or looks a host name up."""

import ipaddress
import os
import re
import sys
from typing import NamedTuple

# An IPv6 host is written in brackets, because it has colons of its own.
_HOST = r"(?P<host>\[[^\]]+\]|[^:,]+)"
_SOCKET = re.compile(r"TCPIP\d*::(?P<host>.+)::(?P<port>\d{1,5})::SOCKET", re.IGNORECASE)
_LAN_INSTRUMENT = re.compile(rf"TCPIP\d*::{_HOST}(?P<port>,\d+)?(?:::(?P<device>.+?))??(?:::INSTR)?", re.IGNORECASE)
_SERIAL_SERVER = re.compile(rf"ASRL\d*::{_HOST}::(?P<port>\d+)(?:::INSTR)?", re.IGNORECASE)
_SERIAL_RESOURCE = re.compile(r"ASRL(?P<name>(?:(?!::).)+)::INSTR", re.IGNORECASE)
_SHORT_SERIAL_RESOURCE = re.compile(r"ASRL(?P<name>\d+|COM\d+|/(?:(?!::).)+)", re.IGNORECASE)
_COM_PORT = re.compile(r"(?:\\\\\.\\)?COM(?P<number>\d+)", re.IGNORECASE)
_LAN_ADAPTER = re.compile(rf"PRLGX-TCPIP\d*::{_HOST}(?:::(?P<port>\d{{1,5}}))?::INTFC", re.IGNORECASE)

_PROLOGIX_PORT = 1234
_THIS_COMPUTER = "localhost"


class TcpPort(NamedTuple):
    """A raw socket. An IPv6 host has no brackets here."""

    host: str
    port: int


class SerialPort(NamedTuple):
    """A serial port of this computer. Its name is a path, a name like COM3, or VISA's number for it."""

    name: str

    @property
    def number(self) -> int | None:
        """The 3 of COM3 or ASRL3, or None for a path."""
        if self.name.isdecimal():
            return int(self.name)
        com_port = _COM_PORT.fullmatch(self.name)
        return int(com_port["number"]) if com_port else None

    @property
    def device(self) -> str:
        """The name that the operating system opens."""
        if not self.name.isdecimal():
            return self.name
        if sys.platform == "win32":
            return f"COM{int(self.name)}"
        return f"/dev/ttyS{int(self.name) - 1}"

    @property
    def place(self) -> str:
        """One text for all the names of this port."""
        if self.number is not None:
            return SerialPort(str(self.number)).device
        if sys.platform == "win32":
            return self.name.upper()
        path = os.path.realpath(self.name)
        # macOS offers each port under two names.
        return path.replace("/dev/tty.", "/dev/cu.")


def stream_at(address: str) -> TcpPort | SerialPort | None:
    """Return the raw socket or the local serial port that an address names, or None if only VISA can open it."""
    raw_socket = _SOCKET.fullmatch(address)
    if raw_socket:
        return TcpPort(raw_socket["host"].strip("[]"), int(raw_socket["port"]))
    resource = _SERIAL_RESOURCE.fullmatch(address) or _SHORT_SERIAL_RESOURCE.fullmatch(address)
    if resource:
        return SerialPort(resource["name"])
    is_path = "/" in address and "::" not in address
    if is_path or _COM_PORT.fullmatch(address):
        return SerialPort(address)
    return None


def adapter_at(adapter: str) -> TcpPort | SerialPort:
    """Return the socket or the serial port of a Prologix adapter, whose spelling the bench file has checked."""
    on_lan = _LAN_ADAPTER.fullmatch(adapter)
    if on_lan:
        return TcpPort(on_lan["host"].strip("[]"), int(on_lan["port"] or _PROLOGIX_PORT))
    return SerialPort(adapter.split("::")[1])


def is_serial_server(address: str) -> bool:
    """Return whether an address is a port of a serial server on the network, as ASRL::host::port::INSTR is."""
    return bool(_SERIAL_SERVER.fullmatch(address))


def place_of(address: str, adapter: str | None = None) -> str:
    """Return one text for all the spellings of a connection.

    All the equipment behind one Prologix adapter has the adapter's place, because it shares that one connection.
    """
    stream = adapter_at(adapter) if adapter else stream_at(address)
    if isinstance(stream, TcpPort):
        return f"TCPIP::{_plain_host(stream.host)}::{stream.port}::SOCKET"
    if isinstance(stream, SerialPort):
        return stream.place
    if address.isdecimal():
        # A DUT's port may be given by its number alone.
        return SerialPort(address).place
    server = _SERIAL_SERVER.fullmatch(address)
    if server:
        return f"ASRL::{_plain_host(server['host'])}::{int(server['port'])}::INSTR"
    on_lan = _LAN_INSTRUMENT.fullmatch(address)
    if on_lan:
        device = (on_lan["device"] or "inst0").lower()
        return f"TCPIP::{_plain_host(on_lan['host'])}{on_lan['port'] or ''}::{device}::INSTR"
    return _resource_place(address)


def is_loopback(address: str, adapter: str | None = None) -> bool:
    """Return whether a connection is a network connection to this computer itself."""
    host = _host_of(address, adapter)
    if host is None:
        return False
    plain_host = _plain_host(host)
    if plain_host == _THIS_COMPUTER:
        return True
    try:
        return ipaddress.ip_address(plain_host.strip("[]")).is_loopback
    except ValueError:
        return False


def _host_of(address: str, adapter: str | None) -> str | None:
    stream = adapter_at(adapter) if adapter else stream_at(address)
    if stream is not None:
        return stream.host if isinstance(stream, TcpPort) else None
    on_network = _SERIAL_SERVER.fullmatch(address) or _LAN_INSTRUMENT.fullmatch(address)
    return on_network["host"] if on_network else None


def _plain_host(host: str) -> str:
    name = host.strip("[]").rstrip(".").lower()
    try:
        number = ipaddress.ip_address(name)
    except ValueError:
        return name
    if isinstance(number, ipaddress.IPv6Address) and number.ipv4_mapped:
        number = number.ipv4_mapped
    if str(number) in ("127.0.0.1", "::1"):
        return _THIS_COMPUTER
    return f"[{number}]" if number.version == 6 else str(number)


def _resource_place(address: str) -> str:
    """Fill in what VISA lets an address leave out: the board's number, and the ending INSTR."""
    bus, *fields = address.upper().split("::")
    if not fields:
        # It is a VISA alias, and only VISA knows what that stands for.
        return bus
    if not bus[-1:].isdecimal():
        bus += "0"
    if fields[-1] not in ("INSTR", "RAW", "INTFC"):
        fields.append("INSTR")
    if bus.startswith("USB"):
        # The maker's and the model's codes may be in hexadecimal or in decimal.
        fields[:2] = [_in_decimal(code) for code in fields[:2]]
    return "::".join([bus, *fields])


def _in_decimal(code: str) -> str:
    try:
        return str(int(code, 0))
    except ValueError:
        return code
