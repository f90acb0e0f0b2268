"""Advise a higher `exact_above` for a gauge whose noise reaches above the present one."""

from collections.abc import Iterator, Mapping

import numpy as np

from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.damage.merging import MAX_EXACT_CYCLES
from palmgren.monitoring.ingest.cutting import NewPieces
from palmgren.store.derived import DaySummary
from palmgren.store.packed import SensorDay

# Over one a second, day and night, is no traffic. It takes several times the disk of a merged day.
_MANY_PER_DAY = 100_000
_DAY_US = 86_400e6


def advice(
    config: StructureConfig, new: NewPieces, days: Mapping[SensorDay, DaySummary]
) -> Iterator[Caveat]:
    """Judge each sensor by the pieces that an upload added to one of its large days."""
    large = {one.sensor_id: one for one in new if days[one].cycles > MAX_EXACT_CYCLES}
    for sensor_id, sensor_day in large.items():
        sensor, added = config.sensors_by_id[sensor_id], [piece for _, piece in new[sensor_day]]
        if not sensor.exact_above:
            continue
        kept = np.concatenate([piece.ranges[piece.ranges >= sensor.exact_above] for piece in added])
        share = sum(piece.header.end_us - piece.header.start_us for piece in added) / _DAY_US
        # A triggered logger records its busiest moments only, so they say nothing of a whole day.
        per_day = (
            days[sensor_day].size
            if sensor.recording == "triggered"
            else len(kept) / max(share, 1e-3)
        )
        if len(kept) and per_day > _MANY_PER_DAY:
            better = np.quantile(kept, 1 - MAX_EXACT_CYCLES / per_day / 2)
            message = (
                f"Sensor '{sensor.key}' has about {float(f'{per_day:.1g}'):,.0f} ranges a day "
                f"above its exact_above of {sensor.exact_above:g} {sensor.unit}. If they are "
                f"noise, raise it to {float(f'{better:.2g}'):g} to save disk."
            )
            yield Caveat(code="many_ranges", message=message)
