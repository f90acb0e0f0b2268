"""The data folder: what is in it, and the locks that say who is using it."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal, get_args

from palmgren.store.errors import StoreError

MAJOR_VERSION = "18"
MAX_LOG_BYTES = 4 * 2**20

# The kernel drops an flock when its holders die, so none of these can go stale.
#   service  held by the one `palmgren serve`
#   users    shared by every process that needs the server
#   control  held while one of them starts or stops it
#   server   inherited by every process of PostgreSQL itself
Lock = Literal["service", "users", "control", "server"]

_LEFT_BY_THE_SYSTEM = {"lost+found", ".DS_Store"}


@dataclass(frozen=True)
class DataFolder:
    """The folder of one embedded database, with its cluster, log and lock files."""

    path: Path

    @property
    def cluster(self) -> Path:
        """PostgreSQL's own data directory, which also holds its socket."""
        return self.path / "palmgren-db"

    @property
    def unfinished_cluster(self) -> Path:
        """Where a new cluster is built, before it is renamed to `cluster`."""
        return self.path / "palmgren-db.new"

    @property
    def log(self) -> Path:
        return self.path / "postgres.log"

    def claim(self, create: bool) -> None:
        """Make sure that the folder is ours and of our version, or empty and ours to take."""
        if self.cluster.exists():
            self._check_version()
        elif not create:
            raise StoreError(
                f"There is no Palmgren database in {self.path}: "
                "run `palmgren serve` first, or pass the right --data-dir or --database-url."
            )
        else:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            entries = {each for each in self.path.iterdir() if each.name not in _LEFT_BY_THE_SYSTEM}
            if entries and entries.isdisjoint(map(self._lock_path, get_args(Lock))):
                raise StoreError(
                    f"{self.path} is not empty and is not a Palmgren data folder: "
                    "pass a new or empty folder as --data-dir."
                )

    def _check_version(self) -> None:
        try:
            version = (self.cluster / "PG_VERSION").read_text(errors="replace").strip()
        except FileNotFoundError:
            raise StoreError(
                f"The database in {self.path} is damaged (PG_VERSION is missing): "
                "restore a backup into a new folder."
            ) from None
        if version != MAJOR_VERSION:
            raise StoreError(
                f"{self.path} holds data of PostgreSQL {version}, and this Palmgren embeds "
                f"{MAJOR_VERSION}: run `palmgren backup` with the release that made it, "
                "and restore into a new folder."
            )

    @contextmanager
    def locked(self, lock: Lock, mode: int = fcntl.LOCK_EX) -> Iterator[int]:
        """Hold `lock` in the given `flock` mode, and yield its file descriptor."""
        descriptor = self._open(self._lock_path(lock), os.O_RDONLY)
        try:
            fcntl.flock(descriptor, mode)
            yield descriptor
        finally:
            # Closing, unlike unlocking, leaves the lock with any child that inherited it.
            os.close(descriptor)

    def is_locked(self, lock: Lock) -> bool:
        """Tell whether any process holds `lock`.

        Ask only under the control lock, since the question itself takes `lock` for a moment.
        """
        try:
            with self.locked(lock, fcntl.LOCK_EX | fcntl.LOCK_NB):
                return False
        except BlockingIOError:
            return True

    def open_log(self) -> BinaryIO:
        return os.fdopen(self._open(self.log, os.O_RDWR | os.O_APPEND), "a+b", buffering=0)

    def trim_log(self) -> None:
        """Cut a long log to its newest lines, in place, because the server has the file open."""
        with self.open_log() as log:
            if log.tell() > MAX_LOG_BYTES:
                log.seek(-(MAX_LOG_BYTES // 4), os.SEEK_END)
                newest = log.read().partition(b"\n")[2]
                log.truncate(0)
                log.write(newest)

    def sync(self) -> None:
        """Flush the folder's entries to disk, so that a rename in it outlasts a power cut."""
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    def _lock_path(self, lock: Lock) -> Path:
        return self.path / f"palmgren-{lock}.lock"

    def _open(self, path: Path, flags: int) -> int:
        is_new = not path.exists()
        descriptor = os.open(path, flags | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        if is_new and os.geteuid() == 0:
            # A command run with sudo must not lock the folder's owner out.
            os.fchown(descriptor, self.path.stat().st_uid, -1)
        return descriptor
