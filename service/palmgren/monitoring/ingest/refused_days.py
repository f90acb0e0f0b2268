"""Remember refused uploads that held more than is stored, until later uploads settle them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection

from palmgren.fatigue.rainflow import half_cycles
from palmgren.monitoring.common.errors import ConflictError, InvalidError
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage import daily
from palmgren.monitoring.ingest.schemas import UploadItem, UploadOptions
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import cycles, derived, pieces, refused_days, registry
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay
from palmgren.store.pieces import Piece
from palmgren.store.refused_days import RefusedDay

# Each is a day with a batch's part or a record's start, or with None for the whole day.
Accepted = set[tuple[SensorDay, str | None]]

# More than the rounding of a file or a conversion.
_MORE = 1.01
# A record that is sent again without its overlap loses some of its time and of its cycles.
_MUCH_MORE = 1.25


class RangeRefusedError(InvalidError):
    """A range is past its sensor's `max_range`. It may have been a real overload."""

    code = "max_range"

    def __init__(self, config: StructureConfig, place: str, refused: Sequence[RefusedDay]) -> None:
        sensor_day, largest = refused[0].sensor_day, refused[0].largest_range
        sensor = config.sensors_by_id[sensor_day.sensor_id]
        others = f" {len(refused) - 1} more are past their limit." if len(refused) > 1 else ""
        super().__init__(
            f"{place}: A range of {largest:.6g} {sensor.unit} on {sensor_day.day} is past the "
            f"max_range of sensor '{sensor.key}', {sensor.max_range:g}.{others} Check the unit and "
            "look for a spike; if the load was real, raise the sensor's max_range and send it "
            "again."
        )
        self.refused = [one._replace(too_large=True) for one in refused]


@contextmanager
def remembering(
    service: Service,
    options: UploadOptions,
    structure: str,
    held_by_upload: Callable[[StructureConfig], Iterable[RefusedDay]],
) -> Iterator[None]:
    """If the block refuses an upload, remember those of its days that held more than is stored.

    Enter it outside the upload's transaction.
    """
    try:
        yield
    except (InvalidError, ConflictError) as error:
        if not options.dry_run:
            _remember(service, structure, held_by_upload, error)
        raise


def piece_cubes(found: Iterable[Piece]) -> float:
    """Compute Σ count · range³ of pieces, each counted on its own."""
    return sum(
        daily.cubes(piece.ranges, None)
        + daily.cubes(*piece.merged.table.T)
        + daily.cubes(half_cycles(piece.residue), None) / 2
        for piece in found
    )


def may_settle(item: UploadItem, options: UploadOptions) -> bool:
    """Tell whether an item answers a refusal. A heartbeat or a retry of older data does not."""
    holds_data = bool(item.cycles or item.samples)
    return holds_data and (item.outcome != "unchanged" or options.on_conflict == "replace")


def settle(transaction: StructureTransaction, accepted: Accepted) -> bool:
    """Forget the refusals that an upload has answered or made good. Tell whether there were any."""
    if not (transaction.state.refusals and accepted):
        return False
    connection, config = transaction.connection, transaction.config
    refused = refused_days.read_days(connection, config.id, {day for day, _ in accepted})
    unanswered = [
        one
        for one in refused
        if accepted.isdisjoint({(one.sensor_day, one.identity), (one.sensor_day, None)})
    ]
    settled = set(refused) - set(_beyond_stored(connection, config, unanswered))
    refused_days.clear(connection, config.id, settled)
    return bool(settled)


def _remember(
    service: Service,
    structure: str,
    held_by_upload: Callable[[StructureConfig], Iterable[RefusedDay]],
    error: InvalidError | ConflictError,
) -> None:
    with service.database.write() as connection:
        found = registry.find_id(connection, structure)
        if not (found and (state := registry.lock(connection, found))):
            return
        config = service.config(connection, state)
        held = [one._replace(cause=error.code) for one in held_by_upload(config)]
        too_large = error.refused if isinstance(error, RangeRefusedError) else []
        # A sensor's first upload may be in a wrong unit throughout. Only its largest days are kept.
        unproven = {
            sensor_id
            for sensor_id in {one.sensor_day.sensor_id for one in too_large}
            if not derived.holds_data(connection, config.id, sensor_id)
        }
        refused = [one for one in held if one.sensor_day.sensor_id not in unproven] + too_large
        refused = [one for one in refused if one.sensor_day.sensor_id in config.sensors_by_id]
        if refused := _beyond_stored(connection, config, refused):
            refused_days.save(connection, config.id, refused)


def _beyond_stored(
    connection: Connection, config: StructureConfig, refused: Collection[RefusedDay]
) -> list[RefusedDay]:
    """Pick the refusals that are past `max_range`, or that hold more than is stored."""
    if not refused:
        return []
    summaries = derived.read_summaries(connection, config.id, {one.sensor_day for one in refused})
    return [
        one
        for one in refused
        if one.too_large or _holds_more(connection, config, one, summaries.get(one.sensor_day))
    ]


def _holds_more(
    connection: Connection, config: StructureConfig, refused: RefusedDay, day: DaySummary | None
) -> bool:
    """Compare a refused batch or record with the stored data that covers the same time."""
    if not refused.cubes:
        return False
    if day is None or refused.largest_range > _MORE * day.max_range:
        return True
    days = [refused.sensor_day]
    if day.runs is not None and refused.start_us is not None and refused.end_us is not None:
        start, end = refused.start_us, refused.end_us
        rivals = pieces.read_between(connection, config.id, days, start, end)
        covered = sum(min(end, p.header.end_us) - max(start, p.header.start_us) for p in rivals)
        return end - start > _MUCH_MORE * covered or refused.cubes > _MUCH_MORE * piece_cubes(
            rivals
        )
    if day.runs is None and refused.start_us is None and refused.identity:
        batches = cycles.read_batches(connection, config.id, days)[refused.sensor_day]
        # A named part competes with its namesake, or else with a batch that has no name.
        parts = {batch.part: batch for batch in batches}
        rival = parts.get(refused.identity) or parts.get("")
        return rival is None or refused.cubes > _MORE * daily.cubes(rival.ranges, rival.counts)
    counted = daily.read_counted_days(connection, config, days)[refused.sensor_day]
    stored = daily.cubes(counted.ranges, counted.counts)
    return refused.cubes > _MORE * (
        stored + daily.cubes(counted.joined_ranges, counted.joined_counts)
    )
