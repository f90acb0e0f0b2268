"""What every use case starts from: a transaction on one structure, and that structure's layout."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import Connection

from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.config.structure import Layout, read_layout
from palmgren.store import registry
from palmgren.store.database import Database
from palmgren.store.registry import Head

# About 60 MB.
_MOST_CACHED_PARTS = 20_000


@dataclass(frozen=True)
class Session:
    connection: Connection
    caller: Caller
    head: Head
    layout: Layout


class Service:
    def __init__(self, database: Database, limits: Limits) -> None:
        self.database = database
        self.limits = limits
        self._layouts: OrderedDict[int, tuple[UUID, Layout]] = OrderedDict()
        self._cached_parts = 0
        self._cache_lock = threading.Lock()

    @contextmanager
    def reading(self, caller: Caller, structure: str) -> Iterator[Session]:
        """One snapshot of a structure. It waits for no writer."""
        with self.database.read() as connection:
            head = registry.read_head(connection, structure)
            yield self._session(connection, caller, structure, head)

    @contextmanager
    def writing(self, caller: Caller, structure: str) -> Iterator[Session]:
        """The structure's next revision, under its lock. Roll back if nothing changes."""
        with self.database.write() as connection:
            head = registry.begin_revision(connection, structure)
            yield self._session(connection, caller, structure, head)

    def _session(
        self, connection: Connection, caller: Caller, structure: str, head: Head | None
    ) -> Session:
        if head is None or not caller.sees(head.id):
            raise NotFoundError("structure", structure)
        return Session(connection, caller, head, self.layout(connection, head))

    def layout(self, connection: Connection, head: Head) -> Layout:
        with self._cache_lock:
            version, layout = self._layouts.get(head.id, (None, None))
            if layout is not None and version == head.layout_version:
                self._layouts.move_to_end(head.id)
                return layout
        layout = read_layout(connection, head.id)
        with self._cache_lock:
            if outdated := self._layouts.pop(head.id, None):
                self._cached_parts -= _parts(outdated[1])
            self._layouts[head.id] = (head.layout_version, layout)
            self._cached_parts += _parts(layout)
            while self._cached_parts > _MOST_CACHED_PARTS:
                self._cached_parts -= _parts(self._layouts.popitem(last=False)[1][1])
        return layout


def _parts(layout: Layout) -> int:
    return 1 + len(layout.sensors) + len(layout.zones) * (1 + len(layout.scenarios) // 3)
