"""Upload counted cycles: all or nothing, and safe to send again."""

from collections.abc import Iterable

from palmgren.formats.model import TableOptions
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.limits import check_count
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.ingest import deriving, refused_days, stray_days, validation
from palmgren.monitoring.ingest.batch_checks import SentBatch, check_batches, held_by
from palmgren.monitoring.ingest.batch_storage import is_whole_day, save_batches
from palmgren.monitoring.ingest.body import (
    Body,
    open_body,
    refuse_file_options,
    translating_format_errors,
    upload_warnings,
)
from palmgren.monitoring.ingest.json_body import JsonBody
from palmgren.monitoring.ingest.schemas import (
    CyclesUpload,
    CycleUploadOptions,
    UploadOptions,
    UploadResult,
)
from palmgren.monitoring.service import Service

__all__ = ["SentBatch", "store", "upload"]


def upload(
    service: Service, caller: Caller, structure: str, body: Body, options: CycleUploadOptions
) -> UploadResult:
    """Read a body of JSON or a cycle table, and store its batches."""
    caller.require("upload")
    with translating_format_errors():
        data = open_body(body, "batches", service.limits)
        if isinstance(data, bytes):
            sent, warnings, format = _from_table(service, caller, structure, data, options)
        else:
            refuse_file_options(options.file_options())
            sent, warnings, format = _from_json(data), [], "json"
    del data
    return store(service, caller, structure, sent, options, warnings, format)


def store(
    service: Service,
    caller: Caller,
    structure: str,
    sent: list[SentBatch],
    options: UploadOptions,
    file_warnings: Iterable[Caveat] = (),
    format: str = "json",
) -> UploadResult:
    """Check the caller's role and every value, then store the batches in one transaction."""
    check_count(len(sent), service.limits.max_batches, "Batches in one request")
    size = sum(len(batch.ranges) for batch in sent)
    check_count(size, service.limits.max_values, "Ranges in one request")
    warnings = list(file_warnings)
    with (
        refused_days.remembering(service, options, structure, lambda config: held_by(config, sent)),
        service.writing(caller, structure, "upload") as transaction,
    ):
        config = transaction.config
        checked = check_batches(config, sent, warnings)
        warnings += save_batches(transaction, checked, options)
        accepted = {
            (one.batch.sensor_day, None if is_whole_day(config, one.batch) else one.batch.part)
            for one in checked
            if refused_days.may_settle(one.item, options)
        }
        settled = refused_days.settle(transaction, accepted)
        items = [one.item for one in checked]
        warnings += stray_days.check(transaction, items)
        loaded = {item.sensor for item in items if item.cycles}
        warnings += deriving.warn_of_counted_sources(config, loaded)
        result = UploadResult.of(items, warnings, format, options)
        if options.dry_run or not (settled or result.created or result.replaced):
            transaction.connection.rollback()
    return result


def _from_json(body: JsonBody) -> list[SentBatch]:
    return [
        SentBatch(
            f"batches[{index}]",
            batch.sensor,
            batch.day,
            body.numbers(index, "ranges", batch.ranges),
            None if batch.counts is None else body.numbers(index, "counts", batch.counts),
            batch.part or "",
            batch.observed_seconds,
            batch.unit,
        )
        for index, batch in enumerate(body.validated(CyclesUpload).batches)
    ]


def _from_table(
    service: Service, caller: Caller, structure: str, data: bytes, options: CycleUploadOptions
) -> tuple[list[SentBatch], list[Caveat], str]:
    # pandas is slow to import, and a service that gets only JSON never needs it.
    from palmgren.formats.cycles import read_cycles

    with service.reading(caller, structure, "upload") as transaction:
        sensors = validation.channels(transaction.config)
    columns = tuple(map(str.strip, options.columns.split(","))) if options.columns else None
    table_options = TableOptions(
        options.sensor, options.day, options.date_order, options.decimal, options.encoding, columns
    )
    table = read_cycles(data, sensors, table_options, service.limits.file_size)
    sent = [
        SentBatch(
            f"Row {batch.rows[0]}" if len(batch.rows) else f"Sensor '{batch.sensor}', {batch.day}",
            batch.sensor,
            batch.day,
            batch.ranges,
            batch.counts,
            batch.part,
            batch.observed_seconds,
            batch.unit,
            batch.rows,
        )
        for batch in table.batches
    ]
    return sent, upload_warnings(table.warnings), table.format
