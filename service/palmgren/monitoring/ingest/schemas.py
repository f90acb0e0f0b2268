"""Uploads, as users send them, with their options and their results."""

from collections import Counter
from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import Field

from palmgren.fatigue.units import Unit
from palmgren.formats.model import DateOrder, DecimalMark
from palmgren.monitoring.common.fields import (
    Day,
    Input,
    Key,
    Moment,
    Number,
    Output,
    QueryMoment,
    Text,
    Timezone,
)
from palmgren.monitoring.common.warnings import Caveat, Warnings

MAX_COUNT = 1e15
LONGEST_DAY_SECONDS = 90_000
SHORTEST_PART_SECONDS = 1e-6

Outcome = Literal["created", "replaced", "unchanged"]
Rate = Annotated[float, Field(ge=1e-5, le=1e6)]
Ranges = Annotated[list[Annotated[Number, Field(ge=0)]], Field(fail_fast=True)]
Counts = Annotated[list[Annotated[Number, Field(ge=0, le=MAX_COUNT)]], Field(fail_fast=True)]
Samples = Annotated[
    list[Annotated[Number, Field(allow_inf_nan=True)] | None], Field(fail_fast=True)
]


class CycleBatch(Input):
    """One sensor's cycles of a day, or of a part of it. Without ranges it is a quiet day."""

    sensor: Key
    """The key of the sensor that measured the cycles."""
    day: Day
    """The day of the cycles, in the structure's time zone: tomorrow at the latest."""
    ranges: Ranges
    """The range of each cycle, from peak to valley and never an amplitude, in `unit`."""
    counts: Counts | None = None
    """The number of cycles of each range, where 0.5 is a half cycle. Null is one of each."""
    part: Text | None = ""
    """The name that tells this batch from the others of its sensor and day, whose cycles add up.
    Empty or null for a day that is sent as one batch."""
    observed_seconds: Number | None = Field(None, ge=SHORTEST_PART_SECONDS, le=LONGEST_DAY_SECONDS)
    """The time that the batch covers, in seconds. Raising it spreads the same damage over more
    time, which lengthens the life. Null is the whole day, but a named part of a continuous sensor
    must give it. A triggered sensor's day counts as whole in any case."""
    unit: Unit | None = None
    """The unit of `ranges`, which are converted to the sensor's. Null stands for the sensor's."""


class CyclesUpload(Input):
    """Counted cycles to store, for any of a structure's sensors and days."""

    batches: list[CycleBatch] = Field(fail_fast=True)
    """The batches to store, each with a different sensor, day or part."""


class SignalRecord(Input):
    """Evenly spaced samples of one sensor."""

    sensor: Key
    """The key of the sensor that measured the samples."""
    start: Moment
    """The date and time of the first sample, such as 2024-03-01T10:00:00, in the query's
    `timezone`, by default the structure's. Add `Z` or an offset only if the clock keeps it."""
    sample_rate_hz: Annotated[Rate, Field(strict=True)]
    """The number of samples per second, in Hz. Raising it puts the same cycles in less observed
    time, which shortens the life of a continuous sensor's zones."""
    values: Samples
    """The samples in time order, in `unit`. Null is a missing sample."""
    unit: Unit | None = None
    """The unit of `values`, which are converted to the sensor's. Null stands for the sensor's."""


class SignalsUpload(Input):
    """Raw signals to count and store, for any of a structure's sensors."""

    signals: list[SignalRecord] = Field(fail_fast=True)
    """The records to count, each with a different sensor or start."""


class UploadOptions(Input):
    """The query parameters that both kinds of upload take."""

    on_conflict: Literal["error", "replace"] = "error"
    """What to do if a batch or record is stored already with different data: refuse the whole
    upload with 409 (`error`), or `replace` the stored data and note that in the audit trail."""
    dry_run: bool = False
    """Whether to only check the upload and say how it is understood, and store nothing."""
    date_order: DateOrder | None = None
    """The order of day and month in a file's dates, where no date settles it: `dmy` is day first,
    and `mdy` month first."""
    decimal: DecimalMark | None = None
    """The decimal mark of a file's numbers, where no number settles it."""
    encoding: Text | None = None
    """The encoding of a text file that is not UTF-8, UTF-16 or cp1252, such as `shift_jis`."""

    def file_options(self, *also_for_json: str) -> list[str]:
        """Name the given options that only a file can use, except those in `also_for_json`."""
        given = self.model_dump(exclude_none=True, exclude={"on_conflict", "dry_run"})
        return [name for name in given if name not in also_for_json]


