"""Cycle tables as tools write them: bins, turning points, matrices, and `columns`."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from palmgren.formats import is_cycle_table
from palmgren.formats.errors import FormatError, TooLargeError
from palmgren.formats.model import SizeLimits
from tests.formats.samples import LIMITS, by_batch, codes, cycles, xlsx

DAY = date(2024, 3, 25)
HISTOGRAM = {20: 9, 40: 4, 60: 1}


def read(data, columns=None, **options):
    return cycles(
        data, sensor="left", day=DAY, columns=columns and tuple(columns.split(",")), **options
    )


def spectrum(table):
    (batch,) = table.batches
    counts = pd.Series(batch.counts).groupby(batch.ranges).sum()
    return counts[counts > 0].to_dict()


@pytest.mark.parametrize(
    ("data", "code"),
    [
        ("lower,upper,count\n0,20,9\n20,40,4\n40,60,1\n", "binned_ranges"),
        ("Range to;Range from;n\n60;40;1\n40;20;4\n20;0;9\n", "binned_ranges"),
        ('range,cycles\n"(0, 20]",9\n"[20.0,40.0)",4\n"]40; 60]",1\n', "binned_ranges"),
        ("range;count\n0-20;9\n20,0 – 40,0;4\n40 to 60;1\n", "binned_ranges"),
        ("stress range,count\n0.0 - 20.0,9\n20.0 - 40.0,4\n40.0 - 60.0,1\n", "binned_ranges"),
        ("range\tcount\n0..20\t9\n20..40\t4\n60\t1\n", "binned_ranges"),
        ("from,to,count\n-5,15,9\n30,-10,4\n-30,30,1\n", "turning_points"),
        (
            'from,to,0\n"(0, 20]","(0, 20]",9\n"(0, 20]","(-20, 0]",4\n-40--20,0-20,1\n',
            "binned_ranges",
        ),
        ("from\\to,-20,0,40\n-20,,4,1\n0,5,0,3\n40,0,1,\n", "turning_points"),
        ("range,-50,0,50,Total\n20,2,3,4,9\n40,,4,,4\n60,0,0,1,1\n", "counts_added"),
        ('range,"(-9, 0]","(0, 9]"\n0-20,4,5\n20-40,4,0\n40-60,0,1\n', "counts_added"),
        ("range,full cycles,half cycles\n20,9,0\n40,3,2\n60,0,2\n", "counts_added"),
        ("From,2024-03-25,To,2024-03-26\nrange,count\n20,9\n40,4\n60,1\n", "title_skipped"),
        ("Range,0,200\nrange,count\n20,9\n40,4\n60,1\n", "title_skipped"),
        ("range,from,to,count\n20,30,50,9\n40,50,90,4\n60,70,130,1\n", "columns_ignored"),
        ("N,range,count\n1,20,9\n2,40,4\n3,60,1\n4,80,0\n", "columns_ignored"),
        ("range,from,to,count\n20,0,20,9\n40,-5,35,4\n60,0,60,1\n", "columns_ignored"),
        ("range,count,cumulative cycles\n20,9,14\n40,4,5\n60,1,1\n", "columns_ignored"),
        (",count_cycle,mean_stress,stress_range\n0,9,5,20\n1,4,5,40\n2,1,5,60\n", "unit_assumed"),
    ],
)
def test_each_layout_gives_the_histogram(data, code):
    table = read(data)
    assert (spectrum(table), code in codes(table)) == (HISTOGRAM, True)
    assert is_cycle_table(data.encode(), LIMITS)


@pytest.mark.parametrize(
    ("heading", "cells", "may_be_counts"),
    [
        ("residual", ["0", "0", "1"], True),
        ("is_half", ["0", "1", "1"], True),
        ("cycle_start", ["3", "17", "80"], True),
        ("count_pct", ["64", "29", "7"], True),
        ("full cycles", ["9", "4", "1"], True),
        ("half cycles", ["2", "1", "1"], False),
        ("full cycles,half cycles", ["8,2", "4,1", "0,1"], True),
        ("range bin", ["1", "2", "3"], False),
        ("max", ["25", "48", "71"], False),
        ("-50,50", ["4,5", "4,0.5", "0,0.5"], False),
        ("mean,damage,note,index", ["1,1e-6,a,0", "2,3e-6,b,1", "3,9e-6,c,2"], False),
    ],
)
def test_other_columns_beside_the_counts_are_ignored(heading, cells, may_be_counts):
    rows = zip(["range", 20, 40, 60], [heading, *cells], ["count", 9, 4.5, 0.5], strict=True)
    table = read("".join(f"{size},{other},{count}\n" for size, other, count in rows))
    assert spectrum(table) == {20: 9, 40: 4.5, 60: 0.5}
    assert codes(table) == {"columns_ignored"} | ({"possible_counts"} if may_be_counts else set())


def test_gauges_named_lower_and_upper_are_no_bins():
    assert not is_cycle_table(b"time,lower,upper\n0,1,5\n1,7,9\n", LIMITS)


def test_a_histogram_that_pandas_cut_and_unstacked():
    frame = pd.DataFrame({"range": np.repeat([15, 35, 55], [9, 4, 1]), "mean": np.arange(14)})
    bins = [pd.cut(frame["range"], [0, 20, 40, 60]), pd.cut(frame["mean"], 3)]
    counts = frame.groupby(bins, observed=False).size()
    assert spectrum(read(counts.to_csv())) == HISTOGRAM
    assert spectrum(read(counts.unstack().to_csv())) == HISTOGRAM


def test_what_pylife_writes():
    counting = pytest.importorskip("pylife.stress.rainflow")
    recorder = counting.FullRecorder()
    # Two closed cycles, from 10 to 28 and from -10 to 45, inside one that stays open.
    counting.FourPointDetector(recorder=recorder).process([-90, 50, 10, 28, -10, 45, -95, 0])
    assert spectrum(read(recorder.collective.to_csv())) == {18: 1, 55: 1}
    histogram = recorder.histogram(np.array([-20, 0, 20, 40, 60]))
    for written in (histogram, histogram.unstack()):
        assert spectrum(read(written.to_csv())) == {40: 1, 80: 1}


def test_a_matrix_keeps_each_row_in_its_batch_and_a_quiet_day():
    rows = "day,from,0,50\n2024-03-25,10,1,2\n2024-03-26,10,0,0\n2024-03-25,20,3,0\n"
    assert by_batch(cycles(rows, sensor="left")) == {
        ("left", "2024-03-25", ""): ([10, 40, 20], [1, 2, 3]),
        ("left", "2024-03-26", ""): ([10], [0]),
    }


def test_each_cell_of_a_from_to_matrix_counts_against_the_limit():
    with pytest.raises(TooLargeError):
        read("from,1,2,3\n0,1,1,1\n5,1,1,1\n", limits=SizeLimits(1000, 5))


def test_edges_with_thousands_separators():
    assert spectrum(read("lower;upper;count\n0;20,5;3\n20,5;1.260;1\n")) == {20.5: 3, 1260: 1}


def test_sensors_may_have_different_bins():
    table = cycles("sensor,lower,upper,count\nleft,0,20,1\nright,0,50,2\nleft,20,40,3\n", day=DAY)
    assert [batch.ranges.tolist() for batch in table.batches] == [[20, 40], [50]]


@pytest.mark.parametrize(
    ("data", "columns"),
    [
        ("20 5 9\n40 5 4\n60 5 1\n", "range,,count"),
        ("size,n\n20,9\n40,4\n60,1\n", "range,count"),
        ("20.0, 5, 9\n40, 5, 4\n60, 5, 1\n", "range,,count"),
        ("size,-5,5\n20,5,4\n40,4,0\n60,0,1\n", "range,count,count"),
        ("Klasse;Anzahl\n20;9\n40;4\n60;1\n", "range,count"),
        ("Title\nsize,early,late\n20,5,4\n40,4,0\n60,0,1\n", "range,count,count"),
        ("0,20,18\n20,40,8\n40,60,2\n", "lower,upper,half_count"),
        ('"(0, 20]",9\n"(20, 40]",4\n"(40, 60]",1\n', "range,count"),
        ("G1,2024-03-25,20,9\nG1,2024-03-25,40,4\nG1,2024-03-25,60,1\n", "sensor,day,range,count"),
        (xlsx(About=[["Counted"]], Data=[[20, 9], [40, 4], [60, 1]]), "range,count"),
    ],
    ids=lambda value: value if isinstance(value, str) else "xlsx",
)
def test_columns_name_the_roles_by_position(data, columns):
    assert spectrum(read(data, columns)) == HISTOGRAM


def test_columns_do_not_hide_a_unit_or_the_observed_time():
    assert read("size [MPa],x\n5,1\n", "range,count").batches[0].unit == "MPa"
    (batch,) = read("size,unit,observed_seconds\n5,mm/m,60\n", "range,,").batches
    assert (batch.unit, batch.observed_seconds) == ("mm/m", 60)


@pytest.mark.parametrize(
    ("data", "columns", "message"),
    [
        ("5,1\n", "size,count", "names 'size', but may name only"),
        ("5,1\n", "range,range", "'range' twice"),
        ("5,1\n", ",count", "must name one of"),
        ("5,6,1\n", "range,to,count", "must name one of"),
        ("5,1,2\n", "range,count", "2 entries"),
        ("a,b\nc,d\n", "range,count", "no row with numbers"),
        (">40,1\n40,4\n", "range,count", "Row 1 may be data"),
        (">40\n40\n", "range", "Row 1 may be data"),
        ("size,number\n#REF!,1\n40,4\n", "range,count", "Row 2 may be data"),
        (",1\n40,4\n", "range,count", "Row 1 may be data"),
        ("count,range\n1,40\n", "range,count", "has range where the table has 'count'"),
        ("range,count,to\n0,9,20\n", None, "upper edges"),
        ("lower,upper\n0,20\n", None, "no column 'count'"),
        ("amplitude,count\n5,1\n", "range,count", "an amplitude is half"),
        ("size,n,hours\n5,1,3\n", "range,count,", "observed time"),
        ("Amplitude histogram\nlower,upper,count\n0,20,1\n", None, "an amplitude is half"),
        ("range,count\n0-20,5\n>20,1\n", None, "Row 3.*largest range that it holds"),
        ("range;count\n0-1,500;5\n", None, "decimal=point"),
        ("range,0,50,more\n20,1,1,1\n", None, "'more' holds numbers"),
        ("range,full cycles,residual\n20,1,1\n", None, "'residual' holds numbers"),
        ("mean,20,40\n0,9,4\n", None, "ranges down the rows"),
        ("from,count\n0,9\n", None, "none named 'to'"),
        ("Range,5000\n0,1.5\n", None, "may be counts"),
    ],
)
def test_doubtful_layouts_are_refused(data, columns, message):
    with pytest.raises(FormatError, match=message):
        read(data, columns)


BINS = "\n0,20,9\n20,40,4\n40,60,1\n"
TURNS = "\n-5,15,9\n-10,30,4\n0,60,1\n"
ROWS = "\n1,20\n2,40\n3,60\n4,80\n"
SPLIT = "\n20,5,4\n40,4,0\n60,0,1\n"


@pytest.mark.parametrize(
    ("heading", "body", "advice", "followed", "expected"),
    [
        (
            "range,to,count",
            BINS,
            "name the two 'lower' and 'upper'",
            "lower,upper,count",
            HISTOGRAM,
        ),
        ("range,,count", BINS, "name the two 'lower' and 'upper'", "lower,upper,count", HISTOGRAM),
        ("from,to,count", BINS, "name them 'lower' and 'upper'", "lower,upper,count", HISTOGRAM),
        ("lower,upper,cycles", TURNS, "name them 'from' and 'to'", "from,to,cycles", HISTOGRAM),
        ("N,range", ROWS, "name it 'index'", "index,range", {20: 1, 40: 1, 60: 1, 80: 1}),
        ("N,range", ROWS, "name it 'count'", "count,range", {20: 1, 40: 2, 60: 3, 80: 4}),
    ],
)
def test_renaming_as_advised_gives_the_right_cycles(heading, body, advice, followed, expected):
    with pytest.raises(FormatError, match=advice):
        read(heading + body)
    assert spectrum(read(followed + body)) == expected


@pytest.mark.parametrize("heading", ["range,Tag,Nacht", "range,count,0", "range,count,cycles"])
def test_columns_as_advised_keep_every_count(heading):
    with pytest.raises(FormatError, match="columns=range,count,count") as raised:
        read(heading + SPLIT)
    assert raised.value.parameters == ("columns",)
    assert spectrum(read(heading + SPLIT, "range,count,count")) == HISTOGRAM


def test_amplitudes_doubled_as_advised():
    with pytest.raises(FormatError, match="Double the values, and write 'range' in place"):
        read("stress amplitude,count\n10,9\n20,4\n30,1\n")
    assert spectrum(read("stress range,count\n20,9\n40,4\n60,1\n")) == HISTOGRAM
