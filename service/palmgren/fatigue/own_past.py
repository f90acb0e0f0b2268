"""Checks of a gauge against its own past: has it gone quiet, fallen, risen or set a record?

`python -m benchmarks history_checks` measures how often they find a mishap and raise a false alarm.
Run it after changing a threshold.
"""

import math

import numpy as np

from palmgren.fatigue.arrays import Array, IntArray, Mask
from palmgren.fatigue.findings import (
    LONGEST_SHUTDOWN_DAYS,
    Finding,
    GaugeDays,
    best_stretch,
    low_spell,
    median,
)
from palmgren.fatigue.statistics import quiet_days

__all__ = [
    "fallen_level",
    "fewer_cycles",
    "is_duty_cycle",
    "quiet_spells",
    "recent_rise",
    "record_range",
]

# Two working weeks of activity, to show what level and what pauses are usual.
_MIN_ACTIVE_DAYS = 10

# Seasons and a drifting mix of traffic can halve the cycles.
_FEWER_CYCLES_RATIO = 0.35

# Longer than Christmas and New Year. At the end of a history, `quiet_days` needs only a week.
_QUIET_MIN_DAYS = 14
# A spell has at most this part of the usual share of active days. That lets in glitches, and one
# day in seven where there were five.
_QUIET_ACTIVE_SHARE = 0.35
# The usual share is that of the best four weeks, since most of the history may be dead.
_QUIET_BEST_DAYS = 28
# A log likelihood ratio. A gauge with events on one day in five passes it after 80 silent days.
_QUIET_MIN_EVIDENCE = 18.0

# Above this, a sudden fall may be no more than the top bin of 100, 200, 300 and 400 µε emptying.
_FALLEN_STEP_RATIO = 0.73
# A level that came back may have been a slack season, so it must have been lower than one can be.
_FALLEN_ENDED_RATIO = 0.62

# In active days. Two may be one storm across midnight, and `statistics.trend` sees a longer rise.
_RISE_MIN_DAYS = 3
_RISE_MAX_DAYS = 75
# The days before those give the usual level. More would mix in other seasons, and hide a rise.
_RISE_USUAL_DAYS = 56
# At slope 3 this is 2.6 times the damage, more than seasons of ±50% add in a quarter.
_RISE_MIN_RATIO = 1.38
# In standard deviations of earlier spells of the same length.
_RISE_MIN_SCORE = 3.2
# A day counts as at most twice or half the usual, so that one storm neither makes nor hides a rise.
_RISE_MAX_LEVEL = math.log(2)

# A month, so that a monthly look at the results does not miss it.
_RECORD_RECENT_DAYS = 30
# Even with a tail as heavy as range⁻⁴, only one new record in forty is this far above the last.
_RECORD_MIN_RATIO = 2.5

# A week shows the weekend, when a logger that is truly triggered records less.
_DUTY_MIN_DAYS = 7
# Under seven minutes a day may be a daily test record. Nearly the whole day hides nothing.
_DUTY_MIN_SHARE = 0.005
_DUTY_MAX_SHARE = 0.95
# Allows for one lost record of a day's 24, or a day of 23 hours.
_DUTY_TOLERANCE = 0.05
# More than the five days of a working week.
_DUTY_MIN_ALIKE = 0.75


def quiet_spells(gauge: GaugeDays) -> list[Finding]:
    """Find the spells in which a gauge was active on far fewer days than usual, in order.

    A history that ends in a pause like an earlier one, such as the yearly shutdown, does not get
    that last spell.

    >>> ranges = np.array([400.0] * 30 + [20.0] * 100 + [400.0] * 30)
    >>> quiet_spells(GaugeDays(ranges, np.full(160, 900.0), np.ones(160)))
    [Finding(first=30, last=129, ratio=0.05, other=None)]
    """
    end = len(gauge.days)
    spells = _thin_spells(gauge.active)
    if spells and spells[-1].stop == end and _is_usual_pause(spells):
        spells.pop()
    if run := _quiet_end(gauge):
        start = min([end - run] + [one.start for one in spells if one.stop >= end - run])
        spells = [one for one in spells if one.stop < start] + [slice(start, end)]
    return _quiet_findings(gauge, spells) if spells else []


def fallen_level(gauge: GaugeDays) -> Finding | None:
    """Find whether the ranges of active days have fallen, for good or for longer than a shutdown.

    >>> ranges = np.array([400.0] * 40 + [200.0] * 30)
    >>> fallen_level(GaugeDays(ranges, np.full(70, 900.0), np.ones(70)))
    Finding(first=40, last=69, ratio=0.5, other=None)
    """
    return _fall(gauge.active_days, gauge.levels)


