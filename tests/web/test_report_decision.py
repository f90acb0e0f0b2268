"""The report's first page, against the reference values of the method and hand calculations."""

from datetime import date, timedelta

import pytest

from tests.sites import Site, batch, day, days_ago, ok, refused, sensor, zone
from tests.web.reading import Report, per_day, site_with

MINER_YEARS = {"a": 550, "b": 32, "c": 32, "d": 61, "e": 2_800, "f": 880, "g": 35, "h": 68}
AS_OF = date(2024, 3, 2)


def after(years):
    return str(AS_OF + timedelta(days=int(years * 365.25)))


def inspect(site, when, **fields):
    body = {"key": when, "day": when, "found": "nothing", "method": "magnetic-particle"}
    ok(site.post("/inspections", body | fields), 201)


@pytest.fixture(scope="module")
def crane(api):
    """25 years old on AS_OF, and inspected with magnetic particles at 20."""
    site = site_with(
        api,
        {key: [per_day(years)] for key, years in MINER_YEARS.items()},
        in_service_since=after(-25),
        scenarios=[{"key": "standard", "scatter": "lognormal"}],
        main_scenario="standard",
    )
    inspect(site, after(-5))
    return site


@pytest.fixture(scope="module")
def weibull(crane):
    return Report(crane, scenario="default", as_of=AS_OF)


def test_the_first_page_leads_with_the_decision(crane, weibull):
    whole = crane.result("remaining-life", as_of=AS_OF)["structure"]
    # 6.5945 and 8.2704 years, on an age that is good to a day.
    assert after(6.59) <= whole["inspect_by"] <= after(6.60)
    assert after(8.265) <= whole["remaining_until"] <= after(8.275)
    expected = [
        f"Conclusion Inspect by {whole['inspect_by']}.",
        f"Remaining life 8.27 years From {AS_OF} until {whole['remaining_until']}, at 5%",
        f"Without the inspections: {whole['uninspected_remaining_years']:.3g} years.",
        "With the standards' lognormal scatter: 5.76 years.",
        "By Miner's rule, for one detail: 7 years.",
        "Life from new 13.6 years",
        "Worst zone alone 32 years This usual figure is 2.35 times",
        "In future it stays as measured.",
        "Strength is Weibull with modulus 1.5.",
        "Governing zones",
        "Short record",
        "Spectra and survival",
    ]
    places = [weibull.words.index(words) for words in expected]
    assert places == sorted(places)


def test_tables_and_spectra_begin_with_the_riskiest_zone(weibull):
    assert weibull.keys("Governing zones") == [*"bcg"]
    for table in ("Remaining life", "Life from new"):
        assert weibull.keys(table) == ["Whole structure", *"bcgdhafe"]
    assert weibull.keys("Zones") == ["All 8 zones"]
    assert weibull.row("Each zone's life in each scenario", "a")["default"] == "550 years"
    titles = [one.title.partition(".")[0] for one in weibull.pictures]
    assert titles[:3] == [f"Stress ranges of {key}" for key in "bcg"]


def test_what_one_day_cannot_support_is_left_out_and_named(weibull):
    assert len(weibull.pictures) == 4
    assert "The figure of daily damage is left out" in weibull.words
    assert "The statistics of daily damage are left out" in weibull.words
    assert "Statistics of daily damage" not in weibull.tables


def test_inspections_are_listed_with_whose_presets_they_use(weibull):
    row = weibull.row("Inspections", after(-5))
    assert (row["Zones"], row["α"], row["q"], row["Counts as clean"]) == (
        "all",
        "0.7",
        "0.6",
        "yes",
    )
    assert "Palmgren's own presets, not a standard's" in weibull.words
    drawn = weibull.picture("Probability of survival").words
    assert f"{AS_OF}: 25 years in service. △ marks a clean inspection." in drawn


def test_the_main_scenario_is_the_default_and_may_be_lognormal(crane):
    report = Report(crane, as_of=AS_OF)
    assert "Remaining life 5.76 years" in report.words
    assert "Life from new 26.3 years" in report.words
    assert report.row("Zones", "All 8 zones")["Scatter"] == "lognormal 0.2"
    assert report.row("Scenarios", "default")["Remaining life"] == "8.27 years"
    assert (
        report.row("What each scenario changes", "standard")["For all zones"] == "scatter lognormal"
    )
    drawn = report.picture("Probability of survival").words
    assert "26.3 years for the structure" in drawn
    assert "Strength is lognormal with a standard deviation of log10 N of 0.2." in drawn
    assert report.response.headers["content-disposition"].endswith('-standard-report.html"')


