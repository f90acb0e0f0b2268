"""Lifetimes, survival, statistics and what-if, by hand."""

import math

import numpy as np
import pytest

from tests.sites import Site, batch, codes, ok, refused, sensor, zone

RESULTS = ("daily-damage", "equivalent-damage", "lifetime", "survival", "statistics")


@pytest.fixture
def pair(api):
    """Two zones, whose own 5% lives are 10,000 and 2,500 days."""
    site = Site(api, sensors=[sensor(), sensor("t")], zones=[zone(), zone("y", "t")])
    ok(site.cycles(batch(0, 1e-4), batch(0, 4e-4, "t")))
    return site


def test_the_structure_fails_before_its_worst_zone(pair):
    found = pair.quantile()
    assert found["probability"] == 0.05
    assert [one["days"] for one in found["zones"]] == pytest.approx([10_000, 2_500])
    # The hazards are as 1 to 4^1.5 = 8.
    assert found["structure"]["days"] == pytest.approx(10_000 / 9 ** (2 / 3))
    assert found["structure"]["years"] == pytest.approx(10_000 / 9 ** (2 / 3) / 365.25)
    assert [one["risk_share"] for one in found["zones"]] == pytest.approx([1 / 9, 8 / 9])
    assert found["min_zone_years"] == pytest.approx(2_500 / 365.25)
    assert found["overestimation_factor"] == pytest.approx((9 / 8) ** (2 / 3))
    assert found["governing_zone"] == "y"


def test_survival_at_a_quantile_is_its_complement(pair):
    quantiles = pair.result("lifetime", probability=[0.01, 0.5])["quantiles"]
    answer = pair.result("survival", years=[one["structure"]["years"] for one in quantiles])
    assert answer["structure"] == pytest.approx([0.99, 0.5])
    assert answer["zones"][0]["survival"] == pytest.approx([0.99 ** (1 / 9), 0.5 ** (1 / 9)])


def test_the_default_grid_shows_the_whole_fall(pair):
    curve = pair.result("survival")["structure"]
    assert curve[0] == 1
    assert curve[-1] < 0.01
    assert (np.diff(curve) < 0).all()
    assert pair.result("survival", horizon_years=30, points=4)["years"] == [0, 10, 20, 30]


def test_like_details_shorten_the_life_but_not_miners(api):
    site = Site(api, zones=[zone(detail_count=8)])
    ok(site.cycles(batch(0, 1e-4)))
    (found,) = site.quantile()["zones"]
    assert (found["days"], found["miner_years"]) == pytest.approx((2_500, 10_000 / 365.25))


def test_zones_with_other_curves_probabilities_and_moduli_combine(api):
    site = Site(api, zones=[zone(), zone("y", curve="dnv-2016-air-D", weibull_modulus=3)])
    ok(site.cycles(batch(0, 1e-4)))
    found = site.quantile()
    days, dnv_damage = found["structure"]["days"], 200 * 80**3 / 10**12.164
    survival = 0.95 ** ((days * 1e-4) ** 1.5) * 0.977 ** ((days * dnv_damage) ** 3)
    assert (found["probability"], survival) == pytest.approx((0.023, 0.977))


def test_the_equivalent_range_does_the_mean_damage_per_cycle(site):
    ok(site.cycles(batch(0, ranges=[100, 200], counts=[7, 1])))
    found = site.equivalent()
    assert found["equivalent_stress_range_mpa"] == pytest.approx(100 * (15 / 8) ** (1 / 3))
    assert (found["max_stress_range_mpa"], found["cycles_per_day"]) == (200, 8)


