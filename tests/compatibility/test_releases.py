"""What a release stored still opens, and what was written against it still works."""

import copy
import json

import pytest
from fastapi.testclient import TestClient

from palmgren.api.app import create_app, routes_only
from palmgren.cli.database import connected, opened
from palmgren.monitoring.verify import verify
from palmgren.store.backup import restore_backup
from tests import clusters
from tests.compatibility.breaks import breaks
from tests.compatibility.freeze import RECORD, RELEASES, SECRET
from tests.jobs import finished
from tests.sites import bearer, nearly, ok

every_release = pytest.mark.parametrize(
    "release", sorted(RELEASES.iterdir()), ids=lambda folder: folder.name
)

SENSORS = {"0.1.0": 2, "0.2.0": 5}
# Left out, each now takes a stored value. That is the old default unless someone has set it.
HARMLESS = {
    "0.1.0": [
        "get /v1/structures/{structure}/report: parameters.scenario has another default",
        "get /v1/structures/{structure}/scenarios/{scenario}/remaining-life: "
        "parameters.future_usage has another default",
    ]
}


def known_to(old, new):
    """The part of a new answer that an old one had. Fields and warnings may be added."""
    if isinstance(old, dict):
        return {
            name: still_raised(value, new[name])
            if name == "warnings"
            else known_to(value, new[name])
            for name, value in old.items()
        }
    if isinstance(old, list):
        return [known_to(*pair) for pair in zip(old, new, strict=True)]
    return new


def still_raised(old, new):
    """The old warnings that the new answer has too, in any order and any wording."""
    raised = {(one["code"], one["zone"]) for one in new}
    return [one for one in old if (one["code"], one["zone"]) in raised]


def test_new_warnings_and_fields_pass_but_a_lost_warning_or_another_value_does_not():
    stale, short = ({"code": code, "zone": "z", "message": "a"} for code in ("stale", "short"))
    old = {"years": 1, "warnings": [stale]}
    assert (
        known_to(old, {"years": 1, "more": 2, "warnings": [short, stale | {"title": "b"}]}) == old
    )
    assert known_to(old, {"years": 1, "warnings": [short, stale | {"zone": "y"}]}) != old
    assert known_to(old, {"years": 2, "warnings": [stale]}) != old


@every_release
def test_its_backup_gives_the_same_answers_and_carries_on(release, new_database_url):
    url = new_database_url()
    with connected(url) as database:
        restore_backup(database.engine, release / "backup.zip")
    clusters.distribute(url)
    with (
        opened(url, upgrade=True) as service,
        TestClient(create_app(service), headers=bearer(SECRET)) as api,
    ):
        for path, answer in json.loads((release / "answers.json").read_text()).items():
            assert known_to(answer, ok(api.get(path))) == nearly(answer), path
        differences = [one.differences for one in verify(service, None, repair=False)]
        assert differences == [[]] * SENSORS[release.name]
        again = ok(api.post("/v1/structures/bridge/signals", json={"signals": [RECORD]}))
        assert again["unchanged"] == 1
        (waiting,) = ok(api.get("/v1/jobs?status=queued"))["items"]
        assert finished(service, api, waiting)["status"] == "succeeded"


@every_release
def test_nothing_in_the_api_breaks_its_clients(release):
    found = breaks(json.loads((release / "openapi.json").read_text()), routes_only().openapi())
    assert found == HARMLESS.get(release.name, [])


def changed(place, value):
    """Today's document, and a copy with `value` at a place. None removes what is there."""
    old = routes_only().openapi()
    part = new = copy.deepcopy(old)
    *steps, last = place
    for step in steps if place[0] == "paths" else ("components", "schemas", *steps):
        part = part[step]
    if value is None:
        del part[last]
    else:
        part[last] = value
    return old, new


FLEET = ("paths", "/v1/fleet", "get")


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        (FLEET, None, "get /v1/fleet: is gone"),
        ((*FLEET, "operationId"), "other", "operation id"),
        ((*FLEET, "x-roles"), ["admin"], "fewer roles"),
        ((*FLEET, "parameters", 0), None, "format is gone"),
        ((*FLEET, "responses", "200", "content", "text/csv"), None, "no longer text/csv"),
        (("FleetEntry", "properties", "years"), None, "years is gone"),
        (("FleetEntry", "properties", "key", "type"), "integer", "key has another type"),
        (("FleetEntry", "properties", "status", "enum"), ["ok", "new"], "status has other"),
        (("FleetEntry", "required"), [], "not always there"),
        (("CycleBatch", "required"), ["counts"], "counts is required"),
        (("CycleBatch", "properties", "ranges", "maxItems"), 10, "ranges has other bounds"),
        (("ZoneCreate", "properties", "weibull_modulus", "default"), 3, "another default"),
    ],
)
def test_a_breaking_change_is_seen(place, value, words):
    assert any(words in found for found in breaks(*changed(place, value)))


@pytest.mark.parametrize("schema", ["FleetEntry", "CycleBatch"])
def test_a_new_optional_field_is_no_break(schema):
    assert breaks(*changed((schema, "properties", "more"), {"type": "string"})) == []
