"""The lognormal law, alone and beside the Weibull one, in every figure."""

import math
import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import lognorm, norm

from palmgren.fatigue.bootstrap import lifetime_intervals
from palmgren.fatigue.montecarlo import Sample, simulate
from palmgren.fatigue.remaining import days_until_index, failure_probability
from palmgren.fatigue.survival import (
    ZoneModel,
    log_survival,
    quantile_days,
    risk_shares,
    survival_grid_days,
)

pytestmark = pytest.mark.filterwarnings("error")


def strength(probability=0.05, log10_sd=0.2):
    sd = log10_sd * math.log(10)
    return lognorm(sd, scale=math.exp(-sd * norm.ppf(probability)))


def lognormal(daily, worn=0.0, count=1):
    return ZoneModel(daily, 0.05, 1.5, count, worn, 0.2)


@pytest.mark.parametrize("worn", [0, 0.01, 0.7, 9, 1e6])
def test_survival_equals_scipys(worn):
    days = np.array([0, 1e2, 1e3, 1e4, 1e6, 1e12])
    expected = 3 * (strength().logsf(worn + 1e-4 * days) - strength().logsf(worn))
    np.testing.assert_allclose(log_survival(days, lognormal(1e-4, worn, 3)), expected, rtol=1e-6)


@pytest.mark.parametrize("worn", [0.01, 1, 1e3, 1e100])
def test_a_step_of_any_size_keeps_its_digits(worn):
    law = strength()
    for share in (1e-200, 1e-12, 1e-7, 1e-6, 1e-5, 1e-4, 1e-2):

        def rate(part, share=share):
            damage = worn * (1 + share * part)
            return math.exp(law.logpdf(damage) - law.logsf(damage)) * worn * share

        hazard = quad(rate, 0, 1)[0]
        zone = lognormal(worn * share, worn)
        assert -log_survival(np.ones(1), zone)[0] == pytest.approx(hazard, rel=1e-9, abs=0)
        assert quantile_days([zone], -math.expm1(-hazard)) == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("order", [1e-12, 0.05, 0.5, 0.999])
def test_a_new_zones_lifetime_equals_scipys(order):
    assert quantile_days([lognormal(1e-4)], order) == pytest.approx(1e4 * strength().ppf(order))


def test_zones_may_mix_laws():
    zones = [lognormal(1e-4, 0.5, 4), ZoneModel(5e-5, 0.023, 2)]

    def hazards(days):
        first = 4 * (strength().logsf(0.5) - strength().logsf(0.5 + 1e-4 * days))
        return np.array([first, -math.log(0.977) * (5e-5 * days) ** 2])

    days = brentq(lambda days: hazards(days).sum() + math.log(0.95), 1, 1e5)
    assert quantile_days(zones, 0.05) == pytest.approx(days, rel=1e-10)
    assert risk_shares(zones, days) == pytest.approx(hazards(days) / -math.log(0.95))
    assert failure_probability(zones, days) == pytest.approx(0.05)
    assert hazards(survival_grid_days(zones, 2)[1]).sum() == pytest.approx(math.log(1000))


def test_the_index_is_found_on_the_hazards_hump_and_not_after_it():
    damage = np.arange(0, 40, 1e-4)
    index = norm.ppf(np.exp(strength().logsf(damage + 0.036525) - strength().logsf(damage)))
    target = index.min() + 0.01
    assert index[-1] > target
    expected = np.argmax(index <= target)
    assert days_until_index([lognormal(1e-4)], target) == pytest.approx(expected, abs=1)
    assert days_until_index([lognormal(1e-4)], index.min() - 0.01) == math.inf
    assert days_until_index([lognormal(1e-4, worn=40)], target) == math.inf


def test_monte_carlo_takes_either_law():
    sample = Sample(np.array([[0.01], [0.01]]), np.ones(1))
    zones = [lognormal(0.01), ZoneModel(0.01, 0.05, 1.5)]
    result = simulate(sample, zones, np.array([0, 100, 400]), 3, 0, lambda _: None)
    expected = [strength().sf([0, 1, 4]), [1, 0.95, 0.95**8]]
    np.testing.assert_allclose(result.zone_survival, expected)
    np.testing.assert_allclose(result.deterministic, np.prod(expected, axis=0))


def test_one_zones_interval_is_the_same_share_of_its_life_under_either_law():
    damage = 1e-4 * np.random.default_rng(1).lognormal(size=(1, 200))
    ends = [
        lifetime_intervals(damage, np.ones((1, 200)), [zone], [0.5], 0.9, 0).days[0]
        / np.array(quantile_days([zone], 0.5))
        for zone in (lognormal(damage.mean()), ZoneModel(damage.mean(), 0.05, 1.5))
    ]
    assert ends[0][0] < 1 < ends[0][1]
    assert ends[0] == pytest.approx(ends[1], rel=1e-9)


def test_a_stored_model_comes_back_with_its_law():
    row = np.array([astuple(lognormal(1e-4))]).tolist()[0]
    assert ZoneModel(*row) == lognormal(1e-4)
    assert ZoneModel(*row[:5]) == ZoneModel(1e-4, 0.05, 1.5)


def test_the_weibull_law_does_not_load_scipy():
    code = (
        "import sys, palmgren.fatigue.outlook, palmgren.fatigue.survival as s;"
        "s.quantile_days([s.ZoneModel(1e-4, 0.05, 1.5, 1, 0.5)], 0.05);"
        "sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
