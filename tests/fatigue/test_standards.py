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
    assert found == {
        ("ec3", 0.05): 16,
        ("dnv", 0.023): 44,
        ("aashto", 0.023): 8,
        ("iiw", 0.05): 12,
        ("en13001", 0.023): 36,
        ("ec2", 0.05): 3,
    }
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


def test_the_released_curves_keep_their_places():
    assert list(BUILT_IN).index("iiw-125") == 16 + 42 + 8 + 12 - 1


@pytest.mark.parametrize("slope", [3, 5])
def test_crane_curves_have_one_slope_and_no_cutoff(slope):
    for category in [*CATEGORIES, 180, 200, 225, 250]:
        theirs = fatpack_curve(fatpack.LinearEnduranceCurve, category, m=slope, Nc=2e6)
        found = lives(f"en13001-m{slope}-{category}")
        np.testing.assert_allclose(found, theirs.get_endurance(STRESSES), rtol=1e-12)


def test_tubular_joints_by_hand():
    # The knees are at 67.1 and 94.4 MPa.
    expected = [10**6.48, 10**12.48 / 68**3, 10**16.13 / 67**5]
    assert lives("dnv-2016-air-T", [100, 68, 67]) == pytest.approx(expected)
    expected = [10**6.18, 10**12.18 / 95**3, 10**16.13 / 94**5]
    assert lives("dnv-2016-seawater-cp-T", [100, 95, 94]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("key", "knee", "expected"),
    [
        ("straight-bar", 162.5, [1e6 / 32, 1e6, 1e15]),
        ("welded-bar", 58.5, [1e7 / 8, 1e7, 1e12]),
        ("coupler", 35, [1e7 / 8, 1e7, 1e12]),
    ],
)
def test_reinforcement_bends_at_its_reference_point(key, knee, expected):
    assert lives(f"ec2-2004-{key}", [2 * knee, knee, knee / 10]) == pytest.approx(expected)


def test_fatigue_limits():
    limits = {key: standard.fatigue_limit_mpa for key, standard in BUILT_IN.items()}
    assert limits["ec3-2005-80"] == pytest.approx(80 * 0.4 ** (1 / 3))
    assert limits["iiw-80"] == pytest.approx(80 * 0.2 ** (1 / 3))
    assert limits["dnv-2016-air-D"] == pytest.approx(10 ** (5.164 / 3))
    assert limits["dnv-2016-air-T"] == pytest.approx(10 ** (5.48 / 3))
    ksi = [limit / 6.894757 for key, limit in limits.items() if key.startswith("aashto")]
    assert ksi == pytest.approx([24, 16, 12, 10, 12, 7, 4.5, 2.6])
    without = ("ec3-2005-shear", "dnv-2016-seawater", "dnv-2016-free", "en13001", "ec2")
    assert all((limit is None) == key.startswith(without) for key, limit in limits.items())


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
