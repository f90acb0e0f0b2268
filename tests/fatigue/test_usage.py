import math
from dataclasses import replace

import numpy as np
import pytest

from palmgren.fatigue.growth import STEADY, Pace
from palmgren.fatigue.inspections import METHODS
from palmgren.fatigue.outlook import structure_outlook, whole_days
from palmgren.fatigue.remaining import damage_to_date
from palmgren.fatigue.survival import ZoneModel
from palmgren.fatigue.usage import Override, Timeline, Usage

pytestmark = pytest.mark.filterwarnings("error")

YEAR = 365.25
MODEL = ZoneModel(0, 0.05, 1.5)


def record(*spells, usage, **options):
    """A timeline of spells of (days, daily damage or None), in service since its first day."""
    days = [value for length, value in spells for _ in range(length)]
    damage, fraction = np.array([[day or 0.0, day is not None] for day in days]).T
    return Timeline(damage, fraction, 0, 1, usage, **options)


def grown(days, growth):
    return YEAR * ((1 + growth) ** (days / YEAR) - 1) / math.log(1 + growth)


def test_the_defaults_give_the_released_damage_and_rate():
    generator = np.random.default_rng(1)
    for _ in range(200):
        fraction = generator.choice([0, 0.5, 1], 90) * (np.arange(90) >= 50)
        fraction[3] = 1
        damage = fraction * generator.random(90)
        start, as_of = generator.integers(-50, 150, 2).tolist()
        past = generator.choice([0, 0.5, 3])
        timeline = Timeline(damage, fraction, start, past, Usage(90), Override(as_of, 2.0))
        zone = replace(timeline, window=slice(60, 80)).zone_on(as_of, MODEL)
        assert zone.damage_to_date == pytest.approx(
            damage_to_date(damage, fraction, start, as_of, past)
        )
        assert zone.daily_damage == pytest.approx(2 * damage[60:80].sum() / fraction[60:80].sum())
        assert zone.pace == STEADY


def test_light_traffic_after_a_weight_limit_does_not_dilute_the_past():
    timeline = record((10, 4), (5, None), (100, 1), (5, None), usage=Usage(15, 0.5))
    timeline = replace(timeline, service_start=-100, past_usage=0.25)
    assert timeline.damage_to(130) == pytest.approx(100 + 40 + 20 + 100 + 15 * 2)
    assert (timeline.rates.before, timeline.rates.days) == (4, 10)


@pytest.mark.parametrize(
    ("usage", "rate"), [(Usage(10, 1), 2), (Usage(0, 3), 6), (Usage(10, 3), 3)]
)
def test_the_whole_record_gives_the_rate_for_a_usage_of_one_or_without_earlier_days(usage, rate):
    assert record((10, 1), (10, 3), usage=usage).zone_on(20, MODEL).daily_damage == rate


@pytest.mark.parametrize(
    ("days", "observed", "rate", "outdated"),
    [(29, 5, 2, False), (30, 5, 5, True), (30, 2.1, 2.1, False), (30, 1, 2, False)],
)
def test_thirty_observed_days_replace_a_usage_that_is_too_low(days, observed, rate, outdated):
    timeline = record((10, 1), (days, observed), usage=Usage(10, 2))
    assert timeline.zone_on(99, MODEL).daily_damage == pytest.approx(rate)
    assert timeline.damage_to(99) == pytest.approx(10 + days * observed + (89 - days) * rate)
    assert (timeline.rates.is_outdated, timeline.rates.expected) == (outdated, 2)


def test_traffic_that_grows_as_stored_is_not_outdated_and_does_not_grow_twice():
    days = [(1, 2 * (grown(day + 1, 0.2) - grown(day, 0.2))) for day in range(1461)]
    timeline = record((10, 1), *days, usage=Usage(10, 2, 0.2))
    assert not timeline.rates.is_outdated
    assert timeline.zone_on(1471, MODEL).daily_damage == pytest.approx(2 * 1.2**4)


