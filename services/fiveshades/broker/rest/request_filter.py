"""The checks of access and size that every request passes before any route runs."""

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from fiveshades.broker.rest.problems import problem_response
from fiveshades.runtime import Access, HttpRefusal

MAX_BODY_BYTES = 65_536
_MAX_LENGTH_DIGITS = 9  # of Content-Length, so that no huge number is parsed
_TOO_LARGE = HttpRefusal(413, f"A request's body may have at most {MAX_BODY_BYTES} bytes.")


async def _read_body(receive: Receive, content_length: str) -> bytes | None:
    """Return a request's body, or None as soon as it is known to be too large."""
    if len(content_length) > _MAX_LENGTH_DIGITS or int(content_length) > MAX_BODY_BYTES:
        return None
    body = b""
    while True:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunk: bytes = message.get("body", b"")
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            return None
        if not message.get("more_body", False):
            return body


async def _refuse(refusal: HttpRefusal, scope: Scope, receive: Receive, send: Send) -> None:
    challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else None
    response = problem_response(scope["path"], refusal.status, refusal.detail, challenge)
    await response(scope, receive, send)


class RequestFilter:
    """An ASGI middleware that enforces `Access` and the limit on a body's size."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a request, or read its whole body and pass it on to the application."""
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = MutableHeaders(scope=scope)
        if refusal := self._access.refusal(scope["path"], headers):
            return await _refuse(refusal, scope, receive, send)
        try:
            body = await _read_body(receive, headers.get("content-length", "0"))
        except ClientDisconnect:
            return None
        if body is None:
            return await _refuse(_TOO_LARGE, scope, receive, send)

        # Every body is read as JSON, though `curl -d` labels it a form. A form that another site's
        # page posts is stopped by the Origin check in `Access`.
        headers["content-type"] = "application/json"
        unread = [{"type": "http.request", "body": body}]

        async def receive_again() -> dict[str, object]:
            return dict(unread.pop() if unread else await receive())

        return await self._app(scope, receive_again, send)
