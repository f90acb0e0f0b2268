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
_Mask = NDArray[np.bool_]
# The first and the last index of each run.
_Runs = tuple[_Indices, _Indices]

# Fewer samples may be a list of turning points, and show no shape.
_FEWEST_SAMPLES = 50
# This many samples estimate a median well enough.
_MEDIAN_SAMPLES = 500
# Sizes are in microstrain. This one is 6 MPa in steel, under half the lowest cut-off limit.
_SMALLEST_SPAN = 30.0

# A smaller spike does no more damage than one lorry.
_SMALLEST_SPIKE = 200.0
# It is entered and left by steps of this size, and lasts up to three samples.
_SPIKE_JUMP = 150.0
_SPIKE_SAMPLES = 3
# A shock rings on. Beside a spike, the steps of 12 samples each way are under a sixth of its
# height, but for the four that two more spikes would make.
_CALM_SAMPLES = 12
_CALM_STEP = 1 / 6
_LOUD_STEPS = 4

# Two samples can straddle a peak and be equal. Three cannot.
_FLAT_SAMPLES = 3
# A peak must lose this much, and this share of the span, which makes its life 1.15 times longer.
_SMALLEST_LOSS = 10.0
_SMALLEST_LOST_SHARE = 0.05
# Rounding flattens a smooth peak by one step of the converter, and noise by up to two more.
_ROUNDING_STEPS = 3
# Two axles can make a top that is flat to within a step, so it takes three cut tops, or the loss of
# many steps.
_CUT_TOPS = 3
_LOST_STEPS = 30
# White noise turns at two samples in three, and a well-sampled load at one in ten or fewer.
_NOISY_TURNS = 1 / 3
# Gaps in this outer share of the span are at the peaks.
_PEAK_ZONE = 0.2
# One dropout hits a peak now and then. More must be unlikely by chance.
_FEWEST_LOST_PEAKS = 2
_CHANCE = 1e-3

# A peak is sharp if it stands this far above the mean of the two samples beside it.
_SMALLEST_SHARP_PEAK = 12.0
# One spike makes up to three sharp turns.
_FEWEST_SHARP_PEAKS = 4
# The sharp peaks' cubed heights over the cubed ranges. A sine has this at 3.7 samples a
# period, where its life is 1.4 times too long.
_SHARP_SHARE = 0.35
# In standard deviations. White noise makes such a peak once in 1e10 samples.
_PEAK_OVER_NOISE = 8.0
# What is louder is no gauge's noise, but a signal sampled too slowly to show its shape.
_LOUDEST_NOISE = 12.0


def check_samples(values: Array, microstrain_per_unit: float, ranges: Array) -> list[str]:
    """Name the faults of one unbroken record, whose closed rainflow ranges are `ranges`.

    They are `clipped`, `lost_peaks`, `low_sample_rate` and `spikes`, in that order. A missing
    sample is NaN.

    >>> wave = 100 * np.sin(np.arange(1000) / 10)
    >>> check_samples(wave, 1.0, close_cycles(wave)[0])
    []
    >>> wave = np.minimum(wave, 70)
    >>> wave[500] = 1000
    >>> check_samples(wave, 1.0, close_cycles(wave)[0])
    ['clipped', 'spikes']
    """
    if len(values) < _FEWEST_SAMPLES:
        return []
    microstrain = 1 / microstrain_per_unit
    with np.errstate(all="ignore"):
        low, high = _extremes(values)
        if not high - low >= _SMALLEST_SPAN * microstrain:
            return []
        step = _largest_step(values) / microstrain
        spike = 0.0
        if step > _SPIKE_JUMP:
            values, spike = _without_spikes(values, microstrain)
        if spike:
            low, high = _extremes(values)
            ranges = close_cycles(values)[0]
        flags = _cut_peaks(values, low, high, microstrain)
        slow = step > _SMALLEST_SHARP_PEAK and _is_too_slow(values, ranges, high - low, microstrain)
    if slow:
        flags.append("low_sample_rate")
    # At too low a rate, the heaviest vehicles look like spikes. A real one is out of scale.
    if spike > (3 * (high - low) if slow else 0):
        flags.append("spikes")
    return flags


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


def _smallest_step(rows: Array) -> float:
    """Find the smallest change within rows of samples: the converter's step, or more."""
    steps = np.abs(np.diff(rows))
    return float(steps[steps > 0].min(initial=math.inf))


