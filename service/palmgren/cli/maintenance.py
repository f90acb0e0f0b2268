"""The operator's commands: migrate, backup, restore, verify, compact and the OpenAPI document."""

import json
from pathlib import Path

import click

from palmgren.cli.database import Location, connected, opened, with_database
from palmgren.monitoring.compact import compact as compact_sensors
from palmgren.monitoring.verify import verify as check_sensors
from palmgren.store.backup import restore_backup, write_backup
from palmgren.store.migrate import head_revision

_MAX_SHOWN_PER_SENSOR = 20


@click.command()
@with_database
def migrate(location: Location) -> None:
    """Bring the database's schema to this release's. `serve` does so too."""
    with location.visiting(create=True) as url, opened(url, upgrade=True):
        click.echo(f"The schema is at revision {head_revision()}.")


def _describe_counts(rows: dict[str, int]) -> str:
    return f"structures: {rows.get('structures', 0):,}, sensor-days: {rows.get('sensor_days', 0):,}"


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@with_database
def backup(location: Location, file: Path) -> None:
    """Write everything to FILE, as of one moment. The service may be running."""
    with location.visiting() as url, connected(url) as database:
        click.echo(f"Wrote {file} ({_describe_counts(write_backup(database.engine, file))}).")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@with_database
def restore(location: Location, file: Path) -> None:
    """Load the backup FILE into a database that holds no data, and migrate it."""
    with location.visiting(create=True) as url, connected(url) as database:
        click.echo(f"Restored {file} ({_describe_counts(restore_backup(database.engine, file))}).")


@click.command()
@click.option("--structure", help="Check only this one.")
@click.option("--repair", is_flag=True, help="Mend what differs, from the stored cycles.")
@with_database
def verify(location: Location, structure: str | None, repair: bool) -> None:
    """Recompute all damage from the stored cycles, and report any difference.

    The exit status is 1 if a difference is left. The service may be running.
    """
    days = found = mended = 0
    with location.visiting() as url, opened(url, upgrade=False) as service:
        for check in check_sensors(service, structure, repair=repair):
            days += check.days
            found += len(check.differences)
            mended += sum(repair and one.mendable for one in check.differences)
            place = f"{check.structure}, sensor {check.sensor}"
            for one in check.differences[:_MAX_SHOWN_PER_SENSOR]:
                click.echo(f"{place}, {one.day}: {one.what}")
            if (more := len(check.differences) - _MAX_SHOWN_PER_SENSOR) > 0:
                click.echo(f"{place}: {more:,} more")
    click.echo(f"Checked {days:,} sensor-days. Differences: {found:,}. Repaired: {mended:,}.")
    if found > mended:
        advice = "Delete the damaged days and send them again." if repair else "Try --repair."
        raise click.ClickException(f"The stored data is not consistent. {advice}")


@click.command()
@click.option("--structure", help="Compact only this one.")
@with_database
def compact(location: Location, structure: str | None) -> None:
    """Merge the small ranges of large days of signals that are stored already.

    Ranges below each sensor's exact_above cannot be told apart afterwards. The service may be
    running, and the command may be stopped and run again.
    """
    days = 0
    with location.visiting() as url, opened(url, upgrade=False) as service:
        for done in compact_sensors(service, structure):
            days += done.days
            click.echo(
                f"{done.structure}, sensor {done.sensor}: {done.ranges_before:,} ranges became "
                f"{done.ranges_after:,}."
            )
    click.echo(f"Compacted {days:,} sensor-days.")


@click.command()
def openapi() -> None:
    """Print the API's OpenAPI document."""
    # Here, since the other commands start twice as fast without the API.
    from palmgren.api.app import routes_only

    click.echo(json.dumps(routes_only().openapi(), indent=1))
