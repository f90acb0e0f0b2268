"""Telling a cycle table from a logger's file."""

import gzip

import pytest

from palmgren.formats import is_cycle_table
from palmgren.formats.model import SizeLimits
from tests.formats.samples import CYCLE_ROWS, FORMATS, LIMITS, text, xlsx

TABLE = text(CYCLE_ROWS).encode()


@pytest.mark.parametrize(
    "body",
    [
        TABLE,
        gzip.compress(TABLE),
        text([["Deck"], *CYCLE_ROWS], ";", ",").encode("utf-16"),
        xlsx(About=[["range"], ["peak to valley"]], Data=CYCLE_ROWS),
        b"Stress range\nMPa\n80\n",
        b"day,range\n2024-03-25,oops\n2024-03-25,80\n",
    ],
    ids=["plain", "gzip", "title", "xlsx", "units row", "bad cell"],
)
def test_a_range_column_of_numbers_makes_a_cycle_table(body):
    assert is_cycle_table(body, LIMITS)


@pytest.mark.parametrize("name", FORMATS)
def test_no_logger_file_is_a_cycle_table(name):
    assert not is_cycle_table(FORMATS[name][0](), LIMITS)


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"\x00\x01\x02",
        gzip.compress(TABLE)[:-9],
        b"range,count\n",
        b"range,count\nwide,1\n",
        b"amplitude,count\n40,1\n",
        b"Range,5000\n0,1.5\n1,2.5\n",
        b"Range,auto\ntime,G1\n0,1.5\n1,2.5\n",
    ],
)
def test_anything_else_is_no_cycle_table_and_no_error(body):
    assert not is_cycle_table(body, LIMITS)


def test_a_table_past_the_limit_is_no_error():
    assert not is_cycle_table(gzip.compress(TABLE), SizeLimits(unpacked_bytes=10, values=10))
