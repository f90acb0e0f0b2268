"""Replace many small ranges by a few that have the same count, and the same damage on usual slopes.

A gauge's noise closes a cycle every few samples. Each octave of such ranges is replaced by its
three-point Gauss rule: three ranges with positive counts that keep Σ count · range^k for k = 0 to
5. The result is an ordinary table of ranges and counts, and can be merged again.
"""

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray

__all__ = ["merge_ranges"]

# All ranges below these octaves are one group: on a slope of 3, each does under 1e-6 of the top.
_OCTAVES = 7
# Of a group's count. A group with under three distinct values leaves such dust on its other points.
_NEGLIGIBLE_SHARE = 1e-15


def merge_ranges(ranges: Array, counts: Array | None = None) -> tuple[Array, Array]:
    """Merge ranges above 0, by default of count 1, into at most 24 with their counts.

    >>> ranges, counts = merge_ranges(np.array([5.0, 6.0, 6.0, 7.0, 8.0, 0.5]))
    >>> len(ranges), round(float(counts.sum()), 9), round(float(counts @ ranges**3), 9)
    (4, 6.0, 1412.125)
    """
    if not len(ranges):
        return np.empty(0), np.empty(0)
    largest = ranges.max()
    scaled = ranges / largest
    # A mantissa lies in [0.5, 1), so the largest range itself would open an octave of its own.
    groups = np.clip(-np.frexp(scaled)[1], 0, _OCTAVES).astype(np.uint8)
    order = groups.argsort(kind="stable")
    sizes = np.bincount(groups)
    sizes = sizes[sizes > 0]
    weights = np.ones(len(ranges)) if counts is None else counts[order]
    points, point_counts = _gauss_rules(scaled[order], weights, sizes)
    return points * largest, point_counts


def _gauss_rules(values: Array, weights: Array, sizes: IntArray) -> tuple[Array, Array]:
    """Compute the three-point rule of each group of `sizes` consecutive values.

    Stieltjes' procedure gives the recurrence of the group's orthogonal polynomials, and the rule's
    points are the eigenvalues of its matrix (Golub and Welsch). Raw moments would lose digits.
    """
    starts = sizes.cumsum() - sizes
    matrices = np.zeros((len(sizes), 3, 3))
    total = norm = np.add.reduceat(weights, starts)
    lowest, highest = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    before, polynomial, weighted = np.zeros(1), np.ones(1), weights
    step = np.zeros(len(sizes))
    for degree in range(3):
        mean = _ratio(np.add.reduceat(weighted * values, starts), norm)
        matrices[:, degree, degree] = mean
        if degree == 2:
            break
        following = (values - mean.repeat(sizes)) * polynomial - step.repeat(sizes) * before
        before, polynomial = polynomial, following
        weighted = weights * polynomial * polynomial
        earlier_norm, norm = norm, np.add.reduceat(weighted, starts)
        step = _ratio(norm, earlier_norm)
        matrices[:, degree + 1, degree] = np.sqrt(step)
    points, vectors = np.linalg.eigh(matrices)
    shares = vectors[:, 0] ** 2
    kept = shares > _NEGLIGIBLE_SHARE
    points = np.clip(points, lowest[:, np.newaxis], highest[:, np.newaxis])
    return points[kept], (shares * total[:, np.newaxis])[kept]


def _ratio(numerator: Array, denominator: Array) -> Array:
    return np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0)
