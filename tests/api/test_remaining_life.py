"""Remaining life, and the fleet that is ranked by it."""

from datetime import date, timedelta
from statistics import NormalDist

import pytest
from sqlalchemy import text

from tests.sites import Site, batch, bearer, codes, day, days_ago, ok, refused, sensor, zone


def years_left(used, daily):
    """At the curve's own probability: (A + t D)^1.5 - A^1.5 = 1."""
    return ((1 + used**1.5) ** (2 / 3) - used) / daily / 365.25


@pytest.fixture
def aged(api):
    """In service 1,000 days before a record of 1e-4, a missing day and 3e-4."""
    site = Site(api, in_service_since=day(-1000), past_usage=0.5)
    ok(site.cycles(batch(0, 1e-4), batch(2, 3e-4)))
    return site


# 500 days' worth before the record and 8 unobserved days, at the mean 2e-4, and 4e-4 measured.
USED = 508 * 2e-4 + 4e-4


def test_damage_to_date_and_what_is_left(aged):
    answer = aged.result("remaining-life", as_of=day(10), future_usage=2)
    (found,), whole = answer["zones"], answer["structure"]
    assert (found["damage_to_date"], found["exhausted"]) == (pytest.approx(USED), False)
    assert found["remaining_years"] == pytest.approx(years_left(USED, 4e-4))
    assert whole["remaining_years"] == pytest.approx(years_left(USED, 4e-4))
    assert found["miner_remaining_years"] == pytest.approx((1 - USED) / 4e-4 / 365.25)
    risk = 1 - 0.95 ** ((USED + 365.25 * 4e-4) ** 1.5 - USED**1.5)
    assert whole["failure_probability_next_year"] == pytest.approx(risk)
    assert whole["reliability_index"] == pytest.approx(-NormalDist().inv_cdf(risk))


def test_a_window_chooses_the_future_rate_but_erases_no_damage(aged):
    (found,) = aged.result("remaining-life", as_of=day(10), to=day(0))["zones"]
    assert found["damage_to_date"] == pytest.approx(USED)
    assert found["remaining_years"] == pytest.approx(years_left(USED, 1e-4))
    answer = aged.result("remaining-life", as_of=day(10), **{"from": day(5)})
    assert (answer["structure"]["status"], answer["structure"]["remaining_years"]) == (
        "no_data",
        None,
    )
    assert answer["zones"][0]["damage_to_date"] == pytest.approx(USED)


def test_at_age_zero_it_is_the_lifetime(aged):
    answer = aged.result("remaining-life", as_of=day(-1000), probability=0.2)
    lifetime = aged.quantile(probability=0.2)["structure"]["years"]
    assert answer["structure"]["remaining_years"] == pytest.approx(lifetime)
    assert "not_in_service" in codes(aged.result("remaining-life", as_of=day(-1001)))


def test_a_replaced_part_starts_anew(aged):
    ok(aged.patch("/zones/z", {"in_service_since": day(2)}))
    (found,) = aged.result("remaining-life", as_of=day(4))["zones"]
    assert found["damage_to_date"] == pytest.approx(3e-4 + 2e-4)


def test_an_exhausted_zone_is_said_to_be(aged):
    ok(aged.patch("", {"past_usage": 15}))
    answer = aged.result("remaining-life", as_of=day(0))
    (found,) = answer["zones"]
    assert (found["exhausted"], found["miner_remaining_years"]) == (True, 0)
    assert found["remaining_years"] == pytest.approx(years_left(3, 2e-4))
    assert "exhausted" in codes(answer, "z")


def test_the_target_index_is_reached_on_its_date(aged):
    asked = {"as_of": day(10), "target_reliability_index": 2.6}
    found = aged.result("remaining-life", **asked)["structure"]
    days = (date.fromisoformat(found["target_index_date"]) - date.fromisoformat(day(10))).days

    def index(after):
        used = USED + after * 2e-4
        return -NormalDist().inv_cdf(1 - 0.95 ** ((used + 365.25 * 2e-4) ** 1.5 - used**1.5))

    assert index(days) >= 2.6 > index(days + 1)


