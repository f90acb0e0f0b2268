"""Each warning is raised when it is true, and only then."""

import numpy as np
import pytest

from tests.sites import Site, batch, codes, day, days_ago, ok, record, refused, sensor


def load(site, damage, ending_days_ago=1, **fields):
    """NaN is a missing day."""
    first = len(damage) - 1 + ending_days_ago
    days = [(days_ago(first - n), one) for n, one in enumerate(damage) if not np.isnan(one)]
    ok(site.cycles(*(batch(when, one, **fields) for when, one in days)))
    return site


def healthy(days=364):
    week = np.resize([1, 1, 1, 1, 1, 0.2, 0], days)
    return week * np.random.default_rng(0).lognormal(-12, 0.4, days)


def raised(site, **query):
    return codes(site.result("lifetime", **query))


def test_a_healthy_structure_raises_none(site):
    assert raised(load(site, healthy())) == set()


def test_a_record_is_short_under_90_observed_days(site):
    load(site, healthy(90))
    assert raised(site) == {"part_of_year"}
    assert raised(site, to=days_ago(2)) == {"short_record"}


def test_low_coverage_from_missing_or_partial_days(api):
    gappy = healthy()
    gappy[100:200] = np.nan
    assert raised(load(Site(api), gappy)) == {"low_coverage"}
    assert raised(load(Site(api), healthy(), observed_seconds=43_200)) == {"low_coverage"}


def test_data_is_stale_after_a_week_unless_the_window_ends_there(api):
    assert raised(load(Site(api), healthy(), ending_days_ago=7)) == set()
    site = load(Site(api), healthy(), ending_days_ago=8)
    assert raised(site) == {"stale_data"}
    assert raised(site, to=days_ago(8)) == set()


def test_a_triggered_sensor_is_not_stale_within_its_allowed_silence(api):
    site = Site(api, sensors=[sensor(recording="triggered", max_silence_days=30)])
    assert raised(load(site, healthy(), ending_days_ago=20)) == set()


@pytest.mark.parametrize("quiet", [{"ranges": []}, {"ranges": [0.5], "counts": [1000]}])
def test_a_sensor_that_has_gone_quiet(site, quiet):
    load(site, healthy(), ending_days_ago=21)
    ok(site.cycles(*(batch(days_ago(n), 0, **quiet) for n in range(1, 21))))
    assert raised(site) == {"quiet_sensor"}


def test_a_few_days_that_hold_most_damage(site):
    damage = healthy()
    damage[50] = 2 * damage.sum()
    assert raised(load(site, damage)) == {"few_heavy_days"}


def test_a_rising_trend_but_not_a_falling_one(api):
    ramp = np.linspace(1, 3, 364)
    assert raised(load(Site(api), healthy() * ramp)) == {"rising_trend"}
    assert raised(load(Site(api), healthy() * ramp[::-1])) == set()


def test_no_damage_and_tiny_ranges_hint_at_a_wrong_unit(api):
    assert raised(load(Site(api), np.ones(364), ranges=[20])) == {"no_damage"}
    assert raised(load(Site(api), np.ones(364), ranges=[2e-4])) == {"no_damage", "tiny_ranges"}


@pytest.fixture
def overloaded(site):
    refused(site.cycles(batch(0), batch(1, ranges=[1200])), 422, "max_range")
    (warning,) = [w for w in site.result("survival")["warnings"] if w["code"] == "refused_day"]
    assert day(1) in warning["message"]
    assert "1200 MPa" in warning["message"]
    return site


def test_a_refused_day_is_settled_by_accepting_it(overloaded):
    ok(overloaded.cycles(batch(0), batch(2)))
    ok(overloaded.patch("/sensors/s", {"max_range": 1500}))
    assert "refused_day" in raised(overloaded)
    ok(overloaded.cycles(batch(1, ranges=[1200])))
    assert "refused_day" not in raised(overloaded)


def test_a_refused_day_is_settled_by_its_corrected_data(overloaded):
    ok(overloaded.cycles(batch(1)))
    assert "refused_day" not in raised(overloaded)


def test_a_refused_day_is_settled_while_it_is_excluded(overloaded):
    ok(overloaded.patch("/sensors/s", {"excluded": [{"from": day(1), "to": day(1)}]}))
    assert "refused_day" not in raised(overloaded)
    ok(overloaded.patch("/sensors/s", {"excluded": []}))
    assert "refused_day" in raised(overloaded)


def test_a_refused_record_is_not_settled_by_the_days_other_records(site):
    refused(site.signals(record([0, 9999, 0])), 422, "max_range")
    ok(site.signals(record([0, 80], "2024-03-01T11:00:00Z")))
    assert "refused_day" in raised(site)
    ok(site.signals(record([0, 9999, 0]), no_data=9999))
    assert "refused_day" not in raised(site)


def test_a_retry_of_older_data_does_not_settle_a_refused_replacement(site):
    ok(site.cycles(batch(0)))
    refused(site.cycles(batch(0, ranges=[1200]), on_conflict="replace"), 422)
    ok(site.cycles(batch(0)))
    assert "refused_day" in raised(site)
    ok(site.cycles(batch(0), on_conflict="replace"))
    assert "refused_day" not in raised(site)
