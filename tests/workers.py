"""A whole worker, on a thread of this process."""

import threading
from contextlib import contextmanager

from palmgren.monitoring.jobs.worker import work


@contextmanager
def working(service):
    stopping = threading.Event()
    thread = threading.Thread(target=work, args=(service, stopping))
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
