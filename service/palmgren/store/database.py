"""Connections to PostgreSQL, and the three kinds of transaction that the service uses."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import psycopg
from psycopg.abc import Params
from sqlalchemy import Connection, create_engine, event, exc, make_url, text
from sqlalchemy.pool import ConnectionPoolEntry

from palmgren.store.errors import StoreError

Answer = TypeVar("Answer")

OLDEST_MAJOR_VERSION = 15
_LARGE_ROW_BYTES = 4 << 20

# An acknowledged upload must be on disk whatever the server's default, and a client that
# vanishes inside a transaction must not hold a structure's lock for ever.
_SESSION_SETTINGS = """
    SELECT set_config('TimeZone', 'UTC', false),
           set_config('jit', 'off', false),
           set_config('extra_float_digits', '3', false),
           set_config('lock_timeout', '60s', false),
           set_config('idle_in_transaction_session_timeout', '5min', false),
           set_config('default_transaction_isolation', 'read committed', false),
           CASE current_setting('synchronous_commit')
               WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END
"""
_CONNECTION_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "30",
    "tcp_user_timeout": "30000",
    "client_encoding": "UTF8",
    "application_name": "palmgren",
}


def is_outage(error: BaseException) -> bool:
    """Tell whether the database is down, full, busy or read-only, so that a retry may succeed."""
    cause = error.orig if isinstance(error, exc.DBAPIError) else error
    return isinstance(
        cause,
        psycopg.OperationalError
        | psycopg.InterfaceError
        | psycopg.errors.ReadOnlySqlTransaction
        | psycopg.errors.IdleInTransactionSessionTimeout
        | exc.TimeoutError,
    )


def one_line(error: BaseException) -> str:
    """Return the driver's own words, without the statement or its values."""
    cause = error.orig if isinstance(error, exc.DBAPIError) else error
    return (str(cause).strip().splitlines() or [type(cause).__name__])[0]


def binary_rows(connection: Connection, query: str, parameters: Params) -> list[Any]:
    """Run a statement on the driver itself, at half of SQLAlchemy's cost for a short one.

    Rows come in PostgreSQL's binary format: as text, arrays would double and need decoding.
    """
    if not connection.in_transaction():
        connection.begin()
    driver = connection.connection.driver_connection
    cursor = cast(psycopg.Connection[Any], driver).execute(query, parameters, binary=True)
    rows = [] if cursor.rownumber is None else cursor.fetchall()
    note_large_rows(connection, rows)
    return rows


def note_large_rows(connection: Connection, rows: Iterable[Iterable[object]]) -> None:
    """Mark a connection that carried a large row for closing: libpq never shrinks its buffers."""
    sizes = (sum(len(value) for value in row if isinstance(value, bytes)) for row in rows)
    if max(sizes, default=0) > _LARGE_ROW_BYTES:
        connection.info["bloated"] = True


class Database:
    """A pool of connections to one PostgreSQL database."""

    def __init__(self, url: str) -> None:
        try:
            parsed = make_url(url)
        except (exc.ArgumentError, ValueError):
            parsed = None
        if parsed is None or parsed.get_backend_name() not in ("postgres", "postgresql"):
            raise StoreError(
                "The database URL must look like postgresql://user:password@host/name."
            )
        parsed = parsed.set(
            drivername="postgresql+psycopg", query=_CONNECTION_DEFAULTS | dict(parsed.query)
        )
        self.engine = create_engine(parsed, pool_size=10, max_overflow=10, hide_parameters=True)
        event.listen(self.engine, "connect", _configure_session)
        event.listen(self.engine, "checkin", _close_if_bloated)
        self._snapshots = self.engine.execution_options(isolation_level="REPEATABLE READ")
        self._statements = self.engine.execution_options(isolation_level="AUTOCOMMIT")

    @property
    def driver_arguments(self) -> dict[str, Any]:
        """The arguments that `psycopg.connect` needs to reach the same database."""
        arguments = dict(self.engine.dialect.create_connect_args(self.engine.url)[1])
        arguments.pop("context", None)
        return arguments

    def check(self) -> None:
        """Raise a StoreError unless the server answers and can hold our data."""
        try:
            with self.statement() as connection:
                version = connection.dialect.server_version_info or (0,)
                encoding = connection.scalar(text("SHOW server_encoding"))
        except exc.DBAPIError as error:
            raise StoreError(f"Cannot reach the database: {one_line(error)}") from error
        if int(version[0]) < OLDEST_MAJOR_VERSION:
            raise StoreError(
                f"The database is PostgreSQL {version[0]}; "
                f"Palmgren needs {OLDEST_MAJOR_VERSION} or later."
            )
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise StoreError(f"The database's encoding is {encoding}; Palmgren needs UTF8.")

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Open a transaction that commits when the block ends without an error."""
        with self.engine.begin() as connection:
            yield connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Open one snapshot for all the block's queries. It takes no lock."""
        with self._snapshots.connect() as connection:
            yield connection
            # psycopg forgets its prepared statements on a rollback.
            connection.commit()

    @contextmanager
    def statement(self) -> Iterator[Connection]:
        """Open a connection on which each statement is its own transaction."""
        with self._statements.connect() as connection:
            yield connection

    def ask(self, question: Callable[[Connection], Answer]) -> Answer:
        """Run a read, and run it again if its connection proves dead, as after a restart.

        That failure renews the whole pool, so the rest of the request gets live connections.
        """
        try:
            with self.statement() as connection:
                return question(connection)
        except exc.DBAPIError as error:
            if not error.connection_invalidated:
                raise
        with self.statement() as connection:
            return question(connection)

    def close(self) -> None:
        self.engine.dispose()


def _configure_session(connection: psycopg.Connection[Any], _record: object) -> None:
    connection.execute(_SESSION_SETTINGS)
    connection.commit()


def _close_if_bloated(_connection: object, entry: ConnectionPoolEntry) -> None:
    if entry.info.pop("bloated", False):
        entry.invalidate()
