"""Observed time, by hand."""

from itertools import groupby, pairwise

import numpy as np
import pytest

from palmgren.fatigue.observation import joined_runs, observed_seconds, runs_of, triggered_days


def runs(values, seconds=600):
    """Each value is held for `seconds`, in ten samples."""
    return runs_of(np.repeat(np.array(values, dtype=float), 10), seconds / 10)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([], 0),
        ([1, 2, 3], 1800),
        ([5] * 6, 3600),
        ([5] * 7, 0),
        ([1, *[5] * 7, 2], 1200),
        ([*[5] * 7, 1, *[5] * 7], 600),
        ([*[5] * 4, 1, *[5] * 4], 5400),
    ],
)
def test_a_constant_run_of_over_an_hour_is_not_observed(values, expected):
    assert observed_seconds(runs(values)) == expected


def test_one_slow_sample_is_no_run():
    assert observed_seconds(runs_of(np.array([1.0, 2.0]), 7200)) == 14_400


@pytest.mark.parametrize(("samples", "expected"), [(59, 59 * 1200), (60, 0)])
def test_a_slow_logger_is_stuck_only_from_60_samples(samples, expected):
    assert observed_seconds(runs_of(np.full(samples, 5.0), 1200)) == expected


def test_a_run_goes_on_into_the_adjoining_days():
    day = runs([5, 5, 1, 7, 7])
    assert observed_seconds(day, before=runs([0, *[5] * 5])) == 1800
    assert observed_seconds(day, before=runs([0, *[5] * 5]), after=runs([7] * 5)) == 600
    assert observed_seconds(day, before=runs([*[5] * 5, 0])) == 3000


@pytest.mark.parametrize("seed", range(30))
def test_observed_time_does_not_depend_on_the_cutting(seed):
    generator = np.random.default_rng(seed)
    values = np.repeat(generator.integers(0, 3, 20), generator.integers(1, 7, 20))
    lengths = [len(list(run)) for _, run in groupby(values)]
    cuts = [0, *sorted(generator.integers(0, len(values), 12)), len(values)]
    stacked = np.vstack([runs(values[start:stop]) for start, stop in pairwise(cuts)])
    assert observed_seconds(joined_runs(stacked)) == sum(600 * n for n in lengths if n <= 6)


@pytest.mark.parametrize(
    ("reported", "observed"),
    [("....", "...."), (".x..", ".x.."), (".x..x...x.", ".xxxx...x."), ("xx.x", "xxxx")],
)
def test_a_triggered_sensor_observes_short_silences_between_its_reports(reported, observed):
    mask = triggered_days(np.array([mark == "x" for mark in reported]), max_silence_days=2)
    assert "".join("x" if seen else "." for seen in mask) == observed


def test_a_stuck_hour_in_the_middle_of_a_long_record_is_found():
    values = np.arange(3_000_000.0)
    values[1_300_000:1_700_000] = -1
    assert observed_seconds(runs_of(values, 0.01)) == pytest.approx(26_000)
