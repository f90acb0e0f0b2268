"""One catalogue gives every warning its title, severity, rank and advice."""

import ast
import csv
from pathlib import Path

import palmgren
from palmgren.monitoring.common.warnings import CATALOGUE
from tests.sites import Site, batch, ok, record, sensor, zone

SEVERITIES = ["critical", "optimistic", "uncertain", "note"]
RAISERS = ("Caveat", "FileWarning", "warning")
SOURCE = [
    node
    for path in Path(palmgren.__file__).parent.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text()))
]


def test_the_catalogue_is_listed_gravest_first_in_pages_and_as_csv(api):
    listed, cursor = [], {}
    while cursor is not None:
        page = ok(api.get("/v1/warnings", params={"limit": 7, **cursor}))
        listed += page["items"]
        cursor = page["next_cursor"] and {"cursor": page["next_cursor"]}
    assert [one["code"] for one in listed] == list(CATALOGUE)
    assert {tuple(one) for one in listed} == {("code", "title", "severity", "advice")}
    assert all(one["advice"].endswith(".") for one in listed)
    assert len({one["title"] for one in listed}) == len(listed)
    ranks = [SEVERITIES.index(one["severity"]) for one in listed]
    assert ranks == sorted(ranks)
    assert list(csv.DictReader(api.get("/v1/warnings?format=csv").text.splitlines())) == listed


def test_an_answer_gives_the_gravest_first_whatever_the_zone(api):
    site = Site(
        api,
        in_service_since="1900-01-01",
        sensors=[sensor(), sensor("t")],
        zones=[zone(), zone("y", "t")],
    )
    ok(site.cycles(batch(0, 0), batch(0, 1e-3, sensor="t")))
    warnings = site.result("remaining-life")["warnings"]
    assert [(one["code"], one["severity"], one["zone"]) for one in warnings] == [
        ("exhausted", "critical", "y"),
        ("inspection_due", "critical", "y"),
        ("tiny_ranges", "optimistic", "z"),
        ("no_damage", "optimistic", "z"),
        *((code, "uncertain", key) for code in ("stale_data", "short_record") for key in "zy"),
    ]
    assert warnings[0]["title"] == "Miner's life is used up"
    entry = ok(api.get("/v1/fleet", params={"q": site.key}))["items"][0]
    assert entry["warnings"] == warnings


def test_uploads_and_files_use_it_too(site):
    (dropped,) = ok(site.signals(record([0, None, 50])))["warnings"]
    assert (dropped["title"], dropped["severity"]) == ("Missing samples", "note")
    answer = ok(site.file("signals", "time,s\n0,1\n1,5\n", start="2024-04-01T00:00:00Z"))
    assert [one["title"] for one in answer["warnings"]] == ["Time read as seconds"]


def test_the_catalogue_holds_every_code_that_is_raised_and_no_other():
    strings = {node.value for node in SOURCE if isinstance(node, ast.Constant)}
    assert CATALOGUE.keys() <= strings
    raised = {
        code.value
        for node in SOURCE
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", getattr(node.func, "attr", "")) in RAISERS
        and not ast.unparse(node.func).startswith("logger.")
        for code in [*node.args[:1], *(one.value for one in node.keywords if one.arg == "code")]
        if isinstance(code, ast.Constant)
    }
    assert {"exhausted", "short_record"} <= raised <= CATALOGUE.keys()
