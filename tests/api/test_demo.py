"""The synthetic crane against the paper's figures, and the demo's structures with mishaps."""

import pytest

from palmgren.monitoring.demo import crane, mishaps
from tests.jobs import finished
from tests.sites import Site, codes, ok

URL = "/v1/structures/crane"
SCENARIOS = ("cat36-sf3", "cat80-sf3", "default", "cat80-sf1")
PAPER_YEARS = {
    "OS1-Back-Right": (32, 580, 3.0e3, 7.3e5),
    "OS2-Front-Right": (32, 580, 3.0e3, 7.3e5),
    "OS3-Back-Left": (550, 2.0e4, 3.1e5, 6.0e7),
    "OS4-Front-Left": (61, 1.0e3, 5.4e3, 1.0e6),
    "OS5-Support-Right": (2.8e3, 7.3e4, 3.7e5, 1.0e8),
    "OS6-Support-Left": (880, 2.6e4, 3.5e5, 9.3e7),
    "OS7-Front-Mid": (35, 600, 3.2e3, 2.4e6),
    "OS8-Back-Mid": (68, 1.0e3, 5.3e3, 2.0e6),
    "structure": (14, 240, 1.2e3, 3.5e5),
}


@pytest.fixture(scope="module")
def table(service, api):
    crane.load(service)
    return {one["scenario"]: one for one in ok(api.get(f"{URL}/lifetimes"))["scenarios"]}


@pytest.mark.parametrize(("column", "scenario"), list(enumerate(SCENARIOS)))
def test_the_lifetimes_are_the_papers_to_two_digits(table, column, scenario):
    (quantile,) = table[scenario]["quantiles"]
    years = {one["zone"]: one["years"] for one in quantile["zones"]}
    years["structure"] = quantile["structure"]["years"]
    assert {name: float(f"{value:.2g}") for name, value in years.items()} == {
        name: row[column] for name, row in PAPER_YEARS.items()
    }
    assert quantile["overestimation_factor"] > 2
    assert table[scenario]["synthetic"] is True


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_monte_carlo_agrees(table, service, api, scenario):
    job = ok(api.post(f"{URL}/scenarios/{scenario}/monte-carlo"), 202)
    result = finished(service, api, job)["result"]
    assert (result["agrees"], result["days_sampled"]) == (True, 912)
    assert min(result["monte_carlo"]) < 0.05


def test_the_shares_of_days_without_damage_are_the_papers(table, api):
    zones = ok(api.get(f"{URL}/scenarios/default/statistics"))["zones"]
    shares = {one["zone"][:3]: round(100 * one["zero_damage_share"]) for one in zones}
    assert (shares["OS3"], shares["OS5"], shares["OS6"]) == (84, 94, 92)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_only_true_warnings_are_raised(table, api, scenario):
    answer = table[scenario]
    assert codes(answer) <= {"fallback_used", "few_heavy_days"}
    borrowing = [one["zone"] for one in answer["warnings"] if one["code"] == "fallback_used"]
    assert borrowing == ["OS2-Front-Right"]
    for one in ok(api.get(f"{URL}/scenarios/{scenario}/daily-damage"))["zones"]:
        if "few_heavy_days" in codes(answer, one["zone"]):
            heaviest = sorted(one["damage"])[-912 // 20 :]
            assert sum(heaviest) > sum(one["damage"]) / 2


def test_a_second_load_changes_nothing(table, service, api):
    crane.load(service)
    assert ok(api.get(URL))["revision"] == table["default"]["revision"]


def test_each_small_structure_shows_its_mishap(service, api):
    own = Site(api, key="demo-mast")
    assert mishaps.load(service) == ["demo-bridge", "demo-hoist", "demo-viaduct"]
    assert own.revision == 0
    ok(own.delete(confirm="demo-mast"), 204)
    assert len(mishaps.load(service)) == 4

    def fleet():
        return {one["key"]: one for one in ok(api.get("/v1/fleet", params={"q": "demo-"}))["items"]}

    entries = fleet()
    expected = {
        "demo-bridge": "quiet_sensor",
        "demo-hoist": "range_above_limit",
        "demo-mast": "stale_data",
        "demo-viaduct": "clipped",
    }
    for key, code in expected.items():
        assert code in codes(entries[key])
        assert entries[key]["synthetic"] is True
    mishaps.load(service)
    assert fleet() == entries
