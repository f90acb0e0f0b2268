import numpy as np
import pandas as pd
import pytest

from palmgren.fatigue.statistics import (
    autocorrelation,
    correlation,
    heaviest_days,
    histogram,
    quiet_days,
    trend,
    zero_damage_share,
)
from tests.fatigue.loads import with_heavy_days, working_days

pytestmark = pytest.mark.filterwarnings("error")


def whole(damage):
    damage = np.array(damage, dtype=float)
    return damage, np.ones_like(damage)


def year(seed=1):
    return working_days(np.random.default_rng(seed), 364)


def test_missing_days_are_not_days_without_damage():
    assert zero_damage_share(np.array([0, 0, 0, 2.0]), np.array([0, 0, 0.5, 1])) == 0.5
    assert zero_damage_share(np.zeros(2), np.zeros(2)) is None


@pytest.mark.parametrize("decades", [0, 0.5, 3, 12, 390])
def test_the_histogram_holds_every_damaging_day_in_a_readable_number_of_bins(decades):
    rates = 10 ** (99.87 - decades * np.random.default_rng(1).random(300))
    damage = np.concatenate([rates / 2, np.zeros(200)])
    edges, shares = histogram(damage, np.repeat([0.5, 1, 0], [300, 100, 100]))
    assert shares * 400 == pytest.approx(np.histogram(rates, edges)[0])
    assert shares.sum() == pytest.approx(0.75)
    assert (10 if decades else 1) <= len(shares) <= 40
    assert np.ptp(np.diff(np.log10(edges))) < 1e-9


def test_correlation_equals_pandas_over_the_shared_days():
    generator = np.random.default_rng(1)
    damage = year() * generator.lognormal(0, 1, (4, 364))
    fraction = (generator.random((4, 364)) < 0.8).astype(float)
    expected = pd.DataFrame(np.where(fraction, damage, np.nan).T).corr()
    scales = np.array([[1e-300], [1e-9], [1], [1e98]])
    np.testing.assert_allclose(correlation(damage * fraction * scales, fraction), expected)


def test_partial_days_weigh_less_in_the_correlation():
    rates = np.array([year(1), year(1) + year(2)])
    fraction = np.random.default_rng(3).uniform(0.01, 1, rates.shape)
    covariance = np.cov(rates, aweights=fraction.prod(axis=0))
    expected = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    assert correlation(rates * fraction, fraction)[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rates", "fraction"),
    [
        pytest.param([0, 0, 0, 0, 0], [1, 1, 1, 1, 1], id="no damage"),
        pytest.param([0.1] * 5, [0.1, 0.7, 0.3, 1, 1], id="constant"),
        pytest.param([0.3, 0.3, 0.3, 0.3, 0.1], [1, 1, 1, 1, 1], id="constant on shared days"),
        pytest.param([1, 2, 0, 0, 5], [1, 1, 0, 0, 1], id="two shared days"),
        pytest.param([0, 0, 0, 0, 0], [0, 0, 0, 0, 0], id="never observed"),
    ],
)
def test_a_correlation_without_meaning_is_nan(rates, fraction):
    fractions = np.array([[1, 1, 1, 1, 0], fraction], dtype=float)
    matrix = correlation(np.array([[1, 3, 2, 5, 0], rates]) * fractions, fractions)
    assert matrix[0, 0] == 1
    assert np.isnan([matrix[0, 1], matrix[1, 0]]).all()


@pytest.mark.parametrize("lag", [1, 7])
def test_autocorrelation_equals_pandas_across_gaps(lag):
    fraction = (np.random.default_rng(2).random(364) < 0.8).astype(float)
    expected = pd.Series(np.where(fraction, year(), np.nan)).autocorr(lag)
    assert autocorrelation(year() * fraction, fraction, lag) == pytest.approx(expected)


def test_a_short_or_constant_record_has_no_autocorrelation():
    assert autocorrelation(*whole([1, 2, 3, 4, 5]), 7) is None
    assert autocorrelation(*whole([2] * 50), 1) is None


def test_the_trend_of_a_straight_line_is_its_slope_over_its_mean():
    fraction = np.random.default_rng(1).choice([0, 0.3, 1], 364)
    damage = (100 + np.arange(364)) * fraction
    found = trend(damage, fraction)
    assert found.relative_change_per_year == pytest.approx(365.25 * fraction.sum() / damage.sum())
    assert found.rising


