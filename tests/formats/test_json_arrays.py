"""A flat JSON array reads the same wherever its chunks end."""

import json

import numpy as np
import pytest

from palmgren.formats import json_arrays
from palmgren.formats.errors import FormatError
from tests.formats import samples


@pytest.fixture(autouse=True, params=[1, 4, 9, 1 << 20])
def _chunk_bytes(request, monkeypatch):
    monkeypatch.setattr(json_arrays, "CHUNK_BYTES", request.param)


@pytest.mark.parametrize(
    ("items", "expected"),
    [(b"", []), (b" \r\n\t", []), (b"7", [7]), (b"1.5, null,-20 ,\n3e2", [1.5, np.nan, -20, 300])],
)
def test_numbers(items, expected):
    text = b'{"a": [%b], "b": [8, 9]}' % items
    numbers = json_arrays.read_numbers(
        text, (7, 7 + len(items)), lambda chunk, _: json.loads(json_arrays.bracketed(text, chunk))
    )
    np.testing.assert_array_equal(numbers, expected)


def test_an_osmos_file():
    samples.assert_is_the_record(samples.signals(samples.osmos()), "mm/m")


def test_a_fault_is_counted_from_the_start_of_its_array():
    with pytest.raises(FormatError, match="Row 4, column 'G1'"):
        samples.signals(samples.osmos(G1=[1, 2, 3, "high", 5]))
