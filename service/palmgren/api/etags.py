"""ETags, and the requests that depend on one: `If-None-Match` and `If-Match`.

An ETag is a hash of the body, since warnings change with the date while the revision does not.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

from anyio import from_thread
from fastapi import Request, Response
from starlette.datastructures import Headers
from starlette.types import Message

from palmgren.monitoring.common.access import Caller, Permission
from palmgren.monitoring.common.errors import NotReadyError, StaleError
from palmgren.monitoring.service import Service, StructureTransaction

STALE = "The ETag in `If-Match` is not the current one. Get the URL again, and send its new ETag."
# Marks the scope of a GET that a write makes within its own turn.
WITHIN_TURN = "palmgren.within_turn"


def with_etag(request: Request, response: Response) -> Response:
    """Add the caching headers, and answer 304 or 412 where the ETags of a GET call for it."""
    if request.method != "GET" or response.status_code != 200:
        response.headers["Cache-Control"] = "no-store"
        if request.method == "PATCH":
            response.headers["ETag"] = _etag(response)
        return response
    tag = _etag(response)
    if "if-match" in request.headers and not _names(request, "if-match", tag):
        raise StaleError(STALE)
    headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
    if _names(request, "if-none-match", tag):
        return Response(status_code=304, headers=headers)
    response.headers.update(headers)
    return response


async def check_if_match(request: Request, service: Service) -> None:
    """Refuse a write whose `If-Match` is stale, now and again once its structure is locked."""
    if request.method != "GET" and request.headers.get("if-match", "*") != "*":
        await _compare(request)
        request.state.service = _ComparingService(service, request)


class _ComparingService(Service):
    """The service for one request, which compares its ETag while it holds the lock."""

    def __init__(self, service: Service, request: Request) -> None:
        vars(self).update(vars(service))
        self._request = request

    @contextmanager
    def writing(
        self, caller: Caller, structure: str, permission: Permission = "edit"
    ) -> Iterator[StructureTransaction]:
        with super().writing(caller, structure, permission) as transaction:
            from_thread.run(_compare, self._request)
            yield transaction


async def _compare(request: Request) -> None:
    """Raise `StaleError` unless `If-Match` names what a GET of the request's path gives now."""
    status, tag = await _get(request)
    if status == 404:
        # The write gives the same answer.
        return
    if status == 429 or status >= 500:
        raise NotReadyError("`If-Match` cannot be checked now. Send the same request again later.")
    if tag is None:
        raise StaleError("This URL has no ETag that `If-Match` could name. Leave the header out.")
    if not _names(request, "if-match", tag):
        raise StaleError(STALE)


async def _get(request: Request) -> tuple[int, str | None]:
    """Ask this application for the request's path, and return the answer's status and ETag."""
    scope = {name: request.scope.get(name, "") for name in ("type", "path", "root_path")}
    headers = [pair for pair in request.scope["headers"] if pair[0] == b"authorization"]
    scope |= {"method": "GET", "query_string": b"", "headers": headers, WITHIN_TURN: True}
    sent: list[Message] = []

    async def receive() -> Message:
        return {"type": "http.request"}

    async def send(message: Message) -> None:
        sent.append(message)

    await request.app(scope, receive, send)
    return sent[0]["status"], Headers(raw=sent[0]["headers"]).get("etag")


def _etag(response: Response) -> str:
    """Weak, since compression changes the bytes."""
    return f'W/"{hashlib.sha256(response.body).hexdigest()[:32]}"'


def _names(request: Request, header: str, tag: str) -> bool:
    """Tell whether a header's list holds `tag`, as weak or as strong, or is `*`."""
    given = request.headers.getlist(header)
    return any(value == "*" or tag.removeprefix("W/") in value for value in given)
