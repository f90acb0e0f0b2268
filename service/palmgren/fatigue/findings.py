"""A gauge's days, what a check finds in them, and the searches that the checks share.

`own_past` and `neighbours` hold the checks. `python -m benchmarks history_checks` measures how
often they find a mishap and raise a false alarm. Run it after changing a threshold.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray, Mask

__all__ = [
    "LONGEST_SHUTDOWN_DAYS",
    "Finding",
    "GaugeDays",
    "best_stretch",
    "low_spell",
    "median",
]

# Eight weeks, and the weekend before them. A longer pause is worth a look even if it was real.
LONGEST_SHUTDOWN_DAYS = 59

# Values are kept within this factor of 1, so that their sums and ratios stay finite.
_HUGE = 1e100

# A gauge that worked for two working weeks shows its level, and a few storms do not set it.
_BUSY_DAYS = 10
_BUSY_WEEKS = 3
# A loose gauge still swings by some 20 µε with the temperature. The share spares a gauge that never
# reads much, and the cap spares the ordinary days between storms.
_QUIET_RANGE_SHARE = 0.25
_QUIET_MAX_MICROSTRAIN = 40.0
# Of the cycles in the busiest weeks. A slack season stays well above this.
_QUIET_CYCLES_SHARE = 0.04

# Weeks of active days. A spell needs two, and the level that it is judged by more than a storm.
_LOW_MIN_WEEKS = 2
_USUAL_MIN_WEEKS = 3
# Seasons that move damage by ±50% put the lowest ranges at 0.69 of the highest, and those of the
# lower half year at 0.8 of the others.
_LOW_RATIO = 0.64
# Seasons and a drifting mix of traffic are gradual, so a sudden step may be smaller. It is sudden
# if most of it lies between the weeks on either side of an edge.
_STEP_WEEKS = 6
_STEP_SHARE = 0.8
# In standard errors. High, since the spell is the best of many and weeks are correlated.
_LOW_MIN_SCORE = 6.0


@dataclass(frozen=True)
class Finding:
    """Suspect days, from `first` to `last` inclusive, and their level over the level expected.

    `other` is the index of the other gauge, where there is one.
    """

    first: int
    last: int
    ratio: float
    other: int | None = None


@dataclass(frozen=True)
class GaugeDays:
    """Each calendar day's largest range in microstrain, number of cycles and observed share.

    A missing day has fraction 0, and its other values are ignored. An observed day is *quiet* if it
    has hardly any range or hardly any cycles for this gauge, and *active* otherwise.

    >>> ranges = np.array([400.0, 0.0, 20.0, 380.0])
    >>> GaugeDays(ranges, np.full(4, 900.0), np.array([1.0, 0, 1, 1])).active_days.tolist()
    [0, 3]
    """

    max_range: Array
    cycles: Array
    fraction: Array

    @cached_property
    def days(self) -> IntArray:
        """The indices of the observed days."""
        return (self.fraction > 0).nonzero()[0]

    @cached_property
    def ranges(self) -> Array:
        """The largest range of each observed day."""
        return np.fmin(self.max_range[self.days], _HUGE)

    @cached_property
    def rates(self) -> Array:
        """The cycles of each observed day, scaled to a whole day."""
        fraction = np.maximum(self.fraction[self.days], 1 / _HUGE)
        rates: Array = np.fmin(self.cycles[self.days], _HUGE) / fraction
        return rates

    @cached_property
    def busy_range(self) -> float:
        """The largest range of a busy day."""
        return _largest(self.ranges, _BUSY_DAYS)

    @cached_property
    def busy_rate(self) -> float:
        """The cycles of a day in a busy week: its third busiest, as a week may have only three."""
        return _largest(_sorted_weeks(self.rates)[:, -3], _BUSY_WEEKS)

    @cached_property
    def active(self) -> Mask:
        """Whether each observed day is active."""
        least_range = min(_QUIET_RANGE_SHARE * self.busy_range, _QUIET_MAX_MICROSTRAIN)
        has_range = self.ranges > max(least_range, 1 / _HUGE)
        return has_range & (self.rates > _QUIET_CYCLES_SHARE * self.busy_rate)

    @cached_property
    def active_days(self) -> IntArray:
        """The indices of the active days."""
        return self.days[self.active]

    @cached_property
    def levels(self) -> Array:
        """The logarithm of each active day's largest range."""
        return np.log(self.ranges[self.active])


def median(values: Array) -> float:
    """Compute the median of one or more values, in a fraction of `np.median`'s time.

    >>> median(np.array([4.0, 1.0, 2.0, 9.0]))
    3.0
    """
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def best_stretch(scores: Array) -> slice:
    """Find the stretch whose scores have the largest sum. It is empty if none is positive.

    >>> best_stretch(np.array([1.0, -2.0, 3.0, -1.0, 2.0, -1.0]))
    slice(2, 5, None)
    """
    sums = np.zeros(len(scores) + 1)
    scores.cumsum(out=sums[1:])
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    return slice(stop - int(sums[stop::-1].argmin()), stop)


