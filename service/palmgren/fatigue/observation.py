"""Observed time: how much of a day a sensor really watched.

The paper takes every day as wholly observed. Real gauges fall silent or stick, and such time must
not pass for time without damage.

A signal is summed up by its *runs*: rows of (value, seconds, samples), one for each stretch of one
constant value. Only the first and the last run can still grow when records are joined, so those
between are kept as one row, without a value, that holds their observed seconds.
"""

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray, Mask

__all__ = [
    "NO_RUNS",
    "START_DAYS",
    "STRAY_GAP_DAYS",
    "STUCK_AFTER_SECONDS",
    "TOKEN_FRACTION",
    "day_fraction",
    "derived_fraction",
    "derived_silences",
    "is_live",
    "joined_runs",
    "observed_seconds",
    "reported_fraction",
    "runs_of",
    "steady_start",
    "stray_count",
    "triggered_days",
]

# A working gauge's reading changes within an hour. The rest is a margin for rounding.
STUCK_AFTER_SECONDS = 3600.001
# A slow logger with coarse steps repeats a reading a few times in any calm hours.
_STUCK_FROM_SAMPLES = 60
# A wrong clock puts a few days decades before the rest. No campaign pauses this long so early.
STRAY_GAP_DAYS = 730
# A history has begun in earnest once it has this many observed days within `_START_SPAN_DAYS`.
START_DAYS = 7
_START_SPAN_DAYS = 30
# Finding the runs takes four times the samples' memory.
_MAX_AT_ONCE = 1 << 20

# The stored fraction of a day that saw only steps between stuck values. It is part of the data
# format: under a second, and no sum of sample periods is likely to equal it. Ask `is_live`.
TOKEN_FRACTION = 2.0**-17

NO_RUNS: Array = np.empty((0, 3))


def runs_of(values: Array, seconds_per_sample: float) -> Array:
    """Find the runs of a signal that has no missing samples.

    >>> runs_of(np.array([7.0, 7.0, 8.0, 9.0, 5.0]), seconds_per_sample=10)
    array([[ 7., 20.,  2.],
           [nan, 20.,  0.],
           [ 5., 10.,  1.]])
    """
    if len(values) == 0:
        return NO_RUNS
    if len(values) > _MAX_AT_ONCE:
        halves = np.array_split(values, 2)
        return joined_runs(np.vstack([runs_of(half, seconds_per_sample) for half in halves]))
    starts = np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1])))
    samples = np.diff(starts, append=len(values)).astype(np.float64)
    return _condensed(values[0], values[-1], samples * seconds_per_sample, samples)


def joined_runs(runs: Array) -> Array:
    """Join the runs of several records, stacked in time order, into those of one signal."""
    if len(runs) == 0:
        return NO_RUNS
    values = runs[:, 0]
    starts = np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1])))
    seconds, samples = np.add.reduceat(runs[:, 1:], starts).T
    return _condensed(values[0], values[-1], seconds, samples)


def observed_seconds(runs: Array, before: Array = NO_RUNS, after: Array = NO_RUNS) -> float:
    """Add up a day's seconds, less those in which the gauge was stuck.

    `before` and `after` are the runs of the adjoining days, into which a run may go on.
    """
    if len(runs) == 0:
        return 0.0
    whole = runs.copy()
    if len(before) and before[-1, 0] == runs[0, 0]:
        whole[0, 1:] += before[-1, 1:]
    if len(after) and after[0, 0] == runs[-1, 0]:
        whole[-1, 1:] += after[0, 1:]
    return float(runs[~_stuck(whole[:, 1], whole[:, 2]), 1].sum())


def day_fraction(seconds: float, day_seconds: float, has_cycles: bool) -> float:
    """Convert a day's observed seconds to the fraction that is stored for it.

    >>> day_fraction(21_600, 86_400, has_cycles=True)
    0.25
    """
    return TOKEN_FRACTION if has_cycles and not seconds else min(1.0, seconds / day_seconds)


def is_live(fraction: Array | float) -> Mask:
    """Tell whether a gauge really observed some of a day.

    A day that holds only steps between stuck values has damage, but is not live.

    >>> is_live(np.array([0, day_fraction(0, 86_400, has_cycles=True), 0.25]))
    array([False, False,  True])
    """
    return np.asarray((fraction > 0) & (fraction != TOKEN_FRACTION))


