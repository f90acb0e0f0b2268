from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from palmgren.formats.errors import FormatError
from tests.formats.samples import START, START_US, codes, signals


def read(times, heading="time", **options):
    body = "".join(f"{time};{n}\n" for n, time in enumerate(times))
    return signals(f"{heading};G1\n{body}", **options)


def seconds(file):
    return ((file.channels[0].times_us - START_US) / 1e6).tolist()


@pytest.mark.parametrize(
    ("heading", "times", "options"),
    [
        ("time", ["0.5", "1", "1.5"], {"start": START}),
        ("Time [ms]", [500, 1000, 1500], {"start": START}),
        ("t_us", [500000, 1000000, 1500000], {"start": START}),
        ("Zeit (s)", ["0,5", "1", "1,5"], {"start": START}),
        ("time", ["00:00:00.5", "00:00:01", "0:00:01.500"], {"start": START}),
        ("timestamp", ["1711360800.5", "1711360801", "1711360801.5"], {}),
        ("timestamp", [1711360800500, 1711360801000, 1711360801500], {}),
        ("date;time", [f"25.03.2024;10:00:0{s}" for s in ("0,5", "1", "1,5")], {}),
        ("date;time", [f"20240325;10:00:0{s}" for s in ("0.5", "1", "1.5")], {}),
        ("T;time", ["21;0.5", "20;1", "21;1.5"], {"start": START}),
        ("T [°C]", [21, 20, 21], {"start": START + timedelta(seconds=0.5), "sample_rate_hz": 2}),
        ("day;timestamp", [f"Mon;2024-03-25 10:00:0{s}" for s in ("0.5", "1", "1.5")], {}),
        ("logged", [f"2024-03-25T10:00:0{s}Z" for s in ("0.5", "1", "1.500000000")], {}),
        ("time", [f"20240325T10000{s}" for s in ("0.5", "1", "1.5")], {}),
        ("time", [f"2024-03-25 04:30:0{s}-05:30" for s in ("0.5", "1", "1.5")], {}),
        ("time", [f"3/25/2024 7:00:0{s} PM" for s in ("0.5", "1", "1.5")], {"timezone": "Japan"}),
        (
            "time (UTC)",
            [f"2024-03-25 10:00:0{s}" for s in ("0.5", "1", "1.5")],
            {"timezone": "CET"},
        ),
    ],
)
def test_ways_to_write_time(heading, times, options):
    file = read(times, heading, **options)
    assert (seconds(file), file.channels[0].sample_rate_hz) == ([0.5, 1, 1.5], 2)


def test_seconds_since_midnight_are_no_day_numbers():
    assert seconds(read([45376.01, 45376.02], start=START)) == [45376.01, 45376.02]


def test_naive_start_is_in_the_time_zone():
    start = START.replace(hour=11, tzinfo=None)
    assert seconds(read([0, 1], start=start, timezone="Europe/Paris")) == [0, 1]


@pytest.mark.parametrize(
    ("heading", "times", "options", "message"),
    [
        ("time", [0, 1], {}, "relative time. Pass start"),
        ("x", [0, 1], {"start": START}, "no time column.*pass sample_rate_hz, and start"),
        ("time", [0], {"start": START}, "Pass sample_rate_hz"),
        ("time", [0, 1, 2, 1], {"start": START}, "backwards in row 5"),
        ("time", [0, "", 2], {"start": START}, "Row 3, column 'time' is empty"),
        ("time", ["2024-03-25 10:00", ""], {}, "Row 3, column 'time' is empty"),
        ("time", ["2024-03-25 10:00", "2024-03-25 10:61"], {}, "Row 3, column 'time'"),
        ("time", [0, 1e300], {"start": START}, "row 3 is not within"),
        ("time", [45376.4166666667, 45376.4166782407], {"start": START}, "day numbers"),
        ("time [kg]", [0, 1], {"start": START}, "no unit of time"),
        ("time", [0, 10], {"start": START, "sample_rate_hz": 100}, "times give 0.1 Hz"),
        ("x", [0, 1], {"start": START, "sample_rate_hz": 0}, "sample rate of 0"),
        ("time", ["13/04/2024 1:00", "04/14/2024 1:00"], {}, "Row 3.*that row 2 shows"),
        ("time", ["2024-03-31 02:30"], {"timezone": "Europe/Paris"}, "Row 2.*does not exist"),
    ],
)
def test_bad_time_is_explained(heading, times, options, message):
    with pytest.raises(FormatError, match=message):
        read(times, heading, **options)