def fewer_cycles(gauge: GaugeDays) -> Finding | None:
    """Find whether the cycles of active days have fallen to a third or so, as `fallen_level` does.

    >>> cycles = np.array([800.0] * 40 + [100.0] * 30)
    >>> fewer_cycles(GaugeDays(np.full(70, 400.0), cycles, np.ones(70)))
    Finding(first=40, last=69, ratio=0.125, other=None)
    """
    # A share of the cycles loses as much damage as its cube root does of the ranges.
    found = _fall(gauge.active_days, np.log(gauge.rates[gauge.active]) / 3)
    if found is None or found.ratio**3 > _FEWER_CYCLES_RATIO:
        return None
    return Finding(found.first, found.last, round(found.ratio**3, 9))


def _fall(days: IntArray, levels: Array) -> Finding | None:
    found = low_spell(days, levels, _FALLEN_STEP_RATIO)
    if not found or found.first == days[0]:
        return None
    if found.last == days[-1]:
        return found
    is_long = found.last - found.first >= LONGEST_SHUTDOWN_DAYS
    return found if is_long and found.ratio <= _FALLEN_ENDED_RATIO else None


def recent_rise(gauge: GaugeDays) -> Finding | None:
    """Find whether the last 3 to 75 active days have clearly larger ranges than those before.

    >>> ranges = np.array([400.0] * 60 + [640.0] * 6)
    >>> recent_rise(GaugeDays(ranges, np.full(66, 900.0), np.ones(66)))
    Finding(first=60, last=65, ratio=1.6, other=None)
    """
    levels = gauge.levels[-_RISE_USUAL_DAYS - _RISE_MAX_DAYS :]
    longest = min(_RISE_MAX_DAYS, len(levels) - _MIN_ACTIVE_DAYS)
    if longest < _RISE_MIN_DAYS:
        return None
    levels = levels - median(levels[:-longest])
    least = math.log(_RISE_MIN_RATIO)
    if levels[-7:].max() < least:
        return None
    days = gauge.active_days[-len(levels) :]
    tamed = _less_weekdays(days, levels.clip(-_RISE_MAX_LEVEL, _RISE_MAX_LEVEL), longest)
    sums = tamed[: -longest - 1 : -1].cumsum() / np.sqrt(np.arange(1, longest + 1))
    length = _RISE_MIN_DAYS + int(sums[_RISE_MIN_DAYS - 1 :].argmax())
    if median(tamed[-length:]) < least or not _stands_out(tamed[-length:], tamed[:-length]):
        return None
    levels = _less_weekdays(days, levels, length)
    rise = median(levels[-length:]) - median(levels[:-length])
    ratio = round(math.exp(min(rise, 700)), 12)
    return Finding(int(days[-length]), int(days[-1]), ratio) if rise >= least else None


def record_range(gauge: GaugeDays) -> Finding | None:
    """Find a day among the last 30 observed whose range is several times any before it.

    >>> ranges = np.array([400.0] * 60 + [2000.0, 400.0, 400.0])
    >>> record_range(GaugeDays(ranges, np.full(63, 900.0), np.ones(63)))
    Finding(first=60, last=60, ratio=5.0, other=None)
    """
    if len(gauge.active_days) <= _MIN_ACTIVE_DAYS:
        return None
    ranges = gauge.ranges
    earliest = int(gauge.days.searchsorted(gauge.active_days[_MIN_ACTIVE_DAYS - 1])) + 1
    start = max(len(ranges) - _RECORD_RECENT_DAYS, earliest)
    record = ranges[:start].max()
    if ranges[start:].max() < _RECORD_MIN_RATIO * record:
        return None
    ratios = ranges[start:] / np.maximum.accumulate(np.append(record, ranges[start:-1]))
    day = int(gauge.days[start + ratios.argmax()])
    return Finding(day, day, float(ratios.max())) if ratios.max() >= _RECORD_MIN_RATIO else None


def is_duty_cycle(stated_fraction: Array) -> float | None:
    """Give the share of a day that a triggered sensor's uploads cover, if it is nearly constant.

    Such a logger runs by the clock, so its silences are not harmless. `stated_fraction` is 0 on a
    day without an upload. Over a week of such days is an outage, and is left out.

    >>> is_duty_cycle(np.array([0.1] + [0.25] * 10))
    0.25
    """
    days = (stated_fraction > 0).nonzero()[0]
    if len(days) < _DUTY_MIN_DAYS:
        return None
    shares = np.minimum(stated_fraction[days], 1)
    share = median(shares)
    if not _DUTY_MIN_SHARE <= share <= _DUTY_MAX_SHARE:
        return None
    steps = np.diff(days)
    outages = steps[steps > 8]
    # A sensor with rare events has many long silences, so each still counts as a week.
    span = days[-1] - days[0] + 1 - (outages - 8).sum()
    alike = np.count_nonzero(np.abs(shares - share) <= _DUTY_TOLERANCE * share)
    return share if alike >= _DUTY_MIN_ALIKE * span else None


