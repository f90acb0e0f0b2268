"""The paper's histograms and correlation matrix of daily damage."""

import math
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from palmgren.monitoring.assessment import damage, schemas
from palmgren.monitoring.assessment.study import Study
from palmgren.web.figures import choice, lettering, wording
from palmgren.web.figures.sheet import ALERT, BLUE, FAINT, INK, MARGIN, MUTED, ROOM, SMALL, Sheet

_MAX_ZONES_WITH_VALUES = 12
_MAX_LABEL = 1.7


def _begin(sheet: Sheet, study: Study, title: str) -> schemas.Statistics | None:
    """Add a panel's heading, and return the shown zones' statistics, or None without data."""
    sheet.heading(title)
    if reason := choice.why_empty(study):
        sheet.instead(reason)
        return None
    zones, left_out = choice.shown_zones(study)
    for sentence in filter(None, [left_out, *choice.gaps(study)]):
        sheet.paragraph(sentence, colour=ALERT)
    return damage.damage_statistics(replace(study, zones=zones))


def paint_histograms(sheet: Sheet, study: Study) -> None:
    """Add a panel to the sheet with a histogram of each zone's daily damage."""
    if (answer := _begin(sheet, study, "Histograms of daily damage")) is None:
        return
    if not any(zone.histogram.shares for zone in answer.zones):
        sheet.instead("No observed day has any damage, so there is no histogram.")
        return
    count = len(answer.zones)
    columns = 1 if count == 1 else 2 if count <= 4 else 3 if count <= 9 else 4
    rows = -(-count // columns)
    width, height = ROOM / columns, min(max(4.4 / rows, 0.92), 2.2)
    for index, zone in enumerate(answer.zones):
        row, column = divmod(index, columns)
        left, top = MARGIN + column * width + 0.42, sheet.top + row * height
        name = lettering.fitted(zone.zone, (width - 0.45) / lettering.BOLD, SMALL)
        sheet.text(left, top + 0.1, name, weight="bold")
        if zone.histogram.shares:
            zero = wording.percent(zone.zero_damage_share or 0)
            sheet.text(left, top + 0.22, f"{zero} of days at zero", 7, color=MUTED)
            _histogram(sheet.axes(left, top + 0.32, width - 0.58, height - 0.54), zone.histogram)
        else:
            sheet.text(left, top + 0.22, zone.status.replace("_", " "), color=ALERT)
    sheet.top += rows * height + 0.05
    sheet.paragraph(
        "Across: Miner damage per day, on a logarithmic scale. Up: share of the observed days. "
        "Days at zero have no bar, and each zone has its own scales."
    )


def _histogram(axes: Axes, histogram: schemas.Histogram) -> None:
    logs = np.log10(histogram.edges)
    axes.stairs(histogram.shares, logs, fill=True, color=BLUE, linewidth=0)
    axes.set_xlim(math.floor(logs[0] + 1e-9), math.ceil(logs[-1] - 1e-9))
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda power, _: f"1e{round(power)}"))
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: wording.percent(share)))
    axes.tick_params(labelsize=6.5, pad=1.5)
    axes.grid(axis="y")


def paint_correlation(sheet: Sheet, study: Study) -> None:
    """Add a panel to the sheet with the zones' correlation matrix."""
    if (answer := _begin(sheet, study, "Correlation of daily damage")) is None:
        return
    count = len(answer.zones)
    if count == 1:
        sheet.instead("A correlation needs two zones, and the structure has one.")
        return
    matrix = np.ma.masked_invalid(np.array(answer.correlation, dtype=np.float64))
    size = SMALL if count <= 24 else 6.5
    labels = [
        f"{lettering.fitted(zone.zone, _MAX_LABEL, size)} ({number})"
        for number, zone in enumerate(answer.zones, start=1)
    ]
    left = MARGIN + 0.12 + max(lettering.width(label, size) for label in labels)
    side = min(max(0.38 * count, 1.6), ROOM - left - 0.6)
    top = sheet.top + 0.08
    axes = sheet.axes(left, top, side, side)
    axes.add_artist(
        Rectangle((0, 0), count, count, fill=False, hatch="xxxx", edgecolor=FAINT, lw=0, zorder=0)
    )
    # In steps, so that the scale is drawn as shapes and not as an embedded image.
    colours = colormaps["RdBu_r"].resampled(21)
    mesh = axes.pcolormesh(matrix, cmap=colours, vmin=-1, vmax=1, edgecolors="white", lw=0.4)
    middles = np.arange(count) + 0.5
    axes.set_xticks(middles, [str(number + 1) for number in range(count)], size=size - 1)
    axes.set_yticks(middles, labels, size=size)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if count <= _MAX_ZONES_WITH_VALUES:
        for row, column in np.argwhere(~np.ma.getmaskarray(matrix)):
            value = matrix[row, column]
            colour = "white" if abs(value) > 0.62 else INK
            text = f"{value:z.2f}"
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=7, c=colour)
    scale = sheet.axes(left + side + 0.12, top, 0.12, side)
    sheet.figure.colorbar(mesh, cax=scale, ticks=[-1, -0.5, 0, 0.5, 1])
    sheet.top = top + side + 0.28
    sheet.paragraph("Pearson's coefficient, over the days that both zones observed.")
    if np.ma.getmaskarray(matrix).any():
        sheet.paragraph("A hatched cell has none: a zone is constant, or they share under 3 days.")
