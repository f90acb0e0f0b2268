"""The NumPy array types that this package takes and returns, and a difference in logs."""

import numpy as np
from numpy.typing import NDArray

__all__ = ["Array", "IntArray", "Mask", "log_excess"]

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
Mask = NDArray[np.bool_]


def log_excess(log_value: Array | float, log_limit: Array) -> Array:
    """Compute log max(0, value − limit) from logs. NumPy warns where the result is −inf.

    >>> np.exp(log_excess(np.log([5.0]), np.log([2.0]))).round(9).tolist()
    [3.0]
    """
    excess: Array = log_value + np.log(-np.expm1(np.fmin(log_limit - log_value, 0)))
    return excess
