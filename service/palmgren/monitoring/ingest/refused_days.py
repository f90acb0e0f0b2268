"""Remember the days that were refused for a large range, until an upload settles them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest.schemas import UploadItem, UploadOptions
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import refused_days
from palmgren.store.packed import SensorDay
from palmgren.store.refused_days import RefusedDay

# Each is a day with a batch's part or a record's start, or with None for the whole day.
Accepted = set[tuple[SensorDay, str | None]]


class RangeRefusedError(InvalidError):
    """A range is past its sensor's `max_range`. It may have been a real overload."""

    code = "max_range"

    def __init__(self, config: StructureConfig, place: str, refused: Sequence[RefusedDay]) -> None:
        sensor_day, _, largest = refused[0]
        sensor = config.sensors_by_id[sensor_day.sensor_id]
        others = f" {len(refused) - 1} more are past their limit." if len(refused) > 1 else ""
        super().__init__(
            f"{place}: A range of {largest:.6g} {sensor.unit} on {sensor_day.day} is past the "
            f"max_range of sensor '{sensor.key}', {sensor.max_range:g}.{others} Check the unit and "
            "look for a spike; if the load was real, raise the sensor's max_range and send it "
            "again."
        )
        self.structure_id = config.id
        self.refused = refused


@contextmanager
def remembering(service: Service, options: UploadOptions) -> Iterator[None]:
    """Store the days that the block refuses. Enter it outside the upload's transaction."""
    try:
        yield
    except RangeRefusedError as error:
        if not options.dry_run:
            with service.database.write() as connection:
                refused_days.save(connection, error.structure_id, error.refused)
        raise


def may_settle(item: UploadItem, options: UploadOptions) -> bool:
    """Tell whether an item answers a refusal. A heartbeat or a retry of older data does not."""
    holds_data = bool(item.cycles or item.samples)
    return holds_data and (item.outcome != "unchanged" or options.on_conflict == "replace")


def settle(transaction: StructureTransaction, accepted: Accepted) -> bool:
    """Forget the refused days that an upload has now stored. Returns whether there were any."""
    if not (transaction.state.refusals and accepted):
        return False
    connection, structure_id = transaction.connection, transaction.config.id
    settled = [
        refused
        for refused in refused_days.read(connection, structure_id)
        if {(refused.sensor_day, refused.identity), (refused.sensor_day, None)} & accepted
    ]
    refused_days.clear(connection, structure_id, settled)
    return bool(settled)