def test_the_chosen_risk_holds_throughout(api):
    site = site_with(
        api,
        {"a": [per_day(100)], "b": [per_day(100)]},
        in_service_since=day(0),
        scenarios=[{"key": "double", "safety_factor": 2}],
    )
    report = Report(site, probability=0.01, as_of=day(0))
    # 100 · (ln 0.99 / ln 0.95)^(1/1.5) = 33.7 for a zone, and 21.3 for two.
    assert "Life from new 21.3 years Of the whole structure, at 1%" in report.words
    assert "Remaining life 21.3 years" in report.words
    assert report.row("Life from new", "a")["Life"] == "33.7 years"
    assert report.row("Scenarios", "double")["Life from new"] == "2.66 years"
    drawn = report.picture("Probability of survival").words
    assert "Life at 1% probability of failure: 21.3 years" in drawn
    assert "usual figure" not in report.words


def test_like_details_make_the_worst_zone_differ_from_miners_figure(api):
    site = Site(api, zones=[zone(detail_count=8), zone("other")])
    ok(site.cycles(batch(0, per_day(100))))
    words = Report(site).words
    assert "Worst zone alone 25 years" in words
    assert "Miner's rule gives one detail 100 years" in words
    assert "usual figure" not in words
    assert "the life that is left and the next inspection are unknown" in words


@pytest.mark.parametrize(
    ("stored", "asked", "says"),
    [
        (True, False, f"From {AS_OF} it is 2 times that measured, and grows by 3% a year."),
        (False, True, f"from {AS_OF} it is 2 times that measured and grows by 3% a year."),
    ],
)
def test_stored_and_asked_traffic_is_used_and_stated(api, stored, asked, says):
    traffic = {"future_usage": 2, "growth_per_year": 0.03}
    damages = {key: [per_day(years)] for key, years in MINER_YEARS.items()}
    site = site_with(api, damages, in_service_since=after(-20))
    ok(site.patch("", traffic if stored else {}))
    words = Report(site, as_of=AS_OF, **(traffic if asked else {})).words
    assert "Remaining life 3.3 years" in words
    assert f"Conclusion An inspection is due on {AS_OF}." in words
    assert says in words
    assert "stays as measured" not in words
    assert "Without the inspections" not in words


@pytest.mark.parametrize("since", [None, "2000-01-01"])
def test_a_crack_comes_before_everything(api, since):
    site = site_with(api, {"a": [per_day(100)], "b": [per_day(9_000)]}, in_service_since=since)
    inspect(site, days_ago(3), found="crack", zones=["b"])
    report = Report(site)
    assert "Conclusion A crack was found in b." in report.words
    assert report.keys("Governing zones") == ["b", "a"]
    assert report.row("Inspections", days_ago(3))["Counts as clean"] == "no"
    if since:
        assert "Remaining life 0 years A crack is open. Next inspection due now" in report.words


def test_ranges_just_under_the_cutoff_are_warned_of(site):
    # The cut-off is 32.4 MPa.
    ok(site.cycles({"sensor": "s", "day": day(0), "ranges": [32]}))
    report = Report(site)
    assert "No range does damage, but with 5% more stress some would." in report.words
    assert "near_cutoff" in report.response.headers["palmgren-warnings"]


def test_the_inputs_name_derived_and_earlier_sensors(api):
    terms = [{"sensor": "near", "weight": 1.67}, {"sensor": "far", "weight": -0.67}]
    site = Site(
        api,
        sensors=[sensor("near"), sensor("far"), sensor("old"), sensor("toe", terms=terms)],
        zones=[zone(sensor="toe", earlier_sensors=["old"], count_multi_day=True)],
    )
    report = Report(site)
    assert report.keys("Sensors") == ["near, far, old", "toe"]
    assert report.row("Sensors", "toe")["Source"] == "derived: 1.67 × near − 0.67 × far"
    assert report.row("Zones", "z multi-day damage counted")["Sensor"] == "toe earlier old"


def test_a_mild_warning_names_every_zone_but_prints_few_messages(api):
    damages = {f"z{n}": [per_day(100 + n)] * (n + 2) for n in range(6)}
    words = Report(site_with(api, damages)).words
    assert "z3: Only 5 days are observed." in words
    assert "Only 6 days" not in words
    assert "z4, z5: The same, with other figures." in words


def test_the_owners_limit_is_judged_without_a_service_date_too(api):
    site = site_with(api, {"a": [per_day(100)]}, alert_below_years=50)
    report = Report(site, probability=0.01)
    assert "The life from new is 33.73 years, and the owner's limit is 50." in report.words
    assert "life_below_limit" in report.response.headers["palmgren-warnings"]


def test_a_usage_is_a_multiple_of_the_traffic_before_its_day(api):
    traffic = {"future_usage": 0.5, "future_usage_from": day(1)}
    site = site_with(api, {"a": [2e-6, 1e-6]}, in_service_since=day(0), **traffic)
    assert f"From {day(1)} it is 0.5 times that measured before that day." in Report(site).words


def test_bad_choices_name_their_cause(crane):
    refused(crane.get("/report", probability=5), 422, "probability")
    refused(crane.get("/report", growth_per_year=3), 422, "0.03")
    refused(crane.get("/report", as_of="tomorrow"), 422, "YYYY-MM-DD")
    refused(crane.get("/report", author="x" * 201), 422, "author", "200")
