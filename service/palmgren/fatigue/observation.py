"""Observed time: how much of a day a sensor really watched.

A signal is summed up by its *runs*: rows of (value, seconds, samples), one for each stretch of one
constant value. Only the first and the last run can still grow when records are joined, so those
between are kept as one row, without a value, that holds their observed seconds.
"""

import numpy as np

from palmgren.fatigue.arrays import Array, Mask

# An hour, and a margin for the rounding of summed sample periods.
STUCK_AFTER_SECONDS = 3600.001
# Finding the runs takes four times the samples' memory.
_MAX_AT_ONCE = 1 << 20

# Stands for a day that saw only steps between stuck values: their damage counts, but it is no
# better than missing. Under a second, and no sum of sample periods is likely to equal it.
TOKEN_FRACTION = 2.0**-17

NO_RUNS: Array = np.empty((0, 3))


def runs_of(values: Array, seconds_per_sample: float) -> Array:
    """The runs of a signal without missing samples."""
    if len(values) == 0:
        return NO_RUNS
    if len(values) > _MAX_AT_ONCE:
        halves = np.array_split(values, 2)
        return joined_runs(np.vstack([runs_of(half, seconds_per_sample) for half in halves]))
    starts = np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1])))
    samples = np.diff(starts, append=len(values)).astype(np.float64)
    return _condensed(values[0], values[-1], samples * seconds_per_sample, samples)


def joined_runs(runs: Array) -> Array:
    """The runs of several records, given stacked in time order, as those of one."""
    if len(runs) == 0:
        return NO_RUNS
    values = runs[:, 0]
    starts = np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1])))
    seconds, samples = np.add.reduceat(runs[:, 1:], starts).T
    return _condensed(values[0], values[-1], seconds, samples)


def observed_seconds(runs: Array, before: Array = NO_RUNS, after: Array = NO_RUNS) -> float:
    """A day's seconds, less those of a stuck gauge. A run may go on into the adjoining days."""
    if len(runs) == 0:
        return 0.0
    whole = runs.copy()
    if len(before) and before[-1, 0] == runs[0, 0]:
        whole[0, 1:] += before[-1, 1:]
    if len(after) and after[0, 0] == runs[-1, 0]:
        whole[-1, 1:] += after[0, 1:]
    return float(runs[~_stuck(whole[:, 1], whole[:, 2]), 1].sum())


def triggered_days(reported: Mask, max_silence_days: int) -> Mask:
    """The days that a triggered sensor observed: those it reported, and short silences between."""
    days = np.flatnonzero(reported)
    observed = reported.copy()
    if len(days) > 1:
        steps = np.diff(days)
        observed[days[0] : days[-1]] |= np.repeat(steps - 1 <= max_silence_days, steps)
    return observed


def _stuck(seconds: Array, samples: Array) -> Mask:
    # One sample is no run, however slow the rate.
    return (seconds > STUCK_AFTER_SECONDS) & (samples > 1)


def _condensed(first: float, last: float, seconds: Array, samples: Array) -> Array:
    rows = [(first, seconds[0], samples[0])]
    if len(seconds) > 2:
        live = ~_stuck(seconds[1:-1], samples[1:-1])
        rows.append((np.nan, seconds[1:-1].sum(where=live), 0.0))
    if len(seconds) > 1:
        rows.append((last, seconds[-1], samples[-1]))
    return np.array(rows, dtype=np.float64)
