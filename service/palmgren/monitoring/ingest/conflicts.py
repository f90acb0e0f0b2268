"""What happens when an upload meets stored data."""

from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest.schemas import Outcome, UploadOptions
from palmgren.store.packed import SensorDay


def check_replaceable(options: UploadOptions, place: str, what: str) -> None:
    """Refuse to replace the stored `what`, unless the upload asks for that."""
    if options.on_conflict != "replace":
        raise ConflictError(
            f"{place}: {what} is stored with different data. To replace it, add "
            "?on_conflict=replace. To keep both, give the new data its own part or start.",
            "different_data",
            parameters=["on_conflict"],
        )


def counted_twice(place: str, cause: str) -> ConflictError:
    """Make the error for data that covers time which other data covers already."""
    return ConflictError(f"{place}: {cause}, so it would count twice.", "counted_twice")


def is_heartbeat(config: StructureConfig, sensor_day: SensorDay, cycles: float) -> bool:
    """Tell whether a batch is a triggered sensor's empty one, which never keeps real data out."""
    return not cycles and config.is_triggered(sensor_day.sensor_id)


def giving_way(options: UploadOptions) -> Outcome:
    """Return the outcome of data that takes the place of a heartbeat or an empty record."""
    return "replaced" if options.on_conflict == "replace" else "created"


def lost_range(
    config: StructureConfig, sensor_day: SensorDay, before: float, after: float
) -> list[Caveat]:
    """Warn if a replacement has halved a day's largest range, which may have been a storm's."""
    if after >= before / 2:
        return []
    unit = config.sensors_by_id[sensor_day.sensor_id].unit
    message = (
        f"{day_label(config, sensor_day)} had a range of {before:.6g} {unit}. Since its data was "
        f"replaced, its largest is {after:.6g}."
    )
    return [Caveat(code="large_range_replaced", message=message)]


def day_label(config: StructureConfig, sensor_day: SensorDay) -> str:
    """Name a sensor-day at the start of a sentence."""
    return f"Day {sensor_day.day} of sensor '{config.sensors_by_id[sensor_day.sensor_id].key}'"
