import csv
import io

import pytest

from tests.jobs import finished
from tests.sites import Site, batch, day, ok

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
        ("/sensors/s/days", {}, "cycles", [200, 600]),
        (f"/sensors/s/days/{day(0)}", {}, "range (MPa)", [80]),
    ],
)
def test_a_table_holds_the_answers_numbers(site, path, query, column, expected):
    cells = [row[column] for row in rows(site.get(path, format="csv", **query))]
    assert [float(cell) if cell else None for cell in cells] == pytest.approx(expected)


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
