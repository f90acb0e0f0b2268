"""What FastAPI cannot know of the OpenAPI document: keys, errors, upload bodies and examples."""

from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from palmgren.api import problems
from palmgren.api.auth import PERMISSION
from palmgren.api.examples import EXAMPLES
from palmgren.api.routes.data import UPLOAD_BODIES
from palmgren.monitoring.common.access import ROLES_WITH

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
    "Jobs",
    "Curves",
    "Keys and audit",
    "Operations",
)
_UNAVAILABLE = "The database is down or full, or damage is being filled in. See `Retry-After`."


def complete(app: FastAPI) -> None:
    generate = app.openapi

    def document() -> dict[str, Any]:
        if app.openapi_schema is None:
            _complete(generate())
        return generate()

    app.openapi = document  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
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
    components["schemas"] = dict(sorted(schemas.items()))
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _complete_operation(path, method, operation)


def _complete_operation(path: str, method: str, operation: dict[str, Any]) -> None:
    operation["summary"] = operation["summary"].capitalize()
    responses = operation["responses"]
    errors = {} if path == "/healthz" else {503: _UNAVAILABLE}
    if permission := operation.pop(PERMISSION, None):
        roles = operation["x-roles"] = list(ROLES_WITH[permission])
        operation["security"] = [{"key": []}]
        operation["description"] = (
            f"{operation.get('description', '')}\n\nRoles: {', '.join(roles)}.".lstrip()
        )
        errors |= {
            401: "The key is missing, unknown or revoked.",
            403: "The key's role or scope does not allow this.",
            422: "Bad input, or a count past its limit. `detail` names the cause and the place.",
            429: "Too many requests by this key. See `Retry-After`.",
        }
        if "{" in path:
            errors[404] = "There is no such thing, or none within the key's structures."
        if conflict := operation.pop("x-conflict", None):
            errors[409] = conflict
        if "requestBody" in operation:
            errors[413] = "The body is past a limit of size."
        if method == "get":
            responses["304"] = {"description": "It is as the ETag in `If-None-Match` says."}
    for status, description in errors.items():
        content = {problems.MEDIA_TYPE: {"schema": {"$ref": _REFERENCE + "Problem"}}}
        responses[str(status)] = {"description": description, "content": content}
    operation["responses"] = dict(sorted(responses.items()))
