"""Temporary folders that last as long as some process holds them, even across `kill -9`."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = "palmgren-held-"


def scratch_parents() -> list[Path]:
    """List the places to try in turn, as TMPDIR may be private, too long or closed to programs."""
    candidates = dict.fromkeys([tempfile.gettempdir(), "/tmp", "/var/tmp"])
    return [Path(each) for each in candidates if os.access(each, os.W_OK)]


@contextmanager
def scratch_folder(parent: Path) -> Iterator[tuple[Path, int]]:
    """Yield a private folder, and the descriptor whose lock keeps it. A child may inherit that.

    systemd's cleaning of old temporary files honours the same lock.
    """
    path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH)
        (path / "locked").touch()
        yield path, descriptor
    finally:
        os.close(descriptor)
        _remove_if_abandoned(path)


def remove_abandoned() -> None:
    """Remove this user's scratch folders that no process holds any longer."""
    for parent in scratch_parents():
        for path in parent.glob(f"{_PREFIX}*"):
            _remove_if_abandoned(path)


def _remove_if_abandoned(path: Path) -> None:
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        try:
            # Without the mark, its maker has yet to take the lock.
            if os.fstat(descriptor).st_uid == os.geteuid() and (path / "locked").exists():
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(path)
        finally:
            os.close(descriptor)
