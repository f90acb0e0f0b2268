"""Run the API's HTTP server in this process."""

import socket
from functools import partial

import uvicorn

from palmgren.api.app import create_app
from palmgren.api.protocol import HttpProtocol
from palmgren.cli import supervisor
from palmgren.cli.database import read_settings
from palmgren.monitoring.common.public_url import PublicUrl
from palmgren.monitoring.service import Service


def read_public_url() -> PublicUrl:
    return read_settings(PublicUrl)


def build(service: Service, cors_origins: str = "") -> uvicorn.Server:
    """Set up the HTTP server on `service`, without starting it."""
    origins = [origin.rstrip("/") for origin in cors_origins.replace(",", " ").split()]
    config = uvicorn.Config(
        create_app(service, origins, read_public_url()),
        http=partial(HttpProtocol, limits=service.limits),  # type: ignore[arg-type]
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=supervisor.GRACE_SECONDS,
    )
    return uvicorn.Server(config)


def run(service: Service, listener: socket.socket, cors_origins: str, *, child: bool) -> None:
    """Answer requests until a signal comes, then give those that have begun time to end."""
    server = build(service, cors_origins)

    def stop() -> None:
        server.should_exit = True

    supervisor.on_signals(stop)
    if child:
        supervisor.stop_with_parent(stop)
    server.run([listener])
