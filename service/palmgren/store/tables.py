"""The tables. Alembic alone creates them; a test holds the two in agreement.

The structure's id leads the key of every table that grows with data, so that those tables can be
distributed by structure.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import JSON, JSONB

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
    }
)


def is_ours(name: str | None, kind: str, _parents: object) -> bool:
    """Tell Alembic whether to compare an object. procrastinate defines the queue's tables."""
    return not (kind == "table" and (name or "").startswith("procrastinate_"))


def _required(name: str, kind: Any, *options: Any, **keywords: Any) -> Column[Any]:
    return Column(name, kind, *options, nullable=False, **keywords)


def _id() -> Column[int]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def _structure_id(owner: str = "structures.id") -> Column[int]:
    cascading = ForeignKey(owner, ondelete="CASCADE")
    return _required("structure_id", BigInteger, cascading, primary_key=True)


def _now(name: str) -> Column[Any]:
    return _required(name, DateTime(timezone=True), server_default=func.now())


def _belongs_to(table: str, column: str) -> ForeignKeyConstraint:
    """Make a foreign key to a row of the same structure, whose deletion cascades."""
    return ForeignKeyConstraint(
        ["structure_id", column], [f"{table}.structure_id", f"{table}.id"], ondelete="CASCADE"
    )


def _named_resource() -> list[Any]:
    """Make the columns and the unique key that sensors, zones and scenarios share."""
    return [
        _structure_id(),
        _id(),
        _required("key", Text),
        Column("name", Text),
        UniqueConstraint("structure_id", "key"),
    ]


def _sensor_day() -> list[Any]:
    """Make the leading key columns of a table with rows for each sensor and day."""
    return [
        Column("structure_id", BigInteger, primary_key=True),
        Column("sensor_id", BigInteger, primary_key=True),
        Column("day", Date, primary_key=True),
        _belongs_to("sensors", "sensor_id"),
    ]


def _sensor_key(column: str) -> ForeignKeyConstraint:
    """Make a foreign key to a sensor by its key, which is checked only at commit."""
    return ForeignKeyConstraint(
        ["structure_id", column],
        ["sensors.structure_id", "sensors.key"],
        deferrable=True,
        initially="DEFERRED",
    )


# The registry

structures = Table(
    "structures",
    metadata,
    _id(),
    _required("key", Text(collation="C"), unique=True),
    Column("name", Text),
    _required("timezone", Text),
    Column("in_service_since", Date),
    _required("past_usage", Double),
    _required("synthetic", Boolean),
    _required("excluded", JSONB, server_default="[]"),
    _required("future_usage", Double, server_default="1"),
    Column("future_usage_from", Date),
    _required("growth_per_year", Double, server_default="0"),
    _required("main_scenario", Text, server_default="default"),
    Column("alert_below_years", Double),
    _required("stale_after_days", Integer, server_default="7"),
    # Rises with every change of data or registry. Its row is the structure's write lock.
    _required("revision", BigInteger, server_default="0"),
    # Counts refused uploads, which change the warnings but no data.
    _required("refusals", BigInteger, server_default="0"),
    # The version of the `StructureConfig`, drawn anew with every edit. Processes cache it by this.
    _required("layout_version", Uuid, server_default=func.gen_random_uuid()),
)

# On a cluster, this says which node to ask for a structure, and keeps the keys unique. Tables that
# stay on the coordinator refer to it, since they cannot refer to `structures`.
structure_directory = Table(
    "structure_directory",
    metadata,
    _structure_id(),
    _required("key", Text(collation="C"), unique=True),
)

sensors = Table(
    "sensors",
    metadata,
    *_named_resource(),
    _required("unit", Text),
    Column("channel", Text),
    _required("recording", Text),
    _required("max_silence_days", Integer),
    _required("excluded", JSONB),
    Column("max_range", Double),
    Column("exact_above", Double),
    Column("terms", JSONB(none_as_null=True)),
)

