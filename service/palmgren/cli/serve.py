"""`palmgren serve`: run the API, and supervise the worker and any further API processes."""

import os
import socket
import sys
import tempfile
import threading
from contextlib import ExitStack

import click

from palmgren.cli import http_server, supervisor, welcome
from palmgren.cli.database import (
    Location,
    opened,
    option,
    read_limits,
    read_settings,
    with_database,
)
from palmgren.cli.logs import log_level_option, start_logging
from palmgren.monitoring.alerts.channels import Channels
from palmgren.store import embedded


@click.command(context_settings={"show_default": True})
@option("--host", default="127.0.0.1", help="The address to listen on.")
@option("--port", type=click.IntRange(0, 65535), default=8000, help="0 takes any free port.")
@option("--demo", is_flag=True, help="Load a crane and four small structures, synthetic, once.")
@option("--no-worker", is_flag=True, help="Leave jobs to `palmgren worker`.")
@option(
    "--workers",
    type=click.IntRange(1, embedded.MAX_API_PROCESSES),
    default=1,
    help="How many API processes.",
)
@option("--cors-origins", default="", metavar="A,B", help="Origins whose pages may call the API.")
@log_level_option
@supervisor.child_option
@click.option("--socket", "inherited", type=int, hidden=True)
@with_database
def serve(
    location: Location,
    host: str,
    port: int,
    demo: bool,
    no_worker: bool,
    workers: int,
    cors_origins: str,
    log_level: str,
    child: bool,
    inherited: int | None,
) -> None:
    """Migrate the database, then run the API and a job worker.

    PALMGREN_ADMIN_KEY sets an admin key. Without it, the first start makes one and prints it once.
    """
    if workers > 1 and not supervisor.CAN_SHARE_SOCKETS:
        raise click.UsageError("On Windows, --workers must be 1. Start services on several ports.")
    start_logging(log_level)
    supervisor.on_signals(sys.exit)
    # A bad setting must not leave a new data folder behind.
    read_limits()
    read_settings(Channels)
    admin_key = welcome.given_admin_key()
    with ExitStack() as stack:
        # First, so that a taken port costs no key that is printed only once.
        listener = _listen(host, port) if inherited is None else socket.socket(fileno=inherited)
        stack.enter_context(listener)
        url = location.url or stack.enter_context(embedded.serving(location.data_dir, workers))
        service = stack.enter_context(opened(url, upgrade=not child))
        if child:
            http_server.run(service, listener, cors_origins, child=True)
            return
        storage = {} if location.url else welcome.embedded_lines(location.data_dir, url)
        message = welcome.prepare(service, listener, storage, admin_key, demo=demo)
        environment = {"PALMGREN_DATABASE_URL": url, "PALMGREN_LOG_LEVEL": log_level}
        commands = [] if no_worker else [["worker"]]
        if workers > 1:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="palmgren-metrics-"))
            environment["PROMETHEUS_MULTIPROC_DIR"] = folder
            arguments = ["--socket", str(listener.fileno()), "--cors-origins", cors_origins]
            commands += [["serve", *arguments]] * workers
        stack.enter_context(supervisor.supervised(commands, environment, listener))
        click.echo(message)
        if workers == 1:
            http_server.run(service, listener, cors_origins, child=False)
        else:
            service.database.close()
            stopping = threading.Event()
            supervisor.on_signals(stopping.set)
            while not stopping.wait(0.2):
                pass


def _listen(host: str, port: int) -> socket.socket:
    """Open the listening socket, or fail with the reason in one line."""
    try:
        family, *_, address = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        cause = os.strerror(code) if (code := getattr(error, "errno", 0) or 0) > 0 else error
        raise click.ClickException(
            f"Cannot listen on {host} port {port}: {cause}. Choose another --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
