"""List and delete a structure's stored signal records."""

from datetime import datetime, timedelta
from typing import Annotated

from pydantic import Field, TypeAdapter

from palmgren.formats.model import EARLIEST_DAY, LATEST_DAY, instant
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import NotFoundError
from palmgren.monitoring.common.fields import Output, Window
from palmgren.monitoring.common.paging import Page, Paging
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import splicing
from palmgren.monitoring.ingest.body import translating_format_errors
from palmgren.monitoring.ingest.cutting import moment
from palmgren.monitoring.ingest.record_storage import audit_state, read_stored, target
from palmgren.monitoring.service import Service
from palmgren.store import flags, records, refused_days

_BY_START: TypeAdapter[int] = TypeAdapter(Annotated[int, Field(gt=-(2**62), lt=2**62)])


class StoredRecord(Output):
    """The signal records that share one start: usually the channels of one file."""

    start: datetime
    """The instant of the first sample, in UTC. It names the record when deleting it."""
    end: datetime
    """The instant at which the longest of the records ends, in UTC."""
    sensors: list[str]
    """The keys of the sensors that hold a record with this start."""
    flags: list[str]
    """The codes of the warnings that the checks of any of these records raised."""


def list_records(
    service: Service,
    caller: Caller,
    structure: str,
    sensor: str | None,
    window: Window,
    paging: Paging,
) -> Page[StoredRecord]:
    """List the records that start within a window of days, the newest first."""
    with service.reading(caller, structure) as transaction:
        config = transaction.config
        after_us = config.midnight_us(window.first or EARLIEST_DAY)
        before_us = config.midnight_us((window.last or LATEST_DAY) + timedelta(days=1))
        if (cursor := paging.after(_BY_START)) is not None:
            before_us = min(before_us, cursor)
        found = records.newest(
            transaction.connection,
            config.id,
            _sensor_ids(config, sensor),
            after_us,
            before_us,
            paging.limit + 1,
        )
    return paging.page(
        found,
        lambda one: one.start_us,
        lambda one: StoredRecord(
            start=moment(one.start_us),
            end=moment(one.end_us),
            sensors=[config.sensors_by_id[sensor_id].key for sensor_id in one.sensor_ids],
            flags=flags.to_names(one.flags),
        ),
    )


def delete_record(
    service: Service, caller: Caller, structure: str, start: datetime, sensor: str | None
) -> None:
    """Delete the record with this start from one sensor or all, and forget any refusal of it.

    The sensors that are derived from that one lose theirs too.
    """
    with service.writing(caller, structure) as transaction:
        connection, config = transaction.connection, transaction.config
        with translating_format_errors():
            start_us = instant(start, config.timezone, "start")
        identity, sensor_ids = moment(start_us).isoformat(), _sensor_ids(config, sensor)
        if sensor is not None:
            sensor_ids += config.derived_from(sensor_ids[0])
        stored = read_stored(transaction, [(sensor_id, start_us) for sensor_id in sensor_ids])
        headers = [header for own in stored.values() for header in own]
        refused = refused_days.clear_record(connection, config.id, sensor_ids, identity)
        if not (headers or refused):
            raise NotFoundError("record from", identity)
        splicing.splice(connection, config, [], headers)
        states: dict[int, audit.State] = {
            one.sensor_day.sensor_id: {"refused": one.cause, "max_range": one.largest_range}
            for one in refused
        }
        states |= {sensor_id: audit_state(own) for (sensor_id, _), own in stored.items()}
        events = [
            audit.Event("delete", target(config, (sensor_id, start_us)), state)
            for sensor_id, state in sorted(states.items())
        ]
        audit.record(connection, caller, config, events)


def _sensor_ids(config: StructureConfig, sensor: str | None) -> list[int]:
    return list(config.sensors_by_id) if sensor is None else [config.sensor_id(sensor)]
