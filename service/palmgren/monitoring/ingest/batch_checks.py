"""Check batches of counted cycles on their own, and convert them to their sensors' units."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.units import Unit
from palmgren.formats.model import EARLIEST_DAY
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.json_parsing import validated
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest import validation
from palmgren.monitoring.ingest.refused_days import RangeRefusedError
from palmgren.monitoring.ingest.schemas import MAX_COUNT, CycleBatch, UploadItem
from palmgren.store.cycles import Batch
from palmgren.store.packed import SensorDay
from palmgren.store.refused_days import RefusedDay

# Stands for any larger range, which no limit allows and which could overflow when converted.
_HUGE_RANGE = 1e150


@dataclass(frozen=True)
class SentBatch:
    """A batch as it came. `place` says where in the request, and `rows` where in a table."""

    place: str
    sensor: str
    day: date
    ranges: Array
    counts: Array | None = None
    part: str = ""
    observed_seconds: float | None = None
    unit: Unit | None = None
    rows: IntArray | None = None

    def place_of(self, index: int, field: str = "ranges") -> str:
        """Say where one of the batch's ranges or counts stood in the request."""
        if self.rows is None:
            return f"{self.place}.{field}[{index}]"
        return f"Row {self.rows[index]}" + (", column count" if field == "counts" else "")


@dataclass(frozen=True)
class CheckedBatch:
    """A batch that is ready to store, and its item in the upload's answer."""

    sent: SentBatch
    batch: Batch
    item: UploadItem


def check_batches(
    config: StructureConfig, sent: list[SentBatch], warnings: list[Caveat]
) -> list[CheckedBatch]:
    """Refuse all that can be refused without a look at the stored data."""
    latest = validation.latest_day(config)
    checked: dict[tuple[SensorDay, str], CheckedBatch] = {}
    for given in sent:
        _check_values(given)
        one = _converted(config, given, latest, warnings)
        twin = checked.setdefault((one.batch.sensor_day, given.part), one)
        if twin is not one:
            raise InvalidError(
                f"{given.place}: The same sensor, day and part as {twin.sent.place}."
            )
    _refuse_large_ranges(config, list(checked.values()))
    return list(checked.values())


def held_by(config: StructureConfig, sent: list[SentBatch]) -> Iterator[RefusedDay]:
    """Describe each batch of a refused upload that is valid in itself."""
    latest = validation.latest_day(config)
    for given in sent:
        with suppress(InvalidError):
            _check_values(given)
            batch = _converted(config, given, latest, []).batch
            cycles = (batch.ranges, batch.counts)
            yield RefusedDay(
                batch.sensor_day, batch.part, daily.largest_range(*cycles), daily.cubes(*cycles)
            )


def _check_values(given: SentBatch) -> None:
    """Hold a batch to the rules of the JSON schema, wherever it came from."""
    fields = ("sensor", "day", "part", "observed_seconds", "unit")
    try:
        validated(CycleBatch, {name: getattr(given, name) for name in fields} | {"ranges": []})
    except InvalidError as error:
        joint = "." if given.rows is None else ", column "
        raise InvalidError(f"{given.place}{joint}{error}") from None
    if given.counts is not None and len(given.counts) != len(given.ranges):
        raise InvalidError(
            f"{given.place}: `ranges` has {len(given.ranges)} values but `counts` has "
            f"{len(given.counts)}."
        )
    if not (valid := np.isfinite(given.ranges) & (given.ranges >= 0)).all():
        place = given.place_of(int(valid.argmin()))
        raise InvalidError(f"{place}: A range is a finite number, 0 or more.")
    if given.counts is None:
        return
    if not (valid := (given.counts >= 0) & (given.counts <= MAX_COUNT)).all():
        place = given.place_of(int(valid.argmin()), "counts")
        raise InvalidError(f"{place}: A count is at most {MAX_COUNT:g}, and not below 0.")


def _converted(
    config: StructureConfig, given: SentBatch, latest: date, warnings: list[Caveat]
) -> CheckedBatch:
    place = given.place
    sensor = validation.find_sensor(config, given.sensor, place)
    if not EARLIEST_DAY <= given.day <= latest:
        raise validation.clock_error(place, f"The day {given.day}", future=given.day > latest)
    if given.part and given.observed_seconds is None and sensor.recording == "continuous":
        raise InvalidError(f"{place}: A named part must give its observed_seconds.")
    factor = validation.unit_factor(config, sensor, given.unit, place, warnings)
    ranges = given.ranges
    if factor != 1 or ranges.max(initial=0) > _HUGE_RANGE:
        ranges = np.minimum(ranges, _HUGE_RANGE) * factor
    counts = None if given.counts is None or (given.counts == 1).all() else given.counts
    item = UploadItem(
        sensor=sensor.key,
        unit=given.unit,
        sensor_unit=sensor.unit,
        day=given.day,
        part=given.part,
        observed_seconds=given.observed_seconds,
        cycles=len(ranges) if counts is None else counts.sum(),
        max_range=daily.largest_range(ranges, counts),
    )
    sensor_day = SensorDay(config.sensor_id(sensor.key), given.day)
    batch = Batch(sensor_day, given.part, given.observed_seconds, ranges, counts)
    return CheckedBatch(given, batch, item)


def _refuse_large_ranges(config: StructureConfig, checked: list[CheckedBatch]) -> None:
    large = [
        one for one in checked if one.item.max_range > config.sensors[one.item.sensor].max_range
    ]
    if large:
        first = large[0]
        place = first.sent.place_of(int((first.batch.ranges == first.item.max_range).argmax()))
        refused = [
            RefusedDay(one.batch.sensor_day, one.batch.part, one.item.max_range) for one in large
        ]
        raise RangeRefusedError(config, place, refused)
