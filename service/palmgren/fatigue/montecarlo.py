"""Survival by Monte Carlo over whole observed days, to check the deterministic formula.

Drawing t days one by one costs t. Between two grid times it is enough to draw how often each
sample day occurs, a multinomial: the same law, at a cost that does not depend on t.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.survival import Hazards, ZoneModel

__all__ = ["Sample", "Simulation", "sample_of", "simulate"]

# Copies run in batches of about this many numbers, which bounds memory and the wait for progress.
_BATCH_NUMBERS = 250_000
# A day's damage stays finite when drawn as often as a 64-bit count allows.
_MAX_DAILY_DAMAGE = sys.float_info.max / 2**64


@dataclass(frozen=True)
class Sample:
    """The days that a simulation draws from.

    `daily_damage` is the damage per whole day (zones × days), and `weights` is the probability of
    drawing each day.
    """

    daily_damage: Array
    weights: Array


@dataclass(frozen=True)
class Simulation:
    """Survival probabilities at each time of a grid: for the structure, and as zones × grid.

    `survival` is the mean over the copies, with its `standard_error`. `deterministic` is what the
    paper's equations (21) and (22) give for the sample's mean damage.
    """

    survival: Array
    standard_error: Array
    deterministic: Array
    zone_survival: Array
    zone_standard_error: Array
    zone_deterministic: Array


def sample_of(damage: Array, fraction: Array) -> Sample:
    """Build a sample from the days on which every zone is observed.

    A day's damage is scaled to a whole day, and its weight goes with its smallest fraction.

    >>> sample = sample_of(np.array([[3.0, 0.0, 1.0]]), np.array([[0.75, 0.0, 0.25]]))
    >>> sample.daily_damage.tolist(), sample.weights.tolist()
    ([[4.0, 4.0]], [0.75, 0.25])
    """
    smallest = fraction.min(axis=0) if len(fraction) else np.zeros(fraction.shape[1])
    shared = smallest > 0
    daily_damage = damage.compress(shared, axis=1)
    with np.errstate(over="ignore"):
        daily_damage /= fraction[:, shared]
    np.minimum(daily_damage, _MAX_DAILY_DAMAGE, out=daily_damage)
    return Sample(daily_damage, smallest[shared] / smallest.sum())


def simulate(
    sample: Sample,
    zones: Sequence[ZoneModel],
    days: IntArray,
    copies: int,
    seed: int,
    on_progress: Callable[[float], None],
) -> Simulation:
    """Estimate survival from new at `days`, as the mean over `copies` simulated structures.

    This is the paper's equation (20), which approximates (19), and likewise (18) for each zone.
    `days` may come in any order. The zones give only their probability, law and detail count.
    `on_progress` gets the share of the work done, and may raise to cancel. A single copy has a
    standard error of 0.

    With only one day to draw, every copy has a damage of 1 after 100 days:

    >>> sample = Sample(daily_damage=np.array([[0.01]]), weights=np.array([1.0]))
    >>> zones = [ZoneModel(0.01, 0.05, 1.5)]
    >>> result = simulate(sample, zones, np.array([0, 100]), 10, 0, on_progress=lambda _: None)
    >>> result.survival.round(6).tolist()
    [1.0, 0.95]
    """
    if not len(sample.weights):
        raise ValueError("The sample is empty: no day has every zone observed.")
    grid, order = np.unique(days, return_inverse=True)
    day_damage, weights = _outcomes(sample)
    hazards = Hazards.of(zones)
    generator = np.random.default_rng(seed)
    batch = max(1, _BATCH_NUMBERS // max(day_damage.shape))
    mean = np.zeros((len(zones) + 1, len(grid)))
    squares = np.zeros_like(mean)
    for done in range(0, copies, batch):
        size = min(batch, copies - done)
        damage = np.zeros((len(zones), size))
        for point, gap in enumerate(np.diff(grid, prepend=0)):
            occurrences = generator.multinomial(gap, weights, size).astype(np.float64)
            # BLAS would gain nothing here, and keep every core spinning between the products.
            damage += np.einsum("zd,cd->zc", day_damage, occurrences)
            survival = _survival(hazards, damage)
            # Chan's update: raw sums of squares would lose a spread of 1e-9 around a mean of 1.
            shift = survival.mean(axis=1) - mean[:, point]
            mean[:, point] += shift * (size / (done + size))
            squares[:, point] += size * (survival.var(axis=1) + shift**2 * done / (done + size))
            on_progress((done + size * (point + 1) / len(grid)) / copies)
    error = np.sqrt(squares / (copies * max(1, copies - 1)))[:, order]
    mean = mean[:, order]
    expected = _survival(hazards, np.outer(day_damage @ weights, days))
    return Simulation(mean[-1], error[-1], expected[-1], mean[:-1], error[:-1], expected[:-1])


def _outcomes(sample: Sample) -> tuple[Array, Array]:
    """Merge the sample's harmless days into one outcome, since each outcome costs a draw.

    The likeliest comes last, where the multinomial leaves its rounding errors.
    """
    weights = sample.weights / sample.weights.sum()
    harmless = np.flatnonzero(~sample.daily_damage.any(axis=0))
    weights[harmless[:1]] = weights[harmless].sum()
    weights[harmless[1:]] = 0
    kept = np.argsort(weights, kind="stable")[np.count_nonzero(weights == 0) :]
    return sample.daily_damage.take(kept, axis=1), weights[kept] / weights.sum()


def _survival(hazards: Hazards, damage: Array) -> Array:
    """Compute survival from damage by equations (7) and (8): the zones, then the structure."""
    with np.errstate(divide="ignore", over="ignore"):
        hazard = np.exp(hazards.log_unit_hazard + hazards.law.log_hazard(np.log(damage)))
        survival: Array = np.exp(-np.vstack([hazard, hazard.sum(axis=0)]))
    return survival
