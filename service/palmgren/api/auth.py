"""Routes that need an API key: authenticate, throttle, check the query, take a turn, add the ETag.

The key is checked before the body is read. A route that names no permission cannot be defined.
"""

from collections.abc import Callable, Coroutine
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any, Literal, get_origin

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute

from palmgren.api import bodies, etags
from palmgren.api.dependencies import caller_of, shared
from palmgren.api.problems import response_to
from palmgren.formats.errors import listed, quoted
from palmgren.monitoring import keys
from palmgren.monitoring.common.access import Permission
from palmgren.monitoring.common.errors import InvalidError, UnauthenticatedError

PERMISSION = "x-permission"
LANE = "x-lane"

_Handler = Callable[[Request], Coroutine[Any, Any, Response]]


def needs(
    permission: Permission,
    *,
    conflict: str | None = None,
    lane: Literal["heavy_reads", "metrics"] | None = None,
    **extra: Any,
) -> dict[str, Any]:
    """Build the decorator options by which a route declares the permission that it needs.

    `conflict` describes when the route answers 409, and `extra` goes into its OpenAPI operation.
    A read that loads cycles, or may take seconds, has the `lane` `heavy_reads`.
    """
    if lane:
        extra[LANE] = lane
    if conflict:
        extra["x-conflict"] = conflict
    return {"openapi_extra": {PERMISSION: permission, **extra}}


class AuthenticatedRoute(APIRoute):
    """A route that checks the key, its rate and the query first, and gives errors as problems."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        if PERMISSION not in (options.get("openapi_extra") or {}):
            raise TypeError(f"The route {path} must say what it `needs`.")
        super().__init__(path, endpoint, **options)

    def get_route_handler(self) -> _Handler:
        handler = super().get_route_handler()
        permission = (self.openapi_extra or {})[PERMISSION]
        repeatable = self._query_parameters()

        async def authenticated(request: Request) -> Response:
            state = shared(request)
            try:
                structure = request.path_params.get("structure")
                caller = await run_in_threadpool(
                    keys.authorize, state.service, _secret(request), permission, structure
                )
                request.state.caller = caller
                state.throttle.admit(caller.key_id)
                _check_query(request, repeatable)
                limits = state.service.limits
                # A slow client must not hold a turn, so its body comes first.
                body = await bodies.receive_json(request, limits) if self.body_field else None
                async with self._turn(request, permission):
                    await etags.check_if_match(request, state.service)
                    if body is not None:
                        request = await bodies.with_json(request, body, limits)
                    return etags.with_etag(request, await handler(request))
            except Exception as error:
                return response_to(error)

        return authenticated

    def _turn(self, request: Request, permission: Permission) -> AbstractAsyncContextManager[None]:
        """Choose where the request waits: with its structure's writes, or its key's requests."""
        lanes, key_id = shared(request).lanes, caller_of(request).key_id
        # An upload takes its turn itself, once it has its body.
        if permission == "upload" or etags.WITHIN_TURN in request.scope:
            return nullcontext()
        if request.method != "GET" and permission != "read" and "structure" in request.path_params:
            return lanes.writes.turn(request.path_params["structure"])
        named = (self.openapi_extra or {}).get(LANE)
        if named == "heavy_reads" or request.query_params.get("format") in ("svg", "png"):
            return lanes.heavy_reads.turn(key_id)
        return (lanes.metrics if named == "metrics" else lanes.others).turn(key_id)

    def _query_parameters(self) -> dict[str, bool]:
        """Map each query parameter's name to whether it may be repeated.

        This relies on a route taking all its query parameters as one model.
        """
        return {
            field.alias or name: get_origin(field.annotation) is list
            for parameter in self.dependant.query_params
            for name, field in getattr(parameter.field_info.annotation, "model_fields").items()  # noqa: B009
        }


def authenticated_router(tag: str, prefix: str = "/v1") -> APIRouter:
    """Make a router whose routes all need an API key."""
    return APIRouter(prefix=prefix, tags=[tag], route_class=AuthenticatedRoute)


def _secret(request: Request) -> str:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not secret.strip():
        raise UnauthenticatedError("Send a key in the header `Authorization: Bearer KEY`.")
    return secret.strip()


def _check_query(request: Request, repeatable: dict[str, bool]) -> None:
    """Refuse unknown or repeated query parameters, which would otherwise be ignored."""
    seen = set()
    for name, _ in request.query_params.multi_items():
        if name not in repeatable:
            raise InvalidError(
                f"Unknown query parameter {quoted(name)}. This route takes: {listed(repeatable)}."
            )
        if name in seen and not repeatable[name]:
            raise InvalidError(f"{name}: This query parameter may be given only once.")
        seen.add(name)
