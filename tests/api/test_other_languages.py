"""Bodies and queries as PowerShell, R, MATLAB and careless libraries write them."""

import json
from datetime import UTC, datetime
from urllib.parse import quote, urlencode

import pytest

from tests.sites import CURVE, Site, batch, day, ok, record, refused, sensor, zone

UPLOAD = json.dumps({"batches": [batch(0)]})
PRETTY = json.dumps({"batches": [batch(0)]}, indent=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("start", ["", "\ufeff", "\ufeff\r\n"])
def test_json_is_read_in_every_unicode_encoding(site, encoding, start):
    def encoded(document):
        return (start + json.dumps(document, ensure_ascii=False) + "\r\n").encode(encoding)

    ok(site.file("cycles", encoded({"batches": [batch(0)]})))
    ok(site.file("signals", encoded({"signals": [record([0, 80, 0], f"{day(1)}T10:00Z")]})))
    assert site.daily() == pytest.approx([1e-6, 5e-7])
    assert ok(site.client.patch(site.url, content=encoded({"name": "Été"})))["name"] == "Été"


def test_large_json_and_tables_are_read_in_utf16(site):
    large = json.dumps({"batches": [batch(0, ranges=[80.125] * 150_000, counts=None)]})
    assert ok(site.file("cycles", large.encode("utf-16")))["items"][0]["cycles"] == 150_000
    table = f'"sensor","day","range"\r\ns,{day(1)},80\r\n'
    assert ok(site.file("cycles", table.encode("utf-16")))["created"] == 1
    refused(site.file("cycles", UPLOAD.encode("utf-16")[:-1]), 422, "UTF-16")


@pytest.mark.parametrize("route", ["cycles", "signals", "sensors"])
@pytest.mark.parametrize(
    ("content", "word"),
    [
        (json.dumps(UPLOAD), "twice"),
        (json.dumps(PRETTY), "twice"),
        (json.dumps([UPLOAD]), "twice"),
        (json.dumps(json.dumps(UPLOAD)), "twice"),
        (json.dumps(UPLOAD).replace('\\"', "\\u0022"), "twice"),
        (json.dumps(UPLOAD).encode("utf-16"), "twice"),
        (quote(UPLOAD), "form"),
        (urlencode({"data": UPLOAD}), "form"),
        (urlencode({"batches[0][sensor]": "s", "batches[0][ranges]": 80}), "form"),
        (f"json={PRETTY}", "form"),
        ('--a\r\nContent-Disposition: form-data; name="b"\r\n\r\n{}\r\n--a--', "form"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_wrapped_json_is_told_so(wrapped_site, route, content, word):
    refused(wrapped_site.file(route, content), 422, f" {word}")


@pytest.fixture(scope="module")
def wrapped_site(api):
    return Site(api)


def test_a_list_that_was_encoded_twice_is_told_so(site):
    refused(site.post("/cycles", {"batches": json.dumps([batch(0)])}), 422, "`batches`", "twice")
    refused(site.cycles(batch(0, ranges="[80]")), 422, "batches[0]", "`ranges`", "twice")


def test_an_element_stands_for_a_list_of_one_in_every_body(api):
    site = Site(api, sensors=sensor(), zones=zone(), excluded={"from": day(8), "to": day(9)})
    ok(site.post("/cycles", {"batches": batch(0, ranges=80, counts=2)}))
    assert site.daily() == pytest.approx([1e-6])
    one_sample = record([], f"{day(1)}T10:00Z") | {"values": 0}
    assert (
        ok(site.post("/signals", {"signals": one_sample}, dry_run=True))["items"][0]["samples"] == 1
    )
    key = ok(
        api.post("/v1/keys", json={"name": "R", "role": "viewer", "structures": site.key}), 201
    )
    assert key["structures"] == [site.key]
    curve = {"key": f"my-{CURVE}", "reference_stress_mpa": 95, "slopes": 3, "probability": 0.1}
    assert ok(api.post("/v1/curves", json=curve), 201)["slopes"] == [3]
    ok(site.post("/scenarios/default/monte-carlo", {"years": 50}), 202)


def test_a_large_lone_batch_keeps_its_numbers(site):
    lone = batch(0, ranges=[80.125] * 150_000, counts=None)
    assert ok(site.post("/cycles", {"batches": lone}))["items"][0]["cycles"] == 150_000


@pytest.mark.parametrize("ranges", [-1, "80", True, None, {}])
def test_a_lone_element_is_checked_like_any_other(site, ranges):
    refused(site.cycles(batch(0, ranges=ranges)), 422, "batches[0].ranges")


@pytest.mark.parametrize("time", ["10:00:00 1234", "10:00 12:34", "10:00:00.123456 1234"])
def test_a_space_stands_for_a_plus_only_in_a_query(site, time):
    start = f"{day(0)} {time}"
    refused(site.signals(record([0, 80, 0], start)), 422, "signals[0].start")
    refused(site.delete(f"/records/{start}"), 422, "start")
    (item,) = ok(site.file("signals", "s\n0\n80\n0\n", start=start, sample_rate_hz=1))["items"]
    assert item["day"] == day(-1)


@pytest.mark.parametrize("time", ["10:00:00+01:00", "10:00:00 +0100", "10:00+01", "09:00:00,0z"])
def test_a_body_s_offset_is_read_however_it_is_spelt(site, time):
    (item,) = ok(site.signals(record([0, 80, 0], f"{day(0)} {time}")))["items"]
    assert datetime.fromisoformat(item["start"]) == datetime(2024, 3, 1, 9, tzinfo=UTC)


def test_an_empty_cursor_is_the_first_page(api, site):
    ok(site.cycles(batch(0)))
    paths = ["structures", "curves", "keys", "jobs", "fleet", "warnings", "audit"]
    paths += [f"structures/{site.key}/{name}" for name in ("zones", "records", "sensors/s/days")]
    for path in paths:
        assert ok(api.get(f"/v1/{path}?cursor=")) == ok(api.get(f"/v1/{path}"))
