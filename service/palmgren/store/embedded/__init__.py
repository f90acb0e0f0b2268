"""The embedded PostgreSQL: a real server in a folder, with nothing to set up."""

from palmgren.store.embedded.connections import MAX_API_PROCESSES
from palmgren.store.embedded.folder import default_data_dir
from palmgren.store.embedded.server import running_build
from palmgren.store.embedded.sharing import serving, visiting

__all__ = ["MAX_API_PROCESSES", "default_data_dir", "running_build", "serving", "visiting"]
