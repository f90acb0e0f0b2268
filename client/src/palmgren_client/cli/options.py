"""The options that say which files to take and how to read them, and their checks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import click

from palmgren_client.cli.advice import reworded
from palmgren_client.cli.starts import StartsFromNames, StartsFromTable
from palmgren_client.files import find_files
from palmgren_client.routing import settled_kind
from palmgren_client.schemas import Kind

Command = Callable[..., None]
Starts = StartsFromNames | StartsFromTable

_OPTIONS = (
    click.argument(
        "paths",
        metavar="FILE...",
        nargs=-1,
        required=True,
        type=click.Path(path_type=Path, readable=False),
    ),
    click.option(
        "--kind",
        type=click.Choice(["auto", "signals", "cycles"]),
        default="auto",
        show_default=True,
        help="Strain records or counted cycles; auto goes by each file's content.",
    ),
    click.option(
        "--dry-run", is_flag=True, help="Show how each file is understood; store nothing."
    ),
    click.option(
        "--on-conflict",
        type=click.Choice(["error", "replace"]),
        help="When other data is stored under the same identity.  [default: error]",
    ),
    click.option("--replace", is_flag=True, help="Short for --on-conflict replace."),
    click.option("--pattern", multiple=True, metavar="GLOB", help="In folders, only such names."),
    click.option(
        "--min-age",
        type=click.FloatRange(min=0),
        default=0,
        metavar="SECONDS",
        help="Skip files changed more recently, which may still be being written.",
    ),
    click.option(
        "--start",
        metavar="TIME",
        help="Signals: time zero on the logger's clock, as 2024-03-01T10:00:00. See --timezone.",
    ),
    click.option(
        "--starts",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Signals: a table of each file's name and start.",
    ),
    click.option(
        "--start-from-name",
        metavar="STRFTIME",
        help="Signals: read the start in each name, as in %Y%m%d_%H%M%S.",
    ),
    click.option("--sample-rate-hz", type=float, help="Signals: for files without a time column."),
    click.option(
        "--timezone", help="Signals: for times without an offset; default the structure's."
    ),
    click.option(
        "--columns",
        help="Columns by position: time,OS1,,OS3 for signals, or day,range,,count for cycles.",
    ),
    click.option(
        "--flagged",
        type=click.Choice(["drop", "keep"]),
        help="Signals: the fate of rows that a status column flags.",
    ),
    click.option(
        "--no-data", type=float, help="Signals: the marker of a missing sample, as -9999."
    ),
    click.option("--sensor", help="Cycles: for a table without a sensor column."),
    click.option("--day", metavar="YYYY-MM-DD", help="Cycles: for a table without a day column."),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy"]), help="For dates like 03/04/2024."
    ),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="For numbers like 1,234."
    ),
    click.option("--encoding", help="The files' text encoding, if it is not recognised."),
)


def file_options(command: Command) -> Command:
    """Add the files and their options to a command, which hands them to `Plan.of`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@dataclass(frozen=True)
class Plan:
    """Which files a command takes, and how it sends each."""

    paths: tuple[Path, ...]
    patterns: tuple[str, ...]
    min_age: float
    kind: Kind
    dry_run: bool
    parameters: dict[str, str]
    starts: Starts | None
    starts_table: Path | None

    @classmethod
    def of(
        cls,
        paths: tuple[Path, ...],
        kind: Kind,
        dry_run: bool,
        replace: bool,
        pattern: tuple[str, ...],
        min_age: float,
        starts: Path | None,
        start_from_name: str | None,
        **query: Any,
    ) -> Self:
        """Check the options against each other, and raise a usage error if they clash."""
        parameters = _parameters(query, replace, dry_run)
        source = _source_of_starts(starts, start_from_name, "start" in parameters)
        try:
            kind = settled_kind(kind, parameters | ({"start": ""} if source else {}))
        except ValueError as error:
            raise click.UsageError(reworded(str(error))) from error
        return cls(paths, pattern, min_age, kind, dry_run, parameters, source, starts)

    def files(self, ignored: Iterable[Path | None]) -> list[Path]:
        """Find the files, without the table of starts and the `ignored` files and folders."""
        return find_files(self.paths, self.patterns, filter(None, [self.starts_table, *ignored]))


def _parameters(
    query: dict[str, str | float | None], replace: bool, dry_run: bool
) -> dict[str, str]:
    """Turn the command's options into the upload's query parameters."""
    parameters = {name: str(value) for name, value in query.items() if value is not None}
    if replace and parameters.setdefault("on_conflict", "replace") != "replace":
        raise click.UsageError("--replace contradicts --on-conflict error.")
    return parameters | ({"dry_run": "true"} if dry_run else {})


def _source_of_starts(table: Path | None, pattern: str | None, has_start: bool) -> Starts | None:
    """Build what --starts or --start-from-name asks for, or return None without either."""
    if has_start + (table is not None) + (pattern is not None) > 1:
        raise click.UsageError("Pass only one of --start, --starts and --start-from-name.")
    try:
        if table is not None:
            return StartsFromTable(table)
        return None if pattern is None else StartsFromNames(pattern)
    except ValueError as error:
        option = "--starts" if table else "--start-from-name"
        raise click.BadParameter(str(error), param_hint=option) from error
