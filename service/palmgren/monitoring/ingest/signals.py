"""Upload raw signals: counted exactly, all or nothing, and never twice."""

from dataclasses import dataclass
from hashlib import sha256
from zoneinfo import ZoneInfo

import numpy as np

from palmgren.formats import is_cycle_table
from palmgren.formats.errors import FormatError, TooLargeError, quoted
from palmgren.formats.model import Channel, SignalOptions, instant
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.limits import Limits, check_count
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import fingerprint, intake, splicing
from palmgren.monitoring.ingest.cutting import Record, SentRecord, cut, moment
from palmgren.monitoring.ingest.json_body import JsonBody
from palmgren.monitoring.ingest.schemas import (
    SignalsUpload,
    SignalUploadOptions,
    UploadOptions,
    UploadResult,
)
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import cycles
from palmgren.store.cycles import Piece, PieceHeader
from palmgren.store.packed import SensorDay

# The rate that is read from one recording differs a little between file formats.
_SAME_INSTANT_US = 10
_PIECES_PER_BATCH = 5


@dataclass(frozen=True)
class _Counted:
    format: str
    records: list[Record]
    warnings: list[Caveat]


def upload(
    service: Service,
    caller: Caller,
    structure: str,
    body: intake.Body,
    options: SignalUploadOptions,
) -> UploadResult:
    """`body` is JSON or a logger file."""
    with intake.receiving(service, options):
        # Reading and counting take long, so they are done before the structure is locked.
        with service.reading(caller, structure) as before:
            pass
        counted = _count(before.config, body, options, service.limits)
        with service.writing(caller, structure) as transaction:
            if _reading_of(transaction.config) != _reading_of(before.config):
                counted = _count(transaction.config, body, options, service.limits)
            _save(transaction, counted, options)
    items = [record.item for record in counted.records]
    return UploadResult.of(items, counted.warnings, counted.format, options)


def _reading_of(config: StructureConfig) -> object:
    """All in a layout that decides how a body is counted."""
    return config.id, config.timezone, config.ids["sensors"], config.sensors, config.zones


def _count(
    config: StructureConfig, body: intake.Body, options: SignalUploadOptions, limits: Limits
) -> _Counted:
    timezone = ZoneInfo(options.timezone) if options.timezone else config.timezone
    data = intake.open_body(body, "signals", limits)
    warnings: list[Caveat] = []
    if isinstance(data, bytes):
        format, sent = _from_file(config, data, timezone, options, limits, warnings)
    else:
        intake.refuse_file_options(options.file_options("timezone", "no_data"))
        format, sent = "json", _from_json(data, timezone, options)
    del data
    check_count(len(sent), limits.max_batches, "Records in one request")
    samples = sum(len(record.channel.values) for record in sent)
    check_count(samples, limits.max_values, "Samples in one request")

    records: dict[tuple[int, int], Record] = {}
    pieces = 0
    for given in sent:
        record = cut(config, given, warnings)
        if twin := records.get(record.identity):
            raise InvalidError(f"{record.place}: The same sensor and start as {twin.place}.")
        records[record.identity] = record
        pieces += len(record.pieces)
        most = limits.max_batches * _PIECES_PER_BATCH
        check_count(pieces, most, "Stretches between gaps and midnights in one request")
    return _Counted(format, list(records.values()), warnings)


def _from_json(
    body: JsonBody, timezone: ZoneInfo, options: SignalUploadOptions
) -> list[SentRecord]:
    sent = []
    for index, record in enumerate(body.validated(SignalsUpload).signals):
        place = f"signals[{index}]"
        start_us = instant(record.start, timezone, f"{place}.start")
        values = body.numbers(index, "values", record.values)
        if options.no_data is not None:
            values[values == options.no_data] = np.nan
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
    wishes = SignalOptions(timezone, columns=columns, **options.model_dump(include=shared))
    try:
        file = read_signals(data, intake.channels(config), wishes, limits.file_size)
    except TooLargeError:
        raise
    except FormatError as error:
        if is_cycle_table(data, limits.file_size, options.encoding):
            message = "The file is a table of counted cycles: post it to /cycles."
            raise InvalidError(message, "wrong_route") from error
        raise
    warnings.extend(Caveat(code=note.code, message=note.message) for note in file.notes)
    if file.unmatched_columns:
        names = ", ".join(map(quoted, file.unmatched_columns))
        message = f"These columns match no sensor and were left out: {names}."
        warnings.append(Caveat(code="unmatched_columns", message=message))
    return file.format, [
        SentRecord(f"Column {quoted(channel.column)}", int(channel.times_us[0]), channel)
        for channel in file.channels
    ]


def _save(transaction: StructureTransaction, counted: _Counted, options: UploadOptions) -> None:
    connection, config = transaction.connection, transaction.config
    stored: dict[tuple[int, int], list[PieceHeader]] = {}
    for header in cycles.read_piece_headers(
        connection, config.id, [r.identity for r in counted.records]
    ):
        stored.setdefault((header.sensor_day.sensor_id, header.record_start_us), []).append(header)

    added: list[tuple[Record, Piece]] = []
    removed: list[PieceHeader] = []
    events = []
    for record in counted.records:
        old = stored.get(record.identity, [])
        old_days = {header.sensor_day for header in old}
        # Pieces on a day without any are those of a deleted day, or a longer record's further days.
        again = [piece.header for piece in record.pieces if piece.header.sensor_day in old_days]
        new = record.pieces
        if _same(old, again):
            new = [piece for piece in record.pieces if piece.header.sensor_day not in old_days]
            record.item.outcome = "created" if new else "unchanged"
        else:
            what = f"The record of sensor '{record.item.sensor}' from {_iso(record.start_us)}"
            intake.check_replaceable(options, record.place, what)
            record.item.outcome = "replaced"
            removed += old
            target = f"sensors/{record.item.sensor}/records/{_iso(record.start_us)}"
            after = _state([piece.header for piece in record.pieces])
            events.append(audit.Event("replace", target, _state(old), after))
        added += [(record, piece) for piece in new]

    if added:
        counted.warnings.extend(splicing.splice(connection, config, added, removed))
    audit.record(connection, transaction.caller, config, events)
    accepted: set[tuple[SensorDay, str | None]] = {
        (piece.header.sensor_day, splicing.identity_of(record))
        for record in counted.records
        if intake.may_settle_refusal(record.item, options)
        for piece in record.pieces
    }
    intake.conclude(transaction, options, accepted, bool(added))


def _same(old: list[PieceHeader], new: list[PieceHeader]) -> bool:
    return len(old) == len(new) and all(
        a.sensor_day == b.sensor_day
        and fingerprint.matches(a.digest, b.digest)
        and max(abs(a.start_us - b.start_us), abs(a.end_us - b.end_us)) <= _SAME_INSTANT_US
        for a, b in zip(sorted(old), sorted(new), strict=True)
    )


def _iso(time_us: int) -> str:
    return moment(time_us).isoformat()


def _state(headers: list[PieceHeader]) -> audit.State:
    return {
        "start": _iso(min(header.start_us for header in headers)),
        "end": _iso(max(header.end_us for header in headers)),
        "digest": sha256(b"".join(header.digest for header in sorted(headers))).hexdigest()[:16],
    }
