"""`palmgren distribute`: what holds on any server, and what only a Citus cluster can show."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner
from sqlalchemy import UniqueConstraint, event, make_url, text

from palmgren.cli.database import connected
from palmgren.cli.main import main
from palmgren.monitoring.demo import crane
from palmgren.store import backup, cluster_snapshot, migrate, tables
from palmgren.store.distribution import DISTRIBUTED, FORBIDDEN_CONSTRAINTS, LOCAL
from palmgren.store.embedded import visiting
from palmgren.store.errors import StoreError
from tests import clusters
from tests.clusters import sql
from tests.sites import Site, batch, nearly, ok, refused
from tests.store.test_outside_databases import ODD_DEFAULTS, served

on_a_cluster = pytest.mark.usefixtures("on_a_cluster")


def command(name, url, *arguments):
    return CliRunner().invoke(main, [name, *map(str, arguments), "--database-url", url])


def test_every_table_is_either_distributed_or_local():
    assert sorted([*DISTRIBUTED, *LOCAL]) == sorted(tables.metadata.tables)


def test_citus_forbids_no_constraint_but_those_that_distribute_drops():
    def owner(table):
        return table.c.id if table.name == "structures" else table.c.structure_id

    forbidden = set()
    for table in tables.metadata.tables.values():
        spread = table.name in DISTRIBUTED
        for key in table.foreign_key_constraints:
            pairs = {(one.parent, one.column) for one in key.elements}
            if spread != (key.referred_table.name in DISTRIBUTED) or (
                spread and (owner(table), owner(key.referred_table)) not in pairs
            ):
                forbidden.add((table.name, key.name))
        uniques = [one for one in table.constraints if isinstance(one, UniqueConstraint)]
        for unique in (table.primary_key, *uniques, *(one for one in table.indexes if one.unique)):
            if spread and owner(table).name not in unique.columns:
                forbidden.add((table.name, unique.name))
    assert forbidden == set(FORBIDDEN_CONSTRAINTS.items())


def test_migrations_since_the_directory_send_one_statement_at_a_time(new_database_url):
    """Citus passes a change of the schema on to its workers with all the text that it came in."""
    sent = []
    with connected(new_database_url()) as database, database.write() as connection:
        migrate.upgrade(connection, "0006")
        event.listen(connection, "before_cursor_execute", lambda *given: sent.append(given[2]))
        migrate.upgrade(connection)
    assert any("CREATE TABLE structure_directory" in one for one in sent)
    assert [one for one in sent if ";" in one.strip().removesuffix(";")] == []


def test_without_citus_it_says_so_and_changes_nothing(new_database_url):
    url = new_database_url()
    sql(url, "DROP EXTENSION IF EXISTS citus")
    result = command("distribute", url)
    assert result.exit_code == 1
    assert "The database has no Citus" in result.output
    assert sql(url, "SELECT to_regclass('structures')") == [(None,)]


def test_a_key_names_one_structure_at_a_time(api):
    body = {"key": "contested", "sensors": [], "zones": []}
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: api.post("/v1/structures", json=body), range(4)))
    assert sorted(one.status_code for one in answers) == [201, 409, 409, 409]
    assert [one["key"] for one in ok(api.get("/v1/structures"))["items"]] == ["contested"]
    ok(api.delete("/v1/structures/contested"), 204)
    refused(api.get("/v1/structures/contested"), 404)
    assert Site(api, key="contested").revision == 0


@on_a_cluster
def test_a_cluster_that_is_not_set_up_is_told_what_it_lacks(new_database_url):
    url = new_database_url()
    workers = clusters.worker_urls(url)
    assert "URL of the coordinator" in command("distribute", str(workers[0])).output
    remove = "SELECT citus_remove_node(nodename, nodeport) FROM pg_dist_node WHERE groupid "
    sql(url, remove + "> 0")
    assert "citus_add_node" in command("distribute", url).output
    sql(url, remove + "= 0")
    assert "citus_set_coordinator_host" in command("distribute", url).output


@on_a_cluster
def test_stored_data_moves_to_the_workers_and_a_second_run_changes_nothing(new_database_url):
    url = new_database_url()
    with served(url) as (_, client):
        sites = [Site(client) for _ in range(8)]
        for number, site in enumerate(sites, 1):
            ok(site.cycles(batch(0, number * 1e-6)))
        assert command("distribute", url).output == f"Distributed {len(DISTRIBUTED)} tables.\n"
        assert command("distribute", url).output == "It is distributed already.\n"
        assert [one.daily()[0] for one in sites] == pytest.approx([n * 1e-6 for n in range(1, 9)])
        Site(client)
    assert len({clusters.node_of(url, site.key) for site in sites}) > 1
    assert sql(url, "SELECT max(id) FROM structures") == [(9,)]
    kinds = dict(sql(url, "SELECT logicalrelid::text, partmethod FROM pg_dist_partition"))
    assert kinds == dict.fromkeys(DISTRIBUTED, "h") | dict.fromkeys(LOCAL, "n")
    assert {sql(url, "SELECT pg_relation_size(%s)", (name,))[0] for name in DISTRIBUTED} == {(0,)}


@on_a_cluster
def test_it_takes_no_superuser(new_database_url, tmp_path):
    url = new_database_url()
    name = make_url(url).database
    sql(url, f"CREATE ROLE {name} LOGIN")
    try:
        sql(url, f"GRANT ALL ON SCHEMA public TO {name}")
        theirs = str(make_url(url).set(username=name))
        assert command("distribute", theirs).exit_code == 0
        with served(theirs) as (_, client):
            ok(Site(client).cycles(batch(0)))
            ok(client.get("/readyz"))
        assert "sensor-days: 1" in command("backup", theirs, tmp_path / "backup.zip").output
    finally:
        sql(url, f"DROP OWNED BY {name} CASCADE")
        sql(url, f"DROP ROLE {name}")


@on_a_cluster
def test_our_settings_hold_on_the_workers(new_database_url):
    url = new_database_url()
    # Citus sets the encoding itself, names the schema of every table, and sends no PL/pgSQL.
    harmless = ("client_encoding", "search_path", "plpgsql.extra_errors")
    odd = {name: value for name, value in ODD_DEFAULTS.items() if name not in harmless}
    # These would end the very statements that set them.
    fatal = {"statement_timeout": "1h", "lock_timeout": "1h"}
    for worker in clusters.worker_urls(url):
        name = worker.database
        settings = (f"ALTER DATABASE {name} SET {k} = '{v}'" for k, v in (odd | fatal).items())
        sql(worker, ";".join(["SET citus.enable_ddl_propagation = off", *settings]))
    clusters.distribute(url)
    with served(url) as (service, client), service.database.statement() as connection:
        for site in clusters.two_sites(url, client):
            for name in odd:
                query = "SELECT inet_server_port(), current_setting(:name) FROM structures "
                values = {"name": name, "key": site.key}
                there = connection.execute(text(query + "WHERE key = :key"), values).one()
                here = connection.scalar(text(f"SHOW {name}"))
                assert there == (clusters.node_of(url, site.key)[1], here), name


@on_a_cluster
def test_the_demo_gives_the_same_answers_as_on_one_server(new_database_url, tmp_path):
    results = ("daily-damage", "statistics", "survival", "lifetime", "remaining-life")
    paths = ["/v1/fleet", "/v1/structures/crane", "/v1/structures/crane/lifetimes"]
    paths += [f"/v1/structures/crane/scenarios/cat36-sf3/{name}" for name in results]

    def answers(url):
        with served(url) as (service, client):
            crane.load(service)
            return [ok(client.get(path)) for path in paths]

    with visiting(tmp_path / "data", create=True) as url:
        assert answers(new_database_url(distributed=True)) == nearly(answers(url))


LATER_MIGRATION = """
from alembic import op

