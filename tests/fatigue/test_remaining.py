import math

import numpy as np
import pytest
from scipy.stats import norm

from palmgren.fatigue.remaining import (
    damage_to_date,
    days_until_index,
    failure_probability,
    miner_remaining_days,
    reliability_index,
)
from palmgren.fatigue.survival import ZoneModel, quantile_days

pytestmark = pytest.mark.filterwarnings("error")

YEAR = 365.25
# Observed for 2.5 days from day 1, at a mean of 4 a day.
DAMAGE = np.array([0, 1, 0, 2, 7.0])
FRACTION = np.array([0, 1, 0, 0.5, 1])


@pytest.mark.parametrize(
    ("service_start", "as_of", "expected"),
    [
        pytest.param(1, 5, 10 + 4 * 1.5, id="gaps count at the mean"),
        pytest.param(-9, 5, 10 + 4 * (0.5 * 10 + 1.5), id="past usage before the history"),
        pytest.param(1, 15, 10 + 4 * 11.5, id="time since the history"),
        pytest.param(1, 4, 3 + 4 * 1.5, id="as_of itself is left out"),
        pytest.param(2, 5, 9 + 4 * 1.5, id="a detail replaced within the history"),
        pytest.param(10, 13, 4 * 3, id="a detail replaced after the history"),
        pytest.param(-9, -3, 4 * 0.5 * 6, id="as_of before the history"),
        pytest.param(3, 3, 0, id="age zero"),
        pytest.param(4, -2, 0, id="not yet in service"),
    ],
)
def test_damage_to_date(service_start, as_of, expected):
    assert damage_to_date(DAMAGE, FRACTION, service_start, as_of, 0.5) == pytest.approx(expected)


def test_an_unobserved_zone_is_not_taken_for_an_undamaged_one():
    with pytest.raises(ValueError, match="without an observed day"):
        damage_to_date(np.zeros(3), np.zeros(3), -100, 3, 1)


def test_remaining_life_tends_to_the_lifetime_at_age_zero():
    for worn in (0, 1e-15):
        zones = [ZoneModel(1e-4, 0.05, 1.5, damage_to_date=worn)] * 8
        assert quantile_days(zones, 0.05) == pytest.approx(2500, rel=1e-12)


def test_a_low_modulus_leaves_life_to_a_zone_that_miner_calls_exhausted():
    zone = ZoneModel(1 / (32 * YEAR), 0.05, 1.5, damage_to_date=3)
    assert quantile_days([zone], 0.05) / YEAR == pytest.approx(32 * ((3**1.5 + 1) ** (2 / 3) - 3))
    assert miner_remaining_days(zone) == 0


@pytest.mark.parametrize(
    ("daily", "worn", "days"), [(1e-3, 0.25, 750), (0, 0.25, math.inf), (0, 1, 0)]
)
def test_miners_remaining_life(daily, worn, days):
    assert miner_remaining_days(ZoneModel(daily, 0.05, 1.5, 9, worn)) == pytest.approx(days)


def test_remaining_life_matches_simulated_structures_that_have_survived():
    zones = [ZoneModel(1e-4, 0.05, 1.5, 3, 1.2), ZoneModel(3e-4, 0.023, 4, 1, 0.7)]
    generator = np.random.default_rng(1)
    lives = []
    for zone in zones:
        scale = (-math.log(1 - zone.reference_probability)) ** (-1 / zone.weibull_modulus)
        strength = scale * generator.weibull(zone.weibull_modulus, (zone.detail_count, 400_000))
        lives.append((strength.min(axis=0) - zone.damage_to_date) / zone.daily_damage)
    life = np.min(lives, axis=0)
    life = life[life > 0]
    for order in (0.05, 0.5):
        assert quantile_days(zones, order) == pytest.approx(np.quantile(life, order), rel=0.02)
    assert failure_probability(zones, YEAR) == pytest.approx(np.mean(life < YEAR), rel=0.04)


@pytest.mark.parametrize("probability", [0, 5e-324, 1e-12, 7.2e-5, 0.5, 1 - 1e-12, 1])
def test_the_reliability_index_equals_scipys(probability):
    assert reliability_index(probability) == pytest.approx(norm.isf(probability), rel=1e-9)


@pytest.mark.parametrize("target", [-1, 2.3, 3.1])
def test_the_index_falls_to_its_target_when_the_annual_hazard_says_so(target):
    # With m = 2 the hazard of the year that starts at damage x is c · (2 · x · y + y²).
    zone = ZoneModel(1e-5, 0.05, 2, damage_to_date=0.1)
    yearly = 1e-5 * YEAR
    damage = (norm.logcdf(target) / math.log(0.95) - yearly**2) / (2 * yearly)
    assert days_until_index([zone], target) == pytest.approx((damage - 0.1) / 1e-5, rel=1e-10)


def test_an_index_already_below_its_target_takes_no_time():
    assert days_until_index([ZoneModel(1e-3, 0.05, 1.5)], 3.8) == 0


@pytest.mark.parametrize(
    "zone", [ZoneModel(0, 0.05, 2), ZoneModel(1e-9, 0.05, 1), ZoneModel(1e-9, 0.05, 0.8)]
)
def test_a_zone_that_does_not_age_never_reaches_the_target(zone):
    assert days_until_index([zone], 3.8) == math.inf


def test_the_first_of_several_crossings_is_found():
    # The first zone's annual hazard rises quickly and then levels; the second's falls slowly.
    zones = [ZoneModel(1e-6, 0.05, 1.02), ZoneModel(2e-6, 0.05, 0.5, damage_to_date=1)]
    days = np.append(0, np.geomspace(1, 1e8, 20_000))
    annual = sum(
        (z.damage_to_date + (days + YEAR) * z.daily_damage) ** z.weibull_modulus
        - (z.damage_to_date + days * z.daily_damage) ** z.weibull_modulus
        for z in zones
    )
    index = norm.ppf(0.95**annual)
    target = (index[0] + index.min()) / 2
    assert index[-1] > target
    expected = days[np.argmax(index <= target)]
    assert days_until_index(zones, target) == pytest.approx(expected, rel=2e-3)
