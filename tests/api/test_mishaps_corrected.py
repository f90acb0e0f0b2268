"""Field mishaps that have a right answer get it."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from palmgren.monitoring.verify import verify
from tests.jobs import work_off
from tests.mishaps import (
    ORDINARY,
    STORM,
    STORM_CYCLES,
    days,
    fleet_entry,
    gauges,
    ordinary,
    other,
    severe,
)
from tests.sites import Site, batch, codes, day, days_ago, ok, record, refused, sensor, zone


def to_date(site, **query):
    return site.result("remaining-life", **query)["zones"][0]["damage_to_date"]


@pytest.fixture
def triggered(api):
    return Site(api, sensors=[sensor(recording="triggered")])


@pytest.fixture
def replaced(api):
    """The old gauge saw 50 days and a storm, and the new one the 10 days since."""
    sensors = [sensor(), sensor("new"), sensor("spare")]
    site = Site(api, sensors=sensors, in_service_since=days_ago(61))
    ok(site.cycles(*map(ordinary, days(60, 11)), other(61, **STORM_CYCLES)))
    ok(site.cycles(*(ordinary(n, "new") for n in days(10))))
    return site


def test_a_zone_keeps_the_days_of_its_replaced_gauge(replaced):
    assert ok(replaced.patch("/zones/z", {"sensor": "new"}))["earlier_sensors"] == ["s"]
    assert to_date(replaced) == pytest.approx(STORM + 60 * ORDINARY)
    found = replaced.equivalent()
    assert (found["days_observed"], found["days_from_fallback"]) == (61, 0)


def test_earlier_sensors_come_before_the_fallback(replaced):
    ok(replaced.cycles(*(ordinary(n, "spare", gain=2) for n in (20, 62))))
    ok(replaced.patch("/zones/z", {"sensor": "new", "fallback_sensor": "spare"}))
    assert replaced.daily()[:2] == pytest.approx([8 * ORDINARY, STORM])
    assert replaced.daily()[-20] == pytest.approx(ORDINARY)


def test_correcting_a_wrong_sensor_keeps_nothing_of_it(replaced):
    ok(replaced.cycles(*(ordinary(n, "spare") for n in days(45))))
    assert ok(replaced.patch("/zones/z", {"sensor": "spare"}))["earlier_sensors"] == []
    given = {"sensor": "new", "earlier_sensors": []}
    assert ok(replaced.patch("/zones/z", given))["earlier_sensors"] == []


def test_going_back_or_deleting_a_sensor_takes_it_off_the_list(replaced):
    ok(replaced.patch("/zones/z", {"sensor": "new"}))
    assert ok(replaced.patch("/zones/z", {"sensor": "s"}))["earlier_sensors"] == ["new"]
    refused(replaced.delete("/sensors/new"), 409, "confirm")
    ok(replaced.delete("/sensors/new", confirm="new"), 204)
    assert ok(replaced.get("/zones/z"))["earlier_sensors"] == []
    assert replaced.equivalent()["days_observed"] == 51
    targets = [one["target"] for one in ok(replaced.get("/audit"))["items"]]
    assert targets[:2] == ["sensors/new", "zones/z"]


@pytest.mark.parametrize("keys", [["nobody"], ["s"], ["new", "new"]])
def test_earlier_sensors_must_be_other_sensors(replaced, keys):
    refused(replaced.patch("/zones/z", {"earlier_sensors": keys}), 422, "earlier_sensors")


def with_fallback(api):
    return Site(api, sensors=[sensor(), sensor("spare")], zones=[zone(fallback_sensor="spare")])


def test_a_storm_that_outlives_the_gauge_is_taken_from_the_fallback(api):
    site = with_fallback(api)
    ok(site.cycles(*(ordinary(n, key) for n in days(40, 2) for key in ("s", "spare"))))
    cut_off = other(1, ranges=[240], counts=[62.5], observed_seconds=900)
    ok(site.cycles(cut_off, other(1, "spare", **STORM_CYCLES)))
    assert site.equivalent()["equivalent_daily_damage"] == pytest.approx(
        (39 * ORDINARY + STORM) / 40
    )


def test_a_weak_fallback_does_not_displace_a_gauge_that_runs_part_time(api):
    site = with_fallback(api)
    ok(site.cycles(*(ordinary(n, share=0.2) for n in days(20))))
    ok(site.cycles(*(ordinary(n, "spare", gain=0.95) for n in days(20))))
    found = site.equivalent()
    assert found["equivalent_daily_damage"] == pytest.approx(ORDINARY)
    assert found["days_from_fallback"] == 0


def test_days_before_the_opening_give_no_rate(api):
    site = Site(api, in_service_since=days_ago(25))
    ok(site.cycles(*(ordinary(n, gain=0.1) for n in days(300, 26))))
    assert site.equivalent()["days_observed"] == 275
    ok(site.cycles(*map(ordinary, days(25))))
    assert site.quantile()["structure"]["days"] == pytest.approx(1 / ORDINARY)
    assert codes(site.result("lifetime")) == {"short_record"}
    assert len(site.daily()) == 300
    assert to_date(site, as_of=days_ago(-10)) == pytest.approx(35 * ORDINARY)
    ok(site.post("/scenarios/default/monte-carlo", {"years": [1]}), 202)
    assert site.get("/scenarios/default/daily-damage", format="svg").status_code == 200
    assert days_ago(25) in site.get("/report").text


@pytest.mark.parametrize("stray", ["1970-01-01", "1988-06-01"])
def test_stray_days_do_not_end_the_past(api, stray):
    site = Site(api, in_service_since="1982-01-01", past_usage=3)
    ok(site.cycles(*map(ordinary, days(40))))
    past = (datetime.now(UTC) - datetime(1982, 1, 1, tzinfo=UTC)).days - 40
    right = (3 * past + 40) * ORDINARY
    assert to_date(site) == pytest.approx(right)
    answer = ok(site.signals(record([0, 1, 0, 2], f"{stray}T00:00:00Z")))
    assert stray in severe(answer, "uncertain")["stray_days", None]
    assert to_date(site) == pytest.approx(right, rel=1e-5)
    assert "exhausted" in codes(site.result("remaining-life"))


def test_a_stray_day_never_lowers_the_damage_and_old_history_is_no_stray(api):
    site = Site(api, in_service_since=days_ago(4000), past_usage=0.5)
    assert codes(ok(site.cycles(ordinary(3000), ordinary(2900)))) == set()
    ok(site.cycles(*map(ordinary, days(10))))
    assert to_date(site) == pytest.approx((0.5 * 1000 + 3000) * ORDINARY)


def test_a_zone_may_have_its_own_past_usage(api):
    own = zone(in_service_since=days_ago(5010), past_usage=1)
    site = Site(api, in_service_since=days_ago(9010), past_usage=0.3, zones=[own, zone("y")])
    ok(site.cycles(*map(ordinary, days(10))))
    found = [one["damage_to_date"] for one in site.result("remaining-life")["zones"]]
    assert found == pytest.approx([5010 * ORDINARY, 2710 * ORDINARY])


def test_a_triggered_sensors_deleted_days_are_missing_until_data_comes(triggered):
    ok(triggered.cycles(*map(ordinary, days(30))))
    for ago in (*range(5, 10), *range(15, 21)):
        ok(triggered.delete(f"/sensors/s/days/{days_ago(ago)}"), 204)
    found = triggered.equivalent()
    assert (found["days_observed"], found["equivalent_daily_damage"]) == (
        19,
        pytest.approx(ORDINARY),
    )
    ok(triggered.cycles(ordinary(7)))
    assert triggered.equivalent()["days_observed"] == 20


def test_an_excluded_report_vouches_for_no_silence(triggered):
    ok(triggered.cycles(batch(0), batch(6), batch(12)))
    assert triggered.equivalent()["days_observed"] == 13
    ok(triggered.patch("/sensors/s", {"excluded": [{"from": day(6), "to": day(6)}]}))
    assert triggered.equivalent()["days_observed"] == 2


def minute_at(start):
    """A minute at 10 Hz with one cycle of 80 MPa."""
    return record(40 - 40 * np.cos(np.linspace(0, 2 * np.pi, 601))[:-1], start.isoformat(), 10)


@pytest.mark.parametrize("hour", [12, 24])
@pytest.mark.parametrize("early", [0.03, 0.35, 1])
def test_a_record_may_start_just_before_the_last_one_ends(service, site, hour, early):
    first = datetime(2024, 3, 1, tzinfo=UTC) + timedelta(hours=hour, seconds=-119.8)
    for number in (0, 2, 1, 3):
        ok(site.signals(minute_at(first + number * timedelta(seconds=60 - early))))
    # Midnight cuts up to 0.7 MPa off one half cycle.
    assert sum(site.daily()) == pytest.approx(4 / 2e6, rel=4e-3 if hour == 24 else 1e-3)
    assert not any(one.differences for one in verify(service, site.key, repair=False))


@pytest.mark.parametrize(("seconds", "early"), [(60, 1.2), (10, 0.6)])
def test_an_overlap_of_over_a_second_or_a_twentieth_is_refused(site, seconds, early):
    start = datetime(2024, 3, 1, 12, tzinfo=UTC)
    ok(site.signals(minute_at(start)))
    late = record(np.zeros(10 * seconds), (start + timedelta(seconds=60 - early)).isoformat(), 10)
    refused(site.signals(late), 409, "overlaps")


@pytest.mark.parametrize("start", ["10:00:00", "10:00:02"])
@pytest.mark.parametrize("options", [{}, {"on_conflict": "replace"}])
def test_a_record_without_samples_gives_way_and_never_replaces(site, start, options):
    empty, real = record([None] * 9), record([0, 80, 0], f"2024-03-01T{start}Z")
    ok(site.signals(empty))
    ok(site.signals(real, **options))
    assert ok(site.signals(empty, **options))["unchanged"] == 1
    assert site.daily() == pytest.approx([1 / 2e6])


@pytest.mark.parametrize("empty_first", [True, False])
def test_a_record_without_samples_gives_way_to_counted_cycles(site, empty_first):
    steps = [lambda: site.signals(record([None] * 9)), lambda: site.cycles(batch(0, 3e-6))]
    for step in steps if empty_first else steps[::-1]:
        ok(step())
    assert site.daily() == pytest.approx([3e-6])


@pytest.mark.parametrize("options", [{}, {"on_conflict": "replace"}])
@pytest.mark.parametrize("empty", [{"ranges": []}, {"ranges": [80], "counts": [0]}])
def test_data_replaces_a_heartbeat_and_a_heartbeat_never_data(triggered, options, empty):
    heartbeat = batch(0, 0) | empty
    ok(triggered.cycles(heartbeat))
    ok(triggered.cycles(batch(0, 3e-6), **options))
    assert ok(triggered.cycles(heartbeat, **options))["unchanged"] == 1
    assert triggered.daily() == pytest.approx([3e-6])


def test_a_range_across_midnight_is_held_to_max_range(site):
    evening, morning = "2024-03-01T23:59:58Z", "2024-03-02T00:00:00Z"
    refused(site.signals(record([0, -700, 700, 0], evening)), 422, "1400 MPa", "midnight")
    assert "refused_day" in codes(site.result("lifetime"))
    ok(site.signals(record([0, -700], evening)))
    refused(site.signals(record([700, 0], morning)), 422, "1400 MPa")
    # A gauge may be zeroed between two days' sessions.
    ok(site.signals(record([700, 0], "2024-03-02T08:00:00Z")))
    ok(site.delete(f"/records/{morning}"), 204)
    ok(site.patch("/sensors/s", {"max_range": 1500}))
    ok(site.signals(record([0, -700, 700, 0], evening), on_conflict="replace"))
    assert "refused_day" not in codes(site.result("lifetime"))


def test_a_slow_logger_with_whole_numbers_is_not_stuck(site):
    values = np.round(3 * np.sin(np.arange(96) * 2 * np.pi / 96))
    answer = ok(site.signals(record(values, f"{day(0)}T00:00:00Z", rate=1 / 900)))
    assert codes(answer) == set()
    assert site.stored()["observed_fraction"] == pytest.approx(1)


def test_steps_between_stuck_values_do_damage_but_give_no_rate(api):
    site = Site(api, in_service_since=day(0))
    ok(site.signals(record([0] * 700 + [160] * 740, f"{day(0)}T00:00:00Z", rate=1 / 60)))
    assert (
        site.quantile()["structure"] | {"status": "no_data", "years": None}
        == site.quantile()["structure"]
    )
    refused(site.post("/scenarios/default/monte-carlo"), 409)
    ok(site.cycles(batch(1, 1e-5), batch(2, 1e-5)))
    found = site.equivalent()
    assert (found["days_observed"], found["total_damage"]) == (2, pytest.approx(2e-5 + 4 / 2e6))
    assert site.result("statistics")["zones"][0]["histogram"]["shares"] == [1]


def test_the_fleet_says_when_it_ignores_a_structures_age(site):
    ok(site.cycles(ordinary(1)))
    assert ("age_ignored", None) in severe(fleet_entry(site))
    ok(site.patch("", {"in_service_since": "2001-01-01"}))
    assert severe(fleet_entry(site)) == {}


def test_the_fleet_lists_a_structure_that_waits_as_pending(service, api, limited_api):
    other_site, site = Site(api), Site(limited_api(max_inline_fill=0))
    for one in (other_site, site):
        ok(one.cycles(ordinary(1)))
    ok(site.patch("/zones/z", {"safety_factor": 2}))
    entry = fleet_entry(site)
    assert (entry["status"], entry["years"], codes(entry)) == ("no_data", None, {"pending"})
    assert fleet_entry(other_site)["status"] == "ok"
    ok(api.get("/v1/fleet", params={"from": days_ago(3)}))
    work_off(service, site)
    assert fleet_entry(site)["years"] == pytest.approx(1 / (8 * ORDINARY) / 365.25)


def test_the_fleets_last_day_is_right_within_a_window(api, site):
    ok(site.cycles(*map(ordinary, days(20, 2))))
    entries = ok(api.get("/v1/fleet", params={"from": days_ago(5), "limit": 1000}))["items"]
    assert next(one for one in entries if one["key"] == site.key)["last_day"] == days_ago(2)


def test_miners_life_is_used_up_even_if_another_zone_has_no_data(api):
    site = gauges(api, "ab", in_service_since="1990-01-01")
    ok(site.cycles(other(1, "a", **STORM_CYCLES)))
    structure = site.result("remaining-life")["structure"]
    assert (structure["status"], structure["miner_remaining_years"]) == ("no_data", 0)
    assert fleet_entry(site)["miner_remaining_years"] == 0
