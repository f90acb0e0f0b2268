from datetime import date

import pytest

from palmgren.formats.errors import FormatError
from tests.formats.samples import CYCLE_ROWS, by_batch, codes, cycles, text, xlsx

DAY = date(2024, 3, 25)


def test_rows_are_those_of_the_file():
    table = cycles("Title\n\n" + text(CYCLE_ROWS))
    assert [batch.rows.tolist() for batch in table.batches] == [[4, 6], [5], [7]]
    table = cycles(xlsx(Data=[[], [], *CYCLE_ROWS]))
    assert [batch.rows.tolist() for batch in table.batches] == [[4, 6], [5], [7]]


def test_parameters_stand_in_for_columns_and_counts_default_to_one():
    table = cycles("range\n12.5\n7\n", sensor="left", day=DAY)
    assert by_batch(table) == {("left", "2024-03-25", ""): ([12.5, 7], [1, 1])}


def test_parts_with_their_observed_time_and_unit():
    table = cycles(
        "sensor,part,Observed seconds,range,unit\n"
        "left,01,600,5,MPa\nG1,1,300,6,mm/m\nLeft,01,,7,mpa\nright,,,8,\n",
        day=DAY,
    )
    assert [
        (b.sensor, b.part, b.observed_seconds, b.unit, b.ranges.tolist()) for b in table.batches
    ] == [
        ("left", "01", 600, "MPa", [5, 7]),
        ("left", "1", 300, "mm/m", [6]),
        ("right", "", None, None, [8]),
    ]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Range [mm/m]", "mm/m"), ("range_microstrain", "microstrain"), ("Stress range", "MPa")],
)
def test_unit_in_the_heading(heading, unit):
    assert cycles(f"{heading},cycles\n5,2\n", sensor="left", day=DAY).batches[0].unit == unit


def test_a_count_of_zero_reports_a_quiet_day():
    (batch,) = cycles("sensor,day,range,count\nleft,2024-03-25,,0\n").batches
    assert batch.counts.sum() == 0


def test_workbook_dates_and_numeric_sensor_keys():
    table = cycles(xlsx(Data=[["sensor", "day", "range"], [101, DAY, 5]]), {"101": "101"})
    assert by_batch(table) == {("101", "2024-03-25", ""): ([5], [1])}


def test_amplitude_beside_a_range_is_ignored():
    table = cycles("amplitude,range,mean\n5,10,3\n", sensor="left", day=DAY)
    assert (table.batches[0].ranges.tolist(), codes(table)) == ([10], {"columns_ignored"})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("Amplitude,count\n5,1\n", "an amplitude is half"),
        ("strain amplitude [µm/m],count\n5,1\n", "an amplitude is half"),
        ("range (amplitude),count\n5,1\n", "'amplitude'"),
        ("range,count\namplitude,\n5,1\n", "'amplitude'"),
        ("size,count\n5,1\n", "no column 'range'.*'size', 'count'"),
        ("range,Anzahl\n5,100\n", "Column 'Anzahl' holds numbers"),
        ("range,\n5,100\n", "Column '2' holds numbers"),
        ("range,count [1000]\n5,100\n", "holds numbers"),
        ("range,count (millions)\n5,100\n", "plain number of full cycles"),
        ("range,count,cycles\n5,1,2\n", "could both be the count"),
        ("range [kN],count\n5,1\n", "states the unit 'kN'"),
        ("range,count\n5,1\n-5,1\n", "Row 3, column 'range' is negative"),
        ("range,count\n5,1\n,1\n", "Row 3, column 'range' is empty"),
        ("range,count\n5,1\n5,\n", "Row 3, column 'count' is empty"),
        ("range,count\n5,-1\n", "Row 2, column 'count' is negative"),
        ("range,count\n5,1e16\n", "Row 2, column 'count' is above"),
        ("range,count\n5,1\n12", "Row 3 has 1 of"),
        ("range,observed_seconds\n5,60\n5,70\n", "Row 3.*differs from row 2"),
        ("range,observed_seconds\n5,0\n", "Row 2.*above 0"),
        ("range,unit\n5,MPa\n5,mm/m\n", "Row 3.*differs from row 2"),
        ("range,unit\n5,MPa\n5,V\n", "Row 3.*'V'"),
        ("range,sensor\n5,left\n5,middle\n", "Row 3, column 'sensor': 'middle' is none of"),
        ("range,sensor\n5,left\n5,\n", "Row 3, column 'sensor': '' is none of"),
        ("range,sensor\n5,right\n", "Row 2.*contradicts sensor=left"),
        ("range,day\n5,2024-03-26\n", "Row 2.*contradicts day=2024-03-25"),
        ("range,day\n5,2024-03-25\n5,\n", "Row 3, column 'day' is empty"),
        ("range,day\n5,2024-03-25T23:30Z\n", "Row 2.*is an instant"),
    ],
)
def test_doubtful_tables_are_refused(data, message):
    with pytest.raises(FormatError, match=message):
        cycles(data, sensor="left", day=DAY)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"day": DAY}, "pass sensor"),
        ({"sensor": "left"}, "pass day"),
        ({"sensor": "top", "day": DAY}, "'top' is none of"),
    ],
)
def test_absent_columns_say_what_to_pass(options, message):
    with pytest.raises(FormatError, match=message):
        cycles("range\n5\n", **options)


def test_two_sheets_of_cycles_are_refused():
    with pytest.raises(FormatError, match="'March', 'April' all hold data"):
        cycles(xlsx(March=CYCLE_ROWS, April=CYCLE_ROWS))


@pytest.mark.parametrize("parts", [["01"], ["1.10", "1.1"], ["1e3", "007"], ["TRUE", "true"]])
def test_names_that_look_like_numbers_stay_as_written(parts):
    rows = "".join(f"{part},5\n" for part in parts)
    table = cycles(f"part,range\n{rows}", sensor="left", day=DAY)
    assert sorted(batch.part for batch in table.batches) == sorted(parts)


@pytest.mark.parametrize(
    "heading", ["observed_second", "observed", "Duration (s)", "hours", "observed_seconds [h]"]
)
def test_observed_time_is_never_ignored_or_read_in_another_unit(heading):
    with pytest.raises(FormatError, match="seconds"):
        cycles(f"range,count,{heading}\n100,7,3\n", sensor="left", day=DAY)
