"""Structures, sensors, zones, scenarios and curves."""

import pytest

from tests.sites import Site, batch, ok, refused, sensor, zone

PARTS = {"sensors": sensor("new"), "zones": zone("new"), "scenarios": {"key": "new"}}
CURVE = {"reference_stress_mpa": 40, "slopes": [4], "probability": 0.1}


def test_defaults_are_the_contracts(api):
    found = ok(Site(api, sensors=[sensor(unit="mm/m")]).get())
    assert (found["timezone"], found["past_usage"], found["synthetic"]) == ("UTC", 1, False)
    assert found["sensors"][0] == {
        "key": "s",
        "unit": "mm/m",
        "name": None,
        "channel": "s",
        "recording": "continuous",
        "max_silence_days": 7,
        "excluded": [],
        "max_range": 5,
        "exact_above": 0.01,
        "terms": None,
    }
    factors = {"young_modulus_mpa": 210_000, "safety_factor": 1, "stress_factor": 1}
    assert (factors | {"weibull_modulus": 1.5, "detail_count": 1}).items() <= found["zones"][
        0
    ].items()
    assert [one["key"] for one in found["scenarios"]] == ["default"]


@pytest.mark.parametrize("kind", PARTS)
def test_a_part_is_created_listed_changed_and_deleted(site, kind):
    name = "<b>'; DROP TABLE zones; -- %s :x é 橋"
    created = ok(site.post(f"/{kind}", PARTS[kind]), 201)
    refused(site.post(f"/{kind}", PARTS[kind]), 409, "'new'")
    first = ok(site.get(f"/{kind}", limit=1))
    assert ok(site.get(f"/{kind}", cursor=first["next_cursor"]))["items"] == [created]
    assert ok(site.patch(f"/{kind}/new", {"name": name})) == created | {"name": name}
    assert ok(site.get(f"/{kind}/new"))["name"] == name
    ok(site.delete(f"/{kind}/new"), 204)
    refused(site.get(f"/{kind}/new"), 404, "'new'")


def test_structures_come_in_pages(api):
    keys = {Site(api).key for _ in range(3)}
    seen, query = [], {"limit": 2}
    while query.get("cursor", "") is not None:
        page = ok(api.get("/v1/structures", params=query))
        seen += [one["key"] for one in page["items"]]
        query["cursor"] = page["next_cursor"]
    assert seen == sorted(set(seen) | keys)


@pytest.mark.parametrize("route", ["structures", "fleet", "curves", "keys", "jobs", "audit"])
@pytest.mark.parametrize("cursor", ["é", "e30", "OTk5OTk5OTk5OTk5OTk5OTk5OTk5OQ", "Ilx1MDAwMCI"])
def test_a_foreign_cursor_is_refused(api, route, cursor):
    refused(api.get(f"/v1/{route}", params={"cursor": cursor}), 422, "cursor")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"key": "-x"}, ["key"]),
        ({"key": "x\n"}, ["key"]),
        ({"name": "a\0"}, ["name", "NUL"]),
        ({"timezone": "Mars/Olympus"}, ["timezone", "IANA"]),
        ({"timezone": "../../etc/passwd"}, ["timezone"]),
        ({"past_usage": -1}, ["past_usage"]),
        ({"sensors": [sensor(), sensor()]}, ["'s'", "2 times"]),
        ({"sensors": [sensor(unit="ksi")]}, ["sensors[0].unit"]),
        ({"sensors": [sensor(excluded=[{"from": "2024-02-02", "to": "2024-02-01"}])]}, ["before"]),
        ({"zones": [zone(sensor="t")]}, ["Zone 'z'", "'t'"]),
        ({"zones": [zone(fallback_sensor="t")]}, ["fallback_sensor", "'t'"]),
        ({"zones": [zone(fallback_sensor="s")]}, ["fallback_sensor"]),
        ({"zones": [zone(curve="ec3-2005-81")]}, ["'ec3-2005-81'"]),
        ({"zones": [zone(safety_facter=3)]}, ["zones[0].safety_facter", "Unknown field"]),
        ({"zones": [zone(safety_factor=0.9)]}, ["zones[0].safety_factor"]),
        ({"zones": [zone(safety_factor="3")]}, ["zones[0].safety_factor"]),
        ({"zones": [zone(stress_factor=0)]}, ["zones[0].stress_factor"]),
        ({"zones": [zone(young_modulus_mpa=210)]}, ["young_modulus_mpa"]),
        ({"zones": [zone(thickness_exponent=0.2)]}, ["thickness_mm"]),
        ({"zones": [zone(thickness_mm=80)]}, ["thickness_exponent"]),
        ({"scenarios": [{"key": "x", "zones": {"y": {}}}]}, ["Scenario 'x'", "'y'"]),
        ({"scenarios": [{"key": "x", "curve": "none"}]}, ["'none'"]),
    ],
)
def test_a_bad_structure_is_named_and_not_half_created(api, fields, words):
    body = {"key": "bad", "sensors": [sensor()], "zones": [zone()]} | fields
    refused(api.post("/v1/structures", json=body), 422, *words)
    refused(api.get("/v1/structures/bad"), 404)


