"""Give each request an id, one line in the log and its place in the metrics."""

import logging
import re
import secrets
import time
from contextvars import ContextVar
from http import HTTPMethod

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from palmgren.api.metrics import Metrics

logger = logging.getLogger("palmgren.requests")

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_USABLE_ID = re.compile(rb"[\w.-]{1,64}")
_PROBES = ("/healthz", "/readyz")


class RequestLogMiddleware:
    """ASGI middleware that sets `X-Request-ID`, and logs and counts each request as it ends."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = dict(scope["headers"]).get(b"x-request-id", b"")
        identifier = given if _USABLE_ID.fullmatch(given) else secrets.token_hex(8).encode()
        token = request_id.set(identifier.decode())
        state = scope.setdefault("state", {})
        started, status = time.perf_counter(), 500

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", identifier), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", []), *marks]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        finally:
            seconds = time.perf_counter() - started
            # The route's pattern, never the path or query: a user may put a secret in those.
            route = getattr(scope.get("route"), "path", "other")
            method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
            self._metrics.count_request(method, route, status, seconds)
            fields = {"method": method, "route": route, "status": status}
            fields["milliseconds"] = round(seconds * 1000, 1)
            if caller := state.get("caller"):
                fields["key_id"] = str(caller.key_id)
                fields["structure"] = scope["path_params"].get("structure")
            level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
            logger.log(level, "request", extra={"fields": fields})
            request_id.reset(token)
