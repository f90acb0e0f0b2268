"""The operator's and the gateway's commands, beside a running service."""

import re
import stat
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import psycopg
import pytest

from palmgren.store.embedded import visiting
from tests.processes import ADMIN_KEY, Server, run
from tests.sites import Site, batch, bearer, ok, refused
from tests.system import oracle
from tests.system.watching import succeeded

ASTM_EXAMPLE = [-20, 10, -30, 50, -10, 30, -40, 40, -20]
ASTM_CYCLES = {30: 0.5, 40: 1.5, 60: 0.5, 80: 1, 90: 0.5}


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    return tmp_path_factory.mktemp("our data")


@pytest.fixture(scope="module")
def client(data_dir):
    with Server("--no-worker", "--data-dir", data_dir) as server, server.client() as client:
        yield client


def said(*arguments, **environment):
    result = run(*arguments, **environment)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_a_key_from_the_command_line_works_until_it_is_revoked(client, data_dir):
    site, other = Site(client), Site(client)
    where = {"PALMGREN_DATA_DIR": str(data_dir)}
    create = ("keys", "create", "--name", "north mast", "--role", "viewer")
    secret = said(*create, "--structure", site.key, **where).strip()
    ok(client.get(site.url, headers=bearer(secret)))
    refused(client.get(other.url, headers=bearer(secret)), 404)

    listing = said("keys", "list", **where)
    assert secret not in listing
    key_id = re.search(rf"(\S+) +viewer +{site.key} +north mast\n", listing)[1]
    said("keys", "revoke", key_id, **where)
    refused(client.get(site.url, headers=bearer(secret)), 401)
    newest = ok(client.get("/v1/audit"))["items"][0]
    assert (newest["key_name"], newest["target"]) == ("command line", f"keys/{key_id}")


def test_migrate_builds_the_schema_and_may_be_repeated(new_database_url):
    url = new_database_url()
    first = said("migrate", "--database-url", url)
    assert re.fullmatch(r"The schema is at revision \w+\.\n", first)
    assert said("migrate", "--database-url", url) == first


def test_a_backup_taken_amid_uploads_restores_elsewhere_with_its_keys_and_jobs(
    client, data_dir, new_database_url, tmp_path
):
    site, busy = Site(client), Site(client)
    ok(site.cycles(batch(0, 1e-6), batch(1, 3e-6)))
    job = ok(site.post("/scenarios/default/monte-carlo", {}), 202)
    lifetime = site.result("lifetime")
    made = ok(client.post("/v1/keys", json={"name": "kept", "role": "viewer"}), 201)
    file = tmp_path / "monday night.zip"
    ok(busy.cycles(batch(0, part="0", observed_seconds=1), batch(1, part="0", observed_seconds=1)))
    with ThreadPoolExecutor() as pool:
        backup = pool.submit(said, "backup", file, "--data-dir", data_dir)
        for part in count(1):
            ok(busy.cycles(*(batch(day, part=str(part), observed_seconds=1) for day in (0, 1))))
            if backup.done():
                break
        assert "Wrote" in backup.result()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    url = new_database_url()
    assert "Restored" in said("restore", file, "--database-url", url)
    with Server("--database-url", url) as server, server.client(made["secret"]) as site.client:
        assert site.result("lifetime") == lifetime
        busy.client = site.client
        # Each upload is one revision, and adds one cycle pair to both days.
        assert busy.daily() == pytest.approx([busy.revision * 1e-6] * 2)
        assert succeeded(site.client, job["id"])["result"]["days_sampled"] == 2

    again = run("restore", file, "--data-dir", data_dir)
    assert again.returncode == 1
    assert re.fullmatch(r"Error: .*holds data.*\n", again.stderr)


def test_verify_fails_on_a_corrupted_row_and_a_repair_shows_in_the_next_read(client, data_dir):
    site = Site(client)
    ok(site.cycles(batch(0, 1e-6), batch(1, 3e-6)))
    with visiting(data_dir) as url, psycopg.connect(url) as connection:
        connection.execute(
            "UPDATE daily_damage SET damage = damage / 2 FROM structures"
            " WHERE structure_id = structures.id AND key = %s AND day = '2024-03-02'",
            [site.key],
        )
    assert site.daily() == pytest.approx([1e-6, 1.5e-6])

    verify = ("verify", "--structure", site.key, "--data-dir", data_dir)
    found = run(*verify)
    assert found.returncode == 1
    assert f"{site.key}, sensor s, 2024-03-02: damage" in found.stdout
    assert "--repair" in found.stderr
    assert "Differences: 1. Repaired: 1." in said(*verify, "--repair")
    assert site.daily() == pytest.approx([1e-6, 3e-6])


def test_a_folder_is_checked_then_sent_and_sending_it_again_changes_nothing(client, tmp_path):
    site = Site(client)
    rows = [f"2024-03-01T10:00:0{second},{value}\n" for second, value in enumerate(ASTM_EXAMPLE)]
    (tmp_path / "week 9").mkdir()
    (tmp_path / "week 9/logger.csv").write_text("time,s\n" + "".join(rows))
    (tmp_path / "counted.csv").write_text("sensor,day,range,count\ns,2024-03-02,80,6\n")
    settings = {
        "PALMGREN_URL": str(client.base_url),
        "PALMGREN_KEY": ADMIN_KEY,
        "PALMGREN_STRUCTURE": site.key,
    }

    assert "2 would be created" in said("upload", tmp_path, "--dry-run", **settings)
    assert ok(site.get("/sensors/s/days"))["items"] == []

    assert "Files: 2 sent. Records: 2 created." in said("upload", tmp_path, **settings)
    stored = site.stored(0)
    assert oracle.spectrum(stored["ranges"], stored["counts"]) == ASTM_CYCLES
    assert site.daily()[1] == pytest.approx(6 / 2e6)

    revision = site.revision
    assert "Files: 2 sent. Records: 2 unchanged." in said("upload", tmp_path, **settings)
    assert site.revision == revision
