import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy.stats import binom

from palmgren.fatigue.montecarlo import sample_of, simulate
from palmgren.fatigue.survival import ZoneModel

pytestmark = pytest.mark.filterwarnings("error")

ZONE = ZoneModel(0.0, 0.05, 1.5)


def run(damage, days, copies=2000, zones=None, fraction=None, seed=1, on_progress=lambda _: None):
    damage = np.array(damage, dtype=float)
    sample = sample_of(damage, np.ones_like(damage) if fraction is None else np.array(fraction))
    return simulate(
        sample, zones or [ZONE] * len(damage), np.array(days), copies, seed, on_progress
    )


def binomial_sum(days, chance, heavy, zones=1, power=1):
    """Mean of survival**power when all zones take `heavy` on the same days, and else nothing."""
    hits = np.arange(days + 1)
    return binom.pmf(hits, days, chance) @ 0.95 ** (power * zones * (hits * heavy) ** 1.5)


def test_the_sample_is_the_shared_days_weighed_by_their_smallest_fraction():
    sample = sample_of(np.array([[1, 2, 3.0], [4, 0, 6]]), np.array([[1, 1, 0.5], [1, 0, 0.25]]))
    assert sample.daily_damage.tolist() == [[1, 6], [4, 24]]
    assert sample.weights == pytest.approx([0.8, 0.2])


def test_zones_that_share_no_day_have_nothing_to_simulate():
    assert sample_of(np.ones((2, 2)), np.eye(2)).daily_damage.shape == (2, 0)
    with pytest.raises(ValueError, match="no day has every zone observed"):
        run(np.ones((2, 2)), [1], fraction=np.eye(2))


def test_two_valued_damage_matches_the_binomial_sum_and_keeps_zones_together():
    days, copies = [20, 50, 100, 200], 20_000
    result = run([[0] * 49 + [4]] * 4, days, copies)
    together = np.array([binomial_sum(t, 0.02, 4, zones=4) for t in days])
    alone = np.array([binomial_sum(t, 0.02, 4) for t in days])
    assert (np.abs(result.survival - together) < 4 * result.standard_error).all()
    assert (np.abs(result.zone_survival - alone) < 4 * result.zone_standard_error).all()
    # Zones drawn independently would give the product of their own curves.
    assert (np.abs(result.survival - alone**4) > 10 * result.standard_error).all()
    assert result.deterministic == pytest.approx(0.95 ** (4 * (0.08 * np.array(days)) ** 1.5))
    assert np.abs(together - result.deterministic).max() > 0.1


def test_the_standard_error_is_the_spread_of_the_copies_over_many_batches(monkeypatch):
    monkeypatch.setattr("palmgren.fatigue.montecarlo._BATCH_NUMBERS", 6)
    result = run([[0, 0, 0, 1]], [20], copies=3001)
    variance = binomial_sum(20, 0.25, 1, power=2) - binomial_sum(20, 0.25, 1) ** 2
    assert result.standard_error[0] == pytest.approx(math.sqrt(variance / 3001), rel=0.05)
    assert abs(result.survival[0] - binomial_sum(20, 0.25, 1)) < 4 * result.standard_error[0]


def test_a_busy_minute_does_not_weigh_like_a_day():
    result = run([[0, 0.02]], [500], fraction=[[0.99, 0.01]])
    assert abs(result.survival[0] - binomial_sum(500, 0.01, 2)) < 4 * result.standard_error[0]
    assert result.deterministic[0] == pytest.approx(0.95 ** (10**1.5))


def test_it_agrees_with_drawing_day_by_day():
    generator = np.random.default_rng(2)
    damage = generator.lognormal(-5, 1.5, 60) * generator.lognormal(0, 0.5, (2, 60))
    zones = [ZoneModel(0, 0.05, 1.5, detail_count=3), ZoneModel(0, 0.023, 3)]
    days, copies = np.array([5, 30, 120]), 5000
    first, second = damage[:, generator.integers(60, size=(copies, 120))].cumsum(axis=2)
    direct = (0.95 ** (3 * first**1.5) * 0.977 ** (second**3))[:, days - 1]
    result = run(damage, days, copies, zones)
    error = np.hypot(result.standard_error, direct.std(axis=0) / math.sqrt(copies))
    assert (np.abs(result.survival - direct.mean(axis=0)) < 4 * error).all()


def test_a_trillion_years_have_the_binomial_mean_and_spread():
    days = int(365.25e12)
    result = run([[0, 2 / days]], [days])
    # The damage is 1 with a deviation of 1 / √days, and survival 0.95^(damage^1.5).
    error = 0.95 * -math.log(0.95) * 1.5 / math.sqrt(days * 2000)
    assert result.standard_error[0] == pytest.approx(error, rel=0.06, abs=0)
    assert abs(result.survival[0] - 0.95) < 4 * error


def test_the_seed_alone_decides_the_result():
    first, again, other = (run([[0, 0.1, 0.3]], [10, 40], seed=seed) for seed in (7, 7, 8))
    np.testing.assert_equal(astuple(first), astuple(again))
    assert (first.survival != other.survival).all()


def test_times_may_come_in_any_order_and_twice():
    result = run([[0.1]], [40, 0, 10, 40], copies=1)
    assert result.survival == pytest.approx([0.95**8, 1, 0.95, 0.95**8])
    assert result.deterministic == pytest.approx(result.survival)
    assert not result.standard_error.any()


def test_progress_rises_to_one_and_can_cancel():
    seen = []
    damage = [np.arange(1000) * 1e-6]
    run(damage, [1, 2, 3], copies=600, on_progress=seen.append)
    assert len(seen) > 3
    assert seen == sorted(set(seen))
    assert seen[-1] == 1

    def cancel(_):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        run(damage, [1], on_progress=cancel)


@pytest.mark.parametrize("modulus", [0.1, 100])
def test_extreme_damage_gives_certain_survival_or_certain_failure(modulus):
    zones = [ZoneModel(0, 1 - 1e-12, modulus, 1e6)] * 3
    damage = [[0, 0], [5e-324, 0], [1e100, 1e100]]
    result = run(damage, [0, 10**15], 10, zones, fraction=[[1, 1], [1, 1], [1e-300, 1]])
    assert result.zone_survival.tolist() == [[1, 1], [1, 1], [1, 0]]
    assert result.deterministic.tolist() == [1, 0]
    assert not result.standard_error.any()
