"""Run the Alembic migrations, inside the caller's transaction."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select, text

from palmgren.store import cluster, distribution
from palmgren.store.database import lacks_encoding
from palmgren.store.errors import StoreError

_MIGRATION_LOCK = 0x70616C6D


def _config(connection: Connection | None = None) -> Config:
    package = Path(__file__).resolve().parents[1]
    # A wheel carries the folder inside the package; a checkout has it at the top.
    folder = package / "migrations"
    if not folder.is_dir():
        folder = package.parents[1] / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


@cache
def _revisions() -> tuple[str, ...]:
    """List this release's schema revisions, newest first."""
    scripts = ScriptDirectory.from_config(_config())
    return tuple(script.revision for script in scripts.walk_revisions())


def head_revision() -> str:
    return _revisions()[0]


def knows(revision: str) -> bool:
    """Tell whether `revision` is one of this release's schema revisions."""
    return revision in _revisions()


def current_revision(connection: Connection) -> str | None:
    """Read the database's schema revision, or None if it has no schema."""
    return MigrationContext.configure(connection).get_current_revision()


def lock(connection: Connection) -> None:
    """Wait for the migration lock, however long it takes, then refuse an unknown schema."""
    connection.execute(text("SET LOCAL lock_timeout = 0"))
    # On a cluster, foreign keys need one connection to each node, which idles while another works.
    connection.execute(text("SET LOCAL citus.multi_shard_modify_mode = 'sequential'"))
    connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
    connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    current = current_revision(connection)
    if current is not None and not knows(current):
        raise StoreError(
            f"The database has schema revision {current}, which this Palmgren does not know: "
            "it belongs to a newer release or to another program."
        )


def upgrade(connection: Connection, revision: str = "head") -> None:
    lock(connection)
    if current_revision(connection) is None and lacks_encoding(connection):
        raise StoreError(
            "The database's encoding is SQL_ASCII; Palmgren needs UTF8. "
            "Make one with `createdb --encoding UTF8 --template template0 NAME`."
        )
    command.upgrade(_config(connection), revision)
    if cluster.is_distributed(connection):
        distribution.distribute(connection)


def downgrade(connection: Connection, revision: str) -> None:
    lock(connection)
    command.downgrade(_config(connection), revision)
