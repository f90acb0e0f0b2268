"""Faults that show in a record's samples, and no longer in its cycles.

Clipping, lost peaks and too low a rate make the life too long; spikes make it too short. A gauge
sends thousands of records a month, so each check has a floor on the size of what is wrong, and
stays silent in doubt. A few passes over the whole record find the suspects, if there are any.
"""

import math

import numpy as np
from numpy.typing import NDArray

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.rainflow import close_cycles

__all__ = ["check_samples", "largest_event"]

_Indices = NDArray[np.intp]

# Fewer samples may be a list of turning points, and show no shape.
_FEWEST_SAMPLES = 50
# Sizes are in microstrain. This is 6 MPa in steel, under half the lowest cut-off limit.
_SMALLEST_SPAN = 30.0
# Samples enough to estimate a median or a share.
_ENOUGH = 1000

_SMALLEST_SPIKE = 200.0
_SPIKE_WIDTH = 3
_SPIKE_OVER_STEPS = 6.0
_SPIKE_SURROUNDINGS = 12

_SMALLEST_LOSS = 10.0
_SMALLEST_LOST_SHARE = 0.05

_SMALLEST_SHARP_PEAK = 20.0
_FEWEST_SHARP_PEAKS = 4
_SHARP_SHARE = 0.2
_LOUDEST_NOISE = 12.0
_PEAK_OVER_NOISE = 8.0


def check_samples(values: Array, microstrain_per_unit: float, ranges: Array) -> list[str]:
    """Name the faults of one unbroken record, whose closed rainflow ranges are `ranges`."""
    if len(values) < _FEWEST_SAMPLES:
        return []
    unit = 1 / microstrain_per_unit
    with np.errstate(all="ignore"):
        low, high = _extremes(values)
        if not _SMALLEST_SPAN * unit <= high - low < math.inf:
            return []
        abrupt = _largest_step(values) > _SMALLEST_SHARP_PEAK * unit
        spikes = _spikes(values, unit) if abrupt else np.empty(0, dtype=np.intp)
        gaps = np.isnan(values)
        if len(spikes):
            values = values.copy()
            values[spikes] = np.nan
            low, high = _extremes(values)
            ranges = close_cycles(values)[0]
        ends = [(high, low), (low, high)] if high - low >= _SMALLEST_SPAN * unit else []
        found = {
            "clipped": any(_is_clipped(values, *end, unit) for end in ends),
            "lost_peaks": gaps.any()
            and any(_loses_peaks(values, gaps, *end, unit) for end in ends),
            "low_sample_rate": abrupt and ends and _is_too_slow(values, ranges, high - low, unit),
            "spikes": len(spikes),
        }
    return [name for name, holds in found.items() if holds]


