"""Serves the page on loopback, until it is told to end."""

import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn

from labrig.errors import BenchError, InputError
from labrig.ui.application import application
from labrig.ui.folder import Folder
from labrig.ui.guard import Guard
from labrig.ui.routes import Routes
from labrig.workflows.interrupts import Interrupts


def serve(folder: Path, port: int, announce: Callable[[str], None], *, opens_a_browser: bool) -> None:
    """Serve the page until Ctrl-C. However it ends, a running sweep is first stopped as Ctrl-C would stop it.

    Args:
        folder: The folder with the device files, bench files and runs.
        port: The port to listen on, or 0 for any free one.
        announce: Is called with the page's address once the server has started.

    Raises:
        InputError: The folder does not exist, or the port cannot be used.
        BenchError: A sweep was stopped, and the person at the bench must be told something about it.
    """
    routes = Routes(Folder(folder))
    token = secrets.token_urlsafe(24)
    with _listen(port) as listener, Interrupts() as interrupts:
        port = listener.getsockname()[1]
        guarded = Guard(application(routes), token, port)
        config = uvicorn.Config(guarded, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=2)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        address = f"http://127.0.0.1:{port}/?token={token}"
        with suppress(KeyboardInterrupt):
            announce(address)
            if opens_a_browser:
                webbrowser.open(address)
            while thread.is_alive():
                threading.Event().wait(0.2)
        interrupts.hold()
        warning = routes.close()
        server.should_exit = True
        thread.join(5)
    if warning:
        raise BenchError(warning)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        message = f"--port: {port} cannot be used ({error.strerror}). Choose another, or leave it out."
        raise InputError(message) from None
