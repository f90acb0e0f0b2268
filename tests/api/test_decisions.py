"""Scatter, traffic and inspections, through HTTP."""

import math
import random
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from tests.jobs import finished
from tests.mishaps import fleet_entry, severe
from tests.sites import Site, batch, codes, days_ago, ok, record, refused, sensor, zone

YEAR = 365.25
MINER_YEARS = (32, 32, 550, 61, 2_800, 880, 35, 68)
LOGNORMAL = {"key": "lognormal", "scatter": "lognormal"}


def years_ago(years):
    return days_ago(round(years * YEAR))


def years_until(day):
    return (date.fromisoformat(day) - date.fromisoformat(days_ago(0))).days / YEAR


def crane(api, age, lives=MINER_YEARS, **fields):
    keys = [f"z{n}" for n in range(len(lives))]
    zones = fields.pop("zones", [zone(key, key) for key in keys])
    site = Site(
        api,
        sensors=[*map(sensor, keys)],
        zones=zones,
        scenarios=[LOGNORMAL],
        in_service_since=years_ago(age),
        **fields,
    )
    ok(
        site.cycles(
            *(
                batch(days_ago(1), 1 / life / YEAR, key)
                for key, life in zip(keys, lives, strict=True)
            )
        )
    )
    return site


def inspect(site, day, key=None, **fields):
    detection = (
        {} if {"detectable_from", "found"} & fields.keys() else {"method": "magnetic-particle"}
    )
    return site.post(
        "/inspections", {"key": key or day, "day": day, "found": "nothing", **detection, **fields}
    )


def left(site, scenario="default", **query):
    return site.result("remaining-life", scenario, **query)


@pytest.mark.parametrize(
    ("age", "traffic", "inspections", "weibull", "lognormal"),
    [
        (0, {}, [], (13.6253, 13.6253), (26.3349, 26.3349)),
        (10, {}, [], (8.8618, 3.6253), (16.3384, 16.3349)),
        (20, {}, [], (6.9282, 0), (7.2099, 6.3349)),
        (20, {"future_usage": 2, "growth_per_year": 0.03}, [], (3.2980, 0), (3.4255, None)),
        (25, {}, [(5, "magnetic-particle")], (8.2704, 6.5945), (5.7555, 5.0903)),
        (
            25,
            {},
            [(5, "magnetic-particle"), (1, "close-visual")],
            (8.2704, 7.9247),
            (5.7555, 5.5740),
        ),
        (64, {}, [], (4.1254, 0), (0.6724, 0)),
    ],
)
def test_the_reference_values(api, age, traffic, inspections, weibull, lognormal):
    """Dates are whole days, so an age is good to half a day, and a date to a day and a half."""
    site = crane(api, age, **traffic)
    for ago, method in inspections:
        ok(inspect(site, years_ago(ago), method=method), 201)
    for scenario, (years, until) in (("default", weibull), ("lognormal", lognormal)):
        answer = left(site, scenario)
        whole = answer["structure"]
        assert whole["remaining_years"] == pytest.approx(years, abs=0.5 / YEAR + 1e-4)
        assert whole["lognormal_remaining_years"] == pytest.approx(
            lognormal[0], abs=0.5 / YEAR + 1e-4
        )
        assert years_until(whole["remaining_until"]) == pytest.approx(years, abs=1.6 / YEAR)
        if until is not None:
            assert years_until(whole["inspect_by"]) == pytest.approx(until, abs=1.6 / YEAR)
        assert ("inspection_due" in codes(answer)) == (until == 0)
        assert ("generous_scatter" in codes(answer)) == (age == 64 and scenario == "default")
    entry = fleet_entry(site)
    assert (entry["years"], entry["inspect_by"]) == tuple(
        left(site)["structure"][name] for name in ("remaining_years", "inspect_by")
    )