class CycleUploadOptions(UploadOptions):
    """The query parameters of an upload of cycles."""

    sensor: Key | None = None
    """The key of the sensor that all rows belong to, for a table without a `sensor` column."""
    day: Day | None = None
    """The day that all rows belong to, for a table without a `day` column."""
    columns: str | None = Field(None, max_length=40_000)
    """What each column of a table holds, where its headings do not say: `sensor`, `day`, `range`,
    `count`, or nothing to skip it. The entries are comma-separated, as in `range,,count`, and
    several columns of `count` add up. Also allowed are `half_count`, `part`, `observed_seconds`
    and `unit`, and in place of `range` a bin's `lower` and `upper`, or a cycle's `from` and
    `to`."""


class SignalUploadOptions(UploadOptions):
    """The query parameters of an upload of signals."""

    start: QueryMoment | None = None
    """The instant of time zero, such as 2024-03-01T10:00:00, for a file with relative times or
    none. Without an offset it is in `timezone`. Add `Z` only if the logger's clock keeps UTC."""
    sample_rate_hz: Rate | None = None
    """The number of samples per second, in Hz, for a file without times. Beside a file's own times,
    it must agree with them within 5%."""
    timezone: Timezone | None = None
    """The IANA time zone of timestamps, and of a `start`, that have no offset. By default the
    structure's."""
    columns: str | None = Field(None, max_length=40_000)
    """What each column of a file holds, where its headings do not say: a sensor's key, `time`, or
    nothing to skip it. The entries are comma-separated, as in `time,S1,,S3`."""
    flagged: Literal["drop", "keep"] | None = None
    """What to do with rows that a file's status column flags: `drop` takes them as missing samples,
    and `keep` reads them. A file with such rows is refused without it."""
    no_data: float | None = None
    """The number with which the logger marks a missing sample, such as -9999."""


class UploadItem(Output):
    """How one batch or record was understood. A field that does not apply is null."""

    sensor: str
    """The key of the sensor that the data belongs to."""
    column: str | None = None
    """The heading of the file's column that the record was read from. Null for a batch, and for a
    record sent as JSON."""
    unit: Unit | None
    """The unit that the upload stated. Null if it stated none, so that the sensor's was assumed."""
    sensor_unit: Unit
    """The sensor's unit, in which the data is stored."""
    start: datetime | None = None
    """The instant of the record's first sample. Null for a batch."""
    day: date
    """The batch's day, or the record's first day, in the structure's time zone."""
    part: str | None = None
    """The name of the batch within its day, or empty if it has none. Null for a record."""
    sample_rate_hz: float | None = None
    """The record's samples per second, in Hz. Null for a batch."""
    samples: int | None = None
    """The number of the record's samples, without the missing ones. Null for a batch."""
    observed_seconds: float | None
    """The time that the data observed, in seconds. Null for a batch that did not give it."""
    cycles: float
    """The number of cycles in the batch or record, where a half cycle counts as 0.5."""
    max_range: float
    """The largest range, in the sensor's unit. It is 0 without cycles."""
    outcome: Outcome = "created"
    """What became of the data: `created` if it is new, `replaced` if it took the place of other
    data, and `unchanged` if it added nothing to what was stored."""


class UploadResult(Output):
    """What an upload stored or, in a dry run, would have stored."""

    created: int
    """The number of batches or records that were new."""
    replaced: int
    """The number of batches or records that took the place of different stored data."""
    unchanged: int
    """The number of batches or records that added nothing to what was stored."""
    warnings: Warnings
    """What was skipped, assumed or found suspect in the upload, the gravest first."""
    dry_run: bool
    """Whether this was a dry run, which stored nothing."""
    format: str
    """The format in which the body was read: `json`, or that of a file, such as `xlsx`."""
    items: list[UploadItem]
    """How each batch or record was understood, and what became of it."""

    @classmethod
    def of(
        cls, items: list[UploadItem], warnings: list[Caveat], format: str, options: UploadOptions
    ) -> Self:
        """Build the result of an upload, counting its items by outcome."""
        outcomes = Counter(item.outcome for item in items)
        return cls(
            created=outcomes["created"],
            replaced=outcomes["replaced"],
            unchanged=outcomes["unchanged"],
            warnings=warnings,
            dry_run=options.dry_run,
            format=format,
            items=items,
        )