def reported_fraction(fraction: Array | float, triggered: bool) -> Array:
    """Return the observed share of a stored day. A live, triggered sensor watches all day."""
    return np.where(is_live(fraction) & triggered, 1.0, fraction)


def derived_fraction(own: Array | float, sources: Array, triggered: bool) -> Array:
    """Return the observed share of a derived sensor's days. `sources` has a row for each source.

    A sum looks healthy while one source is stuck, so each source's shortfall is taken off. A
    triggered sum observed its day as far as it holds what its sources recorded.

    >>> derived_fraction(1.0, np.array([1, 0.75, 0.5]), triggered=False)
    array(0.25)
    >>> derived_fraction(0.01, np.array([0.01, 0.02]), triggered=True)
    array(0.5)
    """
    live, sources = np.where(is_live(own), own, 0), np.where(is_live(sources), sources, 0)
    shared = np.maximum(0, live - np.maximum(0, live - sources).sum(axis=0))
    if triggered:
        # Rounded, since each sensor's seconds are added up in another order.
        shared = np.round(shared / np.where(shared > 0, sources.max(axis=0), 1), 9)
    return np.asarray(shared)


def derived_silences(own: Array, loaded: Mask) -> Array:
    """Return the observed share of a triggered sum's days, with its silent days filled in.

    `loaded` marks the days on which a source had cycles, and `own` is the share of those that the
    sum holds. A silence counts only as far as the loaded days on both sides of it do. Otherwise a
    sum that misses a period's loads would keep that period's calm, which dilutes its rate.

    >>> derived_silences(np.array([0, 0, 1, 0, 0.5, 0]), np.array([1, 0, 1, 0, 1, 0], dtype=bool))
    array([0. , 0. , 1. , 0.5, 0.5, 0.5])
    """
    shares = np.concatenate(([1], own[loaded], [1]))
    before = loaded.cumsum()
    return np.where(loaded, own, np.minimum(shares[before], shares[before + 1]))


def triggered_days(reported: Mask, max_silence_days: int) -> Mask:
    """Find the days that a triggered sensor observed: its reports, and short silences between.

    >>> triggered_days(np.array([1, 0, 1, 0, 0, 1], dtype=bool), max_silence_days=1)
    array([ True,  True,  True, False, False,  True])
    """
    days = np.flatnonzero(reported)
    observed = reported.copy()
    if len(days) > 1:
        steps = np.diff(days)
        observed[days[0] : days[-1]] |= np.repeat(steps - 1 <= max_silence_days, steps)
    return observed


def steady_start(days: IntArray) -> int | None:
    """Find the first of the observed days that has 7 of them within 30 days, if any has.

    >>> steady_start(np.array([0, 500, 501, 502, 503, 504, 505, 529]))
    500
    """
    spans = days[START_DAYS - 1 :] - days[: max(0, len(days) - START_DAYS + 1)]
    dense = np.flatnonzero(spans < _START_SPAN_DAYS)
    return int(days[dense[0]]) if len(dense) else None


def stray_count(days: IntArray) -> int:
    """Count the first observed days, if they are under 7 and lie two years before the rest.

    >>> stray_count(np.array([0, 1, 5000, 5001])), stray_count(np.array([0, 1, 500]))
    (2, 0)
    """
    gaps = np.flatnonzero(np.diff(days[:START_DAYS]) > STRAY_GAP_DAYS)
    return int(gaps[-1]) + 1 if len(gaps) else 0


def _stuck(seconds: Array, samples: Array) -> Mask:
    return (seconds > STUCK_AFTER_SECONDS) & (samples >= _STUCK_FROM_SAMPLES)


def _condensed(first: float, last: float, seconds: Array, samples: Array) -> Array:
    rows = [(first, seconds[0], samples[0])]
    if len(seconds) > 2:
        live = ~_stuck(seconds[1:-1], samples[1:-1])
        rows.append((np.nan, seconds[1:-1].sum(where=live), 0.0))
    if len(seconds) > 1:
        rows.append((last, seconds[-1], samples[-1]))
    return np.array(rows, dtype=np.float64)
