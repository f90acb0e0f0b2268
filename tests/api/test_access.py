"""Every route against every role, and the keys themselves."""

import hashlib
import re
import uuid

import pytest
from sqlalchemy import text

from palmgren.api.app import routes_only
from palmgren.api.auth import authenticated_router
from tests.sites import Site, batch, bearer, ok, refused

OPEN = {"/healthz", "/readyz"}
OPERATIONS = [
    (method.upper(), path)
    for path, operations in routes_only().openapi()["paths"].items()
    for method in operations
    if path not in OPEN
]
ROLES = ("viewer", "gateway", "editor", "admin")


def allowed(method, path):
    """From the contract's words, not from what the routes declare."""
    if path.startswith(("/v1/keys", "/v1/audit", "/v1/subscriptions")):
        return {"admin"}
    if method != "GET" and (path.startswith("/v1/curves") or path == "/v1/structures"):
        return {"admin"}
    if path.endswith(("/cycles", "/signals")):
        return {"gateway", "editor", "admin"}
    if method == "GET" or path.endswith("/what-if"):
        return {"viewer", "editor", "admin"}
    return {"editor", "admin"}


def new_key(api, role, *sites, **request):
    body = {"name": role, "role": role, "structures": [site.key for site in sites] or None}
    return ok(api.post("/v1/keys", json=body, **request), 201)


def filled(path, structure):
    values = {
        "structure": structure,
        "scenario": "default",
        "day": "2024-03-01",
        "id": uuid.uuid4(),
    }
    return re.sub(r"\{(\w+)\}", lambda name: str(values.get(name[1], "s")), path)


@pytest.fixture(scope="module")
def secrets(api):
    return {role: new_key(api, role)["secret"] for role in ROLES}


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_every_route_admits_just_its_roles(api, secrets, method, path):
    url = filled(path, "absent")
    for header in ("", "Bearer ", "Bearer wrong", f"Basic {secrets['admin']}"):
        response = api.request(method, url, headers={"Authorization": header})
        refused(response, 401)
        assert response.headers["www-authenticate"] == "Bearer"
    statuses = {
        role: api.request(method, url, headers=bearer(secret)).status_code
        for role, secret in secrets.items()
    }
    assert {role for role, status in statuses.items() if status != 403} == allowed(method, path)
    assert set(statuses.values()) <= {200, 403, 404, 422}


def test_a_structure_out_of_scope_is_absent_from_every_route(api):
    ours, theirs = Site(api), Site(api)
    ok(theirs.cycles(batch(0)))
    job = ok(theirs.post("/scenarios/default/monte-carlo"), 202)["id"]
    headers = bearer(new_key(api, "admin", ours)["secret"])
    for method, path in OPERATIONS:
        if "{structure}" in path:
            refused(
                api.request(method, filled(path, theirs.key), headers=headers), 404, "structure"
            )
        elif method == "GET" and "{" not in path:
            response = api.get(path, headers=headers)
            assert (response.status_code, theirs.key in response.text) == (200, False), path
    refused(api.get(f"/v1/jobs/{job}", headers=headers), 404)
    refused(api.post(f"/v1/jobs/{job}/cancel", headers=headers), 404)
    assert ok(api.get("/v1/jobs", params={"structure": theirs.key}, headers=headers))["items"] == []
    ok(api.get(ours.url, headers=headers))


def test_a_route_that_names_no_permission_cannot_be_defined():
    with pytest.raises(TypeError, match="needs"):
        authenticated_router("Tag").get("/forgotten")(lambda: None)


@pytest.mark.parametrize("path", [*sorted(OPEN), "/docs", "/openapi.json"])
def test_probes_and_docs_are_open(api, path):
    assert api.get(path, headers={"Authorization": ""}).status_code == 200


def test_a_secret_is_shown_once_and_stored_only_as_a_hash(api, service):
    key = new_key(api, "viewer")
    secret = key.pop("secret")
    used = ok(api.get("/v1/me", headers=bearer(secret)))
    assert used["last_used_at"] is not None
    assert used | {"last_used_at": None} == key
    assert used in ok(api.get("/v1/keys"))["items"]
    with service.database.read() as connection:
        rows = "SELECT k::text FROM api_keys k UNION ALL SELECT a::text FROM audit_entries a"
        stored = " ".join(connection.scalars(text(rows)))
    assert secret not in stored
    assert hashlib.sha256(secret.encode()).hexdigest() in stored


def test_a_change_or_a_revocation_holds_at_once(api, site):
    key = new_key(api, "viewer")
    headers, url = bearer(key["secret"]), f"/v1/keys/{key['id']}"
    ok(api.get(site.url, headers=headers))
    ok(api.patch(url, json={"role": "gateway"}))
    refused(api.get(site.url, headers=headers), 403, "gateway")
    ok(api.delete(url), 204)
    refused(api.get(site.url, headers=headers), 401, "revoked")
    refused(api.get(url), 404)


def test_a_scoped_admin_cannot_reach_past_its_scope(api):
    ours, theirs = Site(api), Site(api)
    scoped, unlimited = new_key(api, "admin", ours), new_key(api, "admin")
    as_scoped = {"headers": bearer(scoped["secret"])}
    body = {"name": "x", "role": "admin"}
    refused(api.post("/v1/keys", json=body, **as_scoped), 403)
    refused(api.post("/v1/keys", json=body | {"structures": [theirs.key]}, **as_scoped), 422)
    refused(api.patch(f"/v1/keys/{scoped['id']}", json={"structures": None}, **as_scoped), 403)
    refused(api.delete(f"/v1/keys/{unlimited['id']}", **as_scoped), 404)
    refused(api.post("/v1/structures", json={"key": "more"}, **as_scoped), 403)
    made = new_key(api, "gateway", ours, **as_scoped)
    listed = ok(api.get("/v1/keys", **as_scoped))["items"]
    assert [one["id"] for one in listed] == [scoped["id"], made["id"]]


def test_a_scope_does_not_pass_to_a_new_structure_of_the_same_key(api, site):
    headers = bearer(new_key(api, "editor", site)["secret"])
    ok(site.delete(), 204)
    Site(api, key=site.key)
    refused(api.get(site.url, headers=headers), 404)
    assert ok(api.get("/v1/structures", headers=headers))["items"] == []


def test_an_empty_scope_is_not_taken_for_all_structures(api):
    refused(api.post("/v1/keys", json={"name": "x", "role": "viewer", "structures": []}), 422)
