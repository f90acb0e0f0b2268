"""Days, as the messages of warnings name them."""

from palmgren.fatigue.arrays import IntArray
from palmgren.monitoring.assessment.history import Span

_MAX_LISTED_DAYS = 3


def days_are(count: float) -> str:
    return "1 day is" if count == 1 else f"{count:,g} days are"


def on_days(span: Span, days: IntArray) -> str:
    """Name a few days, or else give their number and their ends. `days` are rising indices."""
    if len(days) <= _MAX_LISTED_DAYS:
        return "on " + ", ".join(str(span.day(int(day))) for day in days)
    return f"on {len(days):,} days from {span.day(int(days[0]))} to {span.day(int(days[-1]))}"