def test_growth_counts_from_its_day_in_gaps_and_after_the_record():
    timeline = record((10, 1), (500, None), (1, 0), usage=Usage(10, 2, 0.03))
    unobserved = grown(1461, 0.03) - (grown(501, 0.03) - grown(500, 0.03))
    zone = timeline.zone_on(1471, MODEL)
    assert zone.damage_to_date == pytest.approx(10 + 2 * unobserved)
    assert (zone.daily_damage, zone.pace) == (pytest.approx(2 * 1.03**4), Pace(0.03))


def test_a_planned_change_waits_for_its_day():
    zone = record((10, 1), usage=Usage(100, 4, 0.03)).zone_on(40, MODEL)
    assert (zone.damage_to_date, zone.daily_damage, zone.pace) == (40, 4, Pace(0.03, 60, 0.25))


def test_an_override_acts_from_its_day_and_keeps_the_growth_so_far():
    timeline = record((10, 1), usage=Usage(10, 2, 0.03), override=Override(1471, 5, 0))
    zone = timeline.zone_on(1481, MODEL)
    assert zone.damage_to_date == pytest.approx(10 + 2 * grown(1461, 0.03) + 50 * 1.03**4)
    assert (zone.daily_damage, zone.pace) == (pytest.approx(5 * 1.03**4), STEADY)


def test_only_an_override_below_the_stored_usage_sets_the_observed_rate_aside():
    timeline = record((10, 1), (30, 5), usage=Usage(10, 2))
    asked = (replace(timeline, override=Override(50, usage)) for usage in (None, 0.5, 2, 3, 9))
    assert [one.zone_on(50, MODEL).daily_damage for one in asked] == [5, 0.5, 5, 5, 9]


def test_a_window_on_the_new_traffic_is_not_scaled_again():
    timeline = record((10, 4), (10, 3), usage=Usage(10, 0.5), window=slice(10, 20))
    zone = timeline.zone_on(30, MODEL)
    assert (zone.damage_to_date, zone.daily_damage) == (40 + 30 + 20, 3)
    assert replace(timeline, window=slice(20, 20)).zone_on(30, MODEL).daily_damage == 0


def test_an_inspection_counts_after_the_service_date_and_up_to_as_of():
    visits = [(day, METHODS["visual"]) for day in (-1, 0, 1, 20, 21)]
    zone = record((10, 1), usage=Usage(10, 2)).zone_on(20, MODEL, visits)
    assert [one.damage for one in zone.inspections] == [1, 30]


def test_millennia_of_growth_stay_finite():
    zone = record((10, 1e100), usage=Usage(-700_000, 1e6, 0.5)).zone_on(3_000_000, MODEL)
    assert 1e100 < zone.damage_to_date < math.inf
    assert structure_outlook([zone], 0.05).is_due


def test_the_day_of_inspection_does_not_move_until_it_is_due():
    generator = np.random.default_rng(2)
    for _ in range(25):
        change = int(generator.choice([-200, 40, 120, 900]))
        usage = Usage(change, generator.choice([0.3, 1, 2]), generator.choice([0, 0.03, 0.5]))
        fraction = generator.choice([0, 0.5, 1], (2, 120))
        damage = fraction * generator.lognormal(-9.5, 1, (2, 120))
        timelines = [
            Timeline(d, f, -400, 0.7, usage) for d, f in zip(damage, fraction, strict=True)
        ]
        model = replace(MODEL, log10_sd=generator.choice([0, 0.2]))
        visits = [(60, METHODS["eddy-current"])] * generator.integers(2)

        def outlook(as_of, timelines=timelines, model=model, visits=visits):
            return structure_outlook([one.zone_on(as_of, model, visits) for one in timelines], 0.05)

        day = 120 + whole_days(outlook(120).inspection_days)
        for as_of in np.linspace(121, day, 4).astype(int).tolist():
            assert as_of + whole_days(outlook(as_of).inspection_days) == day
        assert (outlook(day).is_due, outlook(day + 1).is_due) == (False, True)
