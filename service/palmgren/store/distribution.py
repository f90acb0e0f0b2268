"""Spread the tables over a Citus cluster, by structure."""

from sqlalchemy import Connection, text

from palmgren.store import cluster, tables
from palmgren.store.database import SETTINGS
from palmgren.store.errors import StoreError

# All of a structure's rows in these tables lie on one worker node.
DISTRIBUTED = {
    "structures",
    "sensors",
    "zones",
    "scenarios",
    "inspections",
    "batches",
    "pieces",
    "events",
    "deleted_days",
    "refused_days",
    "sensor_days",
    "damage_rules",
    "daily_damage",
    "fleet_entries",
}
# These stay on the coordinator. Citus is told of them all the same, since only then does it commit
# a change to them and one to a structure together.
LOCAL = {
    "structure_directory",
    "curves",
    "jobs",
    "api_keys",
    "key_structures",
    "audit_entries",
}
# Citus can enforce neither. `registry` keeps both true, by writing the directory with `structures`.
FORBIDDEN_CONSTRAINTS = {
    "structures": "structures_key_key",
    "structure_directory": "structure_directory_structure_id_fkey",
}


def check_cluster(connection: Connection) -> None:
    """Raise a StoreError unless this is the coordinator of a cluster that has worker nodes."""
    if not cluster.has_citus(connection):
        raise StoreError(
            "The database has no Citus. Install it on every node, and run "
            "`CREATE EXTENSION citus` in this database on each."
        )
    if not connection.scalar(text("SELECT citus_is_coordinator()")):
        raise StoreError("This is a worker node of Citus. Give the URL of the coordinator.")
    groups = set(connection.scalars(text("SELECT groupid FROM pg_dist_node WHERE isactive")))
    if 0 not in groups:
        raise StoreError(
            "Citus does not know the coordinator's address. Run "
            "`SELECT citus_set_coordinator_host('HOST', PORT)` in this database."
        )
    if groups == {0}:
        raise StoreError(
            "Citus has no worker node. Run `SELECT citus_add_node('HOST', PORT)` in this database "
            "for each."
        )


def distribute(connection: Connection) -> list[str]:
    """Distribute the tables that are not yet, in the caller's transaction, and name them."""
    _set_worker_defaults(connection)
    # One connection to each node, as foreign keys between tables of one transaction require.
    connection.execute(text("SET LOCAL citus.multi_shard_modify_mode = 'sequential'"))
    if not cluster.is_distributed(connection):
        for table, constraint in FORBIDDEN_CONSTRAINTS.items():
            connection.execute(text(f"ALTER TABLE {table} DROP CONSTRAINT {constraint}"))
    parents_first = [table.name for table in tables.metadata.sorted_tables]
    moved = []
    for name in parents_first:
        query = "SELECT 1 FROM pg_dist_partition WHERE logicalrelid = to_regclass(:name)"
        if connection.scalar(text(query), {"name": name}):
            continue
        if name in LOCAL:
            call = "citus_add_local_table_to_metadata(:name, cascade_via_foreign_keys => true)"
        elif name == "structures":
            call = "create_distributed_table(:name, 'id', colocate_with => 'none')"
        else:
            call = "create_distributed_table(:name, 'structure_id', colocate_with => 'structures')"
        connection.execute(text(f"SELECT {call}"), {"name": name})
        moved += [name] if name in DISTRIBUTED else []
    for name in moved:
        # Citus leaves the coordinator's copy of the rows behind.
        query = "SELECT truncate_local_data_after_distributing_table(:name)"
        connection.execute(text(query), {"name": name})
    return moved


def _set_worker_defaults(connection: Connection) -> None:
    """Make our session's settings the defaults of the tables' owner in this database, on all nodes.

    Citus opens its own sessions on the worker nodes, and passes on none of ours.
    """
    query = """
        SELECT format('ALTER ROLE %s IN DATABASE %I', relowner::regrole, current_database())
        FROM pg_class WHERE oid = 'structures'::regclass"""
    alter = connection.scalar(text(query))
    settings = SETTINGS | {"statement_timeout": "0", "synchronous_commit": "on"}
    if (connection.dialect.server_version_info or ()) >= (17,):
        settings["transaction_timeout"] = "0"
    # Only a superuser may set this one, so it is left alone unless it would turn off foreign keys.
    query = "SELECT result FROM run_command_on_workers('SHOW session_replication_role')"
    if "replica" in connection.scalars(text(query)).all():
        settings["session_replication_role"] = "origin"
    for name, value in settings.items():
        connection.exec_driver_sql(f"{alter} SET {name} = '{value}'".replace("%", "%%"))
