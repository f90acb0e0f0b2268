import shutil
from typing import get_args

import pytest
from playwright.sync_api import sync_playwright

from palmgren import __version__
from palmgren.monitoring.common.warnings import Severity
from palmgren.monitoring.service import Service
from palmgren.web.figures import wording
from tests.sites import Site, batch, bearer, day, days_ago, ok, refused, sensor, zone
from tests.web.reading import MARKUP, Report, per_day, site_with

AWKWARD = f"{MARKUP} 桥梁 جسر {'W' * 120}"
COVER = ("author", "client", "reference", "comment")


@pytest.fixture(scope="module")
def pair(api):
    """Two zones of 100 years each, 40 years old. Twice the stress leaves an eighth of that."""
    days = [per_day(100)] * 100
    return site_with(
        api,
        {"a": days, "b": [*days[:5], *[None] * 5, *days[10:]]},
        in_service_since=days_ago(14_610),
        scenarios=[{"key": "double", "safety_factor": 2}],
        synthetic=True,
    )


@pytest.fixture(scope="module")
def report(pair):
    return Report(pair)


@pytest.fixture(scope="module")
def awkward(api):
    key, excluded = "W" * 64, [{"from": day(1), "to": day(1), "reason": AWKWARD}]
    site = Site(
        api,
        name=AWKWARD,
        in_service_since="2000-01-01",
        sensors=[sensor(name=AWKWARD, channel=AWKWARD, excluded=excluded)],
        zones=[zone(name=AWKWARD), zone(key)],
        scenarios=[{"key": key, "name": AWKWARD, "zones": {key: {"weibull_modulus": 3}}}],
    )
    ok(site.cycles(*(batch(number, 1e-3) for number in range(3))))
    return Report(site, scenario=key, **dict.fromkeys(COVER, AWKWARD))


def test_the_lives_are_those_of_the_weakest_link(report):
    # 100 / 2^(1/1.5) = 63.0, and days that are all alike leave the interval no width.
    assert "Life from new 63 years Of the whole structure, at 5% probability" in report.words
    assert "90% interval for the sampling of the load: 63 to 63 years" in report.words
    assert "1.59 times the structure's" in report.words
    assert report.row("Life from new", "a") == {
        "Zone": "a",
        "Life": "100 years",
        "Miner's life": "100 years",
        "Risk share": "50%",
        "Damage per day": "2.74e-5",
        "Total damage": "0.00274",
        "Cycles per day": "54.8",
        "Equivalent range (MPa)": "80",
        "Largest range (MPa)": "80",
    }


def test_remaining_life_stands_beside_miners(report):
    # 100 · ((1 + 0.4^1.5)^(1/1.5) − 0.4) = 76.2, and with 1/2 for 1 in the whole, 42.8.
    row = report.row("Remaining life", "a")
    assert (row["Remaining life"], row["By Miner's rule"]) == ("76.2 years", "60 years")
    assert row["Damage to date"] == "0.4"
    assert report.row("Remaining life", "Whole structure")["Remaining life"] == "42.8 years"


def test_another_scenario_shows_its_life_and_its_further_warnings(report):
    row = report.row("Scenarios", "double")
    assert (row["Life from new"], row["Worst zone alone"]) == ("7.87 years", "12.5 years")
    assert row["By Miner's rule"] == "0 years"
    assert "More warnings in double: Miner's life is used up." in report.words
    assert "More warnings in default" not in report.words


def test_the_chosen_scenario_leads(pair):
    report = Report(pair, scenario="double")
    assert "Life from new 7.87 years" in report.words
    assert "the life of 2 zones is used up" in report.words
    assert report.row("Zones", "a, b")["Safety factor"] == "2"
    assert "7.87 years for the structure" in report.picture("Probability of survival").words
    assert "exhausted" in report.response.headers["palmgren-warnings"]


def test_coverage_counts_the_missing_days_of_the_window(pair, report):
    def coverage(report):
        row = report.row("Data coverage", "b")
        return row["Days observed"], row["Days missing"], row["Coverage"]

    assert coverage(report) == ("95", "5", "95%")
    window = Report(pair, **{"from": day(2), "to": day(21)})
    assert coverage(window) == ("15", "5", "75%")
    assert f"days from {day(2)} to {day(21)}" in window.words
    assert "No confidence interval" in window.words


def test_it_names_its_origin_and_gives_every_warning(pair, report):
    assert f"Palmgren {__version__}, from data revision {pair.revision}." in report.words
    assert "Synthetic data." in report.words
    assert ["Synthetic data" in one.lines for one in report.pictures] == [True] * 6
    assert f"All 2 zones: The last observed day is {day(99)}." in report.words
    assert "Method and assumptions" in report.words


