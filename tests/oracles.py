"""Cycles and damage from the independent packages `rainflow` and fatpack."""

from collections import Counter

import fatpack
import numpy as np
import rainflow


def counted(values):
    """Ranges and counts. The package itself yields nothing for a signal of two samples."""
    values = [float(value) for value in values]
    cycles = rainflow.extract_cycles([*values, *values[-1:]]) if len(set(values)) > 1 else []
    pairs = [(size, count) for size, _, count, _, _ in cycles if size]
    return [size for size, _ in pairs], [count for _, count in pairs]


def totals(ranges, counts):
    found = Counter()
    for size, count in zip(ranges, counts, strict=True):
        found[round(size, 9)] += count
    return dict(found)


def damage(stress_ranges, counts, category=80):
    if not len(stress_ranges):
        return 0.0
    curve = fatpack.TriLinearEnduranceCurve(float(category))
    stress = np.asarray(stress_ranges, dtype=float)
    # fatpack gives ranges under the cut-off a life of 1e32 cycles, not an endless one.
    return float(np.sum(np.asarray(counts) / curve.get_endurance(stress), where=stress >= curve.Sl))
