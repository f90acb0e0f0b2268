"""`palmgren worker`: run jobs and send alerts, in a process of their own."""

import os
import threading

import click

from palmgren.cli import supervisor
from palmgren.cli.database import Location, opened, read_settings, with_database
from palmgren.cli.logs import log_level_option, start_logging
from palmgren.monitoring.alerts.channels import Channels
from palmgren.monitoring.jobs.worker import work


@click.command()
@log_level_option
@supervisor.child_option
@with_database
def worker(location: Location, log_level: str, child: bool) -> None:
    """Run jobs and send alerts. Any number of workers may share a database."""
    start_logging(log_level)
    channels = read_settings(Channels)
    stopping = threading.Event()
    supervisor.on_signals(stopping.set)
    if child:
        supervisor.stop_with_parent(stopping.set)
    # Requests come first where the two share a machine.
    if hasattr(os, "nice"):
        os.nice(5)
    with location.visiting() as url, opened(url, upgrade=not child) as service:
        work(service, stopping, channels)
