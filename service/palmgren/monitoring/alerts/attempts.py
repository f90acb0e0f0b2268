"""What webhooks and mail have in common: how an attempt ends."""

import os
from typing import NamedTuple

from palmgren.formats.errors import shortened
from palmgren.monitoring.alerts.schemas import Outcome

# The least that the Standard Webhooks specification recommends.
TIMEOUT_SECONDS = 15.0


class Ending(NamedTuple):
    outcome: Outcome
    status_code: int | None = None
    error: str | None = None


def failure(error: str, status_code: int | None = None) -> Ending:
    """End an attempt with `error`, which may hold another server's words."""
    return Ending("failed", status_code, shortened(error, 300))


def lost_connection(error: BaseException) -> Ending:
    """End an attempt in the system's words for the fault. A library's may quote the receiver."""
    words = type(error).__name__
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, TimeoutError):
            return failure(f"No answer came within {TIMEOUT_SECONDS:g} s.")
        if isinstance(cause, OSError) and cause.errno:
            # asyncio words every refusal as "Connect call failed".
            plain = isinstance(cause, ConnectionError) or not cause.strerror
            words = os.strerror(cause.errno) if plain else str(cause.strerror)
        cause = cause.__cause__ or cause.__context__
    return failure(f"The connection failed: {words}.")