def test_it_needs_a_service_date_for_every_zone(api):
    site = Site(api, zones=[zone(in_service_since=day(0)), zone("y")])
    refused(site.get("/scenarios/default/remaining-life"), 409, "in_service_since", "'y'")
    ok(site.delete("/zones/y"), 204)
    assert site.result("remaining-life")["as_of"] == days_ago(0)


def fleet_of(api, *sites):
    key = {"name": "owner", "role": "viewer", "structures": [site.key for site in sites]}
    headers = bearer(ok(api.post("/v1/keys", json=key), 201)["secret"])

    def read(**window):
        items, query = [], {"limit": 2, **window}
        while True:
            page = ok(api.get("/v1/fleet", params=query, headers=headers))
            items += page["items"]
            if page["next_cursor"] is None:
                return items
            query["cursor"] = page["next_cursor"]

    return read


def test_the_fleet_puts_the_unknown_first_then_the_shortest_life(api):
    harmless, new, old, unknown, twin = (Site(api) for _ in range(5))
    ok(harmless.cycles(batch(0, 0)))
    for site in (new, twin):
        ok(site.cycles(batch(0, 1e-4)))
    ok(old.cycles(batch(days_ago(1), 1e-4)))
    ok(old.patch("", {"in_service_since": days_ago(5000)}))
    entries = fleet_of(api, harmless, new, old, unknown, twin)()
    assert [one["key"] for one in entries] == [s.key for s in (unknown, old, new, twin, harmless)]
    lives = [None, years_left(0.5, 1e-4), 10_000 / 365.25, 10_000 / 365.25, None]
    assert [one["years"] for one in entries] == pytest.approx(lives)
    assert [one["basis"] for one in entries[1:3]] == ["remaining_life", "lifetime"]
    assert (entries[1]["governing_zone"], entries[1]["last_day"]) == ("z", days_ago(1))
    assert codes(entries[2]) == {"age_ignored", "short_record", "stale_data"}


def test_the_fleet_is_never_stale(api, service):
    site = Site(api, sensors=[sensor()])
    read = fleet_of(api, site)
    assert read()[0]["status"] == "no_data"
    ok(site.cycles(batch(0, 1e-4)))
    assert read()[0]["years"] == pytest.approx(10_000 / 365.25)
    ok(site.patch("/zones/z", {"safety_factor": 2}))
    assert read()[0]["years"] == pytest.approx(1_250 / 365.25)
    refused(site.cycles(batch(1, ranges=[2000])), 422)
    assert "refused_day" in codes(read()[0])
    with service.database.write() as connection:
        yesterdays = "UPDATE fleet_entries SET valid_until = now() - :day, entry = '{}'"
        connection.execute(text(yesterdays), {"day": timedelta(days=1)})
    assert read()[0]["status"] == "ok"
    ok(site.delete(confirm=site.key), 204)
    assert read() == []


def test_the_fleet_is_ranked_over_a_window_of_days(api):
    early, late, middle = Site(api), Site(api), Site(api)
    ok(early.cycles(batch(0, 1e-3), batch(1, 1e-6)))
    ok(late.cycles(batch(0, 1e-6), batch(1, 1e-4)))
    ok(middle.cycles(batch(1, 1e-5)))
    read = fleet_of(api, early, late, middle)
    assert [one["key"] for one in read()] == [early.key, late.key, middle.key]
    days = [one["years"] * 365.25 for one in read(**{"from": day(1)})]
    assert days == pytest.approx([1e4, 1e5, 1e6])


def test_the_fleet_says_when_it_cannot_use_a_zones_age(api):
    site = Site(api, zones=[zone("old", in_service_since="1950-01-01"), zone("undated")])
    ok(site.cycles(batch(0, 1e-4)))
    (entry,) = fleet_of(api, site)()
    assert entry["basis"] == "lifetime"
    assert "age_ignored" in codes(entry)
