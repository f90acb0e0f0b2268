"""Jobs, as users ask for them and see them."""

from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from palmgren.monitoring.assessment.lifetime import Seed
from palmgren.monitoring.assessment.schemas import Answer
from palmgren.monitoring.common.fields import Number, Output, Whole, Window

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class MonteCarloRequest(Window):
    """The settings of a Monte Carlo check. `from` and `to` limit the days that it draws from."""

    copies: Whole = Field(100, ge=1)
    """The number of structures to simulate. Raising it lowers the standard error, as one over its
    square root, and takes longer."""
    seed: Annotated[Seed, Field(strict=True)] = 0
    """The seed of the random draws. The same seed and data give the same result."""
    years: Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=1)] | None = None
    """The times from new at which to compare survival, in years, each rounded to whole days. Null
    stands for the survival curve's default grid."""
    tolerance: Number = Field(0.005, ge=0, le=1)
    """The largest difference in survival probability that still counts as agreement. Raising it
    makes `agrees` easier to meet, and changes no curve."""


class ZoneMonteCarlo(Output):
    """One zone's simulated and computed survival, with one value for each of `years`."""

    zone: str
    """The key of the zone."""
    monte_carlo: list[float]
    """The zone's survival probability at each time, as the mean over the simulated copies."""
    standard_error: list[float]
    """The standard error of each `monte_carlo` probability. It is 0 with one copy."""
    deterministic: list[float]
    """The zone's survival probability by the formula, on the mean damage of the same days."""


class MonteCarloResult(Answer):
    """Simulated and computed survival from new, on the data as it was at the job's creation."""

    days: list[int]
    """The times from new at which survival is compared, in whole days."""
    years: list[float]
    """The same times as `days`, in years."""
    monte_carlo: list[float]
    """The structure's survival probability at each time, as the mean over the simulated copies."""
    standard_error: list[float]
    """The standard error of each `monte_carlo` probability. It is 0 with one copy."""
    deterministic: list[float]
    """The structure's survival probability by the formula, on the mean damage of the same days."""
    max_abs_difference: float
    """The largest difference in probability between `monte_carlo` and `deterministic`."""
    agrees: bool
    """Whether `max_abs_difference` is at most `tolerance`."""
    tolerance: float
    """The largest difference in survival probability that counted as agreement."""
    copies: int
    """The number of structures that were simulated."""
    seed: int
    """The seed of the random draws."""
    days_sampled: int
    """The number of days that the copies drew from: those on which every zone is observed."""
    zones: list[ZoneMonteCarlo]
    """The curves of each zone on its own, in the order of the zones' creation."""


class JobSummary(Output):
    """A job that a worker runs in the background, without its result."""

    id: UUID
    """The job's identifier in URLs."""
    kind: Literal["monte_carlo", "fill_damage"]
    """What the job does: `monte_carlo` checks the survival formula, and `fill_damage` computes the
    damage of stored days after a change of a sensor, zone or scenario."""
    structure: str
    """The key of the structure that the job works on."""
    scenario: str | None = None
    """The key of the scenario that is simulated. Null for a `fill_damage` job."""
    request: MonteCarloRequest | None = None
    """The settings of the simulation, with defaults filled in. Null for a `fill_damage` job."""
    status: JobStatus
    """Where the job stands: `queued` or `running` until it ends as `succeeded`, `failed` or
    `cancelled`. An interrupted job starts again."""
    progress: float
    """The share of the work that the latest attempt has done, from 0 to 1."""
    attempts: int
    """The number of times that the job was started: more than once after an interruption."""
    error: str | None
    """Why the job failed, for a person. Null unless `status` is `failed`."""
    created_at: datetime
    """The instant at which the job was asked for."""
    started_at: datetime | None
    """The instant at which the latest attempt began. Null before the first."""
    finished_at: datetime | None
    """The instant at which the job ended. Null until it has."""


class Job(JobSummary):
    """A job that a worker runs in the background, with its result."""

    result: MonteCarloResult | None
    """The curves of a Monte Carlo job. Null until it has succeeded, and for other kinds of job."""