def test_a_taken_key_is_a_conflict(api, site):
    refused(api.post("/v1/structures", json={"key": site.key}), 409, site.key)


@pytest.mark.parametrize("change", [{"sensor": None}, {"safety_factor": None}, {"key": "y"}])
def test_a_bad_change_leaves_the_zone_alone(site, change):
    refused(site.patch("/zones/z", change), 422, *change)
    assert site.revision == 0


def test_a_change_to_the_same_values_is_no_revision(site):
    ok(site.patch("/zones/z", {"safety_factor": 1}))
    ok(site.patch("", {"timezone": "UTC"}))
    assert site.revision == 0


def test_what_is_in_use_cannot_be_deleted(site):
    ok(site.post("/scenarios", {"key": "x", "zones": {"z": {"safety_factor": 2}}}), 201)
    refused(site.delete("/sensors/s", confirm="s"), 409, "'z'")
    refused(site.delete("/zones/z"), 409, "'x'")


def test_the_default_scenario_stays_and_overrides_nothing(site):
    refused(site.delete("/scenarios/default"), 409)
    refused(site.patch("/scenarios/default", {"safety_factor": 2}), 409)
    assert ok(site.patch("/scenarios/default", {"name": "As built"}))["name"] == "As built"


def test_deleting_data_needs_confirmation(api, site):
    ok(site.post("/sensors", sensor("t")), 201)
    ok(site.cycles(batch(0), batch(0, sensor="t")))
    for path, key in (("/sensors/t", "t"), ("", site.key)):
        refused(site.delete(path), 409, f"confirm={key}")
        refused(site.delete(path, confirm="yes"), 409)
        ok(site.delete(path, confirm=key), 204)
    assert Site(api, key=site.key).daily() == []


def test_a_new_unit_rereads_the_stored_numbers_once_confirmed(api):
    site = Site(api, sensors=[sensor(unit="microstrain")])
    ok(site.cycles(batch(0, 1e-6)))
    assert site.daily() == [0]
    refused(site.patch("/sensors/s", {"unit": "MPa"}), 409, "confirm=s")
    assert ok(site.patch("/sensors/s", {"unit": "MPa"}, confirm="s"))["max_range"] == 1050
    assert site.daily() == [pytest.approx(1e-6)]


def test_the_time_zone_is_fixed_once_there_is_data(site):
    ok(site.patch("", {"timezone": "Asia/Tokyo"}))
    ok(site.cycles(batch(0)))
    refused(site.patch("", {"timezone": "UTC"}), 409, "Asia/Tokyo")


def test_the_built_in_curves_are_listed(api):
    curves = {one["key"]: one for one in ok(api.get("/v1/curves"))["items"]}
    categories = (36, 40, 45, 50, 56, 63, 71, 80, 90, 100, 112, 125, 140, 160)
    assert {f"ec3-2005-{category}" for category in categories} <= curves.keys()
    assert curves["ec3-2005-100"]["cutoff_stress_mpa"] == pytest.approx(40.47, abs=0.01)
    refused(api.delete("/v1/curves/ec3-2005-80"), 409, "built in")
    refused(api.post("/v1/curves", json={"key": "ec3-2005-80", **CURVE}), 409)
    refused(api.get("/v1/curves/%00"), 404)


def test_a_custom_curve_is_used_and_never_changes_under_its_key(api, site):
    ok(api.post("/v1/curves", json={"key": "lug", **CURVE}), 201)
    ok(site.cycles(batch(0, 1e-6)))
    (found,) = ok(site.post("/what-if", {"curve": "lug"}))["quantiles"]
    assert (found["probability"], found["structure"]["days"]) == pytest.approx((0.1, 1e6 / 16))
    ok(site.post("/scenarios", {"key": "x", "zones": {"z": {"curve": "lug"}}}), 201)
    assert site.daily("x") == [pytest.approx(16e-6)]
    refused(api.patch("/v1/curves/lug", json={"slopes": [5]}), 405)
    refused(api.delete("/v1/curves/lug"), 409, "in use")
    ok(site.delete("/scenarios/x"), 204)
    ok(api.delete("/v1/curves/lug"), 204)
    refused(site.patch("/zones/z", {"curve": "lug"}), 422, "'lug'")
    refused(api.post("/v1/curves", json={"key": "lug", **CURVE, "slopes": [5]}), 409)
    ok(api.post("/v1/curves", json={"key": "lug", **CURVE}), 201)


@pytest.mark.parametrize(
    "fields",
    [{"knee_cycles": [1e7]}, {"slopes": [3, 5], "knee_cycles": [1e7], "cutoff_cycles": 1e6}],
)
def test_an_inconsistent_curve_is_refused(api, fields):
    refused(api.post("/v1/curves", json={"key": "bad", **CURVE, **fields}), 422, "_cycles")
