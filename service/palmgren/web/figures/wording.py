"""Numbers, times and users' text, as figures and the report print them."""

import re
from collections.abc import Iterable, Sequence

from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.common.fields import Window
from palmgren.monitoring.common.warnings import Caveat, Severity, gravest_first
from palmgren.monitoring.config.structure import ZoneCase

# Controls, line separators, marks that reorder their neighbours, and what XML forbids.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
# The least number of years for which a unit is used, its name, and its length in years.
_UNITS = (
    (1.0, "years", 1.0),
    (2 / DAYS_PER_YEAR, "days", 1 / DAYS_PER_YEAR),
    (2 / DAYS_PER_YEAR / 24, "hours", 1 / DAYS_PER_YEAR / 24),
    (0.0, "minutes", 1 / DAYS_PER_YEAR / 1440),
)
_MAX_NAMED = 3

SEVERITIES: dict[Severity, str] = {
    "critical": "Act now",
    "optimistic": "The life may be too long",
    "uncertain": "The life may be wrong either way",
    "note": "Something was skipped or assumed",
}


def printable(text: str) -> str:
    """Replace with spaces the characters that could break or reorder a page's text."""
    return _UNPRINTABLE.sub(" ", text)


def number(value: float) -> str:
    """Format a number to three significant digits: 0.0123, 45,700 or 1.2e-7."""
    rounded = float(f"{value:.3g}")
    if not rounded or 1e-3 <= abs(rounded) < 1e7:
        return f"{rounded:,.10g}"
    digits, _, exponent = f"{value:.2e}".partition("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"


def percent(share: float) -> str:
    """Format a share as a percentage, and never round it up to 100%."""
    return ">99.9%" if 0.9995 <= share < 1 - 1e-12 else f"{number(100 * share)}%"


def time_unit(years: float) -> tuple[str, float]:
    """Choose the unit that suits this time. Returns its name and its length in years."""
    return next((name, length) for least, name, length in _UNITS if years >= least)


def duration(years: float) -> str:
    """Format a time in the unit that suits it, as in "12.5 years" or "3 days"."""
    name, length = time_unit(years or 1)
    amount = number(years / length)
    return f"{amount} {name.removesuffix('s') if amount == '1' else name}"


def interval(low_years: float, high_years: float) -> str:
    """Format two times as in "10 to 12 years". A unit that they share is named once."""
    low, high = duration(low_years), duration(high_years)
    amount, unit = low.split()
    return f"{amount if high.endswith(unit) else low} to {high}"


def warning_titles(warnings: Iterable[Caveat]) -> dict[str, str]:
    """Map each of the warnings' codes to its title, the gravest first."""
    return {warning.code: warning.title for warning in gravest_first(warnings)}


def counted(count: int, noun: str) -> str:
    """Format a count with its noun, as in "1 zone" or "2 zones"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(keys: Sequence[str]) -> str:
    """List the first few keys, and say how many more there are."""
    rest = len(keys) - _MAX_NAMED
    return ", ".join(keys[:_MAX_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def scatter(cases: Sequence[ZoneCase]) -> str:
    """Describe the zones' laws of strength, with the span of each law's parameter."""
    laws = {
        "Weibull with modulus": [one.weibull_modulus for one in cases if one.scatter == "weibull"],
        "lognormal with a standard deviation of log10 N of": [
            one.log10_sd for one in cases if one.scatter == "lognormal"
        ],
    }
    return ", and ".join(
        f"{law} {' to '.join(f'{end:g}' for end in sorted({min(values), max(values)}))}"
        + (f" in {counted(len(values), 'zone')}" if len(values) < len(cases) else "")
        for law, values in laws.items()
        if values
    )


def period(window: Window) -> str:
    """Describe the days that a window selects."""
    ends = [f"{word} {day}" for word, day in (("from", window.first), ("to", window.last)) if day]
    return f"days {' '.join(ends)}" if ends else "whole history"
