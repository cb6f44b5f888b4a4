"""Serves the page on loopback, until it is told to end."""

import json
import secrets
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from labrig.errors import BenchError, InputError
from labrig.ui.folder import Folder
from labrig.ui.guard import Guard
from labrig.ui.routes import Routes
from labrig.workflows.interrupts import Interrupts

MAX_UPLOAD_BYTES = 50_000_000
_PAGE = Path(__file__).with_name("page")


def serve(folder: Path, port: int, announce: Callable[[str], None], *, opens_a_browser: bool) -> None:
    """However it ends, a running sweep is first stopped as Ctrl-C would stop it."""
    own, token = Folder(folder), secrets.token_urlsafe(24)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"--port: {port} cannot be used ({error.strerror}). Choose another, or leave it out."
        ) from None
    port = listener.getsockname()[1]
    with listener, tempfile.TemporaryDirectory() as scratch, Interrupts() as interrupts:
        routes = Routes(own, Path(scratch))
        options: dict[str, Any] = {
            "log_level": "error",
            "lifespan": "off",
            "ws": "none",
            "timeout_graceful_shutdown": 2,
        }
        server = uvicorn.Server(uvicorn.Config(Guard(_application(routes), token, port), **options))
        (thread := threading.Thread(target=server.run, args=([listener],), daemon=True)).start()
        with suppress(KeyboardInterrupt):
            announce(address := f"http://127.0.0.1:{port}/?token={token}")
            if opens_a_browser:
                webbrowser.open(address)
            while thread.is_alive():
                threading.Event().wait(0.2)
        interrupts.hold()
        server.should_exit, last_words = True, routes.close()
        thread.join(5)
    if last_words:
        raise BenchError(last_words)


def _application(routes: Routes) -> Starlette:
    gets = (routes.choices, routes.runs, routes.run, routes.state, routes.check, routes.report)
    posts = (routes.start, routes.answer, routes.stop, routes.drop)
    calls: list[tuple[str, Any]] = [*(("GET", call) for call in gets), *(("POST", call) for call in posts)]
    return Starlette(
        routes=[Route("/", _page), *(Route(f"/{c.__name__}", _endpoint(c), methods=[m]) for m, c in calls)]
    )


def _page(_: Request) -> Response:
    """One file, so that nothing is ever asked for without the token."""
    nonce, text = secrets.token_urlsafe(16), (_PAGE / "index.html").read_text(encoding="utf-8")
    for tag, names in (("style", ["style.css"]), ("script", ["view.js", "app.js"])):
        parts = "\n".join((_PAGE / name).read_text(encoding="utf-8") for name in names)
        text = text.replace(f"<{tag}></{tag}>", f'<{tag} nonce="{nonce}">{parts}</{tag}>')
    policy = (
        f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; img-src data:"
    )
    return HTMLResponse(text, headers={"content-security-policy": f"{policy}; form-action 'none'; base-uri 'none'"})


def _endpoint(call: Callable[..., Any]) -> Callable[[Request], Any]:
    async def endpoint(request: Request) -> Response:
        body, stated = bytearray(), request.headers.get("content-length", "")
        is_too_large = stated.isdecimal() and int(stated) > MAX_UPLOAD_BYTES
        if not is_too_large:
            async for chunk in request.stream():
                body += chunk
                if is_too_large := len(body) > MAX_UPLOAD_BYTES:
                    break
        if is_too_large:
            return JSONResponse({"error": f"It is larger than {MAX_UPLOAD_BYTES // 10**6} MB. Use labrig check."}, 413)
        try:
            answer = await run_in_threadpool(call, request.query_params, *[bytes(body)] * (request.method == "POST"))
        except InputError as error:
            return JSONResponse({"error": str(error)}, 400)
        return answer if isinstance(answer, Response) else Response(json.dumps(answer), media_type="application/json")

    return endpoint
