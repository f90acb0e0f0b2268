"""Warn of a sensor that sees more strain than any zone, but that no zone uses."""

from collections.abc import Iterator, Mapping

from sqlalchemy import Connection

from palmgren.fatigue.units import microstrain_per_unit
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.store import derived
from palmgren.store.series import SensorSeries

# On a slope of 3, this much more strain is twice the damage.
_CLEARLY_MORE = 1.26


def check(
    connection: Connection, config: StructureConfig, used: Mapping[int, SensorSeries]
) -> Iterator[Caveat]:
    def microstrain(sensor_id: int, size: float) -> float:
        return size * microstrain_per_unit(config.sensors_by_id[sensor_id].unit)

    unused = config.sensors_by_id.keys() - used.keys()
    watched = max(
        (microstrain(n, one.max_range.max(initial=0)) for n, one in used.items()), default=0
    )
    if not (unused and watched):
        return
    largest = derived.largest_ranges(connection, config.id, unused)
    ratios = {n: microstrain(n, size) / watched for n, size in largest.items()}
    if ratios and (ratio := max(ratios.values())) > _CLEARLY_MORE:
        sensor = config.sensors_by_id[max(ratios, key=ratios.__getitem__)]
        message = (
            f"No zone uses sensor '{sensor.key}', whose largest range is {ratio:.2g} times that of "
            "the zones' sensors. Its detail is not counted."
        )
        yield Caveat(code="unused_sensor", message=message)
