"""The checks of access and size that every request passes before any route runs."""

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send

from fiveshades.broker.problems import problem
from fiveshades.runtime import Access

MAX_BODY_BYTES = 65_536


class Guard:
    """ASGI middleware that enforces `Access` and the size limit."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = MutableHeaders(scope=scope)
        objection, body, more = self._access.objection(scope["path"], headers), b"", True
        declared = headers.get("content-length", "0")
        while more and not objection:
            if len(body) > MAX_BODY_BYTES or len(declared) > 9 or int(declared) > MAX_BODY_BYTES:
                objection = 413, f"A request's body may have at most {MAX_BODY_BYTES} bytes."
            else:
                message = await receive()
                if message["type"] == "http.disconnect":
                    return None
                body += message.get("body", b"")
                more = message.get("more_body", False) or len(body) > MAX_BODY_BYTES
        if objection:
            status, detail = objection
            challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else None
            return await problem(scope["path"], status, detail, challenge)(scope, receive, send)

        # Every body is JSON, though `curl -d` calls it a form. The Origin check stops real forms.
        headers["content-type"] = "application/json"
        unread = [{"type": "http.request", "body": body}]

        async def replay() -> dict[str, object]:
            return dict(unread.pop() if unread else await receive())

        return await self._app(scope, replay, send)
