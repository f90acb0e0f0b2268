"""Build the FastAPI application from its routes and middleware."""

from collections.abc import Sequence

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from palmgren import __version__
from palmgren.api import openapi, rendering
from palmgren.api.dependencies import Shared
from palmgren.api.metrics import Metrics
from palmgren.api.middleware import RequestLogMiddleware
from palmgren.api.problems import PARAMETERS_HEADER, answer_with_problems
from palmgren.api.routes import (
    alerts,
    curves,
    data,
    inspections,
    jobs,
    keys,
    operations,
    resources,
    results,
    structures,
    subscriptions,
    warnings,
)
from palmgren.api.routes.dashboard import add_pages
from palmgren.api.routing import HeadMiddleware, PrefixMiddleware, answer_unrouted
from palmgren.api.throttle import Throttle
from palmgren.api.turns import Lanes
from palmgren.monitoring.alerts.channels import Channels
from palmgren.monitoring.common.public_url import PublicUrl
from palmgren.monitoring.service import Service

_ALLOWED_HEADERS = (
    "Authorization",
    "Content-Encoding",
    "If-Match",
    "If-None-Match",
    "X-Request-ID",
)
_EXPOSED_HEADERS = (
    "Allow",
    "Content-Disposition",
    "ETag",
    "Location",
    "Retry-After",
    "X-Request-ID",
    PARAMETERS_HEADER,
    rendering.CURSOR_HEADER,
    rendering.WARNINGS_HEADER,
)


def routes_only() -> FastAPI:
    """Build the routes alone: enough for the OpenAPI document, which needs no database."""
    app = FastAPIOffline(
        title="Palmgren",
        version=__version__,
        description=openapi.INTRODUCTION,
        # The stock docs page has an inline script, which our content security policy forbids.
        # `add_pages` serves another, from the same Swagger UI files.
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    # Routes are tried in this order, and uploads are the most frequent.
    modules = (data, results, structures, resources, inspections, jobs, curves, warnings, keys)
    for module in (*modules, alerts, subscriptions, operations):
        app.include_router(module.router)
    app.include_router(operations.probes)
    add_pages(app)
    openapi.complete(app)
    return app


def create_app(
    service: Service,
    cors_origins: Sequence[str] = (),
    public_url: PublicUrl | None = None,
    channels: Channels | None = None,
) -> FastAPI:
    """Build the whole application on `service`. CORS is off unless origins are named.

    Without `public_url` or `channels`, they are read from the environment.
    """
    app = routes_only()
    metrics = Metrics()
    throttle = Throttle(service.limits.max_requests_per_minute)
    app.state.shared = Shared(
        service, throttle, metrics, Lanes(service.limits), channels or Channels()
    )
    answer_with_problems(app)
    answer_unrouted(app)
    app.add_middleware(GZipMiddleware, minimum_size=1_000, compresslevel=4)
    app.add_middleware(HeadMiddleware)
    if prefix := (public_url or PublicUrl()).prefix:
        app.add_middleware(PrefixMiddleware, prefix=prefix)
    if cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=cors_origins,
            allow_methods=("GET", "HEAD", "POST", "PATCH", "DELETE"),
            allow_headers=_ALLOWED_HEADERS,
            expose_headers=_EXPOSED_HEADERS,
        )
    app.add_middleware(RequestLogMiddleware, metrics=metrics)
    return app
