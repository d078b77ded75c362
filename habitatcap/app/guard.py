"""Who may talk to the app: only its own page, at the address that it printed."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"

_HEADERS = {
    "Referrer-Policy": "strict-origin",  # A link or a map tile is never told the token.
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
    "Cache-Control": "no-store",
}


class Guard:
    """Refuses a request without the token, or with another site's Host or Origin.

    The token is the first part of every path. A cookie would also go to other ports' servers.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {f"{LOOPBACK}:{port}", f"localhost:{port}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "lifespan" or self._admits(scope):
            await self._app(scope, receive, send_with_headers)
        else:
            refusal = "Open the whole address that habitatcap printed when it started."
            await PlainTextResponse(refusal, 403)(scope, receive, send_with_headers)

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host, origin = headers.get("host"), headers.get("origin")
        token = scope["path"].removeprefix("/").partition("/")[0].encode(errors="replace")
        return (
            host in self._hosts
            and origin in (None, f"http://{host}")
            and secrets.compare_digest(token, self._token)
        )
