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
    copies: Whole = Field(100, ge=1)
    """How many structures to simulate."""
    seed: Annotated[Seed, Field(strict=True)] = 0
    years: Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=1)] | None = None
    """Rounded to whole days. By default the survival curve's grid."""
    tolerance: Number = Field(0.005, ge=0, le=1)
    """The largest difference in survival that still counts as agreement."""


class ZoneMonteCarlo(Output):
    zone: str
    monte_carlo: list[float]
    standard_error: list[float]
    deterministic: list[float]


class MonteCarloResult(Answer):
    """Survival probabilities from new, on the data as it was when the job was asked for."""

    days: list[int]
    years: list[float]
    monte_carlo: list[float]
    standard_error: list[float]
    deterministic: list[float]
    """The formula, on the mean damage of the same sample of days."""
    max_abs_difference: float
    agrees: bool
    tolerance: float
    copies: int
    seed: int
    days_sampled: int
    """The days on which every zone is observed."""
    zones: list[ZoneMonteCarlo]


class JobSummary(Output):
    id: UUID
    kind: Literal["monte_carlo", "fill_damage"]
    structure: str
    scenario: str | None = None
    request: MonteCarloRequest | None = None
    status: JobStatus
    progress: float
    """From 0 to 1."""
    attempts: int
    """How often it was started: more than once after an interruption."""
    error: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class Job(JobSummary):
    result: MonteCarloResult | None
    """Of a Monte Carlo job that has succeeded."""
