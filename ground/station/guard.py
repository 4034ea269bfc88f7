"""Keeps everyone but the operator's own browser tab away from the station.

The token is the first part of every path. A cookie would not do: browsers send cookies to every
port of a host, so any other server on this machine could collect it.
"""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

HOST = "127.0.0.1"

_HOST_NAMES = (HOST, "localhost")
# Vue compiles its templates in the page, and NiceGUI starts it from an inline script.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self' ws://{host}; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)
_HEADERS = {
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Guard:
    """ASGI middleware, for both HTTP and websockets."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self.token = secrets.token_urlsafe(24)
        #: Leads to the token once. Other users can read the command line that starts a browser.
        self.ticket = secrets.token_urlsafe(24)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        headers, first_part = Headers(scope=scope), scope["path"].removeprefix("/").split("/")[0]
        objection = _objection(headers, websocket=scope["type"] == "websocket")
        if not objection and scope["type"] == "http" and _same(first_part, self.ticket):
            self.ticket = secrets.token_urlsafe(24)
            return await RedirectResponse(f"/{self.token}/")(scope, receive, send)
        if not objection and not _same(first_part, self.token):
            objection = "Open the whole address that `simsat station` printed when it started."
        if objection:
            refusal = PlainTextResponse(objection, 403, _HEADERS)
            respond = WebSocketClose() if scope["type"] == "websocket" else refusal
            return await respond(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                policy = {"Content-Security-Policy": _POLICY.format(host=headers["host"])}
                MutableHeaders(scope=message).update(_HEADERS | policy)
            await send(message)

        return await self._app(scope, receive, send_guarded)


def _objection(headers: Headers, *, websocket: bool) -> str | None:
    host = headers.get("host", "")
    name, _, port = host.partition(":")
    # Any port will do, as through an SSH tunnel. DNS rebinding shows in the name.
    if name not in _HOST_NAMES or not (port.isdecimal() or not port):
        return f"The station answers only as {' or '.join(_HOST_NAMES)}."
    own_origin = f"http://{host}"
    foreign = headers.get("origin", None if websocket else own_origin) != own_origin
    # Following a link to the page is harmless. Fetching or embedding it from elsewhere is not.
    embedded = headers.get("sec-fetch-dest") != "document"
    if foreign or (embedded and headers.get("sec-fetch-site") in ("cross-site", "same-site")):
        return "Other sites may not use the station."
    return None


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
