import gzip

import numpy as np
import pytest

from palmgren.formats.errors import FormatError
from tests.formats import samples
from tests.formats.samples import (
    FORMATS,
    LEFT,
    MOMENTS,
    RIGHT,
    SIGNAL_ROWS,
    START,
    START_US,
    assert_is_the_record,
    codes,
    signals,
)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: samples.zipped({"a": data})])
@pytest.mark.parametrize("name", FORMATS)
def test_each_format_is_recognised_and_read(name, pack):
    build, unit = FORMATS[name]
    file = signals(pack(build()))
    assert file.format == name
    assert_is_the_record(file, unit)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["catman", "toa5", "fbgs", "lvm", "osmos"])
def test_text_formats_survive_an_editor(name, encoding):
    build, unit = FORMATS[name]
    assert_is_the_record(signals(build().decode("cp1252").encode(encoding)), unit)


@pytest.mark.parametrize("name", FORMATS)
def test_other_columns_are_listed(name):
    data = FORMATS[name][0]()
    assert set(signals(data, {"left": "G1"}).unmatched_columns) - {"Remark"} == {"G2"}
    with pytest.raises(FormatError, match=r"No column matches.*'G1'.*'G2'"):
        signals(data, {"top": "G9"})


@pytest.mark.parametrize("name", FORMATS)
def test_no_data_marker(name):
    file = signals(FORMATS[name][0](), no_data=-30)
    assert np.isnan(file.channels[0].values).tolist() == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("name", "hours"),
    [("catman", 1), ("toa5", 1), ("lvm", 1), ("fbgs", 0), ("tdms", 0), ("osmos", 0)],
)
def test_only_local_stamps_follow_the_time_zone(name, hours):
    file = signals(FORMATS[name][0](), timezone="Europe/Paris")
    assert file.channels[0].times_us[0] == START_US - hours * 3_600_000_000


def test_catman_groups_have_their_own_rate_and_length():
    rows = [[0, 1.5, 0, 7], [0.5, -1000000, 2, 8], [1, 2.5, "", ""]]
    fast, slow = signals(samples.catman(rows, ("500 ms", "2 s"))).channels
    np.testing.assert_array_equal(fast.values, [1.5, np.nan, 2.5])
    assert (slow.values.tolist(), slow.sample_rate_hz) == ([7, 8], 0.5)
    assert (slow.times_us - START_US).tolist() == [0, 2_000_000]


def test_catman_step_outranks_rounded_times_but_not_a_gap():
    def steps(times):
        rows = [[time, 1.5, time, 2.5] for time in times]
        return np.diff(signals(samples.catman(rows)).channels[0].times_us).tolist()

    assert steps([20000, 20000, 20001, 20002]) == [500_000] * 3
    assert steps([0, 0.5, 60, 60.5]) == [500_000, 59_500_000, 500_000]


def test_catman_cut_at_a_line_end_is_noted():
    assert "cut_short" in codes(signals(samples.catman().rsplit(b"\n", 2)[0] + b"\n"))


def test_toa5_missing_values_units_and_averages():
    data = samples.toa5().replace(b"120.25", b'"NAN"').replace(b"-30.0", b'"-INF"')
    assert np.isnan(signals(data).channels[0].values).tolist() == [False, True, True, False, False]
    assert "summary_values" in codes(signals(samples.toa5(processing="Avg")))
    with pytest.raises(FormatError, match="'G1' states the unit 'degC'"):
        signals(samples.toa5("degC"))


def test_fbgs_flags():
    with pytest.raises(FormatError, match="flagged=drop"):
        signals(samples.fbgs(flagged=[3]))
    assert_is_the_record(signals(samples.fbgs(flagged=[3]), flagged="keep"))
    values = signals(samples.fbgs(flagged=[3]), flagged="drop").channels[1].values
    assert np.isnan(values).tolist() == [False, False, False, True, False]


