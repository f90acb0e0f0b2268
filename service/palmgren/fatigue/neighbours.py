"""Checks of a gauge against the other gauges of its structure, which share its load.

All gauges have the same calendar days. `python -m benchmarks history_checks` measures how often the
checks find a mishap and raise a false alarm. Run it after changing a threshold.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.findings import LONGEST_SHUTDOWN_DAYS, Finding, GaugeDays, low_spell, median

__all__ = ["copies", "fallen_against_others", "level_ratio", "without_shutdowns"]

# A gauge is quiet too if its active days, ranges or cycles are down to this part of the usual. It
# is generous, since one gauge's spell may begin a few days before the shutdown.
_QUIET_TOO_SHARE = 0.5

# A sudden step to this ratio doubles a life at slope 3.
_FALLEN_STEP_RATIO = 0.8
# The part of a fall against the others that the gauge's own ranges must show. Without it, the
# neighbour of a faulty gauge would be blamed too.
_FALLEN_OWN_SHARE = 0.4
# In a swap of two gauges the other one rises, and half of the fall is not the gauge's own. Under
# this part, the gauge's own fall is reported.
_SWAP_OWN_SHARE = 0.65

# Gauges that are constant but for a storm or a weekend agree without being copies.
_COPY_MIN_VALUES = 4
# How much rarer than once in the structure's history a chance agreement must be, as a logarithm.
_COPY_MIN_EVIDENCE = 10.0

# The fewest days whose median one odd day does not set.
_RATIO_MIN_SHARED_DAYS = 3
# On different days the load differs too, so it takes two weeks of each gauge.
_RATIO_MIN_OWN_DAYS = 14


def without_shutdowns(
    spells: Sequence[list[Finding]], gauges: Sequence[GaugeDays]
) -> list[list[Finding]]:
    """Drop from each gauge's quiet spells those that look like a shutdown of the structure.

    Such a spell has ended, lasted under 60 days, and was quiet on every gauge that observed it.

    >>> ranges = np.array([400.0] * 30 + [0.0] * 20 + [400.0] * 30)
    >>> without_shutdowns([[Finding(30, 49, 0.0)]], [GaugeDays(ranges, ranges, np.ones(80))])
    [[]]
    """
    verdicts: dict[tuple[int, int], bool] = {}

    def all_quiet(spell: Finding) -> bool:
        key = spell.first, spell.last
        if key not in verdicts:
            verdicts[key] = all(_is_quiet(gauge, spell) for gauge in gauges)
        return verdicts[key]

    return [
        [spell for spell in own if not (_is_short_and_over(spell, gauge) and all_quiet(spell))]
        for own, gauge in zip(spells, gauges, strict=True)
    ]


def fallen_against_others(gauges: Sequence[GaugeDays]) -> list[Finding | None]:
    """Find for each gauge a spell, early or late, in which it read low against the others.

    >>> steady, halved = np.full(70, 300.0), np.array([400.0] * 40 + [200.0] * 30)
    >>> fallen_against_others([GaugeDays(one, steady, np.ones(70)) for one in (steady, halved)])
    [None, Finding(first=40, last=69, ratio=0.5, other=None)]
    """
    if len(gauges) < 2:
        return [None] * len(gauges)
    levels = np.full((len(gauges), len(gauges[0].fraction)), np.nan)
    for row, gauge in zip(levels, gauges, strict=True):
        if len(gauge.levels):
            row[gauge.active_days] = gauge.levels - median(gauge.levels)
    excess = levels - _median_of_others(levels)
    return [_fallen(gauge, row) for gauge, row in zip(gauges, excess, strict=True)]


def copies(gauges: Sequence[GaugeDays]) -> list[Finding | None]:
    """Find the gauges whose cycles and largest range equal another's, active day after active day.

    The ratio is that of the gauge's ranges on those days to its other days, or 1 if it has none.

    >>> ranges = np.arange(400.0, 420.0)
    >>> copies([GaugeDays(ranges, ranges, np.ones(20))] * 2)
    [Finding(first=0, last=19, ratio=1.0, other=1), Finding(first=0, last=19, ratio=1.0, other=0)]
    """
    found: list[Finding | None] = [None] * len(gauges)
    if len(gauges) < 2:
        return found
    marks = [_marks(gauge) for gauge in gauges]
    chances = math.comb(len(gauges), 2)
    for one, other in _likely_copies(gauges, marks):
        pair = gauges[one].active_days, marks[one], gauges[other].active_days, marks[other]
        if span := _copied_days(*pair, chances):
            for index, partner in ((one, other), (other, one)):
                ratio = math.exp(_own_change(gauges[index], *span))
                found[index] = found[index] or Finding(*span, round(ratio, 12), partner)
    return found


def level_ratio(gauge: GaugeDays, reference: GaugeDays) -> float | None:
    """Compute how much strain `gauge` reads against `reference`, or None with too few days.

    It is the median ratio of their largest ranges on the days when both were active. Without three
    such days, it is the ratio of their medians.

    >>> ranges, whole = np.array([400.0, 300.0, 500.0]), np.ones(3)
    >>> level_ratio(GaugeDays(ranges / 2, whole, whole), GaugeDays(ranges, whole, whole))
    0.5
    """
    shared, own, other = _shared(gauge.active_days, reference.active_days)
    if len(shared) >= _RATIO_MIN_SHARED_DAYS:
        difference = median(gauge.levels[own] - reference.levels[other])
    elif min(len(gauge.levels), len(reference.levels)) >= _RATIO_MIN_OWN_DAYS:
        difference = median(gauge.levels) - median(reference.levels)
    else:
        return None
    return float(f"{math.exp(difference):.12g}")


def _is_short_and_over(spell: Finding, gauge: GaugeDays) -> bool:
    """Tell whether a spell has ended, and is no longer than a shutdown and a usual pause."""
    if not len(gauge.days) or spell.last >= gauge.days[-1]:
        return False
    excess = spell.last - spell.first + 1 - LONGEST_SHUTDOWN_DAYS
    if excess <= 0:
        return True
    # A shutdown runs on from the weekend, or from a sparse gauge's wait for an event.
    pauses = np.sort(np.diff(gauge.active.nonzero()[0]) - 1)
    return bool(len(pauses) and excess <= pauses[len(pauses) * 9 // 10])


def _is_quiet(gauge: GaugeDays, spell: Finding) -> bool:
    """Tell whether a gauge was quiet during another's spell, or did not observe it."""
    start, stop = gauge.days.searchsorted((spell.first, spell.last + 1)).tolist()
    share = _QUIET_TOO_SHARE * (stop - start) / max(1, len(gauge.days))
    # One active day may be the edge of the shutdown, and all that the gauge saw of it.
    if np.count_nonzero(gauge.active[start:stop]) <= max(1, share * len(gauge.active_days)):
        return True
    return any(
        median(values[start:stop]) < _QUIET_TOO_SHARE * median(values)
        for values in (gauge.ranges, gauge.rates)
    )