zones = Table(
    "zones",
    metadata,
    *_named_resource(),
    _required("sensor", Text),
    Column("fallback_sensor", Text),
    _required("curve", Text),
    _required("young_modulus_mpa", Double),
    _required("safety_factor", Double),
    _required("stress_factor", Double),
    _required("partial_factor", Double),
    Column("thickness_mm", Double),
    _required("reference_thickness_mm", Double),
    _required("thickness_exponent", Double),
    _required("weibull_modulus", Double),
    _required("detail_count", Integer),
    Column("in_service_since", Date),
    _required("earlier_sensors", JSONB, server_default="[]"),
    Column("past_usage", Double),
    _required("scatter", Text, server_default="weibull"),
    _required("log10_sd", Double, server_default="0.2"),
    _required("count_multi_day", Boolean, server_default="false"),
    Column("alert_range_mpa", Double),
    _sensor_key("sensor"),
    _sensor_key("fallback_sensor"),
)

scenarios = Table(
    "scenarios",
    metadata,
    *_named_resource(),
    Column("curve", Text),
    Column("safety_factor", Double),
    Column("partial_factor", Double),
    Column("weibull_modulus", Double),
    _required("zones", JSONB),
    Column("scatter", Text),
    Column("log10_sd", Double),
    Column("future_usage", Double),
    Column("growth_per_year", Double),
)

inspections = Table(
    "inspections",
    metadata,
    _structure_id(),
    _id(),
    _required("key", Text),
    _required("day", Date),
    _required("found", Text),
    _required("zones", JSONB),
    Column("method", Text),
    Column("detectable_from", Double),
    Column("detection_probability", Double),
    Column("note", Text),
    UniqueConstraint("structure_id", "key"),
)

curves = Table(
    "curves",
    metadata,
    Column("key", Text, primary_key=True),
    Column("name", Text),
    _required("definition", JSONB),
    # A deleted curve keeps its row, so that its key can never mean another curve.
    _required("deleted", Boolean, server_default="false"),
    Column("fatigue_limit_mpa", Double),
)

# What gateways sent: the truth. Arrays are packed little-endian float64, in the sensor's unit.

batches = Table(
    "batches",
    metadata,
    *_sensor_day(),
    Column("part", Text(collation="C"), primary_key=True),
    Column("observed_seconds", Double),
    _required("ranges", LargeBinary),
    # Null when every count is one.
    Column("counts", LargeBinary),
)

# A stretch of one signal record within one local day. Instants are microseconds since 1970.
pieces = Table(
    "pieces",
    metadata,
    *_sensor_day(),
    Column("start_us", BigInteger, primary_key=True),
    Column("record_start_us", BigInteger, primary_key=True),
    _required("end_us", BigInteger),
    _required("digest", LargeBinary),
    _required("runs", LargeBinary),
    _required("residue", LargeBinary),
    _required("ranges", LargeBinary),
    # What the checks of its samples found, as the bits of `store.flags`.
    _required("flags", SmallInteger, server_default="0"),
    # Pairs of a range and its count, which stand for the small ranges that `ranges` then lacks.
    # Null for a piece of release 0.1.0, which only `palmgren compact` may merge.
    Column("merged", LargeBinary),
    # How many ranges were merged, and the largest of them.
    _required("merged_cycles", BigInteger, server_default="0"),
    _required("merged_below", Double, server_default="0"),
    Index(None, "structure_id", "sensor_id", "record_start_us"),
    # Finds the same samples under another start. These bytes lead the fingerprint's norm.
    Index(
        "pieces_samples_idx",
        "structure_id",
        "sensor_id",
        text("substr(digest, 13, 4)"),
        "day",
        postgresql_where=text("octet_length(ranges) + merged_cycles > 0"),
    ),
)

_PIECE_KEY = ("structure_id", "sensor_id", "day", "start_us", "record_start_us")

# The samples around a piece's most extreme one. Only a day's few largest events are kept.
events = Table(
    "events",
    metadata,
    *(Column(name, pieces.c[name].type, primary_key=True) for name in _PIECE_KEY),
    _required("excursion", Double),
    _required("first_sample_us", BigInteger),
    _required("sample_rate_hz", Double),
    _required("samples", LargeBinary),
    ForeignKeyConstraint(
        _PIECE_KEY, [pieces.c[name] for name in _PIECE_KEY], "events_piece_fkey", ondelete="CASCADE"
    ),
)

