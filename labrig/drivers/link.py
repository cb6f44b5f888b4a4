"""One connection to an instrument, a switch or a DUT. It frames, bounds and logs every reply."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import count
from typing import Any

from labrig.drivers import addresses, transports
from labrig.drivers.clock import Clock
from labrig.errors import BenchError, LinkError, quoted, shortened

_SOCKET = re.compile(r"TCPIP\d*::(.+)::(\d{1,5})::SOCKET", re.IGNORECASE)
_SERIAL = re.compile(r"ASRL(.+)::INSTR|((?:(?!::).)+)", re.IGNORECASE)
_BLOCK = re.compile(rb"[\s\0]*#([1-9])(\d+)")
_BLANK = b" \t\r\n\0"
_LONGEST_REPLY = 4_000_000

# Hears a link's address, then "sent" or "got", then the bytes.
Listener = Callable[[str, str, bytes], None]


class Link:
    """The timeout runs from each write, over everything that is read before the next."""

    def __init__(self, transport: transports.Transport, address: str, timeout_s: float, connector: "Connector") -> None:
        self.address = self.name = address
        self.timeout_s, self.newline, self.clock, self._listener = timeout_s, "\n", connector.clock, connector.listener
        self.log: list[tuple[str, str | None]] = []
        self.takes_binary = connector.takes_binary and not isinstance(transport, transports.OnPrologix)
        self.marks = count()  # runs on across connections, as old replies may
        self.drained = b""  # what was still on its way when it was last opened
        self._transport, self._is_open = transport, False
        self._buffer, self._sent, self._deadline, self._received = b"", "", 0.0, 0

    def open(self) -> bool:
        """Always afresh. Returns whether it was open before, so that a reply may yet be owed."""
        was_open = self._is_open
        self.close()
        try:
            self._transport.open(self.timeout_s)
        except BenchError:
            raise
        except Exception as error:  # each library fails in its own way, pyvisa-py with a bare Exception
            cause = shortened(" ".join(str(error).split()), 200)
            mend = "Check the address, cable and power, and close any program using it."
            raise LinkError(f"{self.name} does not open ({cause}). {mend}") from None
        self._is_open = True
        self.drained = self.drain(min(self.timeout_s, 2.0)) if was_open and self._transport.keeps_replies else b""
        return was_open

    @contextmanager
    def within(self, timeout_s: float) -> Iterator[None]:
        usual_s, self.timeout_s = self.timeout_s, timeout_s
        try:
            yield
        finally:
            self.timeout_s = usual_s

    def stragglers(self, wait_s: float) -> list[str]:
        """The replies that still come, though nothing more was asked."""
        lines: list[str] = []
        with suppress(LinkError):
            while len(lines) < 20:
                self._deadline = time.monotonic() + wait_s
                lines.append(self.read_line())
        self._buffer = b""
        return lines

    def drain(self, quiet_s: float) -> bytes:
        """Takes whatever is still on its way, until the line is quiet."""
        deadline, data, self._buffer = time.monotonic() + 3 * max(self.timeout_s, quiet_s), self._buffer, b""
        while self._transport.is_stream and time.monotonic() < deadline and (more := self._receive(quiet_s)):
            data = (data + more)[:_LONGEST_REPLY]
        return data

    def send(self, data: bytes, shown: str) -> None:
        self._sent, self._deadline, self._received = shown, time.monotonic() + self.timeout_s, 0
        self.answer(data)

    def answer(self, data: bytes) -> None:
        """Sends in the middle of a reply, whose time runs on."""
        if self._listener:
            self._listener(self.address, "sent", data)
        try:
            self._transport.send(data)
        except Exception as error:
            raise self._dropped(error) from None

    def write(self, message: str) -> None:
        self.log.append((message, None))
        self.send((message + self.newline).encode(), message)

    def query(self, message: str) -> str:
        self.write(message)
        return self.read_line()

    def read_line(self) -> str:
        reply = ""
        while not reply:
            while not (end := self._line_end()):
                self._fill()
            line, self._buffer = self._buffer[:end], self._buffer[end:].lstrip(_BLANK)
            reply = line.replace(b"\0", b"").decode("latin-1").strip()  # Siglent pads with NULs
        unanswered = self.log and self.log[-1][1] is None
        self.log.append((self.log.pop()[0] if unanswered else "", reply))
        return reply

    def query_block(self, message: str) -> bytes:
        """The bytes of a block that states its length, or else of a plain line."""
        self.write(message)
        while not (block := _BLOCK.match(self._buffer)) or len(block[2]) < int(block[1]):
            if not block and self._buffer.strip(_BLANK)[:1] not in (b"", b"#"):
                return self.read_line().encode("latin-1")
            self._fill()
        self.read(block.start(2) + int(block[1]))
        data, self._buffer = self.read(int(block[2][: int(block[1])])), self._buffer.lstrip(_BLANK)
        self.log[-1] = message, "<trace>"
        return data

    def _line_end(self) -> int:
        """A block that states its length needs no line feed after it."""
        end = self._buffer.find(b"\n") + 1
        if not end and (block := _BLOCK.match(self._buffer)) and len(block[2]) >= int(block[1]):
            end = block.start(2) + int(block[1]) + int(block[2][: int(block[1])])
        return end if end <= len(self._buffer) else 0

    def read(self, length: int) -> bytes:
        while len(self._buffer) < length:
            self._fill()
        data, self._buffer = self._buffer[:length], self._buffer[length:]
        return data

    def read_more(self) -> bytes:
        """All of a reply so far, once there is more of it. `take` then removes what belongs to it."""
        self._fill()
        return self._buffer

    def take(self) -> None:
        self._buffer = b""

    def has_unread(self) -> bool:
        """Whether anything has arrived unasked. The timeout for reading it starts now."""
        self._buffer, self._deadline = self.pending(), time.monotonic() + self.timeout_s
        return bool(self._buffer)

    def is_quiet(self) -> bool:
        return not self.pending().strip(_BLANK)

    def pending(self) -> bytes:
        """Takes whatever has arrived unasked."""
        data, self._buffer = self._buffer + (self._receive(0) if self._transport.is_stream else b""), b""
        return data

    def _fill(self) -> None:
        left_s = self._deadline - time.monotonic()
        data = self._receive(left_s) if left_s > 0 and self._received < _LONGEST_REPLY else b""
        if not data:
            said = (
                f" It said {quoted(self._buffer[-50:].decode('latin-1'))}, with no terminator."
                if self._buffer.strip()
                else ""
            )
            reply = "no full reply" if said else "no reply"
            raise LinkError(f"{self.name} gave {reply} to {quoted(self._sent)} within {self.timeout_s:g} s.{said}")
        self._buffer += data
        self._received += len(data)

    def _receive(self, wait_s: float) -> bytes:
        try:
            data = self._transport.receive(wait_s)
        except Exception as error:
            raise self._dropped(error) from None
        if data and self._listener:
            self._listener(self.address, "got", data)
        return data

    def _dropped(self, error: Exception) -> LinkError:
        return LinkError(
            f"the link to {self.name} dropped at {quoted(self._sent)} ({error}). Check the address and cable."
        )

    def close(self) -> None:
        was_open, self._is_open, self._buffer = self._is_open, False, b""
        if was_open:
            with suppress(Exception):  # the link may be gone already
                self._transport.close()


class Connector:
    """Makes the links of one bench. `backend` is PyVISA's: a name, or a library."""

    def __init__(self, backend: Any = "", clock: Clock | None = None, listener: Listener | None = None) -> None:
        self._backend, self.clock, self.listener = backend, clock or Clock(), listener
        self.takes_binary = not str(backend).endswith("@sim")  # plain pyvisa-sim has only its fixed text
        self._adapters: dict[str, transports.Prologix] = {}

    @cached_property
    def manager(self) -> Any:
        import pyvisa

        try:
            return pyvisa.ResourceManager(self._backend)
        except Exception as error:  # each VISA library fails in its own way
            cause = str(error).strip().splitlines()[0][:200]
            raise BenchError(
                f'the VISA backend {quoted(self._backend)} does not load ({cause}). Install it, or set backend = "@py".'
            ) from None

    def equipment(self, address: str, timeout_s: float, baud: int = 9600, adapter: str | None = None) -> Link:
        """A name without "::" is a VISA alias here, and under pyvisa-sim every address is its own."""
        transport: transports.Transport | None = None
        if adapter:
            transport = transports.OnPrologix(self._prologix(adapter), int(address.split("::")[1]))
        elif "::" in address and not str(self._backend).endswith("@sim"):
            transport = _stream(address, baud, rtscts=False)
        return Link(transport or transports.Visa(lambda: self.manager, address), address, timeout_s, self)

    def place_of(self, address: str, adapter: str | None = None) -> str:
        """Return one text for all the spellings of a connection, without opening it or looking a host name up.

        All the equipment behind one Prologix adapter has the adapter's place, because it shares that one connection.
        """
        return addresses.place_of(address, adapter)

    def is_loopback(self, address: str, adapter: str | None = None) -> bool:
        """Return whether a connection is a network connection to this computer itself. A serial port is not."""
        return addresses.is_loopback(address, adapter)

    def _prologix(self, adapter: str) -> transports.Prologix:
        bus, place, *port, _ = adapter.split("::")
        is_lan = "TCPIP" in bus.upper()
        stream = (
            transports.Socket(place, int(port[0]) if port else 1234)
            if is_lan
            else transports.Serial(place, 115200, False)
        )
        return self._adapters.setdefault(adapter, transports.Prologix(stream))

    def dut(self, address: str, timeout_s: float, baud: int, rtscts: bool) -> Link:
        stream = _stream(address, baud, rtscts)
        assert stream
        link = Link(stream, address, timeout_s, self)
        link.name = f"the DUT at {address}"
        return link

    def close(self) -> None:
        while self._adapters:
            with suppress(Exception):  # it may be gone already
                self._adapters.popitem()[1].close()


def _stream(address: str, baud: int, rtscts: bool) -> transports.Transport | None:
    if found := _SOCKET.fullmatch(address):
        return transports.Socket(found[1], int(found[2]))
    if found := _SERIAL.fullmatch(address):
        return transports.Serial(found[1] or found[2], baud, rtscts)
    return None
