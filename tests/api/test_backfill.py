"""A new damage rule is filled in from the stored cycles. A factor of 2 makes damage 8 times."""

import threading
from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

import pytest

from palmgren.monitoring.damage import daily
from palmgren.monitoring.jobs.running import run_job
from tests.jobs import jobs_of, work_off
from tests.sites import Site, batch, day, ok, record, refused, sensor, zone

DOUBLE = {"key": "double", "safety_factor": 2}
READ = "/scenarios/double/lifetime"


@pytest.fixture
def waiting(limited_api):
    site = Site(limited_api(max_inline_fill=0))
    ok(site.cycles(batch(0, 1e-6), batch(1, 2e-6), batch(2, 3e-6)))
    ok(site.post("/scenarios", DOUBLE), 201)
    return site


def test_an_edit_shows_in_the_next_read(site):
    ok(site.cycles(batch(0, 1e-6)))
    assert site.daily() == pytest.approx([1e-6])
    ok(site.patch("/zones/z", {"safety_factor": 2}))
    assert site.daily() == pytest.approx([8e-6])
    ok(site.post("/scenarios", {"key": "weak", "curve": "ec3-2005-40"}), 201)
    assert site.daily("weak") == pytest.approx([64e-6])
    assert jobs_of(site) == []


def test_reads_of_a_large_fill_wait_for_its_job_and_others_do_not(service, waiting):
    response = waiting.get(READ)
    refused(response, 503, "double")
    assert int(response.headers["retry-after"]) > 0
    assert waiting.daily() == pytest.approx([1e-6, 2e-6, 3e-6])
    (job,) = jobs_of(waiting)
    refused(waiting.client.post(f"/v1/jobs/{job['id']}/cancel"), 409)
    assert [job["status"] for job in work_off(service, waiting)] == ["succeeded"]
    assert waiting.daily("double") == pytest.approx([8e-6, 16e-6, 24e-6])


@pytest.mark.parametrize(("limit", "jobs"), [(2_002, 0), (2_001, 1)])
def test_a_job_takes_over_past_the_limit(limited_api, limit, jobs):
    """Two days of one range cost 2 * (1,000 + 1). A sensor without days costs nothing."""
    sensors, zones = [sensor(), sensor("idle")], [zone(), zone("idle", sensor="idle")]
    site = Site(limited_api(max_inline_fill=limit), sensors=sensors, zones=zones)
    ok(site.cycles(batch(0), batch(1)))
    ok(site.post("/scenarios", DOUBLE), 201)
    assert len(jobs_of(site)) == jobs


@pytest.mark.parametrize("chunks_before_the_stop", [1, 2, 3])
def test_a_long_fill_that_is_stopped_leaves_no_hole(
    service, limited_api, monkeypatch, chunks_before_the_stop
):
    """A chunk is about 1,000 of these days, and a commit takes two chunks."""
    site = Site(limited_api(max_inline_fill=0))
    damages = [(1 + number) * 1e-9 for number in range(3_300)]
    ok(site.cycles(*(batch(number - 3_300, damage) for number, damage in enumerate(damages))))
    ok(site.post("/scenarios", DOUBLE), 201)
    read, stopping, calls = daily.read_counted_days, threading.Event(), []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == chunks_before_the_stop:
            stopping.set()
        return read(*arguments)

    monkeypatch.setattr(daily, "read_counted_days", counted)
    run_job(service, UUID(jobs_of(site)[0]["id"]), stopping)
    refused(site.get(READ), 503)
    work_off(service, site)
    assert site.daily("double") == pytest.approx([8 * damage for damage in damages])


def test_writes_that_overtake_a_fill_win(service, waiting, monkeypatch):
    read = daily.read_counted_days

    def overtaken(*arguments):
        monkeypatch.undo()
        contents = read(*arguments)
        ok(waiting.cycles(batch(0, 5e-6), batch(3, 4e-6), on_conflict="replace"))
        ok(waiting.delete(f"/sensors/s/days/{day(1)}"), 204)
        return contents

    monkeypatch.setattr(daily, "read_counted_days", overtaken)
    work_off(service, waiting)
    assert waiting.daily("double") == pytest.approx([40e-6, None, 24e-6, 32e-6])


def test_a_signal_day_that_grows_during_a_fill_keeps_its_earlier_cycles(service, limited_api):
    site = Site(limited_api(max_inline_fill=0))
    ok(site.signals(record([0, 80, 0, 80, 0])))
    ok(site.post("/scenarios", DOUBLE), 201)
    ok(site.signals(record([80, 0], "2024-03-01T11:00:00Z")))
    work_off(service, site)
    assert site.daily("double") == pytest.approx([8 * 3 / 2e6])


def test_a_second_edit_during_a_fill_is_filled_too(service, waiting, monkeypatch):
    read = daily.read_counted_days

    def edited(*arguments):
        monkeypatch.undo()
        ok(waiting.patch("/scenarios/double", {"safety_factor": 3}))
        return read(*arguments)

    monkeypatch.setattr(daily, "read_counted_days", edited)
    work_off(service, waiting)
    refused(waiting.get(READ), 503)
    work_off(service, waiting)
    assert waiting.daily("double") == pytest.approx([27e-6, 54e-6, 81e-6])


def test_uploads_that_race_with_edits_leave_no_hole(site):
    def step(number):
        if number % 4:
            return ok(site.cycles(batch(number)))
        return ok(site.post("/scenarios", {"key": f"f{number}", "safety_factor": number}), 201)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(step, range(1, 40)))
    for factor in range(4, 40, 4):
        expected = [factor**3 * 1e-6 if number % 4 else None for number in range(1, 40)]
        assert site.daily(f"f{factor}") == pytest.approx(expected)
