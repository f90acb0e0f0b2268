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
from palmgren.monitoring.config.structure import StructureConfig, read_config
from palmgren.store import registry
from palmgren.store.database import Database
from palmgren.store.registry import StructureState

# About 60 MB.
_MAX_CACHED_PARTS = 20_000


@dataclass(frozen=True)
class StructureTransaction:
    connection: Connection
    caller: Caller
    state: StructureState
    config: StructureConfig


class Service:
    def __init__(self, database: Database, limits: Limits) -> None:
        self.database = database
        self.limits = limits
        self._configs: OrderedDict[int, tuple[UUID, StructureConfig]] = OrderedDict()
        self._cached_parts = 0
        self._cache_lock = threading.Lock()

    @contextmanager
    def reading(self, caller: Caller, structure: str) -> Iterator[StructureTransaction]:
        """One snapshot of a structure. It waits for no writer."""
        with self.database.read() as connection:
            state = registry.read_state(connection, structure)
            yield self._transaction(connection, caller, structure, state)

    @contextmanager
    def writing(self, caller: Caller, structure: str) -> Iterator[StructureTransaction]:
        """The structure's next revision, under its lock. Roll back if nothing changes."""
        with self.database.write() as connection:
            state = registry.begin_revision(connection, structure)
            yield self._transaction(connection, caller, structure, state)

    def _transaction(
        self, connection: Connection, caller: Caller, structure: str, state: StructureState | None
    ) -> StructureTransaction:
        if state is None or not caller.sees(state.id):
            raise NotFoundError("structure", structure)
        return StructureTransaction(connection, caller, state, self.config(connection, state))

    def config(self, connection: Connection, state: StructureState) -> StructureConfig:
        with self._cache_lock:
            version, config = self._configs.get(state.id, (None, None))
            if config is not None and version == state.config_version:
                self._configs.move_to_end(state.id)
                return config
        config = read_config(connection, state.id)
        with self._cache_lock:
            if outdated := self._configs.pop(state.id, None):
                self._cached_parts -= _parts(outdated[1])
            self._configs[state.id] = (state.config_version, config)
            self._cached_parts += _parts(config)
            while self._cached_parts > _MAX_CACHED_PARTS:
                self._cached_parts -= _parts(self._configs.popitem(last=False)[1][1])
        return config


def _parts(config: StructureConfig) -> int:
    return 1 + len(config.sensors) + len(config.zones) * (1 + len(config.scenarios) // 3)
