"""Alembic's entry point. The service passes its connection; `alembic` reads the environment."""

import os

from alembic import context
from sqlalchemy import Connection

from palmgren.store.database import Database
from palmgren.store.tables import is_ours, metadata


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, include_name=is_ours)
    context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    migrate(given)
else:
    with Database(os.environ["PALMGREN_DATABASE_URL"]).write() as opened:
        migrate(opened)
