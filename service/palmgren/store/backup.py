"""Backups that need no PostgreSQL tools: a zip of binary COPY streams, and a manifest.

The job queue is left out, because a worker enqueues the unfinished jobs again by itself.
"""

import io
import os
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, cast

import psycopg
from psycopg import sql
from sqlalchemy import Connection, Engine, MetaData, Table, exc, exists, func, select, text

from palmgren.store import cluster, cluster_snapshot, identities, migrate, tables
from palmgren.store.backup_file import (
    FORMAT,
    FORMAT_VERSION,
    MANIFEST_NAME,
    BackupFile,
    Manifest,
    TableEntry,
    open_backup,
    stream_name,
)
from palmgren.store.database import one_line
from palmgren.store.errors import StoreError

_BUFFER_BYTES = 2**20


def write_backup(engine: Engine, path: Path) -> dict[str, int]:
    """Save one snapshot without holding up the service, and return each table's row count."""
    with (
        _explaining_failures("The backup failed"),
        _replacing(path) as file,
        # Measured ranges hardly compress, so a higher level would only cost time.
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        _snapshot(engine) as connection,
    ):
        manifest = Manifest(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            schema_revision=_known_revision(connection),
            created_at=datetime.now(UTC),
            tables={table.name: _save(connection, table, archive) for table in _tables(connection)},
        )
        archive.writestr(MANIFEST_NAME, manifest.model_dump_json(indent=2))
    return manifest.rows


def restore_backup(engine: Engine, path: Path) -> dict[str, int]:
    """Load a backup into an empty database, whole or not at all, and return the row counts."""
    with (
        open_backup(path) as backup,
        _explaining_failures("The restore failed"),
        engine.begin() as connection,
    ):
        connection.execute(text("SET LOCAL statement_timeout = 0"))
        _claim_empty_database(connection)
        migrate.downgrade(connection, backup.manifest.schema_revision)
        targets = _tables(connection)
        backup.check_tables({table.name: table.columns.keys() for table in targets})
        try:
            # A table with pending checks cannot be altered, here or by a later migration.
            _execute(connection, sql.SQL("SET CONSTRAINTS ALL IMMEDIATE"))
            for table in targets:
                _load(connection, table, backup)
            _execute(connection, sql.SQL("SET CONSTRAINTS ALL DEFERRED"))
        except (psycopg.DataError, psycopg.IntegrityError) as error:
            raise backup.damaged(one_line(error)) from error
        migrate.upgrade(connection)
    return backup.manifest.rows


@contextmanager
def _snapshot(engine: Engine) -> Iterator[Connection]:
    """Open a read-only snapshot, during which no migration can alter our tables."""
    options = {"isolation_level": "REPEATABLE READ", "postgresql_readonly": True}
    with engine.execution_options(**options).connect() as connection:
        present = _tables(connection)
        connection.rollback()
        connection.execute(text("SET LOCAL statement_timeout = 0"))
        # Before the first query: a table that a migration rewrites looks empty to older snapshots.
        with cluster_snapshot.beginning(engine, connection):
            _lock(connection, present, sql.SQL("ACCESS SHARE"))
        yield connection
        cluster_snapshot.check_whole(engine, connection)


def _known_revision(connection: Connection) -> str:
    revision = migrate.current_revision(connection)
    if revision is None:
        raise StoreError("The database holds no Palmgren schema: there is nothing to back up.")
    if not migrate.knows(revision):
        raise StoreError(
            f"The database has schema revision {revision}, which this Palmgren does not know: "
            "back it up with the release that made it."
        )
    return revision


def _save(connection: Connection, table: Table, archive: zipfile.ZipFile) -> TableEntry:
    """Copy a table into the archive, and return its entry for the manifest."""
    columns = table.columns.keys()
    with (
        archive.open(stream_name(table.name), "w", force_zip64=True) as member,
        io.BufferedWriter(cast(io.RawIOBase, member), _BUFFER_BYTES) as stream,
        _driver(connection).cursor() as cursor,
    ):
        with cursor.copy(_copy(table, columns, sql.SQL("TO STDOUT"))) as copy:
            for row in copy:
                stream.write(row)
        rows = cursor.rowcount
    next_ids = identities.next_ids(connection, table)
    return TableEntry(columns=columns, rows=rows, next_ids=next_ids)


