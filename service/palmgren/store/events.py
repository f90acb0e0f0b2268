"""The samples around each day's most extreme ones. No other samples are kept."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from palmgren.fatigue.arrays import Array
from palmgren.store.database import binary_rows
from palmgren.store.packed import SensorDay, insert_rows, pack, unpack, wanted, wanted_rows

# More than the one that is shown, so that deleting a record with a spike uncovers the next.
KEPT_PER_DAY = 3


@dataclass(frozen=True)
class Event:
    """The samples around a piece's most extreme one, which lies `excursion` from its median."""

    sensor_day: SensorDay
    record_start_us: int
    piece_start_us: int
    excursion: float
    first_sample_us: int
    sample_rate_hz: float
    samples: Array


def keep_largest(connection: Connection, structure_id: int, new: Sequence[Event]) -> None:
    """Store those of the new events that are among their days' largest, and drop the displaced."""
    ranked: dict[SensorDay, list[tuple[float, int, int, Event | None]]] = {}
    for one in new:
        place = (-one.excursion, one.piece_start_us, one.record_start_us, one)
        ranked.setdefault(one.sensor_day, []).append(place)
    query = f"""
        SELECT sensor_id, day, -excursion, start_us, record_start_us FROM {wanted_rows("events")}"""
    for row in binary_rows(connection, query, wanted(structure_id, ranked)):
        ranked[SensorDay(*row[:2])].append((row[2], row[3], row[4], None))

    kept, displaced = [], []
    for sensor_day, places in ranked.items():
        places.sort(key=lambda place: place[:3])
        kept += [event for *_, event in places[:KEPT_PER_DAY] if event]
        displaced += [
            (structure_id, *sensor_day, *place[1:3])
            for place in places[KEPT_PER_DAY:]
            if place[3] is None
        ]
    if displaced:
        connection.exec_driver_sql(
            """
            DELETE FROM events WHERE structure_id = %s
                AND (sensor_id, day, start_us, record_start_us) = (%s, %s, %s, %s)""",
            displaced,
        )
    _insert(connection, structure_id, kept)


def read_largest(connection: Connection, structure_id: int, sensor_day: SensorDay) -> Event | None:
    query = f"""
        SELECT record_start_us, start_us, excursion, first_sample_us, sample_rate_hz, samples
        FROM {wanted_rows("events")} ORDER BY excursion DESC, start_us LIMIT 1"""
    for row in binary_rows(connection, query, wanted(structure_id, [sensor_day])):
        record_start_us, start_us, excursion, first_us, rate, samples = row
        return Event(
            sensor_day, record_start_us, start_us, excursion, first_us, rate, unpack(samples)
        )
    return None


def _insert(connection: Connection, structure_id: int, events: Sequence[Event]) -> None:
    insert_rows(
        connection,
        """
        INSERT INTO events (structure_id, sensor_id, day, record_start_us, start_us, excursion,
                            first_sample_us, sample_rate_hz, samples)
        VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s)""",
        [
            (
                structure_id,
                *one.sensor_day,
                one.record_start_us,
                one.piece_start_us,
                one.excursion,
                one.first_sample_us,
                one.sample_rate_hz,
                pack(one.samples),
            )
            for one in events
        ],
    )
