"""Add to the OpenAPI document what FastAPI cannot know: keys, errors, uploads and examples."""

from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from palmgren.api import etags, problems
from palmgren.api.auth import LANE, PERMISSION
from palmgren.api.examples import ERROR_EXAMPLES, EXAMPLES, UPLOAD_CONFLICT_EXAMPLE
from palmgren.api.routes.data import UPLOAD_BODIES
from palmgren.monitoring.common.access import ROLES_WITH
from palmgren.monitoring.common.paging import Page

INTRODUCTION = """\
Fatigue monitoring: daily strain cycles in, survival curves and lifetime quantiles out.

Press **Authorize** and paste a key. Field names carry their units. Every value is a range, never
an amplitude, and a year is 365.25 days. An unknown field or query parameter is refused. Request
bodies may be gzipped. All examples are synthetic.
"""

_REFERENCE = "#/components/schemas/"
_TAGS = (
    "Results",
    "Data",
    "Structures",
    "Sensors, zones and scenarios",
    "Inspections",
    "Alerts",
    "Jobs",
    "Curves",
    "Keys and audit",
    "Operations",
)
_UNAVAILABLE = (
    "The database is down, full or busy, too many requests are waiting, or a result is still "
    "being computed. Send the same request again after the seconds in `Retry-After`."
)
_STALE_EXAMPLE = problems.Problem(
    title="Precondition Failed", status=412, detail=etags.STALE, code="stale"
).model_dump()
_PARAMETERS_HINT = (
    " If query parameters could make the same request succeed, the header "
    f"`{problems.PARAMETERS_HEADER}` names them, separated by spaces."
)


def complete(app: FastAPI) -> None:
    """Make `app.openapi()` return the completed document, which is built on first use."""
    generate = app.openapi

    def document() -> dict[str, Any]:
        if app.openapi_schema is None:
            _complete(generate())
        return generate()

    app.openapi = document  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
    """Add the security scheme, tags, missing schemas and examples to `document`, in place."""
    components = document["components"]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    document["tags"] = [{"name": name} for name in _TAGS]
    _, added = models_json_schema(
        [(problems.Problem, "serialization"), *((body, "validation") for body in UPLOAD_BODIES)],
        ref_template=_REFERENCE + "{model}",
    )
    schemas = components["schemas"] | added["$defs"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    for name, example in EXAMPLES.items():
        schemas[name]["examples"] = [example]
    for name, schema in schemas.items():
        # pydantic gives `Page[Item]` no docstring.
        if name.startswith("Page_"):
            schema["description"] = Page.__doc__
    components["schemas"] = dict(sorted(schemas.items()))
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _complete_operation(path, method, operation)


def _complete_operation(path: str, method: str, operation: dict[str, Any]) -> None:
    """Add an operation's roles and error responses, from what its route `needs`."""
    operation["summary"] = operation["summary"].capitalize()
    operation.pop(LANE, None)
    responses = operation["responses"]
    errors = {431: "The URL and headers are too large."}
    if path != "/healthz":
        errors[503] = _UNAVAILABLE
    if permission := operation.pop(PERMISSION, None):
        roles = operation["x-roles"] = list(ROLES_WITH[permission])
        operation["security"] = [{"key": []}]
        operation["description"] = (
            f"{operation.get('description', '')}\n\nRoles: {', '.join(roles)}.".lstrip()
        )
        errors |= {
            401: "The key is missing, unknown, expired or revoked.",
            403: "The key's role or scope does not allow this.",
            422: "The input is invalid, or past a limit. `detail` names the cause and the place.",
            429: "This key has made too many requests. Wait for the seconds in `Retry-After`.",
        }
        if "{" in path:
            errors[404] = "What the path names does not exist, or is outside the key's structures."
        if conflict := operation.pop("x-conflict", None):
            errors[409] = conflict
        if "requestBody" in operation:
            errors[408] = "The request stopped before its end. Send it again."
            errors[413] = "The body is too large, as sent or once unpacked."
        if method == "get":
            responses["304"] = {"description": "The answer still has the ETag in `If-None-Match`."}
        if method in ("patch", "delete") and not path.endswith("/records/{start}"):
            errors[412] = "`If-Match` does not hold the ETag that a GET of this path gives now."
    examples = ERROR_EXAMPLES | {412: _STALE_EXAMPLE}
    if permission == "upload":
        errors |= {status: errors[status] + _PARAMETERS_HINT for status in (409, 422)}
        examples = examples | {409: UPLOAD_CONFLICT_EXAMPLE}
    for status, description in errors.items():
        body = {"schema": {"$ref": _REFERENCE + "Problem"}, "example": examples[status]}
        responses[str(status)] = {
            "description": description,
            "content": {problems.MEDIA_TYPE: body},
        }
    operation["responses"] = dict(sorted(responses.items()))
