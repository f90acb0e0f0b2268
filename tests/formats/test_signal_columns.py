import numpy as np
import pytest

from palmgren.formats.errors import FormatError
from tests.formats.samples import (
    LEFT,
    RIGHT,
    SIGNAL_ROWS,
    START,
    assert_is_the_record,
    codes,
    signals,
    text,
)

UNTIMED = {"start": START, "sample_rate_hz": 2}


def under(header, sensors, **options):
    width = len(header.split(";"))
    rows = [[10.5 * row + n for n in range(width)] for row in range(3)]
    return signals(f"{header}\n{text(rows, ';')}", sensors, **UNTIMED, **options)


@pytest.mark.parametrize(
    ("heading", "channel", "unit"),
    [
        ("G1 [µm/m]", "G1", "microstrain"),
        ("G1 (με)", "G1", "microstrain"),
        ("G1 [Âµm/m]", "G1", "microstrain"),
        ("G1_microstrain", "G1", "microstrain"),
        ("g 1[mm/m]", "G1", "mm/m"),
        ("G1 (MPa)", "G1", "MPa"),
        ("G1 in N/mm²", "G1", "MPa"),
        ("G1 / m/m", "G1", "strain"),
        ("G1 [-]", "G1", "strain"),
        ("G1 [MPa]", "G1 [MPa]", "MPa"),
        ("OS1 back_right", "OS1-Back-Right", None),
        ("Flange (left)", "Flange (left)", None),
        ("Flange (N)", "Flange (N)", None),
        ("Flange strain", "Flange strain", None),
        ("Web_N", "Web_N", None),
        ("gauge(2)", "gauge(2)", None),
    ],
)
def test_heading_gives_channel_and_unit(heading, channel, unit):
    file = under(f"other;{heading}", {"a": channel})
    (found,) = file.channels
    assert (found.column, found.unit, found.values.tolist()) == (heading, unit, [1, 11.5, 22])
    assert file.unmatched_columns == ["other"]


@pytest.mark.parametrize(
    ("header", "sensors", "message"),
    [
        ("G1 [°C];x", {"a": "G1"}, "states the unit '°C'"),
        ("G1 [kN];x", {"a": "G1 [kN]"}, "states the unit 'kN'"),
        ("G1 [furlong];x", {"a": "G1"}, "states the unit 'furlong'"),
        ("G1 [MPa];x\nµm/m;V", {"a": "G1"}, "different units"),
        ("G1;G1", {"a": "G1"}, "any of the columns 'G1', 'G1'"),
        ("g1;G 1", {"a": "G1"}, "any of the columns 'g1', 'G 1'"),
        ("g1;x", {"a": "G1", "b": "G_1"}, "any of the channels 'G1', 'G_1'"),
        ("G1-1;B", {"a": "G11"}, "No column matches.*'G1-1', 'B'.*'G11'"),
    ],
)
def test_doubtful_headings_are_refused(header, sensors, message):
    with pytest.raises(FormatError, match=message):
        under(header, sensors)


def test_exact_match_comes_first():
    file = under("g1;G1;G1 [°C]", {"upper": "G1", "lower": "g1"})
    assert {c.sensor: c.values[0] for c in file.channels} == {"lower": 0, "upper": 1}


def test_channels_may_be_numbers():
    file = signals("time,101,102\n0,101,7\n1,102,8\n", {"a": "102"}, start=START)
    assert file.channels[0].values.tolist() == [7, 8]


@pytest.mark.parametrize(
    ("top", "unit"),
    [("", None), ("Run 2\n", None), ("when,a,b\n", None), ("when,a,b\n,MPa,MPa\n", "MPa")],
)
def test_columns_by_position(top, unit):
    file = signals(top + text(SIGNAL_ROWS[1:]), columns=("time", "left", "right"))
    assert_is_the_record(file, unit)


def test_damaged_first_row_does_not_pass_for_a_header_in_silence():
    file = signals("oops,1,2\n" + text(SIGNAL_ROWS[1:]), columns=("time", "left", "right"))
    assert codes(file) == {"title_skipped"}


def test_decimal_comma_holds_in_a_file_of_commas():
    file = signals("G1,G2\n1.234,7\n850,8\n", decimal="comma", **UNTIMED)
    assert file.channels[0].values.tolist() == [1234, 850]


def test_columns_may_skip_and_lack_time():
    rows = zip(RIGHT, "abcde", LEFT, strict=True)
    assert_is_the_record(signals(text(rows), columns=("right", "", "left"), **UNTIMED))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (("time", "left"), "2 entries, but the file has 3"),
        (("time", "left", "", "right"), "4 entries, but the file has 3"),
        (("time", "left", "left"), "twice"),
        (("time", "left", "G2"), "names 'G2', but the sensors are"),
        (("time", "", ""), "no sensor"),
    ],
)
def test_bad_columns_parameter(columns, message):
    with pytest.raises(FormatError, match=message):
        signals(text(SIGNAL_ROWS[1:]), columns=columns)


def test_one_column_with_decimal_commas():
    body = "0,5\n120,25\n-30\n1250,75\n8,0\n"
    assert signals("G1\n" + body, **UNTIMED).channels[0].values.tolist() == LEFT
    with pytest.raises(FormatError, match="decimal=comma"):
        signals(body, columns=("left",), **UNTIMED)
    file = signals(body, columns=("left",), decimal="comma", **UNTIMED)
    assert file.channels[0].values.tolist() == LEFT


def test_decimal_mark_may_first_show_far_down():
    file = signals("G1;G2\n" + "0;0\n" * 900 + "1,234;2,5\n", **UNTIMED)
    assert [channel.values[-1] for channel in file.channels] == [1.234, 2.5]


def test_missing_samples_are_nan():
    data = "t,G1\n0,NaN\n1,\n2,-9999\n3,#N/A\n4,null\n5,-\n6,7.5\n"
    values = signals(data, start=START, no_data=-9999).channels[0].values
    np.testing.assert_array_equal(values, [np.nan] * 6 + [7.5])


def test_values_keep_every_digit():
    values = np.random.default_rng(1).normal(size=2000) * np.logspace(-9, 3, 2000)
    file = signals(text([["G1"], *([value] for value in values.tolist())]), **UNTIMED)
    np.testing.assert_allclose(file.channels[0].values, values, rtol=1e-12)


def test_data_above_the_header_is_not_a_title():
    with pytest.raises(FormatError, match="Row 1 looks like data"):
        signals(text([SIGNAL_ROWS[1], *SIGNAL_ROWS]))


def test_incomplete_last_row_is_dropped_and_noted():
    file = signals(text(SIGNAL_ROWS) + "2024-03-25 10:00:02.500,12")
    assert_is_the_record(file)
    assert codes(file) == {"cut_short"}


def test_status_column_needs_a_decision():
    data = "t,G1,Status\n0,1,OK\n1,900,overload\n2,3,ok\n"
    with pytest.raises(FormatError, match=r"flags 1 rows?, from row 3.*flagged=drop"):
        signals(data, start=START)
    kept, dropped = (signals(data, start=START, flagged=what) for what in ("keep", "drop"))
    assert kept.channels[0].values.tolist() == [1, 900, 3]
    np.testing.assert_array_equal(dropped.channels[0].values, [1, np.nan, 3])
