"""HTTP/1.1 on one connection: uvicorn's fast parser, with the rules that it lacks.

It ignores an offer of another protocol, limits the size of headers, ends a stalled request, and
lets a client finish sending a body that has been refused already.
"""

import asyncio
import logging
from http import HTTPStatus
from typing import Any, Literal

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from palmgren.api.problems import problem
from palmgren.monitoring.common.limits import Limits

logger = logging.getLogger(__name__)

# A connection is checked this many times within the time limit, so no request reads a clock.
_CHECKS_PER_LIMIT = 4
# Closing on unread data resets the connection, and the client would lose the refusal.
_LINGER_SECONDS = 2


class HttpProtocol(HttpToolsProtocol):
    """One client's connection. uvicorn makes it, so bind `limits` beforehand."""

    def __init__(self, *arguments: Any, limits: Limits, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._limits = limits
        # What the client owes us. Between two requests, uvicorn's keep-alive timer rules.
        self._awaited: Literal["request", "headers", "body"] | None = "request"
        self._quiet_checks = 0
        # The bytes since the last of a body: a request line and headers, or trailers.
        self._header_bytes = 0
        self._offers_upgrade = False
        self._closes_after_body = False
        self._refused = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._check_later()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._refused:
            return
        self._unset_keepalive_if_required()
        if self._awaited is None:
            self._awaited = "request"
        self._header_bytes += len(data)
        try:
            self._parse(data)
        except httptools.HttpParserError as error:
            cause = "Bad URL" if isinstance(error, httptools.HttpParserCallbackError) else error
            self._refuse(400, "broken_http", f"The request is not valid HTTP/1.1: {cause}.")
        if self._header_bytes > self._limits.max_header_bytes:
            self._refuse_headers()

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._awaited, self._quiet_checks = "headers", 0

    def on_headers_complete(self) -> None:
        size = len(self.url) + sum(len(name) + len(value) + 4 for name, value in self.headers)
        if size > self._limits.max_header_bytes:
            self._refuse_headers()
        self._offers_upgrade = self.parser.should_upgrade()
        if self._refused or self._offers_upgrade:
            return
        super().on_headers_complete()
        self._awaited, self._quiet_checks, self._header_bytes = "body", 0, 0
        self._closes_after_body = not self.cycle.keep_alive
        self.cycle.keep_alive = True

    def on_body(self, body: bytes) -> None:
        if not self._refused:
            self._quiet_checks = self._header_bytes = 0
            super().on_body(body)

    def on_message_complete(self) -> None:
        if self._refused or self._offers_upgrade:
            return
        super().on_message_complete()
        answered = self.cycle.response_complete
        self._awaited = "request" if answered else None
        self._quiet_checks = self._header_bytes = 0
        if self._closes_after_body:
            self.cycle.keep_alive = False
            if answered:
                self.transport.close()

    def _parse(self, data: bytes) -> None:
        """Feed the parser. It skips the body after `Upgrade`, so repeat such a head without it."""
        while True:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserUpgrade as upgrade:
                if self.parser.get_method() == b"CONNECT":
                    self._refuse(
                        400, "broken_http", "This service is no proxy: CONNECT is refused."
                    )
                if self._refused:
                    return
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)

    def _head_without_upgrade(self) -> bytes:
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([*lines, b"", b""])

    def _check_later(self) -> None:
        seconds = self._limits.max_stall_seconds / _CHECKS_PER_LIMIT
        self._timer = self.loop.call_later(seconds, self._check_progress)

    def _check_progress(self) -> None:
        """End the connection if the client has kept us waiting for the whole time limit."""
        self._quiet_checks = self._quiet_checks + 1 if self._waits_for_client() else 0
        limit = f"{self._limits.max_stall_seconds:g} s"
        if self._quiet_checks <= _CHECKS_PER_LIMIT:
            self._check_later()
        elif self._awaited == "headers":
            self._refuse(408, "stalled", f"The request's headers did not arrive within {limit}.")
        elif self._awaited == "body":
            self._refuse(408, "stalled", f"The body stopped for {limit}, and nothing was stored.")
        else:
            self.transport.close()

    def _waits_for_client(self) -> bool:
        if self._awaited is None or self.flow.read_paused or self._owes_earlier_answer():
            return False
        return not (self._awaited == "body" and self.cycle.waiting_for_100_continue)

    def _owes_earlier_answer(self) -> bool:
        """Tell whether a request before the one being read is still unanswered."""
        if self._awaited == "body":
            return bool(self.pipeline)
        return self.cycle is not None and not self.cycle.response_complete

    def _refuse_headers(self) -> None:
        limit = self._limits.max_header_bytes
        self._refuse(431, "too_large", f"The URL and headers are larger than {limit:,} bytes.")

    def _refuse(self, status: int, code: str, detail: str) -> None:
        """Answer with a problem document, ignore whatever else comes, and close."""
        if self._refused:
            return
        self._refused = True
        self._timer.cancel()
        logger.warning("A request was refused: %s", detail)
        if self._owes_earlier_answer():
            # The client would take the refusal for that answer, so only close after it.
            self.cycle.keep_alive = False
            if self._awaited == "body":
                self.transport.close()
            return
        if self._awaited != "body" or not self.cycle.response_started:
            self.transport.write(_as_bytes(status, code, detail))
        if self._awaited == "body":
            self.cycle.disconnected = True
            self.cycle.message_event.set()
        self.flow.resume_reading()
        self.transport.write_eof()
        self._timer = self.loop.call_later(_LINGER_SECONDS, self.transport.close)


def _as_bytes(status: int, code: str, detail: str) -> bytes:
    """Write a whole problem response, as the last of its connection."""
    response = problem(status, code, detail, {"Connection": "close"})
    lines = [f"HTTP/1.1 {status} {HTTPStatus(status).phrase}".encode()]
    lines += [b"%s: %s" % header for header in response.raw_headers]
    return b"\r\n".join([*lines, b"", bytes(response.body)])
