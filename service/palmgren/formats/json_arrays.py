"""Reading a long, flat JSON array chunk by chunk.

Parsed whole, each number would cost some 80 bytes as a Python object. The caller brings the
parser, and with it the rules for an item and the wording of errors.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from palmgren.fatigue.arrays import Array

CHUNK_BYTES = 1 << 20
# A pattern for an array with no array or object in it. Its one group is the array's span.
FLAT_ARRAY = rb"\[([^\[\]{}]*+)\]"

# Where a run of items starts and ends in the text, without any brackets.
Span = tuple[int, int]

_BLANK = re.compile(rb"[ \t\r\n]*+")
_Item = TypeVar("_Item")


def count_items(text: bytes, span: Span) -> int:
    """Count the items in `span` by their commas, without parsing them."""
    return 0 if _BLANK.fullmatch(text, *span) else text.count(b",", *span) + 1


def bracketed(text: bytes, span: Span) -> bytes:
    """Copy the items in `span` as a JSON array of their own."""
    return b"".join((b"[", memoryview(text)[span[0] : span[1]], b"]"))


def read_chunks(
    text: bytes, span: Span, parse: Callable[[Span, int], Sequence[_Item]]
) -> Iterator[tuple[int, Sequence[_Item]]]:
    """Yield the items of each chunk of an array, after the number of items before them.

    `parse` takes a chunk's span and that number. It must return one item more than the chunk has
    commas, or raise. A chunk is blank only where the array has a comma too many.
    """
    if _BLANK.fullmatch(text, *span):
        return
    (start, end), done = span, 0
    while start <= end:
        comma = text.find(b",", start + CHUNK_BYTES, end)
        stop = end if comma < 0 else comma
        items = parse((start, stop), done)
        yield done, items
        start, done = stop + 1, done + len(items)
        # Otherwise these would still be held while the next chunk is parsed.
        del items


def read_numbers(
    text: bytes, span: Span, parse: Callable[[Span, int], Sequence[float | None]]
) -> Array:
    """Read an array of numbers, with `parse` as in `read_chunks`. None becomes NaN."""
    numbers = np.empty(count_items(text, span))
    for done, items in read_chunks(text, span, parse):
        numbers[done : done + len(items)] = items
        del items
    return numbers