# A day that lost all its data. While it has none, a triggered sensor's day is missing, not silent.
deleted_days = Table("deleted_days", metadata, *_sensor_day())

refused_days = Table(
    "refused_days",
    metadata,
    *_sensor_day(),
    # A batch's part, or a record's start.
    Column("identity", Text, primary_key=True),
    _required("largest_range", Double),
    # Σ count · range³, and a piece's times: enough to tell whether stored data now covers it.
    _required("cubes", Double, server_default="0"),
    Column("start_us", BigInteger),
    Column("end_us", BigInteger),
    # The error's code, and whether this batch or record was itself past `max_range`.
    _required("cause", Text, server_default="max_range"),
    _required("too_large", Boolean, server_default="true"),
    # When its largest range arrived. Null for a refusal that release 0.1.0 stored.
    Column("arrived_at", DateTime(timezone=True), server_default=func.now()),
)

# Derived from batches and pieces; `palmgren verify` recomputes it.

sensor_days = Table(
    "sensor_days",
    metadata,
    *_sensor_day(),
    _required("observed_fraction", Double),
    _required("cycles", Double),
    _required("max_range", Double),
    # How many ranges the day's rows hold: what it costs to read them.
    _required("size", BigInteger),
    # Both null for a day of counted cycles.
    Column("runs", LargeBinary),
    Column("residue", LargeBinary),
    # Null for a day that release 0.1.0 stored, which no check has seen.
    Column("flags", SmallInteger),
    # The day's largest merged range, or 0 if none is merged.
    _required("merged_below", Double, server_default="0"),
    # When its largest range arrived. Null for a day that release 0.1.0 stored.
    Column("arrived_at", DateTime(timezone=True), server_default=func.now()),
)

damage_rules = Table(
    "damage_rules",
    metadata,
    Column("structure_id", BigInteger, primary_key=True),
    _id(),
    _required("sensor_id", BigInteger),
    _required("curve", Text),
    _required("mpa_per_unit", Double),
    # False until every stored day has its damage under this rule.
    _required("ready", Boolean),
    _belongs_to("sensors", "sensor_id"),
    UniqueConstraint("structure_id", "sensor_id", "curve", "mpa_per_unit"),
)

daily_damage = Table(
    "daily_damage",
    metadata,
    Column("structure_id", BigInteger),
    Column("rule_id", BigInteger),
    Column("day", Date),
    _required("damage", Double),
    # The damage of the stored ranges alone, without the joined residues: a new record adds to it.
    _required("closed_damage", Double),
    _belongs_to("damage_rules", "rule_id"),
    # A rule's days lie far apart in the table, so a read takes their damage from the index.
    PrimaryKeyConstraint("structure_id", "rule_id", "day", postgresql_include=["damage"]),
)

fleet_entries = Table(
    "fleet_entries",
    metadata,
    _structure_id(),
    # The entry holds while these three are as they were, and until the local day ends.
    _required("revision", BigInteger),
    _required("refusals", BigInteger),
    _required("version", Text),
    _required("valid_until", DateTime(timezone=True)),
    _required("rank", SmallInteger),
    _required("years", Double),
    _required("entry", JSON),
    _required("severity", SmallInteger),
    _required("search", Text),
    # What alerts need beside the entry, and whether they have been brought in line with it.
    _required("evidence", JSON),
    _required("judged", Boolean),
    # For the metrics. A life without end is infinite, and an unknown one is null.
    Column("remaining_years", Double),
    Column("inspect_by", Date),
    Index(None, "rank", "years", "structure_id"),
    Index("fleet_entries_unjudged_idx", "structure_id", postgresql_where=text("NOT judged")),
)

alerts = Table(
    "alerts",
    metadata,
    _structure_id(),
    Column("id", Uuid, primary_key=True),
    _required("code", Text),
    _required("message", Text),
    _required("zones", JSONB),
    # The zones whose data it rests on, and the overloads that it has told of. Null once resolved.
    Column("evidence", JSON(none_as_null=True)),
    _required("state", Text),
    _required("opened_at", DateTime(timezone=True)),
    Column("acknowledged_at", DateTime(timezone=True)),
    Column("acknowledged_by", Text),
    Column("note", Text),
    Column("resolved_at", DateTime(timezone=True)),
    Index(None, "id"),
    Index(None, "opened_at", "id"),
    Index(
        "alerts_unresolved_idx",
        "structure_id",
        "code",
        unique=True,
        postgresql_where=text("resolved_at IS NULL"),
    ),
)

