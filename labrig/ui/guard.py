"""Who may use the server. A bench file runs programs and keys a transmitter, so only the page itself may."""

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
    """Wraps the application. It refuses a request with a foreign Host or Origin, or without the token."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token.encode()
        # A browser leaves the default port out of the Host header.
        port_suffix = "" if port == 80 else f":{port}"
        self._hosts = {f"127.0.0.1{port_suffix}", f"localhost{port_suffix}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer or refuse one request, and add the protective headers to either response."""

        async def send_with_headers(message: Message) -> None:
            if "headers" in message:
                message = {**message, "headers": [*message["headers"], *_HEADERS]}
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        responder = PlainTextResponse(refusal, 403) if refusal else self._app
        await responder(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> str:
        """Return why a request is refused, or "" if it is not."""
        host = request.headers.get("host")
        # Another site can point a name of its own at this computer.
        if host not in self._hosts:
            return "This page answers only to its own address."
        origin = request.headers.get("origin")
        if origin is not None and origin != f"http://{host}":
            return "This page answers only to itself."
        token = request.query_params.get("token", "")
        if not compare_digest(token.encode(), self._token):
            return "Open the whole address that labrig ui printed, with its token."
        return ""
