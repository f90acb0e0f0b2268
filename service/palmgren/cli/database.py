"""How a command finds its database, and how its failures become one line."""

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click
import psycopg
from click.core import ParameterSource
from pydantic import ValidationError
from sqlalchemy import exc

from palmgren.monitoring.common.errors import ServiceError
from palmgren.monitoring.common.fields import describe_faults
from palmgren.monitoring.common.limits import ENVIRONMENT_PREFIX, Limits
from palmgren.monitoring.service import Service
from palmgren.store import embedded, migrate
from palmgren.store.database import Database, is_outage, lacks_encoding, one_line
from palmgren.store.errors import StoreError

logger = logging.getLogger(__name__)

Command = Callable[..., None]
Settings = TypeVar("Settings")


def option(name: str, *names: str, **settings: Any) -> Callable[[Command], Command]:
    """Declare an option that is also an environment variable: PALMGREN_DATA_DIR for --data-dir."""
    variable = ENVIRONMENT_PREFIX + name.removeprefix("--").replace("-", "_").upper()
    return click.option(name, *names, envvar=variable, show_envvar=True, **settings)


@dataclass(frozen=True)
class Location:
    """Where the database is: an outside one's URL, or else the embedded one's folder."""

    url: str | None
    data_dir: Path

    def visiting(self, *, create: bool = False) -> AbstractContextManager[str]:
        """Give the database's URL to another command. `create` allows a new embedded one."""
        return nullcontext(self.url) if self.url else embedded.visiting(self.data_dir, create)


def with_database(command: Command) -> Command:
    """Add the options that say where the database is, and pass them on as `location`."""

    @option("--data-dir", type=click.Path(path_type=Path), help="The embedded PostgreSQL's folder.")
    @option("--database-url", metavar="URL", help="An outside PostgreSQL, 15 or later.")
    @functools.wraps(command)
    def located(data_dir: Path | None, database_url: str | None, **options: Any) -> None:
        source = click.get_current_context().get_parameter_source
        if source("data_dir") == ParameterSource.COMMANDLINE:
            if source("database_url") == ParameterSource.COMMANDLINE:
                raise click.UsageError("Give --data-dir or --database-url, not both.")
            database_url = None
        with failing_in_one_line():
            command(Location(database_url, data_dir or embedded.default_data_dir()), **options)

    return located


@contextmanager
def failing_in_one_line() -> Iterator[None]:
    """Turn the service's and the database's errors into a message without a traceback."""
    try:
        yield
    except (StoreError, ServiceError) as error:
        raise click.ClickException(str(error)) from error
    except Exception as error:
        if not (is_outage(error) or isinstance(error, exc.DBAPIError | psycopg.Error)):
            raise
        raise click.ClickException(f"The database failed: {one_line(error)}") from error


def read_limits() -> Limits:
    return read_settings(Limits)


def read_settings(kind: type[Settings]) -> Settings:
    """Read settings from the environment, or fail with the names of the bad variables."""
    try:
        return kind()
    except ValidationError as error:
        faults = [
            {**fault, "loc": [ENVIRONMENT_PREFIX + str(fault["loc"][0]).upper()]}
            for fault in error.errors()
        ]
        raise click.ClickException(describe_faults(faults)) from None


@contextmanager
def connected(url: str) -> Iterator[Database]:
    """Connect to a database and check it, whatever the revision of its schema."""
    with closing(Database(url)) as database:
        database.check()
        yield database


@contextmanager
def opened(url: str, *, upgrade: bool) -> Iterator[Service]:
    """Open the service on a database, and create the schema if there is none.

    An older schema is migrated only with `upgrade`. Otherwise it is refused, since an older service
    may be running on it.
    """
    limits = read_limits()
    with connected(url) as database:
        with database.write() as connection:
            revision = migrate.current_revision(connection)
            if revision != migrate.head_revision():
                if revision is not None and migrate.knows(revision) and not upgrade:
                    raise StoreError("The database is of an older release: run `palmgren migrate`.")
                migrate.upgrade(connection)
            if lacks_encoding(connection):
                logger.warning(
                    "The database's encoding is SQL_ASCII, so PostgreSQL takes accented text as "
                    "mere bytes. Move to a UTF8 database with `palmgren backup` and `restore`."
                )
        yield Service(database, limits)
