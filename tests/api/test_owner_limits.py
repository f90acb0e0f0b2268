"""The warnings that take the owner's limits, and the fleet's search, filter and order."""

import math

import pytest
from fastapi.testclient import TestClient

from palmgren.api.app import create_app
from palmgren.cli.database import opened
from palmgren.monitoring import keys
from tests.sites import Site, batch, bearer, codes, days_ago, ok, record, refused, sensor, zone
from tests.system.watching import metric
from tests.workers import sql


def entry(site):
    (found,) = ok(site.client.get("/v1/fleet", params={"q": site.key}))["items"]
    return found


def said(site, code):
    """The messages of a code, on which the fleet and the results must agree."""
    listed, shown = (
        [one["message"] for one in answer["warnings"] if one["code"] == code]
        for answer in (entry(site), site.result("lifetime"))
    )
    assert listed == shown
    return " ".join(listed)


def age_arrivals(service, days):
    # By way of UTC, since Citus refuses an update that depends on the session's time zone.
    earlier = "timezone('UTC', timezone('UTC', arrived_at) - %s * interval '1 day')"
    for table in ("sensor_days", "refused_days"):
        sql(service, f"UPDATE {table} SET arrived_at = {earlier}", days)
    sql(service, "DELETE FROM fleet_entries")


def test_a_range_is_an_overload_only_past_the_limit_with_its_factors(api):
    site = Site(
        api,
        sensors=[sensor(unit="microstrain")],
        zones=[zone(alert_range_mpa=126, stress_factor=1.5, partial_factor=1.35)],
    )
    # 400 µε × 0.21 MPa/µε × 1.5 is the limit. The partial factor acts on the strength.
    ok(site.cycles(batch(days_ago(2), ranges=[400])))
    assert not said(site, "range_above_limit")
    ok(site.cycles(batch(days_ago(1), ranges=[420])))
    assert f"132.3 MPa on {days_ago(1)}" in said(site, "range_above_limit")
    ok(site.patch("/sensors/s", {"excluded": [{"from": days_ago(1), "to": days_ago(1)}]}))
    assert not said(site, "range_above_limit")


@pytest.mark.parametrize("max_range", [1000, 75], ids=["stored", "refused"])
@pytest.mark.parametrize(
    ("day", "arrival", "warns"),
    [(400, 30, True), (400, 31, False), (30, 99, True), (31, 99, False)],
)
def test_an_overload_counts_while_its_day_or_its_arrival_is_recent(
    api, service, max_range, day, arrival, warns
):
    site = Site(api, sensors=[sensor(max_range=max_range)], zones=[zone(alert_range_mpa=70)])
    assert site.cycles(batch(days_ago(day))).status_code == (200 if max_range > 80 else 422)
    age_arrivals(service, arrival)
    message = said(site, "range_above_limit")
    assert ("80 MPa" in message, "refused" in message) == (warns, warns and max_range < 80)


def test_only_a_larger_range_renews_an_old_day_s_arrival(api, service):
    site = Site(api, zones=[zone(alert_range_mpa=70)])
    ok(site.signals(record([0, 80, 0])))
    age_arrivals(service, 40)
    ok(site.signals(record([0, 80, 0]), record([0, 20, 0], "2024-03-01T12:00:00Z")))
    ok(site.patch("/zones/z", {"curve": "ec3-2005-36"}))
    assert not said(site, "range_above_limit")
    ok(site.signals(record([0, 90, 0], "2024-03-01T14:00:00Z")))
    assert "90 MPa on 2024-03-01" in said(site, "range_above_limit")


@pytest.mark.parametrize("since", [None, days_ago(1)], ids=["from new", "remaining"])
def test_a_life_is_judged_against_the_limit_on_the_zones_that_have_data(api, since):
    site = Site(api, in_service_since=since, sensors=[sensor(), sensor("t")])
    ok(site.cycles(batch(days_ago(1), 1e-4)))
    # The curve's 5% is reached at a damage of 1: after 10,000 days, or 27.4 years.
    for limit, warns in ((27, False), (28, True)):
        ok(site.patch("", {"alert_below_years": limit}))
        assert ("life_below_limit" in codes(entry(site))) == warns
    ok(site.post("/zones", zone("y", "t")), 201)
    assert entry(site)["status"] == "no_data"
    assert "life_below_limit" in codes(entry(site))
    if since:
        assert "life_below_limit" in codes(site.result("remaining-life"))


def test_data_is_stale_after_the_structure_s_own_days(site):
    ok(site.cycles(batch(days_ago(3))))
    for days, warns in ((3, False), (2, True)):
        ok(site.patch("", {"stale_after_days": days}))
        assert bool(said(site, "stale_data")) == warns


@pytest.mark.parametrize("how", ["cached", "window", "read-only"])
def test_the_fleet_is_searched_filtered_and_sorted_in_pages(new_database_url, how):
    with opened(url := new_database_url(), upgrade=True) as service:
        api = TestClient(create_app(service), headers=bearer(keys.first_admin(service)))
        for key, name, damage, more in (
            ("short", "STRASSE 100%", 1e-4, {}),
            ("long", "Große Straße", 1e-6, {}),
            ("overloaded", None, 1e-7, {"zones": [zone(alert_range_mpa=70)]}),
            ("undated", None, 1e-5, {"in_service_since": None}),
        ):
            site = Site(api, key=key, name=name, **{"in_service_since": days_ago(1)} | more)
            ok(site.cycles(batch(days_ago(1), damage)))
            if key == "long":
                # A read-only ranking has to merge stored entries, some outdated, with new ones.
                ok(api.get("/v1/fleet"))
                ok(site.patch("", {"stale_after_days": 8}))
        if how == "read-only":
            name = url.partition("?")[0].rpartition("/")[2]
            sql(service, f"ALTER DATABASE {name} SET default_transaction_read_only = on")
            service.database.close()
            refused(api.get("/readyz"), 503, "read-only")

        def listed(**params):
            params |= {"from": days_ago(9)} if how == "window" else {}
            page = ok(api.get("/v1/fleet", params=params | {"limit": 3}))
            rest = listed(**params | {"cursor": page["next_cursor"]}) if page["next_cursor"] else []
            return [one["key"] for one in page["items"]] + rest

        assert listed() == ["short", "undated", "long", "overloaded"]
        assert listed(sort="attention") == ["overloaded", "undated", "short", "long"]
        assert listed(severity="optimistic") == ["undated", "overloaded"]
        assert listed(q="straße") == ["short", "long"]
        assert listed(q="%") == ["short"]
        assert listed(q="LO", severity="critical") == ["overloaded"]
        years = metric(api, "palmgren_remaining_life_years", structure="long")
        assert math.isclose(years, (1e6 - 1) / 365.25, rel_tol=1e-4)
        cursor = ok(api.get("/v1/fleet?limit=1"))["next_cursor"]
        refused(api.get("/v1/fleet", params={"sort": "attention", "cursor": cursor}), 422, "cursor")
