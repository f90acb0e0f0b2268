import math
from dataclasses import replace

import numpy as np
import pytest

from palmgren.fatigue.bootstrap import lifetime_intervals
from palmgren.fatigue.survival import ZoneModel, quantile_days
from tests.fatigue.loads import working_days

pytestmark = pytest.mark.filterwarnings("error")


def intervals(damage, fraction=None, probabilities=(0.05,), confidence=0.9, seed=1):
    damage = np.atleast_2d(damage)
    fraction = np.ones_like(damage) if fraction is None else np.atleast_2d(fraction)
    zones = [ZoneModel(d.sum() / f.sum(), 0.05, 1.5) for d, f in zip(damage, fraction, strict=True)]
    return lifetime_intervals(damage, fraction, zones, probabilities, confidence, seed)


def year(seed=1, **load):
    return working_days(np.random.default_rng(seed), 365, **load)


@pytest.mark.parametrize("correlation", [0.3, 0.7])
def test_the_90_percent_interval_covers_the_true_life_in_85_to_95_percent_of_years(correlation):
    ends = [intervals(year(n, correlation=correlation), seed=n).days[0] for n in range(600)]
    assert 0.85 <= np.mean([low <= 1 <= high for low, high in ends]) <= 0.95


def test_coverage_holds_for_unlike_zones_with_missing_and_partial_days():
    generator = np.random.default_rng(1)
    true = [ZoneModel(1.0, 0.05, 1.5), ZoneModel(1.0, 0.023, 3, detail_count=2)]
    life, covered = quantile_days(true, 0.05), []
    for seed in range(300):
        fraction = generator.choice([0, 0.5, 1], (2, 365), p=[0.1, 0.1, 0.8])
        damage = year(seed) * generator.gamma(10, 0.1, (2, 365)) * fraction
        means = damage.sum(axis=1) / fraction.sum(axis=1)
        zones = [replace(zone, daily_damage=mean) for zone, mean in zip(true, means, strict=True)]
        low, high = lifetime_intervals(damage, fraction, zones, [0.05], 0.9, seed).days[0]
        covered.append(low <= life <= high)
    assert 0.85 <= np.mean(covered) <= 0.95


@pytest.mark.parametrize(("confidence", "score"), [(0.9, 1.645), (0.5, 0.674)])
def test_independent_days_give_the_textbook_interval(confidence, score):
    damage = np.random.default_rng(1).gamma(4, 0.25, 7000)
    low, high = intervals(damage, confidence=confidence).days[0]
    assert math.log(high / low) == pytest.approx(2 * score * 0.5 / math.sqrt(7000), rel=0.1)


def test_all_zones_get_the_same_days():
    alone, eightfold = intervals(year()), intervals([year()] * 8)
    assert eightfold.days[0] == pytest.approx(np.array(alone.days[0]) / 4)


def test_blocks_are_whole_weeks_and_grow_with_the_memory_of_the_load():
    short, long = (intervals(year(correlation=c)).block_days for c in (0, 0.9))
    assert short == 7
    assert long in (21, 28, 35, 42, 49, 56)


def test_a_weekly_pattern_alone_leaves_no_doubt():
    assert intervals(np.tile([2, 2, 1, 1, 1, 0, 0.0], 20)).days[0] == pytest.approx((1, 1))


def test_years_without_data_around_the_record_change_nothing():
    damage, fraction = (np.pad(values, (1000, 0)) for values in (year(), np.ones(365)))
    assert intervals(damage, fraction).days[0] == pytest.approx(intervals(year()).days[0])


def test_the_seed_decides_and_another_probability_changes_nothing():
    assert intervals(year(), probabilities=[0.5, 0.05]).days[1] == intervals(year()).days[0]
    assert intervals(year(), seed=2).days != intervals(year()).days


def test_a_short_record_of_any_zone_gets_no_interval():
    fraction = np.ones((2, 365))
    fraction[1, 89:] = 0
    assert intervals(year() * fraction, fraction) is None
    assert intervals(year()[:90]) is not None


def test_no_damage_or_a_single_damaging_day_leaves_the_interval_open():
    assert intervals(np.zeros(100)).days == [(math.inf, math.inf)]
    low, high = intervals(np.append(np.zeros(99), 1)).days[0]
    assert 20 < low < 50
    assert high == math.inf


def test_extreme_records_give_neither_nan_nor_a_warning():
    generator = np.random.default_rng(1)
    for seed in range(80):
        fraction = generator.choice([0, 1e-300, 1], (2, 200), p=[0.1, 0.1, 0.8])
        values = generator.choice([0, 5e-324, 1e-300, 1, 1e100], (2, 2))
        damage = np.array([generator.choice(v, 200, p=[0.99, 0.01]) for v in values])
        damage *= fraction > 0
        zones = [
            ZoneModel(
                d.sum() / f.sum(), generator.choice([1e-12, 0.5]), generator.choice([0.1, 100])
            )
            for d, f in zip(damage, fraction, strict=True)
        ]
        order, confidence = generator.choice([1e-12, 0.5, 1 - 1e-12], 2)
        low, high = lifetime_intervals(damage, fraction, zones, [order], confidence, seed).days[0]
        assert 0 <= low <= quantile_days(zones, order) <= high
