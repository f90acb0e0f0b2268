"""`palmgren assess`: from a structure's JSON and its files to a life, without a service."""

import json
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from palmgren.cli import assess_summary
from palmgren.cli.database import failing_in_one_line, opened, read_limits
from palmgren.cli.interruptions import Interruptions
from palmgren.monitoring.assessment import lifetime, remaining, schemas, study
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.common.errors import OversizedError, ServiceError
from palmgren.monitoring.common.json_parsing import parse_json, validated
from palmgren.monitoring.config.schemas import StructureCreate, StructureDetail
from palmgren.monitoring.ingest import cycles, signals
from palmgren.monitoring.ingest.schemas import CycleUploadOptions, SignalUploadOptions
from palmgren.monitoring.registry import structures
from palmgren.monitoring.service import Service
from palmgren.store import embedded
from palmgren_client import RefusedError
from palmgren_client.cli.options import Plan, file_options
from palmgren_client.cli.report import Report
from palmgren_client.cli.sending import Sender
from palmgren_client.cli.terminal import print_line
from palmgren_client.files import Body

_PAGE_START = b"<!doctype html"


class _Progress(Report):
    """The files' account, on standard error. Being quiet hides nothing that bears on the life."""

    verb = "read"

    def say(self, line: str, *, always: bool = False) -> None:
        if always or not self.quiet:
            print_line(line, err=True)

    def note(self, message: str) -> None:
        self.say(message, always=True)

    def skipped(self, path: Path, reason: str) -> None:
        super().skipped(path, reason)
        if self.quiet:
            self.note(f"{path}: skipped, as {reason}")


