import json
from http import HTTPStatus
from pathlib import Path
from uuid import UUID

import jsonschema_rs
import psycopg
import pytest
from fastapi.testclient import TestClient

from palmgren.api.app import create_app, routes_only
from palmgren.api.problems import PARAMETERS_HEADER
from tests.sites import bearer, ok

DOCUMENT = routes_only().openapi()
SCHEMAS = DOCUMENT["components"]["schemas"]
OPERATIONS = {
    f"{method} {path}": operation
    for path, methods in DOCUMENT["paths"].items()
    for method, operation in methods.items()
}


def test_the_stored_document_is_not_stale():
    stored = Path(__file__).parents[2] / "openapi/openapi.json"
    assert json.loads(stored.read_text()) == DOCUMENT, "Run `make openapi`."


def has_example(schema):
    if "$ref" in schema:
        named = SCHEMAS[schema["$ref"].rpartition("/")[2]]
        page_of = named.get("properties", {}).get("items", {}).get("items", {})
        return "examples" in named or has_example(page_of)
    return any(has_example(option) for option in schema.get("anyOf", []))


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_route_has_its_words_an_example_and_its_errors(name):
    operation = OPERATIONS[name]
    assert operation["summary"]
    assert not operation["description"].startswith("Roles:")
    for part in (operation.get("requestBody", {}), *operation["responses"].values()):
        for media_type, content in part.get("content", {}).items():
            assert not media_type.endswith("json") or has_example(content["schema"])
    if "security" in operation:
        assert {"401", "403", "422", "503"} <= operation["responses"].keys()


@pytest.mark.parametrize("name", [name for name in SCHEMAS if "examples" in SCHEMAS[name]])
def test_an_example_fits_its_schema(name):
    schema = {"$ref": f"#/components/schemas/{name}", "components": DOCUMENT["components"]}
    for example in SCHEMAS[name]["examples"]:
        assert list(jsonschema_rs.Draft202012Validator(schema).iter_errors(example)) == []


def without_a_full_phrase(described):
    return [name for name, one in described.items() if len(one.get("description", "").split()) < 4]


@pytest.mark.parametrize("name", SCHEMAS)
def test_every_schema_and_field_is_described_in_a_full_phrase(name):
    schema = SCHEMAS[name]
    assert without_a_full_phrase({name: schema, **schema.get("properties", {})}) == []


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_route_and_parameter_is_described_in_a_full_phrase(name):
    operation = OPERATIONS[name]
    route = {"description": operation["description"].partition("Roles:")[0]}
    parameters = {one["name"]: one for one in operation.get("parameters", [])}
    assert without_a_full_phrase({name: route, **parameters}) == []


def error_examples(operation):
    return {
        int(status): response["content"]["application/problem+json"]["example"]
        for status, response in operation["responses"].items()
        if int(status) >= 400
    }


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_error_has_an_example_of_its_own_status(name):
    for status, example in error_examples(OPERATIONS[name]).items():
        assert (example["status"], example["title"]) == (status, HTTPStatus(status).phrase)


@pytest.mark.parametrize("kind", ["cycles", "signals"])
@pytest.mark.parametrize("status", ["409", "422"])
def test_an_upload_s_errors_mention_the_header_that_names_parameters(kind, status):
    responses = OPERATIONS[f"post /v1/structures/{{structure}}/{kind}"]["responses"]
    assert PARAMETERS_HEADER in responses[status]["description"]


def test_the_service_gives_every_error_example_word_for_word(service, admin, api, monkeypatch):
    bridge = "/v1/structures/bridge"
    sensor = {"key": "S1", "unit": "microstrain"}

    def upload(*ranges):
        batch = {"sensor": "S1", "day": "2024-03-01", "ranges": ranges}
        return api.post(f"{bridge}/cycles", json={"batches": [batch]})

    def down(*_):
        raise psycopg.OperationalError

    ok(api.post("/v1/structures", json={"key": "bridge", "sensors": [sensor]}), 201)
    ok(upload(1))
    viewer = ok(api.post("/v1/keys", json={"name": "viewer", "role": "viewer"}), 201)
    given = [
        api.get(bridge, headers=bearer("no-such-key")),
        api.delete(bridge, headers=bearer(viewer["secret"])),
        api.get("/v1/structures/brigde"),
        api.post(f"{bridge}/sensors", json=sensor),
        upload(2),
        api.post(f"{bridge}/sensors", content=b" " * (service.limits.max_json_bytes + 1)),
        upload(1, 2, 3, -4),
        api.delete(bridge, headers={"If-Match": '"old"'}),
    ]
    app = create_app(service)
    with TestClient(app, headers=admin) as client:
        key_id = UUID(ok(api.get("/v1/me"))["id"])
        for _ in range(service.limits.max_requests_per_minute):
            app.state.shared.throttle.admit(key_id)
        given.append(client.get(bridge))
    monkeypatch.setattr(service.database, "ask", down)
    given.append(api.get(bridge))

    documented = {
        (status, example["code"], example["detail"])
        for operation in OPERATIONS.values()
        for status, example in error_examples(operation).items()
        # These need a real socket, so test_protocol.py checks them.
        if status not in (408, 431)
    }
    assert {(r.status_code, r.json()["code"], r.json()["detail"]) for r in given} == documented
