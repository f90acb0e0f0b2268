"""Limit each API key's requests per minute. Each process counts on its own."""

import time
from collections import Counter
from uuid import UUID

from palmgren.monitoring.common.errors import TooManyRequestsError


class Throttle:
    """Counts of requests by API key, which all start again every minute."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._used: Counter[UUID | None] = Counter()
        self._since = time.monotonic()

    def admit(self, key_id: UUID | None) -> None:
        """Count a request, and raise `TooManyRequestsError` if its key is past the limit."""
        now = time.monotonic()
        if now - self._since >= 60:
            self._used.clear()
            self._since = now
        self._used[key_id] += 1
        if self._used[key_id] > self._per_minute:
            raise TooManyRequestsError(
                f"This key has made its {self._per_minute:,} requests of this minute.",
                retry_after_seconds=int(self._since + 60 - now) + 1,
            )
