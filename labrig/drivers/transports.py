"""The ways that bytes travel: a socket, a serial port, a GPIB adapter on either, or a VISA session.

PyVISA restarts a stream's timeout at every byte and drops a reply that it cannot finish, so the two streams are read
directly.
"""

import io
import re
import select
import socket
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Any, Protocol

_CHUNK = 65_536
_POLL_S = 0.02


class Transport(Protocol):
    is_stream: bool  # what it sends unasked can be seen without asking
    keeps_replies: bool  # a late reply survives a new connection

    def open(self, timeout_s: float) -> None: ...

    def send(self, data: bytes) -> None: ...

    def receive(self, wait_s: float) -> bytes:
        """Whatever comes first, or nothing after the wait."""

    def close(self) -> None: ...


class Socket:
    is_stream, keeps_replies = True, False

    def __init__(self, host: str, port: int) -> None:
        self._place = host, port

    def open(self, timeout_s: float) -> None:
        self._socket = socket.create_connection(self._place, timeout_s)
        # Nagle's algorithm would hold a query back behind an unacknowledged write, for up to 200 ms.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def receive(self, wait_s: float) -> bytes:
        if not select.select([self._socket], [], [], wait_s)[0]:
            return b""
        if data := self._socket.recv(_CHUNK):
            return data
        raise ConnectionError("closed by the other end")

    def close(self) -> None:
        with suppress(OSError):  # this wakes a thread that is still waiting for a reply
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()


class Serial:
    is_stream = keeps_replies = True

    def __init__(self, name: str, baud: int, rtscts: bool) -> None:
        if name.isdecimal():  # as VISA numbers them
            name = f"COM{name}" if sys.platform == "win32" else f"/dev/ttyS{int(name) - 1}"
        self._name, self._baud, self._rtscts = name, baud, rtscts

    def open(self, timeout_s: float) -> None:
        import serial

        self._port = serial.Serial(
            self._name, self._baud, rtscts=self._rtscts, timeout=_POLL_S, write_timeout=timeout_s
        )

    def send(self, data: bytes) -> None:
        self._port.write(data)

    def receive(self, wait_s: float) -> bytes:
        deadline = time.monotonic() + wait_s
        while self._port.in_waiting or time.monotonic() < deadline:
            if data := self._port.read(self._port.in_waiting or 1):
                return bytes(data)
        return b""

    def close(self) -> None:
        self._port.close()


class Prologix:
    """A GPIB adapter, which the instruments on its bus share. pyvisa-py's own gives up on a reply after 50 ms."""

    _LONGEST_READ_S = 3.0
    _SETUP = b"++mode 1\n++auto 0\n++eos 3\n++eoi 1\n++eot_enable 1\n++eot_char 10\n"

    def __init__(self, stream: Transport) -> None:
        self._stream, self._lock, self._is_open = stream, threading.RLock(), False

    def clear(self, device: int, timeout_s: float) -> None:
        with self._lock:
            self.close()
            self._stream.open(timeout_s)
            self._is_open = True
            self._stream.send(self._SETUP + b"++addr %d\n++clr\n" % device)

    def send(self, device: int, data: bytes) -> None:
        escaped = re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", data.rstrip(b"\r\n"))
        with self._lock:
            self._stream.send(b"++addr %d\n%b\n" % (device, escaped))

    def receive(self, device: int, wait_s: float) -> bytes:
        with self._lock:
            deadline, data = time.monotonic() + wait_s, b""
            while self._stream.receive(0):  # it may be another instrument's
                pass
            while not data and (left_s := min(deadline - time.monotonic(), self._LONGEST_READ_S)) > 0.001:
                self._stream.send(b"++addr %d\n++read_tmo_ms %d\n++read eoi\n" % (device, 1000 * left_s))
                data = self._stream.receive(left_s + _POLL_S)
            while data and not data.endswith(b"\n") and (left_s := deadline - time.monotonic()) > 0:
                data += self._stream.receive(left_s)
            return data

    def close(self) -> None:
        was_open, self._is_open = self._is_open, False
        if was_open:
            self._stream.close()


class OnPrologix:
    is_stream, keeps_replies = False, True

    def __init__(self, adapter: Prologix, device: int) -> None:
        self._adapter, self._device = adapter, device

    def open(self, timeout_s: float) -> None:
        self._adapter.clear(self._device, timeout_s)

    def send(self, data: bytes) -> None:
        self._adapter.send(self._device, data)

    def receive(self, wait_s: float) -> bytes:
        return self._adapter.receive(self._device, wait_s)

    def close(self) -> None:
        """The adapter stays open for the others."""


class Visa:
    is_stream, keeps_replies = False, True

    def __init__(self, manager: Callable[[], Any], address: str) -> None:
        self._manager, self._address = manager, address

    def open(self, timeout_s: float) -> None:
        # It warns about optional packages for other buses, and pyvisa-py's HiSLIP prints.
        with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            self._resource = self._manager().open_resource(self._address, open_timeout=int(timeout_s * 1000))
        self._resource.read_termination, self._wait_s = "\n", 0.0
        self._wait_for(timeout_s)
        with suppress(Exception):  # not every bus has a device clear
            self._resource.clear()

    def _wait_for(self, wait_s: float) -> None:
        if abs(wait_s - self._wait_s) > 0.05 * wait_s:
            self._resource.timeout, self._wait_s = max(wait_s * 1000, 1), wait_s

    def send(self, data: bytes) -> None:
        self._resource.write_raw(data)

    def receive(self, wait_s: float) -> bytes:
        self._wait_for(wait_s)
        try:
            data: bytes = self._resource.read_bytes(_CHUNK, _CHUNK, break_on_termchar=True)
        except Exception as error:
            if "VI_ERROR_TMO" in str(error):
                return b""
            raise
        return data if len(data) == _CHUNK or data.endswith(b"\n") else data + b"\n"  # the bus itself marked its end

    def close(self) -> None:
        self._resource.close()
