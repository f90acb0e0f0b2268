"""The cycles that appear when records, or days, are joined by their residues."""

from collections.abc import Sequence

import numpy as np

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.rainflow import close_cycles, half_cycles


def joined_cycles(residues: Array) -> tuple[Array, Array, Array]:
    """Ranges, counts and the remaining residue, of residues concatenated in time order."""
    closed, residue = close_cycles(residues)
    halves = half_cycles(residue)
    counts = np.concatenate((np.ones(len(closed)), np.full(len(halves), 0.5)))
    return np.concatenate((closed, halves)), counts, residue


def separate_half_cycles(residues: Sequence[Array]) -> Array:
    """The half cycles of each residue on its own. None of them may be empty."""
    seams = np.cumsum([len(residue) for residue in residues[:-1]], dtype=np.int64) - 1
    return np.delete(np.abs(np.diff(np.concatenate(residues))), seams)
