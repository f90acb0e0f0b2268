"""Each zone's damage day by day, as strips over one calendar."""

from datetime import UTC, timedelta
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from palmgren.fatigue.arrays import Array, IntArray, Mask
from palmgren.monitoring.assessment.history import ZoneHistory
from palmgren.monitoring.assessment.study import Study
from palmgren.web.coverage import PARTLY_OBSERVED_BELOW
from palmgren.web.figures import choice, lettering, wording
from palmgren.web.figures.sheet import (
    ALERT,
    BLUE,
    FAINT,
    INK,
    MARGIN,
    MUTED,
    ORANGE,
    SMALL,
    WIDTH,
    Sheet,
)

_MAX_BARS_PER_ZONE = 1_000
_MAX_BARS = 12_000
_MAX_LABEL = 1.6
_RIGHT = WIDTH - 1.4
# The share of a strip's height that its bars may fill: the rest separates it from the next.
_FILL = 0.8
_HATCH_LEVELS = 8
_DAYS_TICKED_BY_DAY = 180
# Edges keep one day in a thousand visible.
_MISSING: dict[str, Any] = {
    "facecolor": "#fbe3b0",
    "edgecolor": ORANGE,
    "hatch": "/////",
    "linewidth": 0.4,
}
_PARTIAL: dict[str, Any] = {"facecolor": INK, "edgecolor": INK, "linewidth": 0.3}


def paint(sheet: Sheet, study: Study) -> None:
    """Add the daily damage panel to the sheet: a strip for each zone, with its peak and mean."""
    sheet.heading("Daily damage")
    if reason := choice.why_empty(study):
        sheet.instead(reason)
        return
    in_use, left_out = choice.shown_zones(study)
    means = {zone.key: zone.model.daily_damage for zone in in_use}
    zones = [zone for zone in study.windowed if zone.key in means]
    days = len(zones[0].damage)
    step = -(-days // min(_MAX_BARS_PER_ZONE, _MAX_BARS // len(zones)))
    starts = np.arange(0, days, step)
    strip = min(max(3.6 / len(zones), 0.205), 1.5)
    labels = [lettering.fitted(zone.key, _MAX_LABEL, SMALL) for zone in zones]
    left = MARGIN + max(0.35, 0.1 + max(lettering.width(label, SMALL) for label in labels))

    columns = (WIDTH - 0.75, WIDTH - MARGIN)
    for right, title in zip(columns, ("Peak", "Mean"), strict=True):
        sheet.text(right, sheet.top + 0.05, title, ha="right", color=MUTED)
    top = sheet.top + 0.12
    axes = sheet.axes(left, top, _RIGHT - left, strip * len(zones))
    edges = _calendar(axes, study, days) + np.append(starts, days)
    axes.set(ylim=(-0.1, len(zones) - 0.1), yticks=[])
    axes.spines["left"].set_visible(False)
    for row, (zone, label) in enumerate(zip(zones, labels, strict=True)):
        _strip(axes, zone, starts, edges, len(zones) - 1 - row)
        middle = top + (row + 0.5) * strip
        sheet.text(left - 0.08, middle, label, ha="right")
        if zone.status == "ok":
            for right, value in zip(columns, (zone.damage.max(), means[zone.key]), strict=True):
                sheet.text(right, middle, wording.number(value), ha="right")
        else:
            sheet.text(columns[1], middle, zone.status.replace("_", " "), ha="right", color=ALERT)
    sheet.top = top + strip * len(zones) + 0.32
    _explain(sheet, step)
    if left_out:
        sheet.paragraph(left_out, colour=ALERT)
    for sentence in choice.gaps(study):
        sheet.paragraph(sentence, colour=ALERT)


def _calendar(axes: Axes, study: Study, days: int) -> float:
    """Set up the date axis, and return where the first day begins. Ticks are at midday."""
    first_day = study.span.day(study.span.slice_of(study.window).start)
    first = float(dates.date2num(first_day))  # type: ignore[no-untyped-call]
    axes.set_xlim(first - 0.5, first + days - 0.5)
    if days <= _DAYS_TICKED_BY_DAY:
        ticks = range(0, days, -(-days // 5))
        labels = [str(first_day + timedelta(days=tick)) for tick in ticks]
        axes.set_xticks([first + tick for tick in ticks], labels)
    else:
        locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        formatter = dates.AutoDateFormatter(locator, UTC)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    axes.grid(axis="x")
    return first - 0.5


def _strip(axes: Axes, zone: ZoneHistory, starts: IntArray, edges: Array, base: int) -> None:
    """Draw one zone's bars and mark its missing and partly observed days, upwards from `base`.

    Each bar covers the days from its index in `starts`, and lies between two of `edges`.
    """
    missing = np.add.reduceat(zone.fraction == 0, starts) / np.diff(edges)
    partial_days = (zone.fraction > 0) & (zone.fraction < PARTLY_OBSERVED_BELOW)
    partial = np.logical_or.reduceat(partial_days, starts)
    # Rounded up, so that one missing day in a long bar still shows.
    levels = np.ceil(missing * _HATCH_LEVELS)
    for level in range(1, _HATCH_LEVELS + 1):
        low = base + _FILL * (1 - level / _HATCH_LEVELS)
        _shade(axes, edges, levels == level, low, base + _FILL, _MISSING)
    _shade(axes, edges, partial, base - 0.07, base - 0.03, _PARTIAL)
    axes.axhline(base, color=FAINT, linewidth=0.5, zorder=0.8)
    if zone.status == "ok":
        heights = np.maximum.reduceat(zone.damage, starts) / zone.damage.max() * _FILL
        axes.stairs(base + heights, edges, baseline=base, fill=True, color=BLUE, linewidth=0)


def _shade(
    axes: Axes, edges: Array, where: Mask, low: float, high: float, look: dict[str, Any]
) -> None:
    """Draw a band from `low` to `high` over each run of bars for which `where` is true."""
    runs = edges[np.flatnonzero(np.diff(where, prepend=False, append=False))].reshape(-1, 2)
    if len(runs):
        corners = [[(a, low), (b, low), (b, high), (a, high)] for a, b in runs]
        axes.add_artist(PathPatch(Path.make_compound_path_from_polys(np.array(corners)), **look))


def _explain(sheet: Sheet, step: int) -> None:
    """Add the legend, and a note on the scale. `step` is the number of days in a bar."""
    entries: list[tuple[Artist, str]] = [
        (Patch(color=BLUE), "Miner damage"),
        (Patch(**_MISSING), "Missing: not observed"),
        (Line2D([], [], color=INK, linewidth=2), "Underlined: partly observed"),
    ]
    sheet.legend(entries, 3)
    note = (
        "Each strip runs from 0 to its own peak. The mean is per observed day; 1 is a whole life."
    )
    if step > 1:
        note += f" A bar is the heaviest of {step} days. Hatching shows the share of them missing."
    sheet.paragraph(note)
