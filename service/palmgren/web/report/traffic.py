"""The traffic that a remaining life assumes, in words."""

from collections.abc import Iterator
from datetime import date

from palmgren.monitoring.assessment.in_service import stored_usage
from palmgren.monitoring.assessment.remaining import RemainingQuery
from palmgren.monitoring.assessment.study import Study
from palmgren.web.figures import wording


def sentences(study: Study, query: RemainingQuery, as_of: date) -> Iterator[str]:
    """Describe the damage per day before monitoring, as stored for later, and as `query` asks."""
    config, stored = study.config, stored_usage(study)
    past = f"Before monitoring, the damage per day was {_multiple(config.structure.past_usage)}"
    own = [key for key, zone in config.zones.items() if zone.past_usage is not None]
    yield past + (f", but for {wording.some(own)}, as the table of zones says." if own else ".")

    changes = stored.future_usage != 1 or stored.growth_per_year
    if changes:
        growth = f", and grows by {_yearly(stored.growth_per_year)}" * bool(stored.growth_per_year)
        day = study.span.day(stored.first_day)
        usage = _multiple(stored.future_usage)
        if stored.future_usage != 1 and _is_observed_around(study, stored.first_day):
            usage += " before that day"
        yield f"From {day} it is {usage}{growth}."
    asked = []
    if query.future_usage is not None:
        asked.append(f"is {_multiple(query.future_usage)}")
    if (rate := query.growth_per_year) is not None:
        asked.append(f"grows by {_yearly(rate)}" if rate else "does not grow")
    if asked:
        yield f"For this report, from {min(as_of, config.today())} it {' and '.join(asked)}."
    elif not changes:
        yield "In future it stays as measured."


def _is_observed_around(study: Study, day: int) -> bool:
    """Tell whether some zone has observed days both before `day` and from it on."""
    observed = (zone.observed_days for zone in study.whole if zone.days_observed)
    return any(days[0] < day <= days[-1] for days in observed)


def _multiple(usage: float) -> str:
    """Describe a damage per day by its ratio to the measured one."""
    return "as measured" if usage == 1 else f"{usage:,.10g} times that measured"


def _yearly(growth: float) -> str:
    return f"{wording.percent(growth)} a year"
