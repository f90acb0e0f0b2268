"""Cycles and damage by other people's libraries."""

from collections import Counter

import fatpack
import numpy as np
import rainflow


def damage(ranges, counts, category=80, factor=1.0):
    """On the EN 1993-1-9 curve of that category, for ranges in MPa."""
    stresses = factor * np.asarray(ranges, dtype=float)
    endurance = fatpack.TriLinearEnduranceCurve(category).get_endurance(stresses)
    return float(np.sum(np.asarray(counts) / endurance))


def spectrum(ranges, counts):
    """The count of each range."""
    total = Counter()
    for size, count in zip(ranges, counts, strict=True):
        total[size] += count
    return dict(total)


def counted(values):
    return dict(rainflow.count_cycles(values))
