"""Synthetic daily damage whose true mean is 1, for tests and benchmarks."""

import numpy as np
from scipy.signal import lfilter

WEEK = np.array([1.3, 1.3, 1.3, 1.3, 1.3, 0.3, 0.2])


def working_days(generator, days, correlation=0.5, spread=0.5):
    """A working week times lognormal noise, whose log has this lag-one correlation."""
    shocks = generator.normal(size=days)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    noise = lfilter([1], [1, -correlation], shocks)
    week = np.roll(WEEK, generator.integers(7))
    return np.resize(week, days) * np.exp(spread * noise - spread**2 / 2)


def with_heavy_days(generator, days, per_year):
    """Working days, and random heavy days that do half of the damage in the long run."""
    chance = per_year / 365.25
    return (working_days(generator, days) + (generator.random(days) < chance) / chance) / 2


def with_seasons(generator, days, swing=0.5):
    """Working days whose level swings by this share over the year."""
    phase = np.arange(days) / 365.25 + generator.random()
    return working_days(generator, days) * (1 + swing * np.sin(2 * np.pi * phase))
