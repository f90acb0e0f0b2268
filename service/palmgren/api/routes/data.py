"""Routes that upload cycles and signals, and read or delete the stored days."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Path, Query, Request, Response

from palmgren.api import bodies
from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import (
    SensorKey,
    StructureKey,
    TheCaller,
    TheService,
    caller_of,
    shared,
)
from palmgren.api.queries import TableQuery, WindowedTableQuery
from palmgren.api.rendering import also_as, as_json, respond
from palmgren.monitoring.common.fields import Day, Input, Key, Moment
from palmgren.monitoring.common.paging import Page
from palmgren.monitoring.ingest import cycles, days, records, schemas, signals
from palmgren.monitoring.ingest.body import Body
from palmgren.web import csv_export

router = authenticated_router("Data", "/v1/structures/{structure}")

# FastAPI never sees these bodies, since they may be files, so `openapi.py` adds them.
UPLOAD_BODIES = (schemas.CyclesUpload, schemas.SignalsUpload)

StoredDayKey = Annotated[Day, Path(description="The calendar day, in the structure's time zone.")]
_DAY = "/sensors/{sensor}/days/{day}"


def _upload_options(body: type) -> dict[str, Any]:
    """Build the decorator options of an upload route, which takes `body` as JSON, or a file."""
    content = {
        "application/json": {"schema": {"$ref": f"#/components/schemas/{body.__name__}"}},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    }
    conflict = "Other data is stored under an identity, or the upload would count time twice."
    options = needs("upload", conflict=conflict, requestBody={"required": True, "content": content})
    return options | {"response_model": schemas.UploadResult}


async def _upload(
    request: Request,
    kind: str,
    use_case: Callable[..., schemas.UploadResult],
    structure: str,
    options: schemas.UploadOptions,
) -> Response:
    """Receive the body, hand it to `use_case`, and count the result in the metrics."""
    state = shared(request)

    def work(body: Body) -> Response:
        result = use_case(state.service, caller_of(request), structure, body, options)
        state.metrics.count_upload(kind, result)
        return as_json(result)

    return await bodies.work_on_upload(request, structure, work)


@router.post("/cycles", **_upload_options(schemas.CyclesUpload))
async def upload_cycles(
    request: Request,
    structure: StructureKey,
    options: Annotated[schemas.CycleUploadOptions, Query()],
) -> Response:
    """Store counted cycles, sent as JSON or as a table (CSV, TSV, xlsx).

    Ranges are in the sensor's unit, unless the upload states another. An upload is stored whole or
    not at all, may come in any order, and is safe to send again. A batch's identity is its sensor,
    day and part. A table has the columns `sensor`, `day` and `range`, and may have `count`, `part`
    and `observed_seconds`. It may also be a histogram, a rainflow matrix or a list of turning
    points.
    """
    return await _upload(request, "cycles", cycles.upload, structure, options)


@router.post("/signals", **_upload_options(schemas.SignalsUpload))
async def upload_signals(
    request: Request,
    structure: StructureKey,
    options: Annotated[schemas.SignalUploadOptions, Query()],
) -> Response:
    """Rainflow-count raw samples, sent as JSON or as a logger's file, and store the cycles.

    Samples are in the sensor's unit, unless the upload states another. An upload is stored whole or
    not at all, may come in any order, and is safe to send again. A record's identity is its sensor
    and start. A file is CSV, TSV, xlsx, catman, TOA5, FBGS, TDMS, LabVIEW's lvm or OSMOS JSON:
    plain, gzipped or zipped.
    """
    return await _upload(request, "signals", signals.upload, structure, options)


@router.get("/sensors/{sensor}/days", **needs("read"), **also_as(Page[days.StoredDay], "csv"))
def list_days(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    sensor: SensorKey,
    query: Annotated[WindowedTableQuery, Query()],
) -> Response:
    """List the days on which a sensor holds data, oldest first. Ranges are in its unit."""
    page = days.list_days(service, caller, structure, sensor, query, query.paging)
    name = (structure, sensor, "days")
    return respond(page, query.format, lambda: csv_export.stored_days(page.items), *name)


@router.get(_DAY, **needs("read", lane="heavy_reads"), **also_as(days.DayCycles, "csv"))
def get_day(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    sensor: SensorKey,
    day: StoredDayKey,
    query: Annotated[TableQuery, Query()],
) -> Response:
    """Get all the cycles of one sensor's day, with ranges in the sensor's unit."""
    found = days.get_day(service, caller, structure, sensor, day)
    return respond(
        found, query.format, lambda: csv_export.day_cycles(found), structure, sensor, str(day)
    )


@router.delete(_DAY, status_code=204, **needs("edit"))
def delete_day(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    sensor: SensorKey,
    day: StoredDayKey,
) -> None:
    """Delete one sensor's day, with all the batches or signals that it was counted from.

    To keep the cycles but leave them out of results, add the day to the sensor's `excluded`
    instead.
    """
    days.delete_day(service, caller, structure, sensor, day)


class RecordsQuery(WindowedTableQuery):
    sensor: Key | None = None
    """The key of the one sensor whose records to list. By default those of all sensors."""


class RecordQuery(Input):
    sensor: Key | None = None
    """The key of the one sensor to delete the record from. By default all sensors."""


RecordStart = Annotated[
    Moment,
    Path(
        description="The instant of the record's first sample, as the list of records gives it. "
        "Without an offset it is in the structure's time zone."
    ),
]


@router.get("/records", **needs("read"), **also_as(Page[records.StoredRecord], "csv"))
def list_records(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    query: Annotated[RecordsQuery, Query()],
) -> Response:
    """List the stored signal records, newest first, with one item for each start."""
    page = records.list_records(service, caller, structure, query.sensor, query, query.paging)
    return respond(
        page, query.format, lambda: csv_export.stored_records(page.items), structure, "records"
    )


@router.delete("/records/{start}", status_code=204, **needs("edit"))
def delete_record(
    service: TheService,
    caller: TheCaller,
    structure: StructureKey,
    start: RecordStart,
    query: Annotated[RecordQuery, Query()],
) -> None:
    """Delete one record from all sensors, or from one. The rest of its days stays.

    A day that is left without data counts as missing. If a record with this start was refused, its
    `refused_day` warning is dropped too.
    """
    records.delete_record(service, caller, structure, start, query.sensor)
