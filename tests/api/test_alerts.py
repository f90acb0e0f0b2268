"""Alerts open, are acknowledged and resolve as the fleet's warnings come and go."""

import base64
import csv
import math
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from palmgren.monitoring.assessment import fleet
from palmgren.monitoring.config.structure import StructureConfig
from tests.processes import wait_for
from tests.sites import Site, batch, bearer, codes, days_ago, ok, refused, sensor, zone
from tests.system.watching import metric
from tests.workers import judge, sql, working

OVERLOAD = "range_above_limit"


@pytest.fixture
def site(api):
    """Two zones with quiet, recent data, and no alert."""
    zones = [zone(alert_range_mpa=100), zone("y", "t", alert_range_mpa=100)]
    site = Site(api, in_service_since=days_ago(9), sensors=[sensor(), sensor("t")], zones=zones)
    ok(site.cycles(batch(days_ago(1)), batch(days_ago(1), sensor="t")))
    return site


@pytest.fixture
def alerts(api, service, site):
    """Judge, and list the site's alerts of a code, the latest first."""

    def listed(code=None, **params):
        judge(service)
        items = ok(api.get("/v1/alerts", params={"structure": site.key, **params}))["items"]
        return [one for one in items if code in (None, one["code"])]

    return listed


def overload(site, ago, size=120, sensor="s"):
    big = batch(days_ago(ago), ranges=[size], counts=[1], sensor=sensor)
    ok(site.cycles(big, on_conflict="replace"))


def acknowledge(api, alert, **request):
    return api.post(f"/v1/alerts/{alert['id']}/acknowledge", **request)


def test_an_alert_opens_is_acknowledged_and_resolves(api, site, alerts):
    assert alerts() == []
    overload(site, 2)
    (alert,) = alerts()
    assert {name: alert[name] for name in ("structure", "code", "severity", "zones", "state")} == {
        "structure": site.key,
        "code": OVERLOAD,
        "severity": "critical",
        "zones": ["z"],
        "state": "open",
    }
    assert f"120 MPa on {days_ago(2)}" in alert["message"]

    revision = site.revision
    seen = ok(acknowledge(api, alert, json={"note": "=A test lift"}))
    assert (seen["state"], seen["acknowledged_by"]) == ("acknowledged", "first admin")
    assert ok(acknowledge(api, alert)) == seen == ok(api.get(f"/v1/alerts/{alert['id']}"))
    assert site.revision == revision
    entry = ok(site.get("/audit"))["items"][0]
    assert (entry["target"], entry["before"], entry["after"]) == (
        f"alerts/{alert['id']}",
        {"state": "open", "note": None},
        {"state": "acknowledged", "note": "=A test lift"},
    )
    (row,) = csv.DictReader(
        api.get(f"/v1/alerts?structure={site.key}&format=csv").text.splitlines()
    )
    assert (row["zones"], row["note"]) == ("z", "'=A test lift")

    ok(site.cycles(batch(days_ago(3))))
    assert alerts(state=["open", "acknowledged"]) == [seen]
    ok(site.delete(f"/sensors/s/days/{days_ago(2)}"), 204)
    (gone,) = alerts(state="resolved")
    assert (gone["id"], gone["resolved_at"] > gone["opened_at"]) == (alert["id"], True)
    overload(site, 2)
    assert [one["state"] for one in alerts()] == ["open", "resolved"]
    assert refused(acknowledge(api, alert), 409)["code"] == "resolved"


@pytest.mark.parametrize(
    ("ago", "size", "gauge", "zones"),
    [(0, 101, "s", "z"), (400, 101, "s", "z"), (2, 121, "s", "z"), (2, 101, "t", "yz")],
    ids=["a later day", "an old day that arrives late", "a larger range", "another zone"],
)
def test_an_acknowledged_alert_opens_again_with_news(api, site, alerts, ago, size, gauge, zones):
    overload(site, 2)
    (first,) = alerts(OVERLOAD)
    ok(acknowledge(api, first, json={"note": "seen"}))
    overload(site, ago, size, gauge)
    (again,) = alerts(OVERLOAD)
    assert (again["id"], again["state"], again["note"]) == (first["id"], "open", None)
    assert (again["zones"], again["opened_at"] > first["opened_at"]) == (list(zones), True)
    assert f"{size} MPa on {days_ago(ago)}" in again["message"]


def test_losing_a_zone_or_an_overload_is_no_news(api, site, alerts):
    for ago, gauge in ((2, "s"), (3, "s"), (3, "t")):
        overload(site, ago, sensor=gauge)
    ok(acknowledge(api, *alerts(OVERLOAD)))
    ok(site.delete(f"/sensors/t/days/{days_ago(3)}"), 204)
    ok(site.delete(f"/sensors/s/days/{days_ago(2)}"), 204)
    assert [(one["state"], one["zones"]) for one in alerts(OVERLOAD)] == [("acknowledged", ["z"])]


