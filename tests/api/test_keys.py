"""Which keys an admin manages, when a key expires, and when it was last used."""

from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from palmgren.cli.database import opened
from palmgren.cli.keys import keys as command
from palmgren.monitoring import keys
from palmgren.monitoring.common.errors import ConflictError
from tests.sites import Site, bearer, ok, refused

EARLY, END, LATE = (f"{year}-01-01T00:00:00Z" for year in (2900, 2901, 2902))
PAST = "2020-01-01T00:00:00Z"


def make(api, role="viewer", by=None, **fields):
    body = {"name": "x", "role": role, **fields}
    return api.post("/v1/keys", json=body, headers=by and bearer(by["secret"]))


def change(api, key, by=None, **fields):
    return api.patch(f"/v1/keys/{key['id']}", json=fields, headers=by and bearer(by["secret"]))


def me(api, key):
    return api.get("/v1/me", headers=bearer(key["secret"]))


def sql(service, statement, *parameters):
    with service.database.write() as connection:
        connection.exec_driver_sql(statement, parameters)


@pytest.mark.parametrize("own_is_deleted", [False, True])
def test_the_key_of_a_deleted_structure_is_no_scoped_admins(api, own_is_deleted):
    ours, theirs = Site(api), Site(api)
    admin = ok(make(api, "admin", structures=[ours.key]), 201)
    orphan = ok(make(api, structures=[theirs.key]), 201)
    for site in [theirs, ours] if own_is_deleted else [theirs]:
        ok(site.delete(), 204)

    headers, path = bearer(admin["secret"]), f"/v1/keys/{orphan['id']}"
    assert [one["id"] for one in ok(api.get("/v1/keys", headers=headers))["items"]] == [admin["id"]]
    refused(api.get(path, headers=headers), 404)
    refused(change(api, orphan, admin, structures=[ours.key]), 404)
    refused(api.delete(path, headers=headers), 404)
    assert ok(me(api, orphan))["structures"] == []
    ok(api.delete(path), 204)


def test_an_expired_key_is_told_so_until_it_is_extended(api):
    key = ok(make(api, expires_at="2901-01-01T02:00:00+02:00"), 201)
    assert ok(me(api, key))["expires_at"] == END
    assert ok(change(api, key, name="renamed"))["expires_at"] == END

    ok(change(api, key, expires_at=PAST))
    answer = me(api, key)
    assert refused(answer, 401, f"expired at {PAST}")["code"] == "unauthenticated"
    assert answer.headers["WWW-Authenticate"] == "Bearer"
    entry = ok(api.get("/v1/audit"))["items"][0]
    assert (entry["before"], entry["after"]) == ({"expires_at": END}, {"expires_at": PAST})

    ok(change(api, key, expires_at=None))
    assert ok(me(api, key))["expires_at"] is None


@pytest.mark.parametrize("when", [PAST, "soon", 4_000_000_000, "9999-12-31T23:59:59-10:00"])
def test_a_new_key_needs_an_expiry_in_the_future(api, when):
    before = ok(api.get("/v1/keys"))
    refused(make(api, expires_at=when), 422, "expires_at")
    assert ok(api.get("/v1/keys")) == before


def test_a_key_that_expires_grants_nothing_beyond_its_own_end(api):
    admin, lasting = ok(make(api, "admin", expires_at=END), 201), ok(make(api), 201)
    refused(make(api, by=admin), 403, END)
    made = ok(make(api, by=admin, expires_at=EARLY), 201)
    for beyond in (LATE, None):
        refused(make(api, by=admin, expires_at=beyond), 403, END)
        refused(change(api, made, admin, expires_at=beyond), 403, END)
        refused(change(api, admin, admin, expires_at=beyond), 403, END)
    refused(change(api, lasting, admin, role="admin"), 403, END)
    refused(change(api, lasting, admin, structures=None), 403, END)

    assert ok(change(api, made, admin, expires_at=END, role="editor"))["expires_at"] == END
    assert ok(change(api, lasting, admin, name="renamed"))["role"] == "viewer"
    ok(api.delete(f"/v1/keys/{lasting['id']}", headers=bearer(admin["secret"])), 204)


def test_an_expired_key_is_no_admin_key_at_the_start(new_database_url):
    with opened(new_database_url(), upgrade=True) as service:
        first = keys.first_admin(service)
        sql(service, "UPDATE api_keys SET expires_at = %s", END)
        assert keys.first_admin(service) is None
        sql(service, "UPDATE api_keys SET expires_at = %s", PAST)
        assert keys.authorize(service, keys.first_admin(service), "administer", None).scope is None
        with pytest.raises(ConflictError, match="expired"):
            keys.fill_slot(service, "environment", keys.ApiKeyCreate(name="x", role="admin"), first)


def test_a_use_is_noted_only_every_few_minutes_and_waits_for_no_lock(api, service):
    key = ok(make(api), 201)
    assert key["last_used_at"] is None
    first = ok(me(api, key))["last_used_at"]
    assert datetime.fromisoformat(first) >= datetime.fromisoformat(key["created_at"])
    assert ok(me(api, key))["last_used_at"] == first

    old = datetime.now(UTC) - timedelta(minutes=6)
    sql(service, "UPDATE api_keys SET last_used_at = %s WHERE id = %s", old, key["id"])
    with service.database.write() as other:
        other.exec_driver_sql("SELECT FROM api_keys FOR UPDATE")
        assert datetime.fromisoformat(ok(me(api, key))["last_used_at"]) == old
    assert datetime.fromisoformat(ok(me(api, key))["last_used_at"]) > datetime.fromisoformat(first)


def test_the_command_line_sets_and_shows_an_expiry(api, service):
    url = service.database.engine.url.render_as_string(hide_password=False)

    def run(*arguments):
        return CliRunner().invoke(command, [*arguments, "--database-url", url])

    create = ("create", "--name", "visitor", "--role", "viewer", "--expires")
    secret = run(*create, "2901-01-01").stdout.strip()
    listing = run("list", "--last-used").stdout
    assert "visitor  (expires 2901-01-01T00:00Z)  (last used never)\n" in listing
    assert ok(me(api, {"secret": secret}))["expires_at"] == END
    late = run(*create, "2020-01-01")
    assert (late.exit_code, late.stderr) == (1, f"Error: expires_at: {PAST} has passed already.\n")
