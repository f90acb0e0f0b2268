"""Make the records of derived sensors: weighted sums of their sources, sample by sample."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from palmgren.formats.errors import listed
from palmgren.formats.model import Channel
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.schemas import Sensor
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest import validation
from palmgren.monitoring.ingest.cutting import HUGE_SAMPLE, Record, SentRecord, cut, moment

# A request's valid records, as they came and as they were counted.
Counted = Sequence[tuple[SentRecord, Record]]


def derive(config: StructureConfig, counted: Counted, warnings: list[Caveat]) -> Iterator[Record]:
    """Count a record for each derived sensor and each start at which all its sources came."""
    by_start: dict[int, dict[str, tuple[SentRecord, Record]]] = {}
    for sent, record in counted:
        by_start.setdefault(record.start_us, {})[record.item.sensor] = sent, record
    for sensor in config.sensors.values():
        misses = []
        for start_us, came in by_start.items():
            if came.keys().isdisjoint(sensor.source_keys):
                continue
            if cause := _obstacle(sensor, came):
                misses.append((start_us, cause))
                continue
            sources = [came[key] for key in sensor.source_keys]
            try:
                channel = _sum(config, sensor, [sent.channel for sent, _ in sources], warnings)
            except InvalidError:
                misses.append((start_us, "its zones give no one Young's modulus to convert with"))
                continue
            if any(len(sent.channel.values) > len(channel.values) for sent, _ in sources):
                misses.append(
                    (start_us, "its sources differ in length, and it ends with the shortest")
                )
            place = f"Derived sensor '{sensor.key}'"
            record = cut(config, sensor, SentRecord(place, start_us, channel), warnings)
            yield _with_flags_of([source for _, source in sources], record)
        if misses:
            warnings.append(_missing_time(sensor, misses))


def warn_of_counted_sources(config: StructureConfig, keys: Collection[str]) -> list[Caveat]:
    """Warn that derived sensors gain nothing from the counted cycles of the sensors `keys`."""
    return [
        Caveat(
            code="missing_sources",
            message=f"Derived sensor '{sensor.key}' misses these days: it needs the samples of "
            f"{listed(sensor.source_keys)}, and counted cycles cannot be added up.",
        )
        for sensor in config.sensors.values()
        if any(key in keys for key in sensor.source_keys)
    ]


def _obstacle(sensor: Sensor, came: Mapping[str, tuple[SentRecord, Record]]) -> str | None:
    """Say why the records that share a start cannot be added up, if they cannot."""
    if absent := [key for key in sensor.source_keys if key not in came]:
        return f"the request has no record of {listed(absent)} with that start"
    clocks = [came[key][0].channel.times_us for key in sensor.source_keys]
    shortest = min(clocks, key=len)
    if not all(np.array_equal(times[: len(shortest)], shortest) for times in clocks):
        return "its sources' samples were not taken at the same instants"
    return None


def _sum(
    config: StructureConfig, sensor: Sensor, channels: list[Channel], warnings: list[Caveat]
) -> Channel:
    """Add up the sources in the derived sensor's unit, for as long as all of them last."""
    shortest = min(channels, key=lambda channel: len(channel.values))
    total = np.zeros(len(shortest.values))
    for term, channel in zip(sensor.terms or [], channels, strict=True):
        source = config.sensors[term.sensor]
        factor = term.weight
        if channel.unit != sensor.unit:
            factor *= validation.unit_factor(config, source, channel.unit, "", [])
            factor *= validation.unit_factor(config, sensor, source.unit, "", warnings)
        total += factor * np.clip(channel.values[: len(total)], -HUGE_SAMPLE, HUGE_SAMPLE)
    summarised = any(channel.summarised for channel in channels)
    return Channel(
        sensor.key, "", None, shortest.times_us, shortest.sample_rate_hz, total, summarised
    )


def _with_flags_of(sources: list[Record], record: Record) -> Record:
    """Add the sources' flags, since a clipped or spiking source may not show in the sum."""
    by_day: defaultdict[date, int] = defaultdict(int)
    for header in (piece.header for source in sources for piece in source.pieces):
        by_day[header.sensor_day.day] |= header.flags
    pieces = []
    for piece in record.pieces:
        bits = piece.header.flags | by_day[piece.header.sensor_day.day]
        pieces.append(replace(piece, header=piece.header._replace(flags=bits)))
    return replace(record, pieces=pieces)


def _missing_time(sensor: Sensor, misses: list[tuple[int, str]]) -> Caveat:
    start_us, cause = min(misses)
    others = f" It misses time in {len(misses) - 1:,} more records." if len(misses) > 1 else ""
    message = (
        f"Derived sensor '{sensor.key}' misses time in the record from "
        f"{moment(start_us).isoformat()}: {cause}.{others}"
    )
    return Caveat(code="missing_sources", message=message)
