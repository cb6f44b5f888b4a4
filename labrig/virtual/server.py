"""Serves simulated instruments and firmware on loopback sockets and pseudo-terminals."""

import os
import select
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Protocol, Self

from labrig.errors import InputError

_POLL_S = 0.05


class Endpoint(Protocol):
    """Simulated equipment that answers messages. If it has an attribute `say`, it can also send unasked."""

    def frame(self, data: bytes, /) -> int:
        """Return the length of the first complete message, or 0."""

    def respond(self, message: bytes, /) -> bytes:
        """Return the reply to a message, which may be empty. Raise ConnectionError to drop the link."""


class Server:
    """Serves endpoints from threads, until the end of its `with` block."""

    def __init__(self) -> None:
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._resources.close()

    def on_socket(self, endpoint: Endpoint) -> str:
        """Serve an endpoint on a free loopback port, and return its VISA address."""
        listener = self._resources.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._start_thread(self._accept_connections, listener, endpoint)
        _, port = listener.getsockname()
        return f"TCPIP0::127.0.0.1::{port}::SOCKET"

    def on_pty(self, endpoint: Endpoint) -> str:
        """Serve an endpoint on a new pseudo-terminal, and return its path. Raise InputError on Windows."""
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals. Serve the DUT on sockets.")
        import tty  # Windows cannot import this module.

        server_end, client_end = os.openpty()
        self._resources.callback(os.close, server_end)
        self._resources.callback(os.close, client_end)
        tty.setraw(client_end)
        receive = partial(os.read, server_end, 4096)
        send = partial(os.write, server_end)
        self._start_thread(self._answer_messages, server_end, endpoint, receive, send)
        return os.ttyname(client_end)

    def _start_thread(self, target: Callable[..., None], *arguments: object) -> None:
        thread = threading.Thread(target=target, args=arguments, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _accept_connections(self, listener: socket.socket, endpoint: Endpoint) -> None:
        while not self._closing.is_set():
            if _becomes_readable(listener):
                with suppress(OSError):
                    connection, _ = listener.accept()
                    self._start_thread(self._serve_connection, connection, endpoint)

    def _serve_connection(self, connection: socket.socket, endpoint: Endpoint) -> None:
        with connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._answer_messages(connection, endpoint, partial(connection.recv, 65_536), connection.sendall)

    def _answer_messages(
        self, source: Any, endpoint: Endpoint, receive: Callable[[], bytes], send: Callable[[bytes], object]
    ) -> None:
        """Pass messages to an endpoint and send its replies, until either side closes."""
        if hasattr(endpoint, "say"):
            endpoint.say = send
        unanswered = b""
        with suppress(OSError):
            while not self._closing.is_set():
                if not _becomes_readable(source):
                    continue
                data = receive()
                if not data:
                    return
                unanswered += data
                while length := endpoint.frame(unanswered):
                    reply = endpoint.respond(unanswered[:length])
                    unanswered = unanswered[length:]
                    if reply:
                        send(reply)


def _becomes_readable(source: Any) -> bool:
    """Wait a short while for a socket or a file descriptor, and return whether it can be read."""
    readable, _, _ = select.select([source], [], [], _POLL_S)
    return bool(readable)
