"""Caching, compression, CORS, limits and metrics."""

import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from palmgren.api.app import create_app
from palmgren.monitoring.common.access import OPERATOR
from tests import clusters
from tests.processes import wait_for
from tests.sites import Site, batch, bearer, days_ago, ok, refused

ORIGIN = "https://front.example"


def test_an_etag_holds_until_the_answer_changes(api, site):
    url = f"{site.url}/lifetimes"
    known = {"If-None-Match": api.get(url).headers["etag"]}
    again = api.get(url, headers=known)
    assert (again.status_code, again.content) == (304, b"")
    refused(api.get(url, headers=known | bearer("no-such-key")), 401)
    ok(site.cycles(batch(0)))
    assert api.get(url, headers=known).status_code == 200


@pytest.mark.parametrize("path", ["", "/sensors/s", "/zones/z"])
def test_a_stale_if_match_changes_nothing(api, site, path):
    url = site.url + path
    old = {"If-Match": api.get(url).headers["etag"]}
    changed = api.patch(url, json={"name": "First"}, headers=old)
    assert changed.headers["etag"] == api.get(url).headers["etag"]
    refused(api.patch(url, json={"name": "Second"}, headers=old), 412, "If-Match")
    refused(api.delete(url, headers=old), 412)
    refused(api.get(url, headers=old), 412)
    assert ok(api.get(url))["name"] == "First"
    for tag in (f'"other", {changed.headers["etag"].removeprefix("W/")}', "*"):
        ok(api.patch(url, json={"name": "Third"}, headers={"If-Match": tag}))


def test_if_match_is_never_ignored(api, site):
    old = {"If-Match": '"old"'}
    key = ok(api.post("/v1/keys", json={"name": "kept", "role": "viewer"}), 201)
    refused(api.delete(f"/v1/keys/{key['id']}", headers=old), 412)
    refused(api.post(f"{site.url}/cycles", content=body(batch(0)), headers=old), 412, "no ETag")
    refused(api.delete(f"{site.url}/zones/absent", headers=old), 404, "zone")


def test_of_edits_that_race_with_one_etag_only_one_is_made(api, service, site):
    url = f"{site.url}/zones/z"
    known = {"If-Match": api.get(url).headers["etag"]}
    with ThreadPoolExecutor(2) as pool, service.writing(OPERATOR, site.key):
        sent = [pool.submit(api.patch, url, json={"name": name}, headers=known) for name in "ab"]

        def both_wait_for_the_lock():
            return clusters.waiting_for_locks(service.database.engine.url) == 2

        wait_for(both_wait_for_the_lock)
    assert sorted(one.result().status_code for one in sent) == [200, 412]


@pytest.mark.parametrize(
    "path", ["/", "/docs", "/static/icon.svg", "/readyz", "/v1/curves", "/v1/structures/absent"]
)
def test_head_gives_the_headers_of_get(api, path):
    same = {"X-Request-ID": "same"}
    head, get = api.head(path, headers=same), api.get(path, headers=same)
    assert (head.status_code, head.headers, head.content) == (get.status_code, get.headers, b"")


def test_allow_names_every_method_of_a_path(api):
    paths = ok(api.get("/openapi.json"))["paths"] | {"/": ["get"], "/static/icon.svg": ["get"]}
    for path, operations in paths.items():
        methods = {method.upper() for method in operations}
        response = api.put(path)
        refused(response, 405)
        assert set(response.headers["allow"].split(", ")) == methods | (
            {"HEAD"} if "GET" in methods else set()
        )


def test_large_answers_are_compressed_on_request(api):
    packed = api.get("/v1/curves", headers={"Accept-Encoding": "gzip"})
    plain = api.get("/v1/curves", headers={"Accept-Encoding": "identity"})
    assert packed.headers["content-encoding"] == "gzip"
    assert "content-encoding" not in plain.headers
    assert packed.json() == plain.json()


