"""The interface of a logger format: it is given a `Source`, and provides a `Format`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.units import Unit
from palmgren.formats.model import (
    Channel,
    FileWarning,
    SignalFile,
    SignalOptions,
    SizeLimits,
    mark_missing,
)
from palmgren.formats.tabular.headings import Channels
from palmgren.formats.tabular.table import Table
from palmgren.formats.tabular.text import decoded_start
from palmgren.formats.timing import Timeline


@dataclass(frozen=True)
class Source:
    """An unpacked file, the request that it came with, and the warnings from reading it.

    `sensors` maps each sensor's key to its channel name.
    """

    data: bytes
    sensors: Mapping[str, str]
    options: SignalOptions
    limits: SizeLimits
    warnings: list[FileWarning] = field(default_factory=list)

    @property
    def notes(self) -> list[FileWarning]:
        """The name of `warnings` in release 0.1.0."""
        return self.warnings

    @cached_property
    def opening(self) -> str:
        """The first few kilobytes of the file as text, by which to recognise its format."""
        return decoded_start(self.data)

    @cached_property
    def channels(self) -> Channels:
        """The matcher of the file's column headings to the request's sensors."""
        return Channels(self.sensors, self.options.columns)

    def table(self) -> Table:
        """Open the file as delimited text."""
        options = self.options
        return Table.from_text(self.data, options.encoding, options.decimal, self.warnings)

    def channel(
        self, sensor: str, column: str, unit: Unit | None, timeline: Timeline, values: Array
    ) -> Channel:
        """Build a sensor's channel. The `no_data` marker in `values` becomes NaN, in place."""
        mark_missing(values, self.options.no_data)
        return Channel(sensor, column, unit, timeline.times_us, timeline.sample_rate_hz, values)

    def result(
        self, format_name: str, channels: list[Channel], names: Sequence[str], used: Iterable[int]
    ) -> SignalFile:
        """Build the reader's result. Columns whose index is not in `used` count as unmatched."""
        taken = set(used)
        unmatched = [name for column, name in enumerate(names) if name and column not in taken]
        return SignalFile(format_name, channels, unmatched, list(dict.fromkeys(self.warnings)))


@dataclass(frozen=True)
class Format:
    """How to recognise and read one logger format. Each module of `loggers` has one, `FORMAT`.

    Only a `fallback` may recognise a file that another format recognises too.
    """

    recognises: Callable[[Source], bool]
    read: Callable[[Source], SignalFile]
    fallback: bool = False
