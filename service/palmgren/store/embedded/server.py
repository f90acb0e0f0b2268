"""Create, start and stop the PostgreSQL of one data folder."""

import re
import shutil
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil
import psycopg
from psycopg import pq

from palmgren.store.embedded.address import PORT, SOCKET_NAME, USER
from palmgren.store.embedded.builds import Build
from palmgren.store.embedded.folder import DataFolder
from palmgren.store.embedded.programs import account_for, hand_over, programs_for
from palmgren.store.errors import StoreError

# Long enough to replay the write-ahead log after a crash, on a slow disk.
_START_SECONDS = 600
_SHUTDOWN_SECONDS = 60
_KILL_SECONDS = 10
_POLL_SECONDS = 0.02

# A setting of our own, so that every user of a server can ask it which build it is.
_BUILD = "palmgren.build"
# Not in /dev/shm, which systemd's RemoveIPC empties when the server's user logs out.
_SHARED_MEMORY = "mmap"

_INITDB = (
    "initdb",
    f"--username={USER}",
    "--auth-local=trust",
    "--auth-host=reject",
    "--encoding=UTF8",
    "--locale=C",
    f"--set=dynamic_shared_memory_type={_SHARED_MEMORY}",
    "--no-instructions",
)
# Given on the command line, where no configuration file can override them.
_SETTINGS = {
    "listen_addresses": "",
    "port": PORT,
    "unix_socket_directories": ".",
    "unix_socket_permissions": "0700",
    "dynamic_shared_memory_type": _SHARED_MEMORY,
    "fsync": "on",
    "synchronous_commit": "on",
    "full_page_writes": "on",
    "timezone": "UTC",
    "log_timezone": "UTC",
    "log_checkpoints": "off",
}


def build_at(url: str) -> str:
    """Give the version and the source of the server at `url`, whichever process started it."""
    return _show(url, _BUILD) or _show(url, "server_version")


