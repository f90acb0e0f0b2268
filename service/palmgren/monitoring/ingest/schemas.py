"""What an upload holds, and what it answers."""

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
    day: Day
    """In the structure's time zone."""
    ranges: Ranges
    """Ranges, never amplitudes, in `unit`."""
    counts: Counts | None = None
    """One for each range; 0.5 is a half cycle. By default ones."""
    part: Text | None = ""
    """Names one of several batches of a day."""
    observed_seconds: Number | None = Field(None, ge=SHORTEST_PART_SECONDS, le=LONGEST_DAY_SECONDS)
    """By default the whole day. A named part of a continuous sensor must give it."""
    unit: Unit | None = None
    """By default the sensor's."""


class CyclesUpload(Input):
    batches: list[CycleBatch] = Field(fail_fast=True)


class SignalRecord(Input):
    """Evenly spaced samples of one sensor."""

    sensor: Key
    start: Moment
    """The first sample's instant. Without an offset it is in the structure's time zone."""
    sample_rate_hz: Annotated[Rate, Field(strict=True)]
    values: Samples
    """In `unit`. Null is a missing sample."""
    unit: Unit | None = None
    """By default the sensor's."""


class SignalsUpload(Input):
    signals: list[SignalRecord] = Field(fail_fast=True)


class UploadOptions(Input):
    on_conflict: Literal["error", "replace"] = "error"
    """What to do with different data under an identity that is stored."""
    dry_run: bool = False
    """Say how the body is understood, and store nothing."""
    date_order: DateOrder | None = None
    """For a file whose dates do not settle it."""
    decimal: DecimalMark | None = None
    """For a file whose numbers do not settle it."""
    encoding: Text | None = None
    """For a text file that is not UTF-8, UTF-16 or cp1252."""

    def file_options(self, *also_for_json: str) -> list[str]:
        """The names of the given options that only a file can use."""
        given = self.model_dump(exclude_none=True, exclude={"on_conflict", "dry_run"})
        return [name for name in given if name not in also_for_json]


class CycleUploadOptions(UploadOptions):
    sensor: Key | None = None
    """For a table without a `sensor` column."""
    day: Day | None = None
    """For a table without a `day` column."""


class SignalUploadOptions(UploadOptions):
    start: Moment | None = None
    """For a file with relative time, or none: the instant of time zero."""
    sample_rate_hz: Rate | None = None
    """For a file without time."""
    timezone: Timezone | None = None
    """Of time stamps, and of a `start`, without an offset. By default the structure's."""
    columns: str | None = Field(None, max_length=40_000)
    """Sensor keys by position, comma-separated: `time` for the time column, empty to skip one."""
    flagged: Literal["drop", "keep"] | None = None
    """Required when a status column flags rows."""
    no_data: float | None = None
    """The logger's marker for a missing sample, such as -9999."""


class UploadItem(Output):
    """How one batch or record was understood. A field that does not apply is null."""

    sensor: str
    column: str | None = None
    unit: Unit | None
    """As the upload stated it."""
    sensor_unit: Unit
    start: datetime | None = None
    day: date
    """Of a record, its first."""
    part: str | None = None
    sample_rate_hz: float | None = None
    samples: int | None = None
    observed_seconds: float | None
    cycles: float
    max_range: float
    """In the sensor's unit."""
    outcome: Outcome = "created"


class UploadResult(Output):
    created: int
    replaced: int
    unchanged: int
    warnings: Warnings
    dry_run: bool
    format: str
    items: list[UploadItem]

    @classmethod
    def of(
        cls, items: list[UploadItem], warnings: list[Caveat], format: str, options: UploadOptions
    ) -> Self:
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
