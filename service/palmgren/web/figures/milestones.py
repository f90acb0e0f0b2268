"""Today and the inspections, as ages on the survival figure's time axis."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from matplotlib.axes import Axes

from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.assessment.in_service import stored_usage
from palmgren.monitoring.assessment.study import Study
from palmgren.web.figures import wording
from palmgren.web.figures.sheet import ALERT, INK, SMALL, Sheet

# An axis that grew by more than this to reach today would squeeze the curves flat.
_MAX_WIDENING = 3
_BEYOND_TODAY = 1.15
_MARKERS: dict[str, tuple[str, dict[str, Any]]] = {
    "nothing": ("△ marks a clean inspection", {"marker": "^", "color": INK, "mfc": "white"}),
    "crack": ("▲ marks a crack that was found", {"marker": "^", "color": ALERT}),
}


@dataclass(frozen=True)
class Milestones:
    """The structure's age in years on a day, and at its inspections up to then, by their finding.

    A structure that is not in service has no age.
    """

    label: str = ""
    age: float | None = None
    inspections: dict[str, list[float]] = field(default_factory=dict)

    def widened(self, horizon_years: float) -> float:
        """Move the end of the time axis past the age, unless that is too far off."""
        wanted = _BEYOND_TODAY * (self.age or 0)
        return wanted if horizon_years < wanted <= _MAX_WIDENING * horizon_years else horizon_years

    def draw(self, axes: Axes, unit: float) -> None:
        """Mark those that fall on the time axis, whose `unit` is in years."""
        end, place = axes.get_xlim()[1], axes.get_xaxis_transform()
        for found, ages in self.inspections.items():
            shown = [age / unit for age in ages if age / unit <= end]
            look = {"transform": place, "clip_on": False, "zorder": 6, **_MARKERS[found][1]}
            axes.plot(shown, [0.025] * len(shown), linestyle="none", ms=5, **look)
        if self.age is not None and (at := self.age / unit) <= end:
            axes.axvline(at, color=ALERT, linewidth=1, zorder=4, clip_on=False)
            side, shift = ("left", 2) if at < end / 2 else ("right", -2)
            axes.annotate(
                self.label,
                (at, 0.08),
                (shift, 0),
                xycoords=place,
                textcoords="offset points",
                ha=side,
                color=ALERT,
                size=SMALL,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8},
            )

    def explain(self, sheet: Sheet, study: Study, horizon_years: float) -> None:
        """Say what the marks are, and what the curves leave out of the structure's history."""
        if self.age is None:
            return
        beyond = ", beyond the left plot" if self.age > horizon_years else ""
        marks = "".join(f" {_MARKERS[found][0]}." for found in self.inspections)
        sheet.paragraph(
            f"{self.label}: {wording.duration(self.age)} in service{beyond}.{marks} The curves "
            "are for a new structure under the measured traffic. Only the remaining life counts "
            "its history and its inspections."
        )
        if _has_more_traffic(study):
            sheet.paragraph(
                "The traffic is taken as heavier than measured, so these curves are too high.",
                colour=ALERT,
            )


def of(study: Study, as_of: date | None) -> Milestones:
    """Find the ages up to `as_of`, by default today. They count from the earliest service date."""
    config = study.config
    today = config.today()
    day = as_of or today
    since = min(filter(None, map(config.service_date, config.zones.values())), default=None)
    if since is None or day < since:
        return Milestones()
    inspections: dict[str, list[float]] = {}
    for one in config.inspections.values():
        if since <= one.day <= day:
            inspections.setdefault(one.found, []).append((one.day - since).days / DAYS_PER_YEAR)
    label = "Today" if day == today else str(day)
    return Milestones(label, (day - since).days / DAYS_PER_YEAR, inspections)


def _has_more_traffic(study: Study) -> bool:
    config, stored = study.config, stored_usage(study)
    past = (
        config.structure.past_usage if zone.past_usage is None else zone.past_usage
        for zone in config.zones.values()
    )
    return max(stored.future_usage, *past) > 1 or stored.growth_per_year > 0