def test_warnings_come_gravest_first_with_their_severity_and_the_catalogues_advice(api):
    report = Report(site_with(api, {"a": [1e-3], "b": [0]}, in_service_since="2000-01-01"))
    advice = {one["code"]: one["advice"] for one in ok(api.get("/v1/warnings"))["items"]}
    expected = [
        "Miner's life is used up exhausted Act now",
        f"What to do: {advice['exhausted']}",
        "No damage counted no_damage The life may be too long",
        f"What to do: {advice['no_damage']}",
        "Short record short_record The life may be wrong either way",
        f"What to do: {advice['short_record']}",
    ]
    places = [report.words.index(words) for words in expected]
    assert places == sorted(places)


def test_every_severity_has_its_words():
    assert tuple(wording.SEVERITIES) == get_args(Severity)


@pytest.mark.parametrize(
    ("damages", "says"),
    [
        ({}, "The life of the structure is unknown. It has no zones."),
        ({"a": []}, "The life of the structure is unknown. No day is observed for 1 of its 1"),
        ({"a": [1e-6], "b": []}, "is unknown. No day is observed for 1 of its 2 zones"),
        ({"a": [0]}, "That is no proof of a long life"),
    ],
)
@pytest.mark.parametrize("since", [None, "2000-01-01"])
def test_an_unknown_life_never_looks_safe(api, damages, says, since):
    report = Report(site_with(api, damages, in_service_since=since, scenarios=[{"key": "other"}]))
    assert says in report.words
    assert "Of the whole structure" not in report.words
    assert not {"None", "nan", "inf", "Synthetic"} & set(report.words.split())
    if damages:
        assert report.row("Life from new", "Whole structure")["Life"] in ("no data", "no damage")


@pytest.mark.parametrize(("damage", "modulus"), [(1e-300, 0.1), (1e8, 0.1), (1e8, 100)])
def test_extreme_lives_are_reported(api, damage, modulus):
    site = Site(api, zones=[zone(weibull_modulus=modulus)], in_service_since="2000-01-01")
    ok(site.cycles(*(batch(number, damage * (1 + number % 3)) for number in range(91))))
    assert not {"None", "nan", "inf"} & set(Report(site).words.split())


def test_it_reads_the_data_once(pair, monkeypatch):
    reads, reading = [], Service.reading

    def counting(*arguments, **options):
        reads.append(arguments)
        return reading(*arguments, **options)

    monkeypatch.setattr(Service, "reading", counting)
    Report(pair)
    assert len(reads) == 1


def test_users_text_stays_text(awkward):
    # The title, the heading, the scenario twice, and a zone, a sensor, a channel and a reason.
    assert awkward.words.count(AWKWARD) == 8 + len(COVER)
    for name in COVER:
        assert f"{name.capitalize()} {AWKWARD}" in awkward.words
    assert "script" not in {tag for tag, _ in awkward.tags}
    assert awkward.response.headers["content-disposition"].endswith(f'-{"W" * 64}-report.html"')


def test_it_is_self_contained_and_carries_its_policy(awkward):
    links = [one[name] for _, one in awkward.tags for name in ("src", "href") if name in one]
    assert links
    assert all(link.startswith(("data:", "#")) for link in links)
    (policy,) = (one["content"] for _, one in awkward.tags if "http-equiv" in one)
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy
    assert awkward.response.headers["content-security-policy"].startswith(policy)


def test_a_saved_report_shows_in_a_browser_at_any_width(awkward, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH")
    file = tmp_path / "report.html"
    file.write_bytes(awkward.response.content)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        messages, requests = [], []
        page.on("console", lambda message: messages.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        assert page.inner_text("h1") == AWKWARD
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 3
        # 688 pixels are an A4 page between its margins.
        for media, width in (("screen", 1200), ("screen", 360), ("print", 688)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, media
    assert messages == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]


def test_bad_requests_name_their_cause(pair):
    refused(pair.get("/report", scenario="absent"), 404, "absent")
    refused(pair.get("/report", scenaro="double"), 422, "scenaro")
    refused(pair.get("/report", **{"from": day(3), "to": day(2)}), 422, "before")


@pytest.mark.parametrize(("role", "status"), [("viewer", 200), ("gateway", 403)])
def test_it_needs_the_right_to_read(api, site, role, status):
    secret = ok(api.post("/v1/keys", json={"name": role, "role": role}), 201)["secret"]
    assert api.get(f"{site.url}/report", headers=bearer(secret)).status_code == status
