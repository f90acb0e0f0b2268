"""The embedded PostgreSQL: a real server in a folder, with nothing to set up."""

from palmgren.store.embedded.folder import default_data_dir
from palmgren.store.embedded.sharing import serving, visiting

__all__ = ["default_data_dir", "serving", "visiting"]
