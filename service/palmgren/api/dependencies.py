"""What a route is given: the application's shared objects, the caller, and path parameters."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Path, Request

from palmgren.api.metrics import Metrics
from palmgren.api.throttle import Throttle
from palmgren.api.turns import Lanes
from palmgren.monitoring.alerts.channels import Channels
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.service import Service


@dataclass(frozen=True)
class Shared:
    """The objects that all requests of one process share."""

    service: Service
    throttle: Throttle
    metrics: Metrics
    lanes: Lanes
    channels: Channels


def shared(request: Request) -> Shared:
    state: Shared = request.app.state.shared
    return state


def caller_of(request: Request) -> Caller:
    """Return the caller that `AuthenticatedRoute` found for this request."""
    caller: Caller = request.state.caller
    return caller


# Asynchronous, since FastAPI would hand each plain function to a thread.
async def _service(request: Request) -> Service:
    # A write with `If-Match` has its own.
    service: Service = request.scope["state"].get("service") or shared(request).service
    return service


async def _caller(request: Request) -> Caller:
    return caller_of(request)


async def _channels(request: Request) -> Channels:
    return shared(request).channels


async def _prefix(request: Request) -> str:
    return str(request.scope.get("root_path", ""))


PathPrefix = Annotated[str, Depends(_prefix)]
TheService = Annotated[Service, Depends(_service)]
TheChannels = Annotated[Channels, Depends(_channels)]
TheCaller = Annotated[Caller, Depends(_caller)]

StructureKey = Annotated[str, Path(description="The key of the structure.", examples=["crane"])]
ScenarioKey = Annotated[
    str,
    Path(
        description="The key of the scenario. `default` uses the zones' own values.",
        examples=["default"],
    ),
]
SensorKey = Annotated[str, Path(description="The key of the sensor.", examples=["OS1-Back-Right"])]
ZoneKey = Annotated[str, Path(description="The key of the zone.", examples=["OS1-Back-Right"])]
