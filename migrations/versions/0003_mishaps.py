"""Flags and events of signals, deleted days, earlier sensors, and the rule for a stuck gauge."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from alembic import op

from palmgren.fatigue.observation import NO_RUNS, day_fraction, joined_runs, observed_seconds

revision = "0003"
down_revision = "0002"

UPGRADE = """
ALTER TABLE structures ADD excluded jsonb NOT NULL DEFAULT '[]';
ALTER TABLE zones ADD earlier_sensors jsonb NOT NULL DEFAULT '[]', ADD past_usage float8;
ALTER TABLE pieces ADD flags smallint NOT NULL DEFAULT 0;
ALTER TABLE sensor_days ADD flags smallint;
ALTER TABLE refused_days
    ADD cubes float8 NOT NULL DEFAULT 0,
    ADD start_us bigint,
    ADD end_us bigint,
    ADD cause text NOT NULL DEFAULT 'max_range',
    ADD too_large boolean NOT NULL DEFAULT true;

CREATE INDEX pieces_samples_idx ON pieces (structure_id, sensor_id, substr(digest, 13, 4), day)
    WHERE octet_length(ranges) > 0;

CREATE TABLE events (
    structure_id bigint,
    sensor_id bigint,
    day date,
    start_us bigint,
    record_start_us bigint,
    excursion float8 NOT NULL,
    first_sample_us bigint NOT NULL,
    sample_rate_hz float8 NOT NULL,
    samples bytea NOT NULL,
    PRIMARY KEY (structure_id, sensor_id, day, start_us, record_start_us),
    CONSTRAINT events_piece_fkey
        FOREIGN KEY (structure_id, sensor_id, day, start_us, record_start_us)
        REFERENCES pieces (structure_id, sensor_id, day, start_us, record_start_us)
        ON DELETE CASCADE
);

CREATE TABLE deleted_days (
    structure_id bigint,
    sensor_id bigint,
    day date,
    PRIMARY KEY (structure_id, sensor_id, day),
    FOREIGN KEY (structure_id, sensor_id) REFERENCES sensors (structure_id, id) ON DELETE CASCADE
);

-- Only the audit trail remembers the days that were deleted so far.
INSERT INTO deleted_days
SELECT DISTINCT sensors.structure_id, sensors.id, split_part(entry.target, '/', 4)::date
FROM audit_entries AS entry JOIN sensors
    ON sensors.structure_id = entry.structure_id AND sensors.key = split_part(entry.target, '/', 2)
WHERE entry.action = 'delete' AND split_part(entry.target, '/', 3) = 'days' AND NOT EXISTS (
    SELECT FROM audit_entries AS later
    WHERE later.structure_id = entry.structure_id AND later.id > entry.id
        AND later.action = 'delete' AND later.target = 'sensors/' || sensors.key);

DELETE FROM fleet_entries;
"""

DOWNGRADE = """
DROP TABLE events, deleted_days;
DROP INDEX pieces_samples_idx;
DELETE FROM refused_days WHERE NOT too_large;
ALTER TABLE refused_days DROP cubes, DROP start_us, DROP end_us, DROP cause, DROP too_large;
ALTER TABLE sensor_days DROP flags;
ALTER TABLE pieces DROP flags;
ALTER TABLE zones DROP earlier_sensors, DROP past_usage;
ALTER TABLE structures DROP excluded;
DELETE FROM fleet_entries;
"""

SENSORS = """
SELECT structure_id, sensors.id, timezone
FROM sensors JOIN structures ON structures.id = structure_id
"""
SIGNAL_DAYS = """
SELECT day, cycles, (
    SELECT string_agg(runs, '' ORDER BY start_us, record_start_us) FROM pieces
    WHERE (structure_id, sensor_id, day) = (days.structure_id, days.sensor_id, days.day))
FROM sensor_days AS days WHERE structure_id = %s AND sensor_id = %s AND runs IS NOT NULL
"""
SAVE_DAY = """
UPDATE sensor_days SET observed_fraction = %s, runs = %s
WHERE structure_id = %s AND sensor_id = %s AND day = %s
"""


def upgrade() -> None:
    connection = op.get_bind()
    connection.exec_driver_sql(UPGRADE)
    for structure_id, sensor_id, timezone in connection.exec_driver_sql(SENSORS).all():
        days = connection.exec_driver_sql(SIGNAL_DAYS, (structure_id, sensor_id)).all()
        rows = [
            (fraction, runs.astype("<f8").tobytes(), structure_id, sensor_id, day)
            for day, fraction, runs in recounted(days, ZoneInfo(timezone))
        ]
        if rows:
            connection.exec_driver_sql(SAVE_DAY, rows)


def recounted(days, timezone):
    """Count each day's observed time again: a stuck run now needs 60 samples as well as an hour."""
    runs = {
        day: joined_runs(np.frombuffer(packed or b"", "<f8").reshape(-1, 3))
        for day, _, packed in days
    }
    one_day = timedelta(days=1)
    for day, cycles, _ in days:
        start, end = (
            datetime.combine(one, time(), timezone).timestamp() for one in (day, day + one_day)
        )
        beside = (runs.get(other, NO_RUNS) for other in (day - one_day, day + one_day))
        seconds = observed_seconds(runs[day], *beside)
        yield day, day_fraction(seconds, (end - start) or 86_400.0, cycles > 0), runs[day]


def downgrade() -> None:
    op.get_bind().exec_driver_sql(DOWNGRADE)
