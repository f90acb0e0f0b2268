"""A buffer that collects an array block by block."""

from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

_Scalar = TypeVar("_Scalar", bound=np.generic)


class Buffer(Generic[_Scalar]):
    """An array that grows in place. Joining a list of blocks would take twice the memory.

    Space for `room` items is reserved at once, which is faster to fill and takes no memory while
    unused.
    """

    def __init__(self, dtype: type[_Scalar], room: int = 0) -> None:
        self._items: NDArray[_Scalar] = np.empty(room, dtype)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, block: NDArray[np.generic]) -> None:
        start, self._count = self._count, self._count + len(block)
        if self._count > len(self._items):
            # Safe, as no view of the array exists before `take`.
            self._items.resize(self._count, refcheck=False)
        self._items[start : self._count] = block

    def take(self) -> NDArray[_Scalar]:
        """Return everything added so far, and leave the buffer empty."""
        whole = self._items[: self._count]
        self._items, self._count = np.empty(0, whole.dtype), 0
        return whole
