"""Fatigue limits, and custom curves whose keys a later release gave to built-in ones."""

import pytest
from fastapi.testclient import TestClient

from palmgren.api.app import create_app
from palmgren.cli.database import connected, opened
from palmgren.fatigue.standards import BUILT_IN
from palmgren.store.backup import restore_backup, write_backup
from tests.sites import Site, batch, ok, refused, zone

# A range of 80 MPa lasts 250,000 cycles.
NUMBERS = {"reference_stress_mpa": 40, "slopes": [3], "probability": 0.05}


def older_curve(api, key):
    """Create a custom curve as a release did that had no built-in one of this key."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("palmgren.monitoring.registry.curves.BUILT_IN", {})
        return ok(api.post("/v1/curves", json={"key": key, "name": "Ours", **NUMBERS}), 201)


def listed(api):
    curves, cursor = [], ""
    while cursor is not None:
        page = ok(api.get("/v1/curves", params={"limit": 40, "cursor": cursor}))
        curves, cursor = curves + page["items"], page["next_cursor"]
    return curves


def test_built_in_curves_report_their_limits(api):
    limits = {one["key"]: one["fatigue_limit_mpa"] for one in listed(api)}
    assert limits["ec3-2005-80"] == pytest.approx(80 * 0.4 ** (1 / 3))
    assert limits["iiw-80"] == pytest.approx(80 * 0.2 ** (1 / 3))
    assert limits["aashto-C-prime"] == pytest.approx(12 * 6.894757)
    assert limits["dnv-2016-free-corrosion-D"] is limits["en13001-m3-71"] is None


def test_a_custom_limit_is_counted_against_and_never_changes(api):
    body = {"key": "limited", "fatigue_limit_mpa": 70, **NUMBERS}
    ok(api.post("/v1/curves", json=body), 201)
    assert ok(api.get("/v1/curves/limited"))["fatigue_limit_mpa"] == 70
    site = Site(api, zones=[zone(curve="limited", partial_factor=2)])
    ok(site.cycles({**batch(0), "ranges": [36, 34], "counts": [3, 5]}))
    answer = site.result("spectrum")
    assert (answer["fatigue_limit_mpa"], answer["cycles_above_limit"]) == (35, 3)
    ok(site.delete(confirm=site.key), 204)
    ok(api.delete("/v1/curves/limited"), 204)
    refused(api.post("/v1/curves", json=body | {"fatigue_limit_mpa": 90}), 409, "once did")
    refused(api.post("/v1/curves", json=body | {"fatigue_limit_mpa": 0}), 422, "fatigue_limit_mpa")
    ok(api.post("/v1/curves", json=body), 201)


def test_a_custom_curve_hides_a_later_built_in_one(api, service, admin, new_database_url, tmp_path):
    key = "dnv-2016-air-T"
    created = older_curve(api, key)
    site = Site(api, zones=[zone(curve=key)])
    ok(site.cycles(batch(0, 1e-4)))
    write_backup(service.database.engine, tmp_path / "backup.zip")
    url = new_database_url()
    with connected(url) as database:
        restore_backup(database.engine, tmp_path / "backup.zip")
    with opened(url, upgrade=False) as restored, TestClient(create_app(restored)) as other:
        other.headers.update(admin)
        for site.client in (api, other):
            assert ok(site.client.get(f"/v1/curves/{key}")) == created
            curves = listed(site.client)
            assert [one for one in curves if one["key"] == key] == [created]
            assert sum(one["built_in"] for one in curves) == len(BUILT_IN) - 1
            assert site.daily() == pytest.approx([8e-4])
            assert site.result("spectrum")["fatigue_limit_mpa"] is None
            refused(site.client.delete(f"/v1/curves/{key}"), 409, "in use")
    asked = ok(Site(api).post("/what-if", {"curve": key}))
    assert asked["quantiles"][0]["probability"] == 0.05


def test_once_deleted_it_gives_way_to_the_built_in_one(api):
    key = "en13001-m5-80"
    assert not older_curve(api, key)["built_in"]
    ok(api.delete(f"/v1/curves/{key}"), 204)
    assert ok(api.get(f"/v1/curves/{key}"))["slopes"] == [5]
    refused(api.delete(f"/v1/curves/{key}"), 409, "built in")
    refused(api.post("/v1/curves", json={"key": key, **NUMBERS}), 409, "names a curve")
