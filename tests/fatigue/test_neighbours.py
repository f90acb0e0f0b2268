import numpy as np
import pytest

from palmgren.fatigue.findings import Finding
from palmgren.fatigue.neighbours import (
    copies,
    fallen_against_others,
    level_ratio,
    without_shutdowns,
)
from palmgren.fatigue.own_past import quiet_spells
from tests.fatigue.test_own_past import crane, extreme_gauge, gauge

pytestmark = pytest.mark.filterwarnings("error")

# A load that changes too much from day to day for one gauge to show a small step.
LOAD = np.random.default_rng(0).lognormal(0, 0.3, 400)


def quiet(*gauges):
    return without_shutdowns([quiet_spells(one) for one in gauges], gauges)


def paused(days, after=100, **options):
    return gauge([400] * 100 + [0] * days + [400] * after, **options)


def scattered_cycles(gauges, days=200):
    return np.random.default_rng(gauges).poisson(2840, (gauges, days))


@pytest.mark.parametrize("count", [1, 3])
def test_a_pause_of_all_gauges_is_a_shutdown_if_short_and_over(count):
    assert quiet(*[paused(59)] * count) == [[]] * count
    assert quiet(*[paused(60)] * count) == [[Finding(100, 159, 0)]] * count
    assert quiet(*[paused(30, after=0)] * count) == [[Finding(100, 129, 0)]] * count


def test_a_pause_is_kept_if_another_gauge_saw_load():
    assert quiet(paused(30), paused(30), gauge([400] * 230)) == [[Finding(100, 129, 0)]] * 2 + [[]]


def test_a_gauge_that_missed_the_pause_has_no_say():
    assert quiet(paused(30), gauge([400] * 230, missing=slice(95, 140))) == [[], []]


def test_a_gauge_can_be_quiet_without_a_spell_of_its_own():
    weak = gauge([50] * 100 + [20] * 30 + [50] * 100)
    assert quiet(paused(30), weak) == [[], []]


def test_the_usual_days_off_do_not_lengthen_a_shutdown():
    weeks = ([400] * 3 + [0] * 4) * 20
    one = gauge(weeks + [0] * 56 + weeks)
    assert quiet_spells(one) == [Finding(136, 195, 0)]
    assert quiet(one) == [[]]


@pytest.mark.parametrize("count", [2, 3, 4, 500])
@pytest.mark.parametrize(("first", "last"), [(0, 149), (150, 249), (100, 399)])
def test_only_the_gauge_and_days_that_read_low_are_named(count, first, last):
    faulty = 400 * LOAD
    faulty[first : last + 1] *= 0.5
    gauges = [gauge(faulty)] + [gauge((200 + index) * LOAD) for index in range(1, count)]
    assert fallen_against_others(gauges) == [Finding(first, last, 0.5)] + [None] * (count - 1)


def test_neighbours_show_a_step_that_the_load_hides():
    faulty = 400 * LOAD * np.repeat([1, 0.75], 200)
    found = fallen_against_others([gauge(faulty), gauge(300 * LOAD), gauge(200 * LOAD)])
    assert found == [Finding(200, 399, 0.75), None, None]


@pytest.mark.parametrize("others", [0, 3])
def test_swapped_channels_read_low_late_and_early(others):
    swapped = [gauge([400] * 150 + [200] * 100), gauge([200] * 150 + [400] * 100)]
    found = fallen_against_others(swapped + [gauge([300] * 250)] * others)
    assert found == [Finding(150, 249, 0.5), Finding(0, 149, 0.5)] + [None] * others


def test_a_change_of_load_or_a_slow_drift_is_no_fault():
    load = LOAD * np.repeat([1, 0.4], 200)
    drifting = 400 * load * np.linspace(1.2, 0.8, 400)
    gauges = [gauge(drifting), gauge(300 * load, missing=slice(180, 260)), gauge(500 * load)]
    assert fallen_against_others(gauges) == [None] * 3


@pytest.mark.parametrize("count", [2, 500])
def test_a_copy_is_named_on_both_gauges(count):
    cycles = scattered_cycles(count)
    cycles[-1, 180:] = cycles[0, 180:]
    gauges = [gauge([400] * 200, row) for row in cycles[:-1]]
    found = copies([*gauges, gauge([800] * 180 + [400] * 20, cycles[-1])])
    assert found[0] == Finding(180, 199, 1, other=count - 1)
    assert found[1:] == [None] * (count - 2) + [Finding(180, 199, 0.5, other=0)]


def test_gauges_that_always_agree_are_copies():
    found = copies([gauge(400 * LOAD), gauge(400 * LOAD, missing=slice(50)), gauge(300 * LOAD)])
    assert [one and (one.first, one.last, one.other) for one in found] == [
        (50, 399, 1),
        (50, 399, 0),
        None,
    ]


@pytest.mark.parametrize(
    "ranges",
    [
        pytest.param([400] * 200, id="constant"),
        pytest.param([400] * 100 + [1500] + [400] * 99, id="constant but for a storm"),
        pytest.param([400, 400, 400, 400, 400, 100, 0] * 30, id="the same every week"),
    ],
)
def test_constant_days_are_no_evidence_of_a_copy(ranges):
    assert copies([gauge(ranges)] * 3) == [None] * 3


def test_equal_cycles_with_other_ranges_are_no_copy():
    (cycles,) = scattered_cycles(1)
    assert copies([gauge([400] * 200, cycles), gauge([300] * 200, cycles)]) == [None, None]


def test_the_level_ratio_uses_shared_days_where_there_are_three():
    reference = gauge([400] * 20 + [800] * 3 + [0] * 20, missing=slice(23, None))
    assert level_ratio(gauge([400] * 43, missing=slice(20)), reference) == 0.5
    assert level_ratio(gauge([100] * 43, missing=slice(21)), reference) == 0.25
    assert level_ratio(gauge([100] * 43, missing=slice(30)), reference) is None


def test_the_demo_crane_gives_no_finding():
    gauges = crane()
    assert quiet(*gauges) == [[]] * 7
    assert fallen_against_others(gauges) == copies(gauges) == [None] * 7


def test_extreme_histories_give_finite_findings():
    generator = np.random.default_rng(2)
    ratios = []
    for _ in range(500):
        days = generator.choice([0, 1, 6, 100, 400])
        gauges = [extreme_gauge(generator, days) for _ in range(generator.integers(4))]
        gauges += gauges[:1]
        found = fallen_against_others(gauges) + copies(gauges)
        found += [spell for spells in quiet(*gauges) for spell in spells]
        ratios += [one.ratio for one in found if one]
        ratios += [level_ratio(one, gauges[0]) or 0 for one in gauges]
    assert all(0 <= ratio < np.inf for ratio in ratios)