def test_cors_is_off_unless_an_origin_is_named(service, admin, api):
    allowed = "access-control-allow-origin"
    assert allowed not in api.get("/v1/curves", headers={"Origin": ORIGIN}).headers
    with TestClient(create_app(service, [ORIGIN])) as client:
        asked = {
            "Origin": ORIGIN,
            "Access-Control-Request-Method": "PATCH",
            "Access-Control-Request-Headers": "authorization, content-type",
        }
        assert client.options("/v1/structures/a", headers=asked).status_code == 200
        # A front end must be able to read the errors too.
        assert client.get("/v1/curves", headers={"Origin": ORIGIN}).headers[allowed] == ORIGIN
        other = client.get("/v1/curves", headers=admin | {"Origin": "https://other.example"})
        assert allowed not in other.headers


def test_a_request_id_is_echoed_only_if_it_is_plain(api):
    def answered(given):
        return api.get("/healthz", headers={"X-Request-ID": given}).headers["x-request-id"]

    assert answered("gateway-7.42") == "gateway-7.42"
    assert answered("<b>") != "<b>"


def test_unknown_paths_and_methods_are_problem_documents(api):
    refused(api.get("/v1/nothing"), 404)
    refused(api.put("/v1/structures"), 405)


def body(*batches):
    return json.dumps({"batches": batches}).encode()


LONG = body(batch(0, ranges=[80] * 500, counts=None))


@pytest.mark.parametrize(
    ("limit", "content", "status", "word"),
    [
        ({"max_body_bytes": 1000}, LONG, 413, "1,000 bytes"),
        ({"max_body_bytes": 1000}, iter([LONG]), 413, "1,000 bytes"),
        ({"max_unpacked_bytes": 1000}, gzip.compress(LONG), 413, "1,000 bytes"),
        ({"max_values": 499}, LONG, 422, "499"),
        ({"max_batches": 2}, body(batch(0), batch(1), batch(2)), 422, "Batches"),
        ({}, b'{"batches": ' + b"[" * 20 + b"]" * 20 + b"}", 422, "Nesting"),
        ({}, b'{"batches": ' + b"[" * 50_000, 422, "JSON"),
    ],
    ids=["body", "chunked body", "unpacked", "values", "batches", "nesting", "endless nesting"],
)
def test_an_upload_past_a_limit_gets_a_short_refusal(limited_api, limit, content, status, word):
    site = Site(limited_api(**limit))
    assert len(refused(site.file("cycles", content), status, word)["detail"]) < 200
    assert site.revision == 0


def test_a_key_past_its_rate_is_told_when_to_come_back_and_others_go_on(api, limited_api):
    other = ok(api.post("/v1/keys", json={"name": "other", "role": "viewer"}), 201)["secret"]
    client = limited_api(max_requests_per_minute=3)
    *admitted, last = (client.get("/v1/me") for _ in range(4))
    assert [one.status_code for one in admitted] == [200] * 3
    refused(last, 429)
    assert 0 < int(last.headers["retry-after"]) <= 61
    ok(client.get("/v1/me", headers=bearer(other)))


def test_metrics_count_requests_uploads_jobs_and_the_age_of_data(limited_api):
    site = Site(limited_api())
    for _ in range(3):
        ok(site.cycles(batch(days_ago(4), 5e-6)))
    ok(site.post("/scenarios/default/monte-carlo"), 202)
    families = text_string_to_metric_families(site.client.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]

    def value(name, **labels):
        (found,) = (
            one.value
            for one in samples
            if one.name == f"palmgren_{name}" and labels.items() <= one.labels.items()
        )
        return found

    assert value("requests_total", route="/v1/structures/{structure}/cycles", status="200") == 3
    assert value("uploaded_items_total", outcome="unchanged") == 2
    assert value("uploaded_cycles_total") == 10
    assert value("jobs", kind="monte_carlo", status="queued") == 1
    assert value("newest_data_age_days", structure=site.key) == 4