@pytest.mark.parametrize(
    "level",
    [np.linspace(1, 3, 364), np.geomspace(1, 100, 364), np.repeat([1, 4], [290, 74])],
    ids=["steady", "exponential", "a late step"],
)
def test_a_real_rise_is_found_and_a_fall_is_not_one(level):
    assert sum(trend(*whole(year(seed) * level)).rising for seed in range(50)) >= 45
    assert not any(trend(*whole(year(seed) * level[::-1])).rising for seed in range(50))


def test_a_certain_but_slight_rise_is_not_flagged():
    assert not trend(*whole(np.linspace(1, 1.1, 364))).rising


def test_a_short_or_harmless_record_has_no_trend():
    assert trend(*whole(np.arange(83))) is None
    assert trend(*whole(np.zeros(364))) is None


@pytest.mark.parametrize("days", [100, 912])
def test_healthy_records_seldom_raise_an_alarm(days):
    generator = np.random.default_rng(days)
    healthy = [whole(working_days(generator, days, correlation=0.7)) for _ in range(300)]
    spiky = [whole(with_heavy_days(generator, days, per_year=12)) for _ in range(300)]
    assert sum(trend(*history).rising for history in healthy + spiky) <= 9
    assert not any(heaviest_days(*history) for history in healthy)
    assert not any(quiet_days(*history) for history in healthy + spiky)


def test_the_heaviest_days_are_the_fewest_that_hold_over_half():
    assert heaviest_days(*whole([1] * 200 + [150, 100, 50])) == (3, pytest.approx(0.6))
    assert heaviest_days(*whole([0] * 200 + [1e-9])) == (1, 1)


@pytest.mark.parametrize("damage", [[1] * 50 + [500], [0] * 200, [1] * 200 + [30] * 8])
def test_short_harmless_or_even_records_have_no_heaviest_days(damage):
    assert heaviest_days(*whole(damage)) is None


@pytest.mark.parametrize("run", [7, 30, 2000])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_sensor_that_goes_quiet_is_noticed_for_as_long_as_it_stays_so(run, noise):
    assert quiet_days(*whole([1, 1, 1, 1, 1, 0, 0] * 20 + [1] + [noise] * run)) == run


def test_missing_days_are_not_quiet_days():
    activity = np.append(np.ones(100), np.zeros(30))
    assert quiet_days(activity, activity) == 0
    assert quiet_days(activity, np.append(np.ones(100), [1, 0, 0] * 10)) == 10


@pytest.mark.parametrize(
    "activity",
    [
        pytest.param([1] * 100 + [0] * 4, id="a long weekend"),
        pytest.param(([1] * 100 + [0] * 14) * 2, id="a shutdown like the last"),
        pytest.param(([1] + [0] * 20) * 30, id="always sparse"),
        pytest.param([1] * 100 + [1e9] + [1] * 300, id="after one huge day"),
        pytest.param([0] * 300, id="never active"),
    ],
)
def test_quiet_that_is_usual_for_the_sensor_is_not_reported(activity):
    assert quiet_days(*whole(activity)) == 0


def test_extreme_records_give_neither_nan_nor_a_warning():
    generator = np.random.default_rng(1)
    for _ in range(400):
        days = generator.choice([0, 1, 6, 100, 400])
        fraction = generator.choice(generator.choice([0, 1e-300, 1e-9, 1, 1], 2), (2, days))
        values = generator.choice([0, 5e-324, 1e-300, 1, 1e100], 2)
        damage = generator.choice(values, (2, days)) * (fraction > 0)
        history = damage[0], fraction[0]
        edges, shares = histogram(*history)
        assert np.isfinite(edges).all()
        if history[1].any():
            assert shares.sum() + zero_damage_share(*history) == pytest.approx(1)
        assert not (np.abs(correlation(damage, fraction)) > 1).any()
        assert abs(autocorrelation(*history, 7) or 0) <= 1
        assert (found := trend(*history)) is None or np.isfinite(found.relative_change_per_year)
        assert (heavy := heaviest_days(*history)) is None or 0.5 < heavy[1] <= 1
        assert 0 <= quiet_days(*history) <= days
