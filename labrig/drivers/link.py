"""One connection to an instrument, a switch or a DUT. It frames, bounds and logs every reply."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

from labrig.drivers import addresses, prologix
from labrig.drivers.addresses import SerialPort, TcpPort
from labrig.drivers.clock import Clock
from labrig.drivers.transports import BLANK, PortInUseError, Serial, Socket, Transport
from labrig.drivers.visa import Visa, VisaOrDirect
from labrig.drivers.visa_backend import Backend
from labrig.errors import BenchError, InputError, LinkError, quoted, shortened

# A block is "#", the number of digits in its length, its length, and then its bytes.
_BLOCK = re.compile(rb"[\s\0]*#([1-9])(\d+)")
_LONGEST_REPLY = 4_000_000
_MOST_LATE_REPLIES = 20
_LONGEST_DRAIN_S = 2.0
_TERMINATOR_WAIT_S = 0.5
_MOST_BYTES_LOGGED = 500

_logger = logging.getLogger(__name__)

# A listener is called with a link's address, then "sent" or "got", then the bytes.
Listener = Callable[[str, str, bytes], None]


class Link:
    """A connection. Its timeout runs from each write, over everything that is read before the next.

    A method that sends or reads raises LinkError if the connection drops, or if a reply does not come in time.
    All that happens on it is logged at the DEBUG level.

    Attributes:
        name: What error messages call the equipment.
        newline: What `write` ends each message with.
        log: Each message with its reply, for the record of a reading. The link's owner empties it.
        takes_binary: Whether this route can carry a binary block.
        marks: Counts the marked readings. It runs on across connections, as old replies may.
        drained: What was still on its way when the link was last opened.
    """

    def __init__(self, transport: Transport, address: str, timeout_s: float, connector: "Connector") -> None:
        self.address = address
        self.name = address
        self.timeout_s = timeout_s
        self.newline = "\n"
        self.clock = connector.clock
        self.log: list[tuple[str, str | None]] = []
        self.takes_binary = connector.takes_binary and not isinstance(transport, prologix.OnPrologix)
        self.marks = count()
        self.drained = b""
        self._listener = connector.listener
        self._transport = transport
        self._is_open = False
        self._buffer = b""
        self._last_sent = ""
        self._deadline = 0.0
        self._bytes_received = 0

    def open(self) -> bool:
        """Connect afresh. Return whether the link was open before, so that a reply may still be owed."""
        was_open = self._is_open
        self.close()
        _logger.debug("%s: open", self.address)
        try:
            self._transport.open(self.timeout_s)
        except BenchError:
            raise
        except PortInUseError as error:
            _logger.debug("%s: does not open: %r", self.address, error)
            raise LinkError(f"{self.name} does not open: {error}") from None
        except Exception as error:  # Each library fails in its own way, pyvisa-py with a bare Exception.
            _logger.debug("%s: does not open: %r", self.address, error)
            cause = shortened(" ".join(str(error).split()), 200)
            hint = "Check the address, cable and power, and close any program using it."
            raise LinkError(f"{self.name} does not open ({cause}). {hint}") from None
        self._is_open = True
        self.drained = b""
        if was_open and self._transport.keeps_replies:
            self.drained = self.drain(min(self.timeout_s, _LONGEST_DRAIN_S))
        return was_open

    @contextmanager
    def within(self, timeout_s: float) -> Iterator[None]:
        """Use another timeout inside a `with` block."""
        usual_s = self.timeout_s
        self.timeout_s = timeout_s
        try:
            yield
        finally:
            self.timeout_s = usual_s

    def late_replies(self, wait_s: float) -> list[str]:
        """Return the replies that still come, though nothing more was asked."""
        lines: list[str] = []
        with suppress(LinkError):
            while len(lines) < _MOST_LATE_REPLIES:
                self._deadline = time.perf_counter() + wait_s
                lines.append(self.read_line())
        self._buffer = b""
        return lines

    def drain(self, quiet_s: float) -> bytes:
        """Take whatever is still on its way, until the line has been quiet for `quiet_s`."""
        deadline = time.perf_counter() + 3 * max(self.timeout_s, quiet_s)
        data = self._buffer
        self._buffer = b""
        while self._transport.is_stream and time.perf_counter() < deadline:
            more = self._receive(quiet_s)
            if not more:
                break
            data = (data + more)[:_LONGEST_REPLY]
        return data

    def send(self, data: bytes, shown: str) -> None:
        """Send bytes, and start the timeout for their reply. Error messages call them `shown`."""
        self._last_sent = shown
        self._deadline = time.perf_counter() + self.timeout_s
        self._bytes_received = 0
        self.answer(data)

    def answer(self, data: bytes) -> None:
        """Send bytes in the middle of a reply, whose timeout runs on."""
        self._report("sent", data)
        try:
            self._transport.send(data)
        except Exception as error:
            raise self._dropped(error) from None

    def write(self, message: str) -> None:
        """Send one line."""
        self.log.append((message, None))
        self.send((message + self.newline).encode(), message)

    def query(self, message: str) -> str:
        """Send one line, and return the line that answers it."""
        self.write(message)
        return self.read_line()

    def read_line(self) -> str:
        """Return the next line that is not blank."""
        reply = ""
        while not reply:
            end = self._line_end()
            if not end:
                self._fill()
                continue
            line = self._buffer[:end]
            self._buffer = self._buffer[end:].lstrip(BLANK)
            reply = line.replace(b"\0", b"").decode("latin-1").strip()
        if self.log and self.log[-1][1] is None:
            self.log[-1] = (self.log[-1][0], reply)
        else:
            self.log.append(("", reply))
        return reply

    def query_block(self, message: str) -> bytes:
        """Send one line. Return the bytes of the block that answers it, or of a plain line if that comes instead."""
        self.write(message)
        extent = self._block_extent()
        while extent is None:
            first = self._buffer.lstrip(BLANK)[:1]
            if first not in (b"", b"#"):
                return self.read_line().encode("latin-1")
            self._fill()
            extent = self._block_extent()
        start, end = extent
        data = self.read(end)[start:]
        if not self._buffer and not self._transport.is_stream:
            # VISA stops at any line feed, and this one was the block's last byte. If the real terminator stayed in the
            # instrument, the next command would raise "query interrupted".
            self._buffer = self._receive(min(self.timeout_s, _TERMINATOR_WAIT_S))
        self._buffer = self._buffer.lstrip(BLANK)
        self.log[-1] = (message, "<trace>")
        return data

    def _block_extent(self) -> tuple[int, int] | None:
        """Return where a block's bytes start and end in the buffer, or None if it starts with no whole header."""
        header = _BLOCK.match(self._buffer)
        if not header:
            return None
        digits = int(header[1])
        if len(header[2]) < digits:
            return None
        start = header.start(2) + digits
        length = int(header[2][:digits])
        return start, start + length

    def _line_end(self) -> int:
        """Return the length of the first whole line in the buffer, or 0. A block needs no line feed after it."""
        end = self._buffer.find(b"\n") + 1
        if end or not self._buffer:
            return end
        extent = self._block_extent()
        if extent is None or extent[1] > len(self._buffer):
            return 0
        return extent[1]

    def read(self, length: int) -> bytes:
        """Return exactly this many bytes."""
        while len(self._buffer) < length:
            self._fill()
        data = self._buffer[:length]
        self._buffer = self._buffer[length:]
        return data

    def read_more(self) -> bytes:
        """Wait for more of a reply, and return all of it so far. It stays in the link until `take`."""
        self._fill()
        return self._buffer

    def take(self) -> None:
        """Forget the reply that `read_more` returned."""
        self._buffer = b""

    def has_unread(self) -> bool:
        """Return whether anything has arrived unasked. The timeout for reading it starts now."""
        self._buffer = self.pending()
        self._deadline = time.perf_counter() + self.timeout_s
        return bool(self._buffer)

    def is_quiet(self) -> bool:
        """Return whether nothing but line ends has arrived unasked. What has arrived is thrown away."""
        return not self.pending().strip(BLANK)

    def pending(self) -> bytes:
        """Take whatever has arrived unasked."""
        data = self._buffer
        if self._transport.is_stream:
            data += self._receive(0)
        self._buffer = b""
        return data

    def _fill(self) -> None:
        left_s = self._deadline - time.perf_counter()
        if left_s <= 0 or self._bytes_received >= _LONGEST_REPLY:
            raise self._timed_out()
        data = self._receive(left_s)
        if not data:
            raise self._timed_out()
        self._buffer += data
        self._bytes_received += len(data)

    def _receive(self, wait_s: float) -> bytes:
        try:
            data = self._transport.receive(wait_s)
        except Exception as error:
            raise self._dropped(error) from None
        if data:
            self._report("got", data)
        return data

    def _report(self, direction: str, data: bytes) -> None:
        """Tell the listener and the logger of bytes that were "sent" or "got"."""
        if self._listener:
            self._listener(self.address, direction, data)
        if _logger.isEnabledFor(logging.DEBUG):
            _logger.debug("%s: %s %s", self.address, direction, _for_the_log(data))

    def _timed_out(self) -> LinkError:
        _logger.debug("%s: timed out, with %d bytes unread", self.address, len(self._buffer))
        request = f"to {quoted(self._last_sent)} within {self.timeout_s:g} s"
        if not self._buffer.strip():
            return LinkError(f"{self.name} gave no reply {request}.")
        said = quoted(self._buffer[-50:].decode("latin-1"))
        return LinkError(f"{self.name} gave no full reply {request}. It said {said}, with no terminator.")

    def _dropped(self, error: Exception) -> LinkError:
        _logger.debug("%s: dropped: %r", self.address, error)
        return LinkError(
            f"the link to {self.name} dropped at {quoted(self._last_sent)} ({error}). Check the address and cable."
        )

    def close(self) -> None:
        """Disconnect, if the link is open. This never fails."""
        self._buffer = b""
        if self._is_open:
            self._is_open = False
            _logger.debug("%s: close", self.address)
            with suppress(Exception):  # The connection may be gone already.
                self._transport.close()


