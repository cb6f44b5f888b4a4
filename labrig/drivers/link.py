"""One PyVISA connection that keeps a log, and whose errors name the instrument and the command."""

import socket
import warnings
from contextlib import suppress
from typing import Any

from labrig.errors import BenchError, LinkError


def resource_manager(backend: Any) -> Any:
    import pyvisa

    try:
        return pyvisa.ResourceManager(backend)
    except Exception as error:  # each VISA library fails in its own way
        cause = str(error).strip().splitlines()[0][:200]
        raise BenchError(
            f"the VISA backend '{backend}' does not load ({cause}). Install it, or set backend = \"@py\"."
        ) from None


class Link:
    def __init__(self, manager: Any, address: str) -> None:
        self.address = address
        self.log: list[tuple[str, str | None]] = []
        self._manager = manager
        self._resource: Any = None
        self._timeout_s = 0.0
        self._sent = ""

    def open(self, timeout_s: float) -> None:
        """Always a new connection: after a timeout, the old one may still deliver the late reply."""
        self.close()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about optional packages for other buses
                self._resource = self._manager.open_resource(self.address, open_timeout=int(timeout_s * 1000))
            self._resource.read_termination = "\n"
            self.set_timeout(timeout_s)
        except Exception as error:  # pyvisa-py raises bare Exception
            cause = " ".join(str(error).split())
            raise LinkError(f"{self.address} does not open ({cause}). Check the address, cable and power.") from None
        if self.address.upper().endswith("::SOCKET"):
            self._send_without_delay()
        else:
            with suppress(Exception):  # a bus device keeps its unread replies across connections
                self._resource.clear()

    def _send_without_delay(self) -> None:
        """Nagle's algorithm holds a query back behind an unacknowledged write, for up to 200 ms."""
        with suppress(Exception):  # vendors' VISA libraries do this themselves; pyvisa-py's setter fails
            session = self._resource.visalib.sessions[self._resource.session]
            session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def set_timeout(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._resource.timeout = timeout_s * 1000

    def write(self, message: str) -> None:
        self._sent = message
        self.log.append((message, None))
        try:
            self._resource.write_raw(f"{message}\n".encode())
        except Exception as error:
            raise self._failure(error) from None

    def read(self) -> str:
        try:
            reply: str = self._resource.read_raw().decode("latin-1").strip()
        except Exception as error:
            raise self._failure(error) from None
        unanswered = self.log and self.log[-1][1] is None
        self.log.append((self.log.pop()[0] if unanswered else "", reply))
        return reply

    def query(self, message: str) -> str:
        self.write(message)
        return self.read()

    def _failure(self, error: Exception) -> LinkError:
        sent = self._sent if len(self._sent) < 60 else f"{self._sent[:50]}..."
        if "VI_ERROR_TMO" in str(error):
            return LinkError(f"{self.address} gave no reply to '{sent}' within {self._timeout_s:g} s.")
        return LinkError(f"{self.address} cannot be reached for '{sent}' ({error}). Check the address and cable.")

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):  # the link may be gone already
                resource.close()
