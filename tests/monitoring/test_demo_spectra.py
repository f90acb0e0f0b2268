import csv
from collections import Counter
from importlib.resources import files

import numpy as np
import pytest

from palmgren.fatigue import statistics
from palmgren.fatigue.curves import miner_damage
from palmgren.fatigue.montecarlo import sample_of, simulate
from palmgren.fatigue.standards import BUILT_IN
from palmgren.fatigue.survival import ZoneModel, quantile_days, survival_grid_days
from palmgren.monitoring.demo.spectra import daily_cycles

# The paper's table, in years: OS1 to OS8 and the structure, for each category and safety factor.
PAPER = {
    (36, 3): [32, 32, 550, 61, 2.8e3, 880, 35, 68, 14],
    (80, 3): [580, 580, 2.0e4, 1.0e3, 7.3e4, 2.6e4, 600, 1.0e3, 240],
    (36, 1): [3.0e3, 3.0e3, 3.1e5, 5.4e3, 3.7e5, 3.5e5, 3.2e3, 5.3e3, 1.2e3],
    (80, 1): [7.3e5, 7.3e5, 6.0e7, 1.0e6, 1.0e8, 9.3e7, 2.4e6, 2.0e6, 3.5e5],
}
WHOLE = np.ones((8, 912))


@pytest.fixture(scope="module", params=[0, 1])
def cycles(request):
    return sorted(daily_cycles(request.param), key=lambda batch: batch[:2])


def zone_damage(cycles, category, factor):
    curve = BUILT_IN[f"ec3-2005-{category}"].curve
    days = [miner_damage(curve, ranges, counts, 0.21 * factor) for _, _, ranges, counts in cycles]
    return np.reshape(days, (7, 912))[[0, 0, 1, 2, 3, 4, 5, 6]]


def test_every_sensor_has_every_day_and_every_range_keeps_its_total(cycles):
    text = (files("palmgren.monitoring.demo") / "crane_spectra.csv").read_text()
    expected = {(s, float(r)): float(n) for s, r, n in csv.reader(text.splitlines()[1:])}
    totals, halves = Counter(), Counter()
    for sensor, _, ranges, counts in cycles:
        assert (counts > 0).all()
        for value, count in zip(ranges.tolist(), counts.tolist(), strict=True):
            totals[sensor, value] += count
            halves[sensor, value] += count % 1
    assert totals == expected
    assert halves == {key: total % 1 for key, total in expected.items()}
    sensors = sorted({sensor for sensor, _ in expected})
    assert [batch[:2] for batch in cycles] == [(s, day) for s in sensors for day in range(912)]


def test_the_seed_decides_the_days():
    first, again, other = ([n.sum() for *_, n in daily_cycles(seed)] for seed in (1, 1, 2))
    assert first == again != other


def test_three_sensors_have_the_papers_shares_of_days_without_damage(cycles):
    shares = (zone_damage(cycles, 36, 1) == 0).mean(axis=1)
    assert shares[[2, 4, 5]] == pytest.approx([0.84, 0.94, 0.92], abs=0.5 / 912)


def test_sensors_share_busy_days_and_quiet_weekends(cycles):
    damage = zone_damage(cycles, 36, 3)
    assert np.corrcoef(damage).min() > 0.2
    weekend = np.arange(912) % 7 >= 5
    assert (damage[:, weekend].mean(axis=1) < damage[:, ~weekend].mean(axis=1) / 2).all()


@pytest.mark.parametrize("scenario", PAPER)
def test_lifetimes_are_the_papers_and_monte_carlo_agrees(cycles, scenario):
    damage = zone_damage(cycles, *scenario)
    zones = [ZoneModel(row.mean(), 0.05, 1.5) for row in damage]
    years = [quantile_days(some, 0.05) / 365.25 for some in [*([zone] for zone in zones), zones]]
    assert [float(f"{value:.2g}") for value in years] == PAPER[scenario]
    days = survival_grid_days(zones, 10).astype(np.int64)
    result = simulate(sample_of(damage, WHOLE), zones, days, 100, 0, lambda _: None)
    assert np.abs(result.survival - result.deterministic).max() < 0.005


@pytest.mark.parametrize("scenario", PAPER)
def test_the_days_raise_only_true_warnings(cycles, scenario):
    for damage in zone_damage(cycles, *scenario):
        assert not statistics.trend(damage, WHOLE[0]).rising
        assert not statistics.quiet_days(damage, WHOLE[0])
        few_hold_most = np.sort(damage)[-10:].sum() > damage.sum() / 2
        assert bool(statistics.heaviest_days(damage, WHOLE[0])) == few_hold_most


def test_no_sensor_goes_quiet(cycles):
    activity = np.reshape([counts.sum() for *_, counts in cycles], (7, 912))
    assert not any(statistics.quiet_days(row, WHOLE[0]) for row in activity)
