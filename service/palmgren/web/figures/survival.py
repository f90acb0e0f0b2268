"""The paper's survival figure, and beside it a close view of where the lifetimes are read."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.survival import ZoneModel, log_survival, survival_grid_days
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.assessment import lifetime, schemas
from palmgren.monitoring.assessment.history import ZoneHistory
from palmgren.monitoring.assessment.study import Study
from palmgren.web.figures import choice, lettering, milestones, wording
from palmgren.web.figures.sheet import ALERT, FAINT, INK, MUTED, PALETTE, SMALL, Sheet

_NAMED_ZONES = 8
_HEIGHT = 2.6
_WIDEST_IN_THREE_COLUMNS = 1.8
_DASHES = ("-", (0, (5, 2)), (0, (1.2, 1.4)), (0, (6, 1.5, 1.2, 1.5)))
_WHOLE_LOOK: dict[str, Any] = {"color": INK, "linewidth": 2.2}
_REST_LOOK: dict[str, Any] = {"color": FAINT, "linewidth": 0.6, "zorder": 1.5}
# Shares of the time axis. Closer near 0, where a low modulus falls at once.
_STEPS = np.linspace(0, 1, 161) ** 2
# Axes in years stay well inside the range of floats.
_SHORTEST, _LONGEST = 1e-250, 1e250


@dataclass(frozen=True)
class _Curve:
    """The survival curve of one zone, or of several as one structure, and its line's style."""

    models: Sequence[ZoneModel]
    look: dict[str, Any]

    def at(self, years: Array) -> Array:
        """Compute the probability of survival at each of `years`."""
        with np.errstate(over="ignore"):
            logs = [log_survival(years * DAYS_PER_YEAR, model) for model in self.models]
            survival: Array = np.exp(np.sum(logs, axis=0))
        return survival


def paint(sheet: Sheet, study: Study, time: choice.TimeAxis) -> None:
    """Add the survival panel to the sheet: the lives in words, two plots and their legend."""
    sheet.heading("Probability of survival, from new")
    zones = choice.worst_first(study, time.probability)
    if not zones:
        sheet.instead(
            choice.why_empty(study) or " ".join(["No life is given.", *choice.gaps(study)])
        )
        return
    query = lifetime.LifetimeQuery(probability=[time.probability or study.default_probability])
    quantile = lifetime.lifetime(study, query).quantiles[0]
    lives = {zone.zone: zone.years for zone in quantile.zones}
    _state_the_result(sheet, study, quantile)

    curves = [_Curve([zone.model], look) for zone, look in zip(zones, _looks(), strict=False)]
    curves += [_Curve([zone.model], _REST_LOOK) for zone in zones[_NAMED_ZONES : choice.MAX_ZONES]]
    whole = _Curve(study.models, _WHOLE_LOOK) if study.status == "ok" else None
    curves = [whole, *curves] if whole else curves
    worst = lives[zones[0].key]
    marks, key = [(quantile.structure.years, "o"), (worst, "D")], "● structure, ◇ worst zone"
    if not whole:
        marks, key = marks[1:], "◇ worst zone with data"
    elif len(study.zones) == 1:
        marks, key = marks[:1], "● life"

    top = sheet.top + 0.3
    fall = survival_grid_days(curves[0].models, 2)[-1] / DAYS_PER_YEAR
    past = milestones.of(study, time.as_of)
    horizon = time.horizon_years or past.widened(max(fall, 1.1 * (worst or 0)))
    wide = sheet.axes(0.62, top, 3.35, _HEIGHT)
    unit = _plot(wide, curves, horizon, 0)
    wide.set_ylabel("Probability of survival")
    sheet.text(
        0.62,
        top - 0.13,
        "The years asked for" if time.horizon_years else "The whole fall",
        color=MUTED,
    )
    _mark(wide, marks, unit, quantile.probability)
    past.draw(wide, unit)
    if time.marked_years:
        years = np.array(time.marked_years)
        colour = curves[0].look["color"]
        wide.plot(years / unit, curves[0].at(years), "s", ms=3.5, color=colour, clip_on=False)

    if worst:
        close = sheet.axes(4.55, top, 2.4, _HEIGHT)
        unit = _plot(close, curves, 1.35 * worst, max(0, 1 - 3 * max(quantile.probability, 1e-4)))
        sheet.text(4.55, top - 0.13, f"Close view: {key}", color=MUTED)
        _mark(close, marks, unit, quantile.probability)
        past.draw(close, unit)
    sheet.top = top + _HEIGHT + 0.5
    _explain(sheet, study, zones, lives, quantile)
    past.explain(sheet, study, horizon)


