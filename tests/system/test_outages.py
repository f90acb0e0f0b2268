"""With its database down or its disk full, the service answers 503 and recovers by itself."""

import errno
import shutil
import subprocess
from contextlib import ExitStack

import numpy as np
import pytest

from palmgren.store.embedded import serving
from tests.processes import Server, run, wait_for
from tests.sites import Site, batch, day, ok, record, refused
from tests.system import oracle
from tests.system.watching import children, logged, succeeded


def unavailable(response):
    assert refused(response, 503)["code"] == "database_unavailable"
    assert int(response.headers["Retry-After"]) > 0


def acknowledged(response):
    """False for a 503, which is the only refusal allowed."""
    if response.status_code >= 300:
        unavailable(response)
    return response.status_code < 300


def test_a_database_that_goes_away_and_comes_back_needs_no_restart(folder):
    with ExitStack() as stack, ExitStack() as database:
        # A folder without a space has the same URL at each start.
        folder.symlink_to(plain := folder.with_name("plain"))
        server = stack.enter_context(
            Server("--database-url", database.enter_context(serving(plain)))
        )
        client = stack.enter_context(server.client())
        site = Site(client)
        ok(site.cycles(batch(0, 1e-6)))
        server.wait_for_output("worker ready")
        worker = children(server, "worker")

        database.close()
        unavailable(site.cycles(batch(1, 2e-6)))
        unavailable(site.signals(record([0, 80])))
        for path in (f"{site.url}/lifetimes", "/v1/fleet", "/v1/jobs", "/metrics", "/readyz"):
            unavailable(client.get(path))
        ok(client.get("/healthz"))
        server.wait_for_output("The worker will start again")

        database.enter_context(serving(plain))
        assert ok(site.cycles(batch(1, 2e-6)))["created"] == 1
        assert site.daily() == pytest.approx([1e-6, 2e-6])
        succeeded(client, ok(site.post("/scenarios/default/monte-carlo", {}), 202)["id"])
        assert children(server, "worker") == worker

        database.close()
        assert server.stop() == 0


@pytest.fixture
def small_disk(tmp_path):
    command = ["mount", "-t", "tmpfs", "-o", "size=128m", "palmgren-test", tmp_path]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("Filling a disk needs the right to mount a small tmpfs.")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill_up(path):
    with path.open("ab", buffering=0) as ballast, pytest.raises(OSError) as full:  # noqa: PT011
        ballast.writelines(iter(lambda: bytes(2**16), None))
    assert full.value.errno == errno.ENOSPC


def test_a_full_disk_gives_503_and_loses_nothing(small_disk):
    folder, ballast = small_disk / "data", small_disk / "ballast"
    generator = np.random.default_rng(5)
    # Three of these fill more than a 16 MB file of the write-ahead log.
    days = [generator.uniform(1, 200, 750_000) for _ in range(4)]

    def send(number):
        return site.cycles({"sensor": "s", "day": day(number), "ranges": days[number].tolist()})

    with Server("--data-dir", folder) as server, server.client() as client:
        site = Site(client)
        ok(send(0))
        server.wait_for_output("worker ready")

        fill_up(ballast)
        unavailable(send(1))
        assert "No space left" in server.output
        for _ in range(5):
            # PostgreSQL may or may not be up by now.
            acknowledged(site.get("/lifetimes"))
        ok(client.get("/healthz"))

        ballast.unlink()
        for number in (1, 2, 3):
            wait_for(lambda number=number: acknowledged(send(number)), pause=0.5)
        assert site.daily() == pytest.approx([oracle.damage(one, 1) for one in days], rel=1e-9)
        succeeded(client, ok(site.post("/scenarios/default/monte-carlo", {}), 202)["id"])
        assert not [one for one in logged(server, "request") if one["status"] == 500]
        assert "Differences: 0." in run("verify", "--data-dir", folder).stdout
