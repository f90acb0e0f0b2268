"""Merged ranges keep the first six moments."""

import math

import numpy as np
import pytest

from palmgren.fatigue.merging import merge_ranges

DRAW = np.random.default_rng(0)
TABLES = {
    "noise": DRAW.rayleigh(1.5, 20_000),
    "one value": np.full(500, 0.3),
    "two values": np.resize([5.0, 7.0, 7.0], 500),
    "quantised, with rounding": np.abs(np.diff(DRAW.integers(0, 30, 5_000) * 0.1 + 17)) + 0.1,
    "nearly equal": 1 + 1e-9 * DRAW.random(1_000),
    "one outlier": np.append(np.full(100_000, 1.01), 2.0),
    "many decades": 10 ** DRAW.uniform(-30, 1, 5_000),
    "tiny": 1e-200 * DRAW.rayleigh(1, 1_000),
    "single": np.array([4.0]),
}


def moments(ranges, counts):
    return [math.fsum(counts * ranges**power) for power in range(6)]


@pytest.mark.parametrize("ranges", TABLES.values(), ids=TABLES)
def test_count_and_moments_stay_also_when_merged_again(ranges):
    scale = ranges.max()
    expected = pytest.approx(moments(ranges / scale, np.ones(len(ranges))), rel=1e-12, abs=0)
    merged, counts = merge_ranges(ranges)
    assert moments(merged / scale, counts) == expected
    assert len(merged) <= 24
    assert counts.min() > 0
    assert ranges.min() * (1 - 1e-15) <= merged.min() <= merged.max() <= scale

    halves = [merge_ranges(half) for half in np.array_split(ranges, 2)]
    merged, counts = merge_ranges(*map(np.concatenate, zip(*halves, strict=True)))
    assert moments(merged / scale, counts) == expected


def test_few_distinct_values_are_kept_as_they_are():
    merged, counts = merge_ranges(np.array([5.0, 7.0, 7.0, 7.0, 1.0]))
    assert (merged.tolist(), counts.tolist()) == (
        pytest.approx([5, 7, 1]),
        pytest.approx([1, 3, 1]),
    )


def test_a_steeper_slope_is_close():
    merged, counts = merge_ranges(TABLES["noise"])
    assert counts @ merged**9 == pytest.approx(np.sum(TABLES["noise"] ** 9), rel=5e-3)
