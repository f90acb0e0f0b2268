"""`palmgren keys`: manage API keys. It opens the database itself, so it needs no key."""

import sys
from datetime import UTC, datetime
from typing import get_args
from uuid import UUID

import click

from palmgren.cli.database import Location, opened, with_database
from palmgren.formats.errors import shortened
from palmgren.monitoring import keys as use_cases
from palmgren.monitoring.common.access import OPERATOR, Role
from palmgren.monitoring.common.json_parsing import validated
from palmgren.monitoring.common.paging import Paging


@click.group()
def keys() -> None:
    """Create, list and revoke API keys. The service may be running."""


@keys.command()
@click.option("--name", required=True, help="Who or what holds it. The audit trail shows this.")
@click.option("--role", required=True, type=click.Choice(get_args(Role)))
@click.option("--structure", "structures", multiple=True, help="Repeatable. By default all.")
@click.option(
    "--expires",
    metavar="WHEN",
    help="When it stops working: 2030-01-31, or 2030-01-31T18:00+01:00. By default never.",
)
@with_database
def create(
    location: Location, name: str, role: str, structures: tuple[str, ...], expires: str | None
) -> None:
    """Make a key. Its secret alone goes to standard output, this once."""
    given = {
        "name": name,
        "role": role,
        "structures": list(structures) or None,
        "expires_at": expires,
    }
    new = validated(use_cases.ApiKeyCreate, given)
    with location.visiting(create=True) as url, opened(url, upgrade=False) as service:
        key = use_cases.create(service, OPERATOR, new)
        click.echo(f"Made the {key.role} key {key.id}. Its secret is shown only now:", err=True)
        click.echo(key.secret)


def _when(moment: datetime | None) -> str:
    return "never" if moment is None else f"{moment.astimezone(UTC):%Y-%m-%dT%H:%MZ}"


@keys.command("list")
@click.option("--last-used", is_flag=True, help="Also show when each was last used.")
@with_database
def list_keys(location: Location, last_used: bool) -> None:
    """Show the keys that are not revoked: id, role, structures, name and any expiry."""
    with location.visiting() as url, opened(url, upgrade=False) as service:
        for key in use_cases.list_all(service, OPERATOR, Paging(sys.maxsize)).items:
            scope = "(all)" if key.structures is None else ",".join(key.structures) or "(none)"
            line = f"{key.id}  {key.role:<7}  {scope}  {shortened(key.name, 200)}"
            if key.expires_at:
                verb = "expires" if key.expires_at > datetime.now(UTC) else "expired"
                line += f"  ({verb} {_when(key.expires_at)})"
            if last_used:
                line += f"  (last used {_when(key.last_used_at)})"
            click.echo(line)


@keys.command()
@click.argument("key_id", metavar="ID", type=click.UUID)
@with_database
def revoke(location: Location, key_id: UUID) -> None:
    """Revoke a key, at once and for good."""
    with location.visiting() as url, opened(url, upgrade=False) as service:
        use_cases.revoke(service, OPERATOR, key_id)
    click.echo(f"Revoked {key_id}.")
