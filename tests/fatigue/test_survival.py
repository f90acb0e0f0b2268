import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.stats import weibull_min

from palmgren.fatigue.remaining import days_until_index, failure_probability, miner_remaining_days
from palmgren.fatigue.survival import (
    ZoneModel,
    log_survival,
    quantile_days,
    risk_shares,
    survival_grid_days,
)

pytestmark = pytest.mark.filterwarnings("error")


def random_zones(generator):
    """One to eight zones, new or worn, with one modulus or several."""
    count = generator.integers(1, 9)
    moduli = np.resize(10 ** generator.uniform(-1, 2, generator.choice([1, count])), count)
    worn = generator.random(count) < generator.choice([0, 0.7])
    return [
        ZoneModel(
            daily_damage=10 ** generator.uniform(-14, 0),
            reference_probability=10 ** generator.uniform(-4, -0.1),
            weibull_modulus=modulus,
            detail_count=generator.choice([1, 7, 10**6]),
            damage_to_date=is_worn * 10 ** generator.uniform(-6, 0.5),
        )
        for modulus, is_worn in zip(moduli, worn, strict=True)
    ]


def exact_hazard(zone, days):
    with localcontext(prec=150):
        worn, modulus = Decimal(zone.damage_to_date), Decimal(zone.weibull_modulus)
        rise = (worn + Decimal(days) * Decimal(zone.daily_damage)) ** modulus - worn**modulus
        unit = -(1 - Decimal(zone.reference_probability)).ln()
        return float(int(zone.detail_count) * unit * rise)


def test_a_new_zone_is_weibull_and_reaches_its_probability_at_miners_life():
    zone = ZoneModel(1e-4, 0.05, 1.5)
    days = np.array([0, 1, 1e4, 1e6])
    expected = weibull_min(1.5, scale=1e4 / (-math.log(0.95)) ** (2 / 3)).logsf(days)
    np.testing.assert_allclose(log_survival(days, zone), expected, rtol=1e-12)
    assert quantile_days([zone], 0.05) == pytest.approx(1e4, rel=1e-13)


def test_eight_like_zones_last_a_quarter_as_long_as_one():
    assert quantile_days([ZoneModel(1e-4, 0.05, 1.5)] * 8, 0.05) == pytest.approx(2500)
    assert quantile_days([ZoneModel(1e-4, 0.05, 1.5, detail_count=8)], 0.05) == pytest.approx(2500)


def test_zones_with_different_probabilities_and_moduli_combine():
    # Hazards of x and 2x², with x = t / 1000, add up to 3 at x = 1.
    zones = [ZoneModel(1e-3, 1 - math.exp(-1), 1), ZoneModel(1e-3, 1 - math.exp(-2), 2)]
    assert quantile_days(zones, 1 - math.exp(-3)) == pytest.approx(1000, rel=1e-12)
    assert risk_shares(zones, 1000) == pytest.approx([1 / 3, 2 / 3])


def test_zones_without_damage_survive_and_carry_no_risk():
    idle, busy = ZoneModel(0, 0.05, 3, damage_to_date=0.5), ZoneModel(0.01, 0.05, 1.5)
    assert log_survival(np.array([0, 1e300, np.inf]), idle).tolist() == [0, 0, 0]
    assert quantile_days([idle], 0.05) == quantile_days([], 0.05) == math.inf
    assert quantile_days([idle, busy], 0.05) == pytest.approx(100)
    assert risk_shares([idle, busy], 100).tolist() == [0, 1]
    assert risk_shares([idle], math.inf).tolist() == [0]


@pytest.mark.parametrize("daily_damage", [1e-10, 1e-20, 1e-200])
def test_a_tiny_increment_on_a_worn_zone_keeps_its_digits(daily_damage):
    zone = ZoneModel(daily_damage, 0.05, 1.5, damage_to_date=4)
    expected = math.log(0.95) * 1.5 * 2 * daily_damage
    assert log_survival(np.array([1.0]), zone)[0] == pytest.approx(expected, rel=1e-10, abs=0)


def test_survival_at_the_quantile_is_one_minus_its_order():
    generator = np.random.default_rng(1)
    for _ in range(150):
        zones = random_zones(generator)
        order = generator.choice([1e-12, 1e-3, 0.05, 0.5, 1 - 1e-12])
        days = quantile_days(zones, order)
        hazards = np.array([exact_hazard(zone, days) for zone in zones])
        assert hazards.sum() == pytest.approx(-math.log1p(-order), rel=1e-9, abs=0)
        assert risk_shares(zones, days) == pytest.approx(hazards / hazards.sum(), abs=1e-9)
        assert failure_probability(zones, days) == pytest.approx(order, rel=1e-9, abs=0)


def test_the_structure_outlives_none_of_its_zones():
    generator = np.random.default_rng(2)
    for _ in range(200):
        zones = random_zones(generator)
        shortest = min(quantile_days([zone], 0.05) for zone in zones)
        assert quantile_days(zones, 0.05) <= shortest * (1 + 1e-12)


def test_survival_starts_at_one_and_never_rises():
    generator = np.random.default_rng(3)
    days = np.append(0, np.geomspace(1e-30, 1e30, 500))
    for _ in range(50):
        for zone in random_zones(generator):
            logs = log_survival(days, zone)
            assert logs[0] == 0
            assert (logs[1:] <= logs[:-1]).all()


@pytest.mark.parametrize("worn", [0, 1, math.inf])
def test_a_damage_that_overflowed_is_not_taken_for_an_endless_life(worn):
    zones = [ZoneModel(math.inf, 0.05, 1.5, damage_to_date=worn), ZoneModel(1e-4, 0.05, 1.5)]
    assert quantile_days(zones, 0.05) < 1e-300


def test_the_grid_shows_the_whole_fall():
    zone = ZoneModel(1e-3, 0.9, 1)
    assert survival_grid_days([zone], 4) == pytest.approx([0, 1000, 2000, 3000])
    assert survival_grid_days([ZoneModel(0, 0.05, 1.5)], 2).tolist() == [0, 36525]


def test_the_ends_of_every_range_give_neither_nan_nor_a_warning():
    generator = np.random.default_rng(4)
    damages = [0, 5e-324, 1e-300, 1e-8, 1, 1e100]
    probabilities = [1e-12, 0.05, 1 - 1e-12]
    choices = (damages, probabilities, [0.1, 1, 100], [1, 1e6], [0, 0, 0, *damages, 1e110])
    for _ in range(600):
        zones = [
            ZoneModel(*(generator.choice(values) for values in choices))
            for _ in range(generator.integers(1, 4))
        ]
        days = quantile_days(zones, generator.choice(probabilities))
        grid = survival_grid_days(zones, 3)
        assert days >= 0
        assert 0 < grid[1] < grid[2] < math.inf
        damaged = any(zone.daily_damage for zone in zones)
        assert risk_shares(zones, days).sum() == pytest.approx(float(damaged))
        assert (log_survival(np.append(grid, [days, 1e300]), zones[0]) <= 0).all()
        assert 0 <= failure_probability(zones, 365.25) <= 1
        assert miner_remaining_days(zones[0]) >= 0
        assert days_until_index(zones, generator.choice([-50, 0, 3.8, 50])) >= 0
