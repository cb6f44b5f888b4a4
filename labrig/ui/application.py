"""The web application: the page as one file, and an HTTP endpoint for each route."""

import json
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from labrig.errors import InputError
from labrig.ui.routes import Routes

_MAX_UPLOAD_BYTES = 50_000_000
_PAGE_FOLDER = Path(__file__).with_name("page")
# Each empty element of index.html is filled with these files, in this order.
_INLINED_FILES = {
    "style": ["style.css"],
    "script": ["view.js", "plots.js", "server.js", "sweep.js", "check.js", "runs.js", "app.js"],
}


def application(routes: Routes) -> Starlette:
    """Return the application. Each route's address is the name of its method."""
    gets = (routes.choices, routes.runs, routes.run, routes.state, routes.check, routes.report)
    posts = (routes.start, routes.answer, routes.stop, routes.drop)
    endpoints = [Route("/", _page)]
    endpoints += [Route(f"/{route.__name__}", _endpoint(route), methods=["GET"]) for route in gets]
    endpoints += [Route(f"/{route.__name__}", _endpoint(route), methods=["POST"]) for route in posts]
    return Starlette(routes=endpoints)


def _page(_request: Request) -> Response:
    """Return the page with its style and scripts inside it, so that nothing is ever asked for without the token."""
    nonce = secrets.token_urlsafe(16)
    text = _read("index.html")
    for tag, names in _INLINED_FILES.items():
        content = "\n".join(map(_read, names))
        text = text.replace(f"<{tag}></{tag}>", f'<{tag} nonce="{nonce}">{content}</{tag}>')
    policy = (
        f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; "
        "connect-src 'self'; img-src data:; form-action 'none'; base-uri 'none'"
    )
    return HTMLResponse(text, headers={"content-security-policy": policy})


def _read(name: str) -> str:
    return (_PAGE_FOLDER / name).read_text(encoding="utf-8")


def _endpoint(route: Callable[..., Any]) -> Callable[[Request], Any]:
    async def endpoint(request: Request) -> Response:
        body = await _bounded_body(request)
        if body is None:
            message = f"It is larger than {_MAX_UPLOAD_BYTES // 1_000_000} MB. Use labrig check."
            return JSONResponse({"error": message}, 413)
        arguments = [request.query_params, body] if request.method == "POST" else [request.query_params]
        try:
            answer = await run_in_threadpool(route, *arguments)
        except InputError as error:
            return JSONResponse({"error": str(error)}, 400)
        if isinstance(answer, Response):
            return answer
        return Response(json.dumps(answer), media_type="application/json")

    return endpoint


async def _bounded_body(request: Request) -> bytes | None:
    """Return a request's body, or None as soon as it proves too large."""
    stated_length = request.headers.get("content-length", "")
    if stated_length.isdecimal() and int(stated_length) > _MAX_UPLOAD_BYTES:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MAX_UPLOAD_BYTES:
            return None
    return bytes(body)
