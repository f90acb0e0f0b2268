import math
from dataclasses import asdict, replace
from fractions import Fraction

import fatpack
import numpy as np
import pytest

from palmgren.fatigue.curves import SNCurve, equivalent_stress_range_mpa, miner_damage
from palmgren.fatigue.standards import BUILT_IN

pytestmark = pytest.mark.filterwarnings("error")

CATEGORY_80 = SNCurve(80, 2e6, (3, 5), (5e6,), 1e8, 0.05)
KNEE = 80 * (2 / 5) ** (1 / 3)
CUTOFF = KNEE * (1 / 20) ** (1 / 5)


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


def test_damage_of_one_range_on_each_part_of_the_curve():
    ranges, counts = np.array([160, KNEE * 0.8, 30]), np.array([10, 0.5, 1e9])
    assert miner_damage(CATEGORY_80, ranges, counts) == close(10 * 8 / 2e6 + 0.5 * 0.8**5 / 5e6)


def test_a_range_at_the_cutoff_does_damage_and_one_just_below_does_none():
    cutoff = CATEGORY_80.cutoff_stress_mpa
    assert cutoff == close(CUTOFF)
    assert miner_damage(CATEGORY_80, np.array([cutoff])) == close(1e-8)
    assert miner_damage(CATEGORY_80, np.nextafter([cutoff], 0)) == 0


def test_a_curve_without_a_cutoff_counts_every_range():
    curve = replace(CATEGORY_80, cutoff_cycles=None)
    assert curve.cutoff_stress_mpa == 0
    assert miner_damage(curve, np.array([KNEE / 1000, 0])) == close(1e-15 / 5e6)


def test_no_cycles_do_no_damage():
    assert miner_damage(CATEGORY_80, np.empty(0), np.empty(0)) == 0


@pytest.mark.parametrize("size", [1, 2000, 10_000, 10_001, 70_003])
def test_damage_equals_fatpacks(size):
    generator = np.random.default_rng(size)
    strains = np.append(300, generator.rayleigh(180, size - 1))
    counts = generator.integers(1, 100, size) / 2
    theirs = fatpack.TriLinearEnduranceCurve(80.0)
    expected = theirs.find_miner_sum(np.column_stack([0.21 * strains, counts]))
    assert miner_damage(CATEGORY_80, strains, counts, 0.21) == close(expected)
    assert miner_damage(CATEGORY_80, strains / 3) == close(theirs.find_miner_sum(strains / 3))


@pytest.mark.parametrize("slope", [1, 2, 3.5, 4, 7, 22, 30])
def test_any_slope_equals_fatpacks(slope):
    ranges = np.random.default_rng(1).uniform(1, 200, 500)
    theirs = fatpack.LinearEnduranceCurve(71.0)
    theirs.m = slope
    curve = SNCurve(71, 2e6, (slope,), (), None, 0.05)
    assert miner_damage(curve, ranges) == close(theirs.find_miner_sum(ranges))


def test_three_slopes_join_at_their_knees():
    # The knees are at 50 and 25 MPa, and the cut-off at 12.5 MPa.
    curve = SNCurve(100, 1e6, (3, 5, 2), (8e6, 256e6), 1024e6, 0.1)
    lives = [1 / miner_damage(curve, np.array([stress])) for stress in (200, 40, 20)]
    assert lives == close([1e6 / 8, 8e6 * 1.25**5, 256e6 * 1.25**2])
    assert curve.cutoff_stress_mpa == close(12.5)


@pytest.mark.parametrize("slope", [1, 3, 30])
@pytest.mark.parametrize("mpa_per_unit", [1e-300, 1e-12, 1.0, 2.1e5, 1e12, 1e300])
def test_extreme_inputs_give_the_exact_sum_or_its_cap(slope, mpa_per_unit):
    curve = SNCurve(80, 2e6, (slope,), (), None, 0.05)
    for value in (0.0, 1e-12, 1.0, 1e12):
        for count in (0.0, 1e-300, 1.0, 1e15):
            exact = Fraction(count) * (Fraction(value) * Fraction(mpa_per_unit) / 80) ** slope
            expected = float(min(exact / 2_000_000, 10**100))
            damage = miner_damage(curve, np.array([value]), np.array([count]), mpa_per_unit)
            assert damage == pytest.approx(expected, rel=1e-10, abs=1e-190)


def test_an_overflowing_range_that_never_occurs_leaves_the_others_their_damage():
    curve = SNCurve(100, 1e6, (30, 3), (1e6,), 8e6, 0.05)
    damage = miner_damage(curve, np.array([1e12, 200, 80, 10]), np.array([0, 1e-9, 1, 1]))
    assert damage == close((1e-9 * 2**30 + 0.8**3) / 1e6)


def test_a_nan_is_never_taken_for_a_harmless_range():
    assert math.isnan(miner_damage(CATEGORY_80, np.array([100, math.nan])))


@pytest.mark.parametrize(
    ("damage", "stress"),
    [(8 / 2e6, 160), (1 / 5e6, KNEE), (1e-8, CUTOFF), (1e-8 / 32, CUTOFF / 2), (0, 0)],
)
def test_the_equivalent_range_inverts_the_curve_and_extends_its_last_slope(damage, stress):
    assert equivalent_stress_range_mpa(CATEGORY_80, damage) == close(stress)


def test_a_damage_within_a_step_is_equivalent_to_the_knee():
    # At 100 MPa the first slope gives 1e6 cycles, and the second 1e7.
    curve = SNCurve(100, 1e6, (3, 5), (1e6,), None, 0.05, (17.0,))
    assert equivalent_stress_range_mpa(curve, 1 / 3e6) == close(100)
    assert equivalent_stress_range_mpa(curve, 1 / 32e7) == close(50)


def test_a_curve_read_back_from_json_is_the_same_dictionary_key():
    curve = BUILT_IN["dnv-2016-air-D"].curve
    fields = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(curve).items()}
    assert SNCurve(**fields) in {curve}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reference_stress_mpa": 0}, "reference_stress_mpa"),
        ({"reference_cycles": math.inf}, "reference_cycles"),
        ({"slopes": ()}, "at least one slope"),
        ({"slopes": (3, math.nan)}, "none below 1"),
        ({"knee_cycles": ()}, "one value fewer"),
        ({"slopes": (3, 5, 7), "knee_cycles": (5e6, 5e6)}, "must rise"),
        ({"cutoff_cycles": 5e6}, "beyond the last knee"),
        ({"cutoff_cycles": 0}, "cutoff_cycles"),
        ({"probability": 1}, "probability"),
        ({"later_log10_intercepts": (15.0, 16.0)}, "each knee"),
        ({"reference_cycles": 1e300, "knee_cycles": (1e-300,)}, "finite stress"),
    ],
)
def test_an_inconsistent_curve_is_refused_with_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        replace(CATEGORY_80, **change)
