"""A zone's spectrum over HTTP, against hand calculations, `rainflow` and fatpack."""

import csv
from itertools import pairwise

import numpy as np
import pytest

from palmgren.monitoring.damage import daily
from tests import oracles
from tests.shared_data import SHARED, needs_shared_data
from tests.sites import Site, batch, codes, day, ok, record, refused, sensor, zone

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
# Of category 80: 80 · (2/5)^(1/3), and that times (1/20)^(1/5).
KNEE, CUTOFF = 58.944504, 32.377053


def cycles(when, ranges, counts=None, sensor="s"):
    counts = counts or [1] * len(ranges)
    return {"sensor": sensor, "day": day(when), "ranges": ranges, "counts": counts}


def assert_bins(answer, stresses, counts, category=80):
    """Every bin holds the count and the damage of its own ranges."""
    stresses, counts = np.array(stresses), np.array(counts)
    edges = answer["edges_mpa"]
    assert edges[0] <= stresses.min() <= stresses.max() < edges[-1]
    inside = [(low <= stresses) & (stresses < high) for low, high in pairwise(edges)]
    assert answer["cycles"] == pytest.approx([counts[one].sum() for one in inside], rel=1e-8)
    damage = [oracles.damage(stresses[one], counts[one], category) for one in inside]
    assert answer["damage"] == pytest.approx(damage, rel=1e-8, abs=0)


def test_the_astm_example_has_its_equivalent_and_effective_range(site):
    ok(site.signals(record(ASTM, rate=9 / 86_400, start=f"{day(0)}T00:00:00Z")))
    answer = site.result("spectrum", slope=4, equivalent_cycles=1)
    assert answer["equivalent_range_mpa"] == pytest.approx(9.587411, abs=5e-7)
    assert_bins(answer, [3, 4, 6, 8, 9], [0.5, 1.5, 0.5, 1, 0.5])
    # Σ n·S³ is 1,094 over 4 cycles, and 984.5 over the 2 of 6 MPa or more.
    assert answer["effective_range_mpa"] == pytest.approx((1094 / 4) ** (1 / 3))
    asked = site.result("spectrum", truncate_mpa=6, years=100)
    assert asked["effective_range_mpa"] == pytest.approx((984.5 / 2) ** (1 / 3))
    assert asked["equivalent_range_mpa"] == pytest.approx((36_525 * 1094 / 2e6) ** (1 / 3))
    assert asked["cycles"] == answer["cycles"]


def test_stress_factors_raise_the_ranges_and_strength_factors_lower_the_curve(api):
    site = Site(api, zones=[zone(stress_factor=1.5, safety_factor=2, partial_factor=1.25)])
    ok(site.cycles(cycles(0, [30, 16, 15], [2, 3, 5])))
    answer = site.result("spectrum")
    assert answer["largest"] == [{"day": day(0), "stress_range_mpa": 90, "sensor": "s"}]
    assert_bins(answer, [90, 48, 45], [2, 3, 5], category=64)
    assert answer["fatigue_limit_mpa"] == pytest.approx(KNEE / 1.25)
    assert answer["cutoff_mpa"] == pytest.approx(CUTOFF / 1.25)
    assert answer["cycles_above_limit"] == 5
    corners = [(1e4, 64 * 200 ** (1 / 3)), (5e6, KNEE / 1.25), (1e8, CUTOFF / 1.25)]
    points = [(one["cycles"], one["stress_range_mpa"]) for one in answer["curve_points"]]
    assert np.array(points) == pytest.approx(np.array(corners))


@pytest.mark.parametrize(
    ("ranges", "counts", "sensitivity", "warns"),
    [
        ([100], [1], 1.05**3, False),
        ([40, 32], [1, 10], 1.05**5 * (1 + 10 * 0.8**5), True),
        ([32], [1], None, True),
        ([30], [1], None, False),
    ],
)
def test_ranges_just_under_the_cutoff_warn(site, ranges, counts, sensitivity, warns):
    ok(site.cycles(cycles(0, ranges, counts)))
    answer = site.result("spectrum")
    assert answer["sensitivity"] == pytest.approx(sensitivity)
    assert ("near_cutoff" in codes(answer, "z")) == warns
    assert "near_cutoff" not in codes(site.result("lifetime"))


def test_the_ten_largest_days_come_from_the_sensors_in_use(api):
    sensors = [sensor(excluded=[{"from": day(11), "to": day(11)}]), sensor("f", unit="microstrain")]
    site = Site(api, sensors=sensors, zones=[zone(fallback_sensor="f")])
    ok(site.cycles(*(cycles(number, [50 + number, 10]) for number in range(12))))
    ok(site.cycles(cycles(0, [4000], sensor="f"), cycles(12, [1000], sensor="f")))
    largest = [tuple(one.values()) for one in site.result("spectrum")["largest"]]
    own = [(day(number), 50 + number, "s") for number in range(10, 1, -1)]
    assert largest == [(day(12), pytest.approx(210), "f"), *own]


def test_the_governing_zone_is_the_default(api):
    site = Site(api, zones=[zone(stress_factor=1.2), zone("many", detail_count=10)])
    assert site.result("spectrum")["status"] == "no_data"
    ok(site.cycles(batch(0)))
    assert site.result("spectrum")["zone"] == "many"
    answer = site.result("spectrum", zone="z")
    assert {one["zone"] for one in answer["warnings"]} == {"z"}
    assert answer["largest"][0]["stress_range_mpa"] == pytest.approx(96)


@pytest.mark.parametrize("zones", [[], [zone()]])
def test_without_data_no_figure_looks_safe(api, zones):
    answer = Site(api, zones=zones).result("spectrum", years=1)
    assert (answer["status"], answer["cycles"], answer["largest"]) == ("no_data", [], [])
    assert answer["cycles_above_limit"] is answer["equivalent_range_mpa"] is None
    assert answer["warnings"]


