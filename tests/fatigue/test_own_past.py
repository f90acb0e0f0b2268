import numpy as np
import pytest

from palmgren.fatigue.findings import Finding, GaugeDays
from palmgren.fatigue.own_past import (
    fallen_level,
    is_duty_cycle,
    quiet_spells,
    recent_rise,
    record_range,
)
from palmgren.fatigue.statistics import quiet_days
from palmgren.monitoring.demo.spectra import daily_cycles

pytestmark = pytest.mark.filterwarnings("error")

WORKING_WEEK = [400] * 5 + [0] * 2


def gauge(ranges, cycles=None, missing=slice(0)):
    """Whole days, with 2,000 cycles on each that has a range unless they are given."""
    ranges = np.array(ranges, dtype=float)
    cycles = 2000.0 * (ranges > 0) if cycles is None else np.array(cycles, dtype=float)
    fraction = np.ones(len(ranges))
    fraction[missing] = 0
    return GaugeDays(ranges, cycles, fraction)


def extreme_gauge(generator, days):
    """Spells and single days of values from 0 to the largest float."""

    def draw(choices):
        length = generator.choice([1, 5, 40])
        return np.repeat(generator.choice(choices, days), length)[:days]

    values = generator.choice([0, 5e-324, 1e-90, 1, 400, 1e90, 1.7e308], 3)
    return GaugeDays(draw(values), draw(values), draw([0, 5e-324, 0.5, 1, 1, 1]))


def crane():
    rows = {}
    for sensor, _, ranges, counts in daily_cycles(0):
        rows.setdefault(sensor, []).append((ranges.max(initial=0), counts.sum()))
    return [gauge(*zip(*days, strict=True)) for days in rows.values()]


def findings(one):
    others = (check(one) for check in (fallen_level, recent_rise, record_range))
    return quiet_spells(one) + [found for found in others if found]


@pytest.mark.parametrize(
    ("first", "last"), [(0, 399), (200, 564), (330, 729), (30, 729), (90, 103)]
)
def test_a_dead_gauge_is_found_anywhere_in_its_history(first, last):
    ranges = [400] * first + [20] * (last + 1 - first) + [400] * (729 - last)
    assert findings(gauge(ranges)) == [Finding(first, last, 0.05)]


def test_a_glitch_does_not_end_a_dead_spell():
    # The glitch counts as one usual day of 100.
    ranges = [400] * 100 + [0] * 50 + [3000] + [0] * 49
    assert quiet_spells(gauge(ranges)) == [Finding(100, 199, 0.01)]


def test_usual_ranges_with_hardly_any_cycles_are_quiet():
    cycles = [2000] * 50 + [20] * 100 + [2000] * 50
    assert findings(gauge([400] * 200, cycles)) == [Finding(50, 149, 0.01)]


def test_a_gateway_that_is_up_one_day_in_seven_is_quiet_to_its_last_report():
    ranges = [400] * 100 + ([0] * 6 + [400]) * 6
    assert quiet_spells(gauge(ranges)) == [Finding(100, 141, pytest.approx(1 / 7))]


def test_each_spell_has_its_calendar_days():
    ranges = [400] * 100 + [0] * 70 + [400] * 200 + [0] * 90
    found = quiet_spells(gauge(ranges, missing=slice(90, 105)))
    assert found == [Finding(105, 169, 0), Finding(370, 459, 0)]


@pytest.mark.parametrize("run", [7, 30, 2000])
@pytest.mark.parametrize("noise", [0, 20])
def test_a_quiet_end_is_found_from_its_first_week(run, noise):
    one = gauge(WORKING_WEEK * 20 + [4000] + [noise] * run)
    (found,) = quiet_spells(one)
    assert found.last == 140 + run
    # The spell may take in the weekend before its one last active day.
    assert 138 <= found.first <= 141


def test_every_end_that_quiet_days_finds_is_found():
    generator = np.random.default_rng(0)
    count = 0
    for _ in range(300):
        busy = generator.lognormal(6, 1, 100) * (generator.random(100) < generator.uniform(0.2, 1))
        values = np.append(busy, generator.uniform(0, 40, generator.integers(5, 30)))
        if run := quiet_days(values, np.ones(len(values))):
            count += 1
            for one in (gauge(values), gauge([400] * len(values), values)):
                found = quiet_spells(one)[-1]
                assert found.first <= len(values) - run
                assert found.last == len(values) - 1
    assert count > 50


def test_a_running_pause_is_usual_until_it_outlasts_the_last_by_a_week():
    year = [400] * 100 + [0] * 28 + [400] * 300
    assert quiet_spells(gauge(year + [0] * 35)) == [Finding(100, 127, 0)]
    assert quiet_spells(gauge(year + [0] * 36)) == [Finding(100, 127, 0), Finding(428, 463, 0)]


