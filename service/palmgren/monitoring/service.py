"""What every use case starts from: a transaction on one structure, with its configuration."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from uuid import UUID

from cachetools import LRUCache
from sqlalchemy import Connection

from palmgren.monitoring.common.access import Caller, Permission
from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.config.structure import StructureConfig, read_config
from palmgren.store import registry
from palmgren.store.database import Database
from palmgren.store.registry import StructureState

# Sensors and zones over all cached structures: about 60 MB.
_MAX_CACHED_RESOURCES = 20_000


@dataclass(frozen=True)
class StructureTransaction:
    """An open transaction on one structure, with the caller and the structure as it stands."""

    connection: Connection
    caller: Caller
    state: StructureState
    config: StructureConfig


class Service:
    """The database and the limits, and the one way to open a structure for a caller."""

    def __init__(self, database: Database, limits: Limits) -> None:
        self.database = database
        self.limits = limits
        self._configs: LRUCache[int, tuple[UUID, StructureConfig]] = LRUCache(
            _MAX_CACHED_RESOURCES, getsizeof=lambda cached: _weight(cached[1])
        )
        self._cache_lock = threading.Lock()

    @contextmanager
    def reading(
        self, caller: Caller, structure: str, permission: Permission = "read"
    ) -> Iterator[StructureTransaction]:
        """Check the caller's role and scope, and open a snapshot. It waits for no writer."""
        caller.require(permission)
        with self.database.read() as connection:
            state = registry.read_state(connection, _id_of(connection, caller, structure))
            yield self._transaction(connection, caller, structure, state)

    @contextmanager
    def writing(
        self, caller: Caller, structure: str, permission: Permission = "edit"
    ) -> Iterator[StructureTransaction]:
        """Check the caller's role and scope, lock the structure, and begin its next revision.

        Roll the connection back if nothing changes, so that the revision stays.
        """
        caller.require(permission)
        with self.database.write() as connection:
            state = registry.begin_revision(connection, _id_of(connection, caller, structure))
            yield self._transaction(connection, caller, structure, state)

    def config(self, connection: Connection, state: StructureState) -> StructureConfig:
        """Return a structure's configuration, from the cache if that holds this version."""
        with self._cache_lock:
            version, config = self._configs.get(state.id, (None, None))
        if config is None or version != state.config_version:
            config = read_config(connection, state.id)
            # The cache refuses an entry that is larger than itself.
            with self._cache_lock, suppress(ValueError):
                self._configs[state.id] = (state.config_version, config)
        return config

    def _transaction(
        self, connection: Connection, caller: Caller, structure: str, state: StructureState | None
    ) -> StructureTransaction:
        if state is None or not caller.sees(state.id):
            raise NotFoundError("structure", structure)
        return StructureTransaction(connection, caller, state, self.config(connection, state))


def _id_of(connection: Connection, caller: Caller, structure: str) -> int:
    """Find a structure's id, without a query if the check of the caller's key has found it."""
    if caller.named and caller.named[0] == structure:
        return caller.named[1]
    if (structure_id := registry.find_id(connection, structure)) is None:
        raise NotFoundError("structure", structure)
    return structure_id


def _weight(config: StructureConfig) -> int:
    return (
        1
        + len(config.sensors)
        + len(config.inspections)
        + len(config.zones) * (1 + len(config.scenarios) // 3)
    )
