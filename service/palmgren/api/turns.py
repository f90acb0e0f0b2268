"""Let a few requests work at once, while the others wait without a thread or a connection."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager

from palmgren.monitoring.common.errors import NotReadyError
from palmgren.monitoring.common.limits import Limits

# A second request prepares its work while the first waits for the database. More gain nothing.
_PLACES_PER_OWNER = 2
# All owners together may have this many full queues, since each request in them holds its body.
_FULL_QUEUES = 5


class Lane:
    """A number of places to work in, which the owners of requests get in rotation.

    An owner is a structure or an API key. It gets a second place only while under half of them are
    taken, so that a few busy owners leave room for the others. Use it from the event loop alone.
    """

    def __init__(self, places: int, what: str, max_waiting: int, seconds: float | None) -> None:
        """`what` names an owner's requests in a refusal. `seconds` limits the wait."""
        self._places = places
        self._what = what
        self._max_waiting = max_waiting
        self._seconds = seconds
        self._taken = 0
        self._held: Counter[Hashable] = Counter()
        self._queues: dict[Hashable, deque[asyncio.Future[None]]] = {}

    @property
    def waiting(self) -> int:
        """The number of requests that wait for a place."""
        return sum(map(len, self._queues.values()))

    @asynccontextmanager
    async def turn(self, owner: Hashable) -> AsyncIterator[None]:
        """Hold a place for the block. Raise `NotReadyError` if too many wait, or for too long."""
        if self._has_room_for(owner):
            self._take(owner)
        else:
            await self._wait(owner)
        try:
            yield
        finally:
            self._release(owner)

    def _has_room_for(self, owner: Hashable) -> bool:
        if held := self._held[owner]:
            return held < _PLACES_PER_OWNER and 2 * self._taken < self._places
        return self._taken < self._places

    def _take(self, owner: Hashable) -> None:
        self._taken += 1
        self._held[owner] += 1

    async def _wait(self, owner: Hashable) -> None:
        if len(self._queues.get(owner, ())) >= self._max_waiting:
            raise _busy(f"Too many {self._what} are waiting already")
        if self.waiting >= self._max_waiting * _FULL_QUEUES:
            raise _busy("Too many requests are waiting already")
        granted = asyncio.get_running_loop().create_future()
        queue = self._queues.setdefault(owner, deque())
        queue.append(granted)
        try:
            # This leaves the future alone, so it is either in its queue or holds a place.
            await asyncio.wait([granted], timeout=self._seconds)
        except asyncio.CancelledError:
            if granted.done():
                self._release(owner)
            raise
        finally:
            if not granted.done():
                queue.remove(granted)
                if not queue:
                    del self._queues[owner]
        if not granted.done():
            raise _busy(f"The request waited {self._seconds:g} s behind others")

    def _release(self, owner: Hashable) -> None:
        """Give up a place, and hand the free ones to the owners whose turn is next."""
        self._taken -= 1
        self._held[owner] -= 1
        if not self._held[owner]:
            del self._held[owner]
        while (following := next(filter(self._has_room_for, self._queues), None)) is not None:
            queue = self._queues.pop(following)
            self._take(following)
            queue.popleft().set_result(None)
            if queue:
                self._queues[following] = queue


class Lanes:
    """The lanes of one process.

    Their 18 places leave two of the pool's 20 connections to the checks of keys and of readiness.
    """

    def __init__(self, limits: Limits) -> None:
        waiting, seconds = limits.max_waiting_requests, limits.max_wait_seconds
        self.writes = Lane(10, "uploads and edits of this structure", waiting, seconds)
        self.heavy_reads = Lane(3, "heavy reads of this key", waiting, seconds)
        self.others = Lane(4, "requests of this key", waiting, seconds)
        self.metrics = Lane(1, "requests of this key", waiting, seconds)
        # This one bounds memory, and its holder is in `writes` too. A burst may take minutes.
        self.large_bodies = Lane(1, "large uploads to this structure", waiting, None)


def _busy(cause: str) -> NotReadyError:
    return NotReadyError(f"{cause}. Nothing was done: send the same request again later.", "busy")