@pytest.mark.parametrize(
    "one",
    [
        pytest.param(gauge(WORKING_WEEK * 100), id="dead weekends"),
        pytest.param(gauge([400, 400, 400, 20, 20, 20, 20] * 100), id="a three-day week"),
        pytest.param(gauge(([400] + [0] * 20) * 30), id="always sparse"),
        pytest.param(gauge([400] * 100 + [0] * 4), id="a long weekend"),
        pytest.param(gauge([400] * 50 + [0] * 150, missing=slice(50, None)), id="an outage"),
        pytest.param(gauge(([1500] * 4 + [100] * 90) * 6), id="storms long ago"),
        pytest.param(gauge([400] * 200, [2000] * 100 + [400] * 100), id="lighter traffic"),
        pytest.param(gauge([400] * 100 + [300] * 100), id="the top bin empties"),
        pytest.param(gauge(400 * np.cbrt(1 + 0.5 * np.cos(np.arange(912) / 58))), id="seasons"),
        pytest.param(gauge([0] * 300), id="never active"),
        pytest.param(gauge([400] * 3 + [4000] * 3 + [0] * 9), id="too short to tell"),
    ],
)
def test_a_healthy_gauge_gives_no_finding(one):
    assert findings(one) == []


def test_the_demo_crane_gives_no_finding():
    assert [findings(one) for one in crane()] == [[]] * 7


@pytest.mark.parametrize(("before", "after"), [(365, 365), (30, 700), (700, 21), (30, 30)])
@pytest.mark.parametrize("gain", [0.7, 0.5, 0.21])
def test_a_fallen_gain_is_found_with_its_days_and_size(before, after, gain):
    found = findings(gauge([400] * before + [400 * gain] * after))
    assert found == [Finding(before, before + after - 1, gain)]


def test_a_slide_is_found_from_part_way_down():
    found = fallen_level(gauge(np.linspace(400, 80, 730)))
    assert 100 < found.first < 550
    assert found.last == 729
    assert 0.3 < found.ratio < 0.64


def test_a_fall_that_has_ended_must_be_longer_than_a_shutdown():
    assert fallen_level(gauge([400] * 99 + [200] * 60 + [400] * 99)) == Finding(99, 158, 0.5)
    assert fallen_level(gauge([400] * 99 + [200] * 59 + [400] * 99)) is None


def test_a_low_start_is_not_a_fall():
    assert fallen_level(gauge([200] * 200 + [400] * 200)) is None


@pytest.mark.parametrize("days", [3, 6, 30, 70])
def test_a_recent_rise_is_found_with_its_days_and_size(days):
    assert findings(gauge([400] * 300 + [640] * days)) == [Finding(300, 299 + days, 1.6)]


def test_a_rise_is_measured_against_the_same_weekdays():
    ranges = np.array([400.0, 400, 400, 400, 400, 200, 200] * 30)
    ranges[-6:] *= 1.6
    assert recent_rise(gauge(ranges)) == Finding(204, 209, 1.6)


@pytest.mark.parametrize(
    "ranges",
    [
        pytest.param([400] * 300 + [900], id="one day"),
        pytest.param([400] * 300 + [520] * 10, id="small"),
        pytest.param([400] * 300 + [640] * 6 + [400] * 10, id="over"),
        pytest.param(([400] * 15 + [640] * 6) * 15, id="seen before"),
    ],
)
def test_other_rises_are_not_reported(ranges):
    assert recent_rise(gauge(ranges)) is None


def test_a_record_is_reported_for_30_observed_days():
    start = [400] * 99 + [500, 2000, 1900]
    assert record_range(gauge(start + [400] * 28)) == Finding(100, 100, 4)
    assert record_range(gauge(start + [400] * 29)) is None
    assert record_range(gauge(start + [400] * 99, missing=slice(110, 190))) == Finding(100, 100, 4)


def test_a_record_must_be_far_above_every_day_before_it():
    assert record_range(gauge([1000] + [400] * 99 + [2000])) is None
    assert record_range(gauge([400] * 99 + [900, 2000])) is None


def test_a_clocked_logger_has_a_duty_cycle_despite_odd_days():
    shares = [0.05] + [1 / 6] * 20 + [0] * 60 + [1 / 6] * 20 + [23 / 144, 0, 0.1]
    assert is_duty_cycle(np.array(shares)) == 1 / 6


@pytest.mark.parametrize(
    "shares",
    [
        pytest.param([0.1, 0.13, 0.16, 0.19] * 20, id="varies"),
        pytest.param([0.001] * 80, id="tiny"),
        pytest.param([0.1, 0, 0] * 30, id="often absent"),
        pytest.param(([0.1] + [0] * 20) * 10, id="rare"),
        pytest.param([1.0] * 80, id="whole days"),
        pytest.param([0.1] * 6, id="short"),
        pytest.param([], id="empty"),
    ],
)
def test_other_shares_are_no_duty_cycle(shares):
    assert is_duty_cycle(np.array(shares)) is None


def test_extreme_histories_give_finite_findings_on_observed_days():
    generator = np.random.default_rng(1)
    count = 0
    for _ in range(1500):
        one = extreme_gauge(generator, generator.choice([0, 1, 6, 30, 100, 400]))
        for found in findings(one):
            count += 1
            assert found.first <= found.last
            assert one.fraction[[found.first, found.last]].all()
            assert 0 <= found.ratio < np.inf
    assert count > 100
