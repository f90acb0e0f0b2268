import fatpack
import numpy as np
import pytest

from palmgren.fatigue.curves import SNCurve, miner_damage
from palmgren.fatigue.spectrum import Spectrum
from palmgren.fatigue.standards import BUILT_IN

pytestmark = pytest.mark.filterwarnings("error")

# Its knee is at 50 MPa, and its cut-off at 25.
CURVE = SNCurve(100, 1e6, (3, 5), (8e6,), 2.56e8, 0.05)


def spectrum_of(ranges, counts=None, curve=CURVE, factor=1.0, **options):
    spectrum = Spectrum(curve, factor, **options)
    spectrum.add(np.array(ranges, float), counts and np.array(counts, float), factor)
    return spectrum


def test_the_equivalent_range_of_the_astm_example():
    spectrum = spectrum_of([3, 4, 6, 8, 9], [0.5, 1.5, 0.5, 1, 0.5], slope=4)
    assert spectrum.equivalent_range_mpa(1) == pytest.approx(9.587411, abs=5e-7)
    assert spectrum.equivalent_range_mpa(2, repeats=32) == pytest.approx(2 * 9.587411)


def test_bins_and_figures_equal_those_of_all_the_ranges_at_once():
    generator = np.random.default_rng(1)
    curve = BUILT_IN["ec3-2005-36"].curve
    spectrum = Spectrum(curve, 1.25, slope=4.5, truncate_mpa=5, fatigue_limit_mpa=25)
    stresses, counts = [], []
    for scale in (0.21, 1, 3):
        sizes = (0, 30, 25_000, 60_000, 500)
        ranges = [
            generator.lognormal(1, 2, size) * (generator.random(size) > 0.1) for size in sizes
        ]
        given = [generator.random(size) if scale < 2 and size % 3 else None for size in sizes]
        spectrum.add_all(zip(ranges, given, strict=True), 1.25 * scale)
        stresses += [scale * one for one in ranges]
        counts += [np.ones(size) if n is None else n for size, n in zip(sizes, given, strict=True)]
    stresses, counts = np.concatenate(stresses), np.concatenate(counts)

    def damages(factor):
        return counts / fatpack.TriLinearEnduranceCurve(36).get_endurance(factor * stresses + 1e-30)

    edges, cycles, damage = spectrum.bins()
    places = np.digitize(stresses, edges) - 1
    np.testing.assert_allclose(cycles, np.bincount(places, counts), rtol=1e-11)
    np.testing.assert_allclose(damage, np.bincount(places, damages(1.25)), rtol=1e-11)
    np.testing.assert_allclose(edges[2:] / edges[1:-1], 10**0.05)
    assert [spectrum.cycles, cycles.sum()] == pytest.approx([counts.sum()] * 2, rel=1e-12)
    assert spectrum.damage == pytest.approx(damages(1.25).sum(), rel=1e-12)
    assert spectrum.sensitivity == pytest.approx(damages(1.3125).sum() / damages(1.25).sum())
    assert spectrum.equivalent_range_mpa(2e6) == pytest.approx(
        (counts @ stresses**4.5 / 2e6) ** (1 / 4.5)
    )
    cubes = np.average(stresses**3, weights=counts * (stresses >= 5))
    assert spectrum.effective_range_mpa == pytest.approx(cubes ** (1 / 3))
    assert spectrum.fatigue_limit_mpa == 20
    assert spectrum.cycles_above_limit == pytest.approx(counts[stresses > 20].sum())


def test_a_range_on_a_threshold():
    spectrum = spectrum_of([10, 100, 1e4], [1, 2, 0], truncate_mpa=100, fatigue_limit_mpa=100)
    edges, cycles, _ = spectrum.bins()
    assert (edges[0], edges[-2], cycles[0], cycles[-1]) == (10, 100, 1, 2)
    assert (spectrum.effective_range_mpa, spectrum.cycles_above_limit) == (100, 0)


@pytest.mark.parametrize(
    ("ranges", "counts", "sensitivity", "near"),
    [
        ([100], None, 1.05**3, False),
        ([24], None, None, True),
        ([23], None, None, False),
        ([30, 24], [1, 10], 1.05**5 * (1 + 10 * 0.8**5), True),
    ],
)
def test_ranges_just_under_the_cutoff_are_noticed(ranges, counts, sensitivity, near):
    spectrum = spectrum_of(ranges, counts)
    assert (spectrum.sensitivity, spectrum.is_near_cutoff) == (pytest.approx(sensitivity), near)


def test_no_cycles_and_cycles_of_no_range():
    empty, still = spectrum_of([]), spectrum_of([0, -0.0])
    assert [len(one) for one in empty.bins()] == [0, 0, 0]
    assert (empty.effective_range_mpa, empty.cycles_above_limit) == (None, None)
    assert [one.tolist() for one in still.bins()] == [[0, 0.001], [2], [0]]
    assert still.effective_range_mpa == still.equivalent_range_mpa(1) == 0


def test_huge_and_tiny_ranges_leave_every_figure_finite():
    for size in (1e-200, 1e200):
        spectrum = spectrum_of([size, 2 * size], slope=30)
        assert spectrum.equivalent_range_mpa(1) == pytest.approx(2 * size, abs=0, rel=1e-9)
        assert np.isfinite(np.concatenate(spectrum.bins())).all()


def test_the_bins_of_every_built_in_curve_add_up_to_miners_sum():
    ranges = np.geomspace(1, 900, 200)
    for standard in BUILT_IN.values():
        found = spectrum_of(ranges, curve=standard.curve, factor=1.35).bins().damage.sum()
        assert found == pytest.approx(miner_damage(standard.curve, ranges, None, 1.35), rel=1e-12)


def test_the_drawn_curve_is_lowered_by_the_strength_factor():
    spectrum = Spectrum(CURVE, 2)
    np.testing.assert_allclose(spectrum.curve_points(1, 50), [(1e6, 50), (8e6, 25), (2.56e8, 12.5)])
    np.testing.assert_allclose(spectrum.curve_points(50, 100), [(125_000, 100), (1e6, 50)])
    assert spectrum.curve_points(1, 10) == []
