"""Routes for operators: probes, which need no key, and metrics, which do."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from palmgren import __version__
from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import TheCaller, TheService, shared
from palmgren.api.problems import response_to
from palmgren.api.rendering import as_json
from palmgren.monitoring import health
from palmgren.monitoring.common.fields import Output

probes = APIRouter(tags=["Operations"])
router = authenticated_router("Operations", prefix="")


class Health(Output):
    """The answer of a probe that has passed."""

    status: Literal["ok"] = "ok"
    """Always `ok`, since a probe that fails gives an error instead."""
    version: str
    """The release of Palmgren that is running, such as 0.2.0."""


@probes.get("/healthz")
async def check_health() -> Health:
    """Check that the process answers, without asking the database."""
    return Health(version=__version__)


@probes.get("/readyz", response_model=Health)
def check_readiness(service: TheService) -> Response:
    """Check that the database answers, has this release's schema, and allows writes."""
    try:
        health.check_ready(service)
    except Exception as error:
        return response_to(error)
    return as_json(Health(version=__version__))


@router.get("/metrics", response_class=PlainTextResponse, **needs("read", lane="metrics"))
def get_metrics(request: Request, service: TheService, caller: TheCaller) -> Response:
    """Get metrics for Prometheus: requests, uploads, jobs, and each structure's state.

    That is its remaining life, its days until inspection, its alerts and its newest data's age.
    """
    text = shared(request).metrics.render(health.read_metrics(service, caller))
    return Response(text, media_type=CONTENT_TYPE_LATEST)
