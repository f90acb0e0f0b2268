"""How clients reach the server: a socket inside its private folder, and no network port."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from palmgren.store.embedded.scratch import scratch_folder, scratch_parents
from palmgren.store.errors import StoreError

USER = "postgres"
PORT = 5432
SOCKET_NAME = f".s.PGSQL.{PORT}"

# A socket's whole path has at most 103 bytes on macOS. Commas, colons and spaces in a host do
# not mean the same to libpq and to SQLAlchemy.
_USABLE_AS_HOST = re.compile(r"[A-Za-z0-9_./-]{1,88}")
# The server asks for no password, and another connection of this process may need these.
_HARMLESS_VARIABLES = {"PGPASSWORD", "PGPASSFILE"}


@contextmanager
def url_of(cluster: Path) -> Iterator[str]:
    """Yield a libpq URL that holds for this process and its children while the context is open."""
    with _without_libpq_variables(), _usable_name(cluster) as host:
        yield f"postgresql://{USER}@/postgres?host={quote(str(host), safe='')}&port={PORT}"


@contextmanager
def _usable_name(cluster: Path) -> Iterator[Path]:
    """Yield a path to `cluster` that can be a socket's host: itself, or a temporary link."""
    if _USABLE_AS_HOST.fullmatch(str(cluster)):
        yield cluster
        return
    for parent in scratch_parents():
        with scratch_folder(parent) as (path, _):
            if _USABLE_AS_HOST.fullmatch(str(link := path / "db")):
                link.symlink_to(cluster)
                yield link
                return
    raise StoreError(
        f"{cluster} is too long or too unusual a path for a socket, and /tmp cannot be written: "
        "pass a short, plain --data-dir."
    )


@contextmanager
def _without_libpq_variables() -> Iterator[None]:
    """Hide settings meant for other servers: no URL can override PGSERVICE or PGTZ."""
    names = [name for name in os.environ if name.startswith("PG")]
    hidden = {name: os.environ.pop(name) for name in names if name not in _HARMLESS_VARIABLES}
    try:
        yield
    finally:
        os.environ.update(hidden)
