"""Submit and run Monte Carlo jobs. A job carries its sample, so a rerun gives the same result."""

import io
from collections.abc import Callable, Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from palmgren.fatigue.montecarlo import Sample, sample_of, simulate
from palmgren.fatigue.survival import ZoneModel
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.assessment import study as studies
from palmgren.monitoring.assessment.lifetime import SurvivalQuery, grid_years
from palmgren.monitoring.assessment.schemas import Answer
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import ConflictError, NotFoundError
from palmgren.monitoring.common.limits import check_count
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.jobs import management
from palmgren.monitoring.jobs.schemas import (
    Job,
    MonteCarloRequest,
    MonteCarloResult,
    ZoneMonteCarlo,
)
from palmgren.monitoring.service import Service
from palmgren.store import jobs, registry


def submit(
    service: Service, caller: Caller, structure: str, scenario: str, request: MonteCarloRequest
) -> Job:
    """Queue a job, with all that it needs from the data as it is now packed into its input."""
    limits = service.limits
    check_count(request.copies, limits.max_copies, "Copies")
    study = studies.of_scenario(service, caller, structure, scenario, request)
    years = grid_years(study, SurvivalQuery(years=request.years or []), limits)
    days = np.rint(years * DAYS_PER_YEAR).astype(np.int64)
    if request.years is None:
        days = np.union1d(days, [max(1, days[-1])])
    damage, fraction = study.matrices()
    sample = sample_of(damage, fraction)
    if not len(sample.weights):
        raise ConflictError(
            "No day has every zone observed, so there is nothing to draw.", "no_sample"
        )

    warnings = []
    if left_out := np.count_nonzero(fraction.any(axis=0)) - len(sample.weights):
        message = (
            f"Days that only some zones observed are left out ({left_out:,}), so both curves may "
            "differ from the survival curve, which uses them."
        )
        warnings.append(Caveat(code="partial_sample", message=message))
    packed = io.BytesIO()
    np.savez(
        packed,
        daily_damage=sample.daily_damage,
        weights=sample.weights,
        days=days,
        # Stored, so the order of `ZoneModel`'s fields is a data format.
        models=np.array([astuple(model) for model in study.models]),
        zones=np.array([zone.key for zone in study.zones]),
        heading=np.frombuffer(Answer(**study.heading(*warnings)).model_dump_json().encode(), "u1"),
    )
    description = {"scenario": scenario, "request": request.model_dump(mode="json")}
    with service.database.write() as connection:
        if registry.lock(connection, study.config.id) is None:
            raise NotFoundError("structure", structure)
        active = jobs.count_active(connection, study.config.id, jobs.MONTE_CARLO)
        check_count(active + 1, limits.max_queued_jobs, "Unfinished jobs of one structure")
        job_id = jobs.create(
            connection, study.config.id, jobs.MONTE_CARLO, description, packed.getvalue()
        )
        return management.read(connection, caller, job_id)


def run(
    description: Mapping[str, Any], packed: bytes, on_progress: Callable[[float], None]
) -> MonteCarloResult:
    """Simulate the job that `submit` packed. `on_progress` gets the share done, and may raise."""
    request = MonteCarloRequest.model_validate(description["request"])
    given = np.load(io.BytesIO(packed), allow_pickle=False)
    sample, days = Sample(given["daily_damage"], given["weights"]), given["days"]
    models = [ZoneModel(*row) for row in given["models"].tolist()]
    outcome = simulate(sample, models, days, request.copies, request.seed, on_progress)
    difference = float(np.abs(outcome.survival - outcome.deterministic).max())
    return MonteCarloResult(
        **dict(Answer.model_validate_json(given["heading"].tobytes())),
        days=days.tolist(),
        years=(days / DAYS_PER_YEAR).tolist(),
        monte_carlo=outcome.survival.tolist(),
        standard_error=outcome.standard_error.tolist(),
        deterministic=outcome.deterministic.tolist(),
        max_abs_difference=difference,
        agrees=difference <= request.tolerance,
        tolerance=request.tolerance,
        copies=request.copies,
        seed=request.seed,
        days_sampled=len(sample.weights),
        zones=[
            ZoneMonteCarlo(
                zone=zone,
                monte_carlo=outcome.zone_survival[index].tolist(),
                standard_error=outcome.zone_standard_error[index].tolist(),
                deterministic=outcome.zone_deterministic[index].tolist(),
            )
            for index, zone in enumerate(given["zones"].tolist())
        ],
    )
