"""What a figure shows of a study, and what it says of the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from palmgren.fatigue.survival import quantile_days
from palmgren.monitoring.assessment.history import ZoneHistory
from palmgren.monitoring.assessment.study import Study
from palmgren.web.figures.wording import some

# As many as stay readable on an A4 page.
MAX_ZONES = 36


@dataclass(frozen=True)
class TimeAxis:
    """The survival figure's time axis: where it ends, and the times to mark on the curve.

    With a horizon of 0, the axis shows the curve's whole fall. The lives are marked at
    `probability`, by default the study's, and the structure's age on `as_of`, by default today.
    """

    horizon_years: float = 0
    marked_years: Sequence[float] = ()
    probability: float | None = None
    as_of: date | None = None


def worst_first(study: Study, probability: float | None = None) -> list[ZoneHistory]:
    """List the zones that take damage, the shortest life first."""
    damaged = (zone for zone in study.zones if zone.status == "ok")
    risk = probability or study.default_probability
    return sorted(damaged, key=lambda zone: quantile_days([zone.model], risk))


def shown_zones(study: Study) -> tuple[list[ZoneHistory], str | None]:
    """Choose the zones that fit a figure, in their own order, with a note if some do not."""
    if len(study.zones) <= MAX_ZONES:
        return study.zones, None
    ranked = worst_first(study) + [zone for zone in study.zones if zone.status != "ok"]
    keys = {zone.key for zone in ranked[:MAX_ZONES]}
    note = f"Of {len(study.zones)} zones, only {MAX_ZONES} are shown, chosen by shortest life."
    return [zone for zone in study.zones if zone.key in keys], note


def why_empty(study: Study) -> str | None:
    """Say why a study has nothing to draw, or return None if it has an observed day."""
    if not study.zones:
        return "The structure has no zones, so its life is unknown. Add a sensor and a zone."
    if any(zone.days_observed for zone in study.zones):
        return None
    if any(zone.days_observed for zone in study.whole):
        return "No day is observed in the chosen period, so the life is unknown. Widen the period."
    return "No day is observed, so the life is unknown. Upload data, or check the exclusions."


def gaps(study: Study) -> list[str]:
    """Write one sentence on the zones without data and one on those without damage, if any."""
    sentences = {
        "no_data": "No data for {}: the structure's life is unknown.",
        "no_damage": "No damage counted for {}: check the unit and the curve.",
    }
    return [
        sentence.format(some(keys))
        for status, sentence in sentences.items()
        if (keys := [zone.key for zone in study.zones if zone.status == status])
    ]
