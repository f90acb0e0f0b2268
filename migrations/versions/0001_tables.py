"""The registry, cycles, derived damage, jobs, keys and audit trail."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("secret_hash", sa.LargeBinary(), nullable=False),
        sa.Column("all_structures", sa.Boolean(), nullable=False),
        sa.Column("slot", sa.Text(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("api_keys_pkey")),
        sa.UniqueConstraint("secret_hash", name=op.f("api_keys_secret_hash_key")),
        sa.UniqueConstraint("slot", name=op.f("api_keys_slot_key")),
    )
    op.create_table(
        "audit_entries",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column(
            "at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("key_id", sa.Uuid(), nullable=True),
        sa.Column("key_name", sa.Text(), nullable=False),
        sa.Column("structure_id", sa.BigInteger(), nullable=True),
        sa.Column("structure", sa.Text(), nullable=True),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column(
            "before", postgresql.JSON(none_as_null=True, astext_type=sa.Text()), nullable=True
        ),
        sa.Column(
            "after", postgresql.JSON(none_as_null=True, astext_type=sa.Text()), nullable=True
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("audit_entries_pkey")),
    )
    op.create_index(
        op.f("audit_entries_structure_id_id_idx"),
        "audit_entries",
        ["structure_id", "id"],
        unique=False,
    )
    op.create_table(
        "curves",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("definition", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("deleted", sa.Boolean(), server_default="false", nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("curves_pkey")),
    )
    op.create_table(
        "structures",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("key", sa.Text(collation="C"), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("in_service_since", sa.Date(), nullable=True),
        sa.Column("past_usage", sa.Double(), nullable=False),
        sa.Column("synthetic", sa.Boolean(), nullable=False),
        sa.Column("revision", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("refusals", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column(
            "layout_version", sa.Uuid(), server_default=sa.text("gen_random_uuid()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("structures_pkey")),
        sa.UniqueConstraint("key", name=op.f("structures_key_key")),
    )
    op.create_table(
        "fleet_entries",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("refusals", sa.BigInteger(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("valid_until", sa.DateTime(timezone=True), nullable=False),
        sa.Column("rank", sa.SmallInteger(), nullable=False),
        sa.Column("years", sa.Double(), nullable=False),
        sa.Column("entry", postgresql.JSON(astext_type=sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["structure_id"],
            ["structures.id"],
            name=op.f("fleet_entries_structure_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("structure_id", name=op.f("fleet_entries_pkey")),
    )
    op.create_index(
        op.f("fleet_entries_rank_years_structure_id_idx"),
        "fleet_entries",
        ["rank", "years", "structure_id"],
        unique=False,
    )
    op.create_table(
        "jobs",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("progress", sa.Double(), server_default="0", nullable=False),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("description", postgresql.JSON(astext_type=sa.Text()), nullable=False),
        sa.Column("input", sa.LargeBinary(), nullable=True),
        sa.Column(
            "result", postgresql.JSON(none_as_null=True, astext_type=sa.Text()), nullable=True
        ),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["structure_id"],
            ["structures.id"],
            name=op.f("jobs_structure_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("structure_id", "id", name=op.f("jobs_pkey")),
    )
    op.create_index(
        "jobs_active_idx",
        "jobs",
        ["structure_id"],
        unique=False,
        postgresql_where=sa.text("status IN ('queued', 'running')"),
    )
    op.create_index(op.f("jobs_id_idx"), "jobs", ["id"], unique=False)
    op.create_index(op.f("jobs_number_idx"), "jobs", ["number"], unique=False)
    op.create_table(
        "key_structures",
        sa.Column("key_id", sa.Uuid(), nullable=False),
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["key_id"], ["api_keys.id"], name=op.f("key_structures_key_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["structure_id"],
            ["structures.id"],
            name=op.f("key_structures_structure_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("key_id", "structure_id", name=op.f("key_structures_pkey")),
    )
    op.create_table(
        "scenarios",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("curve", sa.Text(), nullable=True),
        sa.Column("safety_factor", sa.Double(), nullable=True),
        sa.Column("partial_factor", sa.Double(), nullable=True),
        sa.Column("weibull_modulus", sa.Double(), nullable=True),
        sa.Column("zones", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["structure_id"],
            ["structures.id"],
            name=op.f("scenarios_structure_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("structure_id", "id", name=op.f("scenarios_pkey")),
        sa.UniqueConstraint("structure_id", "key", name=op.f("scenarios_structure_id_key_key")),
    )
    op.create_table(
        "sensors",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=True),
        sa.Column("recording", sa.Text(), nullable=False),
        sa.Column("max_silence_days", sa.Integer(), nullable=False),
        sa.Column("excluded", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("max_range", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["structure_id"],
            ["structures.id"],
            name=op.f("sensors_structure_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("structure_id", "id", name=op.f("sensors_pkey")),
        sa.UniqueConstraint("structure_id", "key", name=op.f("sensors_structure_id_key_key")),
    )
    op.create_table(
        "batches",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("sensor_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("part", sa.Text(collation="C"), nullable=False),
        sa.Column("observed_seconds", sa.Double(), nullable=True),
        sa.Column("ranges", sa.LargeBinary(), nullable=False),
        sa.Column("counts", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(
            ["structure_id", "sensor_id"],
            ["sensors.structure_id", "sensors.id"],
            name=op.f("batches_structure_id_sensor_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "structure_id", "sensor_id", "day", "part", name=op.f("batches_pkey")
        ),
    )
    op.create_table(
        "damage_rules",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("sensor_id", sa.BigInteger(), nullable=False),
        sa.Column("curve", sa.Text(), nullable=False),
        sa.Column("mpa_per_unit", sa.Double(), nullable=False),
        sa.Column("ready", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["structure_id", "sensor_id"],
            ["sensors.structure_id", "sensors.id"],
            name=op.f("damage_rules_structure_id_sensor_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("structure_id", "id", name=op.f("damage_rules_pkey")),
        sa.UniqueConstraint(
            "structure_id",
            "sensor_id",
            "curve",
            "mpa_per_unit",
            name=op.f("damage_rules_structure_id_sensor_id_curve_mpa_per_unit_key"),
        ),
    )
    op.create_table(
        "pieces",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("sensor_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("start_us", sa.BigInteger(), nullable=False),
        sa.Column("record_start_us", sa.BigInteger(), nullable=False),
        sa.Column("end_us", sa.BigInteger(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("runs", sa.LargeBinary(), nullable=False),
        sa.Column("residue", sa.LargeBinary(), nullable=False),
        sa.Column("ranges", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["structure_id", "sensor_id"],
            ["sensors.structure_id", "sensors.id"],
            name=op.f("pieces_structure_id_sensor_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "structure_id",
            "sensor_id",
            "day",
            "start_us",
            "record_start_us",
            name=op.f("pieces_pkey"),
        ),
    )
    op.create_index(
        op.f("pieces_structure_id_sensor_id_record_start_us_idx"),
        "pieces",
        ["structure_id", "sensor_id", "record_start_us"],
        unique=False,
    )
    op.create_table(
        "refused_days",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("sensor_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("identity", sa.Text(), nullable=False),
        sa.Column("largest_range", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["structure_id", "sensor_id"],
            ["sensors.structure_id", "sensors.id"],
            name=op.f("refused_days_structure_id_sensor_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "structure_id", "sensor_id", "day", "identity", name=op.f("refused_days_pkey")
        ),
    )
    op.create_table(
        "sensor_days",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("sensor_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("observed_fraction", sa.Double(), nullable=False),
        sa.Column("cycles", sa.Double(), nullable=False),
        sa.Column("max_range", sa.Double(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("runs", sa.LargeBinary(), nullable=True),
        sa.Column("residue", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(
            ["structure_id", "sensor_id"],
            ["sensors.structure_id", "sensors.id"],
            name=op.f("sensor_days_structure_id_sensor_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("structure_id", "sensor_id", "day", name=op.f("sensor_days_pkey")),
    )
    op.create_table(
        "zones",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("sensor", sa.Text(), nullable=False),
        sa.Column("fallback_sensor", sa.Text(), nullable=True),
        sa.Column("curve", sa.Text(), nullable=False),
        sa.Column("young_modulus_mpa", sa.Double(), nullable=False),
        sa.Column("safety_factor", sa.Double(), nullable=False),
        sa.Column("stress_factor", sa.Double(), nullable=False),
        sa.Column("partial_factor", sa.Double(), nullable=False),
        sa.Column("thickness_mm", sa.Double(), nullable=True),
        sa.Column("reference_thickness_mm", sa.Double(), nullable=False),
        sa.Column("thickness_exponent", sa.Double(), nullable=False),
        sa.Column("weibull_modulus", sa.Double(), nullable=False),
        sa.Column("detail_count", sa.Integer(), nullable=False),
        sa.Column("in_service_since", sa.Date(), nullable=True),
        sa.ForeignKeyConstraint(
            ["structure_id", "fallback_sensor"],
            ["sensors.structure_id", "sensors.key"],
            name=op.f("zones_structure_id_fallback_sensor_fkey"),
            initially="DEFERRED",
            deferrable=True,
        ),
        sa.ForeignKeyConstraint(
            ["structure_id", "sensor"],
            ["sensors.structure_id", "sensors.key"],
            name=op.f("zones_structure_id_sensor_fkey"),
            initially="DEFERRED",
            deferrable=True,
        ),
        sa.ForeignKeyConstraint(
            ["structure_id"],
            ["structures.id"],
            name=op.f("zones_structure_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("structure_id", "id", name=op.f("zones_pkey")),
        sa.UniqueConstraint("structure_id", "key", name=op.f("zones_structure_id_key_key")),
    )
    op.create_table(
        "daily_damage",
        sa.Column("structure_id", sa.BigInteger(), nullable=False),
        sa.Column("rule_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("damage", sa.Double(), nullable=False),
        sa.Column("closed_damage", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["structure_id", "rule_id"],
            ["damage_rules.structure_id", "damage_rules.id"],
            name=op.f("daily_damage_structure_id_rule_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "structure_id",
            "rule_id",
            "day",
            name=op.f("daily_damage_pkey"),
            postgresql_include=["damage"],
        ),
    )

    # Measured ranges hardly compress, and trying costs more than storing them.
    op.execute("ALTER TABLE batches ALTER ranges SET STORAGE EXTERNAL")
    op.execute("ALTER TABLE pieces ALTER ranges SET STORAGE EXTERNAL")


def downgrade() -> None:
    op.drop_table("daily_damage")
    op.drop_table("zones")
    op.drop_table("sensor_days")
    op.drop_table("refused_days")
    op.drop_index(op.f("pieces_structure_id_sensor_id_record_start_us_idx"), table_name="pieces")
    op.drop_table("pieces")
    op.drop_table("damage_rules")
    op.drop_table("batches")
    op.drop_table("sensors")
    op.drop_table("scenarios")
    op.drop_table("key_structures")
    op.drop_index(op.f("jobs_number_idx"), table_name="jobs")
    op.drop_index(op.f("jobs_id_idx"), table_name="jobs")
    op.drop_index(
        "jobs_active_idx",
        table_name="jobs",
        postgresql_where=sa.text("status IN ('queued', 'running')"),
    )
    op.drop_table("jobs")
    op.drop_index(op.f("fleet_entries_rank_years_structure_id_idx"), table_name="fleet_entries")
    op.drop_table("fleet_entries")
    op.drop_table("structures")
    op.drop_table("curves")
    op.drop_index(op.f("audit_entries_structure_id_id_idx"), table_name="audit_entries")
    op.drop_table("audit_entries")
    op.drop_table("api_keys")
