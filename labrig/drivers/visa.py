"""The route through PyVISA.

GPIB, USB, VXI-11 and HiSLIP carry whole messages, and deliver one only when it is asked for. A raw socket and a serial
port are streams, on which bytes may come at any time. They take this route only under a vendor's VISA.
"""

import io
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import redirect_stdout, suppress
from typing import Any

from labrig.drivers.addresses import SerialPort, TcpPort
from labrig.drivers.clock import STEP_S, Clock, steps
from labrig.drivers.transports import BLANK, CHUNK, Transport
from labrig.drivers.visa_backend import Backend

# How long past its timeout a VISA call may run before labrig stops waiting. A VISA may round a timeout up.
_GRACE_S = 1.0
# The most blank bytes that are read one by one before the caller gets its turn.
_MOST_BLANKS = 4096


class _Session:
    """An open VISA resource, whose calls are bounded in time and give way to Ctrl-C.

    Python cannot interrupt a call into a VISA library. Nor can a long read be cut into short ones, because PyVISA drops
    the bytes of a read that times out. So a call runs in a thread of its own, while the caller waits for it in steps.
    """

    def __init__(self, resource: Any, timeout_s: float, *, is_simulated: bool) -> None:
        self._resource = resource
        self._write_timeout_s = timeout_s
        self._is_simulated = is_simulated
        self._is_busy = False
        self._is_closed = False
        self._timeout_s = timeout_s
        resource.timeout = timeout_s * 1000

    def write(self, data: bytes) -> None:
        """Send all of the bytes."""
        self._require_idle()
        self._set_timeout(max(self._timeout_s, self._write_timeout_s))
        self._call(lambda: self._resource.write_raw(data), self._timeout_s)

    def read_byte(self, wait_s: float) -> bytes:
        """Return one byte, or none after the wait. A read of one byte can time out without losing anything."""
        self._require_idle()
        for step_s in steps(wait_s):
            self._set_timeout(step_s)
            try:
                return bytes(self._resource.read_bytes(1))
            except Exception as error:
                if not _is_timeout(error):
                    raise
        return b""

    def read(self, count: int, wait_s: float, *, to_line_end: bool = False) -> bytes:
        """Return `count` bytes, or with `to_line_end` those up to a line's or a message's end.

        Raises TimeoutError after the wait. The bytes that came before it are lost.
        """
        self._require_idle()
        self._set_timeout(max(wait_s, 0.001))
        try:
            return bytes(self._call(lambda: self._resource.read_bytes(count, CHUNK, to_line_end), wait_s))
        except Exception as error:
            if _is_timeout(error):
                raise TimeoutError from None
            raise

    def _set_timeout(self, wait_s: float) -> None:
        # Most waits are nearly the same as the last, and are not worth a call.
        if abs(wait_s - self._timeout_s) > 0.05 * wait_s:
            self._resource.timeout = wait_s * 1000
            self._timeout_s = wait_s

    def _require_idle(self) -> None:
        # A read that was left running would take the next reply, or a part of it.
        if self._is_busy:
            raise ConnectionError("an earlier VISA call was left unfinished")

    def _call(self, job: Callable[[], Any], wait_s: float) -> Any:
        if self._is_simulated:
            return job()
        self._is_busy = True
        outcome = _in_a_thread(job)
        for step_s in steps(wait_s + _GRACE_S):
            wait([outcome], step_s)
            if self._is_closed:
                raise ConnectionError("the VISA session was closed")
            if outcome.done():
                self._is_busy = False
                return outcome.result()
        raise TimeoutError("VISA did not return in time")

    def close(self) -> None:
        """Close the resource, even in the middle of a call."""
        self._is_closed = True
        if self._is_busy:
            # A VISA may hold the closing back until the unfinished call ends.
            wait([_in_a_thread(self._abort_and_close)], STEP_S)
        else:
            self._resource.close()

    def _abort_and_close(self) -> None:
        with suppress(Exception):  # Not every VISA can abort a call.
            self._resource.visalib.terminate(self._resource.session, 0, 0)
        self._resource.close()


def _in_a_thread(job: Callable[[], Any]) -> Future[Any]:
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(job())
        except Exception as error:
            outcome.set_exception(error)

    # As a daemon, it cannot keep labrig from ending.
    threading.Thread(target=work, daemon=True).start()
    return outcome


def _is_timeout(error: Exception) -> bool:
    return "VI_ERROR_TMO" in str(error)