def test_osmos_nulls_and_unix_time():
    timestamps = [time // 1000 for time in samples.TIMES_US]
    channel = signals(samples.osmos(timestamp=timestamps, G1=[1, None, "2.5", 3, 4])).channels[0]
    np.testing.assert_array_equal(channel.values, [1, np.nan, 2.5, 3, 4])
    assert channel.times_us.tolist() == samples.TIMES_US


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (samples.osmos(G1=LEFT[:4]), "'G1' is not an array of 5"),
        (samples.osmos(G1=[1, 2, True, 4, 5]), "Row 3, column 'G1'"),
        (samples.osmos(G1=[1, 2, 3, float("inf"), 5]), "Row 4, column 'G1' is infinite"),
        (samples.osmos(G1=[[1]] * 5), "another shape"),
        (samples.osmos()[:-4], "cut short"),
        (samples.osmos() * 2, "another shape"),
        (b'{"G1": [1, 2]}', "one 'timestamp'"),
        (b'[{"G1": 1}]', "equal-length arrays"),
    ],
)
def test_other_json_is_explained(data, message):
    with pytest.raises(FormatError, match=message):
        signals(data)


def test_tdms_says_what_it_lacks():
    relative = samples.tdms(wf_start_time=np.datetime64("1904-01-01T00:00:00"))
    with pytest.raises(FormatError, match="Pass start"):
        signals(relative)
    assert_is_the_record(signals(relative, start=START), "microstrain")
    with pytest.raises(FormatError, match="Pass sample_rate_hz"):
        signals(samples.tdms(wf_increment=None))
    assert_is_the_record(signals(samples.tdms(wf_increment=None), sample_rate_hz=2), "microstrain")


@pytest.mark.parametrize("times", [np.array(MOMENTS, "M8[us]"), np.arange(5) / 2])
def test_tdms_time_channel(times):
    data = samples.tdms_of(
        [("A", "Time", times, {}), ("A", "G1", LEFT, {}), ("A", "G2", RIGHT, {})]
    )
    assert_is_the_record(signals(data, start=START))


def test_tdms_scale_and_offset_are_applied():
    scale = {
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 2.0,
        "NI_Scale[0]_Linear_Y_Intercept": 1.0,
    }
    channel = signals(samples.tdms(wf_start_offset=3.0, **scale)).channels[0]
    assert channel.values.tolist() == [2 * value + 1 for value in LEFT]
    assert channel.times_us[0] == START_US + 3_000_000


def test_tdms_group_tells_like_names_apart():
    data = samples.tdms_of([("A", "G1", LEFT, {}), ("B", "G1", RIGHT, {})])
    options = {"start": START, "sample_rate_hz": 2}
    with pytest.raises(FormatError, match="could be any of"):
        signals(data, **options)
    assert_is_the_record(signals(data, {"left": "A/G1", "right": "B/G1"}, **options))


def test_tdms_cut_short_keeps_whole_samples():
    file = signals(samples.tdms()[:-3])
    assert [channel.values.tolist() for channel in file.channels] == [LEFT, RIGHT[:4]]
    assert "cut_short" in codes(file)


def test_xlsx_errors_and_bare_formulas_are_noted():
    rows = [*SIGNAL_ROWS[:4], [SIGNAL_ROWS[4][0], "#DIV/0!", "=1+1"], SIGNAL_ROWS[5]]
    file = signals(samples.xlsx(Data=rows))
    assert [bool(np.isnan(channel.values[3])) for channel in file.channels] == [True, True]
    assert "2 cells of the workbook, from B5" in file.warnings[0].message


def test_xlsx_date_and_time_cells():
    rows = [[m.date(), m.time(), a, b] for m, a, b in zip(MOMENTS, LEFT, RIGHT, strict=True)]
    assert_is_the_record(signals(samples.xlsx(Data=[["Date", "Time", "G1", "G2"], *rows])))


def test_xlsx_ambiguities_are_refused():
    with pytest.raises(FormatError, match="'One', 'Two' all hold data"):
        signals(samples.xlsx(One=SIGNAL_ROWS, Two=SIGNAL_ROWS))
    data = samples.xlsx(Data=[["t", "G1"], [0, 1.5], [1, "1,234"]])
    with pytest.raises(FormatError, match=r"Row 3, column 'G1'.*decimal=comma"):
        signals(data, start=START)
    with pytest.raises(FormatError, match=r"Row 2, column 'G1'.*decimal=comma"):
        signals(samples.xlsx(Data=[["t", "G1"], [0, "1.234"], [1, 2]]), start=START)
    assert signals(data, start=START, decimal="comma").channels[0].values.tolist() == [1.5, 1.234]
