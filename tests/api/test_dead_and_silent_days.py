"""A gauge that is dead or silent must not make a day look harmless, or keep real data out."""

import pytest

from tests.sites import Site, batch, codes, day, ok, record, refused, sensor, zone

DEAD = {
    "missing samples": [None] * 1440,
    "stuck": [5] * 1440,
    "stuck with a flicker": [5] * 720 + [5.01] * 720,
}


def minutes(values, number):
    return record(values, f"{day(number)}T00:00:00Z", rate=1 / 60)


@pytest.fixture
def triggered(api):
    return Site(api, sensors=[sensor(recording="triggered")])


@pytest.mark.parametrize("recording", ["continuous", "triggered"])
@pytest.mark.parametrize("values", DEAD.values(), ids=DEAD)
def test_a_dead_day_is_borrowed_from_the_fallback(api, recording, values):
    sensors = [sensor(recording=recording), sensor("spare")]
    site = Site(api, sensors=sensors, zones=[zone(fallback_sensor="spare")])
    ok(site.cycles(batch(0), batch(2), batch(1, 1e-3, "spare")))
    ok(site.signals(minutes(values, 1)))
    assert site.daily() == pytest.approx([1e-6, 1e-3, 1e-6])
    found = site.equivalent()
    assert (found["days_observed"], found["days_from_fallback"]) == (3, 1)
    assert found["cycles_per_day"] == pytest.approx(2004 / 3)


@pytest.mark.parametrize("values", DEAD.values(), ids=DEAD)
def test_a_triggered_sensors_dead_day_is_not_a_silent_one(triggered, values):
    ok(triggered.cycles(batch(0), batch(3)))
    ok(triggered.signals(minutes(values, 1), minutes(values, 6)))
    assert triggered.equivalent()["days_observed"] == pytest.approx(3, abs=1e-4)


@pytest.mark.parametrize("values", DEAD.values(), ids=DEAD)
def test_the_list_of_days_and_the_results_agree_on_observed_time(triggered, values):
    ok(triggered.signals(minutes([0, 80, 0], 0), minutes(values, 1)))
    listed = [one["observed_fraction"] for one in ok(triggered.get("/sensors/s/days"))["items"]]
    assert listed == triggered.result("daily-damage")["zones"][0]["observed_fraction"]
    assert listed == pytest.approx([1, 0], abs=1e-5)


def test_a_step_between_stuck_values_still_does_its_damage(site):
    ok(site.signals(minutes([0] * 720 + [80] * 720, 0)))
    assert site.daily() == pytest.approx([0.5 / 2e6])


@pytest.mark.parametrize("heartbeat", [batch(0, 0), batch(0, 0, part="alive")])
@pytest.mark.parametrize("order", [(0, 1, 0), (1, 0, 1)])
@pytest.mark.parametrize("route", ["cycles", "signals"])
def test_a_heartbeat_and_an_event_share_a_day_in_any_order(triggered, heartbeat, order, route):
    event = batch(0, 5e-7, part="event") if route == "cycles" else record([0, 80, 0])
    steps = (lambda: triggered.cycles(heartbeat), lambda: getattr(triggered, route)(event))
    answers = [ok(steps[step]()) for step in order]
    assert answers[-1]["unchanged"] == 1
    assert triggered.daily() == pytest.approx([5e-7])


def test_a_continuous_sensors_empty_day_is_no_heartbeat(site):
    ok(site.cycles(batch(0, 0)))
    refused(site.signals(record([0, 80])), 409, "count twice")


def test_an_upload_without_cycles_does_not_settle_a_refused_overload(triggered):
    refused(triggered.cycles(batch(0, ranges=[1100], part="event")), 422, "max_range")
    ok(triggered.cycles(batch(0, 0)))
    assert "refused_day" in codes(triggered.result("lifetime"))
    ok(triggered.patch("/sensors/s", {"max_range": 1200}))
    ok(triggered.cycles(batch(0, ranges=[1100], part="event")))
    assert "refused_day" not in codes(triggered.result("lifetime"))

    refused(triggered.signals(minutes([0, 2000], 1)), 422, "max_range")
    ok(triggered.signals(minutes([], 1)))
    assert "refused_day" in codes(triggered.result("lifetime"))
