"""Remaining lives with inspections and growth, and the next inspection."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtri

from palmgren.fatigue.growth import Pace
from palmgren.fatigue.inspections import METHODS, Detection, Inspection
from palmgren.fatigue.outlook import structure_outlook, zone_outlooks
from palmgren.fatigue.remaining import days_until_index, miner_remaining_days
from palmgren.fatigue.survival import ZoneInService, quantile_days, risk_shares

pytestmark = pytest.mark.filterwarnings("error")

YEAR = 365.25
LIVES = [32, 32, 550, 61, 2800, 880, 35, 68]
PARTICLES, VISUAL = (20, "magnetic-particle"), (24, "close-visual")


def crane(log10_sd, age, inspections=(), usage=1, growth=0):
    return [
        ZoneInService(
            usage / life / YEAR,
            0.05,
            1.5,
            1,
            age / life,
            log10_sd,
            Pace(growth),
            tuple(Inspection(at / life, METHODS[method]) for at, method in inspections),
        )
        for life in LIVES
    ]


def random_zones(generator):
    def zone():
        worn = generator.uniform(0, 2)
        inspections = tuple(
            Inspection(
                worn * generator.random(),
                Detection(generator.uniform(0.3, 1), generator.choice([0, 0.1, 0.6, 0.9, 1])),
            )
            for _ in range(generator.integers(4))
        )
        growth, early = generator.choice([0, 0.03, 0.5], 2)
        pace = Pace(growth, generator.choice([0, 400]), generator.choice([0.2, 3]), early)
        return ZoneInService(
            10 ** generator.uniform(-5, -3),
            0.05,
            generator.choice([0.8, 1.5, 4]),
            generator.choice([1, 5]),
            worn,
            generator.choice([0, 0.2]),
            pace,
            inspections,
        )

    return [zone() for _ in range(generator.integers(1, 4))]


def damage_after(zone, days):
    def worth(days, growth):
        return YEAR * ((1 + growth) ** (days / YEAR) - 1) / math.log(1 + growth) if growth else days

    growth, delay, share, early = zone.pace
    days = share * worth(min(days, delay), early) + worth(max(0, days - delay), growth)
    return zone.damage_to_date + zone.daily_damage * days


def plain_survival(zone, damage):
    """G, term by term."""

    def survival(x):
        if zone.log10_sd and x:
            return math.exp(log_ndtr(-ndtri(0.05) - math.log10(x) / zone.log10_sd))
        return 0.95 ** (x**zone.weibull_modulus)

    total = best = 0
    for reach, chance in sorted(((a / s, q) for a, (s, q) in zone.inspections), reverse=True):
        total += max(0, chance - best) * survival(max(damage, reach))
        best = max(best, chance)
    return (total + (1 - best) * survival(damage)) ** zone.detail_count


def survival_after(zones, days):
    return math.prod(plain_survival(zone, damage_after(zone, days)) for zone in zones)


@pytest.mark.parametrize(
    ("case", "weibull", "lognormal"),
    [
        ((0,), (13.6253, 13.6253), (26.3349, 26.3349)),
        ((10,), (8.8618, 3.6253), (16.3384, 16.3349)),
        ((20,), (6.9282, 0), (7.2099, 6.3349)),
        ((20, (), 2, 0.03), (3.2980, 0), (3.4255,)),
        ((25, [PARTICLES]), (8.2704, 6.5945), (5.7555, 5.0903)),
        ((25, [PARTICLES, VISUAL]), (8.2704, 7.9247), (5.7555, 5.5740)),
        ((64,), (4.1254, 0), (0.6724, 0)),
    ],
)
def test_the_reference_values(case, weibull, lognormal):
    for log10_sd, expected in ((0, weibull), (0.2, lognormal)):
        found = structure_outlook(crane(log10_sd, *case), 0.05)
        years = (found.remaining_days / YEAR, found.inspection_days / YEAR)
        assert years[: len(expected)] == pytest.approx(expected, abs=5e-5)
        assert found.lognormal_days / YEAR == pytest.approx(lognormal[0], abs=5e-5)
        assert found.is_due == (expected[-1] == 0) == (found.risk_since_inspection >= 0.05)
        assert found.has_generous_scatter == (case == (64,) and not log10_sd)


@pytest.mark.parametrize("log10_sd", [0, 0.2])
def test_inspected_details_fail_as_simulated_ones_do(log10_sd):
    generator = np.random.default_rng(1)
    shape = (2, 1_000_000)
    if log10_sd:
        strength = 10 ** (log10_sd * (generator.normal(size=shape) - ndtri(0.05)))
    else:
        strength = generator.weibull(1.5, shape) / (-math.log(0.95)) ** (1 / 1.5)
    inspections = (Inspection(0.8, Detection(0.7, 0.6)), Inspection(1.1, Detection(0.9, 0.4)))
    # One draw for each detail, as a crack that was missed stays missed.
    hidden = generator.random(shape)
    found = [(a >= share * strength) & (hidden < q) for a, (share, q) in inspections]
    weakest = strength.min(axis=0)[~np.any(found, axis=(0, 1))]
    left = (
        YEAR
        * np.log1p((weakest[weakest > 1.12] - 1.12) / 0.036525 * math.log(1.03))
        / math.log(1.03)
    )

    zone = ZoneInService(1e-4, 0.05, 1.5, 2, 1.12, log10_sd, Pace(0.03), inspections)
    outlook = structure_outlook([zone], 0.05)
    assert outlook.remaining_days == pytest.approx(np.quantile(left, 0.05), rel=0.015)
    assert outlook.failure_probability_next_year == pytest.approx(np.mean(left < YEAR), rel=0.06)
    weakest = weakest[weakest > 1.1]
    assert outlook.risk_since_inspection == pytest.approx(np.mean(weakest < 1.12), rel=0.08)
    due_at = damage_after(zone, outlook.inspection_days)
    assert np.mean(weakest < due_at) == pytest.approx(0.05, rel=0.02)


def test_every_figure_solves_its_plain_formula():
    generator = np.random.default_rng(2)
    for _ in range(100):
        zones, order = random_zones(generator), generator.choice([1e-3, 0.05, 0.9])
        outlooks = [structure_outlook(zones, order), *zone_outlooks(zones, order)]
        for found, some in zip(outlooks, [zones, *([zone] for zone in zones)], strict=True):
            for days, changes in (
                (found.remaining_days, {}),
                (quantile_days(some, order), {}),
                (found.uninspected_days, {"inspections": ()}),
                (found.lognormal_days, {"log10_sd": 0.2}),
            ):
                changed = [replace(zone, **changes) for zone in some]
                risk = 1 - survival_after(changed, days) / survival_after(changed, 0)
                assert risk == pytest.approx(order, rel=1e-8)
            sound = math.prod(
                plain_survival(z, max([0, *(a for a, (_, q) in z.inspections if q)])) for z in some
            )
            risk = 1 - survival_after(some, 0) / sound
            assert found.risk_since_inspection == pytest.approx(risk, abs=1e-12)
            risk_when_due = 1 - survival_after(some, found.inspection_days) / sound
            assert risk_when_due == pytest.approx(max(order, risk), rel=1e-8)


def test_clean_inspections_never_shorten_a_life_and_a_repeated_one_adds_nothing():
    generator = np.random.default_rng(3)
    for _ in range(60):
        zones = random_zones(generator)
        bare = [replace(zone, inspections=()) for zone in zones]
        twice = [replace(zone, inspections=zone.inspections * 2) for zone in zones]
        assert quantile_days(zones, 0.05) >= quantile_days(bare, 0.05) * (1 - 1e-11)
        assert structure_outlook(twice, 0.05) == structure_outlook(zones, 0.05)


def test_a_look_from_afar_earns_nothing():
    zone = ZoneInService(1e-4, 0.05, 1.5, damage_to_date=0.6)
    looked = replace(zone, inspections=(Inspection(0.5, Detection(0.9, 0)),))
    assert structure_outlook([looked], 0.05) == pytest.approx(structure_outlook([zone], 0.05))


def test_only_values_beyond_the_presets_are_generous():
    assert not any(preset.is_generous for preset in METHODS.values())
    found = [Detection(*one).is_generous for one in ((0.69, 0.1), (0.9, 0.71), (0.7, 0.7))]
    assert found == [True, True, False]


def test_miners_remaining_life_with_growth_and_a_later_change():
    zone = ZoneInService(0.01 / YEAR, 0.05, 1.5, damage_to_date=0.5, pace=Pace(0.03))
    assert miner_remaining_days(zone) / YEAR == pytest.approx(
        math.log(1 + 50 * math.log(1.03), 1.03)
    )
    assert miner_remaining_days(replace(zone, pace=Pace(0, 10 * YEAR, 2))) == pytest.approx(
        40 * YEAR
    )
    assert miner_remaining_days(replace(zone, pace=Pace(0, 99 * YEAR, 2))) == pytest.approx(
        25 * YEAR
    )


@pytest.mark.parametrize("pace", [Pace(0.05), Pace(0.05, 900, 0.5, 0.02), Pace(0, 9e3, 3)])
@pytest.mark.parametrize("log10_sd", [0, 0.2])
def test_the_target_index_follows_growth_and_inspections(pace, log10_sd):
    zones = [replace(zone, pace=pace) for zone in crane(log10_sd, 21, [PARTICLES])[:1]]

    def above(days):
        return ndtri(survival_after(zones, days + YEAR) / survival_after(zones, days)) - 2.35

    late = next(days for days in range(0, 20_000, 100) if above(days) < 0)
    assert days_until_index(zones, 2.35) == pytest.approx(brentq(above, 0, late), rel=1e-8)


def test_the_ends_of_every_range_give_neither_nan_nor_a_warning():
    generator = np.random.default_rng(4)

    def pick(*values):
        return values[generator.integers(len(values))]

    def zone():
        worn = pick(0, *damages, 1e110)
        detection = Detection(pick(1e-6, 0.7, 1), pick(0, 0.6, 1))
        return ZoneInService(
            pick(*damages),
            pick(*orders),
            pick(0.1, 1, 100),
            pick(1, 1e6),
            worn,
            pick(0, 0.01, 0.2, 2),
            Pace(pick(0, 1e-300, 0.5), pick(0, 1e6), pick(0, 1e-6, 1e6), pick(0, 0.5)),
            (Inspection(worn * pick(0, 0.9, 1), detection),) * pick(0, 1),
        )

    damages, orders = [0, 5e-324, 1e-300, 1e-8, 1, 1e100], [1e-12, 0.05, 1 - 1e-12]
    for turn in range(200):
        zones, order = [zone() for _ in range(pick(1, 2, 3))], pick(*orders)
        whole, each = structure_outlook(zones, order), zone_outlooks(zones, order)
        assert (np.array([whole, *each]) >= 0).all()
        assert whole.remaining_days <= min(one.remaining_days for one in each) * (1 + 1e-6)
        damaged = any(zone.daily_damage for zone in zones)
        assert risk_shares(zones, whole.remaining_days).sum() == pytest.approx(float(damaged))
        assert miner_remaining_days(zones[0]) >= 0
        if turn % 5 == 0:
            assert days_until_index(zones, pick(-5, 3.8)) >= 0
