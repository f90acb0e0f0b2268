"""What `palmgren upload` prints, and the exit status that sums it up."""

import sys
from collections import Counter
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from palmgren.cli.upload_errors import FileError, UploadError

_OUTCOMES = ("created", "replaced", "unchanged")
_HEADINGS = {
    "sensor": "sensor",
    "column": "column",
    "unit": "file unit",
    "sensor_unit": "sensor unit",
    "start": "start",
    "day": "day",
    "part": "part",
    "sample_rate_hz": "rate (Hz)",
    "samples": "samples",
    "observed_seconds": "observed (s)",
    "cycles": "cycles",
    "max_range": "max range",
    "outcome": "outcome",
}


class Report:
    """The tally of an upload command, which prints each file's fate and then a summary."""

    def __init__(self, dry_run: bool, quiet: bool) -> None:
        self.exit_status = 0
        self._dry_run = dry_run
        self._quiet = quiet
        self._files: Counter[str] = Counter()
        self._outcomes: Counter[str] = Counter()
        self._warnings: set[str] = set()
        self._senders: dict[tuple[object, ...], Path] = {}

    def accepted(self, path: Path, answer: dict[str, Any]) -> None:
        """Report a file that the service took. It fails if it replaced an earlier file's data."""
        counts = Counter({outcome: answer[outcome] for outcome in _OUTCOMES})
        items = answer.get("items") or []
        self._outcomes.update(counts)
        self._say(f"{path} ({answer.get('format') or 'unknown format'}): {self._listed(counts)}")
        if self._dry_run:
            for line in _table(items):
                self._say(f"  {line}")
        for warning in answer.get("warnings") or []:
            # A logger's files share their faults, and one mention of each is enough.
            if (message := warning["message"]) not in self._warnings:
                self._warnings.add(message)
                self.note(f"{path}: warning: {message}")
        if earlier := self._earlier_sender_replaced(path, items):
            message = f"It replaced the data of {earlier}: each needs its own start, day or part."
            self.failed(path, FileError(message))
        else:
            self._files["checked" if self._dry_run else "sent"] += 1

    def too_young(self, path: Path) -> None:
        """Report a file that --min-age skips."""
        self._files["skipped"] += 1
        self._say(f"{path}: skipped, as it changed within --min-age")

    def failed(self, path: Path, error: UploadError) -> None:
        """Report a file's error, and raise the exit status to match."""
        self._files["failed"] += 1
        self.exit_status = max(self.exit_status, error.exit_status)
        _print(f"{path}: error: {error}", is_problem=True)

    def note(self, message: str) -> None:
        """Print a message to standard error, unless the command is quiet."""
        if not self._quiet:
            _print(message, is_problem=True)

    def summarise(self, total: int) -> None:
        """Print the last line, which accounts for all `total` files."""
        files = self._files + Counter({"not tried": total - self._files.total()})
        fates = ", ".join(f"{count} {fate}" for fate, count in files.items())
        summary = f"Files: {fates or 'none found'}. Records: {self._listed(self._outcomes)}."
        if self._dry_run:
            summary += " Dry run: nothing was stored."
        if self.exit_status or not self._quiet:
            _print(summary)

    def _earlier_sender_replaced(self, path: Path, items: list[dict[str, Any]]) -> Path | None:
        """Note that `path` sent these items, and return any earlier file that they replace."""
        replaced = [_identity(item) for item in items if item.get("outcome") == "replaced"]
        earlier = next(filter(None, map(self._senders.get, replaced)), None)
        self._senders.update(dict.fromkeys(map(_identity, items), path))
        return earlier

    def _listed(self, counts: Counter[str]) -> str:
        tense = "would be " if self._dry_run else ""
        phrases = [f"{count} {tense}{outcome}" for outcome, count in counts.items() if count]
        return ", ".join(phrases) or "none"

    def _say(self, line: str) -> None:
        if not self._quiet:
            _print(line)


def _identity(item: dict[str, Any]) -> tuple[object, ...]:
    """Return what identifies a record or a batch, so that a second one would replace it."""
    return tuple(item.get(field) for field in ("sensor", "start", "day", "part"))


def _table(items: list[dict[str, Any]]) -> list[str]:
    """Format a dry run's items as aligned lines, without the columns that are empty."""
    columns = [
        [heading, *(_cell(item.get(field)) for item in items)]
        for field, heading in _HEADINGS.items()
        if any(item.get(field) not in (None, "") for item in items)
    ]
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]


def _cell(value: object) -> str:
    if value in (None, ""):
        return "-"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _print(line: str, is_problem: bool = False) -> None:
    """Print a line without control characters, so that no name or message steers the terminal."""
    stream = sys.stderr if is_problem else sys.stdout
    plain = "".join(character if character.isprintable() else "?" for character in line)
    encoding = stream.encoding or "utf-8"
    with tqdm.external_write_mode(stream):
        click.echo(plain.encode(encoding, errors="replace").decode(encoding), err=is_problem)