def test_a_lognormal_zone_in_every_figure(service, api):
    site = Site(api, zones=[zone(scatter="lognormal", log10_sd=0.25, detail_count=3)])
    ok(site.cycles(*(batch(n, 1e-4) for n in range(100))))
    life = stats.lognorm(0.25 * math.log(10), scale=1e4 * 10 ** (-0.25 * stats.norm.ppf(0.05)))
    years = [5, 20, 80]
    expected = pytest.approx(life.sf(np.rint(np.multiply(years, YEAR))) ** 3, rel=1e-3)
    assert site.result("survival", years=years)["structure"] == expected
    whole = site.quantile(confidence=0.9)["structure"]
    assert [whole[name] for name in ("years_low", "years", "years_high")] == pytest.approx(
        [life.isf(0.95 ** (1 / 3)) / YEAR] * 3
    )
    job = finished(
        service, api, ok(site.post("/scenarios/default/monte-carlo", {"years": years}), 202)
    )
    assert (job["result"]["monte_carlo"], job["result"]["deterministic"]) == (expected, expected)
    back = ok(site.post("/what-if", {"zones": {"z": {"scatter": "weibull"}}}))
    assert back["quantiles"][0]["structure"]["days"] == pytest.approx(1e4 * 3 ** (-1 / 1.5))
    assert back["remaining"] is None


@pytest.mark.parametrize("scenario", ["default", "lognormal"])
def test_an_inspection_agrees_with_a_simulation_of_details(api, scenario):
    site, draw = crane(api, 32, lives=[40]), np.random.default_rng(0)
    ok(inspect(site, years_ago(4)), 201)
    lives = 40 * (
        draw.weibull(1.5, 4_000_000) / (-math.log(0.95)) ** (1 / 1.5)
        if scenario == "default"
        else 10 ** (0.2 * (draw.normal(size=4_000_000) - stats.norm.ppf(0.05)))
    )
    missed = (lives * 0.7 > 28) | (draw.random(len(lives)) > 0.6)
    answer = left(site, scenario)["structure"]
    assert answer["remaining_years"] == pytest.approx(
        np.quantile(lives[missed & (lives > 32)], 0.05) - 32, rel=0.01
    )
    assert answer["uninspected_remaining_years"] == pytest.approx(
        np.quantile(lives[lives > 32], 0.05) - 32, rel=0.01
    )
    assert answer["risk_since_inspection"] == pytest.approx(
        np.mean(lives[missed & (lives > 28)] <= 32), rel=0.03
    )


@pytest.mark.parametrize("seed", range(5))
def test_inspections_never_shorten_a_life_and_the_next_date_stays_put(api, seed):
    draw = random.Random(seed)
    site = crane(api, 12, [draw.uniform(40, 200) for _ in range(3)])
    ok(
        site.patch(
            "", {"future_usage": draw.uniform(0.5, 2), "growth_per_year": draw.uniform(0, 0.05)}
        )
    )
    for number in range(3):
        day, method = years_ago(draw.uniform(0, 6)), draw.choice(["visual", "eddy-current"])
        ok(inspect(site, day, f"first-{number}", method=method), 201)
        once = left(site)["structure"]
        ok(inspect(site, day, f"again-{number}", method=method), 201)
        assert left(site)["structure"] == once
        assert once["remaining_years"] >= once["uninspected_remaining_years"]
    due = date.fromisoformat(once["inspect_by"])
    for early in (900, 30, 0):
        answer = left(site, as_of=str(due - timedelta(early)))
        assert (answer["structure"]["inspect_by"], "inspection_due" in codes(answer)) == (
            str(due),
            False,
        )
    assert "inspection_due" in codes(left(site, as_of=str(due + timedelta(1))))


def test_an_inspection_counts_only_in_its_zones_and_its_time(api):
    site = crane(api, 20, [30, 30])
    ok(inspect(site, years_ago(2), zones=["z0"]), 201)
    ok(inspect(site, years_ago(21)), 201)

    def earned(**query):
        return [
            one["remaining_years"] > one["uninspected_remaining_years"]
            for one in left(site, **query)["zones"]
        ]

    assert earned() == [True, False]
    assert earned(as_of=years_ago(3)) == [False, False]
    ok(site.delete("/zones/z0"), 204)
    ok(site.post("/zones", zone("z0", "z0")), 201)
    assert earned() == [False, False]
    trail = [(one["action"], one["target"]) for one in ok(site.get("/audit"))["items"]]
    assert ("create", f"inspections/{years_ago(2)}") in trail


