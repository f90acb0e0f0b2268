"""Signal tables with more in them than samples, and refusals whose advice is then followed."""

import io
import re
from datetime import datetime

import numpy as np
import pytest

from palmgren.formats.errors import FormatError
from tests.formats import samples
from tests.formats.samples import START, START_US, codes, cycles, signals, xlsx

G1 = {"left": "G1"}
VALUES = [5, 40, -20, 80]
BODY = "0,5,1\n0.5,40,1\n1,-20,1\n1.5,80,1\n"
SPACED = BODY.replace(",", " ")


def read(data, columns=None, **options):
    options = {"start": START, "columns": columns and tuple(columns.split(","))} | options
    return signals(data, G1, **options)


def assert_is_read(file):
    (channel,) = file.channels
    assert channel.values.tolist() == VALUES
    assert (channel.times_us - START_US).tolist() == [0, 500_000, 1_000_000, 1_500_000]


@pytest.mark.parametrize(
    ("data", "columns"),
    [
        ("# time G1 G2\n" + SPACED, None),
        ("# time G1 G2\n" + SPACED.replace("\n", " \n"), None),
        ("#time,G1,G2\n" + BODY, None),
        ("% time\tG1\tG2\n" + BODY.replace(",", "\t"), None),
        ("# Rig 2 at a rate of 2\n# t | gauge |\n" + SPACED, "time,left,"),
        ("Run Time Web Strain Ram Load\ns um/m kN\n" + SPACED, "time,left,"),
        ("version,3\n\nn,clock,a\n1,0,5\n2,0.5,40\n3,1,-20\n4,1.5,80\n", ",time,left"),
    ],
)
def test_comment_marks_and_titles_shift_no_column(data, columns):
    assert_is_read(read(data, columns))


