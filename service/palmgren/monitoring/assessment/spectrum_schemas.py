"""A zone's spectrum of stress ranges, as users ask for it and get it."""

from datetime import date

from pydantic import Field

from palmgren.monitoring.assessment.schemas import Answer, Status
from palmgren.monitoring.common.fields import Key, Output, Window


class SpectrumQuery(Window):
    """The options of a spectrum: its zone, and how its equivalent and effective ranges are made."""

    zone: Key | None = None
    """The key of the zone. By default the one that governs the life from new."""
    slope: float = Field(3, ge=1, le=30)
    """The exponent m of the equivalent range, without unit. It changes no damage."""
    equivalent_cycles: float = Field(2e6, ge=1, le=1e15)
    """The number of cycles N of the equivalent range. Raising it lowers that range."""
    years: float | None = Field(None, ge=1e-6, le=1e6)
    """The years of measured traffic that the equivalent range stands for. Raising it raises that
    range, and leaves the bins as they are. By default the observed time."""
    truncate_mpa: float = Field(0, ge=0, le=1e9)
    """The smallest stress range in MPa that counts in the effective range. Raising it leaves out
    noise, which raises that range."""


class LargestDay(Output):
    """One of the days with a zone's largest stress ranges."""

    day: date
    """The day, in the structure's time zone."""
    stress_range_mpa: float
    """The day's largest stress range in MPa, with the safety and stress factors applied."""
    sensor: str
    """The key of the sensor that the zone takes this day from."""


class CurvePoint(Output):
    """A corner of an S-N curve. Straight lines join the corners on logarithmic axes."""

    cycles: float
    """The number of cycles to failure at this range."""
    stress_range_mpa: float
    """The stress range in MPa, divided by the zone's partial factor and thickness correction."""


class Spectrum(Answer):
    """A zone's cycles and damage by stress range, over the days that its damage uses.

    Stress ranges include the safety and stress factors. The factors on strength lower the curve.
    """

    zone: str | None
    """The key of the zone. Null if the structure has none."""
    status: Status
    """Whether the zone has figures: `ok`, `no_damage` if its cycles did no damage, or `no_data` if
    none of the days used is observed."""
    slope: float
    """The exponent m of `equivalent_range_mpa`, as the request gave it."""
    equivalent_cycles: float
    """The number of cycles N of `equivalent_range_mpa`, as the request gave it."""
    years: float | None
    """The years that `equivalent_range_mpa` stands for. Null stands for the observed time."""
    truncate_mpa: float
    """The smallest stress range in MPa that counts in `effective_range_mpa`."""
    days_observed: float = 0
    """The observed time in days that the bins hold."""
    edges_mpa: list[float] = Field([])
    """The edges of the bins in MPa, rising, 20 to a decade: one more than `cycles`. A bin includes
    its lower edge. The first edge is 0 if any range is under 0.001 MPa. Empty without cycles."""
    cycles: list[float] = Field([])
    """The number of cycles in each bin. Among merged ranges, a single bin is approximate."""
    damage: list[float] = Field([])
    """The Miner damage of each bin's own ranges. It adds up to the zone's `total_damage`, less any
    that `count_multi_day` adds."""
    curve: str | None = None
    """The key of the S-N curve in force. Null if the structure has no zone."""
    curve_points: list[CurvePoint] = Field([])
    """The corners of that curve as it acts on the zone, from above the largest range down to 1e10
    cycles or the cut-off."""
    cutoff_mpa: float | None = None
    """The stress range in MPa below which the zone takes no damage. Null without a cut-off."""
    largest: list[LargestDay] = Field([])
    """The ten days with the largest stress ranges, the highest first."""
    equivalent_range_mpa: float | None = None
    """The constant range in MPa that gives, in N cycles on the one slope m, the damage of all
    cycles in `years`: (r · Σ n·S^m / N)^(1/m), where r is `years` over the observed time. Null
    without data."""
    effective_range_mpa: float | None = None
    """AASHTO's effective range in MPa, without its factor Rs: (Σ n·S³ / Σ n)^(1/3) over the ranges
    of `truncate_mpa` or more. Noise lowers it. Null without such ranges."""
    fatigue_limit_mpa: float | None = None
    """The curve's constant-amplitude limit in MPa, divided by the zone's factors on strength. Null
    if the curve has none."""
    cycles_above_limit: float | None = None
    """The number of observed cycles that exceed that limit. Even 0 is no proof of an endless life.
    Null without a limit, or without data."""
    sensitivity: float | None = None
    """The damage with 5% more stress, over the damage. Above 2 it raises `near_cutoff`. Null
    without damage."""
