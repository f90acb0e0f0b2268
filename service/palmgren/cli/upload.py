"""`palmgren upload`: send logger files and cycle tables to a running service."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from palmgren.cli.client import Client
from palmgren.cli.upload_errors import FileError, RefusedError, UploadError
from palmgren.cli.upload_files import find_files, is_younger_than, request_body
from palmgren.cli.upload_report import Report
from palmgren.cli.upload_starts import StartsFromNames, StartsFromTable

Starts = StartsFromNames | StartsFromTable

_SIGNALS_ONLY = {"start", "sample_rate_hz", "timezone", "columns", "flagged", "no_data"}
_CYCLES_ONLY = {"sensor", "day"}


@dataclass(frozen=True)
class _Sender:
    """The client and the options with which every file of one command is sent."""

    client: Client
    kind: str
    parameters: dict[str, str]
    starts: Starts | None

    def send(self, path: Path) -> dict[str, Any]:
        """Upload a file. Unless its kind is given, try it as signals and then as cycles."""
        start = self.starts.of(path) if self.starts else None
        with request_body(path) as body:
            if self.kind != "cycles":
                try:
                    own_start = {"start": start} if start else {}
                    return self.client.post("signals", self.parameters | own_start, body)
                except RefusedError as error:
                    if self.starts and not start and error.code != "wrong_route":
                        raise FileError(f"{error} {self.starts.if_missing}") from error
                    if self.kind == "signals" or error.code != "wrong_route":
                        raise
            usable = {k: v for k, v in self.parameters.items() if k not in _SIGNALS_ONLY}
            return self.client.post("cycles", usable, body)


def _setting(name: str, **keywords: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Declare an option that is also a PALMGREN_ environment variable."""
    return click.option(
        f"--{name}", envvar=f"PALMGREN_{name.upper()}", show_envvar=True, **keywords
    )


@click.command(
    epilog="Exit status: 0 all went well, 1 some file failed, 2 wrong options, "
    "3 wrong URL, key or structure, 4 the service is unavailable."
)
@click.argument(
    "paths",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(path_type=Path, readable=False),
)
@_setting("url", default="http://127.0.0.1:8000", show_default=True, help="The service.")
@_setting("key", required=True, help="An API key. Prefer the variable: `ps` shows options.")
@_setting("structure", required=True, help="The structure's key.")
@click.option(
    "--kind",
    type=click.Choice(["auto", "signals", "cycles"]),
    default="auto",
    show_default=True,
    help="Strain records or counted cycles; auto goes by each file's content.",
)
@click.option("--dry-run", is_flag=True, help="Show how each file is understood; store nothing.")
@click.option(
    "--on-conflict",
    type=click.Choice(["error", "replace"]),
    help="When other data is stored under the same identity.  [default: error]",
)
@click.option("--replace", is_flag=True, help="Short for --on-conflict replace.")
@click.option(
    "--retries",
    type=click.IntRange(min=0),
    default=5,
    show_default=True,
    help="Further attempts when the service is busy or away.",
)
@click.option("--pattern", multiple=True, metavar="GLOB", help="In folders, only such names.")
@click.option(
    "--min-age",
    type=click.FloatRange(min=0),
    default=0,
    metavar="SECONDS",
    help="Skip files changed more recently, which may still be being written.",
)
@click.option("--quiet", "-q", is_flag=True, help="Print nothing unless something fails.")
@click.option("--start", metavar="TIME", help="Signals: the instant of time zero, in ISO 8601.")
@click.option(
    "--starts",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Signals: a table of each file's name and start.",
)
@click.option(
    "--start-from-name",
    metavar="STRFTIME",
    help="Signals: read the start in each name, as in %Y%m%d_%H%M%S.",
)
@click.option("--sample-rate-hz", type=float, help="Signals: for files without a time column.")
@click.option("--timezone", help="Signals: for times without an offset; default the structure's.")
@click.option("--columns", help="Signals: sensor keys by position, as in time,OS1,,OS3.")
@click.option(
    "--flagged",
    type=click.Choice(["drop", "keep"]),
    help="Signals: the fate of rows that a status column flags.",
)
@click.option("--no-data", type=float, help="Signals: the marker of a missing sample, as -9999.")
@click.option("--sensor", help="Cycles: for a table without a sensor column.")
@click.option("--day", metavar="YYYY-MM-DD", help="Cycles: for a table without a day column.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="For dates like 03/04/2024.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="For numbers like 1,234.")
@click.option("--encoding", help="The files' text encoding, if it is not recognised.")
def upload(
    paths: tuple[Path, ...],
    url: str,
    key: str,
    structure: str,
    kind: str,
    dry_run: bool,
    replace: bool,
    retries: int,
    pattern: tuple[str, ...],
    min_age: float,
    quiet: bool,
    starts: Path | None,
    start_from_name: str | None,
    **query: str | float | None,
) -> None:
    """Send logger files or cycle tables, or folders of them.

    Each file is stored whole or not at all, and sending it again is harmless.
    """
    parameters = _parameters(query, replace, dry_run)
    source = _source_of_starts(starts, start_from_name, "start" in parameters)
    kind = _settled_kind(kind, {*parameters, *(["start"] if source else [])})
    report = Report(dry_run, quiet)
    try:
        client = Client(url, key.strip(), structure, retries, on_retry=report.note)
    except ValueError as error:
        raise click.UsageError(str(error)) from error
    except OSError as error:
        raise click.UsageError(f"Cannot load the certificates of SSL_CERT_FILE: {error}") from error
    files = find_files(paths, pattern, ignored=starts)
    with closing(client):
        try:
            _send_all(_Sender(client, kind, parameters, source), files, min_age, report, quiet)
        finally:
            report.summarise(len(files))
    raise click.exceptions.Exit(report.exit_status)


def _send_all(
    sender: _Sender, files: list[Path], min_age: float, report: Report, quiet: bool
) -> None:
    """Send the files in order, and stop at an error that the next file would meet too."""
    # None shows the bar on a terminal only.
    with tqdm(files, unit="file", leave=False, disable=quiet or None) as progress:
        for path in progress:
            try:
                if is_younger_than(path, min_age):
                    report.too_young(path)
                else:
                    report.accepted(path, sender.send(path))
            except UploadError as error:
                report.failed(path, error)
                if not isinstance(error, FileError):
                    return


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


def _settled_kind(kind: str, given: set[str]) -> str:
    """Infer the files' kind from the `given` options, and refuse those that do not suit it."""
    if kind == "auto" and given & _CYCLES_ONLY:
        kind = "cycles"
    if misplaced := given & {"auto": set(), "signals": _CYCLES_ONLY, "cycles": _SIGNALS_ONLY}[kind]:
        option = min(misplaced).replace("_", "-")
        raise click.UsageError(f"--{option} does not apply to {kind}.")
    return kind