def test_the_most_specific_value_wins(pair):
    scenario = {"key": "x", "safety_factor": 2, "zones": {"y": {"safety_factor": 3}}}
    ok(pair.patch("/zones/z", {"safety_factor": 5, "stress_factor": 1.5}))
    ok(pair.post("/scenarios", scenario), 201)
    answer = pair.result("equivalent-damage", "x")
    assert [one["total_damage"] for one in answer["zones"]] == pytest.approx([27e-4, 27 * 4e-4])
    assert [one["safety_factor"] for one in answer["parameters"]] == [2, 3]
    assert [one["scenario"] for one in ok(pair.get("/lifetimes"))["scenarios"]] == ["default", "x"]


def test_the_partial_factor_and_thickness_lower_the_strength_not_the_stress(api):
    thick = {"thickness_mm": 100, "thickness_exponent": 0.5}
    site = Site(
        api,
        zones=[zone(partial_factor=1.5, **thick), zone("thin", **thick | {"thickness_mm": 10})],
        scenarios=[{"key": "x", "partial_factor": 2}],
    )
    ok(site.cycles(batch(0, 1e-6)))
    found, thin = site.result("equivalent-damage")["zones"]
    assert (found["total_damage"], thin["total_damage"]) == pytest.approx((27e-6, 1e-6))
    stresses = (found["max_stress_range_mpa"], found["equivalent_stress_range_mpa"])
    assert stresses == pytest.approx((80, 80))
    assert site.equivalent("x")["total_damage"] == pytest.approx(64e-6)


def test_a_zone_without_data_leaves_the_structure_unknown_and_the_others_known(api):
    site = Site(api, sensors=[sensor(), sensor("t")], zones=[zone(), zone("y", "t")])
    ok(site.cycles(batch(0, 1e-4)))
    found = site.quantile()
    assert (found["structure"]["status"], found["structure"]["years"]) == ("no_data", None)
    assert (found["min_zone_years"], found["overestimation_factor"]) == (None, None)
    assert [one["days"] for one in found["zones"]] == [pytest.approx(10_000), None]
    curves = site.result("survival", years=10_000 / 365.25)
    assert curves["structure"] is None
    assert [one["survival"] for one in curves["zones"]] == [[pytest.approx(0.95)], None]
    assert "no_data" in codes(curves, "y")


@pytest.mark.parametrize(("zones", "code"), [([], "no_zones"), ([zone()], "no_data")])
def test_an_empty_structure_answers_that_it_is_unknown(api, zones, code):
    site = Site(api, zones=zones, in_service_since="2000-01-01")
    for name in (*RESULTS, "remaining-life"):
        assert codes(site.result(name)) == {code}
        assert site.get(f"/scenarios/default/{name}", format="csv").status_code == 200
    assert site.quantile(confidence=0.9)["structure"]["status"] == "no_data"


def test_no_damage_is_a_null_life_and_certain_survival(site):
    ok(site.cycles(batch(0, ranges=[10])))
    found = site.quantile()["structure"]
    assert (found["status"], found["years"]) == ("no_damage", None)
    assert set(site.result("survival")["structure"]) == {1}


@pytest.mark.parametrize("modulus", [0.1, 1.5, 100])
@pytest.mark.parametrize(("size", "count"), [(1e9, 1e15), (1e-40, 1e-80), (1e-3, 1e-300)])
def test_extreme_loads_give_numbers_or_null(api, modulus, size, count):
    extreme = zone(curve="iiw-36", weibull_modulus=modulus, detail_count=10**6, stress_factor=1000)
    site = Site(
        api, sensors=[sensor(max_range=1e9)], zones=[extreme], in_service_since="1900-01-01"
    )
    ok(site.cycles(*(batch(n, ranges=[size], counts=[count / (n + 1)]) for n in range(91))))
    asked = {"lifetime": {"probability": [1e-12, 0.999999], "confidence": 0.9}}
    asked["remaining-life"] = {"target_reliability_index": 3}
    for name in (*RESULTS, "remaining-life"):
        text = site.get(f"/scenarios/default/{name}", **asked.get(name, {}))
        assert text.status_code == 200
        assert "NaN" not in text.text
        assert "Infinity" not in text.text
    assert None not in site.result("survival")["structure"]
    ok(api.get("/v1/fleet"))


