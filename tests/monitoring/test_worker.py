"""The worker's own affairs: its heartbeat, its failures, and the clearing of old jobs."""

import pytest

from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.jobs import worker
from palmgren.monitoring.service import Service
from tests.jobs import finished, jobs_of
from tests.processes import wait_for
from tests.sites import batch, ok, refused
from tests.system.watching import metric
from tests.workers import sql, working


@pytest.fixture(autouse=True)
def _quick_beats(monkeypatch):
    monkeypatch.setattr(worker, "_BEAT_SECONDS", 0.1)


def test_a_worker_that_another_has_pruned_counts_again(service, api):
    def registered():
        ids = sql(service, "SELECT id FROM procrastinate_workers ORDER BY id")
        return len(ids) == len(worker.QUEUES) and ids

    with working(service):
        ids = wait_for(registered)
        sql(service, "DELETE FROM procrastinate_workers")
        assert wait_for(registered) == ids
        assert metric(api, "palmgren_workers") == 1
    assert metric(api, "palmgren_workers") == 0


def test_a_queues_exception_is_logged_and_the_worker_starts_again(service, api, caplog):
    sql(service, "ALTER FUNCTION procrastinate_register_worker_v1 RENAME TO mislaid")
    with working(service):
        try:
            entry, *_ = wait_for(
                lambda: [one for one in caplog.records if one.getMessage().startswith("The queue")]
            )
        finally:
            sql(service, "ALTER FUNCTION mislaid RENAME TO procrastinate_register_worker_v1")
        assert "procrastinate_register_worker_v1() does not exist" in entry.getMessage()
        assert (entry.levelname, bool(entry.exc_info)) == ("ERROR", True)
        wait_for(lambda: metric(api, "palmgren_workers") == 1)


def test_finished_jobs_are_kept_as_long_as_the_setting_says(service, api, site):
    ok(site.cycles(batch(0)))
    old, cancelled, recent, waiting = (
        ok(site.post("/scenarios/default/monte-carlo", {}), 202) for _ in range(4)
    )
    for job in (old, recent):
        finished(service, api, job)
    ok(api.post(f"/v1/jobs/{cancelled['id']}/cancel"))
    sql(service, "UPDATE jobs SET created_at = '2020-01-01'")
    for job, age in ((old, "7 days 1 hour"), (cancelled, "1 year"), (recent, "6 days 23 hours")):
        statement = "UPDATE jobs SET finished_at = now() - %s::interval WHERE id = %s"
        sql(service, statement, age, job["id"])

    worker.clear_old_jobs(service)
    assert len(jobs_of(site)) == 4
    with working(Service(service.database, Limits(keep_jobs_days=7))):
        wait_for(lambda: len(jobs_of(site)) < 4)
    assert [job["id"] for job in jobs_of(site)] == [waiting["id"], recent["id"]]
    refused(api.get(f"/v1/jobs/{old['id']}"), 404)
