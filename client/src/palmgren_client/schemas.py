"""The types of what is sent and answered. `/docs` on a running service explains every field."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Literal, NotRequired, TypedDict

Day = date | str
Moment = datetime | str
Kind = Literal["auto", "signals", "cycles"]
Severity = Literal["critical", "optimistic", "uncertain", "note"]


class CycleBatch(TypedDict):
    """One sensor's cycles of a day, or of a part of it. Without ranges it is a quiet day."""

    sensor: str
    day: Day
    ranges: Iterable[float]
    counts: NotRequired[Iterable[float] | None]
    part: NotRequired[str | None]
    observed_seconds: NotRequired[float | None]
    unit: NotRequired[str | None]


class SignalRecord(TypedDict):
    """Evenly spaced samples of one sensor. None or NaN is a missing sample."""

    sensor: str
    start: Moment
    sample_rate_hz: float
    values: Iterable[float | None]
    unit: NotRequired[str | None]


class UploadOptions(TypedDict, total=False):
    """The options of every upload."""

    on_conflict: Literal["error", "replace"]
    dry_run: bool


class FileOptions(UploadOptions, total=False):
    """The options of a file's upload, which say what the file itself does not."""

    start: Moment | None
    sample_rate_hz: float | None
    timezone: str | None
    columns: str | None
    flagged: Literal["drop", "keep"] | None
    no_data: float | None
    sensor: str | None
    day: Day | None
    date_order: Literal["dmy", "mdy"] | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None


class Caveat(TypedDict):
    """A warning: a reason to act, or to trust a result less."""

    code: str
    zone: str | None
    message: str
    title: str
    severity: Severity


class UploadItem(TypedDict):
    """How one batch or record was understood. A field that does not apply is None."""

    sensor: str
    column: str | None
    unit: str | None
    sensor_unit: str
    start: str | None
    day: str
    part: str | None
    sample_rate_hz: float | None
    samples: int | None
    observed_seconds: float | None
    cycles: float
    max_range: float
    outcome: Literal["created", "replaced", "unchanged"]


class UploadResult(TypedDict):
    """What an upload stored or, in a dry run, would have stored."""

    created: int
    replaced: int
    unchanged: int
    warnings: list[Caveat]
    dry_run: bool
    format: str
    items: list[UploadItem]


class Window(TypedDict, total=False):
    """The days that a result uses. `first` and `last` are the API's `from` and `to`."""

    first: Day | None
    last: Day | None


class LifetimeOptions(Window, total=False):
    probability: float | Iterable[float] | None
    confidence: float | None
    seed: int | None


class WhatIfOptions(LifetimeOptions, total=False):
    as_of: Day | None


class SurvivalOptions(Window, total=False):
    years: float | Iterable[float] | None
    horizon_years: float | None
    probability: float | None
    points: int | None


class RemainingOptions(Window, total=False):
    as_of: Day | None
    probability: float | None
    future_usage: float | None
    growth_per_year: float | None
    target_reliability_index: float | None


class ReportOptions(RemainingOptions, total=False):
    author: str | None
    client: str | None
    reference: str | None
    comment: str | None


class SpectrumOptions(Window, total=False):
    zone: str | None
    slope: float | None
    equivalent_cycles: float | None
    years: float | None
    truncate_mpa: float | None
