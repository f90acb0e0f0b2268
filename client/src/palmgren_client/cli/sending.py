"""Send a command's files one after another, and report the fate of each."""

from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from palmgren_client.cli.moving import Archive, is_being_written
from palmgren_client.cli.options import Plan
from palmgren_client.cli.report import FILE_FAILED, Report, exit_status_of
from palmgren_client.errors import ClientError, RefusedError
from palmgren_client.files import is_younger_than, request_body, stamp_of
from palmgren_client.routing import Post, post_file
from palmgren_client.schemas import UploadResult


@dataclass(frozen=True)
class Sender:
    """Where the files of one command go, and how. With an `archive`, stored files move there."""

    post: Post
    plan: Plan
    report: Report
    archive: Archive | None = None
    compress: bool = True

    def send_all(self, files: list[Path]) -> None:
        """Send the files in order, and stop at an error that the next file would meet too."""
        try:
            # None shows the bar on a terminal only.
            with tqdm(files, unit="file", leave=False, disable=self.report.quiet or None) as bar:
                for path in bar:
                    try:
                        self._take(path)
                    except ClientError as error:
                        self.report.failed(path, error)
                        if exit_status_of(error) > FILE_FAILED:
                            return
        finally:
            self.report.summarise(len(files))

    def _take(self, path: Path) -> None:
        stamp = stamp_of(path)
        if is_younger_than(path, self.plan.min_age):
            self.report.skipped(path, "it changed within --min-age")
        elif self.archive and is_being_written(path):
            self.report.skipped(path, "it is still being written")
        else:
            self.report.accepted(path, self._send(path))
            archive = None if self.plan.dry_run else self.archive
            self.report.succeeded(archive.move(path, stamp) if archive else None)

    def _send(self, path: Path) -> UploadResult:
        starts = self.plan.starts
        start = starts.of(path) if starts else None
        parameters = self.plan.parameters | ({"start": start} if start else {})
        with request_body(path, compress=self.compress) as body:
            try:
                return post_file(self.post, self.plan.kind, parameters, body)
            except RefusedError as error:
                if starts and not start and error.code != "wrong_route":
                    message = f"{error} {starts.if_missing}"
                    raise RefusedError(message, error.code, error.parameters) from error
                raise
