import csv
import io
import json

import pytest

from tests.jobs import finished
from tests.sites import Site, batch, day, ok, zone

R = "/scenarios/default"


def rows(response):
    assert response.status_code == 200, response.text
    assert response.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


@pytest.fixture(scope="module")
def site(api):
    site = Site(api, in_service_since=day(0))
    ok(site.cycles(batch(0, 1e-4), batch(2, 3e-4)))
    return site


@pytest.mark.parametrize(
    ("path", "query", "column", "expected"),
    [
        (f"{R}/daily-damage", {}, "z (damage per day)", [1e-4, None, 3e-4]),
        (f"{R}/equivalent-damage", {}, "equivalent_stress_range_mpa", [80]),
        (f"{R}/lifetime", {}, "days", [5000, 5000]),
        ("/lifetimes", {}, "years", [5000 / 365.25] * 2),
        (f"{R}/survival", {"years": [0, 5000 / 365.25]}, "z (survival probability)", [1, 0.95]),
        (f"{R}/statistics", {}, "zero_damage_share", [0]),
        (f"{R}/remaining-life", {"as_of": day(3)}, "damage_to_date", [6e-4, None]),
        (f"{R}/spectrum", {}, "cycles", [800]),
        (f"{R}/spectrum", {"view": "largest"}, "stress_range_mpa", [80, 80]),
        ("/sensors/s/days", {}, "cycles", [200, 600]),
        (f"/sensors/s/days/{day(0)}", {}, "range (MPa)", [80]),
    ],
)
def test_a_table_holds_the_answers_numbers(site, path, query, column, expected):
    cells = [row[column] for row in rows(site.get(path, format="csv", **query))]
    assert [float(cell) if cell else None for cell in cells] == pytest.approx(expected)


def assert_shows(row, *parts, renamed=()):
    """Each single value of these parts of a JSON answer is in its column."""
    for part in parts:
        for name, value in part.items():
            if not isinstance(value, dict | list):
                expected = "" if value is None else json.dumps(value).strip('"')
                assert row[f"remaining_{name}" if name in renamed else name] == expected, name


@pytest.fixture(scope="module")
def inspected(api):
    site = Site(api, in_service_since="2020-01-01", zones=[zone(), zone("y", scatter="lognormal")])
    ok(site.cycles(*(batch(number, 1e-4 * (1 + number % 3)) for number in range(91))))
    ok(site.patch("", {"future_usage": 2, "growth_per_year": 0.03}))
    body = {"key": "i", "day": day(50), "found": "nothing", "method": "eddy-current"}
    ok(site.post("/inspections", body), 201)
    return site


def test_a_table_has_every_single_value_of_its_json(inspected):
    def both(name, **query):
        query["from"] = day(0)
        table = rows(inspected.get(f"{R}/{name}", format="csv", **query))
        return inspected.result(name, **query), table

    answer, table = both("remaining-life", probability=0.01, target_reliability_index=2)
    for row, part in zip(table, [*answer["zones"], answer["structure"]], strict=True):
        assert_shows(row, answer, part)
    answer, table = both("lifetime", probability=0.01, confidence=0.9)
    (quantile,) = answer["quantiles"]
    assert_shows(table[0], quantile["zones"][0])
    assert_shows(table[2], answer, quantile, quantile["structure"])
    answer, table = both("equivalent-damage")
    assert_shows(table[1], answer, answer["zones"][1], answer["parameters"][1])
    answer, table = both("statistics")
    assert_shows(table[0], answer, answer["zones"][0], answer["zones"][0]["trend"])
    answer, table = both("spectrum", years=50)
    assert_shows(table[0], answer)


def test_a_what_if_table_has_the_remaining_life_too(inspected):
    asked = ("/what-if", {"safety_factor": 1.5})
    answer = ok(inspected.post(*asked, probability=[0.01, 0.5]))
    table = rows(inspected.post(*asked, probability=[0.01, 0.5], format="csv"))
    left, quantile = answer["remaining"], answer["quantiles"][0]
    for row, part in zip(table, [*left["zones"], left["structure"]], strict=False):
        assert_shows(row, left, part, renamed=("status", "risk_share", "governing_zone"))
    assert_shows(table[0], quantile["zones"][0])
    assert_shows(table[2], answer, quantile, quantile["structure"])
    assert "exhausted" in table[2]["warnings"]
    assert [row["remaining_years"] for row in table[3:]] == [""] * 3


def test_the_bins_of_a_histogram_hold_all_days(site):
    bins = rows(site.get(f"{R}/statistics", format="csv", view="histograms"))
    assert sum(float(row["share of observed days"]) for row in bins) == pytest.approx(1)


def test_a_what_if_and_a_job_come_as_tables_too(service, api, site):
    asked = rows(site.post("/what-if", {"safety_factor": 2}, format="csv"))
    assert float(asked[0]["days"]) == pytest.approx(5000 / 8)
    job = finished(service, api, ok(site.post(f"{R}/monte-carlo", {"years": [0, 4]}), 202))
    table = rows(api.get(f"/v1/jobs/{job['id']}?format=csv"))
    assert [row["days"] for row in table] == ["0", "1461"]


def test_a_table_keeps_its_warnings(site):
    assert "short_record" in rows(site.get(f"{R}/lifetime", format="csv"))[0]["warnings"]
    assert "short_record" in site.get(f"{R}/survival", format="csv").headers["palmgren-warnings"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+SUM(A1)", "'+SUM(A1)"),
        ("-2+3", "'-2+3"),
        ("@cmd", "'@cmd"),
        ("a;=1+1", "a;'=1+1"),
        ('Brücke "Süd", 2', 'Brücke "Süd", 2'),
    ],
)
def test_a_name_never_becomes_a_formula(api, name, cell):
    key = Site(api, name=name).key
    names = {row["key"]: row["name"] for row in rows(api.get("/v1/fleet?format=csv"))}
    assert names[key] == cell