def _looks() -> list[dict[str, Any]]:
    """List the named zones' line styles. Dashes differ too, since like zones' curves coincide."""
    looks = zip(range(_NAMED_ZONES), cycle(PALETTE), cycle(_DASHES), strict=False)
    return [{"color": colour, "linestyle": dash, "linewidth": 1.2} for _, colour, dash in looks]


def _life(years: float | None) -> str:
    return "too long to compute" if years is None else wording.duration(years)


def _state_the_result(sheet: Sheet, study: Study, quantile: schemas.Quantile) -> None:
    if study.status == "ok":
        lives = _life(quantile.structure.years)
        if len(study.zones) > 1:
            lives += (
                f" for the structure, {_life(quantile.min_zone_years)} for its worst zone alone"
            )
        risk = wording.percent(quantile.probability)
        sheet.paragraph(f"Life at {risk} probability of failure: {lives}.", 8.5, INK)
    for sentence in choice.gaps(study):
        sheet.paragraph(sentence, 8.5, ALERT)


def _plot(axes: Axes, curves: Sequence[_Curve], horizon_years: float, lowest: float) -> float:
    """Draw the curves down to the survival `lowest`, and return the time axis's unit in years."""
    horizon_years = min(max(horizon_years, _SHORTEST), _LONGEST)
    name, unit = wording.time_unit(horizon_years / 2)
    years = _STEPS * horizon_years
    for curve in curves:
        axes.plot(years / unit, curve.at(years), **curve.look)
    axes.set(xlim=(0, horizon_years / unit), ylim=(lowest, 1 + (1 - lowest) * 0.02))
    axes.set_xlabel(f"Time in service ({name})")
    steps = [1, 2, 5, 10]
    axes.xaxis.set_major_locator(MaxNLocator(4 if horizon_years > 1e4 else 6, steps=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: wording.number(value)))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.6g}%"))
    axes.grid()
    return unit


def _mark(
    axes: Axes,
    marks: Sequence[tuple[float | None, str]],
    unit: float,
    probability: float,
) -> None:
    """Mark each (years, marker) life at the level of `probability`, with dotted guides."""
    level, bottom, end = 1 - probability, axes.get_ylim()[0], axes.get_xlim()[1]
    dotted: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
    axes.axhline(level, **dotted)
    for row, (years, marker) in enumerate(marks):
        if years is None or years / unit > end:
            continue
        at = years / unit
        axes.plot([at, at], [bottom, level], **dotted)
        face = INK if marker == "o" else "white"
        axes.plot(at, level, marker, ms=5, color=INK, mfc=face, zorder=5 - row, clip_on=False)


def _explain(
    sheet: Sheet,
    study: Study,
    zones: Sequence[ZoneHistory],
    lives: dict[str, float | None],
    quantile: schemas.Quantile,
) -> None:
    """Add the legend, which gives each curve's life, and notes on scatter and unseen zones."""

    def entry(name: str, years: float | None, look: dict[str, Any]) -> tuple[Artist, str]:
        life = f": {_life(years)}"
        name = lettering.fitted(name, 2.9 - lettering.width(life, SMALL), SMALL)
        return Line2D([], [], **look), name + life

    entries = [
        entry(zone.key, lives[zone.key], look) for zone, look in zip(zones, _looks(), strict=False)
    ]
    if quantile.structure.status == "ok":
        entries.insert(0, entry("Whole structure", quantile.structure.years, _WHOLE_LOOK))
    if rest := zones[_NAMED_ZONES : choice.MAX_ZONES]:
        label = f"{wording.counted(len(rest), 'more zone')}, from {_life(lives[rest[0].key])}"
        entries.append((Line2D([], [], **_REST_LOOK), label))
    widest = max(lettering.width(label, SMALL) for _, label in entries)
    sheet.legend(entries, 3 if widest < _WIDEST_IN_THREE_COLUMNS else 2)
    note = f"Each life is read at {wording.percent(quantile.probability)} probability of failure."
    note += f" Strength is {wording.scatter([zone.case for zone in study.zones])}."
    if unseen := len(zones[choice.MAX_ZONES :]):
        note += f" Counted but not drawn: {wording.counted(unseen, 'zone')} of longer life."
    sheet.paragraph(note)