def test_bad_requests_name_their_cause(site):
    refused(site.get("/scenarios/default/spectrum", zone="absent"), 404, "zone", "absent")
    for name, value in {"slope": 0, "years": 0, "truncate_mpa": -1, "view": "pie"}.items():
        refused(site.get("/scenarios/default/spectrum", **{name: value}), 422, name)


def test_the_bins_leave_out_the_cycles_that_span_days(api):
    site = Site(api, zones=[zone(count_multi_day=True)])
    levels = [[0, 50], [50, 100], [100, 50], [50, 0]]
    ok(site.signals(*(record(one, f"{day(n)}T10:00:00Z") for n, one in enumerate(levels))))
    assert_bins(site.result("spectrum"), [50], [2])
    assert site.equivalent()["total_damage"] == pytest.approx(oracles.damage([100], [1]))


def random_site(api, draw):
    """Three sensors with gaps, exclusions, batches, signals in several records and a merged day."""
    keys = ["s", "old", "spare"]

    def excluded():
        first = int(draw.integers(12))
        return [{"from": day(first), "to": day(first + int(draw.integers(2)))}]

    sensors = [
        sensor(
            key,
            unit=str(draw.choice(["MPa", "microstrain"])),
            recording=str(draw.choice(["continuous", "triggered"], p=[0.7, 0.3])),
            excluded=excluded(),
        )
        for key in keys
    ]
    factors = {name: draw.uniform(1, 1.5) for name in ("stress_factor", "partial_factor")}
    site = Site(
        api,
        sensors=sensors,
        zones=[zone(earlier_sensors=["old"], fallback_sensor="spare", **factors)],
        scenarios=[{"key": "other", "curve": "dnv-2016-air-D", "safety_factor": 2}],
        excluded=excluded(),
        in_service_since=day(int(draw.integers(-3, 3))),
    )
    batches, records = [], [record(draw.normal(0, 2, 70_000), f"{day(12)}T10:00:00Z", 100)]
    for key in keys:
        for number, kind in enumerate(draw.integers(3, size=12)):
            if kind == 1:
                ranges, counts = draw.rayleigh(60, 40), draw.integers(0, 9, 40) / 2
                batches.append(cycles(number, ranges.tolist(), counts.tolist(), key))
            for hour in range(10, 10 + draw.integers(1, 4)) if kind == 2 else []:
                start = f"{day(number)}T{hour}:00:00Z"
                records.append(record(draw.normal(0, 60, 60), start, sensor=key))
    ok(site.cycles(*batches))
    ok(site.signals(*records))
    return site


@pytest.mark.parametrize("seed", range(4))
def test_the_bins_add_up_to_the_zones_cycles_and_damage(api, seed, monkeypatch):
    draw = np.random.default_rng(seed)
    site = random_site(api, draw)
    assert len(site.stored(12)["ranges"]) < 20_000 < sum(site.stored(12)["counts"])
    monkeypatch.setattr(daily, "_RANGES_PER_CHUNK", 2_500)
    first = int(draw.integers(6))
    for scenario in ("default", "other"):
        for window in ({}, {"from": day(first), "to": day(first + 5)}):
            answer = site.result("spectrum", scenario, **window)
            totals = site.equivalent(scenario, **window)
            count = totals["cycles_per_day"] * totals["days_observed"]
            assert sum(answer["cycles"]) == pytest.approx(count, rel=1e-10)
            assert sum(answer["damage"]) == pytest.approx(totals["total_damage"], rel=1e-10, abs=0)
            largest = answer["largest"][0]["stress_range_mpa"]
            assert largest == pytest.approx(totals["max_stress_range_mpa"])
            assert answer["edges_mpa"][-2] <= largest < answer["edges_mpa"][-1]


@needs_shared_data
def test_the_waterloo_bridge_agrees_with_rainflow_and_fatpack(api):
    def rows(name):
        return list(csv.DictReader((SHARED / "waterloo" / name).read_text().splitlines()))

    joined = [row for row in rows("expected.csv") if row["run"] == "all"]
    joined.sort(key=lambda row: float(row["damage_category80_factor3"]))
    gauges = [joined[place]["gauge"] for place in (-1, -10, -20)]
    site = Site(
        api,
        timezone="America/Chicago",
        sensors=[sensor(one, unit="microstrain", recording="triggered") for one in gauges],
        zones=[zone(one, one, safety_factor=3) for one in gauges],
    )
    samples = []
    for run in sorted(rows("runs.csv"), key=lambda run: run["start_local_time"]):
        content = (SHARED / "waterloo" / f"{run['run']}.csv").read_bytes()
        ok(site.file("signals", content, start=run["start_local_time"]))
        samples += rows(f"{run['run']}.csv")
    for gauge in gauges:
        ranges, counts = map(np.array, oracles.counted(row[gauge] for row in samples))
        stresses = 0.63 * ranges
        answer = site.result("spectrum", zone=gauge, slope=5, years=100, truncate_mpa=10)
        assert_bins(answer, stresses, counts)
        kept, damage = stresses >= 10, oracles.damage(stresses, counts)
        expected = {
            "equivalent_range_mpa": (36_525 * counts @ stresses**5 / 2e6) ** (1 / 5),
            "effective_range_mpa": np.average(stresses[kept] ** 3, weights=counts[kept]) ** (1 / 3),
            "cycles_above_limit": counts[stresses > KNEE].sum(),
            "sensitivity": oracles.damage(1.05 * stresses, counts) / damage if damage else None,
        }
        assert {name: answer[name] for name in expected} == pytest.approx(expected, rel=1e-8)
