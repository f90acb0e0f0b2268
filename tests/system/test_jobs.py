"""Jobs, with workers that are real processes."""

import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from tests.conftest import throwaway_database
from tests.processes import Process, Server, wait_for
from tests.sites import Site, batch, ok, refused
from tests.system import oracle
from tests.system.watching import job_when, logged, metric, succeeded, under_way

SECONDS_LONG = {"copies": 2_500, "seed": 7, "years": list(range(10, 510, 10))}
HOURS_LONG = {"copies": 100_000, "years": list(range(1, 1001))}


@pytest.fixture(scope="module")
def url(server_url):
    with throwaway_database(server_url, distributed=True) as url:
        yield url


@pytest.fixture(scope="module")
def client(url):
    """No worker runs, and every new damage rule takes a job."""
    settings = {"PALMGREN_DATABASE_URL": url, "PALMGREN_MAX_INLINE_FILL": "0"}
    with Server("--no-worker", **settings) as server, server.client() as client:
        yield client


@pytest.fixture
def site(client):
    site = Site(client)
    ok(site.cycles(*(batch(number, (1 + number) * 1e-7) for number in range(200))))
    yield site
    ok(site.delete(confirm=site.key), 204)


def worker(url):
    return Process("worker", "--database-url", url)


def submit(site, request):
    return ok(site.post("/scenarios/default/monte-carlo", request), 202)["id"]


def cancel(client, job_id):
    assert ok(client.post(f"/v1/jobs/{job_id}/cancel"))["status"] == "cancelled"


def seconds_to_start(process, job_id):
    """From a worker's being up, by its log."""
    ready = logged(process, "worker ready")[0]
    (started,) = (entry for entry in logged(process, "job started") if entry["job"] == job_id)
    start, end = (datetime.fromisoformat(entry["time"]) for entry in (ready, started))
    return (end - start).total_seconds()


def test_an_interrupted_job_runs_again_and_ends_with_the_same_result(client, site, url):
    job_id, waits = submit(site, SECONDS_LONG), []
    for attempt, how in enumerate((signal.SIGTERM, signal.SIGKILL), 1):
        with worker(url) as doomed:
            doomed.wait_for_output("job started")
            assert under_way(client, job_id)["attempts"] == attempt
            assert doomed.stop(how) == (0 if how == signal.SIGTERM else -how)
            waits.append(seconds_to_start(doomed, job_id))
    undisturbed = submit(site, SECONDS_LONG)
    # The job must keep the data that it was asked about.
    ok(site.cycles(batch(200, 1e-3)))
    with worker(url) as last:
        expected, recovered = succeeded(client, undisturbed), succeeded(client, job_id)
        waits.append(seconds_to_start(last, job_id))
    print(f"Seconds to run again after SIGTERM and after kill -9: {waits[1:]}")
    # The queue's timers set this wait, and the machine's speed adds little.
    assert max(waits) < 30
    assert (expected["attempts"], recovered["attempts"]) == (1, 3)
    assert recovered["result"] == expected["result"]
    assert recovered["result"]["days_sampled"] == 200


def test_a_running_job_holds_up_nothing_and_jobs_can_be_cancelled(client, site, url):
    running, queued, last = (submit(site, one) for one in (HOURS_LONG, HOURS_LONG, {}))
    with worker(url) as process:
        under_way(client, running)
        ok(site.cycles(batch(200, 5e-6)))
        assert site.daily()[200] == pytest.approx(5e-6)
        ok(site.post("/scenarios", {"key": "doubled", "safety_factor": 2}), 201)
        wait_for(lambda: site.get("/scenarios/doubled/lifetime").status_code == 200)
        assert site.daily("doubled")[200] == pytest.approx(5e-6 * 2**3)
        assert metric(client, "palmgren_jobs", kind="monte_carlo", status="running") == 1
        assert metric(client, "palmgren_jobs", kind="monte_carlo", status="queued") == 2

        cancel(client, queued)
        cancel(client, running)
        succeeded(client, last)
        assert queued not in [entry["job"] for entry in logged(process, "job started")]
    for job_id, attempts in ((running, 1), (queued, 0)):
        job = ok(client.get(f"/v1/jobs/{job_id}"))
        assert (job["status"], job["attempts"], job["result"]) == ("cancelled", attempts, None)
    refused(client.post(f"/v1/jobs/{last}/cancel"), 409, "succeeded")


def test_two_workers_share_the_queue_and_run_no_job_twice(client, site, url):
    with worker(url) as one, worker(url) as other:
        # While one is busy with the first job, only the other can take the second.
        blockers = [submit(site, HOURS_LONG) for _ in range(2)]
        for job_id in blockers:
            under_way(client, job_id)
        short = [submit(site, {"copies": 20, "seed": seed}) for seed in range(18)]
        for job_id in blockers:
            cancel(client, job_id)
        assert [succeeded(client, job_id)["attempts"] for job_id in short] == [1] * len(short)
        started = [[entry["job"] for entry in logged(each, "job started")] for each in (one, other)]
    assert all(started)
    assert Counter(started[0] + started[1]) == Counter(blockers + short)


def test_a_large_fill_is_a_job_that_outlasts_a_stop_while_uploads_go_on(client, url):
    site, generator = Site(client), np.random.default_rng(3)
    stored = {}

    def send(*numbers):
        batches = []
        for number in numbers:
            when = (date(2015, 1, 1) + timedelta(days=int(number))).isoformat()
            stored[when] = generator.integers(1, 200, 500)
            batches.append({"sensor": "s", "day": when, "ranges": stored[when].tolist()})
        ok(site.cycles(*batches, on_conflict="replace"))
        return datetime.now(UTC)

    send(*range(2_500))
    factors = {f"case{number}": 1 + number / 16 for number in range(1, 21)}
    for key, factor in factors.items():
        ok(site.post("/scenarios", {"key": key, "safety_factor": factor}), 201)
    waiting = site.get("/scenarios/case1/lifetime")
    refused(waiting, 503)
    assert int(waiting.headers["Retry-After"]) > 0
    assert site.quantile()["structure"]["status"] == "ok"
    (job,) = ok(client.get("/v1/jobs", params={"structure": site.key}))["items"]
    refused(client.post(f"/v1/jobs/{job['id']}/cancel"), 409)

    def work():
        with worker(url):
            begun = job_when(client, job["id"], lambda job: job["progress"])
        with worker(url):
            return begun["started_at"], succeeded(client, job["id"])["finished_at"]

    acknowledged = []
    with ThreadPoolExecutor() as pool:
        working = pool.submit(work)
        while not working.done():
            acknowledged.append(send(*generator.choice(2_600, 2, replace=False)))
            time.sleep(0.01)
    start, end = map(datetime.fromisoformat, working.result())
    assert [when for when in acknowledged if start < when < end]
    for key in ("case1", "case20"):
        answer = site.result("daily-damage", key)
        days = zip(answer["days"], answer["zones"][0]["damage"], strict=True)
        true = {when: oracle.damage(one, 1, factor=factors[key]) for when, one in stored.items()}
        found = {when: damage for when, damage in days if damage is not None}
        assert found == pytest.approx(true, rel=1e-9, abs=0)
