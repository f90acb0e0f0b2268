from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from palmgren.store import migrate, tables
from palmgren.store.database import Database
from palmgren.store.errors import StoreError


@pytest.fixture
def connection(new_database_url):
    with closing(Database(new_database_url())) as database, database.write() as connection:
        migrate.upgrade(connection)
        yield connection


def test_models_and_migrations_agree(connection):
    options = {"include_name": tables.is_ours, "compare_server_default": True}
    context = MigrationContext.configure(connection, opts=options)
    assert compare_metadata(context, tables.metadata) == []


def test_migrations_can_be_undone_and_done_again(connection):
    migrate.downgrade(connection, "base")
    assert inspect(connection).get_table_names() == ["alembic_version"]
    migrate.upgrade(connection)
    assert migrate.current_revision(connection) == migrate.head_revision()


def test_a_schema_from_a_newer_release_is_refused(connection):
    connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StoreError, match="newer release"):
        migrate.upgrade(connection)