@pytest.mark.parametrize("code", ["exhausted", "inspection_due", "life_below_limit"])
def test_missing_data_never_resolves_an_alert(site, alerts, code):
    ok(site.patch("", {"alert_below_years": 5}))
    ok(site.cycles(batch(days_ago(1), 0.5), on_conflict="replace"))
    (alert,) = alerts(code)
    ok(site.delete(f"/sensors/s/days/{days_ago(1)}"), 204)
    assert code not in codes(site.result("remaining-life"))
    assert alerts(code) == [alert]
    ok(site.cycles(batch(days_ago(1))))
    assert [one["state"] for one in alerts(code)] == ["resolved"]


def test_a_zone_that_never_had_data_holds_no_alert(site, alerts):
    ok(site.post("/sensors", sensor("u")), 201)
    ok(site.post("/zones", zone("x", "u")), 201)
    for limit, state in ((10_000, "open"), (5, "resolved")):
        ok(site.patch("", {"alert_below_years": limit}))
        assert [one["state"] for one in alerts("life_below_limit")] == [state]


def test_alerts_wait_for_a_backfill_and_are_judged_after_it(service, limited_api, site, alerts):
    ok(site.patch("", {"alert_below_years": 10_000}))
    before = alerts()
    assert [one["code"] for one in before] == ["life_below_limit"]
    ok(limited_api(max_inline_fill=0).patch(f"{site.url}/zones/z", json={"safety_factor": 2}))
    ok(site.patch("", {"alert_below_years": None}))
    overload(site, 2)
    assert alerts() == before
    with working(service):
        after = {("life_below_limit", "resolved"), (OVERLOAD, "open")}
        url = f"/v1/alerts?structure={site.key}"
        wait_for(
            lambda: after <= {(a["code"], a["state"]) for a in ok(site.client.get(url))["items"]}
        )


def test_silence_is_found_by_the_clock(service, site, alerts, monkeypatch):
    assert alerts() == []
    today = date.fromisoformat(days_ago(0))
    for days, expected in ((6, []), (7, [["y", "z"]])):
        monkeypatch.setattr(StructureConfig, "today", lambda _, d=days: today + timedelta(days=d))
        sql(service, "UPDATE fleet_entries SET valid_until = now()")
        assert [one["zones"] for one in alerts("stale_data")] == expected


def test_an_entry_that_a_request_renewed_is_judged_once_by_many_workers(api, service, site, alerts):
    overload(site, 2)
    ok(api.get("/v1/fleet"))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(judge, [service] * 4))
    (alert,) = alerts()
    sql(service, "DELETE FROM fleet_entries")
    assert alerts() == [alert]


def test_one_structure_s_fault_silences_no_other(api, site, alerts, monkeypatch, caplog):
    broken, assess = Site(api), fleet.assess

    def failing(transaction, window):
        assert transaction.config.structure.key != broken.key
        return assess(transaction, window)

    monkeypatch.setattr(fleet, "assess", failing)
    overload(site, 2)
    assert len(alerts(OVERLOAD)) == 1
    assert "judging failed" in caplog.text


def test_alerts_come_in_pages_and_only_within_the_key_s_scope(api, site, alerts):
    ok(site.patch("", {"alert_below_years": 10_000, "in_service_since": None}))
    overload(site, 2)
    whole, paged, cursor = alerts(), [], ""
    while cursor is not None:
        page = ok(api.get(f"/v1/alerts?structure={site.key}&limit=1&cursor={cursor}"))
        paged, cursor = paged + page["items"], page["next_cursor"]
    assert (len(whole), paged) == (3, whole)
    far = base64.urlsafe_b64encode(f'["9999-12-31T23:59:59-23:00","{whole[0]["id"]}"]'.encode())
    refused(api.get("/v1/alerts", params={"cursor": far.decode()}), 422, "cursor")

    body = {"name": "other", "role": "editor", "structures": [Site(api).key]}
    other = bearer(ok(api.post("/v1/keys", json=body), 201)["secret"])
    assert ok(api.get(f"/v1/alerts?structure={site.key}", headers=other))["items"] == []
    refused(api.get(f"/v1/alerts/{whole[0]['id']}", headers=other), 404)
    refused(acknowledge(api, whole[0], headers=other), 404)
    ok(site.delete(confirm=site.key), 204)
    assert alerts() == []


def test_prometheus_gets_the_life_the_inspection_and_the_alerts(api, service):
    site = Site(api, in_service_since=days_ago(1), alert_below_years=5)
    idle, undated = Site(api, in_service_since=days_ago(1)), Site(api)
    for one, damage in ((site, 1 / 1000.5), (idle, 0), (undated, 1e-3)):
        ok(one.cycles(batch(days_ago(1), damage)))
    judge(service)

    def read(name, of=site, **labels):
        return metric(api, f"palmgren_{name}", structure=of.key, **labels)

    # One of 1,000.5 days is used. Without an inspection, the first is due when the life ends.
    assert read("remaining_life_years") == pytest.approx(999.5 / 365.25, rel=1e-4)
    assert read("days_until_inspection") == 999
    assert read("remaining_life_years", idle) == math.inf
    assert f'_life_years{{structure="{undated.key}"}}' not in api.get("/metrics").text
    assert (read("open_alerts", severity="critical"), read("acknowledged_alerts")) == (1, 0)
    ok(acknowledge(api, *ok(api.get(f"/v1/alerts?structure={site.key}"))["items"]))
    assert (read("open_alerts"), read("acknowledged_alerts", severity="critical")) == (0, 1)
