"""Tell whether samples are the stored ones, which are not kept, up to a file format's rounding.

A hash cannot: the same recording saved as text and as a workbook differs in its last digits.
A fingerprint holds the samples' norm and two sums with fixed, random weights, which rounding
moves by next to nothing and any real change by about its own size. It is part of the data format.
"""

import hashlib
import struct
from functools import lru_cache

import numpy as np

from palmgren.fatigue.arrays import Array

_LAYOUT = struct.Struct("<8s3d")
_CHUNK = 1 << 16
# Of the norm. Single precision rounds a sample by about 2e-8 of its size.
_TOLERANCE = 1e-7


def fingerprint(values: Array) -> bytes:
    missing = np.isnan(values)
    shape = hashlib.sha256(struct.pack("<q", len(values)) + np.packbits(missing).tobytes())
    if missing.any():
        values = np.nan_to_num(values)
    squares, sums = 0.0, np.zeros(2)
    for first in range(0, len(values), _CHUNK):
        chunk = values[first : first + _CHUNK]
        sums += np.einsum("i,ji->j", chunk, _weights(first)[:, : len(chunk)])
        squares += float(np.einsum("i,i", chunk, chunk))
    return _LAYOUT.pack(shape.digest()[:8], squares**0.5, *sums)


@lru_cache(maxsize=2)
def _weights(first: int) -> Array:
    """Draw the two rows of weights for the chunk of samples from `first` on."""
    # NumPy promises that a bit generator's raw stream never changes.
    bits = np.random.PCG64(0).advance(first).random_raw(_CHUNK)
    weights = bits.astype("<u8").view("<i4").reshape(-1, 2).T / 2.0**32
    # Between 0.5 and 1 in size, so that no sample goes unweighed.
    return np.ascontiguousarray(weights + np.copysign(0.5, weights))


def matches(first: bytes, second: bytes) -> bool:
    shape, *figures = _LAYOUT.unpack(first)
    other_shape, *others = _LAYOUT.unpack(second)
    return shape == other_shape and np.allclose(
        figures, others, rtol=0, atol=_TOLERANCE * figures[0]
    )