def test_statistics_equal_numpys(api):
    site = Site(
        api,
        sensors=[sensor(key) for key in "stu"],
        zones=[zone(), zone("y", "t"), zone("constant", "u")],
    )
    generator = np.random.default_rng(0)
    first = generator.lognormal(-14, 1, 100) * (np.arange(100) % 4 > 0)
    second = first + generator.lognormal(-14, 1, 100)
    series = {"s": first, "t": second, "u": np.full(100, 1e-6)}
    ok(site.cycles(*(batch(n, one[n], key) for key, one in series.items() for n in range(100))))
    answer = site.result("statistics")
    found = answer["zones"][0]
    assert answer["correlation"][0] == pytest.approx([1, np.corrcoef(first, second)[0, 1], None])
    assert found["zero_damage_share"] == 0.25
    assert found["autocorrelation_7_days"] == pytest.approx(
        np.corrcoef(first[7:], first[:-7])[0, 1]
    )
    counts, _ = np.histogram(first, found["histogram"]["edges"])
    assert found["histogram"]["shares"] == pytest.approx(counts / 100)


def test_an_interval_is_as_wide_as_the_means_error(site):
    damage = np.random.default_rng(0).uniform(0, 2e-6, 400)
    ok(site.cycles(*(batch(n, damage[n]) for n in range(400))))
    found = site.quantile(confidence=0.9)["structure"]
    assert found["years_low"] < found["years"] < found["years_high"]
    width = 2 * 1.645 * damage.std() / damage.mean() / math.sqrt(400)
    assert math.log(found["years_high"] / found["years_low"]) == pytest.approx(width, rel=0.3)
    assert site.quantile(confidence=0.9)["structure"] == found


def test_too_short_a_record_gets_no_interval(pair):
    answer = pair.result("lifetime", confidence=0.9)
    assert answer["quantiles"][0]["structure"]["years_low"] is None
    assert "no_interval" in codes(answer)


def test_what_if_answers_as_the_stored_scenario_would_and_stores_nothing(pair):
    fields = {"curve": "ec3-2005-40", "zones": {"y": {"weibull_modulus": 3, "safety_factor": 2}}}
    revision = pair.revision
    answer = ok(pair.post("/what-if", fields, probability=0.05))
    assert [one["days"] for one in answer["quantiles"][0]["zones"]] == pytest.approx(
        [10_000 / 8, 2_500 / 64]
    )
    assert (pair.revision, len(ok(pair.get("/scenarios"))["items"])) == (revision, 1)
    ok(pair.post("/scenarios", {"key": "x", **fields}), 201)
    assert pair.result("lifetime", "x")["quantiles"] == answer["quantiles"]


@pytest.mark.parametrize(
    ("fields", "word"),
    [({"curve": "none"}, "'none'"), ({"zones": {"q": {}}}, "'q'"), ({"safety": 2}, "safety")],
)
def test_a_bad_what_if_is_named(site, fields, word):
    refused(site.post("/what-if", fields), 422, word)


@pytest.mark.parametrize(
    ("name", "query", "words"),
    [
        ("lifetime", {"probability": 5}, ["probability"]),
        ("lifetime", {"probability": "nan"}, ["probability"]),
        ("lifetime", {"probabilty": 0.5}, ["'probabilty'", "'probability'"]),
        ("lifetime", {"confidence": [0.9, 0.8]}, ["confidence", "once"]),
        ("lifetime", {"format": "png"}, ["format"]),
        ("survival", {"years": -1}, ["years"]),
        ("survival", {"years": 1, "points": 5}, ["either"]),
        ("survival", {"points": 1001}, ["Grid points", "1,000"]),
        ("survival", {"horizon_years": 1e13}, ["horizon"]),
    ],
)
def test_a_bad_query_is_named(site, name, query, words):
    refused(site.get(f"/scenarios/default/{name}", **query), 422, *words)
