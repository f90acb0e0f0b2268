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
    limit: int | None = Field(None, ge=1, le=1_000)
    """By default 100, or every row for CSV."""
    cursor: str | None = Field(None, max_length=400)
    """The page before's `next_cursor`."""

    @property
    def paging(self) -> Paging:
        return Paging(self.limit or _USUAL_LIMIT, self.cursor)


class TableQuery(Input):
    format: Literal["json", "csv"] = "json"


class FigureQuery(Input):
    format: Literal["json", "csv", "svg", "png"] = "json"


class PagedTableQuery(PageQuery, TableQuery):
    @property
    def paging(self) -> Paging:
        usual = _ALL_ROWS if self.format == "csv" else _USUAL_LIMIT
        return Paging(self.limit or usual, self.cursor)


class WindowedTableQuery(Window, PagedTableQuery):
    pass


class ConfirmQuery(Input):
    confirm: str | None = None
    """Its own key: needed when stored data would be deleted, or read in another unit."""


Paged = Annotated[PageQuery, Query()]
Confirmed = Annotated[ConfirmQuery, Query()]


def identifier(kind: str, text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise NotFoundError(kind, text) from None
