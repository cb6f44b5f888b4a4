"""A byte stream to the DUT: a serial port or a TCP socket."""

import re
import select
import socket
import time
from contextlib import suppress
from typing import Any

from labrig.drivers.dut.control import COMMON_KEYS, Control
from labrig.errors import InputError, LinkError, quoted
from labrig.files.bench_file import TIMEOUT
from labrig.files.section import Section, flag, quantity, text, whole

_SOCKET = re.compile(r"TCPIP\d*::(.+)::(\d{1,5})::SOCKET", re.IGNORECASE)
_VISA_SERIAL = re.compile(r"ASRL(.+)::INSTR", re.IGNORECASE)
_POLL_S = 0.02


class Port:
    def __init__(self, section: Section, baud: int) -> None:
        self.address = section.require("address", _address, '"COM3"')
        self.timeout_s = section.get_or("timeout", quantity(TIMEOUT), 2.0)
        self._baud = section.get_or("baud", whole(50, 20_000_000), baud)
        self._rtscts = section.get_or("rtscts", flag, False)
        self._stream: Any = None
        self._buffer = b""

    def reopen(self) -> bool:
        """Waits out whatever is still on its way. Returns whether it was open, so that a reply may yet be owed."""
        was_open = self._stream is not None
        self.close()
        try:
            if found := _SOCKET.fullmatch(self.address):
                self._stream = socket.create_connection((found[1], int(found[2])), self.timeout_s)
                self._stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            else:
                import serial

                self._stream = serial.Serial(
                    self.address, self._baud, rtscts=self._rtscts, timeout=_POLL_S, write_timeout=self.timeout_s
                )
        except (OSError, ValueError, OverflowError) as error:
            raise LinkError(
                f"the DUT's port {self.address} does not open ({error}). Check it, and close any terminal using it."
            ) from None
        if was_open and not found:
            deadline = time.monotonic() + 3 * self.timeout_s
            while self._receive(self.timeout_s) and time.monotonic() < deadline:
                pass
        return was_open

    def write(self, data: bytes) -> None:
        try:
            (self._stream.sendall if isinstance(self._stream, socket.socket) else self._stream.write)(data)
        except OSError as error:
            raise self._dropped(error) from None

    def pending(self) -> bytes:
        """Takes whatever has arrived unasked."""
        data, self._buffer = self._buffer + self._receive(0), b""
        return data

    def read_some(self, deadline: float, sent: str) -> bytes:
        data = self._receive(deadline - time.monotonic()) if time.monotonic() < deadline else b""
        if not data:
            raise LinkError(f"the DUT at {self.address} gave no full reply to {sent} within {self.timeout_s:g} s.")
        return data

    def read(self, count: int, deadline: float, sent: str) -> bytes:
        while len(self._buffer) < count:
            self._buffer += self.read_some(deadline, sent)
        data, self._buffer = self._buffer[:count], self._buffer[count:]
        return data

    def _receive(self, wait_s: float) -> bytes:
        stream, deadline = self._stream, time.monotonic() + wait_s
        try:
            if isinstance(stream, socket.socket):
                if not select.select([stream], [], [], max(wait_s, 0))[0]:
                    return b""
                if data := stream.recv(4096):
                    return data
                raise ConnectionError("closed by the DUT")
            while stream.in_waiting or time.monotonic() < deadline:
                if data := stream.read(stream.in_waiting or 1):
                    return bytes(data)
        except OSError as error:
            raise self._dropped(error) from None
        return b""

    def _dropped(self, error: OSError) -> LinkError:
        return LinkError(f"the link to the DUT at {self.address} dropped ({error}).")

    def close(self) -> None:
        stream, self._stream, self._buffer = self._stream, None, b""
        if stream is not None:
            with suppress(OSError):
                stream.close()


class PortControl(Control):
    def __init__(self, section: Section, *own_keys: str, baud: int) -> None:
        super().__init__(section.allow(*COMMON_KEYS, "address", "baud", "rtscts", "timeout", *own_keys))
        self._port = Port(section, baud)

    def probe(self) -> str:
        self._port.reopen()
        return f"Its port {self._port.address} opens."

    def close(self, *, more_follows: bool = False) -> None:
        self._port.close()


def _address(value: Any) -> str:
    address = text(value)
    if found := _VISA_SERIAL.fullmatch(address):
        return f"COM{found[1]}" if found[1].isdecimal() else found[1]
    if ("::" in address or "://" in address) and not _SOCKET.fullmatch(address):
        raise InputError(f"{quoted(value)} is no port. Write it like COM3, /dev/ttyUSB0 or TCPIP0::host::port::SOCKET.")
    return address
