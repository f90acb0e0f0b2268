"""Routes that need an API key: authenticate, throttle, check the query, and add the ETag.

The key is checked before the body is read. A route that names no permission cannot be defined.
"""

import hashlib
from collections.abc import Callable, Coroutine
from typing import Any, get_origin

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute

from palmgren.api import bodies
from palmgren.api.dependencies import shared
from palmgren.api.problems import response_to
from palmgren.formats.errors import listed, quoted
from palmgren.monitoring import keys
from palmgren.monitoring.common.access import Permission
from palmgren.monitoring.common.errors import InvalidError, UnauthenticatedError

PERMISSION = "x-permission"

_Handler = Callable[[Request], Coroutine[Any, Any, Response]]


def needs(permission: Permission, *, conflict: str | None = None, **extra: Any) -> dict[str, Any]:
    """Build the decorator options by which a route declares the permission that it needs.

    `conflict` describes when the route answers 409, and `extra` goes into its OpenAPI operation.
    """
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
                if self.body_field is not None:
                    request = await bodies.with_json(request, state.service.limits)
                return _conditional(request, await handler(request))
            except Exception as error:
                return response_to(error)

        return authenticated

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


def _conditional(request: Request, response: Response) -> Response:
    """Add the caching headers, and answer 304 if the client holds this body already.

    The ETag is a hash of the body, since warnings change with the date while the revision does not.
    """
    if request.method != "GET" or response.status_code != 200:
        response.headers["Cache-Control"] = "no-store"
        return response
    tag = f'"{hashlib.sha256(response.body).hexdigest()[:32]}"'
    headers = {"ETag": f"W/{tag}", "Cache-Control": "private, no-cache"}
    known = request.headers.get("if-none-match", "")
    if known == "*" or tag in known:
        return Response(status_code=304, headers=headers)
    response.headers.update(headers)
    return response