def low_spell(days: IntArray, levels: Array, step_ratio: float) -> Finding | None:
    """Find a spell in which `levels`, the logarithms of a value on `days`, are clearly low.

    The spell's value must be under 0.64 of the other days', or under `step_ratio` after a sudden
    step.

    >>> low_spell(np.arange(70), np.log([4.0] * 40 + [2.0] * 30), step_ratio=0.75)
    Finding(first=40, last=69, ratio=0.5, other=None)
    """
    if len(levels) < 7 * (_LOW_MIN_WEEKS + _USUAL_MIN_WEEKS):
        return None
    weeks = _sorted_weeks(levels)[:, 2:5] @ np.full(3, 1 / 3)
    ordered = np.sort(weeks)
    least_drop = -math.log(step_ratio)
    if ordered[-_USUAL_MIN_WEEKS] - ordered[_LOW_MIN_WEEKS - 1] < least_drop:
        return None
    # The first cut finds a short spell, and the second one that takes up most of the history.
    for cut in (ordered[len(weeks) // 2] - least_drop, ordered[-_USUAL_MIN_WEEKS] - least_drop):
        if found := _low_weeks(weeks, cut, least_drop):
            return _low_days(days, levels, *found)
    return None


def _low_weeks(weeks: Array, cut: float, least_drop: float) -> tuple[float, float] | None:
    """Give the level of the weeks that lie under `cut` and of the others, if they truly differ."""
    spell = best_stretch(cut - weeks)
    inside, outside = weeks[spell], _without(weeks, spell)
    if len(inside) < _LOW_MIN_WEEKS or len(outside) < _USUAL_MIN_WEEKS:
        return None
    low, usual = median(inside), median(outside)
    if usual - low < least_drop:
        return None
    scatter = _scatter(inside, outside)
    if usual - low < -math.log(_LOW_RATIO):
        is_low = _is_sudden(weeks, spell, max(least_drop, _STEP_SHARE * (usual - low)), scatter)
    else:
        is_low = usual - low >= _least_difference(inside, outside, scatter)
    return (low, usual) if is_low else None


def _is_sudden(weeks: Array, spell: slice, least_step: float, scatter: float) -> bool:
    """Tell whether the level steps by `least_step` at either edge of a spell."""
    before, inside, after = weeks[: spell.start], weeks[spell], weeks[spell.stop :]
    edges = (
        (inside[:_STEP_WEEKS], before[-_STEP_WEEKS:]),
        (inside[-_STEP_WEEKS:], after[:_STEP_WEEKS]),
    )
    return any(
        median(high) - median(low) >= max(least_step, _least_difference(low, high, scatter))
        for low, high in edges
        if len(high) >= _USUAL_MIN_WEEKS
    )


def _scatter(inside: Array, outside: Array) -> float:
    """Estimate a week's standard deviation from weeks two apart, which a slide barely moves."""
    steps = np.concatenate([inside[2:] - inside[:-2], outside[2:] - outside[:-2]])
    return float(np.abs(steps).sum()) / len(steps) * math.sqrt(math.pi) / 2


def _least_difference(one: Array, other: Array, scatter: float) -> float:
    """Give the difference between two sets of weeks that chance does not explain."""
    return _LOW_MIN_SCORE * scatter * math.sqrt(1 / len(one) + 1 / len(other))


def _low_days(days: IntArray, levels: Array, low: float, usual: float) -> Finding:
    """Find the stretch of days that is nearer to `low` than to `usual`."""
    reach = (usual - low) / 2
    spell = best_stretch(np.clip(low + reach - levels, -reach, reach))
    # Less than a week at either end is too little to show another level.
    first = spell.start if spell.start >= 7 else 0
    last = spell.stop - 1 if spell.stop <= len(days) - 7 else -1
    return Finding(int(days[first]), int(days[last]), round(math.exp(low - usual), 12))


def _without(values: Array, part: slice) -> Array:
    return np.concatenate([values[: part.start], values[part.stop :]])


def _sorted_weeks(values: Array) -> Array:
    """Sort each seven values, counted from the end, into a row."""
    return np.sort(values[len(values) % 7 :].reshape(-1, 7))


def _largest(values: Array, rank: int) -> float:
    """Give the value of this rank from the top, but from the top third. It is 0 without values."""
    rank = min(rank, math.ceil(len(values) / 3))
    return float(np.partition(values, -rank)[-rank]) if rank else 0.0