class Visa:
    """The transport to any VISA resource. An alias may stand for any bus, so the bus is known only once it is open."""

    def __init__(self, backend: Backend, address: str, baud: int) -> None:
        self.is_stream = False
        self.keeps_replies = True
        self._backend = backend
        self._address = address
        self._baud = baud

    def open(self, timeout_s: float) -> None:
        """Open the resource, and set it up for its bus."""
        # PyVISA warns about optional packages for other buses, and pyvisa-py's HiSLIP prints.
        with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            resource = self._backend.manager.open_resource(self._address, open_timeout=int(timeout_s * 1000))
        try:
            self._session = _Session(resource, timeout_s, is_simulated=self._backend.is_simulated)
            self._set_up(resource)
        except BaseException:
            # A serial port that is left open could not be opened again.
            with suppress(Exception):
                resource.close()
            raise

    def _set_up(self, resource: Any) -> None:
        from pyvisa.constants import SerialTermination
        from pyvisa.resources import SerialInstrument, TCPIPSocket

        is_real = not self._backend.is_simulated
        is_serial = is_real and isinstance(resource, SerialInstrument)
        is_socket = is_real and isinstance(resource, TCPIPSocket)
        self.is_stream = is_serial or is_socket
        self.keeps_replies = not is_socket
        resource.read_termination = "\n"
        # The link ends each message itself, as the equipment's profile says.
        resource.write_termination = ""
        if is_serial:
            resource.baud_rate = self._baud
            resource.end_input = SerialTermination.termination_char
        if not self.is_stream:
            with suppress(Exception):  # Not every bus has a device clear.
                resource.clear()

    def send(self, data: bytes) -> None:
        """Send all of the bytes."""
        self._session.write(data)

    def receive(self, wait_s: float) -> bytes:
        """Return the first bytes that come, or no bytes after the wait."""
        if self.is_stream:
            return _receive_from_stream(self._session, wait_s)
        return _receive_message(self._session, wait_s)

    def close(self) -> None:
        """Disconnect."""
        self._session.close()


def _receive_message(session: _Session, wait_s: float) -> bytes:
    try:
        data = session.read(CHUNK, wait_s, to_line_end=True)
    except TimeoutError:
        return b""
    if len(data) == CHUNK or data.endswith(b"\n"):
        return data
    # The bus itself marked the message's end.
    return data + b"\n"


def _receive_from_stream(session: _Session, wait_s: float) -> bytes:
    """Return the next line or block. Only its first byte is waited for, so that a wait for nothing loses nothing."""
    deadline = time.perf_counter() + wait_s
    data = session.read_byte(wait_s)
    if not data:
        return b""
    # A line end that is left over from the last reply must not hide what has come behind it.
    while data[-1] in BLANK:
        more = session.read_byte(0) if len(data) < _MOST_BLANKS else b""
        if not more:
            return data
        data += more
    try:
        return data + _rest_of_reply(session, data[-1:], deadline)
    except TimeoutError:
        # Bytes may have been lost. Use up the wait, so that the link cannot join what follows to what came before.
        Clock().sleep(deadline - time.perf_counter())
        return data


def _rest_of_reply(session: _Session, first: bytes, deadline: float) -> bytes:
    """Return the rest of a line, or of a block like #14abcd, which may hold line feeds and need not end in one."""

    def read(count: int, *, to_line_end: bool = False) -> bytes:
        return session.read(count, max(deadline - time.perf_counter(), 0), to_line_end=to_line_end)

    if first != b"#":
        return read(CHUNK, to_line_end=True)
    digits = read(1)
    if digits not in b"123456789":
        return digits
    length = read(int(digits))
    if not length.isdigit() or int(length) == 0:
        return digits + length
    return digits + length + read(int(length))


class VisaOrDirect:
    """The transport to a raw socket or a serial port: through a vendor's VISA where one is in use, else directly."""

    def __init__(
        self, backend: Backend, address: str, place: TcpPort | SerialPort, baud: int, direct: Transport
    ) -> None:
        self.is_stream = True
        self.keeps_replies = direct.keeps_replies
        self._backend = backend
        self._address = address
        self._place = place
        self._baud = baud
        self._direct = direct
        self._route = direct

    def open(self, timeout_s: float) -> None:
        """Connect through a vendor's VISA if one is in use and knows the address, or else directly."""
        if self._backend.is_a_vendors:
            try:
                self._route = Visa(self._backend, self._name_in_visa(), self._baud)
                self._route.open(timeout_s)
            except Exception as error:
                if not self._is_unknown_to_visa(error):
                    raise
            else:
                return
        self._route = self._direct
        self._route.open(timeout_s)

    def _name_in_visa(self) -> str:
        port = self._place
        if isinstance(port, TcpPort):
            return self._address
        if port.number is None:
            return f"ASRL{port.name}::INSTR"
        if not port.name.isdecimal():
            # A VISA may have given COM3 another number than 3. Its alias then says which.
            with suppress(Exception):
                known_as = self._backend.manager.resource_info(f"COM{port.number}").resource_name
                if known_as.upper().startswith("ASRL"):
                    return str(known_as)
        return f"ASRL{port.number}::INSTR"

    def _is_unknown_to_visa(self, error: Exception) -> bool:
        """Return whether VISA has no such name, as it may not for a port's path or for an IPv6 host."""
        if "VI_ERROR_INV_RSRC_NAME" in str(error):
            return True
        return isinstance(self._place, SerialPort) and "VI_ERROR_RSRC_NFOUND" in str(error)

    def send(self, data: bytes) -> None:
        """Send all of the bytes."""
        self._route.send(data)

    def receive(self, wait_s: float) -> bytes:
        """Return the first bytes that come, or no bytes after the wait."""
        return self._route.receive(wait_s)

    def close(self) -> None:
        """Disconnect."""
        self._route.close()
