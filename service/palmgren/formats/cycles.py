"""Reads a CSV, TSV or xlsx table of counted cycles into batches by sensor, day and part."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from palmgren.fatigue.units import Unit
from palmgren.formats.buffer import Buffer
from palmgren.formats.compression import is_zip, unpack
from palmgren.formats.cycle_checks import check_columns
from palmgren.formats.cycle_columns import CycleColumns, find_columns, find_header, role_of
from palmgren.formats.cycle_values import CycleValues
from palmgren.formats.errors import FormatError, TooLargeError, listed, quoted
from palmgren.formats.model import CycleTable, FileWarning, SizeLimits, TableBatch, TableOptions
from palmgren.formats.tabular.dialect import is_value
from palmgren.formats.tabular.headings import is_unit, loose, sensor_unit
from palmgren.formats.tabular.numerals import bin_edges, is_number
from palmgren.formats.tabular.table import Block, Table, Words
from palmgren.formats.tabular.text import naming_assumed_encoding
from palmgren.formats.tabular.timestamps import (
    CELL_BYTES,
    DAY_US,
    EMPTY,
    NO_OFFSET,
    TimestampReader,
)
from palmgren.formats.tabular.workbook import data_sheet

_MAX_BATCHES = 100_000
_LABELS = ("sensor", "day", "part", "unit")
_EPOCH = date(1970, 1, 1)

_Value = TypeVar("_Value")


def read_cycles(
    data: bytes, sensors: Mapping[str, str], options: TableOptions, limits: SizeLimits
) -> CycleTable:
    """Read a plain, gzipped or zipped table. `sensors` maps each key to its channel name.

    Raises FormatError, or its subclass TooLargeError, and nothing else.
    """
    warnings: list[FileWarning] = []
    with naming_assumed_encoding(warnings):
        return _read(unpack(data, limits.unpacked_bytes), sensors, options, limits, warnings)


def _read(
    data: bytes,
    sensors: Mapping[str, str],
    options: TableOptions,
    limits: SizeLimits,
    warnings: list[FileWarning],
) -> CycleTable:
    table = _table(data, options, limits, warnings)
    if options.sensor is not None and options.sensor not in sensors:
        raise FormatError(
            f"sensor {quoted(options.sensor)} is none of {listed(sensors)}.", parameters=["sensor"]
        )
    columns = find_columns(table, options, warnings)
    check_columns(table, columns, bool(options.columns), warnings)
    values = CycleValues(table, columns, warnings)
    batches = _Batches(columns, values, sensors, options, warnings, limits.likely_values(data))
    numbers, words = (
        own + [columns.by_role[role] for role in roles if role in columns.by_role]
        for own, roles in ((values.numbers, ["observed_seconds"]), (values.words, _LABELS))
    )
    for block in table.blocks(columns.header.layout, limits, numbers=numbers, words=words):
        limits.check_values(batches.add(block))
    return CycleTable(table.format_name, batches.finish(), list(dict.fromkeys(warnings)))


def holds_ranges(data: bytes, limits: SizeLimits, encoding: str | None) -> bool:
    """Whether `data` is a table with a range column that holds numbers."""
    try:
        table = _table(
            unpack(data, limits.unpacked_bytes), TableOptions(encoding=encoding), limits, []
        )
        if (found := find_header(table, None)) is None:
            return False
    except FormatError:
        return False
    header, sizes = found
    names, below = header.layout.names, table.sample(header.layout.first_row)
    # Gauges on two flanges may be named "lower" and "upper". Bins have counts too.
    roles = [*map(role_of, names)]
    if roles[sizes[0]] == "lower" and "count" not in roles and not any(map(bin_edges, names)):
        return False
    # A logger's title may state a gauge's range, but beside its value or above another header.
    if sum(map(is_number, names)) == 1 and "0" not in names:
        return False
    if not (below and any(map(is_value, below[0].cells))):
        return False
    if header.units.cells and not any(map(is_unit, header.units.cells)):
        return False
    return any(bin_edges(row.cell(sizes[0])) for row in below)


def _table(
    data: bytes, options: TableOptions, limits: SizeLimits, warnings: list[FileWarning]
) -> Table:
    if is_zip(data):
        return data_sheet(data, options.decimal, limits, warnings, partial(_merit, options))
    return Table.from_text(data, options.encoding, options.decimal, warnings)


def _merit(options: TableOptions, table: Table) -> int:
    """Rank a sheet as the cycle table. One of remarks may say "range", but has no numbers."""
    try:
        if (found := find_header(table, options.columns)) is None:
            return 0
    except FormatError:
        return 2
    below = table.sample(found[0].layout.first_row)
    return 1 + any(bin_edges(row.cell(column)) for row in below for column in found[1])


@dataclass(frozen=True)
class _Label:
    """The cells that name a row's batch, as written. Several spellings may mean one batch."""

    sensor: str
    day: str
    part: str
    unit: str
    observed_seconds: float | None


