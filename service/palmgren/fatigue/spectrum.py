"""A zone's spectrum of stress ranges, and the quantities that design codes take from it.

The bins are only for showing. Every figure is summed from the ranges themselves.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.fatigue.curves import SNCurve, curve_points, miner_damage, power, range_damages

__all__ = ["BINS_PER_DECADE", "Bins", "Spectrum"]

# Each bin is 12% wider than the last, as is each of the Eurocode's detail categories.
BINS_PER_DECADE = 20

# No gauge resolves under 0.001 MPa, so one bin holds all from 0 to there. The others go on to the
# end of floats, so that a wrong factor still shows where its ranges lie.
_EXPONENTS = np.arange(-3 * BINS_PER_DECADE, 308 * BINS_PER_DECADE) / BINS_PER_DECADE
_EDGES = np.concatenate([[0], 10**_EXPONENTS, [np.inf]])
# A float without these last bits is at most 6.25% smaller, and so at most one bin lower.
_DROPPED_BITS = 48
# A chunk's temporaries stay in the cache, and BLAS keeps a dot product this long on one thread.
_CHUNK = 10_000
# Pieces are joined up to several chunks, so that few chunks are short.
_JOINED_RANGES = 8 * _CHUNK
# About the doubt in a gauge's factor and position.
_MORE_STRESS = 1.05
# Without a cut-off, that much more stress gives 1.16 to 1.55 times the damage on slopes 3 to 9.
_NEAR_CUTOFF_ABOVE = 2.0


class Bins(NamedTuple):
    """The cycles and the damage of the ranges from each edge up to the next."""

    edges_mpa: Array
    cycles: Array
    damage: Array


class _PowerSum:
    """Σ count · S^slope, kept in units of the largest S so that no slope makes it overflow."""

    def __init__(self, slope: float) -> None:
        self._slope, self._largest, self._sum = slope, 0.0, 0.0

    def add(self, stresses: Array, counts: Array, largest: float) -> None:
        if largest > self._largest:
            self._sum *= (self._largest / largest) ** self._slope
            self._largest = largest
        if largest:
            self._sum += float(power(stresses / self._largest, self._slope) @ counts)

    def root(self, cycles: float) -> float:
        """Compute the one range that gives the same sum in this many cycles."""
        with np.errstate(over="ignore"):
            return float(self._largest * np.power(self._sum / cycles, 1 / self._slope))


class Spectrum:
    """Sums up a zone's cycles, which may come in any number of pieces and from several sensors.

    `strength_factor` divides the curve's strength. Damage includes it, and no stress range that is
    given or returned does, but for the curve's own `fatigue_limit_mpa`. `slope` is that of the
    equivalent range, and `truncate_mpa` the smallest range in the effective one.

    These are the cycles of the example in ASTM E1049:

    >>> spectrum = Spectrum(SNCurve(100, 1e6, (3,), (), None, 0.05), slope=4)
    >>> spectrum.add(np.array([3.0, 4, 6, 8, 9]), np.array([0.5, 1.5, 0.5, 1, 0.5]), 1.0)
    >>> spectrum.cycles, round(spectrum.equivalent_range_mpa(1), 6)
    (4.0, 9.587411)
    """

    def __init__(
        self,
        curve: SNCurve,
        strength_factor: float = 1.0,
        *,
        slope: float = 3.0,
        truncate_mpa: float = 0.0,
        fatigue_limit_mpa: float | None = None,
    ) -> None:
        self._curve, self._strength_factor = curve, strength_factor
        self._truncate_mpa = truncate_mpa
        self._limit_mpa = None if fatigue_limit_mpa is None else fatigue_limit_mpa / strength_factor
        self._cycles, self._damage = np.zeros((2, len(_EDGES) - 1))
        self._powers = _PowerSum(slope)
        self._cubes = self._powers if slope == 3 and not truncate_mpa else _PowerSum(3)
        self._kept_cycles = self._cycles_above_limit = self._damage_with_more_stress = 0.0

    def add(self, ranges: Array, counts: Array | None, mpa_per_unit: float) -> None:
        """Take in cycles as `miner_damage` does: `mpa_per_unit` includes the strength factor."""
        ranges = np.asarray(ranges, dtype=np.float64)
        if counts is not None and not counts.all():
            ranges, counts = ranges[counts != 0], counts[counts != 0]
        more = miner_damage(self._curve, ranges, counts, _MORE_STRESS * mpa_per_unit)
        self._damage_with_more_stress += more
        for start in range(0, len(ranges), _CHUNK):
            part = slice(start, start + _CHUNK)
            self._add_chunk(ranges[part], None if counts is None else counts[part], mpa_per_unit)

    def add_all(self, pieces: Iterable[tuple[Array, Array | None]], mpa_per_unit: float) -> None:
        """Take in many pieces of (ranges, counts), such as days. Small ones go faster this way."""
        held: list[tuple[Array, Array | None]] = []
        size = 0
        for piece in pieces:
            held.append(piece)
            size += len(piece[0])
            if size >= _JOINED_RANGES:
                self.add(*_joined(held), mpa_per_unit)
                held, size = [], 0
        if held:
            self.add(*_joined(held), mpa_per_unit)

    @property
    def cycles(self) -> float:
        """The number of all cycles, those of no range included."""
        return float(self._cycles.sum())

    @property
    def damage(self) -> float:
        """Miner's sum."""
        return float(self._damage.sum())

    @property
    def fatigue_limit_mpa(self) -> float | None:
        """The curve's constant-amplitude limit over the strength factor, if it has one."""
        return self._limit_mpa

    @property
    def cycles_above_limit(self) -> float | None:
        """The number of cycles that exceed that limit, if there is one."""
        return None if self._limit_mpa is None else self._cycles_above_limit

    @property
    def effective_range_mpa(self) -> float | None:
        """(Σ n·S³ / Σ n)^(1/3) over the ranges of `truncate_mpa` or more, if there are any."""
        cycles = self._kept_cycles if self._truncate_mpa else self.cycles
        return self._cubes.root(cycles) if cycles else None

    @property
    def sensitivity(self) -> float | None:
        """The damage with 5% more stress over the damage, if there is any."""
        return self._damage_with_more_stress / self.damage if self.damage else None

    @property
    def is_near_cutoff(self) -> bool:
        """Whether 5% more stress would more than double the damage, or give the first."""
        return self._damage_with_more_stress > _NEAR_CUTOFF_ABOVE * self.damage

    def equivalent_range_mpa(self, cycles: float, repeats: float = 1.0) -> float:
        """Compute (repeats · Σ n·S^m / cycles)^(1/m), for a `repeats` above 0."""
        return self._powers.root(cycles / repeats)

    def bins(self) -> Bins:
        """Return the bins from the lowest to the highest that holds a cycle: none without any."""
        held = np.flatnonzero(self._cycles)
        if not len(held):
            return Bins(np.empty(0), np.empty(0), np.empty(0))
        first, stop = int(held[0]), int(held[-1]) + 1
        edges = _EDGES[first : stop + 1].copy()
        return Bins(edges, self._cycles[first:stop].copy(), self._damage[first:stop].copy())

    def curve_points(self, lowest_mpa: float, highest_mpa: float) -> list[tuple[float, float]]:
        """List the corners (cycles, range) of the zone's curve, lowered by its strength factor."""
        factor = self._strength_factor
        points = curve_points(self._curve, lowest_mpa * factor, highest_mpa * factor)
        return [(cycles, stress / factor) for cycles, stress in points]

    def _add_chunk(self, ranges: Array, counts: Array | None, mpa_per_unit: float) -> None:
        stresses = ranges * (mpa_per_unit / self._strength_factor)
        places = _places(stresses)
        damages = range_damages(self._curve, ranges, counts, mpa_per_unit)
        for totals, weights in ((self._cycles, counts), (self._damage, damages)):
            sums = np.bincount(places, weights)
            totals[: len(sums)] += sums
        self._add_sums(stresses, np.ones(len(ranges)) if counts is None else counts)

    def _add_sums(self, stresses: Array, counts: Array) -> None:
        largest = float(stresses.max())
        self._powers.add(stresses, counts, largest)
        if self._cubes is not self._powers:
            kept = counts * (stresses >= self._truncate_mpa)
            self._kept_cycles += float(kept.sum())
            self._cubes.add(stresses, kept, largest)
        if self._limit_mpa is not None and largest > self._limit_mpa:
            self._cycles_above_limit += float(counts @ (stresses > self._limit_mpa))


def _joined(pieces: list[tuple[Array, Array | None]]) -> tuple[Array, Array | None]:
    if len(pieces) == 1:
        return pieces[0]
    ranges = np.concatenate([one for one, _ in pieces])
    if all(counts is None for _, counts in pieces):
        return ranges, None
    return ranges, np.concatenate([np.ones(len(r)) if n is None else n for r, n in pieces])


@cache
def _bins_by_leading_bits() -> IntArray:
    """Find the bin of the smallest float that begins with each pattern of bits."""
    floats = (np.arange(1 << (63 - _DROPPED_BITS)) << _DROPPED_BITS).view(np.float64)
    return np.searchsorted(_EDGES[1:-1], floats, side="right")


def _places(stresses: Array) -> IntArray:
    """Find the bin of each stress range. Two look-ups are exact, and thrice as fast as a log."""
    places: IntArray = _bins_by_leading_bits().take(stresses.view(np.int64) >> _DROPPED_BITS)
    places += stresses >= _EDGES[1:].take(places)
    return places
