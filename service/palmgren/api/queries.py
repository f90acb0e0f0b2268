"""Query parameters that several routes share."""

from typing import Annotated, Literal
from uuid import UUID

from fastapi import Query
from pydantic import Field

from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.common.fields import Input, Window
from palmgren.monitoring.common.paging import Paging

_USUAL_LIMIT = 100
_ALL_ROWS = 1_000_000


class PageQuery(Input):
    """The query parameters that choose a page of a collection."""

    limit: int | None = Field(None, ge=1, le=1_000)
    """The largest number of items in the page. By default 100, or all of them in a CSV file."""
    cursor: str | None = Field(None, max_length=400)
    """Where the page begins: the `next_cursor` of the page before. Empty or left out, the first."""

    @property
    def paging(self) -> Paging:
        return Paging(self.limit or _USUAL_LIMIT, self.cursor)


class TableQuery(Input):
    """The choice of format for an answer that can be a table."""

    format: Literal["json", "csv"] = "json"
    """The format of the answer: JSON, or a CSV file."""


class FigureQuery(Input):
    """The choice of format for an answer that can be a table or a figure."""

    format: Literal["json", "csv", "svg", "png"] = "json"
    """The format of the answer: JSON, a CSV file, or a figure as SVG or PNG."""


class PagedTableQuery(PageQuery, TableQuery):
    """The page and format of a collection. As CSV, it comes whole unless `limit` is given."""

    @property
    def paging(self) -> Paging:
        usual = _ALL_ROWS if self.format == "csv" else _USUAL_LIMIT
        return Paging(self.limit or usual, self.cursor)


class WindowedTableQuery(Window, PagedTableQuery):
    """The page, format and range of days of a collection."""


class ConfirmQuery(Input):
    """The confirmation that a change which endangers stored data needs."""

    confirm: str | None = None
    """The key of the structure or sensor to be changed, given again to confirm that its stored data
    may be deleted, or read in another unit. It is not needed if there is no data."""


Paged = Annotated[PageQuery, Query()]
Confirmed = Annotated[ConfirmQuery, Query()]


def identifier(kind: str, text: str) -> UUID:
    """Parse the id in a path. A malformed one names nothing, so it is not found."""
    try:
        return UUID(text)
    except ValueError:
        raise NotFoundError(kind, text) from None
