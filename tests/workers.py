"""A whole worker on a thread of this process, and its single steps."""

import asyncio
import threading
from contextlib import contextmanager

from palmgren.monitoring.alerts import judging
from palmgren.monitoring.alerts.sending import Sender
from palmgren.monitoring.jobs.worker import work
from palmgren.store import deliveries


@contextmanager
def working(service, channels=None):
    stopping = threading.Event()
    thread = threading.Thread(target=work, args=(service, stopping, channels))
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def judge(service):
    """Bring every structure's alerts up to date."""
    while judging.judge_some(service):
        pass


def send(service, channels):
    """Make every attempt that is due."""
    with service.database.statement() as connection:
        due = deliveries.subscriptions_due(connection)
    for subscription_id in due:
        asyncio.run(Sender(service, channels, threading.Event()).send_due(subscription_id))


def sql(service, statement, *parameters):
    with service.database.write() as connection:
        result = connection.exec_driver_sql(statement, parameters)
        return result.scalars().all() if result.returns_rows else None
