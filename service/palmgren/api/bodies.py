"""Receive request bodies within their size limits, and work on large ones one at a time."""

import errno
import io
from collections.abc import Callable
from tempfile import SpooledTemporaryFile
from typing import IO, Any, TypeVar

from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from palmgren.api.dependencies import caller_of, shared
from palmgren.formats.compression import gunzip
from palmgren.formats.errors import FormatError, TooLargeError, quoted
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import InvalidError, NotReadyError, OversizedError
from palmgren.monitoring.common.json_parsing import parse_json
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.ingest.body import Body
from palmgren.monitoring.service import Service

Result = TypeVar("Result")

# Bodies of this size fit in memory, in every place of the lane of writes at once.
_SMALL_BYTES = 512 << 10
# How gzip and zip files begin. A small one may unpack to a large one.
_COMPRESSED = (b"\x1f\x8b", b"PK")


class JsonRequest(Request):
    """A request whose body is parsed already, whatever its Content-Type said."""

    def __init__(self, request: Request, data: bytes, limits: Limits) -> None:
        others = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        headers = [*others, (b"content-type", b"application/json")]
        super().__init__({**request.scope, "headers": headers})
        self._data = data
        self._document = parse_json(data, limits) if data else None

    async def body(self) -> bytes:
        return self._data

    async def json(self) -> Any:
        return self._document


async def receive_json(request: Request, limits: Limits) -> bytes:
    """Receive a JSON body as it was sent."""
    sink = io.BytesIO()
    await _receive(request, limits.max_json_bytes, sink)
    return sink.getvalue()


async def with_json(request: Request, body: bytes, limits: Limits) -> JsonRequest:
    """Parse a JSON body, and return a request from which FastAPI can validate it."""
    gzipped = _is_gzipped(request)
    return await run_in_threadpool(
        lambda: JsonRequest(request, _decoded(body, gzipped, limits.max_json_bytes), limits)
    )


async def work_on_upload(
    request: Request, structure: str, work: Callable[[Body], Result]
) -> Result:
    """Receive an upload's body, and run `work` on it in a thread, in the structure's turn.

    Large or compressed files are worked on one at a time, since each takes many times its size in
    memory. A large one waits on disk.
    """
    state = shared(request)
    limits, lanes = state.service.limits, state.lanes
    gzipped = _is_gzipped(request)
    with SpooledTemporaryFile(_SMALL_BYTES) as spool:
        size = await _receive(request, limits.max_body_bytes, spool)

        def read(limit: int) -> bytes:
            spool.seek(0)
            return _decoded(spool.read(), gzipped, min(limit, limits.max_unpacked_bytes))

        def if_small() -> list[Result]:
            try:
                data = read(_SMALL_BYTES)
            except OversizedError:
                return []
            return [] if data.startswith(_COMPRESSED) else [work(lambda: data)]

        async with lanes.writes.turn(structure):
            if size <= _SMALL_BYTES and (done := await run_in_threadpool(if_small)):
                return done[0]
            await run_in_threadpool(_wait_for_lock, state.service, caller_of(request), structure)
        async with lanes.large_bodies.turn(structure), lanes.writes.turn(structure):
            return await run_in_threadpool(work, lambda: read(limits.max_unpacked_bytes))


def _wait_for_lock(service: Service, caller: Caller, structure: str) -> None:
    """Wait until a structure is free, lest its upload hold up the large ones of all the others."""
    with service.writing(caller, structure, "upload") as transaction:
        transaction.connection.rollback()


async def _receive(request: Request, limit: int, sink: IO[bytes]) -> int:
    """Write the body to `sink` and return its size in bytes. Refuse one larger than `limit`."""
    oversized = OversizedError(f"The body is larger than {limit:,} bytes.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise oversized
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise oversized
        try:
            sink.write(chunk)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            raise NotReadyError("The service's temporary folder is full.", "disk_full") from error
    return size


def _is_gzipped(request: Request) -> bool:
    encoding = request.headers.get("content-encoding", "identity").strip().lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise InvalidError(f"Content-Encoding: {quoted(encoding)} is not supported. Use gzip.")
    return encoding != "identity"


def _decoded(data: bytes, gzipped: bool, limit: int) -> bytes:
    """Undo the gzip content encoding, if there is one, up to `limit` bytes."""
    try:
        return gunzip(data, limit) if gzipped else data
    except TooLargeError as error:
        raise OversizedError(str(error)) from None
    except FormatError as error:
        raise InvalidError(str(error), "broken_gzip") from None
