"""Databases that others set up: their defaults, read-only spells, encodings and poolers."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest
from fastapi.testclient import TestClient
from sqlalchemy import make_url

from palmgren.api.app import create_app
from palmgren.cli.database import connected, opened
from palmgren.monitoring import keys
from palmgren.store import migrate, queue
from palmgren.store.backup import restore_backup, write_backup
from palmgren.store.database import Database
from palmgren.store.errors import StoreError
from tests.processes import wait_for
from tests.sites import Site, batch, bearer, ok, record, refused, sensor
from tests.system.watching import succeeded
from tests.workers import working

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
ODD_DEFAULTS = {
    "default_transaction_isolation": "serializable",
    "default_transaction_deferrable": "on",
    "DateStyle": "SQL, DMY",
    "IntervalStyle": "sql_standard",
    "TimeZone": "Pacific/Kiritimati",
    "bytea_output": "escape",
    "extra_float_digits": "-10",
    "standard_conforming_strings": "off",
    "array_nulls": "off",
    "transform_null_equals": "on",
    "quote_all_identifiers": "on",
    "client_encoding": "LATIN1",
    "client_min_messages": "debug5",
    "statement_timeout": "50ms",
    "lock_timeout": "1ms",
    "idle_in_transaction_session_timeout": "1s",
    "idle_session_timeout": "1s",
    "exit_on_error": "on",
    "synchronous_commit": "off",
    "session_replication_role": "replica",
    "search_path": "pg_catalog",
    "plpgsql.extra_errors": "all",
}
ACCENTED = "Brücke 橋"


def sql(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.description and cursor.fetchall()


def preset(server_url, url, **settings):
    """Change the defaults of a database's later sessions."""
    name = make_url(url).database
    sql(server_url, ";".join(f"ALTER DATABASE {name} SET {k} = '{v}'" for k, v in settings.items()))


def end_sessions(server_url, url):
    sql(
        server_url,
        "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity"
        f" WHERE datname = '{make_url(url).database}' AND backend_type = 'client backend'",
    )


@contextmanager
def served(url):
    with (
        opened(url, upgrade=True) as service,
        TestClient(create_app(service), headers=bearer(keys.first_admin(service))) as client,
    ):
        yield service, client


def test_no_default_of_the_database_changes_what_we_do(server_url, new_database_url, tmp_path):
    url, other = new_database_url(), new_database_url()
    for one in (url, other):
        preset(server_url, one, **ODD_DEFAULTS)
    with served(url) as (service, client), working(service):
        site = Site(client, name=f"{ACCENTED} \\ it's")
        with ThreadPoolExecutor(4) as pool:
            for answer in pool.map(lambda n: site.cycles(batch(n, 1e-6 / 3)), range(24)):
                ok(answer)
        ok(site.signals(record([0, 80, 0, 80, 0], "2024-03-25T10:00:00Z")))
        assert site.daily()[:24] == pytest.approx([1e-6 / 3] * 24, rel=1e-12, abs=0)
        succeeded(client, ok(site.post("/scenarios/default/monte-carlo", {}), 202)["id"])
        answers = ok(site.get()), site.result("daily-damage")
        assert answers[0]["name"] == f"{ACCENTED} \\ it's"

        database = service.database
        for kind in (database.statement, database.read, database.write, database.write):
            with kind() as connection:
                level = connection.exec_driver_sql("SHOW transaction_isolation").scalar()
                assert level == ("repeatable read" if kind == database.read else "read committed")
                for name, odd in ODD_DEFAULTS.items():
                    assert connection.exec_driver_sql(f"SHOW {name}").scalar() != odd
        write_backup(database.engine, tmp_path / "backup.zip")
    with connected(other) as target:
        restore_backup(target.engine, tmp_path / "backup.zip")
    with opened(other, upgrade=False) as service:
        site.client = TestClient(create_app(service), headers=client.headers)
        assert (ok(site.get()), site.result("daily-damage")) == answers


@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_the_queues_own_connections_have_our_settings(server_url, new_database_url):
    preset(server_url, url := new_database_url(), **ODD_DEFAULTS)
    with closing(Database(url)) as database:
        async with queue.worker_app(database).open_async() as app:
            for name, odd in ODD_DEFAULTS.items():
                assert await app.connector.execute_query_one_async(f"SHOW {name}") != {name: odd}


def test_tables_are_made_on_the_search_path_and_found_after_it_changes(
    server_url, new_database_url
):
    url = new_database_url()
    sql(url, 'CREATE SCHEMA "Our Own"; CREATE SCHEMA second')
    preset(server_url, url, search_path="Our Own")
    with served(url) as (_, client):
        Site(client)
    schemas = "SELECT schemaname FROM pg_tables WHERE tablename = 'structures' ORDER BY 1"
    preset(server_url, url, search_path="public")
    with opened(url, upgrade=True) as service:
        assert keys.first_admin(service) is None
    assert sql(url, schemas) == [("Our Own",)]

    asked = make_url(url).update_query_dict({"options": "-csearch_path=second"})
    with opened(asked.render_as_string(hide_password=False), upgrade=True):
        assert sql(url, schemas) == [("Our Own",), ("second",)]


