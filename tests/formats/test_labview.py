"""LabVIEW's two formats: the text file (lvm), and what TDMS says from segment to segment."""

import numpy as np
import pytest

from palmgren.formats.errors import FormatError
from tests.formats import samples
from tests.formats.samples import (
    LEFT,
    RIGHT,
    START,
    START_US,
    assert_is_the_record,
    codes,
    lvm,
    signals,
    tdms_of,
)

X_COLUMNS = ["One", "No", "Multi"]
SECONDS_SINCE_1904 = 3_794_205_600  # 43,914 days and 10 hours


def seconds(file):
    return ((file.channels[0].times_us - START_US) / 1e6).tolist()


@pytest.mark.parametrize("x", X_COLUMNS)
@pytest.mark.parametrize(("separator", "decimal"), [("\t", "."), ("\t", ","), (",", ".")])
def test_lvm_in_each_form_and_in_segments(x, separator, decimal):
    parts = [("10:00:00", 0, LEFT[:3], RIGHT[:3]), ("10:00:01.5", 1.5, LEFT[3:], RIGHT[3:])]
    for segments in ([], parts):
        file = signals(lvm(*segments, x=x, separator=separator, decimal=decimal))
        assert_is_the_record(file, "microstrain")
        assert not file.warnings


@pytest.mark.parametrize("x", X_COLUMNS)
@pytest.mark.parametrize(("clock", "x0"), [("11:00:00", 0), ("11:00:00", 3600), ("10:00:00", 3600)])
def test_a_pause_between_lvm_segments_stays_a_gap(x, clock, x0):
    file = signals(lvm(("10:00:00", 0, [1, 2], [0, 0]), (clock, x0, [3, 4], [0, 0]), x=x))
    assert seconds(file) == [0, 0.5, 3600, 3600.5]


def test_lvm_comments_and_special_blocks_are_no_samples():
    data = lvm().replace(b"-1.5\r\n", b"-1.5\tlift 1\r\n").replace(b"Comment", b"Remark")
    block = b"***Start_Special***\r\nPacket_Notes\r\n7\t8\t9\r\n***End_Special***\r\nChannels"
    assert_is_the_record(signals(data.replace(b"Channels", block)), "microstrain")


def test_lvm_without_a_start_or_a_rate_asks_for_them():
    data = lvm(x="No", Date="1904/01/01", Delta_X=1)
    with pytest.raises(FormatError, match="Pass sample_rate_hz"):
        signals(data)
    with pytest.raises(FormatError, match="Pass start"):
        signals(data, sample_rate_hz=2)
    assert_is_the_record(signals(data, sample_rate_hz=2, start=START), "microstrain")


def test_a_cut_lvm_file_says_so():
    whole = lvm(("10:00:00", 0, LEFT, RIGHT), ("10:00:02.5", 2.5, LEFT, RIGHT))
    file = signals(whole[: whole.rindex(b"Delta_X")])
    assert_is_the_record(file, "microstrain")
    assert "cut_short" in codes(file)


LATER = lvm(("11:00:00", 0, LEFT, RIGHT), Y_Unit_Label="Strain")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lvm(Y_Unit_Label="Volts"), "states the unit 'Volts'"),
        (lvm(X_Dimension="Frequency"), "does not run over time"),
        (lvm() + LATER[LATER.index(b"Channels") :], "'Strain' where the first segment has 'ue'"),
        (lvm().replace(b"1.0\t-30.0", b"overload\t-30.0"), "begins with a word"),
        (lvm().replace(b"1.0\t-30.0", b"\t-30.0"), "a sample, but no X_Value"),
        (lvm().replace(b"X_Value", b"Time"), "no row of headings"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_lvm_files_are_refused(data, message):
    with pytest.raises(FormatError, match=message):
        signals(data)


def run(day, **changes):
    start = np.datetime64(f"2024-03-{day}T10:00:00")
    stated = {"wf_start_time": start, "wf_increment": 0.5, "unit_string": "ue"} | changes
    return [("Deck", "G1", [1.0, 2.0], stated)]


def test_each_tdms_segment_keeps_its_own_start():
    assert seconds(signals(tdms_of(run(25), run(26)))) == [0, 0.5, 86_400, 86_400.5]
    assert seconds(signals(tdms_of(run(25), run(25)))) == [0, 0.5, 1, 1.5]


@pytest.mark.parametrize("change", [{"wf_increment": 0.1}, {"unit_string": "strain"}])
def test_a_tdms_setting_that_changes_is_refused_until_each_has_its_file(change):
    with pytest.raises(FormatError, match=f"changes its '{next(iter(change))}'"):
        signals(tdms_of(run(25), run(26, **change)))
    assert seconds(signals(tdms_of(run(26, **change))))[0] == 86_400


@pytest.mark.parametrize("name", ["Unit_String", "NI_UnitDescription"])
def test_the_tdms_unit_in_other_properties(name):
    assert_is_the_record(signals(samples.tdms(unit_string=None, **{name: "mm/m"})), "mm/m")


def test_only_the_scales_of_used_channels_matter():
    unknown = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Rosette"}
    with pytest.raises(FormatError, match=r"raw values.*'Rosette'"):
        signals(tdms_of(run(25, **unknown)))
    unused = ("Deck", "T", [1.0], unknown | {"NI_Number_Of_Scales": 13, "unit_string": "°C"})
    assert signals(tdms_of([*run(25), unused])).channels[0].values.tolist() == [1, 2]


def test_seconds_since_1904():
    times = [SECONDS_SINCE_1904, SECONDS_SINCE_1904 + 0.5]
    binary = tdms_of([("Deck", "Time", times, {}), ("Deck", "G1", [1.0, 2.0], {})])
    for data in (binary, f"time,G1\n{times[0]},1\n{times[1]},2\n"):
        file = signals(data)
        assert (seconds(file), codes(file)) == ([0, 0.5], {"labview_time"})
