"""Exact four-point rainflow counting, without binning.

Of four successive turning points, the inner two close a cycle when they lie within the outer
two. What never closes is the residue. Closed cycles plus the residue's half cycles equal
ASTM E1049, range for range.

The order in which pairs are removed does not change the result. That lets us remove many at
once, work through a long record chunk by chunk, and join records by their residues alone.
"""

from collections.abc import Sequence

import numpy as np

from palmgren.fatigue.arrays import Array

__all__ = ["close_cycles", "close_cycles_of_each", "half_cycles"]

# The temporaries of one chunk stay in the processor's cache.
_CHUNK_SAMPLES = 1 << 16
# Below this, a pass costs more in NumPy calls than the plain loop does.
_FEW_POINTS = 64
# A pass must remove one point in this many, which keeps the total work linear.
_WORTHWHILE_SHARE = 32


def close_cycles(values: Array) -> tuple[Array, Array]:
    """Count a signal's closed cycles. Returns their ranges, each of count 1, and the residue.

    NaN samples are dropped. The residue keeps the first and last sample, so that records are
    joined by calling this on their concatenated residues.

    >>> close_cycles(np.array([0.0, 80.0, 65.0, 130.0]))
    (array([15.]), array([  0., 130.]))
    """
    closed: list[Array] = [np.empty(0)]
    with np.errstate(over="ignore"):
        if len(values) > _CHUNK_SAMPLES:
            chunks = np.array_split(values, len(values) // _CHUNK_SAMPLES + 1)
            values = np.concatenate([_reduce(chunk, closed, finish=False) for chunk in chunks])
        residue = _reduce(values, closed, finish=True)
    return np.concatenate(closed), residue


def close_cycles_of_each(signals: Sequence[Array]) -> list[tuple[Array, Array]]:
    """Do what `close_cycles` does for each of many short signals, faster than one by one.

    >>> close_cycles_of_each([np.array([0.0, 80.0, 65.0, 130.0]), np.array([5.0, 9.0])])
    [(array([15.]), array([  0., 130.])), (array([], dtype=float64), array([5., 9.]))]
    """
    if len(signals) < 2:
        return [close_cycles(values) for values in signals]
    points = [_turning_points(values) for values in signals]
    valleys = [_negate_valleys(one) for one in points]
    # No pair closes beside a NaN, so one pass serves all the signals and keeps them apart.
    reach = np.concatenate([part for one in points for part in (one, [np.nan])])
    ends = np.flatnonzero(np.isnan(reach))
    passes: list[Array] = []
    # For each pass, the number of cycles that it closed before each signal, and in all.
    bounds = []
    stalled = False
    with np.errstate(over="ignore"):
        while len(reach) > _FEW_POINTS * len(signals) and not stalled:
            before, reach = ends, _remove_pairs(reach, passes)
            ends = np.flatnonzero(np.isnan(reach))
            bounds.append([0, *((before - ends) // 2).tolist()])
            stalled = (before[-1] - ends[-1]) * _WORTHWHILE_SHARE < before[-1]
    counted = []
    for index, rest in enumerate(np.split(reach, ends + 1)[:-1]):
        rest[valleys[index]] *= -1
        last, residue = close_cycles(rest[:-1])
        own = [found[at[index] : at[index + 1]] for found, at in zip(passes, bounds, strict=True)]
        counted.append((np.concatenate([*own, last]), residue))
    return counted


def half_cycles(residue: Array) -> Array:
    """List the ranges between a residue's turning points, each of count 0.5.

    >>> half_cycles(np.array([0.0, 130.0, 40.0])).tolist()
    [130.0, 90.0]
    """
    with np.errstate(over="ignore"):
        return np.abs(np.diff(_turning_points(residue)))


def _turning_points(values: Array) -> Array:
    """Copy the peaks, the valleys and both ends into a new array. A plateau counts once."""
    values = np.asarray(values, dtype=np.float64)
    if len(values) and np.isnan(values.min()):
        values = values[~np.isnan(values)]
    keep = np.ones(len(values), dtype=np.bool_)
    np.not_equal(values[1:], values[:-1], out=keep[1:])
    if not keep.all():
        values = values.compress(keep)
        keep = np.ones(len(values), dtype=np.bool_)
    rising = values[1:] > values[:-1]
    np.not_equal(rising[1:], rising[:-1], out=keep[1:-1])
    return values.compress(keep)


def _negate_valleys(points: Array) -> slice:
    """Negate the valleys among turning points, in place, and return their slice.

    Then "lies within" is one comparison of samples for peaks and valleys alike. Comparing ranges
    instead would let rounding invent ties.
    """
    valleys = slice(int(len(points) > 1 and points[0] > points[1]), None, 2)
    points[valleys] *= -1
    return valleys


def _reduce(values: Array, closed: list[Array], *, finish: bool) -> Array:
    """Move closed cycles to `closed`, and return the turning points that are left.

    Without `finish`, it stops when passes no longer pay, and may leave cycles for a later call.
    """
    reach = _turning_points(values)
    if len(reach) < 4:
        return reach
    valleys = _negate_valleys(reach)
    enough = _FEW_POINTS if finish else _CHUNK_SAMPLES // 32
    stalled = False
    while len(reach) > enough and not stalled:
        before = len(reach)
        reach = _remove_pairs(reach, closed)
        finish = finish and len(reach) < before
        stalled = (before - len(reach)) * _WORTHWHILE_SHARE < before
    if finish:
        reach = _remove_with_stack(reach, closed)
    reach[valleys] *= -1
    return reach


def _remove_pairs(reach: Array, closed: list[Array]) -> Array:
    """Remove, in one vectorised pass, the pairs that are closed as the signal stands."""
    closes = (reach[:-3] >= reach[2:-1]) & (reach[3:] >= reach[1:-2])
    # Equal ranges make neighbouring pairs claim the same point: take every other one.
    clash = closes[1:] & closes[:-1]
    if clash.any():
        closes[1::2] &= ~clash[::2]
        closes[1:-1:2] &= ~clash[1::2]
    first = np.flatnonzero(closes)
    closed.append(reach[1:].take(first) + reach[2:].take(first))
    keep = np.ones(len(reach), dtype=np.bool_)
    np.logical_not(closes, out=keep[1:-2])
    keep[2:-1] &= ~closes
    return reach.compress(keep)


def _remove_with_stack(reach: Array, closed: list[Array]) -> Array:
    """Remove every closed pair by the textbook loop: slow, but one sweep however cycles nest."""
    stack: list[float] = []
    for start in range(0, len(reach), _CHUNK_SAMPLES):
        found = []
        for point in reach[start : start + _CHUNK_SAMPLES].tolist():
            while len(stack) > 2 and point >= stack[-2] and stack[-3] >= stack[-1]:
                found.append(stack.pop() + stack.pop())
            stack.append(point)
        closed.append(np.array(found, dtype=np.float64))
    return np.array(stack, dtype=np.float64)
