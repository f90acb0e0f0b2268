"""What happens when an upload meets stored data."""

from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest.schemas import Outcome, UploadOptions
from palmgren.store.packed import SensorDay


def check_replaceable(options: UploadOptions, place: str, what: str) -> None:
    """Refuse to replace the stored `what`, unless the upload asks for that."""
    if options.on_conflict != "replace":
        raise ConflictError(
            f"{place}: {what} is stored with different data. To replace it, add "
            "?on_conflict=replace.",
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


def day_label(config: StructureConfig, sensor_day: SensorDay) -> str:
    """Name a sensor-day at the start of a sentence."""
    return f"Day {sensor_day.day} of sensor '{config.sensors_by_id[sensor_day.sensor_id].key}'"
