"""Offers simulated instruments and firmware on loopback sockets and pseudo-terminals."""

import os
import select
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, Protocol, Self

from labrig.errors import InputError

_POLL_S = 0.05


class Endpoint(Protocol):
    def frame(self, data: bytes, /) -> int:
        """The length of the first whole message, or 0."""

    def respond(self, message: bytes, /) -> bytes:
        """Raising ConnectionError drops the link."""


class Server:
    def __init__(self) -> None:
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        self._open = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._open.close()

    def on_socket(self, endpoint: Endpoint) -> str:
        listener = self._open.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._spawn(self._accept, listener, endpoint)
        return f"TCPIP0::127.0.0.1::{listener.getsockname()[1]}::SOCKET"

    def on_pty(self, endpoint: Endpoint) -> str:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals. Serve the DUT on sockets.")
        import tty

        ours, theirs = os.openpty()
        for descriptor in (ours, theirs):
            self._open.callback(os.close, descriptor)
        tty.setraw(theirs)
        self._spawn(self._pump, ours, endpoint, lambda: os.read(ours, 4096), lambda data: os.write(ours, data))
        return os.ttyname(theirs)

    def _spawn(self, target: Callable[..., None], *arguments: object) -> None:
        thread = threading.Thread(target=target, args=arguments, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _accept(self, listener: socket.socket, endpoint: Endpoint) -> None:
        while not self._closing.is_set():
            if select.select([listener], [], [], _POLL_S)[0]:
                with suppress(OSError):
                    self._spawn(self._converse, listener.accept()[0], endpoint)

    def _converse(self, connection: socket.socket, endpoint: Endpoint) -> None:
        with connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._pump(connection, endpoint, lambda: connection.recv(65_536), connection.sendall)

    def _pump(
        self, source: Any, endpoint: Endpoint, receive: Callable[[], bytes], send: Callable[[bytes], object]
    ) -> None:
        buffer = b""
        if hasattr(endpoint, "say"):  # it may speak unasked
            endpoint.say = send
        with suppress(OSError):
            while not self._closing.is_set():
                if not select.select([source], [], [], _POLL_S)[0]:
                    continue
                data = receive()
                if not data:
                    return
                buffer += data
                while length := endpoint.frame(buffer):
                    message, buffer = buffer[:length], buffer[length:]
                    if reply := endpoint.respond(message):
                        send(reply)