class Server:
    """The PostgreSQL server of one data folder, whichever process started it.

    Call `ensure_running`, `is_too_small` and `stop` only under the folder's control lock. A
    server that is not `durable` never waits for the disk.
    """

    def __init__(
        self, folder: DataFolder, url: str, connections: int, durable: bool = True
    ) -> None:
        self._durable = durable
        self._folder = folder
        self._connections = connections
        self._url = url
        # Shown in the title of each of the server's processes.
        identity = folder.path.stat()
        self._name = f"palmgren-{identity.st_dev:x}-{identity.st_ino:x}-db"
        self._child: subprocess.Popen[bytes] | None = None

    def is_alive(self) -> bool:
        """Tell whether the server is running, even if it takes no connections yet."""
        if self._child and self._child.poll() is None:
            return True
        # A server in another container is not among our processes, but its socket answers.
        return self._postmaster() is not None or self._ping() != pq.Ping.NO_RESPONSE

    def is_too_small(self) -> bool:
        """Tell whether the running server allows fewer connections than we would give it."""
        return int(_show(self._url, "max_connections")) < self._connections

    def ensure_running(self, cancelled: threading.Event) -> None:
        """Return once the server takes connections, having created and started it if need be."""
        log_start = self._log_size()
        deadline = time.monotonic() + _START_SECONDS
        started = False
        while self._ping() != pq.Ping.OK:
            if not self.is_alive():
                if started:
                    raise self._failure("did not start", log_start)
                self._start()
                started = True
            if time.monotonic() > deadline:
                raise self._failure(f"is not ready after {_START_SECONDS} s", log_start)
            if cancelled.wait(_POLL_SECONDS):
                return

    def stop(self) -> None:
        """End every process of this folder's server, whoever started it."""
        if postmaster := self._postmaster():
            _signal([postmaster], signal.SIGINT)
            self._wait_until_gone(_SHUTDOWN_SECONDS)
        # What remains is stuck, a backend that outlived its postmaster, or an orphaned initdb.
        for last_resort in (signal.SIGQUIT, signal.SIGKILL):
            if self._folder.is_locked("server"):
                _signal(filter(self._is_ours, psutil.process_iter()), last_resort)
                self._wait_until_gone(_KILL_SECONDS)
        if self._folder.is_locked("server"):
            raise StoreError(
                f"A PostgreSQL that cannot be stopped from here is still using {self._folder.path}."
            )
        if self._child:
            self._child.wait()
            self._child = None

    def _start(self) -> None:
        self.stop()
        cluster = self._folder.cluster
        if not cluster.exists():
            self._create()
        # No server is left, but PostgreSQL would take a zombie or a reused pid for one.
        for stale in ("postmaster.pid", f"{SOCKET_NAME}.lock"):
            (cluster / stale).unlink(missing_ok=True)
        self._child = self._launch(self._postgres, cluster)

    def _postgres(self, build: Build) -> list[str]:
        settings = _SETTINGS | {
            "max_connections": self._connections,
            "cluster_name": self._name,
            _BUILD: str(build).encode(errors="replace").decode(),
        }
        if not self._durable:
            settings["fsync"] = "off"
        return ["postgres", *(f"--{name}={value}" for name, value in settings.items())]

    def _create(self) -> None:
        """Build the cluster under another name, so that it appears whole or not at all."""
        unfinished = self._folder.unfinished_cluster
        if unfinished.exists():
            shutil.rmtree(unfinished)
        unfinished.mkdir(mode=0o700)
        log_start = self._log_size()
        initdb = _INITDB if self._durable else (*_INITDB, "--no-sync")
        self._child = self._launch(lambda _: initdb, unfinished)
        if self._child.wait() != 0:
            raise self._failure("could not be set up", log_start)
        unfinished.rename(self._folder.cluster)
        self._folder.sync()

    def _launch(
        self, command: Callable[[Build], Sequence[str]], cluster: Path
    ) -> subprocess.Popen[bytes]:
        account = account_for(cluster)
        hand_over(cluster, account)
        with (
            programs_for(account) as programs,
            self._folder.locked("server") as lock,
            self._folder.open_log() as log,
        ):
            return programs.launch(command(programs.build), cluster, log, lock)

    def _ping(self) -> int:
        return pq.PGconn.ping(f"{self._url}&connect_timeout=5".encode())

    def _postmaster(self) -> psutil.Process | None:
        """Find the server's main process by its pid file, or None if that is missing or stale."""
        try:
            pid = int((self._folder.cluster / "postmaster.pid").read_bytes().partition(b"\n")[0])
            process = psutil.Process(pid)
        except (OSError, ValueError, psutil.Error):
            return None
        return process if self._is_ours(process) else None

    def _is_ours(self, process: psutil.Process) -> bool:
        """Recognise a process of this server by its name and folder, since pids are reused."""
        clusters = (self._folder.cluster, self._folder.unfinished_cluster)
        try:
            if process.name() not in ("postgres", "initdb"):
                return False
            try:
                return Path(process.cwd()) in clusters
            except psutil.AccessDenied:
                # Root in a container may signal another user's process, yet not look into it.
                return self._name in " ".join(process.cmdline())
        except psutil.Error:
            return False

    def _wait_until_gone(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._folder.is_locked("server") and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)

    def _log_size(self) -> int:
        with self._folder.open_log() as log:
            return log.tell()

    def _failure(self, what: str, log_start: int) -> StoreError:
        """Build an error that quotes the cause which the log gives after the offset `log_start`."""
        with self._folder.open_log() as log:
            log.seek(log_start)
            text = log.read().decode(errors="replace")
        causes = re.findall(r"(?:FATAL|PANIC|error): +(.+)", text) or text.strip().splitlines()[-1:]
        cause = f": {causes[0]}" if causes else ""
        return StoreError(f"The embedded PostgreSQL {what}{cause} (see {self._folder.log}).")


def _show(url: str, setting: str) -> str:
    """Read one of the server's settings. It is empty if there is no such setting."""
    try:
        with psycopg.connect(url, autocommit=True, connect_timeout=30) as connection:
            row = connection.execute("SELECT current_setting(%s, true)", [setting]).fetchone()
    except psycopg.OperationalError as error:
        cause = str(error).partition("\n")[0]
        raise StoreError(f"The embedded PostgreSQL does not answer: {cause}") from error
    return str(row[0] or "") if row else ""


def _signal(processes: Iterable[psutil.Process], number: signal.Signals) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)
