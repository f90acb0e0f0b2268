"""A zone's spectrum against its S-N curve, and beside it the damage of each stress range."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.assessment.spectrum_schemas import Spectrum
from palmgren.monitoring.assessment.study import Study
from palmgren.web.figures import choice, lettering, wording
from palmgren.web.figures.sheet import ALERT, BLUE, INK, MUTED, ROOM, SMALL, Sheet

_HEIGHT, _HEIGHT_IN_REPORT = 2.6, 1.45
# The axis goes down to this share of the largest range, or further to show all the damage.
_LOWEST_SHARE = 1 / 30
_UNSEEN_DAMAGE = 1e-3
_MOST_CYCLES = 1e9
_THINNEST_BIN = 1.02
_OBSERVED: dict[str, Any] = {"color": BLUE, "linewidth": 1.6}
_SCALED: dict[str, Any] = {"color": BLUE, "linewidth": 1, "linestyle": (0, (4, 2))}
_CURVE: dict[str, Any] = {"color": INK, "linewidth": 1.4}
_LIMIT: dict[str, Any] = {"color": ALERT, "linewidth": 0.8, "linestyle": (0, (6, 1.5, 1.2, 1.5))}
_CUTOFF: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": ":"}


def paint(sheet: Sheet, study: Study, answer: Spectrum) -> None:
    """Add the spectrum panel to the sheet: its figures in words, two plots and their legend."""
    title = f"Stress ranges of {answer.zone}" if answer.zone else "Stress ranges"
    sheet.heading(lettering.fitted(title, (ROOM - 1.2) / lettering.BOLD, 11))
    if answer.status == "no_data":
        sheet.instead(choice.why_empty(study) or "No day of this zone is observed.")
        return
    if not answer.largest:
        sheet.instead("The observed days hold no cycle. Check the gauge.")
        return
    sheet.paragraph(" ".join(_sentences(answer)), 8, INK)
    height = _HEIGHT if sheet.alone else _HEIGHT_IN_REPORT
    top = sheet.top + 0.12
    left, right = sheet.axes(0.72, top, 3.95, height), sheet.axes(5.05, top, 1.85, height)
    edges = np.array(answer.edges_mpa)
    # A logarithmic axis has no 0, where the bin of the very smallest ranges begins.
    edges[0] = edges[0] or edges[1] / 10
    # The last bin ends at the largest range, lest it seem to cross a limit that no cycle does.
    edges[-1] = max(answer.largest[0].stress_range_mpa, edges[-2] * _THINNEST_BIN)
    limits = _stress_limits(answer, edges)
    for axes in (left, right):
        _stress_axis(axes, *limits)
    entries = _exceedance(left, answer, edges, limits[0])
    _damage(right, answer, edges)
    for stress, name, look in (
        (answer.fatigue_limit_mpa, "Fatigue limit", _LIMIT),
        (answer.cutoff_mpa, "Cut-off", _CUTOFF),
    ):
        if stress:
            left.axhline(stress, **look)
            right.axhline(stress, **look)
            entries.append((Line2D([], [], **look), f"{name}: {wording.number(stress)} MPa"))
    sheet.top = top + height + 0.46
    sheet.legend(entries, 3 if sheet.alone else 4)


def _sentences(answer: Spectrum) -> list[str]:
    number, peak = wording.number, answer.largest[0]
    sentences = [f"Largest range: {number(peak.stress_range_mpa)} MPa, on {peak.day}."]
    if answer.cycles_above_limit is not None:
        sentences.append(
            f"Cycles above the fatigue limit: {number(answer.cycles_above_limit)} of "
            f"{number(sum(answer.cycles))}."
        )
    if answer.equivalent_range_mpa is not None:
        time = wording.duration(answer.years) if answer.years else "the observed time"
        sentences.append(
            f"Equivalent range for {time}, in {number(answer.equivalent_cycles)} cycles on slope "
            f"{answer.slope:g}: {number(answer.equivalent_range_mpa)} MPa."
        )
    if answer.effective_range_mpa is not None:
        kept = f"from {number(answer.truncate_mpa)} MPa" if answer.truncate_mpa else "untruncated"
        sentences.append(f"Effective range, {kept}: {number(answer.effective_range_mpa)} MPa.")
    if answer.sensitivity is not None:
        sentences.append(f"5% more stress gives {number(answer.sensitivity)} times the damage.")
    return sentences


def _stress_limits(answer: Spectrum, edges: Array) -> tuple[float, float]:
    """Choose the ends of the stress axis, so that it shows the damage and a part of the curve."""
    damage = np.cumsum(answer.damage)
    lows = [max(edges[0], edges[-1] * _LOWEST_SHARE)]
    if damage[-1]:
        lows.append(edges[np.searchsorted(damage, _UNSEEN_DAMAGE * damage[-1])])
    bends = [stress for stress in (answer.fatigue_limit_mpa, answer.cutoff_mpa) if stress]
    curve = [point.stress_range_mpa for point in answer.curve_points]
    on_curve = [min(max(edges[-1], 4 * curve[-1]), curve[0])] if curve else []
    return min(lows + bends + on_curve) / 1.5, max(edges[-1], *bends, *on_curve, 0) * 1.5


def _stress_axis(axes: Axes, low: float, high: float) -> None:
    axes.set(yscale="log", ylim=(low, high))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2e3 * low else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: wording.number(value)))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(which="minor", length=0)
    axes.grid()


def _exceedance(
    axes: Axes, answer: Spectrum, edges: Array, lowest_mpa: float
) -> list[tuple[Artist, str]]:
    """Draw the cycles in and above each bin, and the S-N curve. Returns the legend's entries."""
    exceeding = np.cumsum(answer.cycles[::-1])[::-1]
    observed_years = answer.days_observed / DAYS_PER_YEAR
    lines = [(exceeding, _OBSERVED, f"Observed in {wording.duration(observed_years)}")]
    if answer.years:
        scaled = exceeding * (answer.years / observed_years)
        lines.append((scaled, _SCALED, f"At that rate in {wording.duration(answer.years)}"))
    shown = edges[1:] > lowest_mpa
    fewest = min(1.0, *(cycles[-1] for cycles, _, _ in lines)) / 2
    most = max(_MOST_CYCLES, *(2 * cycles[shown].max(initial=0) for cycles, _, _ in lines))
    axes.set(xscale="log", xlim=(max(fewest, 1e-6), most))
    entries: list[tuple[Artist, str]] = []
    for cycles, look, label in lines:
        across = np.append(cycles.repeat(2), fewest)
        axes.plot(across, edges.repeat(2)[1:], **look)
        entries.append((Line2D([], [], **look), label))
    points = [(point.cycles, point.stress_range_mpa) for point in answer.curve_points]
    if answer.cutoff_mpa and points and np.isclose(points[-1][1], answer.cutoff_mpa):
        points.append((max(most, points[-1][0]), answer.cutoff_mpa))
    axes.plot(*zip(*points, strict=True), **_CURVE)
    entries.append(
        (Line2D([], [], **_CURVE), lettering.fitted(f"Curve {answer.curve}", 1.6, SMALL))
    )
    axes.xaxis.set_major_locator(LogLocator(numticks=12))
    axes.xaxis.set_major_formatter(FuncFormatter(_power_of_ten))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="Cycles of this range or more", ylabel="Stress range (MPa)")
    return entries


def _power_of_ten(value: float, _: int) -> str:
    return f"{value:g}" if 0.01 <= value <= 100 else f"1e{round(np.log10(value))}"


def _damage(axes: Axes, answer: Spectrum, edges: Array) -> None:
    axes.tick_params(labelleft=False)
    axes.set_xlabel("Share of the damage, by bin")
    if not (total := sum(answer.damage)):
        axes.set_xticks([])
        look: dict[str, Any] = {"ha": "center", "color": MUTED, "transform": axes.transAxes}
        axes.text(0.5, 0.1, "No range does damage", **look)
        return
    shares = np.array(answer.damage) / total
    axes.stairs(shares, edges, orientation="horizontal", fill=True, color=BLUE, linewidth=0)
    axes.set_xlim(0, 1.08 * shares.max())
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: wording.percent(share)))
