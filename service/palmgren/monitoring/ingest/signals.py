"""Upload raw signals: counted exactly, all or nothing, and never twice."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from palmgren.formats import is_cycle_table
from palmgren.formats.errors import FormatError, TooLargeError, quoted
from palmgren.formats.model import Channel, SignalOptions, instant, mark_missing
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.limits import Limits, check_count
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import deriving, refused_days, stray_days, validation
from palmgren.monitoring.ingest.body import (
    Body,
    open_body,
    refuse_file_options,
    translating_format_errors,
    upload_warnings,
)
from palmgren.monitoring.ingest.cutting import Record, SentRecord, cut
from palmgren.monitoring.ingest.json_body import JsonBody
from palmgren.monitoring.ingest.record_storage import held_by, save_records
from palmgren.monitoring.ingest.schemas import (
    SignalsUpload,
    SignalUploadOptions,
    UploadOptions,
    UploadResult,
)
from palmgren.monitoring.service import Service, StructureTransaction

_PIECES_PER_BATCH = 5


@dataclass(frozen=True)
class _CountedBody:
    """A body's valid records, and the errors of the others."""

    format: str
    records: list[Record]
    warnings: list[Caveat]
    errors: list[InvalidError]

    def raise_first_error(self) -> None:
        if self.errors:
            raise self.errors[0]


def upload(
    service: Service,
    caller: Caller,
    structure: str,
    body: Body,
    options: SignalUploadOptions,
) -> UploadResult:
    """Read a body of JSON or a logger's file, count its records, and store them."""
    with translating_format_errors():
        # Reading and counting take long, so they are done before the structure is locked.
        with service.reading(caller, structure, "upload") as before:
            pass
        counted = _count(before.config, body, options, service.limits)
        with refused_days.remembering(
            service, options, structure, lambda _: held_by(counted.records)
        ):
            counted.raise_first_error()
            with service.writing(caller, structure, "upload") as transaction:
                if _counting_inputs(transaction.config) != _counting_inputs(before.config):
                    counted = _count(transaction.config, body, options, service.limits)
                    counted.raise_first_error()
                return _save(transaction, counted, options)


def _save(
    transaction: StructureTransaction, counted: _CountedBody, options: UploadOptions
) -> UploadResult:
    warnings = counted.warnings + save_records(transaction, counted.records, options)
    accepted: refused_days.Accepted = {
        (piece.header.sensor_day, record.start_text)
        for record in counted.records
        if refused_days.may_settle(record.item, options)
        for piece in record.pieces
    }
    settled = refused_days.settle(transaction, accepted)
    items = [record.item for record in counted.records]
    warnings += stray_days.check(transaction, items)
    result = UploadResult.of(items, warnings, counted.format, options)
    if options.dry_run or not (settled or result.created or result.replaced):
        transaction.connection.rollback()
    return result


def _counting_inputs(config: StructureConfig) -> object:
    """Return all in a configuration that decides how a body is counted."""
    return config.id, config.timezone, config.ids["sensors"], config.sensors, config.zones


def _count(
    config: StructureConfig, body: Body, options: SignalUploadOptions, limits: Limits
) -> _CountedBody:
    timezone = ZoneInfo(options.timezone) if options.timezone else config.timezone
    data = open_body(body, "signals", limits)
    warnings: list[Caveat] = []
    if isinstance(data, bytes):
        format, sent = _from_file(config, data, timezone, options, limits, warnings)
    else:
        refuse_file_options(options.file_options("timezone", "no_data"))
        format, sent = "json", _from_json(data, timezone, options)
    del data
    check_count(len(sent), limits.max_batches, "Records in one request")
    samples = sum(len(record.channel.values) for record in sent)
    check_count(samples, limits.max_values, "Samples in one request")

    records: dict[tuple[int, int], Record] = {}
    pieces, errors, valid = 0, [], []
    for given in sent:
        try:
            sensor = validation.find_sensor(config, given.channel.sensor, given.place)
            record = cut(config, sensor, given, warnings)
        except InvalidError as error:
            errors.append(error)
            continue
        if (twin := records.setdefault(record.identity, record)) is not record:
            errors.append(
                InvalidError(f"{record.place}: The same sensor and start as {twin.place}.")
            )
        valid.append((given, record))
        pieces += len(record.pieces)
        most = limits.max_batches * _PIECES_PER_BATCH
        check_count(pieces, most, "Stretches between gaps and midnights in one request")
    sums = deriving.derive(config, valid, warnings)
    return _CountedBody(format, [*records.values(), *sums], warnings, errors)


def _from_json(
    body: JsonBody, timezone: ZoneInfo, options: SignalUploadOptions
) -> list[SentRecord]:
    sent = []
    for index, record in enumerate(body.validated(SignalsUpload).signals):
        place = f"signals[{index}]"
        start_us = instant(record.start, timezone, f"{place}.start")
        values = body.numbers(index, "values", record.values)
        mark_missing(values, options.no_data)
        offsets = np.arange(len(values), dtype=np.float64)
        offsets *= 1e6 / record.sample_rate_hz
        times = np.rint(offsets, out=offsets).astype(np.int64)
        times += start_us
        channel = Channel(record.sensor, "", record.unit, times, record.sample_rate_hz, values)
        sent.append(SentRecord(place, start_us, channel))
    return sent


def _from_file(
    config: StructureConfig,
    data: bytes,
    timezone: ZoneInfo,
    options: SignalUploadOptions,
    limits: Limits,
    warnings: list[Caveat],
) -> tuple[str, list[SentRecord]]:
    # pandas is slow to import, and a service that gets only JSON never needs it.
    from palmgren.formats.signals import read_signals

    columns = None if options.columns is None else tuple(map(str.strip, options.columns.split(",")))
    shared = {"start", "sample_rate_hz", "date_order", "flagged", "no_data", "decimal", "encoding"}
    file_options = SignalOptions(timezone, columns=columns, **options.model_dump(include=shared))
    try:
        file = read_signals(data, validation.channels(config), file_options, limits.file_size)
    except TooLargeError:
        raise
    except FormatError as error:
        if is_cycle_table(data, limits.file_size, options.encoding):
            message = "The file is a table of counted cycles: post it to /cycles."
            raise InvalidError(message, "wrong_route") from error
        raise
    warnings.extend(upload_warnings(file.warnings))
    if file.unmatched_columns:
        names = ", ".join(map(quoted, file.unmatched_columns))
        message = f"These columns match no sensor and were left out: {names}."
        warnings.append(Caveat(code="unmatched_columns", message=message))
    return file.format, [
        SentRecord(f"Column {quoted(channel.column)}", int(channel.times_us[0]), channel)
        for channel in file.channels
    ]
