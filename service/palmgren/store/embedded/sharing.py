"""One server for all the processes that use a folder: the first starts it, the last stops it."""

import fcntl
import logging
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from palmgren.store.embedded.address import url_of
from palmgren.store.embedded.builds import chosen_build
from palmgren.store.embedded.connections import connections_for
from palmgren.store.embedded.folder import DataFolder
from palmgren.store.embedded.scratch import remove_abandoned, scratch_folder
from palmgren.store.embedded.server import Server
from palmgren.store.errors import StoreError

logger = logging.getLogger(__name__)

_WATCH_SECONDS = 0.25
_RETRY_SECONDS = 2.0


@contextmanager
def using_once() -> Iterator[tuple[str, Path]]:
    """Yield the URL of a new database in a temporary folder, and that folder."""
    with ExitStack() as stack:
        try:
            path, _ = stack.enter_context(scratch_folder(Path(tempfile.gettempdir())))
        except OSError as error:
            cause = error.strerror or error
            raise StoreError(f"Cannot make a temporary folder ({cause}): set TMPDIR.") from error
        size = connections_for(api_processes=0)
        yield stack.enter_context(using(path / "data", size, create=True, durable=False)), path


@contextmanager
def using(
    data_dir: Path,
    connections: int,
    *,
    create: bool,
    as_service: bool = False,
    durable: bool = True,
) -> Iterator[str]:
    """Join the folder's users, keep its server running, and stop it if we are the last to go."""
    # A bad setting must not leave a new data folder behind.
    chosen_build()
    with ExitStack() as stack:
        with _explaining_os_errors(data_dir):
            folder = DataFolder(data_dir.expanduser().resolve())
            folder.claim(create)
            if as_service:
                _become_the_service(folder, stack)
            url = stack.enter_context(url_of(folder.cluster))
            server = Server(folder, url, connections, durable)
            stack.callback(_stop_if_unused, folder, server)
            with folder.locked("control"):
                if not folder.is_locked("users"):
                    # A server that nobody uses is an orphan, perhaps of an older release.
                    server.stop()
                stack.enter_context(folder.locked("users", fcntl.LOCK_SH))
                server.ensure_running(cancelled=threading.Event())
                if as_service and server.is_too_small():
                    # An earlier, smaller service started it, and a command has kept it running.
                    logger.warning("Restarting the embedded PostgreSQL, for more connections.")
                    server.stop()
                    server.ensure_running(cancelled=threading.Event())
            stack.enter_context(_watching(folder, server))
        yield url


def _become_the_service(folder: DataFolder, stack: ExitStack) -> None:
    try:
        stack.enter_context(folder.locked("service", fcntl.LOCK_EX | fcntl.LOCK_NB))
    except BlockingIOError:
        raise StoreError(
            f"Another Palmgren service is using {folder.path}: stop it, or pass another --data-dir."
        ) from None


def _stop_if_unused(folder: DataFolder, server: Server) -> None:
    with _explaining_os_errors(folder.path), folder.locked("control"):
        if not folder.is_locked("users"):
            server.stop()
    remove_abandoned()


@contextmanager
def _watching(folder: DataFolder, server: Server) -> Iterator[None]:
    done = threading.Event()
    watcher = threading.Thread(
        target=_watch, args=(folder, server, done), name="postgres-watcher", daemon=True
    )
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _watch(folder: DataFolder, server: Server, done: threading.Event) -> None:
    """Restart the server whenever it dies, and trim its log, until `done` is set."""
    while not done.wait(_WATCH_SECONDS):
        try:
            if not server.is_alive():
                logger.warning("The embedded PostgreSQL has stopped; starting it again.")
                with folder.locked("control"):
                    # Never put an empty database in the place of one that has vanished.
                    folder.claim(create=False)
                    server.ensure_running(cancelled=done)
            folder.trim_log()
        except (StoreError, OSError) as error:
            logger.error("%s", error)
            done.wait(_RETRY_SECONDS)


@contextmanager
def _explaining_os_errors(data_dir: Path) -> Iterator[None]:
    try:
        yield
    except FileExistsError as error:
        raise StoreError(f"{error.filename} is not a folder: pass another --data-dir.") from error
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        raise StoreError(
            f"Cannot use the data folder {data_dir}: {error.strerror or error}{place}."
        ) from error