def test_a_generous_inspection_is_warned_of(api):
    site = crane(api, 20, [30])
    ok(inspect(site, years_ago(1), "x", detectable_from=0.5, detection_probability=0.9), 201)
    assert "90%" in severe(fleet_entry(site))["generous_inspection", "z0"]
    assert ok(site.patch("/inspections/x", {"method": "visual"}))["detectable_from"] is None
    assert "generous_inspection" not in codes(left(site))


def test_a_crack_ends_the_life_until_it_is_repaired(api):
    site = crane(api, 5, [90, 90], zones=[zone("z0", "z0"), zone("z1", "z1", detail_count=4)])
    ok(inspect(site, days_ago(10), found="crack", zones=["z1"]), 201)
    answer = left(site)
    assert [one["remaining_years"] > 0 for one in (answer["structure"], *answer["zones"])] == [
        False,
        True,
        False,
    ]
    assert (answer["structure"]["inspect_by"], answer["structure"]["governing_zone"]) == (
        days_ago(0),
        "z1",
    )
    assert severe(answer, "critical").keys() == {("cracked", "z1"), ("inspection_due", "z1")}
    assert (fleet_entry(site)["years"], "cracked" in codes(site.result("survival"))) == (0, True)

    ok(site.patch("/zones/z1", {"in_service_since": days_ago(-20)}))
    assert left(site)["structure"]["remaining_years"] == 0
    assert "cracked" not in codes(left(site, as_of=days_ago(-20)))
    ok(site.patch("/zones/z1", {"in_service_since": days_ago(10)}))
    assert left(site)["structure"]["remaining_years"] > 10
    assert ("like_details_renewed", "z1") in severe(fleet_entry(site))


def test_a_crack_is_warned_of_without_service_dates_or_data(site):
    ok(inspect(site, days_ago(0), found="crack", zones=["z"]), 201)
    assert fleet_entry(site)["warnings"][0]["code"] == "cracked"


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"day": days_ago(-1)}, "in the future"),
        ({"method": None}, "give a method"),
        ({"method": None, "detectable_from": 0.8}, "both detectable_from"),
        ({"detection_probability": 0.5}, "only one of the two"),
        ({"found": "crack"}, "must name the zones"),
        ({"zones": ["nowhere"]}, "no zone 'nowhere'"),
        ({"method": "x-ray"}, "magnetic-particle"),
    ],
)
def test_a_bad_inspection_is_refused_with_its_cause(site, fields, words):
    good = {"key": "a", "day": days_ago(1), "found": "nothing", "method": "visual"}
    refused(site.post("/inspections", good | fields), 422, words)
    ok(site.post("/inspections", good), 201)
    refused(
        site.patch("/inspections/a", fields | {"method": fields.get("method", "visual")}),
        422,
        words,
    )


def test_growth_of_three_is_not_three_percent(site):
    refused(site.patch("", {"growth_per_year": 3}), 422, "give 0.03")
    refused(site.post("/what-if", {"growth_per_year": 3}), 422, "give 0.03")
    refused(site.get("/scenarios/default/remaining-life", growth_per_year=3), 422, "give 0.03")


def test_stored_traffic_acts_from_the_day_after_the_last_observed_one(api):
    site = Site(api, in_service_since=days_ago(1_000))
    ok(site.cycles(*(batch(days_ago(n), 1e-5) for n in range(101, 201))))
    assert ok(site.patch("", {"future_usage": 1}))["future_usage_from"] is None
    assert ok(site.patch("", {"future_usage": 10}))["future_usage_from"] == days_ago(100)
    used = 1e-5 * (900 + 10 * 100)
    answers = [left(site), ok(site.post("/what-if", {}))["remaining"]]
    for answer in answers:
        assert (answer["future_usage"], answer["zones"][0]["damage_to_date"]) == (
            10,
            pytest.approx(used),
        )
    assert fleet_entry(site)["miner_remaining_years"] == pytest.approx((1 - used) / 1e-4 / YEAR)
    assert site.quantile()["structure"]["days"] == pytest.approx(1e5)

    asked = left(site, future_usage=2)["structure"]["miner_remaining_years"]
    assert asked == pytest.approx((1 - used) / 2e-5 / YEAR)
    other = ok(site.post("/what-if", {"future_usage": 4}))["remaining"]["zones"][0]
    assert other["damage_to_date"] == pytest.approx(1e-5 * (900 + 4 * 100))


