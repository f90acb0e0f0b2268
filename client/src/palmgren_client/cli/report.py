"""What an upload of files prints, and the exit status that sums it up."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from palmgren_client.cli.advice import reworded
from palmgren_client.cli.terminal import print_line, table
from palmgren_client.errors import (
    ClientError,
    FileError,
    RefusedError,
    SettingsError,
    UnavailableError,
)
from palmgren_client.schemas import UploadItem, UploadResult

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
_SENSOR_HEADINGS = {
    "sensor": "sensor",
    "records": "records",
    "first": "first day",
    "last": "last day",
    "observed_seconds": "observed (s)",
    "cycles": "cycles",
    "max_range": "max range",
    "sensor_unit": "unit",
    "file": "max range in",
}
FILE_FAILED = 1


def exit_status_of(error: ClientError) -> int:
    """Give an error's exit status. It is above `FILE_FAILED` if the next file would fail too."""
    if isinstance(error, SettingsError):
        return 3
    # A file that breaks every attempt must not hold back the files after it.
    if isinstance(error, UnavailableError) and not error.service_is_ready:
        return 4
    return FILE_FAILED


class Report:
    """The tally of an upload command, which prints each file's fate and then a summary."""

    verb = "sent"

    def __init__(self, dry_run: bool, quiet: bool) -> None:
        self.exit_status = 0
        self._dry_run = dry_run
        self.quiet = quiet
        self._files: Counter[str] = Counter()
        self._outcomes: Counter[str] = Counter()
        self._warnings: set[str] = set()
        self._senders: dict[tuple[object, ...], tuple[Path, UploadItem]] = {}
        self._sensors: dict[str, dict[str, Any]] = {}

    def accepted(self, path: Path, answer: UploadResult) -> None:
        """Report what the service took of a file. Raise if it clashes with an earlier file."""
        counts = Counter(
            created=answer["created"], replaced=answer["replaced"], unchanged=answer["unchanged"]
        )
        items = answer.get("items") or []
        self._outcomes.update(counts)
        self.say(f"{path} ({answer.get('format') or 'unknown format'}): {self._listed(counts)}")
        if self._dry_run:
            for line in table(_HEADINGS, items):
                self.say(f"  {line}")
            for item in items:
                # The same record in two formats is stored once.
                if _identity(item) not in self._senders:
                    self._add_to_sensor(path, item)
        for warning in answer.get("warnings") or []:
            # A logger's files share their faults, and one mention of each is enough.
            if (message := warning["message"]) not in self._warnings:
                self._warnings.add(message)
                self.note(f"{path}: warning: {reworded(message)}")
        earlier = next(filter(None, map(self._clashing_file, items)), None)
        self._senders.update({_identity(item): (path, item) for item in items})
        if earlier:
            verb = "would clash with" if self._dry_run else "replaced"
            message = f"It {verb} the data of {earlier}: each needs its own start, day or part."
            raise FileError(message)

    def succeeded(self, moved_to: Path | None) -> None:
        """Count a file with which all went well."""
        self._files["checked" if self._dry_run else self.verb] += 1
        if moved_to:
            self.say(f"  moved to {moved_to}")

    def skipped(self, path: Path, reason: str) -> None:
        """Report a file that is left for a later run."""
        self._files["skipped"] += 1
        self.say(f"{path}: skipped, as {reason}")

    def failed(self, path: Path, error: ClientError) -> None:
        """Report a file's error, and raise the exit status to match."""
        self._files["failed"] += 1
        self.exit_status = max(self.exit_status, exit_status_of(error))
        message = str(error)
        # Only a FileError is in the command's own words.
        if not isinstance(error, FileError):
            message = reworded(message, error.parameters if isinstance(error, RefusedError) else ())
        print_line(f"{path}: error: {message}", err=True)

    def say(self, line: str, *, always: bool = False) -> None:
        """Print a line of the account, unless the command is quiet."""
        if always or not self.quiet:
            print_line(line)

    def note(self, message: str) -> None:
        """Print a message to standard error, unless the command is quiet."""
        if not self.quiet:
            print_line(message, err=True)

    def summarise(self, total: int) -> None:
        """Print a dry run's totals by sensor, and a line that accounts for all `total` files."""
        if self._sensors:
            self.say("By sensor:")
            for line in table(_SENSOR_HEADINGS, list(self._sensors.values())):
                self.say(f"  {line}")
        files = self._files + Counter({"not tried": total - self._files.total()})
        fates = ", ".join(f"{count} {fate}" for fate, count in files.items())
        summary = f"Files: {fates or 'none found'}. Records: {self._listed(self._outcomes)}."
        if self._dry_run:
            summary += " Dry run: nothing was stored."
        self.say(summary, always=self.exit_status > 0)

    def _add_to_sensor(self, path: Path, item: Mapping[str, Any]) -> None:
        total = self._sensors.setdefault(item["sensor"], {"sensor": item["sensor"], "records": 0})
        total["records"] += 1
        if day := item.get("day"):
            total["first"] = min(total.get("first", day), day)
            total["last"] = max(total.get("last", day), day)
        for field in ("observed_seconds", "cycles"):
            # A sum without the batches that give no time would mislead.
            terms = [total.get(field, 0), item.get(field)]
            total[field] = None if None in terms else sum(terms)
        if item.get("max_range", -1) > total.get("max_range", -1):
            total.update(max_range=item["max_range"], sensor_unit=item["sensor_unit"], file=path)

    def _clashing_file(self, item: UploadItem) -> Path | None:
        """Return the earlier file of this run that held other data under the item's identity."""
        if _identity(item) not in self._senders:
            return None
        path, earlier = self._senders[_identity(item)]
        if not self._dry_run:
            return path if item.get("outcome") == "replaced" else None
        # The service has kept nothing of the earlier file, so only the ranges can tell. Data
        # without any may be a heartbeat, which gives way.
        ranges = [one.get("max_range") or 0 for one in (earlier, item)]
        return path if all(ranges) and not math.isclose(*ranges, rel_tol=1e-5) else None

    def _listed(self, counts: Counter[str]) -> str:
        tense = "would be " if self._dry_run else ""
        phrases = [f"{count} {tense}{outcome}" for outcome, count in counts.items() if count]
        return ", ".join(phrases) or "none"


def _identity(item: UploadItem) -> tuple[object, ...]:
    """Return what identifies a record or a batch, so that a second one would replace it."""
    return tuple(item.get(field) for field in ("sensor", "start", "day", "part"))
