"""Cracks that inspections found. An open one takes its zone out of the model."""

from collections.abc import Iterator
from datetime import date

from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.inspections import Inspection
from palmgren.monitoring.config.schemas import Zone
from palmgren.monitoring.config.structure import StructureConfig


def last_crack(config: StructureConfig, zone: Zone, as_of: date) -> Inspection | None:
    found = config.inspections_by_zone[zone.key]
    return next((one for one in reversed(found) if one.found == "crack" and one.day <= as_of), None)


def is_open(config: StructureConfig, zone: Zone, as_of: date) -> bool:
    """Tell whether a zone has a crack, and no service date from that day to `as_of`."""
    crack, since = last_crack(config, zone, as_of), config.service_date(zone)
    return crack is not None and not (since and crack.day <= since <= as_of)


def check(config: StructureConfig, zone: Zone, as_of: date) -> Iterator[Caveat]:
    if not (crack := last_crack(config, zone, as_of)):
        return
    if is_open(config, zone, as_of):
        message = (
            f"Inspection '{crack.key}' found a crack on {crack.day}. No life that is computed from "
            "an S-N curve holds for a cracked detail."
        )
        yield Caveat(code="cracked", zone=zone.key, message=message)
    elif zone.detail_count > 1:
        message = (
            f"The service date after the crack of {crack.day} makes all {zone.detail_count:,} like "
            "details new, though perhaps only one was repaired."
        )
        yield Caveat(code="like_details_renewed", zone=zone.key, message=message)
