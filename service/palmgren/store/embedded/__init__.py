"""The embedded PostgreSQL: a real server in a folder, with nothing to set up.

It needs POSIX. Its modules are imported only on use, so that the rest also runs on Windows.
"""

import os
from contextlib import AbstractContextManager
from pathlib import Path

import platformdirs

from palmgren.store.embedded.connections import MAX_API_PROCESSES, connections_for
from palmgren.store.errors import StoreError

__all__ = [
    "MAX_API_PROCESSES",
    "default_data_dir",
    "is_supported",
    "running_build",
    "serving",
    "throwaway",
    "visiting",
]


def is_supported() -> bool:
    """Tell whether this system has POSIX's users, locks and signals. Windows has not."""
    return hasattr(os, "geteuid")


def default_data_dir() -> Path:
    if is_supported() and os.geteuid() == 0:
        return Path("/var/lib/palmgren")
    return platformdirs.user_data_path("palmgren")


def serving(data_dir: Path, api_processes: int = 1) -> AbstractContextManager[str]:
    """Yield the URL of the folder's database, created if need be, to its one service.

    A command that is still visiting when the service ends keeps the server until it is done.
    """
    _require_support()
    from palmgren.store.embedded.sharing import using

    return using(data_dir, connections_for(api_processes), create=True, as_service=True)


def visiting(data_dir: Path, create: bool = False) -> AbstractContextManager[str]:
    """Yield the URL of the folder's database to a command that may run beside the service.

    A server that it starts has room for any service, which then need not interrupt the command.
    """
    _require_support()
    from palmgren.store.embedded.sharing import using

    return using(data_dir, connections_for(MAX_API_PROCESSES), create=create, as_service=False)


def throwaway() -> AbstractContextManager[tuple[str, Path]]:
    """Yield a new database's URL, and a private folder for other files. Both end with the block."""
    _require_support()
    from palmgren.store.embedded.sharing import using_once

    return using_once()


def running_build(url: str) -> str:
    """Give the version and the source of the server at `url`, whichever process started it."""
    from palmgren.store.embedded.server import build_at

    return build_at(url)


def _require_support() -> None:
    if not is_supported():
        raise StoreError(
            "The embedded PostgreSQL does not run on Windows. Install PostgreSQL 15 or later and "
            "pass --database-url postgresql://USER:PASSWORD@HOST/DATABASE, or run Palmgren in WSL."
        )
