"""Send strain data to a Palmgren service, and read its results. Start with `Client`."""

from palmgren_client.client import Client
from palmgren_client.errors import (
    ClientError,
    FileError,
    RefusedError,
    SettingsError,
    UnavailableError,
)
from palmgren_client.results import Listing, Result
from palmgren_client.schemas import Caveat, CycleBatch, SignalRecord, UploadItem, UploadResult

__version__ = "0.2.0"

__all__ = [
    "Caveat",
    "Client",
    "ClientError",
    "CycleBatch",
    "FileError",
    "Listing",
    "RefusedError",
    "Result",
    "SettingsError",
    "SignalRecord",
    "UnavailableError",
    "UploadItem",
    "UploadResult",
]
