"""Connections to PostgreSQL, and the three kinds of transaction that the service uses."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import psycopg
from procrastinate.exceptions import ConnectorException
from psycopg.abc import Params
from sqlalchemy import Connection, create_engine, event, exc, make_url, text
from sqlalchemy.pool import ConnectionPoolEntry

from palmgren.store.errors import StoreError

Answer = TypeVar("Answer")

OLDEST_MAJOR_VERSION = 15
_LARGE_ROW_BYTES = 4 << 20

# Every setting that a server, a database or a role may preset, and that would change what we do.
# `default_transaction_read_only` is not among them: it is how an operator or a host stops writes.
SETTINGS = {
    # How values are written and read.
    "TimeZone": "UTC",
    "DateStyle": "ISO, MDY",
    "IntervalStyle": "postgres",
    "bytea_output": "hex",
    "extra_float_digits": "3",
    # What a statement means.
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "transform_null_equals": "off",
    "quote_all_identifiers": "off",
    "plpgsql.extra_errors": "none",
    "default_transaction_isolation": "read committed",
    "default_transaction_deferrable": "off",
    # A client that vanishes inside a transaction must not hold a structure's lock for ever.
    "lock_timeout": "60s",
    "idle_in_transaction_session_timeout": "5min",
    "idle_session_timeout": "0",
    "exit_on_error": "off",
    "client_min_messages": "warning",
    "jit": "off",
}
# In one round trip. The time limit goes first, lest the rest run into it.
SESSION_SETUP = (
    "SET statement_timeout = 0;"
    + "".join(f"SET {name} = '{value}';" for name, value in SETTINGS.items())
    + """
    -- On a cluster, SET LOCAL must reach the worker nodes, and a lost node must fail fast.
    SET citus.propagate_set_commands = 'local';
    SET citus.node_connection_timeout = '5s';

    -- PostgreSQL 17 and later have it.
    SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'transaction_timeout';

    -- An acknowledged upload must be on disk, and `replica` would turn off the foreign keys.
    SELECT CASE current_setting('synchronous_commit')
               WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END,
           CASE current_setting('session_replication_role')
               WHEN 'replica' THEN set_config('session_replication_role', 'origin', false) END;

    -- Our schema is the one with our tables: on the search path, or else wherever this user made
    -- them. Without tables, it is the first on the path that can take them. A URL's own path stays.
    SELECT set_config('search_path', quote_ident(coalesce(
        (SELECT nspname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
         WHERE relname = 'damage_rules' AND relkind IN ('r', 'p') AND (
             nspname = ANY (current_schemas(false)) OR pg_get_userbyid(relowner) = current_user)
         ORDER BY array_position(current_schemas(false), nspname), pg_class.oid LIMIT 1),
        (SELECT name FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (name, place)
         WHERE name !~ '^(pg_|information_schema$)' AND has_schema_privilege(name, 'CREATE')
         ORDER BY place LIMIT 1),
        'public')), false)
    FROM pg_settings WHERE name = 'search_path' AND source <> 'client';

    SELECT current_setting('transaction_read_only')::boolean
"""
)
# Citus calls it an internal error when a node goes within a transaction. Only the file of its
# source that raises the error tells it from others.
_CITUS_CONNECTION_FILES = {"placement_connection.c", "remote_commands.c", "remote_transaction.c"}
_CONNECTION_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "30",
    "tcp_user_timeout": "30000",
    "client_encoding": "UTF8",
    "application_name": "palmgren",
}


def _cause(error: BaseException) -> BaseException:
    """Return the driver's error from within SQLAlchemy's or procrastinate's."""
    if isinstance(error, exc.DBAPIError):
        return error.orig or error
    if isinstance(error, ConnectorException):
        return error.__cause__ or error
    return error


def is_outage(error: BaseException) -> bool:
    """Tell whether the database is down, full, busy or read-only, so that a retry may succeed."""
    cause = _cause(error)
    if isinstance(cause, psycopg.errors.InternalError_):
        return cause.diag.source_file in _CITUS_CONNECTION_FILES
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
    cause = _cause(error)
    return (str(cause).strip().splitlines() or [type(cause).__name__])[0]


def is_read_only(connection: Connection) -> bool:
    return bool(connection.scalar(text("SELECT current_setting('transaction_read_only')::boolean")))


def lacks_encoding(connection: Connection) -> bool:
    """Tell whether the database is SQL_ASCII, which takes text as bytes of no known encoding."""
    return bool(connection.scalar(text("SHOW server_encoding")) == "SQL_ASCII")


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
        self.engine = create_engine(
            parsed,
            pool_size=10,
            max_overflow=10,
            hide_parameters=True,
            isolation_level="READ COMMITTED",
            json_serializer=_json_text,
        )
        # Before SQLAlchemy's own listener, which notes the first session's settings for good.
        event.listen(self.engine, "connect", _configure_session, insert=True)
        event.listen(self.engine, "checkin", _close_if_unfit)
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
            # First, since our settings must not be left on sessions that others share.
            if not _keeps_sessions(self.driver_arguments):
                raise StoreError(
                    "The database is behind a pooler that shares sessions, such as PgBouncer in "
                    "transaction mode. Set its pool_mode to session, or connect to PostgreSQL "
                    "itself."
                )
            with self.statement() as connection:
                version = connection.dialect.server_version_info or (0,)
                encoding = connection.scalar(text("SHOW server_encoding"))
        except (exc.DBAPIError, psycopg.Error) as error:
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


def _keeps_sessions(arguments: dict[str, Any]) -> bool:
    """Tell whether each connection has a server process to itself.

    Our settings, prepared statements and the worker's LISTEN all last as long as a session.
    """

    def connect() -> psycopg.Connection[Any]:
        return psycopg.connect(**arguments, autocommit=True, prepare_threshold=None)

    def process(connection: psycopg.Connection[Any]) -> int:
        return int(connection.execute("SELECT pg_backend_pid()").fetchall()[0][0])

    with connect() as one:
        # A pooler makes up the process id that it greets a client with.
        if (first := process(one)) == one.info.backend_pid:
            return True
        # A pooler that shares gives the next statement either the same process, whoever asks, or
        # another one, even to the same client.
        with connect() as other:
            return all(
                process(one) == first and process(other) != first and process(one) == first
                for _ in range(3)
            )


def _json_text(value: object) -> str:
    """Write JSON with accents as they are: an SQL_ASCII database refuses their escapes."""
    # Half a surrogate pair has no UTF-8, and becomes JSON's escape for it.
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode()


def _configure_session(connection: psycopg.Connection[Any], entry: ConnectionPoolEntry) -> None:
    connection.autocommit = True
    try:
        cursor = connection.execute(SESSION_SETUP)
    except psycopg.errors.QueryCanceled:
        # A preset statement_timeout ran out before the statement that lifts it had ended.
        cursor = connection.execute(SESSION_SETUP)
    entry.info["read_only"] = cursor.set_result(-1).fetchall()[0][0]
    connection.autocommit = False


def _close_if_unfit(_connection: object, entry: ConnectionPoolEntry) -> None:
    """Close a bloated connection, and one that began read-only: it may stay so after the spell."""
    if entry.info.pop("bloated", False) | entry.info.pop("read_only", False):
        entry.invalidate()
