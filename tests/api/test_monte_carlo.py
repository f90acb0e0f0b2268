import numpy as np
import pytest
from scipy import stats

from palmgren.monitoring.jobs import montecarlo
from tests.jobs import finished, jobs_of
from tests.sites import Site, batch, codes, day, ok, refused, sensor, zone

START = "/scenarios/default/monte-carlo"


@pytest.fixture
def loaded(site):
    ok(site.cycles(batch(0, 1e-4), batch(1, 3e-4)))
    return site


def result_of(service, site, **request):
    job = finished(service, site.client, ok(site.post(START, request), 202))
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    return job["result"]


def test_a_job_waits_at_its_location_and_records_what_was_asked(loaded):
    response = loaded.post(START, {"seed": 7, "from": day(1)})
    job = ok(loaded.client.get(response.headers["location"]))
    assert job == ok(response, 202)
    assert (job["status"], job["progress"], job["result"]) == ("queued", 0, None)
    assert (job["scenario"], job["request"]["from"]) == ("default", day(1))
    assert [one["id"] for one in jobs_of(loaded)] == [job["id"]]


def test_rare_heavy_days_shared_by_two_zones_give_the_binomial_sum(service, api):
    site = Site(api, sensors=[sensor("a"), sensor("b")], zones=[zone("a", "a"), zone("b", "b")])
    ok(site.cycles(*(batch(n, 0 if n else 3.0, key) for n in range(50) for key in "ab")))
    result = result_of(service, site, copies=50_000, years=[100 / 365.25])
    heavy = np.arange(101)
    exact = np.sum(stats.binom.pmf(heavy, 100, 0.02) * 0.95 ** (2 * (3.0 * heavy) ** 1.5))
    assert result["days"] == [100]
    assert abs(result["monte_carlo"][0] - exact) < 4 * result["standard_error"][0] < 0.01
    assert result["deterministic"] == pytest.approx([0.95 ** (2 * 6**1.5)])
    assert result["agrees"] is False


def test_the_seed_and_the_data_at_the_time_of_asking_settle_the_result(service, loaded):
    first = result_of(service, loaded, seed=3)
    waiting = ok(loaded.post(START, {"seed": 3}), 202)
    assert result_of(service, loaded, seed=4)["monte_carlo"] != first["monte_carlo"]
    ok(loaded.cycles(batch(2, 0.1)))
    assert finished(service, loaded.client, waiting)["result"] == first


def test_the_window_chooses_the_days_to_draw(service, loaded):
    result = result_of(service, loaded, years=[4], **{"from": day(1)})
    assert (result["days_sampled"], result["from"]) == (1, day(1))
    assert result["monte_carlo"] == pytest.approx([0.95 ** ((1461 * 3e-4) ** 1.5)])


def test_only_days_with_every_zone_are_drawn(service, api):
    site = Site(api, sensors=[sensor("a"), sensor("b")], zones=[zone("a", "a"), zone("b", "b")])
    ok(site.cycles(batch(0, sensor="a"), batch(1, sensor="b")))
    refused(site.post(START), 409, "every zone")
    ok(site.cycles(batch(1, sensor="a")))
    result = result_of(service, site)
    assert result["days_sampled"] == 1
    assert "partial_sample" in codes(result)


def test_a_cancelled_job_never_runs_and_an_ended_one_cannot_be_cancelled(service, api, loaded):
    first, second = (ok(loaded.post(START), 202) for _ in range(2))
    assert ok(api.post(f"/v1/jobs/{first['id']}/cancel"))["status"] == "cancelled"
    assert finished(service, api, first)["status"] == "cancelled"
    finished(service, api, second)
    refused(api.post(f"/v1/jobs/{second['id']}/cancel"), 409, "succeeded")


def test_a_failed_job_gives_its_reason(service, api, loaded, monkeypatch):
    def out_of_memory(*_):
        raise MemoryError("no room for the sample")

    monkeypatch.setattr(montecarlo, "simulate", out_of_memory)
    job = finished(service, api, ok(loaded.post(START), 202))
    assert (job["status"], job["error"]) == ("failed", "MemoryError: no room for the sample")


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"copies": 100_001}, ["Copies", "100,000"]),
        ({"copies": 0}, ["copies"]),
        ({"years": [1] * 1001}, ["Grid points", "1,000"]),
        ({"years": [1e13]}, ["horizon"]),
        ({"years": [-1]}, ["years[0]"]),
        ({"seed": -1}, ["seed"]),
        ({"copy": 5}, ["copy"]),
    ],
)
def test_a_bad_request_is_named_and_queues_nothing(loaded, request_, words):
    refused(loaded.post(START, request_), 422, *words)
    assert jobs_of(loaded) == []


def test_a_structure_may_have_only_so_many_unfinished_jobs(service, limited_api):
    site = Site(limited_api(max_queued_jobs=2))
    ok(site.cycles(batch(0)))
    first, _ = (ok(site.post(START), 202) for _ in range(2))
    refused(site.post(START), 422, "jobs", "limit of 2")
    finished(service, site.client, first)
    ok(site.post(START), 202)