@click.command(
    epilog="Exit status: 0 there is a result, 1 there is none, as when a file was refused, "
    "2 wrong options."
)
@click.argument(
    "description", metavar="STRUCTURE.json", type=click.Path(dir_okay=False, path_type=Path)
)
@click.option(
    "--report",
    "page",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the printable report to this HTML file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the full answers, not a table.")
@click.option(
    "--as-of", metavar="YYYY-MM-DD", help="The remaining life's first day; default today."
)
@click.option(
    "--probability", type=float, help="Of failure, where a life ends; default the curves'."
)
@click.option("--quiet", "-q", is_flag=True, help="Show no progress. Warnings are still printed.")
@file_options
def assess(
    description: Path,
    page: Path | None,
    as_json: bool,
    as_of: str | None,
    probability: float | None,
    quiet: bool,
    **options: Any,
) -> None:
    """Compute a structure's life from logger files or cycle tables, without a service.

    STRUCTURE.json is the body of POST /v1/structures. The files go into a temporary database,
    which is removed at the end. If any file is refused, there is no result.
    """
    plan = Plan.of(**options)
    try:
        query = validated(remaining.RemainingQuery, {"as_of": as_of, "probability": probability})
    except ServiceError as error:
        raise click.UsageError("--" + str(error).replace("as_of", "as-of")) from error
    if page:
        _check_page(page)
    if not embedded.is_supported():
        raise click.ClickException(
            "`assess` needs the embedded PostgreSQL, which does not run on Windows. Run it in WSL, "
            "or start `palmgren serve --database-url URL` and use `palmgren upload`."
        )
    new = _read_structure(description)
    if not (files := plan.files(ignored=[description, page])):
        raise click.ClickException("No files were found. Check the folders, and any --pattern.")
    progress = _Progress(plan.dry_run, quiet)
    progress.say("Starting a temporary database.")
    with Interruptions() as interruptions, failing_in_one_line(), _throwaway_service() as service:
        with _naming(description):
            structure = structures.create(service, OPERATOR, new)
        post = partial(_upload, service, new.key, interruptions)
        Sender(post, plan, progress, compress=False).send_all(files)
        if progress.exit_status:
            raise click.ClickException(
                "No life is given, since it could be too long without the files that failed. "
                "Mend them, or leave them out with --pattern or by naming the others."
            )
        if plan.dry_run:
            return
        life, left = _answers(service, structure, query)
        interruptions.end_if_asked()
        if page:
            progress.say(f"Writing {page}.")
            _write_page(page, _report(service, structure, query))
    _print_answers(life, left, as_json)


@contextmanager
def _throwaway_service() -> Iterator[Service]:
    """Open the service on a new database, which is removed however the block ends."""
    with (
        embedded.throwaway() as (url, folder),
        opened(url, upgrade=True) as service,
        _matplotlib_in(folder),
    ):
        yield service


@contextmanager
def _matplotlib_in(folder: Path) -> Iterator[None]:
    """Keep matplotlib's cache of fonts out of the home folder, unless the user chose its place."""
    chosen = "MPLCONFIGDIR" in os.environ
    os.environ.setdefault("MPLCONFIGDIR", str(folder))
    try:
        yield
    finally:
        if not chosen:
            del os.environ["MPLCONFIGDIR"]


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Fail in one line, which begins with the file that is at fault."""
    try:
        yield
    except OSError as error:
        raise click.ClickException(f"{path}: {error.strerror or error}.") from error
    except ServiceError as error:
        # There is no request here, and no service to ask.
        cause = str(error).replace("The body", "It").replace("/v1/curves", "docs/curves.md")
        raise click.ClickException(f"{path}: {cause}") from error


def _read_structure(path: Path) -> StructureCreate:
    limits = read_limits()
    with _naming(path), path.open("rb") as file:
        data = file.read(limits.max_json_bytes + 1)
        if len(data) > limits.max_json_bytes:
            raise OversizedError("It is too large for a structure's JSON, which must come first.")
        return validated(StructureCreate, parse_json(data, limits))


def _upload(
    service: Service,
    structure: str,
    interruptions: Interruptions,
    route: str,
    parameters: Mapping[str, Any],
    body: Body,
) -> Any:
    """Do what the API's route does, and answer or raise as the client would."""
    interruptions.end_if_asked()

    def content() -> bytes:
        if body.size > (limit := service.limits.max_unpacked_bytes):
            raise OversizedError(
                f"The file is larger than {limit:,} bytes: raise PALMGREN_MAX_UNPACKED_BYTES."
            )
        return b"".join(body.blocks())

    try:
        if route == "signals":
            of_signals = validated(SignalUploadOptions, parameters)
            result = signals.upload(service, OPERATOR, structure, content, of_signals)
        else:
            of_cycles = validated(CycleUploadOptions, parameters)
            result = cycles.upload(service, OPERATOR, structure, content, of_cycles)
    except ServiceError as error:
        raise RefusedError(str(error), error.code, error.parameters) from error
    return result.model_dump(mode="json")


def _answers(
    service: Service, structure: StructureDetail, query: remaining.RemainingQuery
) -> tuple[schemas.Lifetime, schemas.RemainingLife | None]:
    """Compute the main scenario's life from new and, given service dates, its remaining life."""
    found = study.of_scenario(service, OPERATOR, structure.key, structure.main_scenario, query)
    probabilities = [query.probability] if query.probability else []
    life = lifetime.lifetime(found, lifetime.LifetimeQuery(probability=probabilities))
    if remaining.service_dates(found.config) is None:
        return life, None
    return life, remaining.remaining_life(found, query)


def _print_answers(
    life: schemas.Lifetime, left: schemas.RemainingLife | None, as_json: bool
) -> None:
    if as_json:
        answers = {
            "lifetime": life.model_dump(mode="json"),
            "remaining_life": left and left.model_dump(mode="json"),
        }
        click.echo(json.dumps(answers, indent=1))
    else:
        for line in assess_summary.figures(life, left):
            print_line(line)
    for line in assess_summary.warnings(life, left):
        print_line(line, err=as_json)


def _report(service: Service, structure: StructureDetail, query: remaining.RemainingQuery) -> str:
    # Here, since matplotlib chooses its folder when it is imported.
    from palmgren.web import report
    from palmgren.web.report.contents import gather
    from palmgren.web.report.query import ReportQuery

    with study.reading(service, OPERATOR, structure.key, query) as studies:
        contents = gather(studies, ReportQuery(**query.model_dump()))
    return report.render(contents)


def _check_page(page: Path) -> None:
    """Refuse a report that cannot be written, or would replace data, before the work begins."""
    with _naming(page):
        if not page.exists():
            folder = Path(os.path.realpath(page)).parent
            if folder.is_dir() and os.access(folder, os.W_OK):
                return
            fault = f"{folder} is not a folder that can be written to."
        elif page.is_file() and _is_page_or_empty(page):
            return
        else:
            fault = f"{page} exists and is not an HTML page, so it is not overwritten."
    raise click.BadParameter(fault, param_hint="--report")


def _is_page_or_empty(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(len(_PAGE_START)).lower()
    return start in (b"", _PAGE_START) or path.suffix.lower() in (".html", ".htm")


def _write_page(page: Path, content: str) -> None:
    """Write the report whole or not at all."""
    target = Path(os.path.realpath(page))
    partial_page = target.with_name(f".palmgren-{secrets.token_hex(8)}.partial")
    with _naming(page):
        try:
            partial_page.write_text(content, encoding="utf-8")
            partial_page.replace(target)
        finally:
            partial_page.unlink(missing_ok=True)
