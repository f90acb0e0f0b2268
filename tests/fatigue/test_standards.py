import csv
from collections import Counter

import fatpack
import numpy as np
import pytest

from palmgren.fatigue.curves import miner_damage
from palmgren.fatigue.standards import BUILT_IN
from tests.shared_data import SHARED, needs_shared_data

CATEGORIES = [36, 40, 45, 50, 56, 63, 71, 80, 90, 100, 112, 125, 140, 160]
STRESSES = np.geomspace(3, 900, 60)


def lives(key, stresses=STRESSES):
    damage = np.array([miner_damage(BUILT_IN[key].curve, np.array([s])) for s in stresses])
    with np.errstate(divide="ignore"):
        return 1 / damage


def fatpack_curve(kind, stress, **constants):
    curve = kind(stress)
    vars(curve).update(constants)
    return curve


def test_each_standard_has_all_its_curves_at_its_probability():
    found = Counter((key.split("-")[0], s.curve.probability) for key, s in BUILT_IN.items())
    assert found == {("ec3", 0.05): 16, ("dnv", 0.023): 42, ("aashto", 0.023): 8, ("iiw", 0.05): 12}
    assert len({standard.name for standard in BUILT_IN.values()}) == len(BUILT_IN)


@pytest.mark.parametrize("category", CATEGORIES)
def test_eurocode_curves_equal_fatpacks(category):
    expected = fatpack.TriLinearEnduranceCurve(category).get_endurance(STRESSES)
    np.testing.assert_allclose(lives(f"ec3-2005-{category}"), expected, rtol=1e-12)


@pytest.mark.parametrize("category", [80, 100])
def test_shear_curves_have_slope_five_down_to_a_cutoff(category):
    stresses = category * np.array([2, 1, 0.46, 0.45])
    expected = [2e6 / 32, 2e6, 2e6 / 0.46**5, np.inf]
    np.testing.assert_allclose(lives(f"ec3-2005-shear-{category}", stresses), expected)


@pytest.mark.parametrize("category", CATEGORIES[:-2])
def test_iiw_curves_bend_at_ten_million_cycles(category):
    theirs = fatpack_curve(fatpack.BiLinearEnduranceCurve, category, Nd=1e7)
    np.testing.assert_allclose(lives(f"iiw-{category}"), theirs.get_endurance(STRESSES), rtol=1e-12)


def test_aashto_curves_give_a_thousandth_of_their_constant_at_ten_ksi():
    categories = ["A", "B", "B-prime", "C", "C-prime", "D", "E", "E-prime"]
    found = [lives(f"aashto-{category}", [68.94757])[0] for category in categories]
    assert found == pytest.approx([250e5, 120e5, 61e5, 44e5, 44e5, 22e5, 11e5, 3.9e5], rel=1e-12)


def test_dnv_curve_d_by_hand():
    assert lives("dnv-2016-air-D", [100, 10]) == pytest.approx([10**6.164, 10**10.606])
    assert lives("dnv-2016-seawater-cp-D", [100, 10]) == pytest.approx([10**5.764, 10**10.606])
    assert lives("dnv-2016-free-corrosion-D", [100, 10]) == pytest.approx([10**5.687, 10**8.687])


@needs_shared_data
def test_dnv_curves_equal_fatpacks_on_the_tabulated_figures():
    with (SHARED / "dnv_2016_curves.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 42
    for row in rows:
        found = lives(f"dnv-2016-{row['environment']}-{row['class']}")
        slope, intercept = float(row["m1"]), 10 ** float(row["log10_a1"])
        first = fatpack_curve(fatpack.LinearEnduranceCurve, 1.0, m=slope, Nc=intercept)
        expected = first.get_endurance(STRESSES)
        if row["m2"]:
            knee, slope_2 = float(row["knee_cycles"]), float(row["m2"])
            second = fatpack_curve(
                fatpack.LinearEnduranceCurve, 1.0, m=slope_2, Nc=10 ** float(row["log10_a2"])
            )
            expected = np.where(expected <= knee, expected, second.get_endurance(STRESSES))
            # fatpack's own two-slope curve has no step, and the step is under 0.3%.
            joined = fatpack_curve(
                fatpack.BiLinearEnduranceCurve, 1.0, Nc=intercept, Nd=knee, m1=slope, m2=slope_2
            )
            np.testing.assert_allclose(found, joined.get_endurance(STRESSES), rtol=3e-3)
        np.testing.assert_allclose(found, expected, rtol=1e-12)