revision, down_revision = "later", "{head}"


def upgrade():
    op.execute("ALTER TABLE zones ADD later float8 NOT NULL DEFAULT 1, ADD other text")
    op.execute("UPDATE zones SET later = 2 * safety_factor")
    op.execute("CREATE INDEX later_idx ON daily_damage (structure_id, day)")
    op.execute("ALTER TABLE api_keys ADD later text")
    op.execute("CREATE TABLE later_notes (structure_id bigint PRIMARY KEY REFERENCES structures)")
    op.execute("INSERT INTO later_notes SELECT id FROM structures")
    op.execute("CREATE TABLE later_tags (key_id uuid REFERENCES api_keys)")
    op.execute("DELETE FROM fleet_entries")
"""


@on_a_cluster
def test_a_later_migration_runs_and_its_new_tables_are_placed(
    new_database_url, tmp_path, monkeypatch
):
    url, config = new_database_url(distributed=True), migrate._config()
    with served(url) as (_, client):
        clusters.two_sites(url, client)
    shutil.copytree(Path(config.get_main_option("script_location")), tmp_path / "migrations")
    script = LATER_MIGRATION.format(head=migrate.head_revision())
    (tmp_path / "migrations/versions/later.py").write_text(script)
    config.set_main_option("script_location", str(tmp_path / "migrations"))
    monkeypatch.setattr("palmgren.store.distribution.DISTRIBUTED", DISTRIBUTED | {"later_notes"})
    monkeypatch.setattr("palmgren.store.distribution.LOCAL", LOCAL | {"later_tags"})
    monkeypatch.setattr(migrate, "_config", lambda _=None: config)
    with connected(url) as database, database.write() as connection:
        config.attributes["connection"] = connection
        migrate.upgrade(connection)
    query = "SELECT later FROM zones JOIN later_notes USING (structure_id)"
    assert sql(url, query) == [(2,), (2,)]
    query = "SELECT partmethod FROM pg_dist_partition WHERE logicalrelid::text ~ 'later' ORDER BY 1"
    assert sql(url, query) == [("h",), ("n",)]


@on_a_cluster
def test_a_restore_into_distributed_tables_is_refused_with_advice(new_database_url, tmp_path):
    url = new_database_url(distributed=True)
    assert command("backup", url, tmp_path / "backup.zip").exit_code == 0
    assert (
        "then run `palmgren distribute`" in command("restore", url, tmp_path / "backup.zip").output
    )


@on_a_cluster
def test_backups_under_load_are_whole(new_database_url, tmp_path):
    url, paths = new_database_url(distributed=True), [tmp_path / f"{n}.zip" for n in range(20)]
    done = threading.Event()

    def churn(client):
        while not done.is_set():
            site = Site(client)
            ok(site.cycles(batch(0), batch(1)))
            ok(site.delete(confirm=site.key), 204)

    with served(url) as (service, client), ThreadPoolExecutor(4) as pool:
        load = [pool.submit(churn, client) for _ in range(4)]
        try:
            counts = [backup.write_backup(service.database.engine, path) for path in paths]
        finally:
            done.set()
        for one in load:
            one.result()
    assert len({rows["audit_entries"] for rows in counts}) > len(paths) / 2
    for rows in counts:
        assert rows["structure_directory"] == rows["structures"] == rows["sensors"] == rows["zones"]
        assert rows["batches"] == rows["sensor_days"] == rows["daily_damage"]
        # One entry is the key's, and a structure that has gone left two.
        assert (rows["audit_entries"] - 1 - rows["structures"]) % 2 == 0


@on_a_cluster
@pytest.mark.parametrize("obstacle", ["edit", "commit"])
def test_a_backup_is_refused_while_an_edit_is_unfinished(
    obstacle, new_database_url, tmp_path, monkeypatch
):
    url = new_database_url(distributed=True)
    worker = clusters.worker_urls(url)[0]
    monkeypatch.setattr(cluster_snapshot, "_PATIENCE_SECONDS", 0.5)
    with connected(url) as database, database.write() as connection:
        if obstacle == "edit":
            connection.execute(text("DELETE FROM audit_entries"))
        else:
            sql(worker, f"BEGIN; PREPARE TRANSACTION '{worker.database}'")
        try:
            with pytest.raises(StoreError, match=r"could be torn.*or stop the service"):
                backup.write_backup(database.engine, tmp_path / "backup.zip")
        finally:
            if obstacle == "commit":
                sql(worker, f"ROLLBACK PREPARED '{worker.database}'")
    assert list(tmp_path.iterdir()) == []


@on_a_cluster
def test_a_backup_is_refused_if_a_shard_moves_meanwhile(new_database_url, tmp_path, monkeypatch):
    url, save = new_database_url(distributed=True), backup._save
    moves = [
        """SELECT citus_move_shard_placement(shardid, nodename, nodeport, %s, %s, 'force_logical')
           FROM (SELECT * FROM pg_dist_shard_placement JOIN pg_dist_shard USING (shardid)
                 WHERE logicalrelid = 'structures'::regclass AND nodeport <> %s LIMIT 1) AS one"""
    ]
    target = clusters.worker_urls(url)[0]

    def move_then_save(*arguments):
        if moves:
            sql(url, moves.pop(), (target.host, target.port, target.port))
        return save(*arguments)

    monkeypatch.setattr(backup, "_save", move_then_save)
    assert "Shards moved" in command("backup", url, tmp_path / "backup.zip").output
    assert list(tmp_path.iterdir()) == []


@on_a_cluster
def test_a_backup_is_refused_if_the_directory_lacks_a_structure(new_database_url, tmp_path):
    url = new_database_url(distributed=True)
    with served(url) as (_, client):
        Site(client, key="unlisted")
    sql(url, "DELETE FROM structure_directory")
    assert "disagree on 'unlisted'" in command("backup", url, tmp_path / "backup.zip").output
    assert list(tmp_path.iterdir()) == []
