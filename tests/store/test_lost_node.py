"""A worker node of a Citus cluster is stopped under a running service.

These run only where PALMGREN_TEST_NODE_COMMAND names a program that stops and starts the nodes:
it is called as `PROGRAM stop HOST PORT` or `PROGRAM start HOST PORT`, and returns when it is done.
"""

import os
import random
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from palmgren.store import backup
from tests import clusters
from tests.processes import Server, run, wait_for
from tests.sites import Site, batch, ok, refused
from tests.store.test_distribution import command
from tests.system.watching import logged, succeeded

NODE_COMMAND = os.environ.get("PALMGREN_TEST_NODE_COMMAND")
STOPS = int(os.environ.get("SOAK_KILLS") or 6)

pytestmark = [
    pytest.mark.skipif(not NODE_COMMAND, reason="PALMGREN_TEST_NODE_COMMAND is not set."),
    pytest.mark.usefixtures("on_a_cluster"),
]


@contextmanager
def stopped(host, port):
    subprocess.run([NODE_COMMAND, "stop", host, str(port)], check=True)
    try:
        yield
    finally:
        subprocess.run([NODE_COMMAND, "start", host, str(port)], check=True)


def acknowledged(response):
    """False for a 503, which is the only refusal allowed."""
    if response.status_code >= 300:
        assert refused(response, 503)["code"] == "database_unavailable"
    return response.status_code < 300


@pytest.fixture
def url(new_database_url):
    return new_database_url(distributed=True)


@pytest.fixture
def client(url):
    """Of a real server and worker, which backfill every new rule by a job."""
    limits = {"PALMGREN_MAX_INLINE_FILL": "0", "PALMGREN_MAX_REQUESTS_PER_MINUTE": "1000000"}
    with Server("--database-url", url, **limits) as server, server.client() as client:
        server.wait_for_output("worker ready")
        yield client
        assert [one for one in logged(server) if one["level"] == "error"] == []


def test_its_structures_answer_503_and_the_others_go_on(url, client, tmp_path):
    lost, alive = clusters.two_sites(url, client)
    for site in (lost, alive):
        ok(site.cycles(batch(0, 1e-6)))
    ok(lost.patch("/zones/z", {"safety_factor": 2}))
    host, port = clusters.node_of(url, lost.key)

    with stopped(host, port):
        for answer in (lost.cycles(batch(1)), lost.get("/lifetimes"), client.get("/v1/fleet")):
            assert not acknowledged(answer)
        refused(client.get("/readyz"), 503, "do not answer: 1.")
        assert f"Start {host}:{port}" in command("backup", url, tmp_path / "backup.zip").output

        ok(alive.cycles(batch(1, 2e-6)))
        ok(alive.patch("/zones/z", {"safety_factor": 2, "alert_range_mpa": 50}))
        wait_for(lambda: alive.get("/lifetimes").status_code == 200)
        assert alive.daily() == pytest.approx([8e-6, 16e-6])
        succeeded(client, ok(alive.post("/scenarios/default/monte-carlo", {}), 202)["id"])
        alerts = f"/v1/alerts?structure={alive.key}"
        wait_for(lambda: "range_above_limit" in str(ok(client.get(alerts))))
        for path in ("/healthz", "/v1/keys", "/v1/jobs", "/v1/audit", "/v1/subscriptions"):
            ok(client.get(path))
        assert command("verify", url, "--structure", alive.key).exit_code == 0

    ok(client.get("/readyz"))
    ok(lost.cycles(batch(1, 2e-6)))
    wait_for(lambda: lost.get("/lifetimes").status_code == 200)
    assert lost.daily() == pytest.approx([8e-6, 16e-6])
    assert ok(client.get("/v1/jobs?status=failed"))["items"] == []


def test_a_backup_fails_if_a_node_restarts_meanwhile(url, client, tmp_path, monkeypatch):
    site, save = Site(client), backup._save
    nodes = [clusters.node_of(url, site.key)]

    def restart_then_save(*arguments):
        if nodes:
            with stopped(*nodes.pop()):
                pass
            ok(site.cycles(batch(0)))
        return save(*arguments)

    monkeypatch.setattr(backup, "_save", restart_then_save)
    assert "The backup failed" in command("backup", url, tmp_path / "backup.zip").output
    assert list(tmp_path.iterdir()) == []


def test_no_acknowledged_upload_is_lost(url, client):
    sites = [site for _ in range(2) for site in clusters.two_sites(url, client)]
    done, answers = threading.Event(), Counter()

    def send(site, when, damage):
        stored = acknowledged(site.cycles(batch(when, damage), on_conflict="replace"))
        answers[stored] += 1
        return stored

    def gateway(site):
        """Send each day and replace it, which the coordinator's audit trail must note too."""
        number = 0
        while not done.is_set():
            # Nothing is sent again once it is acknowledged, so a loss could not be covered up.
            for damage in (1e-6, 2e-6)[: 1 + number % 2]:
                wait_for(lambda when=-number, damage=damage: send(site, when, damage))
            number += 1
        return number

    chance = random.Random(1)
    with ThreadPoolExecutor(len(sites)) as pool:
        gateways = [pool.submit(gateway, site) for site in sites]
        try:
            for stop in range(STOPS):
                time.sleep(chance.uniform(1, 2))
                with stopped(*clusters.node_of(url, sites[stop % 2].key)):
                    time.sleep(0.3)
        finally:
            done.set()
        days = [one.result() for one in gateways]

    # A commit that a stop cut in two is finished by Citus's recovery.
    wait_for(lambda: not clusters.unfinished_commits(url))
    for site, sent in zip(sites, days, strict=True):
        assert site.daily()[::-1] == pytest.approx([(1 + n % 2) * 1e-6 for n in range(sent)])
        query = "SELECT count(*) FROM audit_entries WHERE structure = %s AND action = 'replace'"
        assert clusters.sql(url, query, (site.key,)) == [(sent // 2,)]
    assert "Differences: 0." in run("verify", "--database-url", url).stdout
    print(f"\nStops: {STOPS}. Acknowledged: {answers[True]}. Answered 503: {answers[False]}.")
    assert answers[False], "No stop was felt."