def _thin_spells(active: Mask) -> list[slice]:
    """Find the stretches with too few active days to be chance, in order."""
    count = int(np.count_nonzero(active))
    if count < _MIN_ACTIVE_DAYS or len(active) - count < _QUIET_MIN_DAYS - 2:
        return []
    sums = active.cumsum()
    window = min(_QUIET_BEST_DAYS, len(active) // 2)
    scores = _QUIET_ACTIVE_SHARE * (sums[window:] - sums[:-window]).max() / window - active
    spells, parts = [], [(0, len(active))]
    while parts:
        start, stop = parts.pop()
        best = best_stretch(scores[start:stop])
        spell = slice(start + best.start, start + best.stop)
        if _is_thin(active[spell], count, len(active)):
            spells.append(_to_the_ends(spell, active))
            parts += [(start, spell.start), (spell.stop, stop)]
    return sorted(spells, key=lambda spell: spell.start)


def _is_thin(spell: Mask, all_active: int, all_days: int) -> bool:
    """Tell whether a spell's share of active days is far under that of the other days."""
    active, days = int(np.count_nonzero(spell)), len(spell)
    other_active, other_days = all_active - active, all_days - days
    if days < _QUIET_MIN_DAYS or other_active < _MIN_ACTIVE_DAYS:
        return False
    apart = _log_likelihood(active, days) + _log_likelihood(other_active, other_days)
    is_sure = apart - _log_likelihood(all_active, all_days) >= _QUIET_MIN_EVIDENCE
    return is_sure and active / days <= _QUIET_ACTIVE_SHARE * other_active / other_days


def _log_likelihood(active: int, days: int) -> float:
    """Give the log likelihood of these days, if each is active with their own probability."""
    return sum(count * math.log(count / days) for count in (active, days - active) if count)


def _to_the_ends(spell: slice, active: Mask) -> slice:
    """Extend a spell that has stray active days to an end of the history that is one more away."""
    if not active[spell].any():
        return spell
    start = spell.start if np.count_nonzero(active[: spell.start]) > 1 else 0
    stop = spell.stop if np.count_nonzero(active[spell.stop :]) > 1 else len(active)
    return slice(start, stop)


def _is_usual_pause(spells: list[slice]) -> bool:
    """Tell whether the last spell is a shutdown, at most a week longer than an earlier one."""
    *earlier, last = (int(spell.stop - spell.start) for spell in spells)
    shutdowns = [days for days in earlier if days <= LONGEST_SHUTDOWN_DAYS + 7]
    return last <= min(max(shutdowns, default=0) + 7, LONGEST_SHUTDOWN_DAYS)


def _quiet_end(gauge: GaugeDays) -> int:
    """Count the unusually quiet observed days that end the history, by range or by cycles."""
    # An unusual run is a week under a tenth of the mean, so its sum is under 0.7 of the mean.
    suspect = [
        values
        for values in (gauge.ranges, gauge.rates)
        if values[-7:].sum() * len(values) < values.sum()
    ]
    return max((quiet_days(values, np.ones(len(values))) for values in suspect), default=0)


def _quiet_findings(gauge: GaugeDays, spells: list[slice]) -> list[Finding]:
    """Give each spell its days, and its mean range or cycles over the other days', if lower."""
    others = np.ones(len(gauge.days), dtype=bool)
    for spell in spells:
        others[spell] = False
    ratios = [1.0] * len(spells)
    for values, busy in ((gauge.ranges, gauge.busy_range), (gauge.rates, gauge.busy_rate)):
        # Neither a storm nor a glitch should set a mean.
        tamed = np.minimum(values, busy or math.inf)
        usual = float(tamed @ others) / max(1, int(np.count_nonzero(others)))
        for index, spell in enumerate(spells):
            if (level := float(tamed[spell].sum()) / (spell.stop - spell.start)) < usual:
                ratios[index] = min(ratios[index], level / usual)
    return [
        Finding(int(gauge.days[spell.start]), int(gauge.days[spell.stop - 1]), ratio)
        for spell, ratio in zip(spells, ratios, strict=True)
    ]


def _less_weekdays(days: IntArray, levels: Array, recent: int) -> Array:
    """Take from each level the mean of its weekday before the `recent` last days."""
    weekdays = days % 7
    counts = np.bincount(weekdays[:-recent], minlength=7)
    sums = np.bincount(weekdays[:-recent], levels[:-recent], minlength=7)
    rest: Array = levels - (sums / np.maximum(counts, 1))[weekdays]
    return rest


def _stands_out(recent: Array, earlier: Array) -> bool:
    """Tell whether the recent mean is far above the means of earlier spells of its length."""
    # Too few spells would not show their scatter. Shorter ones scatter more, which is cautious.
    length = max(1, min(len(recent), len(earlier) // 10))
    sums = earlier.cumsum()
    means = (sums[length:] - sums[:-length]) / length
    return bool(recent.mean() - earlier.mean() > _RISE_MIN_SCORE * means.std())