def test_a_later_row_settles_the_date_order():
    file = read(["04/12/2024 23:59:59", "04/13/2024 00:00:00"])
    assert seconds(file)[1] == (datetime(2024, 4, 13, tzinfo=UTC) - START).total_seconds()


def test_dotted_dates_are_day_first_with_a_note():
    file = read(["03.04.2024 10:00", "03.04.2024 10:01"])
    assert (seconds(file)[0], codes(file)) == (9 * 86400, {"date_order_assumed"})


def test_each_group_of_channels_cannot_have_its_own_time():
    with pytest.raises(FormatError, match="several time columns"):
        signals("time,G1,time,G2\n0,1,0,1\n1,2,5,2\n", start=START)


def test_gaps_and_rounding_leave_the_rate_alone():
    times = np.round(np.concatenate([np.arange(1280), np.arange(9000, 10280)]) / 128, 3)
    file = read(times, start=START, decimal="point")
    assert file.channels[0].sample_rate_hz == pytest.approx(128, rel=1e-4)
    assert seconds(file) == times.tolist()


def test_repeated_hour_is_settled_by_the_order_of_rows():
    clocks = ["01:40", "02:00", "02:20", "02:40", "02:00", "02:20", "02:40", "03:00"]
    file = read([f"2024-10-27 {clock}" for clock in clocks], timezone="Europe/Paris")
    first = (datetime(2024, 10, 26, 23, 40, tzinfo=UTC) - START).total_seconds()
    assert seconds(file) == [first + 1200 * n for n in range(8)]
    assert codes(file) == {"repeated_hour"}


def test_repeated_hour_alone_says_what_to_pass():
    times = ["2024-10-27 02:10", "2024-10-27 02:20"]
    with pytest.raises(FormatError, match=r"Row 2.*occurs twice.*timezone.*Etc/GMT-2 for UTC\+02"):
        read(times, timezone="Europe/Paris")
    first = (datetime(2024, 10, 27, 0, 10, tzinfo=UTC) - START).total_seconds()
    assert seconds(read(times, timezone="Etc/GMT-2"))[0] == first


def whole_seconds(counts, first=0):
    timestamps = [START + timedelta(seconds=first + n) for n in range(len(counts))]
    return read(np.repeat(timestamps, counts))


def test_whole_second_stamps_are_spread():
    file = whole_seconds([4, 4, 4])
    assert seconds(file) == [n / 4 for n in range(12)]
    assert (file.channels[0].sample_rate_hz, codes(file)) == (4, {"repeated_times"})


@pytest.mark.parametrize(
    ("ending", "next_second", "beginning"),
    [(21, 4, 20), (45, 4, 20), (7, 3, 13), (7, 3, 14), (19, 3, 1), (2, 3, 19)],
)
def test_spread_files_do_not_overlap(ending, next_second, beginning):
    before = whole_seconds([20, 20, 20, ending])
    after = whole_seconds([beginning, 20, 20, 20], next_second)
    assert seconds(before)[-1] + 0.5 / before.channels[0].sample_rate_hz <= seconds(after)[0]


def test_short_bursts_far_apart_keep_their_own_rate():
    file = read([0] * 10 + [601] * 10 + [1200] * 10, start=START)
    assert file.channels[0].sample_rate_hz == 10


def test_one_repeated_time_is_kept_and_noted():
    times = [0, 10, 20, 20, 30, 40]
    file = read(times, "time [s]", start=START)
    assert (seconds(file), file.channels[0].sample_rate_hz) == (times, 0.1)
    assert codes(file) == {"repeated_times"}