def test_light_traffic_after_a_weight_limit_does_not_dilute_the_past(api):
    site = Site(
        api, in_service_since=days_ago(5_000), future_usage=0.1, future_usage_from=days_ago(300)
    )
    ok(site.cycles(*(batch(days_ago(n), 1e-4 if n > 300 else 1e-5) for n in range(1, 341))))
    answer = left(site)
    assert answer["zones"][0]["damage_to_date"] == pytest.approx(4_700 * 1e-4 + 300 * 1e-5)
    assert "40 days" in severe(answer, "uncertain")["short_record", "z"]
    assert "usage_outdated" not in codes(answer)

    ok(site.cycles(*(batch(days_ago(n), 3e-5) for n in range(1, 301)), on_conflict="replace"))
    answer = left(site)
    assert "0.3 times the earlier rate" in severe(answer)["usage_outdated", "z"]
    assert answer["structure"]["miner_remaining_years"] == pytest.approx((1 - 0.479) / 3e-5 / YEAR)


def test_outdated_usage_says_when_a_query_sets_the_measured_rate_aside(api):
    traffic = {"future_usage": 0.5, "future_usage_from": days_ago(30)}
    site = Site(api, in_service_since=days_ago(40), **traffic)
    ok(site.cycles(*(batch(days_ago(n), 1e-4) for n in range(1, 41))))
    for query, rate, words in [
        ({}, 1e-4, "The measured rate is used."),
        ({"to": days_ago(31)}, 0.5e-4, "the query sets the future's."),
        ({"future_usage": 0.4}, 0.4e-4, "the query sets the future's."),
    ]:
        answer = left(site, **query)
        assert answer["structure"]["miner_remaining_years"] == pytest.approx(0.996 / rate / YEAR)
        assert severe(answer)["usage_outdated", "z"].endswith(words)


def test_the_fleet_uses_the_main_scenario(api):
    site = crane(api, 10, main_scenario="lognormal")
    entry = fleet_entry(site)
    assert (entry["scenario"], entry["years"]) == ("lognormal", pytest.approx(16.3384, abs=2e-3))
    refused(site.delete("/scenarios/lognormal"), 409, "main_scenario")
    refused(site.patch("", {"main_scenario": "none"}), 422, "no scenario 'none'")
    refused(site.patch("/scenarios/default", {"growth_per_year": 0}), 409)


@pytest.mark.parametrize("step", [20, 80])
def test_cycles_that_span_days_can_be_counted(site, step):
    """A tank fills for four days. Steps of 20 MPa are below the cut-off, and do no damage alone."""
    days = [record([step * n, step * (n + 1)], f"2024-03-0{n + 1}T10:00:00Z") for n in range(4)]
    ok(site.signals(*days))
    assert "multi_day_damage" in codes(site.result("lifetime"))
    ok(site.patch("/zones/z", {"count_multi_day": True}))
    whole = 0.5 * (4 * step / 80) ** 3 / 2e6
    assert site.daily() == pytest.approx([whole / 4] * 4)
    assert site.equivalent()["total_damage"] == pytest.approx(whole)
    assert "multi_day_damage" not in codes(site.result("lifetime"))


def test_a_usage_that_starts_long_after_a_load_test_is_named(api):
    site = Site(api, in_service_since=years_ago(30), future_usage=10)
    ok(site.cycles(batch(years_ago(7), 1e-6)))
    answer = site.result("remaining-life")
    assert years_ago(7) in severe(answer, "uncertain")["late_usage", "z"]
    ok(site.patch("", {"future_usage_from": days_ago(round(7 * YEAR) - 1)}))
    mended = site.result("remaining-life")
    assert "late_usage" not in codes(mended)
    # Seven years at nine times more.
    gained = mended["zones"][0]["damage_to_date"] - answer["zones"][0]["damage_to_date"]
    assert gained == pytest.approx(7 * YEAR * 9e-6, rel=1e-3)
