import json
from pathlib import Path

import jsonschema_rs
import pytest

from palmgren.api.app import routes_only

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