def _claim_empty_database(connection: Connection) -> None:
    """Create the schema and lock every table, or refuse a database that holds data."""
    # The first look spares a database in use the locks; the second is the one that counts.
    _refuse_data(connection)
    if cluster.is_distributed(connection):
        raise StoreError(
            "The database is distributed already: restore into a new one, and then run "
            "`palmgren distribute`."
        )
    migrate.upgrade(connection)
    _lock(connection, _tables(connection), sql.SQL("ACCESS EXCLUSIVE"))
    _refuse_data(connection)


def _refuse_data(connection: Connection) -> None:
    for table in _tables(connection):
        if connection.scalar(select(exists().select_from(table))):
            raise StoreError(
                f"The database already holds data (in the table {table.name}): restore into a new "
                "data folder or an empty database, before the service first starts on it."
            )


def _load(connection: Connection, table: Table, backup: BackupFile) -> None:
    """Copy a table from the backup, and restart its identity columns where they left off."""
    entry = backup.manifest.tables[table.name]
    with _driver(connection).cursor() as cursor:
        with cursor.copy(_copy(table, entry.columns, sql.SQL("FROM STDIN"))) as copy:
            for block in backup.blocks(table.name):
                copy.write(block)
        if cursor.rowcount != entry.rows:
            raise backup.damaged(f"{table.name} has {cursor.rowcount} rows, not {entry.rows}")
    name = sql.Identifier(table.name)
    for column in identities.columns(table):
        largest = connection.scalar(select(func.max(table.columns[column]))) or 0
        next_id = max(largest + 1, entry.next_ids.get(column, 1))
        restart = sql.SQL("ALTER TABLE {} ALTER {} RESTART WITH {}")
        _execute(connection, restart.format(name, sql.Identifier(column), next_id))
    _execute(connection, sql.SQL("ANALYZE {}").format(name))


def _tables(connection: Connection) -> list[Table]:
    """Reflect our tables as the database has them, at any revision, parents before children."""
    found = MetaData()
    found.reflect(connection, only=lambda name, _: name in tables.metadata.tables)
    return found.sorted_tables


def _lock(connection: Connection, targets: Iterable[Table], mode: sql.SQL) -> None:
    for table in targets:
        _execute(connection, sql.SQL("LOCK {} IN {} MODE").format(sql.Identifier(table.name), mode))


def _copy(table: Table, columns: Iterable[str], direction: sql.SQL) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    statement = sql.SQL("COPY {} ({}) {} (FORMAT binary)")
    return statement.format(sql.Identifier(table.name), names, direction)


def _execute(connection: Connection, statement: sql.SQL | sql.Composed) -> None:
    _driver(connection).execute(statement)


def _driver(connection: Connection) -> psycopg.Connection[Any]:
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a private file that takes the place of `path` only once it is whole and on disk."""
    try:
        if path.exists() and not path.is_file():
            raise StoreError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        target = Path(os.path.realpath(path))
        descriptor, name = tempfile.mkstemp(".partial", ".palmgren-backup-", target.parent)
        try:
            with os.fdopen(descriptor, "wb") as file:
                yield file
                file.flush()
                os.fsync(descriptor)
            Path(name).replace(target)
        finally:
            Path(name).unlink(missing_ok=True)
        # Windows cannot open a folder.
        if hasattr(os, "O_DIRECTORY"):
            folder = os.open(target.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    except OSError as error:
        raise StoreError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def _explaining_failures(what: str) -> Iterator[None]:
    """Turn a database error into a one-line `StoreError` that begins with `what`."""
    try:
        yield
    except (exc.DBAPIError, psycopg.Error) as error:
        raise StoreError(f"{what}: {one_line(error)}") from error