def _median_of_others(levels: Array) -> Array:
    """Give for each gauge and day the median of the other gauges that are not NaN, or else NaN."""
    ordered = np.sort(levels, axis=0)
    others = len(levels) - 1 - np.isnan(levels).sum(axis=0)
    days = np.arange(levels.shape[1])
    middles = []
    for rank in (np.maximum(others - 1, 0) // 2, np.maximum(others, 0) // 2):
        lower, upper = ordered[rank, days], ordered[rank + 1, days]
        # Without a gauge at or under this rank, the next one moves into it.
        middles.append(np.where(levels <= lower, upper, lower))
    middle: Array = (middles[0] + middles[1]) / 2
    return middle


def _fallen(gauge: GaugeDays, excess: Array) -> Finding | None:
    """Find a low spell in a gauge's level over the others', if its own ranges were low too."""
    days = np.isfinite(excess).nonzero()[0]
    found = low_spell(days, excess[days], _FALLEN_STEP_RATIO)
    if not found:
        return None
    own = math.exp(_own_change(gauge, found.first, found.last))
    if own > max(found.ratio, 0.1) ** _FALLEN_OWN_SHARE:
        return None
    return replace(found, ratio=round(own, 12)) if own > found.ratio**_SWAP_OWN_SHARE else found


def _own_change(gauge: GaugeDays, first: int, last: int) -> float:
    """Give a gauge's level on these days less that on its others, or 0 if it has no others."""
    inside = (gauge.active_days >= first) & (gauge.active_days <= last)
    return 0.0 if inside.all() else median(gauge.levels[inside]) - median(gauge.levels[~inside])


def _marks(gauge: GaugeDays) -> Array:
    """Give each active day a number that is equal where the cycles and largest range both are."""
    marks: Array = gauge.levels * math.pi + np.log(gauge.cycles[gauge.active_days].clip(max=1e100))
    return marks


def _likely_copies(gauges: Sequence[GaugeDays], marks: list[Array]) -> list[tuple[int, int]]:
    """Pair each gauge with the one that most often made the same change on the same day."""
    changes = np.full((len(gauges[0].fraction), len(gauges)), np.nan)
    for column, gauge, own in zip(changes.T, gauges, marks, strict=True):
        column[gauge.active_days[1:]] = np.where(
            own[1:] == own[:-1], np.nan, own[1:] + own[:-1] / 7
        )
    ordered = np.sort(changes)
    same = ordered[:, 1:] == ordered[:, :-1]
    if np.count_nonzero(same) < _COPY_MIN_VALUES - 1:
        return []
    days = same.any(axis=1)
    order, same = changes[days].argsort(kind="stable"), same[days]
    codes = order[:, :-1][same] * len(gauges) + order[:, 1:][same]
    codes, counts = np.unique(codes, return_counts=True)
    best: dict[int, tuple[int, int]] = {}
    often = counts >= _COPY_MIN_VALUES - 1
    for code in codes[often][counts[often].argsort(kind="stable")].tolist():
        one, other = divmod(code, len(gauges))
        best[one] = best[other] = one, other
    return sorted(set(best.values()))


def _copied_days(
    days: IntArray, marks: Array, other_days: IntArray, other_marks: Array, pairs: int
) -> tuple[int, int] | None:
    """Give the first and last day of the runs of equal marks that are too long to be chance.

    Each different mark of a run is evidence, and the more so the rarer it is for the first gauge.
    """
    shared, own, other = _shared(days, other_days)
    _, kinds, counts = np.unique(marks, return_inverse=True, return_counts=True)
    rarity = np.log(len(marks) / counts)
    least = _COPY_MIN_EVIDENCE + math.log(pairs * len(shared))
    edges = np.diff(marks[own] == other_marks[other], prepend=False, append=False).nonzero()[0]
    runs = edges.reshape(-1, 2)
    copied = []
    for start, stop in runs[runs[:, 1] - runs[:, 0] >= _COPY_MIN_VALUES]:
        values = np.unique(kinds[own[start:stop]])
        if len(values) >= _COPY_MIN_VALUES and rarity[values].sum() >= least:
            copied += [int(shared[start]), int(shared[stop - 1])]
    return (copied[0], copied[-1]) if copied else None


def _shared(days: IntArray, other_days: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Give the days in both arrays, and their places in each."""
    return np.intersect1d(days, other_days, assume_unique=True, return_indices=True)
