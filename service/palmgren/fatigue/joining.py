"""The cycles that appear when records, or days, are joined by their residues."""

from collections.abc import Sequence

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.rainflow import close_cycles, close_cycles_of_each, half_cycles

__all__ = ["joined_cycles", "joined_cycles_of_each", "separate_half_cycles"]


def joined_cycles(residues: Array) -> tuple[Array, Array, Array]:
    """Count the cycles of residues that are concatenated in time order.

    Returns the ranges, their counts (1 for a closed cycle, 0.5 for a half) and the joint residue.

    >>> ranges, counts, residue = joined_cycles(np.array([0.0, 80.0, 65.0, 130.0]))
    >>> ranges.tolist(), counts.tolist(), residue.tolist()
    ([15.0, 130.0], [1.0, 0.5], [0.0, 130.0])
    """
    return _with_halves(*close_cycles(residues))


def joined_cycles_of_each(residues: Sequence[Array]) -> list[tuple[Array, Array, Array]]:
    """Do what `joined_cycles` does for each of many days, faster than one by one."""
    return [_with_halves(*counted) for counted in close_cycles_of_each(residues)]


def _with_halves(closed: Array, residue: Array) -> tuple[Array, Array, Array]:
    halves = half_cycles(residue)
    counts = np.concatenate((np.ones(len(closed)), np.full(len(halves), 0.5)))
    return np.concatenate((closed, halves)), counts, residue


def separate_half_cycles(residues: Sequence[Array]) -> Array:
    """List the ranges of the half cycles that the residues have when they are not joined.

    No residue may be empty.

    >>> separate_half_cycles([np.array([0.0, 80.0, 65.0]), np.array([130.0, 100.0])]).tolist()
    [80.0, 15.0, 30.0]
    """
    seams = np.cumsum([len(residue) for residue in residues[:-1]], dtype=np.int64) - 1
    return np.delete(np.abs(np.diff(np.concatenate(residues))), seams)
