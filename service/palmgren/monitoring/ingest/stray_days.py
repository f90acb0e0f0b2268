"""Warn of an upload whose day looks like the work of a wrong clock."""

from datetime import date, timedelta

import numpy as np

from palmgren.fatigue.observation import START_DAYS, STRAY_GAP_DAYS, stray_count
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.ingest.schemas import UploadItem
from palmgren.monitoring.service import StructureTransaction
from palmgren.store import derived
from palmgren.store.packed import SensorDay

# A clock that has lost its time starts again in 1904, 1970, 1980 or 2000.
_LAST_YEAR_OF_RESET_CLOCKS = 2000
_GAP = timedelta(days=STRAY_GAP_DAYS)


def check(transaction: StructureTransaction, items: list[UploadItem]) -> list[Caveat]:
    """Check the earliest day of an upload that has just been saved."""
    config = transaction.config
    earliest = min(items, key=lambda item: item.day, default=None)
    if earliest is None or earliest.day > config.today() - _GAP:
        return []
    start = SensorDay(config.sensor_id(earliest.sensor), earliest.day - _GAP)
    days = derived.first_days(transaction.connection, config.id, start, START_DAYS)
    since = config.structure.in_service_since or date.min
    implausible = earliest.day.year <= _LAST_YEAR_OF_RESET_CLOCKS or earliest.day + _GAP < since
    ordinals = np.array([day.toordinal() for day in days], dtype=np.int64)
    if not (stray_count(ordinals) or (implausible and len(days) < START_DAYS)):
        return []
    message = (
        f"Day {earliest.day} of sensor '{earliest.sensor}' stands alone, years in the past. If the "
        "gateway's clock was wrong, delete the day and send it again with the right time."
    )
    return [Caveat(code="stray_days", message=message)]
