"""Upload counted cycles: all or nothing, and safe to send again."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.units import Unit
from palmgren.formats.errors import quoted
from palmgren.formats.model import TableOptions
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.fields import EARLIEST_DAY
from palmgren.monitoring.common.json_parsing import validated
from palmgren.monitoring.common.limits import check_count
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest import intake
from palmgren.monitoring.ingest.json_body import JsonBody
from palmgren.monitoring.ingest.schemas import (
    MAX_COUNT,
    CycleBatch,
    CyclesUpload,
    CycleUploadOptions,
    Outcome,
    UploadItem,
    UploadOptions,
    UploadResult,
)
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import cycles, derived
from palmgren.store.cycles import Batch
from palmgren.store.packed import SensorDay, inserting_together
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

    def place_of(self, index: int) -> str:
        return f"{self.place}.ranges[{index}]" if self.rows is None else f"Row {self.rows[index]}"


@dataclass(frozen=True)
class _Checked:
    place: str
    batch: Batch
    item: UploadItem


def upload(
    service: Service, caller: Caller, structure: str, body: intake.Body, options: CycleUploadOptions
) -> UploadResult:
    """`body` is JSON or a cycle table."""
    with intake.receiving(service, options):
        data = intake.open_body(body, "batches", service.limits)
        if isinstance(data, bytes):
            sent, notes, format = _from_table(service, caller, structure, data, options)
        else:
            intake.refuse_file_options(options.file_options())
            sent, notes, format = _from_json(data), [], "json"
        del data
        return store(service, caller, structure, sent, options, notes, format)


def store(
    service: Service,
    caller: Caller,
    structure: str,
    sent: list[SentBatch],
    options: UploadOptions,
    notes: Iterable[Caveat] = (),
    format: str = "json",
) -> UploadResult:
    check_count(len(sent), service.limits.max_batches, "Batches in one request")
    size = sum(len(batch.ranges) for batch in sent)
    check_count(size, service.limits.max_values, "Ranges in one request")
    with service.writing(caller, structure) as transaction:
        warnings = list(notes)
        checked = _check(transaction.config, sent, warnings)
        _save(transaction, checked, options)
        return UploadResult.of([entry.item for entry in checked], warnings, format, options)


def _from_json(body: JsonBody) -> list[SentBatch]:
    sent = []
    for index, batch in enumerate(body.validated(CyclesUpload).batches):
        place = f"batches[{index}]"
        ranges = body.numbers(index, "ranges", batch.ranges)
        counts = None if batch.counts is None else body.numbers(index, "counts", batch.counts)
        if counts is not None and len(counts) != len(ranges):
            raise InvalidError(
                f"{place}: `ranges` has {len(ranges)} values but `counts` has {len(counts)}."
            )
        details = (batch.part or "", batch.observed_seconds, batch.unit)
        sent.append(SentBatch(place, batch.sensor, batch.day, ranges, counts, *details))
    return sent


def _from_table(
    service: Service, caller: Caller, structure: str, data: bytes, options: CycleUploadOptions
) -> tuple[list[SentBatch], list[Caveat], str]:
    # pandas is slow to import, and a service that gets only JSON never needs it.
    from palmgren.formats.cycles import read_cycles

    with service.reading(caller, structure) as transaction:
        sensors = intake.channels(transaction.config)
    wishes = TableOptions(
        options.sensor, options.day, options.date_order, options.decimal, options.encoding
    )
    table = read_cycles(data, sensors, wishes, service.limits.file_size)
    check_count(len(table.batches), service.limits.max_batches, "Batches in one request")
    sent = []
    for batch in table.batches:
        place = (
            f"Row {batch.rows[0]}" if len(batch.rows) else f"Sensor '{batch.sensor}', {batch.day}"
        )
        fields = {
            name: getattr(batch, name) for name in ("sensor", "day", "part", "observed_seconds")
        }
        try:
            validated(CycleBatch, fields | {"ranges": []})
        except InvalidError as error:
            raise InvalidError(f"{place}, column {error}") from None
        if batch.counts.max(initial=0) > MAX_COUNT:
            row = batch.rows[batch.counts.argmax()]
            raise InvalidError(f"Row {row}, column count: A count is at most {MAX_COUNT:g}.")
        sent.append(
            SentBatch(
                place,
                ranges=batch.ranges,
                counts=batch.counts,
                unit=batch.unit,
                rows=batch.rows,
                **fields,
            )
        )
    return (
        sent,
        [Caveat(code=note.code, message=note.message) for note in table.notes],
        table.format,
    )


def _check(
    config: StructureConfig, sent: list[SentBatch], warnings: list[Caveat]
) -> list[_Checked]:
    """Everything that can be refused without a look at the stored data."""
    latest = intake.latest_day(config)
    checked: dict[tuple[SensorDay, str], _Checked] = {}
    refused: list[RefusedDay] = []
    first_refused = ""
    for given in sent:
        place = given.place
        sensor = intake.find_sensor(config, given.sensor, place)
        sensor_day = SensorDay(config.sensor_id(sensor.key), given.day)
        if not EARLIEST_DAY <= given.day <= latest:
            raise intake.calendar_fault(place, f"The day {given.day}", future=given.day > latest)
        if given.part and given.observed_seconds is None and sensor.recording == "continuous":
            raise InvalidError(f"{place}: A named part must give its observed_seconds.")
        if twin := checked.get((sensor_day, given.part)):
            raise InvalidError(f"{place}: The same sensor, day and part as {twin.place}.")
        factor = intake.conversion(config, sensor, given.unit, place, warnings)
        ranges = given.ranges
        if factor != 1 or ranges.max(initial=0) > _HUGE_RANGE:
            ranges = np.minimum(ranges, _HUGE_RANGE) * factor
        counts = None if given.counts is None or (given.counts == 1).all() else given.counts
        largest = daily.largest_range(ranges, counts)
        if largest > sensor.max_range:
            first_refused = first_refused or given.place_of(int((ranges == largest).argmax()))
            refused.append(RefusedDay(sensor_day, given.part, largest))
        item = UploadItem(
            sensor=sensor.key,
            unit=given.unit,
            sensor_unit=sensor.unit,
            day=given.day,
            part=given.part,
            observed_seconds=given.observed_seconds,
            cycles=len(ranges) if counts is None else counts.sum(),
            max_range=largest,
        )
        batch = Batch(sensor_day, given.part, given.observed_seconds, ranges, counts)
        checked[sensor_day, given.part] = _Checked(place, batch, item)
    if refused:
        raise intake.RangeRefusedError(config, first_refused, refused)
    return list(checked.values())


def _save(
    transaction: StructureTransaction, checked: list[_Checked], options: UploadOptions
) -> None:
    connection, config = transaction.connection, transaction.config
    by_day: dict[SensorDay, list[_Checked]] = {}
    for entry in checked:
        by_day.setdefault(entry.batch.sensor_day, []).append(entry)
    held = derived.read_summaries(connection, config.id, by_day)
    sizes = {
        sensor_day: sum(len(entry.batch.ranges) for entry in by_day[sensor_day])
        for sensor_day in by_day
    }
    for sensor_day, summary in held.items():
        if summary.runs is None:
            sizes[sensor_day] += summary.size
        elif intake.is_heartbeat(config, sensor_day, sizes.pop(sensor_day)):
            for entry in by_day[sensor_day]:
                entry.item.outcome = "unchanged"
        else:
            cause = f"{_label(config, sensor_day)} was counted from signals"
            raise intake.counted_twice(by_day[sensor_day][0].place, cause)

    events: list[audit.Event] = []
    for chunk in daily.chunks(sizes):
        known = [sensor_day for sensor_day in chunk if sensor_day in held]
        stored = cycles.read_batches(connection, config.id, known) if known else {}
        counted_days = {}
        for sensor_day in chunk:
            parts = {batch.part: batch for batch in stored.get(sensor_day, [])}
            for entry in by_day[sensor_day]:
                entry.item.outcome = _merge(config, parts, entry, options, events)
            if any(entry.item.outcome != "unchanged" for entry in by_day[sensor_day]):
                if _counts_twice(config, parts):
                    cause = (
                        f"{_label(config, sensor_day)} would have a whole-day batch beside a part"
                    )
                    raise intake.counted_twice(by_day[sensor_day][-1].place, cause)
                day_seconds = config.day_seconds(sensor_day.day)
                counted_days[sensor_day] = daily.day_from_batches(parts.values(), day_seconds)
        if counted_days:
            new = [
                e.batch
                for sensor_day in counted_days
                for e in by_day[sensor_day]
                if e.item.outcome != "unchanged"
            ]
            summaries = {
                sensor_day: counted.summary for sensor_day, counted in counted_days.items()
            }
            with inserting_together(connection):
                derived.save_damage(connection, config.id, daily.damage_rows(config, counted_days))
                derived.save_summaries(connection, config.id, summaries)
                cycles.save_batches(connection, config.id, new)
    audit.record(connection, transaction.caller, config, events)

    accepted = {
        (entry.batch.sensor_day, None if _is_whole_day(config, entry.batch) else entry.batch.part)
        for entry in checked
        if intake.may_settle_refusal(entry.item, options)
    }
    changed = any(entry.item.outcome != "unchanged" for entry in checked)
    intake.conclude(transaction, options, accepted, changed)


def _merge(
    config: StructureConfig,
    parts: dict[str, Batch],
    entry: _Checked,
    options: UploadOptions,
    events: list[audit.Event],
) -> Outcome:
    new = entry.batch
    old = parts.get(new.part)
    if old is not None and _same(old, new):
        return "unchanged"
    parts[new.part] = new
    if old is None:
        return "created"
    part = f", part {quoted(new.part)}," if new.part else ""
    intake.check_replaceable(options, entry.place, _label(config, new.sensor_day) + part)
    target = f"sensors/{entry.item.sensor}/days/{new.sensor_day.day}"
    events.append(audit.Event("replace", target, _state(old), _state(new)))
    return "replaced"


def _same(old: Batch, new: Batch) -> bool:
    """The same cycles in any order, up to the rounding of a conversion or of a text file."""
    if old.observed_seconds != new.observed_seconds or len(old.ranges) != len(new.ranges):
        return False

    def ordered(batch: Batch) -> Array:
        counts = daily.counts_of(batch.ranges, batch.counts)
        order = np.lexsort((counts, batch.ranges))
        return np.stack((batch.ranges[order], counts[order]))

    return np.allclose(ordered(old), ordered(new), rtol=1e-12, atol=0)


def _counts_twice(config: StructureConfig, parts: dict[str, Batch]) -> bool:
    real = [
        b for b in parts.values() if not intake.is_heartbeat(config, b.sensor_day, len(b.ranges))
    ]
    return len(real) > 1 and any(_is_whole_day(config, batch) for batch in real)


def _is_whole_day(config: StructureConfig, batch: Batch) -> bool:
    seconds = batch.observed_seconds
    return not batch.part and (
        seconds is None or seconds >= config.day_seconds(batch.sensor_day.day)
    )


def _label(config: StructureConfig, sensor_day: SensorDay) -> str:
    return f"Day {sensor_day.day} of sensor '{config.sensors_by_id[sensor_day.sensor_id].key}'"


def _state(batch: Batch) -> audit.State:
    return {
        "part": batch.part,
        "observed_seconds": batch.observed_seconds,
        "cycles": float(daily.counts_of(batch.ranges, batch.counts).sum()),
        "max_range": daily.largest_range(batch.ranges, batch.counts),
    }
