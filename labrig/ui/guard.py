"""A bench file runs programs and keys a transmitter, so only the page itself may ask for anything."""

from secrets import compare_digest

from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = [
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
]


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {f"{name}{f':{port}' * (port != 80)}" for name in ("127.0.0.1", "localhost")}

    def _refusal(self, request: HTTPConnection) -> str:
        host = request.headers.get("host")
        if host not in self._hosts:  # a name that another site has pointed at this computer
            return "This page answers only to its own address."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This page answers only to itself."
        if not compare_digest(request.query_params.get("token", "").encode(), self._token):
            return "Open the whole address that labrig ui printed, with its token."
        return ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            await send({**message, "headers": [*message["headers"], *_HEADERS]} if "headers" in message else message)

        refusal = self._refusal(HTTPConnection(scope))
        await (PlainTextResponse(refusal, 403) if refusal else self._app)(scope, receive, with_headers)
