"""Pages of a collection. A cursor holds the place of the last item, so no change shifts a page."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from pydantic import Field, TypeAdapter
from pydantic_core import to_json

from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.fields import Output

Item = TypeVar("Item")
Place = TypeVar("Place")
Row = TypeVar("Row")

Serial = Annotated[int, Field(ge=0, lt=2**63)]
BY_SERIAL: TypeAdapter[int] = TypeAdapter(Serial)


class Page(Output, Generic[Item]):
    """One page of a collection, with the cursor of the next."""

    items: list[Item]
    """The items of this page, in the collection's order."""
    next_cursor: str | None
    """An opaque text to pass as `cursor` for the next page. Null on the last page."""


@dataclass(frozen=True)
class Paging:
    """A request for one page: how many items, and after which cursor."""

    limit: int = 100
    cursor: str | None = None

    def after(self, kind: TypeAdapter[Place]) -> Place | None:
        """Decode the cursor to the sort position of the last item seen, or None on page one."""
        if not self.cursor:
            return None
        try:
            return kind.validate_json(base64.urlsafe_b64decode(self.cursor + "=="))
        except ValueError:
            raise InvalidError("cursor: Not a cursor that this collection gave.") from None

    def page(
        self, rows: Sequence[Row], place: Callable[[Row], object], item: Callable[[Row], Item]
    ) -> Page[Item]:
        """Build the page from `rows`, which follow the cursor in order.

        Pass more than `limit` rows if there are more, so that the page gets a cursor. `place` gives
        a row's sort position, and `item` what the page shows of it.
        """
        shown = rows[: self.limit]
        cursor = None
        if len(rows) > self.limit:
            cursor = base64.urlsafe_b64encode(to_json(place(shown[-1]))).decode().rstrip("=")
        return Page(items=[item(row) for row in shown], next_cursor=cursor)