class _Batches:
    """Collects a table's rows block by block, and then sorts them into batches."""

    def __init__(
        self,
        columns: CycleColumns,
        values: CycleValues,
        sensors: Mapping[str, str],
        options: TableOptions,
        warnings: list[FileWarning],
        room: int,
    ) -> None:
        self._columns, self._values, self._sensors = columns, values, sensors
        self._options, self._warnings = options, warnings
        self._codes: dict[_Label, int] = {}
        self._first_rows: list[int] = []
        self._labels, self._rows = Buffer(np.int32, room), Buffer(np.int32, room)
        self._ranges, self._counts = Buffer(np.float64, room), Buffer(np.float64, room)

    def add(self, block: Block) -> int:
        """Add a block's cycles, and return the number of ranges so far."""
        ranges, counts, rows = self._values.of(block)
        if counts is not None:
            self._counts.add(counts)
        self._ranges.add(ranges)
        self._rows.add(block.rows[rows])
        self._labels.add(self._label_codes(block)[rows])
        return len(self._ranges)

    def finish(self) -> list[TableBatch]:
        labels = list(self._codes)
        sensors, days = self._sensor_keys(labels), self._days(labels)
        members: dict[tuple[str, date, str], list[int]] = {}
        for code, label in enumerate(labels):
            members.setdefault((sensors[label.sensor], days[code], label.part), []).append(code)
        batch_of = np.empty(len(labels), np.min_scalar_type(len(members)))
        for batch, codes in enumerate(members.values()):
            batch_of[codes] = batch
        batches = batch_of[self._labels.take()]
        ends = np.bincount(batches).cumsum().tolist()
        order = (
            np.argsort(batches, kind="stable")
            if (batches[1:] < batches[:-1]).any()
            else slice(None)
        )
        del batches
        ranges = self._ranges.take()[order]
        counts = self._counts.take()[order] if self._counts else np.ones(len(ranges))
        rows = self._rows.take()[order].astype(np.int64)
        return [
            TableBatch(
                *key,
                self._observed_seconds(labels, codes),
                self._unit(labels, codes),
                ranges[start:end],
                counts[start:end],
                rows[start:end],
            )
            for (key, codes), start, end in zip(members.items(), [0, *ends], ends, strict=False)
        ]

    def _place(self, row: int, role: str) -> str:
        return self._columns.header.layout.place(row, self._columns.by_role[role])

    def _label_codes(self, block: Block) -> NDArray[np.int32]:
        roles, blank = self._columns.by_role, Words([""], np.zeros(len(block.rows), np.int64))
        words = [block.words.get(roles.get(role, -1), blank) for role in _LABELS]
        keys = [column.codes for column in words if len(column.texts) > 1]
        seconds = block.numbers.get(roles.get("observed_seconds", -1))
        if seconds is not None:
            self._values.refuse(seconds <= 0, block, roles["observed_seconds"], "must be above 0")
            keys.append(pd.factorize(seconds, use_na_sentinel=False)[0])
        groups = blank.codes
        for first in range(0, len(keys), 2):
            # Three codes, each below the number of rows, fit in 64 bits.
            for key in keys[first : first + 2]:
                groups = groups * (int(key.max()) + 1) + key
            groups = pd.factorize(groups)[0]
        codes = []
        # Groups are numbered as they appear, so that each new one is a new maximum.
        for at in np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1)).tolist():
            sensor, day, part, unit = (column.texts[column.codes[at]] for column in words)
            observed = None if seconds is None or np.isnan(seconds[at]) else float(seconds[at])
            label = _Label(sensor, day, part, unit, observed)
            codes.append(self._codes.setdefault(label, len(self._codes)))
            if codes[-1] == len(self._first_rows):
                self._first_rows.append(int(block.rows[at]))
            if len(self._codes) > _MAX_BATCHES:
                raise TooLargeError(
                    f"The table holds more than {_MAX_BATCHES:,} batches. Split it by sensor."
                )
        return np.array(codes, np.int32)[groups]

    def _sensor_keys(self, labels: list[_Label]) -> dict[str, str]:
        given = self._options.sensor
        if "sensor" not in self._columns.by_role and given is not None:
            return {"": given}
        exact: dict[str, set[str]] = {}
        alike: dict[str, set[str]] = {}
        for key, channel in self._sensors.items():
            exact.setdefault(channel, set()).add(key)
            for name in (key, channel):
                alike.setdefault(loose(name), set()).add(key)
        exact |= {key: {key} for key in self._sensors}
        keys: dict[str, str] = {}
        for label, row in zip(labels, self._first_rows, strict=True):
            if (text := label.sensor) in keys:
                continue
            found = sorted(exact.get(text) or alike.get(loose(text), set()))
            place = f"{self._place(row, 'sensor')}: {quoted(text)}"
            if not found:
                raise FormatError(f"{place} is none of the sensors {listed(self._sensors)}.")
            if len(found) > 1:
                raise FormatError(f"{place} could be any of the sensors {listed(found)}.")
            if given not in (None, found[0]):
                raise FormatError(
                    f"{place} contradicts sensor={given}. Leave the parameter out.",
                    parameters=["sensor"],
                )
            keys[text] = found[0]
        if respelt := [text for text in keys if text not in exact]:
            message = f"Matched to sensors despite their case or spacing: {listed(respelt)}."
            self._warnings.append(FileWarning("loose_match", message))
        return keys

    def _days(self, labels: list[_Label]) -> list[date]:
        given, column = self._options.day, self._columns.by_role.get("day")
        if column is None:
            return [given] * len(labels) if given else []
        name = self._columns.header.layout.label(column)
        reader = TimestampReader(name, self._options.date_order, self._warnings)
        cells = np.array([label.day.encode() for label in labels], f"S{CELL_BYTES}")
        reader.add(cells, np.array(self._first_rows))
        timestamps = reader.finish()
        days = []
        for wall_us, offset, row in zip(
            timestamps.wall_us.tolist(),
            timestamps.offset_minutes.tolist(),
            self._first_rows,
            strict=True,
        ):
            if wall_us == EMPTY:
                raise FormatError(f"{self._place(row, 'day')} is empty.")
            if wall_us % DAY_US and offset != NO_OFFSET:
                raise FormatError(
                    f"{self._place(row, 'day')} is an instant, which may fall on another day "
                    "where the structure stands. Give the local day alone, as in 2024-03-31."
                )
            days.append(_EPOCH + timedelta(days=wall_us // DAY_US))
            if given not in (None, days[-1]):
                raise FormatError(
                    f"{self._place(row, 'day')} contradicts day={given}. Leave the parameter out.",
                    parameters=["day"],
                )
        if (timestamps.wall_us % DAY_US).any():
            message = f"The time of day in column {quoted(name)} was ignored."
            self._warnings.append(FileWarning("time_of_day_ignored", message))
        return days

    def _observed_seconds(self, labels: list[_Label], codes: list[int]) -> float | None:
        stated = {code: seconds for code in codes if (seconds := labels[code].observed_seconds)}
        return self._agreed(stated, "observed_seconds") if stated else None

    def _unit(self, labels: list[_Label], codes: list[int]) -> Unit | None:
        heading = self._columns.unit
        if "unit" not in self._columns.by_role:
            return heading
        stated = {}
        for code in codes:
            try:
                stated[code] = sensor_unit("range", heading or "", labels[code].unit)
            except FormatError as error:
                raise FormatError(
                    f"Row {self._first_rows[code]}: {error}", parameters=error.parameters
                ) from error
        return self._agreed(stated, "unit")

    def _agreed(self, stated: dict[int, _Value], role: str) -> _Value:
        (first, value), *others = stated.items()
        for code, other in others:
            if other != value:
                raise FormatError(
                    f"{self._place(self._first_rows[code], role)} differs from row "
                    f"{self._first_rows[first]}, which has the same sensor, day and part."
                )
        return value