@pytest.mark.parametrize(
    ("data", "code"),
    [
        ("time,G1,G2,G3,G4\n" + BODY, "short_rows"),
        ("time,G1,G2\n" + BODY + ",,7\n,,8\n", "rows_skipped"),
        ("time,G1,G2\n" + BODY + "Logging stopped\n", "rows_skipped"),
    ],
)
def test_what_holds_no_sample_is_skipped_with_a_note(data, code):
    file = read(data)
    assert_is_read(file)
    assert code in codes(file)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("time,G1,G2\n0,5,1\nPaused\n1,6,1\n", "Row 3 has 1 of"),
        ("time,G2,G3,G1\n" + BODY, "Row 2 has 3 of"),
        ("time,G1,G2\n" + BODY + ",9,8\n", "every row needs a time"),
        ("time,G1,G2\nclock,counts,counts\n" + BODY, "states the unit 'counts'"),
        ("time,G1\n739336.416666667,1\n739336.416782407,2\n", "day numbers"),
        (samples.toa5(processing="RFH"), "bins of a histogram"),
        (xlsx(A=[["time", "G1"], ["when", "web"], ["x", "y"]], B=[[0, 5]]), "No sheet has both"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_may_hide_or_fake_a_sample_is_refused(data, message):
    with pytest.raises(FormatError, match=message):
        read(data)


@pytest.mark.parametrize("rate", [None, 5])
def test_times_of_few_digits_keep_their_rate(rate):
    rows = "".join(f"{99 + n / 5:.2E},{n % 3}\n" for n in range(40))
    (channel,) = read("time [s],G1\n" + rows, sample_rate_hz=rate).channels
    assert channel.sample_rate_hz == 5
    assert (channel.times_us - START_US) / 1e6 == pytest.approx(99 + np.arange(40) / 5)


@pytest.mark.parametrize("heading", ["site", "Bauteil"])
@pytest.mark.parametrize("order", [lambda row: row[0], lambda row: row[1]], ids=["site", "time"])
def test_rows_of_several_gauges_are_refused_until_each_has_a_column(heading, order):
    rows = [(site, n / 2, value) for site in ("east", "west") for n, value in enumerate(VALUES)]
    with pytest.raises(FormatError, match=f"'{heading}' holds.*a column of its own"):
        read(samples.text([[heading, "time", "G1"], *sorted(rows, key=order)]))
    assert_is_read(read("time,G1,G2\n" + BODY))


def test_a_title_above_catmans_names_is_not_the_names():
    data = samples.catman().replace(b"Zeit  1", b"Bridge 7\t\t\t\nZeit  1")
    samples.assert_is_the_record(signals(data), "microstrain")


def test_gauges_that_are_sampled_in_turn_are_refused():
    rows = [(n / 2, VALUES[n % 4], ("1.1", "1.2")[n % 2]) for n in range(8)]
    with pytest.raises(FormatError, match=r"'gauge' holds '1\.1', '1\.2'"):
        read(samples.text([["time", "G1", "gauge"], *rows]))


def test_a_measured_location_is_no_column_of_sites():
    rows = [(n / 2, value, 3.25 * n) for n, value in enumerate(VALUES)]
    assert_is_read(read(samples.text([["time", "G1", "location"], *rows])))


def test_a_column_of_states_is_no_column_of_sites():
    states = ["idle", "idle", "lift", "lift"]
    rows = [(state, n / 2, VALUES[n]) for n, state in enumerate(states)]
    assert_is_read(read(samples.text([["state", "time", "G1"], *rows])))


@pytest.mark.parametrize(("above", "below"), [("", "max,80\nmin,-20\n"), ("full scale,2000\n", "")])
def test_settings_and_summaries_are_refused_until_they_are_removed(above, below):
    rows = "1,5\n2,40\n3,-20\n4,80\n"
    with pytest.raises(FormatError, match="Remove the rows that are not samples"):
        read(f"No.,G1\n{above}{rows}{below}", sample_rate_hz=2)
    assert_is_read(read(f"No.,G1\n{rows}", sample_rate_hz=2))


@pytest.mark.parametrize(
    "data",
    [
        "time,G1,G2\n" + BODY,
        "G1\n5\n40\n",
        "time,G1\n10:00:00.0,5\n10:00:00.5,40\n",
        samples.tdms(wf_start_time=None),
        samples.lvm(Date="1904/01/01"),
    ],
    ids=["relative", "no time", "clock", "tdms", "lvm"],
)
def test_the_example_of_start_is_a_local_time(data):
    options = {"timezone": "America/Toronto", "sample_rate_hz": 2}
    with pytest.raises(FormatError, match="read in America/Toronto") as raised:
        signals(data, **options)
    example = datetime.fromisoformat(re.findall(r"as in start=(\S+)\.", str(raised.value))[0])
    first_us = signals(data, start=example, **options).channels[0].times_us[0]
    # 10:00 in Toronto on 1 March is 15:00 UTC.
    assert np.datetime64(int(first_us), "us") == np.datetime64("2024-03-01T15:00")


@pytest.mark.parametrize(
    ("times", "advice", "followed"),
    [
        ("0 500 1000 1500", r"'time \[ms\]'", "time [ms],G1\n0,5\n500,40\n1000,-20\n1500,80\n"),
        ("1 2 3 4", "remove a column that only numbers", "G1\n5\n40\n-20\n80\n"),
    ],
)
def test_a_rate_that_disagrees_is_kept_by_following_the_advice(times, advice, followed):
    data = samples.text([["time", "G1"], *zip(times.split(), VALUES, strict=True)])
    with pytest.raises(FormatError, match=advice):
        read(data, sample_rate_hz=2)
    assert_is_read(read(followed, sample_rate_hz=2))


def test_rows_are_reversed_but_never_sorted_on_advice():
    with pytest.raises(FormatError, match="Do not sort the rows"):
        read("time,G1,G2\n" + BODY + BODY)
    newest_first = BODY.splitlines(keepends=True)[::-1]
    with pytest.raises(FormatError, match="reverse the rows"):
        read("time,G1,G2\n" + "".join(newest_first))
    assert_is_read(read("time,G1,G2\n" + "".join(reversed(newest_first))))


def test_day_numbers_stay_refused_with_a_rate_and_are_read_as_dates():
    with pytest.raises(FormatError, match="times give"):
        read("time,G1\n45376.41666667,5\n45376.41667245,40\n", sample_rate_hz=2)
    assert_is_read(read(xlsx(A=[["time", "G1"], *zip(samples.MOMENTS, VALUES, strict=False)])))


def test_decimal_commas_between_commas_are_read_once_quoted():
    with pytest.raises(FormatError, match="such as numbers with a decimal comma"):
        read("time,G1\n0,5\n0,5,40\n1,-20\n1,5,80\n")
    assert_is_read(read('time,G1\n0,5\n"0,5",40\n1,-20\n"1,5",80\n'))


def test_a_unit_among_spaced_headings_is_read_once_they_are_quoted():
    with pytest.raises(FormatError, match="in double quotes"):
        read("Run Time Web [mm/m] Load\n" + SPACED, "time,left,")
    file = read('"Run Time" "Web [mm/m]" Load\n' + SPACED, "time,left,")
    assert_is_read(file)
    assert file.channels[0].unit == "mm/m"


def matlab():
    savemat, saved = pytest.importorskip("scipy.io").savemat, io.BytesIO()
    savemat(saved, {"G1": VALUES})
    return saved.getvalue()


@pytest.mark.parametrize("reader", [signals, cycles])
@pytest.mark.parametrize(
    ("build", "message"),
    [
        (matlab, "a MATLAB file.*writetable"),
        (lambda: b"\x89HDF\r\n\x1a\n\0\0", "an HDF5 file.*h5py"),
        (lambda: b"PAR1\x15\x04\x15\0", "a Parquet file.*read_parquet"),
        (lambda: b"MULTI_STREAM_FILE_VER02105\0", "a Dewesoft file.*full-speed"),
        (lambda: b"\x94\x13\x20\x0b\0\0\0\0", "a catman binary file.*ASCII"),
        (lambda: b'"TOB1","Yard","CR6"\r\n\0\1', "Campbell binary.*TOA5"),
        (lambda: b"MDF     4.10    \0\0", "an ASAM MDF file.*asammdf"),
    ],
)
def test_binary_formats_are_named_with_a_way_out(reader, build, message):
    with pytest.raises(FormatError, match=message):
        reader(build())