def largest_event(values: Array, size: int = 500) -> tuple[int, int, float] | None:
    """Find the sample furthest from the median: the slice around it, and its distance.

    >>> largest_event(np.array([1.0, 1.0, np.nan, 1.0, -79.0, 1.0, 1.0]), size=3)
    (3, 6, 80.0)
    """
    if not len(values):
        return None
    low, high = _extremes(values)
    if math.isnan(low):
        return None
    middle = _median(values)
    extreme = high if high - middle >= middle - low else low
    at = int((values == extreme).argmax())
    start = max(0, min(at - size // 2, len(values) - size))
    return start, min(start + size, len(values)), abs(extreme - middle)


def _extremes(values: Array) -> tuple[float, float]:
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def _largest_step(values: Array) -> float:
    low, high = _extremes(values[1:] - values[:-1])
    return max(-low, high)


def _median(values: Array) -> float:
    """Estimate the median of the valid samples from a stride. NaN without any."""
    some = values[:: len(values) // _ENOUGH | 1]
    some = some[~np.isnan(some)]
    if len(some) < _FEWEST_SAMPLES:
        some = values[~np.isnan(values)]
    return float(np.partition(some, len(some) // 2)[len(some) // 2]) if len(some) else math.nan


def _runs(indices: _Indices) -> tuple[_Indices, _Indices]:
    """Give the first and last index of each run of successive indices."""
    breaks = np.flatnonzero(np.diff(indices) > 1)
    return indices[np.append(0, breaks + 1)], indices[np.append(breaks, -1)]


def _around(values: Array, centres: _Indices, reach: int) -> Array:
    """Give a row of samples around each centre, or around an even choice of very many."""
    centres = centres[:: len(centres) // 100 + 1]
    return values.take(centres[:, np.newaxis] + np.arange(-reach, reach + 1), mode="clip")


def _spikes(values: Array, unit: float) -> _Indices:
    steps = np.abs(np.diff(values))
    jumps = np.flatnonzero(steps > _SMALLEST_SPIKE * unit / 2)
    if not len(jumps):
        return jumps
    breaks = np.flatnonzero(np.diff(jumps) > _SPIKE_WIDTH)
    before, after = jumps[np.append(0, breaks + 1)], jumps[np.append(breaks, -1)] + 1
    narrow = (after - before > 1) & (after - before <= _SPIKE_WIDTH + 1)
    before, after = before[narrow], after[narrow]
    inside = np.minimum(before[:, None] + np.arange(1, _SPIKE_WIDTH + 1), after[:, None] - 1)
    height = np.minimum(
        np.abs(values[inside] - values[before, None]), np.abs(values[inside] - values[after, None])
    ).max(axis=1)
    usual = np.zeros(len(before))
    for distance in range(1, _SPIKE_SURROUNDINGS):
        for side in (before - 1 - distance, after + distance):
            usual = np.fmax(usual, steps.take(side, mode="clip"))
    return inside[height > np.maximum(_SMALLEST_SPIKE * unit, _SPIKE_OVER_STEPS * usual)].ravel()


def _depths(
    values: Array, rail: float, first: _Indices, last: _Indices, by: _Indices | int
) -> Array:
    """Give the distance from the rail, `by` samples before and after each run, in two rows."""
    return np.abs(values.take(np.array([first - by, last + by]), mode="clip") - rail)


def _is_clipped(values: Array, rail: float, other: float, unit: float) -> bool:
    at_rail = values == rail
    if np.count_nonzero(at_rail) < 3:
        return False
    first, last = _runs(np.flatnonzero(at_rail))
    flat = last - first >= 2
    first, last = first[flat], last[flat]
    if not len(first):
        return False
    length = last - first + 1
    reach = np.maximum(2, length // 4)
    one, two, near, far = (
        _depths(values, rail, first, last, by) for by in (1, 2, reach, 2 * reach)
    )
    steps = np.abs(np.diff(_around(values, np.append(first, last), 50)))
    quantum = steps[steps > 0].min(initial=math.inf)
    span = abs(rail - other)
    lost = near * length / (4 * reach)
    floor = max(_SMALLEST_LOSS * unit, _SMALLEST_LOST_SHARE * span, 3 * quantum)
    corner = two - one + quantum >= 0.6 * near / reach
    cut = ((lost > floor) & corner).all(axis=0)
    straight = np.abs(one + (reach - 1) * (two - one) - near) < 1e-6 * span
    cut &= ~straight.all(axis=0) | (reach == 2)
    peaked = (far > 1.1 * near).all(axis=0)
    return bool(
        (cut & peaked).any()
        and length[peaked].sum() > length.sum() / 2
        and abs(rail - _median(values)) > 20 * unit
    )


def _loses_peaks(
    values: Array, gaps: NDArray[np.bool_], rail: float, other: float, unit: float
) -> bool:
    first, last = _runs(np.flatnonzero(gaps))
    span = abs(rail - other)
    reach = np.maximum(2, (last - first + 1) // 4)
    one, near = (_depths(values, rail, first, last, by) for by in (1, reach + 1))
    floor = max(_SMALLEST_LOSS * unit, _SMALLEST_LOST_SHARE * span)
    count = np.count_nonzero(((one < span / 5) & (near - one > floor / 2)).all(axis=0))
    if count < 3:
        return False
    share = np.count_nonzero(np.abs(values - rail) < span / 5) / np.count_nonzero(~gaps)
    expected = share * len(first)
    return bool(count > expected and count * math.log(count / expected) - count + expected > 7)


def _is_too_slow(values: Array, ranges: Array, span: float, unit: float) -> bool:
    steps = np.diff(values)
    turns = steps[1:] * steps[:-1] < 0
    if turns.all():
        return False
    heights = np.abs(np.diff(steps)) / 2
    peaks = np.flatnonzero(turns & (heights > _SMALLEST_SHARP_PEAK * unit))
    if len(peaks) < _FEWEST_SHARP_PEAKS:
        return False
    bends = np.abs(np.diff(_around(values, peaks + 1, 30), 2)).ravel()
    noise = min(_LOUDEST_NOISE * unit, _median(bends) / 1.65)
    sharp = heights[peaks]
    sharp = sharp[sharp > _PEAK_OVER_NOISE * noise] / span
    large = ranges[ranges > max(_SMALLEST_SHARP_PEAK * unit, _PEAK_OVER_NOISE * noise)] / span
    return bool(
        len(sharp) >= _FEWEST_SHARP_PEAKS
        and np.sum(sharp**3) > _SHARP_SHARE * (np.sum(large**3) + 1)
    )
