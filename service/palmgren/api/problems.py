"""Turn every failure into an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from palmgren.monitoring.common import errors
from palmgren.monitoring.common.fields import Output, describe_faults
from palmgren.store.database import is_outage, one_line

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
# Names the query parameters with which a refused request could succeed.
PARAMETERS_HEADER = "Palmgren-Parameters"

_STATUS: dict[type[errors.ServiceError], int] = {
    errors.UnauthenticatedError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.StaleError: 412,
    errors.OversizedError: 413,
    errors.InvalidError: 422,
    errors.NotReadyError: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}


class Problem(Output):
    """Why a request failed, as an RFC 9457 problem document."""

    type: str = "about:blank"
    """The problem's type in RFC 9457: always `about:blank`, so tell problems apart by `code`."""
    title: str
    """The standard phrase of the HTTP status, such as `Not Found`."""
    status: int
    """The HTTP status code of the response."""
    detail: str
    """The cause and its place in the request, for a person. The wording may change."""
    code: str
    """The stable name by which a program recognises the cause, such as `different_data`."""


def problem(
    status: int, code: str, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    """Build a problem response. Without `headers`, it gets those that its status calls for."""
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, code=code)
    return Response(body.model_dump_json(), status, headers or _HEADERS.get(status), MEDIA_TYPE)


def response_to(error: Exception) -> Response:
    """Map an exception to its problem response. An unexpected one is logged, and gives 500."""
    if isinstance(error, errors.TooManyRequestsError):
        return problem(429, error.code, str(error), {"Retry-After": str(error.retry_after_seconds)})
    if isinstance(error, errors.ServiceError):
        status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
        response = problem(status, error.code, str(error))
        if error.parameters:
            response.headers[PARAMETERS_HEADER] = " ".join(error.parameters)
        return response
    if isinstance(error, RequestValidationError):
        # The first step of a place says only whether it is in the body, the query or the path.
        faults = [fault | {"loc": fault["loc"][1:] or fault["loc"]} for fault in error.errors()]
        return problem(422, errors.InvalidError.code, describe_faults(faults))
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).name.lower()
        return problem(error.status_code, code, error.detail, error.headers)
    if isinstance(error, ClientDisconnect):
        return problem(400, "cut_off", "The body was cut off, and nothing was stored.")
    if is_outage(error):
        logger.warning("The database is unavailable: %s", one_line(error))
        detail = "The database is down, full or busy. Send the same request again later."
        return problem(503, "database_unavailable", detail)
    logger.error("request failed", exc_info=error)
    detail = "The service failed. Its log has the cause, under this answer's X-Request-ID."
    return problem(500, "internal", detail)


def answer_with_problems(app: FastAPI) -> None:
    """Install the handlers for failures outside an authenticated route."""

    async def handle(_request: Request, error: Exception) -> Response:
        return response_to(error)

    for kind in (HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, handle)
