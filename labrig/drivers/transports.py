"""How bytes travel, and the two routes that labrig drives itself: a raw socket and a serial port.

pyvisa-py restarts a stream's timeout at every byte, and drops a reply that it cannot finish. So it is not used for
these two.
"""

import errno
import select
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol
from weakref import WeakSet

from labrig.drivers.addresses import SerialPort, TcpPort
from labrig.drivers.clock import STEP_S, steps

if TYPE_CHECKING:
    import serial

CHUNK = 65_536
POLL_S = 0.02
# What may stand between two replies: line ends, and the NULs with which a Siglent pads.
BLANK = b" \t\r\n\0"


class PortInUseError(Exception):
    """A serial port is held by someone else. The message says by whom, and what to do."""


class Transport(Protocol):
    """Carries bytes to one piece of equipment and back."""

    is_stream: bool  # What the equipment sends unasked can be seen without asking.
    keeps_replies: bool  # A late reply survives a new connection.

    def open(self, timeout_s: float) -> None:
        """Connect. The timeout also bounds each later `send`."""

    def send(self, data: bytes) -> None:
        """Send all of the bytes."""

    def receive(self, wait_s: float) -> bytes:
        """Return the first bytes that come, or no bytes after the wait."""

    def close(self) -> None:
        """Disconnect."""


class Socket:
    """A raw TCP socket."""

    is_stream = True
    keeps_replies = False

    def __init__(self, place: TcpPort) -> None:
        self._place = place

    def open(self, timeout_s: float) -> None:
        """Connect. The timeout also bounds each later `send`."""
        self._timeout_s = timeout_s
        self._socket = socket.create_connection(self._place, timeout_s)
        # Nagle's algorithm would hold a query back behind an unacknowledged write, for up to 200 ms.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # All waiting is done here, in steps. Python's own timeout would add a system call to each send and receive.
        self._socket.setblocking(False)

    def send(self, data: bytes) -> None:
        """Send all of the bytes."""
        rest = self._send_what_fits(data)
        if not rest:
            return
        for step_s in steps(self._timeout_s):
            select.select([], [self._socket], [], step_s)
            rest = self._send_what_fits(rest)
            if not rest:
                return
        raise TimeoutError("the other end takes no more data")

    def _send_what_fits(self, data: bytes) -> bytes:
        """Return the bytes that found no room."""
        try:
            return data[self._socket.send(data) :]
        except BlockingIOError:
            return data

    def receive(self, wait_s: float) -> bytes:
        """Return the first bytes that come, or no bytes after the wait."""
        # The link may be reopened while another thread waits here. That thread must not read the new connection.
        connection = self._socket
        if not _becomes_readable(connection, wait_s):
            return b""
        data = connection.recv(CHUNK)
        if not data:
            raise ConnectionError("closed by the other end")
        return data

    def close(self) -> None:
        """Disconnect."""
        # This wakes a thread that is still waiting for a reply.
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()


def _becomes_readable(connection: socket.socket, wait_s: float) -> bool:
    # Nearly every wait ends in its first step, so that one is kept free of bookkeeping.
    if select.select([connection], [], [], min(wait_s, STEP_S))[0]:
        return True
    if wait_s <= STEP_S:
        return False
    return any(select.select([connection], [], [], step_s)[0] for step_s in steps(wait_s - STEP_S))


# The serial ports that this process has open, by place. Two radios of one DUT may share a port, and the lock that
# keeps other programs out must not keep the second radio out.
_open_ports: dict[str, WeakSet["serial.Serial"]] = {}
_open_ports_lock = threading.Lock()


class Serial:
    """A serial port, locked against other programs while it is open."""

    is_stream = True
    keeps_replies = True

    def __init__(self, port: SerialPort, baud: int, rtscts: bool = False) -> None:
        self._address = port
        self._baud = baud
        self._rtscts = rtscts

    def open(self, timeout_s: float) -> None:
        """Open and lock the port. Raise PortInUseError if someone else has it."""
        with _open_ports_lock:
            self._sharers = _open_ports.setdefault(self._address.place, WeakSet())
            try:
                self._port = self._open_port(timeout_s, lock=not self._sharers)
            except OSError as error:
                if not _means_in_use(error):
                    raise
                if self._sharers:
                    raise PortInUseError("this labrig has the port open already. Give each use its own port.") from None
                raise PortInUseError(
                    "another program is using the port, such as a terminal or a second labrig. Close that program."
                ) from None
            self._sharers.add(self._port)

    def _open_port(self, timeout_s: float, *, lock: bool) -> "serial.Serial":
        import serial

        try:
            return serial.Serial(
                self._address.device,
                self._baud,
                rtscts=self._rtscts,
                timeout=POLL_S,
                write_timeout=timeout_s,
                # None leaves it to the system. Windows never shares a port, and pyserial refuses False there.
                exclusive=True if lock else None,
            )
        except OSError as error:
            cannot_lock = lock and "exclusively lock" in str(error) and not _means_in_use(error)
            if not cannot_lock:
                raise
        return self._open_port(timeout_s, lock=False)

    def send(self, data: bytes) -> None:
        """Send all of the bytes."""
        self._port.write(data)

    def receive(self, wait_s: float) -> bytes:
        """Return the first bytes that come, or no bytes after the wait."""
        port = self._port
        deadline = time.perf_counter() + wait_s
        while port.in_waiting or time.perf_counter() < deadline:
            data = port.read(port.in_waiting or 1)
            if data:
                return bytes(data)
        return b""

    def close(self) -> None:
        """Close the port, and pass its lock on to another user in this process."""
        with _open_ports_lock:
            self._sharers.discard(self._port)
            self._port.close()
            next_user = next(iter(self._sharers), None)
            if self._port.exclusive and next_user is not None:
                with suppress(OSError):
                    next_user.exclusive = True


def _means_in_use(error: OSError) -> bool:
    if sys.platform == "win32":
        # pyserial gives Windows's "access is denied" only as text.
        return "PermissionError" in str(error)
    return error.errno in (errno.EAGAIN, errno.EBUSY)
