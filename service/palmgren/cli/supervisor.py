"""The processes that `serve` keeps beside its own: restarted if they die, and never orphaned."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import click

# A released name: operators filter their logs by it.
logger = logging.getLogger("palmgren.cli.children")

GRACE_SECONDS = 20
# Windows has neither this function nor a way for a child to inherit a socket by its number.
CAN_SHARE_SOCKETS = hasattr(os, "fork")

child_option = click.option("--child", is_flag=True, hidden=True)


@contextmanager
def supervised(
    commands: Sequence[Sequence[str]], environment: Mapping[str, str], listener: socket.socket
) -> Iterator[None]:
    """Keep a child process running for each command, until the context ends.

    Each command is a list of `palmgren`'s arguments. Those with --socket inherit `listener`.
    """
    stopping = threading.Event()
    starting = threading.Lock()

    def start(arguments: Sequence[str]) -> subprocess.Popen[bytes] | None:
        with starting:
            if stopping.is_set():
                return None
            return subprocess.Popen(
                [sys.executable, "-P", "-m", "palmgren", *arguments, "--child"],
                stdin=subprocess.PIPE,
                env={**os.environ, **environment},
                pass_fds=[listener.fileno()] if "--socket" in arguments else [],
                # Its own session keeps Ctrl-C for the parent, which then stops things in order.
                start_new_session=True,
            )

    def keep(arguments: Sequence[str]) -> None:
        while child := start(arguments):
            with child:
                while child.poll() is None and not stopping.wait(0.2):
                    pass
                try:
                    child.communicate(timeout=GRACE_SECONDS + 2)
                except subprocess.TimeoutExpired:
                    child.kill()
            if not stopping.wait(0.5):
                logger.warning(
                    "A `%s` process ended (%s): restarting.", arguments[0], child.returncode
                )

    keepers = [threading.Thread(target=keep, args=(command,)) for command in commands]
    try:
        for keeper in keepers:
            keeper.start()
        yield
    finally:
        with starting:
            stopping.set()
            # While any process holds it open, new clients would wait instead of being refused.
            listener.close()
        for keeper in keepers:
            if keeper.is_alive():
                keeper.join()


def on_signals(action: Callable[[], object]) -> None:
    """Call `action` on SIGINT and on SIGTERM."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: action())


def stop_with_parent(stop: Callable[[], None]) -> None:
    """Call `stop` when standard input closes: the parent has asked for it, or was killed."""

    def watch() -> None:
        while os.read(0, 1):
            pass
        stop()

    threading.Thread(target=watch, daemon=True).start()
