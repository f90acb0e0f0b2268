"""Turn an answer into a response, in the format that was asked for."""

from collections.abc import Callable
from typing import Any

from fastapi import Response
from pydantic import BaseModel

from palmgren.monitoring.assessment.schemas import Answer, Lifetimes
from palmgren.monitoring.assessment.study import Study
from palmgren.monitoring.common.paging import Page
from palmgren.web import csv_export, figures, report
from palmgren.web.figures.choice import TimeAxis

WARNINGS_HEADER = "Palmgren-Warnings"
CURSOR_HEADER = "Palmgren-Next-Cursor"

_MEDIA_TYPES = {"csv": "text/csv", "svg": "image/svg+xml", "png": "image/png", "html": "text/html"}
_POLICIES = {"svg": figures.SVG_POLICY, "html": report.POLICY}


def also_as(model: type[BaseModel], *formats: str) -> dict[str, Any]:
    """Build the decorator options of a route that gives `model` or, on request, a file."""
    files = {_MEDIA_TYPES[name]: {"schema": {"type": "string"}} for name in formats}
    return {"response_model": model, "responses": {200: {"content": files}}}


def as_json(answer: BaseModel) -> Response:
    return Response(answer.model_dump_json(), media_type="application/json")


def as_file(content: str | bytes, format: str, answer: BaseModel, *name: str) -> Response:
    """Respond with a file, whose headers carry the warnings and cursor of `answer`.

    The file's name joins the words of `name`. Pass only keys, which are safe in a header, and never
    a user's free text.
    """
    headers = {}
    if isinstance(answer, Answer | Lifetimes):
        name += ("synthetic",) if answer.synthetic else ()
        headers[WARNINGS_HEADER] = csv_export.codes(answer.warnings)
    if isinstance(answer, Page) and answer.next_cursor:
        headers[CURSOR_HEADER] = answer.next_cursor
    if format in _POLICIES:
        headers["Content-Security-Policy"] = _POLICIES[format]
    manner = "attachment" if format == "csv" else "inline"
    headers["Content-Disposition"] = f'{manner}; filename="{"-".join(name)}.{format}"'
    return Response(content, media_type=_MEDIA_TYPES[format], headers=headers)


def as_figure(
    study: Study, format: str, name: str, *panels: figures.Panel, time: TimeAxis | None = None
) -> Response:
    """Draw the `panels` of a study, and respond with the figure as an SVG or PNG file."""
    content = figures.draw(study, format, *panels, time=time)
    heading = Answer(**study.heading())
    return as_file(content, format, heading, study.config.structure.key, study.scenario, name)


def respond(
    answer: BaseModel, format: str, table: Callable[[], csv_export.Table], *name: str
) -> Response:
    """Respond with `answer` as JSON, or with what `table` builds as a CSV file."""
    if format == "json":
        return as_json(answer)
    return as_file(csv_export.to_csv(table()), format, answer, *name)
