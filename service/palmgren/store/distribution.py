"""Spread the tables over a Citus cluster, by structure."""

from sqlalchemy import Connection, MetaData, Table, text

from palmgren.store import cluster, identities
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
    "alerts",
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
    "subscriptions",
    "deliveries",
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
    if connection.scalar(text("SELECT groupid FROM pg_dist_local_group")) != 0:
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
    """Distribute the tables that are not yet, and name them. Call `migrate.lock` first."""
    _set_worker_defaults(connection)
    if not cluster.is_distributed(connection):
        for table, constraint in FORBIDDEN_CONSTRAINTS.items():
            connection.execute(text(f"ALTER TABLE {table} DROP CONSTRAINT {constraint}"))
    found = MetaData()
    found.reflect(connection, only=lambda name, _: name in DISTRIBUTED | LOCAL)
    # Parents come before their children.
    new = [table for table in found.sorted_tables if not _is_placed(connection, table)]
    _keep_on_coordinator(connection, [table for table in new if table.name in LOCAL])
    moving = [table.name for table in new if table.name in DISTRIBUTED]
    for name in moving:
        column, beside = ("id", "none") if name == "structures" else ("structure_id", "structures")
        query = "SELECT create_distributed_table(:name, :column, colocate_with => :beside)"
        connection.execute(text(query), {"name": name, "column": column, "beside": beside})
    for name in moving:
        # Citus leaves the coordinator's copy of the rows behind.
        query = "SELECT truncate_local_data_after_distributing_table(:name)"
        connection.execute(text(query), {"name": name})
    return moving


def _is_placed(connection: Connection, table: Table) -> bool:
    query = "SELECT 1 FROM pg_dist_partition WHERE logicalrelid = to_regclass(:name)"
    return connection.scalar(text(query), {"name": table.name}) is not None


def _keep_on_coordinator(connection: Connection, local: list[Table]) -> None:
    """Tell Citus of these tables, and keep their next ids, which it would restart at 1."""
    next_ids = [
        {"table": table.name, "column": column, "id": next_id}
        for table in local
        for column, next_id in identities.next_ids(connection, table).items()
    ]
    for table in local:
        # Each call takes along the tables that foreign keys tie to this one.
        if not _is_placed(connection, table):
            query = "SELECT citus_add_local_table_to_metadata(:name, true)"
            connection.execute(text(query), {"name": table.name})
    for values in next_ids:
        query = "SELECT setval(pg_get_serial_sequence(:table, :column), :id, false)"
        connection.execute(text(query), values)


def _set_worker_defaults(connection: Connection) -> None:
    """Make our session's settings the defaults of the tables' owner in this database, on all nodes.

    Citus opens its own sessions on the worker nodes, and passes on none of ours.
    """
    query = """
        SELECT format('ALTER ROLE %s IN DATABASE %I', relowner::regrole, current_database())
        FROM pg_class WHERE oid = 'structures'::regclass"""
    alter = connection.scalar(text(query))
    settings = SETTINGS | {"statement_timeout": "0", "synchronous_commit": "on"}
    # It would take a superuser, and only the coordinator runs functions of ours.
    del settings["plpgsql.extra_errors"]
    if (connection.dialect.server_version_info or ()) >= (17,):
        settings["transaction_timeout"] = "0"
    # Only a superuser may set this one, so it is left alone unless it would turn off foreign keys.
    query = "SELECT result FROM run_command_on_workers('SHOW session_replication_role')"
    if "replica" in connection.scalars(text(query)).all():
        settings["session_replication_role"] = "origin"
    for name, value in settings.items():
        connection.exec_driver_sql(f"{alter} SET {name} = '{value}'".replace("%", "%%"))
