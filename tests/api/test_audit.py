from datetime import UTC, datetime, timedelta

from tests.sites import batch, bearer, day, ok, record, refused


def entries(site):
    return ok(site.get("/audit"))["items"]


def test_a_change_names_its_key_its_time_and_both_values(api, site):
    key = ok(api.post("/v1/keys", json={"name": "office", "role": "editor"}), 201)
    ok(api.patch(f"{site.url}/zones/z", json={"safety_factor": 2}, headers=bearer(key["secret"])))
    ok(api.delete(f"/v1/keys/{key['id']}"), 204)
    entry = entries(site)[0]
    assert (entry["key_id"], entry["key_name"]) == (key["id"], "office")
    assert (entry["action"], entry["target"]) == ("update", "zones/z")
    assert (entry["before"], entry["after"]) == ({"safety_factor": 1}, {"safety_factor": 2})
    assert abs(datetime.now(UTC) - datetime.fromisoformat(entry["at"])) < timedelta(minutes=10)
    assert key["secret"] not in api.get("/v1/audit").text


def test_replaced_and_deleted_data_is_recorded_and_new_data_is_not(site):
    start = len(entries(site))
    ok(site.cycles(batch(0, 1e-6)))
    ok(site.signals(record([0, 50], f"{day(1)}T10:00:00Z")))
    assert len(entries(site)) == start
    ok(site.cycles(batch(0, 3e-6), on_conflict="replace"))
    ok(site.signals(record([0, 60], f"{day(1)}T10:00:00Z"), on_conflict="replace"))
    ok(site.delete(f"/sensors/s/days/{day(0)}"), 204)
    deleted, signal, replaced = entries(site)[:3]
    assert (replaced["before"]["cycles"], replaced["after"]["cycles"]) == (2, 6)
    assert signal["target"] == f"sensors/s/records/{day(1)}T10:00:00+00:00"
    assert signal["before"] != signal["after"]
    assert (deleted["action"], deleted["before"]["cycles"], deleted["after"]) == ("delete", 6, None)


def test_a_refused_change_or_a_dry_run_leaves_no_entry(site):
    ok(site.cycles(batch(0)))
    before = entries(site)
    refused(site.patch("/zones/z", {"sensor": "nowhere"}), 422)
    ok(site.cycles(batch(0, 5e-6), on_conflict="replace", dry_run=True))
    assert entries(site) == before


def test_the_trail_outlasts_its_structure(api, site):
    ok(site.delete(), 204)
    entry = ok(api.get("/v1/audit"))["items"][0]
    assert (entry["action"], entry["structure"]) == ("delete", site.key)
