"""The embedded PostgreSQL, with real processes."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import psycopg
import pytest
from sqlalchemy import NullPool, create_engine, make_url, text

from palmgren.store.embedded import default_data_dir, serving, visiting
from palmgren.store.embedded.folder import MAX_LOG_BYTES
from palmgren.store.errors import StoreError

SERVICE = """
import pathlib, sys
from palmgren.store.embedded import serving
with serving(pathlib.Path(sys.argv[1])) as url:
    print(url, flush=True)
    sys.stdin.read()
"""


def ask(url, query):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(query)
        return cursor.fetchone()[0] if cursor.description else None


def answers(url):
    try:
        return ask(url, "SELECT true")
    except psycopg.OperationalError:
        return False


def postmaster(folder):
    return psutil.Process(int((folder / "palmgren-db/postmaster.pid").read_text().split()[0]))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "waited a minute in vain"
        time.sleep(0.01)


@contextmanager
def service_process(folder):
    command = [sys.executable, "-c", SERVICE, folder]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        yield process


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    with serving(folder) as url:
        ask(url, "CREATE TABLE kept AS SELECT 7 AS value")
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def folder(template, tmp_path):
    """A folder copied as an operator would, which as root also changes its owner."""
    yield shutil.copytree(template, tmp_path / "data")
    shutil.rmtree(tmp_path / "data")


def test_the_server_is_durable_private_and_stopped_on_exit(folder):
    expected = {
        "fsync": "on",
        "synchronous_commit": "on",
        "server_encoding": "UTF8",
        "TimeZone": "UTC",
        "listen_addresses": "",
        "max_connections": "206",
    }
    with serving(folder) as url:
        server = postmaster(folder)
        assert {name: ask(url, f"SHOW {name}") for name in expected} == expected
        assert ask(url, "SHOW server_version").startswith("18.")
        assert ask(url, "SELECT datcollate FROM pg_database") == "C"
        assert ask(url, "SELECT value FROM kept") == 7
        assert server.uids().real != 0
        assert os.getsid(server.pid) != os.getsid(0)
        assert Path(make_url(url).query["host"]).stat().st_mode & 0o077 == 0
    assert has_ended(server)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_shared_memory_is_in_the_folder_where_systemd_cannot_remove_it(folder):
    with (folder / "palmgren-db/postgresql.conf").open("a") as file:
        file.write("dynamic_shared_memory_type = posix\n")
    with serving(folder) as url, psycopg.connect(url, autocommit=True) as connection:
        connection.execute("SET debug_parallel_query = on")
        assert connection.execute("SELECT sum(value) FROM kept").fetchone() == (7,)
        # The server reads its own map, which root in a container may not.
        maps = connection.execute("SELECT pg_read_file('/proc/self/maps')").fetchone()[0]
        assert "/palmgren-db/pg_dynshmem/mmap." in maps
        assert "/dev/shm/PostgreSQL" not in maps


def test_a_service_of_any_size_fits_a_visitors_server_without_interrupting_it(folder):
    with visiting(folder) as url, psycopg.connect(url) as visitor, serving(folder, 64):
        allowed = visitor.execute("SHOW max_connections").fetchone()[0]
        assert int(allowed) >= 64 * 20 + 6 * 27


def test_a_smaller_services_server_is_restarted_for_a_larger_one(folder):
    with ExitStack() as visit:
        with serving(folder, 2):
            url = visit.enter_context(visiting(folder))
            server = postmaster(folder)
        with serving(folder):
            assert ask(url, "SHOW max_connections") == "226"
            assert postmaster(folder) == server
        with serving(folder, 16):
            assert ask(url, "SHOW max_connections") == "506"
            assert ask(url, "SELECT value FROM kept") == 7


def test_an_awkward_long_path_under_a_private_parent_works(tmp_path):
    tmp_path.chmod(0o700)
    folder = tmp_path / 'Brücke, "Süd" it\'s 100% a:b $HOME' / ("long" * 40)
    with serving(folder) as url:
        address = make_url(url).set(drivername="postgresql+psycopg")
        with create_engine(address, poolclass=NullPool).connect() as connection:
            assert connection.scalar(text("SELECT 'µε'")) == "µε"
        assert answers(url)
    assert tmp_path.stat().st_mode & 0o777 == 0o700
    assert not Path(address.query["host"]).parent.exists()


def test_settings_meant_for_another_server_are_ignored(folder, monkeypatch):
    settings = {
        "PGDATA": str(folder / "other"),
        "PGHOST": str(folder / "other"),
        "PGPORT": "1",
        "PGUSER": "other",
        "PGSERVICE": "other",
        "PGTZ": "Asia/Tokyo",
        "PGOPTIONS": "-c synchronous_commit=off",
        "PGREQUIREAUTH": "scram-sha-256",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    with serving(folder) as url:
        assert ask(url, "SHOW TimeZone") == "UTC"
        assert ask(url, "SHOW synchronous_commit") == "on"
    assert {name: os.environ[name] for name in settings} == settings


def test_a_second_service_is_refused_but_a_visitor_shares_the_server(folder):
    with service_process(folder) as service:
        url = service.stdout.readline().strip()
        server = postmaster(folder)
        with pytest.raises(StoreError, match="Another Palmgren service"), serving(folder):
            pass
        with visiting(folder) as visitors_url:
            ask(visitors_url, "UPDATE kept SET value = 8")
        assert ask(url, "SELECT value FROM kept") == 8
        assert postmaster(folder) == server


def test_the_last_user_stops_the_server(folder):
    with ExitStack() as first_visit:
        first_visit.enter_context(visiting(folder))
        server = postmaster(folder)
        with ExitStack() as service:
            service.enter_context(serving(folder))
            first_visit.close()
            with visiting(folder) as url:
                service.close()
                assert answers(url)
                assert postmaster(folder) == server
    wait_for(lambda: has_ended(server))


def test_ctrl_c_stops_the_server_cleanly(folder):
    with service_process(folder) as service:
        service.stdout.readline()
        server = postmaster(folder)
        os.killpg(service.pid, signal.SIGINT)
        service.wait(timeout=90)
    assert has_ended(server)
    assert not (folder / "palmgren-db/postmaster.pid").exists()


def test_an_orphan_is_stopped_and_its_data_kept(folder):
    with service_process(folder) as service:
        ask(service.stdout.readline().strip(), "UPDATE kept SET value = 9")
        orphan = postmaster(folder)
        service.kill()
    assert not has_ended(orphan)
    with serving(folder) as url:
        wait_for(lambda: has_ended(orphan))
        assert ask(url, "SELECT value FROM kept") == 9


def test_a_stale_pid_that_is_now_another_folders_server_is_left_alone(folder, template):
    with serving(template) as other_url:
        other = postmaster(template)
        shutil.copy(template / "palmgren-db/postmaster.pid", folder / "palmgren-db")
        with serving(folder) as url:
            assert answers(url)
        assert answers(other_url)
        assert postmaster(template) == other


def test_a_killed_server_comes_back_at_the_same_url_despite_a_busy_backend(folder):
    with serving(folder) as url, psycopg.connect(url, autocommit=True) as busy:
        ask(url, "UPDATE kept SET value = 10")
        backend = psutil.Process(busy.info.backend_pid)
        busy.pgconn.send_query(b"DO 'BEGIN LOOP END LOOP; END'")
        wait_for(lambda: ask(url, "SELECT count(*) FROM pg_stat_activity WHERE query ^@ 'DO'"))
        killed = postmaster(folder)
        killed.kill()
        wait_for(lambda: has_ended(killed) and answers(url))
        assert ask(url, "SELECT value FROM kept") == 10
        assert has_ended(backend)
        busy.close()


def test_a_kill_during_the_first_start_leaves_a_usable_folder(tmp_path):
    with service_process(tmp_path) as service:
        wait_for((tmp_path / "palmgren-db.new/PG_VERSION").exists)
        service.kill()
    assert not (tmp_path / "palmgren-db").exists()
    with serving(tmp_path) as url:
        assert answers(url)


def test_a_long_log_keeps_its_newest_lines(folder):
    log = folder / "postgres.log"
    with serving(folder) as url:
        with log.open("a") as file:
            file.write("old line\n" * (MAX_LOG_BYTES // 8) + "newest line\n")
        wait_for(lambda: 0 < log.stat().st_size < MAX_LOG_BYTES)
        ask(url, "DO 'BEGIN RAISE LOG ''still logging''; END'")
    assert log.stat().st_size < MAX_LOG_BYTES
    assert "newest line" in log.read_text()
    assert "still logging" in log.read_text()


def test_a_server_that_cannot_start_says_why(folder):
    (folder / "palmgren-db/postgresql.auto.conf").write_text("shared_buffers = plenty\n")
    with pytest.raises(StoreError, match=r"did not start: .*contains errors"), serving(folder):
        pass


def test_another_major_version_is_refused(tmp_path):
    (tmp_path / "palmgren-db").mkdir()
    (tmp_path / "palmgren-db/PG_VERSION").write_text("16\n")
    with pytest.raises(StoreError, match=r"PostgreSQL 16.*embeds 18"), serving(tmp_path):
        pass


def test_someone_elses_folder_is_refused_untouched(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(StoreError, match="not a Palmgren data folder"), serving(tmp_path):
        pass
    with pytest.raises(StoreError, match="not a folder"), serving(tmp_path / "thesis.tex"):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_visit_creates_a_database_only_when_asked(tmp_path):
    folder = tmp_path / "new"
    with pytest.raises(StoreError, match="no Palmgren database"), visiting(folder):
        pass
    assert not folder.exists()
    with visiting(folder, create=True) as url:
        assert answers(url)
    assert not answers(url)


def test_the_default_folder_depends_on_the_user(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    assert default_data_dir() == Path("/var/lib/palmgren")
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert default_data_dir() == tmp_path / "palmgren"
