"""An array that is collected block by block."""

from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

_Scalar = TypeVar("_Scalar", bound=np.generic)


class Growing(Generic[_Scalar]):
    """Grows in place. Joining a list of blocks at the end would take twice the memory."""

    def __init__(self, dtype: type[_Scalar]) -> None:
        self._dtype = np.dtype(dtype)
        self._bytes = bytearray()

    def __len__(self) -> int:
        return len(self._bytes) // self._dtype.itemsize

    def add(self, block: NDArray[np.generic]) -> None:
        self._bytes += np.ascontiguousarray(block, self._dtype).data

    def take(self) -> NDArray[_Scalar]:
        """Everything so far, of which no reference is kept."""
        whole, self._bytes = self._bytes, bytearray()
        return np.frombuffer(whole, self._dtype)
