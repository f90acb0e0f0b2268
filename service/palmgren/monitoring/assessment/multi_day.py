"""The damage of the cycles that span days, which appear when the days' residues are joined."""

import threading
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

import numpy as np
from cachetools import LRUCache, cached

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.curves import SNCurve, miner_damage
from palmgren.fatigue.joining import joined_cycles


@dataclass(frozen=True)
class Residues:
    """The residues of a sensor's days one after the other, and the number of points in each."""

    points: Array
    sizes: IntArray

    @cached_property
    def digest(self) -> bytes:
        return sha256(self.sizes.tobytes()).digest() + sha256(self.points.data).digest()

    @cached_property
    def joined(self) -> tuple[Array, Array]:
        """The ranges and counts of the residues once they are joined."""
        return joined_cycles(self.points)[:2]

    @cached_property
    def separate(self) -> Array:
        """The half cycles of the residues as the days count them."""
        return np.delete(np.abs(np.diff(self.points)), self.sizes.cumsum()[:-1] - 1)


# Every read asks again. The key is the content itself, so an entry is never out of date.
@cached(
    LRUCache(10_000),
    key=lambda residues, *rule: (residues.digest, *rule),
    lock=threading.Lock(),
)
def added_damage(residues: Residues, curve: SNCurve, mpa_per_unit: float) -> float:
    """Compute the damage that joining the residues adds to that of the days."""
    joined = miner_damage(curve, *residues.joined, mpa_per_unit)
    return joined - miner_damage(curve, residues.separate, None, mpa_per_unit) / 2