def test_a_read_only_spell_shows_in_readyz_and_ends_with_its_cause(
    server_url, new_database_url, caplog
):
    url = new_database_url()
    with served(url) as (service, client):
        site = Site(client)
        ok(site.cycles(batch(0, 1e-6)))
        job = ok(site.post("/scenarios/default/monte-carlo", {}), 202)
        unused = ok(client.post("/v1/keys", json={"name": "x", "role": "viewer"}), 201)

        preset(server_url, url, default_transaction_read_only="on")
        end_sessions(server_url, url)
        assert refused(client.get("/readyz"), 503, "read-only")["code"] == "database_unavailable"
        assert refused(site.cycles(batch(1, 2e-6)), 503)["code"] == "database_unavailable"
        assert site.daily() == pytest.approx([1e-6])
        assert ok(client.get("/v1/fleet"))["items"][0]["last_day"] == "2024-03-01"
        assert ok(client.get("/v1/me", headers=bearer(unused["secret"])))["last_used_at"] is None

        with working(service):
            wait_for(lambda: "The worker will start again after: cannot execute" in caplog.text)
            preset(server_url, url, default_transaction_read_only="off")
            ok(site.cycles(batch(1, 2e-6)))
            ok(client.get("/readyz"))
            succeeded(client, job["id"])
        assert site.daily() == pytest.approx([1e-6, 2e-6])


@pytest.fixture
def ascii_url(server_url):
    name = f"palmgren_test_{uuid.uuid4().hex}"
    sql(server_url, f"CREATE DATABASE {name} ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
    yield make_url(server_url).set(database=name).render_as_string(hide_password=False)
    sql(server_url, f"DROP DATABASE {name} WITH (FORCE)")


def test_sql_ascii_is_refused_when_new_and_named_when_old(
    ascii_url, new_database_url, monkeypatch, caplog, tmp_path
):
    with pytest.raises(StoreError, match=r"SQL_ASCII.*createdb"), opened(ascii_url, upgrade=True):
        pass
    with monkeypatch.context() as patch, connected(ascii_url) as old, old.write() as connection:
        patch.setattr(migrate, "lacks_encoding", lambda _: False)
        migrate.upgrade(connection, "0002")

    with served(ascii_url) as (service, client):
        assert "encoding is SQL_ASCII" in caplog.text
        excluded = [{"from": "2024-01-01", "to": "2024-01-02", "reason": ACCENTED}]
        site = Site(client, name=ACCENTED, sensors=[sensor(excluded=excluded)])
        ok(site.cycles(batch(0)))
        assert ok(site.get("/sensors/s"))["excluded"] == excluded
        assert ok(client.get("/v1/fleet"))["items"][0]["name"] == ACCENTED
        assert ACCENTED in site.get("/audit").text
        write_backup(service.database.engine, tmp_path / "backup.zip")
    with connected(url := new_database_url()) as target:
        restore_backup(target.engine, tmp_path / "backup.zip")
    assert sql(url, "SELECT name FROM structures") == [(ACCENTED,)]


@contextmanager
def pooled(url, **settings):
    """The URL of a PgBouncer on loopback, in front of that database."""
    if not PGBOUNCER:
        pytest.skip("PgBouncer is not installed.")
    with psycopg.connect(url) as direct:
        info = direct.info
        host, folder, user = info.host, None, "nobody" if os.geteuid() == 0 else None
        if user and host.startswith("/"):
            # PgBouncer refuses to run as root. So it runs as the tests' embedded server does: as
            # its user, and started in its folder, whose parent is root's.
            host, folder, user = "/proc/self/cwd", host, Path(host).stat().st_uid
        target = f"host='{host}' port={info.port} dbname={info.dbname} user={info.user}"
        target += f" password='{info.password}'" if info.password else ""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings |= {"listen_addr": "127.0.0.1", "listen_port": port, "auth_type": "any"}
    settings |= {"client_login_timeout": 10}
    lines = [f"{name} = {value}" for name, value in settings.items()]
    with tempfile.NamedTemporaryFile("w", suffix=".ini") as file:
        file.write("\n".join(["[databases]", f"ours = {target}", "[pgbouncer]", *lines]))
        file.write("\nunix_socket_dir =\n")
        file.flush()
        if user:
            shutil.chown(file.name, user)
        with subprocess.Popen([PGBOUNCER, "-q", file.name], user=user, cwd=folder) as process:

            def listening():
                assert process.poll() is None
                with socket.socket() as probe:
                    return probe.connect_ex(("127.0.0.1", port)) == 0

            try:
                wait_for(listening)
                yield f"postgresql://anyone@127.0.0.1:{port}/ours"
            finally:
                process.kill()


@pytest.mark.parametrize(
    ("mode", "round_robin", "idle"),
    [("transaction", 0, 0), ("transaction", 0, 3), ("transaction", 1, 2), ("statement", 1, 0)],
)
def test_a_pooler_that_shares_sessions_is_named_at_the_start(
    new_database_url, mode, round_robin, idle
):
    with pooled(new_database_url(), pool_mode=mode, server_round_robin=round_robin) as url:
        others = [psycopg.connect(url) for _ in range(idle)]
        for other in others:
            other.execute("SELECT 1")
        for other in others:
            other.commit()
            other.close()
        with pytest.raises(StoreError, match="pool_mode to session"), opened(url, upgrade=True):
            pass
        assert sql(url, "SHOW lock_timeout") != [("1min",)]


def test_a_pooler_that_keeps_sessions_works(new_database_url):
    with (
        pooled(new_database_url(), pool_mode="session") as url,
        served(url) as (service, client),
        working(service),
    ):
        site = Site(client)
        for number in range(10):
            ok(site.cycles(batch(number)))
        job = succeeded(client, ok(site.post("/scenarios/default/monte-carlo", {}), 202)["id"])
        assert job["result"]["days_sampled"] == 10
