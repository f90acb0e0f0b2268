"""The command that spreads a database over a Citus cluster."""

import click

from palmgren.cli.database import connected, failing_in_one_line, opened, option
from palmgren.store import distribution, migrate


@click.command()
@option("--database-url", metavar="URL", required=True, help="The coordinator of a Citus cluster.")
def distribute(database_url: str) -> None:
    """Spread the structures over the worker nodes of a Citus cluster.

    Stop the service first. The command does all or nothing, and may be run again.
    """
    with failing_in_one_line():
        with connected(database_url) as database, database.statement() as connection:
            distribution.check_cluster(connection)
        with opened(database_url, upgrade=False) as service, service.database.write() as connection:
            migrate.lock(connection)
            moved = distribution.distribute(connection)
    click.echo(f"Distributed {len(moved)} tables." if moved else "It is distributed already.")
