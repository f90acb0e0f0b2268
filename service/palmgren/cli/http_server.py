"""Run the API's HTTP server in this process."""

import socket

import uvicorn

from palmgren.api.app import create_app
from palmgren.cli import supervisor
from palmgren.monitoring.service import Service


def run(service: Service, listener: socket.socket, cors_origins: str, *, child: bool) -> None:
    """Answer requests until a signal comes, then give those that have begun time to end."""
    origins = [origin.rstrip("/") for origin in cors_origins.replace(",", " ").split()]
    config = uvicorn.Config(
        create_app(service, origins),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=supervisor.GRACE_SECONDS,
    )
    server = uvicorn.Server(config)

    def stop() -> None:
        server.should_exit = True

    supervisor.on_signals(stop)
    if child:
        supervisor.stop_with_parent(stop)
    server.run([listener])
