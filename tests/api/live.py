"""The real HTTP server, in a thread of the tests' own process, on loopback."""

import socket
import threading
from contextlib import contextmanager

from palmgren.cli import http_server
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.service import Service


@contextmanager
def listening(service, **limits):
    """The port of a server on the same database, under other limits."""
    server = http_server.build(Service(service.database, Limits(**limits)))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()