# Jobs, keys and the audit trail

jobs = Table(
    "jobs",
    metadata,
    _structure_id("structure_directory.structure_id"),
    Column("id", Uuid, primary_key=True),
    _required("number", BigInteger, Identity(), index=True),
    _required("kind", Text),
    _required("status", Text),
    _required("progress", Double, server_default="0"),
    # Rises at each start. A worker whose attempt is no longer the latest can write nothing.
    _required("attempts", Integer, server_default="0"),
    _required("description", JSON),
    Column("input", LargeBinary),
    Column("result", JSON(none_as_null=True)),
    Column("error", Text),
    _now("created_at"),
    Column("started_at", DateTime(timezone=True)),
    Column("finished_at", DateTime(timezone=True)),
    Index(None, "id"),
    Index(
        "jobs_active_idx", "structure_id", postgresql_where=text("status IN ('queued', 'running')")
    ),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Uuid, primary_key=True),
    _required("number", BigInteger, Identity()),
    _required("name", Text),
    _required("role", Text),
    _required("secret_hash", LargeBinary, unique=True),
    _required("all_structures", Boolean),
    # Set on a key that a start of the service replaces: "environment" or "demo".
    Column("slot", Text, unique=True),
    _now("created_at"),
    Column("revoked_at", DateTime(timezone=True)),
    Column("expires_at", DateTime(timezone=True)),
    Column("last_used_at", DateTime(timezone=True)),
)

key_structures = Table(
    "key_structures",
    metadata,
    Column("key_id", Uuid, ForeignKey("api_keys.id", ondelete="CASCADE"), primary_key=True),
    _structure_id("structure_directory.structure_id"),
)

# No foreign keys: an entry outlives the key and the structure that it names.
audit_entries = Table(
    "audit_entries",
    metadata,
    _id(),
    _required("at", DateTime(timezone=True), server_default=func.clock_timestamp()),
    Column("key_id", Uuid),
    _required("key_name", Text),
    Column("structure_id", BigInteger),
    Column("structure", Text),
    _required("action", Text),
    _required("target", Text),
    Column("before", JSON(none_as_null=True)),
    Column("after", JSON(none_as_null=True)),
    Index(None, "structure_id", "id"),
)

# Subscriptions. They name structures without foreign keys: an id is never used again.

subscriptions = Table(
    "subscriptions",
    metadata,
    _id(),
    _required("key", Text, unique=True),
    _required("owner_id", Uuid, ForeignKey("api_keys.id")),
    Column("url", Text),
    # Not a hash, since it signs each webhook.
    Column("secret", Text),
    Column("email", Text),
    # Null is all that the owner reaches.
    Column("structure_ids", JSONB(none_as_null=True)),
    Column("severity", Text),
    _now("created_at"),
)

# One attempt to send a message. A failed one is followed by a new row with the same `message_id`.
deliveries = Table(
    "deliveries",
    metadata,
    _id(),
    _required("subscription_id", BigInteger, ForeignKey("subscriptions.id", ondelete="CASCADE")),
    _required("message_id", Uuid),
    _required("queued_at", DateTime(timezone=True), server_default=func.clock_timestamp()),
    _required("attempt", Integer, server_default="1"),
    _required("type", Text),
    # The id and key of the alert's structure, and the alert's id and code. Null for a test.
    Column("source_id", BigInteger),
    Column("structure", Text),
    Column("alert_id", Uuid),
    Column("code", Text),
    # The event as JSON, kept only while the attempt is pending.
    Column("body", Text),
    _required("outcome", Text, server_default="pending"),
    # When a pending attempt is due, or when another ended.
    _now("at"),
    Column("status_code", Integer),
    Column("error", Text),
    Index(None, "subscription_id", "id"),
    Index(
        "deliveries_pending_idx",
        "subscription_id",
        "source_id",
        "code",
        postgresql_where=text("outcome = 'pending'"),
    ),
)
