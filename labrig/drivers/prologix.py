"""A Prologix GPIB adapter, on a socket or a serial port. pyvisa-py's own driver gives up on a reply after 50 ms."""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from labrig.drivers.clock import STEP_S
from labrig.drivers.transports import POLL_S, Transport

BAUD = 115_200

_LONGEST_READ_MS = 3000
_SETUP = (
    b"++savecfg 0\n"  # Until it gets this, the adapter writes every setting to its EEPROM, which wears out.
    b"++mode 1\n"  # Be the bus's controller.
    b"++auto 0\n"  # Read only when told to.
    b"++eos 3\n"  # Add nothing to a message.
    b"++eoi 1\n"  # Mark a message's last byte.
    b"++eot_enable 1\n"  # Add a character to the end of each reply.
    b"++eot_char 10\n"  # Make that character a line feed.
)


class Prologix:
    """The adapter, which all the equipment on its bus shares. `device` is always a GPIB address."""

    def __init__(self, stream: Transport) -> None:
        self._stream = stream
        self._lock = threading.Lock()
        self._is_open = False
        self._settings: dict[str, int] = {}

    def clear(self, device: int, timeout_s: float) -> None:
        """Connect to the adapter afresh, and send the device a device clear."""
        with self._turn():
            self.close()
            self._stream.open(timeout_s)
            self._is_open = True
            self._stream.send(_SETUP)
            self._command(b"++clr\n", addr=device)

    def send(self, device: int, data: bytes) -> None:
        """Send the device one message."""
        escaped = re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", data.rstrip(b"\r\n"))
        with self._turn():
            self._command(escaped + b"\n", addr=device)

    def receive(self, device: int, wait_s: float) -> bytes:
        """Ask the device for its reply. Return as much of it as comes within the wait."""
        with self._turn():
            deadline = time.perf_counter() + wait_s
            # What is waiting already may be another device's.
            while self._stream.receive(0):
                pass
            data = b""
            while not data:
                read_ms = _read_timeout_ms(deadline - time.perf_counter())
                if read_ms < 1:
                    return b""
                self._command(b"++read eoi\n", addr=device, read_tmo_ms=read_ms)
                data = self._stream.receive(read_ms / 1000 + POLL_S)
            while not data.endswith(b"\n"):
                left_s = deadline - time.perf_counter()
                if left_s <= 0:
                    break
                data += self._stream.receive(left_s)
            return data

    def _command(self, line: bytes, **settings: int) -> None:
        """Send a line, after those of the adapter's settings that have changed."""
        changes = {name: value for name, value in settings.items() if self._settings.get(name) != value}
        commands = "".join(f"++{name} {value}\n" for name, value in changes.items())
        # If the sending is cut short, the adapter may hold either value.
        for name in changes:
            self._settings.pop(name, None)
        self._stream.send(commands.encode() + line)
        self._settings.update(changes)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Keep the adapter for one thread."""
        while not self._lock.acquire(timeout=STEP_S):
            pass
        try:
            yield
        finally:
            self._lock.release()

    def close(self) -> None:
        """Disconnect, and forget the settings: the adapter may be restarted before the next connection."""
        self._settings.clear()
        if self._is_open:
            self._is_open = False
            self._stream.close()


def _read_timeout_ms(left_s: float) -> int:
    """Return how long the adapter may wait for a reply. It is rounded down, so that it seldom changes."""
    left_ms = min(int(left_s * 1000), _LONGEST_READ_MS)
    if left_ms < 100:
        return left_ms
    return left_ms - left_ms % 100


class OnPrologix:
    """The transport to one device on an adapter's bus."""

    is_stream = False
    keeps_replies = True

    def __init__(self, adapter: Prologix, device: int) -> None:
        self._adapter = adapter
        self._device = device

    def open(self, timeout_s: float) -> None:
        """Connect to the adapter afresh, and clear the device."""
        self._adapter.clear(self._device, timeout_s)

    def send(self, data: bytes) -> None:
        """Send all of the bytes."""
        self._adapter.send(self._device, data)

    def receive(self, wait_s: float) -> bytes:
        """Return the first bytes that come, or no bytes after the wait."""
        return self._adapter.receive(self._device, wait_s)

    def close(self) -> None:
        """Leave the adapter open for the other devices."""
