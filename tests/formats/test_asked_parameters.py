"""An error names the query parameters that its message asks for, and no others."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from palmgren.formats.errors import FormatError
from palmgren.formats.model import instant
from tests.formats import samples

TIMED = "time,G1\n2024-03-25 10:00:00,1\n2024-03-25 10:00:01,2\n"
TABLE = "sensor,day,range\nleft,2024-03-25,5\n"
SKIPPED = datetime(2024, 3, 31, 2, 30)  # noqa: DTZ001
PARIS = {"timezone": "Europe/Paris"}
CATMAN_WITHOUT_TIME = samples.catman(steps=("", "")).replace(b"s\t", b"V\t")
CATMAN_WITHOUT_START = samples.catman().replace(b"25.03.2024 10:00:00", b"")

# The file, the options, some words of the message, and the parameters.
SIGNAL_FILES = [
    ("G1\n1\n2\n", {}, "no time column", "start sample_rate_hz columns"),
    ("time,G1\n0,1\n1,2\n", {}, "relative time", "start"),
    ("time,G1\n10:00:00,1\n10:00:01,2\n", {}, "has no date", "start"),
    ("time,G1\n0,1\n1,2\n", {"start": SKIPPED, **PARIS}, "Add an offset", "start"),
    (CATMAN_WITHOUT_START, {}, "start T0", "start"),
    (samples.tdms(wf_start_time=None), {}, "no start time", "start"),
    ("time,G1\n45376.41667,1\n45376.41668,2\n", {}, "day numbers", "sample_rate_hz"),
    ("time,G1\n2024-03-25 10:00:00,1\n", {}, "one time only", "sample_rate_hz"),
    (TIMED, {"sample_rate_hz": 50}, "Leave it out", "sample_rate_hz"),
    (CATMAN_WITHOUT_TIME, {}, "no dt", "sample_rate_hz"),
    (samples.tdms(wf_increment=None), {}, "no sample rate", "sample_rate_hz"),
    ("time,G1\n2024-03-31 02:30:00,1\n", PARIS, "does not exist", "timezone"),
    ("time,G1\n2024-10-27 02:30:00,1\n", PARIS, "occurs twice", "timezone"),
    ("time,X\n0,1\n", {}, "No column matches", "columns"),
    ("time,G1,G1\n0,1,2\n", {}, "any of the columns", "columns"),
    ("time,g 1\n0,1\n", {"sensors": {"a": "G1", "b": "g1"}}, "any of the channels", "columns"),
    ("time,G1,time,G2\n0,1,0,2\n", {}, "several time columns", "columns"),
    ("a,b\nc,d\n", {"columns": ("time", "left")}, "no row with numbers", "columns"),
    ("0,1,2\n", {"columns": ("time", "left")}, "2 entries", "columns"),
    ("0,1\n", {"columns": ("time", "middle")}, "names 'middle'", "columns"),
    ("0,1\n", {"columns": ("left", "left")}, "twice", "columns"),
    ("0,1\n", {"columns": ("time", "")}, "names no sensor", "columns"),
    ("0,1\n2,5\n", {"columns": ("left",)}, "decimal=comma", "columns decimal"),
    (samples.fbgs(flagged=[1]), {}, "flagged=drop", "flagged"),
    ("time,G1\n03/04/2024 10:00,1\n", {}, "day/month", "date_order"),
    ("time,G1\n25/03/2024 10:00,1\n", {"date_order": "mdy"}, "date_order=mdy", "date_order"),
    ("time;G1\n0;1,234\n", {}, "decimal=point", "decimal"),
    (TIMED, {"encoding": "morse"}, "is unknown", "encoding"),
    (b"time,G1\n0,\xff\n", {"encoding": "utf-8"}, "pass its encoding", "encoding"),
    (b"time,Tr\x84ger\n0,1\n", {}, "pass encoding", "columns encoding"),
    (b"time,Tr\x84ger,G1\n0,1,2\n", {}, "relative time", "start"),
    ("time,G1\n2024-02-30 10:00:00,1\n", {}, "not a valid date", ""),
    ("time,G1\n0,1\n1,pass start\n", {}, "not a number", ""),
]
CYCLE_TABLES = [
    ("day,range\n2024-03-25,5\n", {}, "pass sensor", "sensor"),
    (TABLE, {"sensor": "middle"}, "is none of", "sensor"),
    (TABLE, {"sensor": "right"}, "contradicts sensor", "sensor"),
    ("sensor,range\nleft,5\n", {}, "pass day", "day"),
    (TABLE, {"day": date(2024, 3, 26)}, "contradicts day", "day"),
    ("sensor,day,range\nleft,03/04/2024,5\n", {}, "day/month", "date_order"),
    ("sensor;day;range\nleft;2024-03-25;1,234\n", {}, "decimal=point", "decimal"),
    (b"sensor,day,range\nTr\x84ger,2024-03-25,5\n", {}, "pass encoding", "encoding"),
    ("sensor,day,range\nmiddle,2024-03-25,5\n", {}, "none of the sensors", ""),
]
CASES = [
    pytest.param(read, *case, id=f"{read.__name__}: {case[2]}")
    for read, cases in ((samples.signals, SIGNAL_FILES), (samples.cycles, CYCLE_TABLES))
    for case in cases
]


@pytest.mark.parametrize(("read", "data", "options", "words", "parameters"), CASES)
def test_an_error_names_what_to_pass(read, data, options, words, parameters):
    with pytest.raises(FormatError, match=words) as raised:
        read(data, **options)
    assert raised.value.parameters == tuple(parameters.split())


def test_the_start_of_a_json_record_is_no_parameter():
    with pytest.raises(FormatError, match="Add an offset") as raised:
        instant(SKIPPED, ZoneInfo("Europe/Paris"), "signals[0].start")
    assert raised.value.parameters == ()
