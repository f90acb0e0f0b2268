"""`palmgren-upload`: send logger files and cycle tables to a running service."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from palmgren_client import __version__
from palmgren_client.cli.advice import reworded
from palmgren_client.cli.moving import Archive
from palmgren_client.cli.options import Command, Plan, file_options
from palmgren_client.cli.report import Report
from palmgren_client.cli.sending import Sender
from palmgren_client.connection import DEFAULT_RETRIES, DEFAULT_URL, Connection, path_of
from palmgren_client.files import Body
from palmgren_client.schemas import UploadResult


def _setting(name: str, **keywords: Any) -> Callable[[Command], Command]:
    """Declare an option that is also a PALMGREN_ environment variable."""
    return click.option(
        f"--{name}", envvar=f"PALMGREN_{name.upper()}", show_envvar=True, **keywords
    )


@click.command(
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 all went well, 1 some file failed, 2 wrong options, "
    "3 wrong URL, key or structure, 4 the service is unavailable.",
)
@_setting("url", default=DEFAULT_URL, show_default=True, help="The service.")
@_setting("key", required=True, help="An API key. Prefer the variable: `ps` shows options.")
@_setting("structure", required=True, help="The structure's key.")
@click.option(
    "--retries",
    type=click.IntRange(min=0),
    default=DEFAULT_RETRIES,
    show_default=True,
    help="Further attempts when the service is busy or away.",
)
@click.option(
    "--move-to",
    type=click.Path(file_okay=False),
    metavar="DIR",
    help="Move each file there once it is stored. Set --min-age too if a logger is running.",
)
@click.option("--quiet", "-q", is_flag=True, help="Print nothing unless something fails.")
@file_options
@click.version_option(__version__)
def upload(
    url: str,
    key: str,
    structure: str,
    retries: int,
    move_to: str | None,
    quiet: bool,
    **options: Any,
) -> None:
    """Send logger files or cycle tables, or folders of them.

    Each file is stored whole or not at all, and sending it again is harmless.
    """
    plan = Plan.of(**options)
    report = Report(plan.dry_run, quiet)
    try:
        connection = Connection(url, key, retries, on_retry=report.note)
    except ValueError as error:
        raise click.UsageError(reworded(str(error))) from error
    except OSError as error:
        raise click.UsageError(f"Cannot load the certificates of SSL_CERT_FILE: {error}") from error

    def post(route: str, parameters: Mapping[str, Any], body: Body) -> UploadResult:
        return connection.upload(path_of(structure, route), parameters, body)

    with closing(connection):
        archive = None if move_to is None else _archive(move_to, plan)
        files = plan.files(ignored=[archive.folder] if archive else [])
        Sender(post, plan, report, archive).send_all(files)
    raise click.exceptions.Exit(report.exit_status)


def _archive(folder: str, plan: Plan) -> Archive:
    """Check --move-to, before any file is sent."""
    try:
        if not folder:
            raise ValueError("it is empty.")
        archive = Archive(Path(folder), plan.paths)
        if not plan.dry_run:
            archive.create()
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--move-to") from error
    return archive
