"""The route that lists the catalogue of warnings."""

from typing import Annotated

from fastapi import Query, Response

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.queries import PagedTableQuery
from palmgren.api.rendering import also_as, respond
from palmgren.monitoring.common import warnings
from palmgren.monitoring.common.paging import Page
from palmgren.web import csv_export

router = authenticated_router("Results")


@router.get("/warnings", **needs("read"), **also_as(Page[warnings.WarningKind], "csv"))
def list_warnings(query: Annotated[PagedTableQuery, Query()]) -> Response:
    """List every kind of warning with its title, severity and advice, the gravest first."""
    page = warnings.list_kinds(query.paging)
    return respond(page, query.format, lambda: csv_export.warning_kinds(page.items), "warnings")