class Connector:
    """Makes the links of one bench, and chooses the route of each. `backend` is PyVISA's: a name, or a library."""

    def __init__(self, backend: Any = "", clock: Clock | None = None, listener: Listener | None = None) -> None:
        self.clock = clock or Clock()
        self.listener = listener
        self._backend = Backend(backend)
        self.takes_binary = not self._backend.is_sim_file
        self._adapters: dict[str, prologix.Prologix] = {}

    @property
    def manager(self) -> Any:
        """PyVISA's resource manager. Raises BenchError if the backend does not load."""
        return self._backend.manager

    def equipment(self, address: str, timeout_s: float, baud: int = 9600, adapter: str | None = None) -> Link:
        """Return a link, not yet open, to an instrument, a generator or a switch.

        `address` is a VISA resource name, a VISA alias or a serial port. `adapter` is a Prologix adapter's address.
        """
        return Link(self._route_to(address, baud, adapter), address, timeout_s, self)

    def _route_to(self, address: str, baud: int, adapter: str | None) -> Transport:
        backend = self._backend
        if adapter:
            gpib_address = int(address.split("::")[1])
            return prologix.OnPrologix(self._prologix(adapter), gpib_address)
        if backend.is_sim_file:
            return Visa(backend, address, baud)
        if addresses.is_serial_server(address) and not backend.may_be_a_vendors:
            raise _no_serial_server(address, "only a vendor's VISA can open")
        place = addresses.stream_at(address)
        if place is None:
            return Visa(backend, address, baud)
        direct = _direct(place, baud)
        if backend.may_be_a_vendors:
            return VisaOrDirect(backend, address, place, baud, direct)
        return direct

    def _prologix(self, adapter: str) -> prologix.Prologix:
        place = addresses.place_of("", adapter)
        if place not in self._adapters:
            stream = _direct(addresses.adapter_at(adapter), prologix.BAUD)
            self._adapters[place] = prologix.Prologix(stream)
        return self._adapters[place]

    def dut(self, address: str, timeout_s: float, baud: int, rtscts: bool) -> Link:
        """Return a link, not yet open, to a DUT. It never goes through VISA, so any bare name is a serial port."""
        place = addresses.stream_at(address)
        if place is None and "::" in address:
            raise _no_serial_server(address, "labrig cannot use for a DUT")
        link = Link(_direct(place or SerialPort(address), baud, rtscts), address, timeout_s, self)
        link.name = f"the DUT at {address}"
        return link

    def place_of(self, address: str, adapter: str | None = None) -> str:
        """Return one text for all the spellings of a connection, without opening it or looking a host name up.

        All the equipment behind one Prologix adapter has the adapter's place, because it shares that one connection.
        """
        return addresses.place_of(address, adapter)

    def is_loopback(self, address: str, adapter: str | None = None) -> bool:
        """Return whether a connection is a network connection to this computer itself. A serial port is not."""
        return addresses.is_loopback(address, adapter)

    def close(self) -> None:
        """Disconnect from every Prologix adapter. Each link is closed by its owner."""
        for adapter in self._adapters.values():
            with suppress(Exception):  # It may be gone already.
                adapter.close()


def _for_the_log(data: bytes) -> str:
    if len(data) <= _MOST_BYTES_LOGGED:
        return repr(data)
    return f"{data[:_MOST_BYTES_LOGGED]!r}... ({len(data)} bytes)"


def _direct(place: TcpPort | SerialPort, baud: int, rtscts: bool = False) -> Transport:
    if isinstance(place, TcpPort):
        return Socket(place)
    return Serial(place, baud, rtscts)


def _no_serial_server(address: str, reason: str) -> InputError:
    return InputError(
        f"{quoted(address)} is a port of a network serial server, which {reason}. "
        'Give the server\'s raw TCP port instead, like "TCPIP0::192.0.2.6::4001::SOCKET".'
    )
