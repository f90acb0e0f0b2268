"""The NumPy array types that this package takes and returns."""

import numpy as np
from numpy.typing import NDArray

__all__ = ["Array", "IntArray", "Mask"]

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
Mask = NDArray[np.bool_]