def _median(values: Array) -> float:
    """Estimate the median of the valid samples from a stride. NaN without any."""
    some = values[:: len(values) // _MEDIAN_SAMPLES | 1]
    some = some[~np.isnan(some)]
    if len(some) < _FEWEST_SAMPLES:
        some = values[~np.isnan(values)]
    return float(np.partition(some, len(some) // 2)[len(some) // 2]) if len(some) else math.nan


def _runs(indices: _Indices, apart: int = 1) -> _Runs:
    """Group rising indices, of which there must be one, into runs no more than `apart` apart."""
    breaks = np.flatnonzero(np.diff(indices) > apart)
    return indices[np.append(0, breaks + 1)], indices[np.append(breaks, -1)]


def _around(values: Array, centres: _Indices, reach: int) -> Array:
    """Give a row of samples around each centre, or around an even choice of very many."""
    centres = centres[:: len(centres) // 100 + 1]
    return values.take(centres[:, np.newaxis] + np.arange(-reach, reach + 1), mode="clip")


def _spikes(values: Array, microstrain: float) -> tuple[_Indices, Array]:
    """Find brief jumps away and back in calm surroundings: a row of indices each, and heights."""
    steps = np.abs(np.diff(values))
    jumps = np.flatnonzero(steps > _SPIKE_JUMP * microstrain)
    if not len(jumps):
        return jumps, np.empty(0)
    before, last = _runs(jumps, _SPIKE_SAMPLES)
    brief = (last > before) & (last - before <= _SPIKE_SAMPLES)
    before, last = before[brief, np.newaxis], last[brief, np.newaxis]
    inside = np.minimum(before + np.arange(1, _SPIKE_SAMPLES + 1), last)
    away, back = (np.abs(values[inside] - values[side]) for side in (before, last + 1))
    heights = np.minimum(away, back).max(axis=1)
    loud = sum(
        steps.take(side[:, 0], mode="clip") > _CALM_STEP * heights
        for distance in range(2, _CALM_SAMPLES + 2)
        for side in (before - distance, last + distance)
    )
    found = (heights > _SMALLEST_SPIKE * microstrain) & (loud <= _LOUD_STEPS)
    # On a steep flank, the signal does not come back.
    found &= np.abs(values[last + 1] - values[before])[:, 0] < heights / 2
    return inside[found], heights[found]


def _without_spikes(values: Array, microstrain: float) -> tuple[Array, float]:
    """Give a copy with NaN for the spikes, which hide or mimic other faults, and the largest."""
    spikes, heights = _spikes(values, microstrain)
    if not len(heights):
        return values, 0.0
    # Spikes also come in bursts too dense to tell apart. Jumps of their size go with them.
    jumps = np.abs(np.diff(values)) > 0.9 * heights.min()
    values = values.copy()
    values[spikes] = values[1:][jumps] = values[:-1][jumps] = np.nan
    return values, float(heights.max())


def _sharp_peaks(values: Array, floor: float) -> tuple[_Indices, Array]:
    """Find the turning points that stand over `floor` off their neighbours' mean, and how far."""
    offsets = values[2:] + values[:-2]
    offsets *= 0.5
    offsets -= values[1:-1]
    sharp = (np.abs(offsets, out=offsets) > floor) & _turns(values)
    heights = offsets[sharp]
    del offsets
    return np.flatnonzero(sharp) + 1, heights


def _turns(values: Array) -> _Mask:
    """Mark the inner samples at which the signal turns."""
    rising, falling = values[1:] > values[:-1], values[1:] < values[:-1]
    return (rising[:-1] & falling[1:]) | (falling[:-1] & rising[1:])


def _turning_share(values: Array) -> float:
    """Give the share of the inner samples at which the signal turns."""
    return int(np.count_nonzero(_turns(values))) / max(1, len(values) - 2)


def _is_too_slow(values: Array, ranges: Array, span: float, microstrain: float) -> bool:
    """Say whether much of the damage comes from peaks that are only one sample wide."""
    floor = _SMALLEST_SHARP_PEAK * microstrain
    peaks, heights = _sharp_peaks(values, floor)
    if len(peaks) < _FEWEST_SHARP_PEAKS or not span >= _SMALLEST_SPAN * microstrain:
        return False
    noise = min(_LOUDEST_NOISE * microstrain, _noise(_around(values, peaks, 30)))
    floor = max(floor, _PEAK_OVER_NOISE * noise)
    sharp = np.sort(heights[heights > floor]) / span
    if len(sharp) < _FEWEST_SHARP_PEAKS:
        return False
    # A spike that went unnoticed must not outweigh the rest.
    sharp = np.minimum(sharp, 3 * sharp[-_FEWEST_SHARP_PEAKS])
    # The whole span stands for the cycles that have not closed.
    damage = np.sum((ranges[ranges > floor] / span) ** 3) + 1
    # A record that turns at every sample is a list of peaks and valleys, and has no rate.
    return bool(np.sum(sharp**3) > _SHARP_SHARE * damage) and _turning_share(values) < 1


def _noise(rows: Array) -> float:
    """Estimate the standard deviation of white noise in rows of samples, even under a vibration."""
    bends = np.diff(rows, 2)
    # In a sine, each value is a fixed multiple of the sum of its neighbours. In noise it is not.
    middle, beside = bends[:, 1:-1], bends[:, 2:] + bends[:, :-2]
    rest = beside - np.nansum(middle * beside) / np.nansum(middle**2) * middle
    # The divisors are these medians for noise of standard deviation 1.
    noise = min(_median(np.abs(bends).ravel()) / 1.65, _median(np.abs(rest).ravel()) / 1.23)
    # A coarse converter hides the noise from a median, and flickers by a step or two instead.
    coarse = np.mean(np.diff(rows) == 0) > 0.25
    return max(noise, _smallest_step(rows) / 2) if coarse else noise


def _cut_peaks(values: Array, low: float, high: float, microstrain: float) -> list[str]:
    """Look for `clipped` and `lost_peaks` at both extremes."""
    if not high - low >= _SMALLEST_SPAN * microstrain:
        return []
    floor = max(_SMALLEST_LOSS * microstrain, _SMALLEST_LOST_SHARE * (high - low))
    rails = (high, low), (low, high)
    checks = {"clipped": _is_clipped, "lost_peaks": _loses_peaks}
    return [
        name
        for name, check in checks.items()
        if any(check(values, rail, other, floor) for rail, other in rails)
    ]


def _depths(values: Array, rail: float, runs: _Runs, distance: _Indices | int) -> Array:
    """Say how far from the rail the signal is, at a distance before and after each run."""
    first, last = runs
    return np.abs(values.take(np.array([first - distance, last + distance]), mode="clip") - rail)


def _is_clipped(values: Array, rail: float, other: float, floor: float) -> bool:
    """Say whether the signal runs into the extreme `rail` at speed, and lies flat on it."""
    at_rail = values == rail
    if np.count_nonzero(at_rail) < _FLAT_SAMPLES:
        return False
    first, last = _runs(np.flatnonzero(at_rail))
    flat = last - first + 1 >= _FLAT_SAMPLES
    if not flat.any():
        return False
    runs = first[flat], last[flat]
    length = runs[1] - runs[0] + 1
    places = np.concatenate([*runs, np.arange(0, len(values), len(values) // 10)])
    quantum = _smallest_step(_around(values, places, 50))
    lost = _lost_heights(values, rail, runs, max(floor, _ROUNDING_STEPS * quantum), quantum)
    if np.count_nonzero(lost) < _CUT_TOPS and not lost.sum() > _LOST_STEPS * quantum:
        return False
    peaked = _peaked(values, rail, runs, abs(rail - other))
    if lost[peaked].any() and length[peaked].sum() > length.sum() / 2:
        # A structure at rest is flat too: at its usual value, on the side nearer to 0.
        return abs(rail - _median(values)) > floor or abs(rail) > abs(other)
    # A held load would be as noisy as the rest. Loggers do write a clean 0 at rest.
    return abs(rail) > abs(other) and _turning_share(values[~at_rail]) > _NOISY_TURNS


def _lost_heights(values: Array, rail: float, runs: _Runs, floor: float, quantum: float) -> Array:
    """Estimate the height cut off each flat run: 0 under `floor`, or without two corners."""
    length = runs[1] - runs[0] + 1
    reach = np.maximum(2, length // 4)
    one, two, near = (_depths(values, rail, runs, distance) for distance in (1, 2, reach))
    slope = near / reach
    # A parabola with this slope at both ends rises by a quarter of slope times length.
    lost = slope.min(axis=0) * length / 4
    # A smooth top flattens out. A cut one keeps most of its slope up to the rail.
    corners = (two - one + quantum >= 0.6 * slope).all(axis=0)
    # Only a made-up signal, such as a trapezoid, has exactly straight flanks.
    three = _depths(values, rail, runs, 3)
    bend = np.abs(three - 2 * two + one) + np.abs(one + (reach - 1) * (two - one) - near)
    return np.where((lost > floor) & corners & (bend > 1e-6 * floor).any(axis=0), lost, 0.0)


def _peaked(values: Array, rail: float, runs: _Runs, span: float) -> _Mask:
    """Mark the flat runs that are no held load, whose flanks would be short beside its top."""
    length = runs[1] - runs[0] + 1
    nearer, near, far = (
        _depths(values, rail, runs, np.maximum(least, length // part))
        for least, part in ((3, 8), (2, 4), (4, 2))
    )
    landed = np.maximum(nearer, near) > 0.9 * span
    return np.asarray((far > 1.1 * near).any(axis=0) & ~landed.any(axis=0))


def _loses_peaks(values: Array, rail: float, other: float, floor: float) -> bool:
    """Say whether the signal rises into gaps near the extreme `rail` more often than by chance."""
    missing = np.isnan(values)
    if not missing.any():
        return False
    first, last = gaps = _runs(np.flatnonzero(missing))
    zone = _PEAK_ZONE * abs(rail - other)
    reach = np.maximum(2, (last - first + 1) // 4)
    edge, near = (_depths(values, rail, gaps, distance) for distance in (1, reach + 1))
    count = np.count_nonzero(((edge < zone) & (near - edge > floor / 2)).all(axis=0))
    if count < _FEWEST_LOST_PEAKS:
        return False
    share = np.count_nonzero(np.abs(values - rail) < zone) / np.count_nonzero(~missing)
    expected = share * len(first)
    # Chernoff's bound on a Poisson count.
    log_chance = count - expected - count * math.log(count / expected)
    return bool(count > expected and log_chance < math.log(_CHANCE))
