"""Starts from a table and from file names."""

from pathlib import Path

import pytest

from palmgren_client.cli.starts import StartsFromNames, StartsFromTable
from palmgren_client.errors import FileError
from tests.shared_data import SHARED, needs_shared_data


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "starts.csv").write_bytes(text.encode(encoding))
        return StartsFromTable(tmp_path / "starts.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "Süd,2024-03-01T10:00:00.5",
        "file;start\r\nSüd.csv;2024-03-01 10:00:00,5\r\n",
        "Starts of 2024\t\n\nrun\ttime\n\nSÜD.csv.gz\t 2024-03-01T10:00:00.500\n\t\n",
        'run,end,Start\n"Süd", 2024-03-01T11:00, "2024-03-01T10:00:00.5"\n',
        ",start,run,\n,2024-03-01T10:00:00.5,Süd,\n",
    ],
)
def test_a_table_is_read_as_people_save_it(table, text, encoding):
    assert table(text, encoding).of(Path("Süd.csv.gz")) == "2024-03-01T10:00:00.500000"


def test_the_most_specific_entry_wins_and_no_other_file_matches(table):
    starts = table("R1,2024-03-01T01:00\nR1.txt,2024-03-01T02:00\nmon\\R1,2024-03-01T03:00Z\n")
    assert starts.of(Path("logs/R1.csv")) == "2024-03-01T01:00:00"
    assert starts.of(Path("logs/R1.txt")) == "2024-03-01T02:00:00"
    assert starts.of(Path("logs/mon/R1.txt")) == "2024-03-01T03:00:00+00:00"
    assert starts.of(Path("R1.2.csv")) is None
    assert starts.of(Path("R10.csv")) is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no row has"),
        ("PK\x03\x04", "workbook"),
        ("R1,03/04/2024 10:00\nR2,2024-03-01T10:00", "line 1: '03/04/2024 10:00' is not a time"),
        ("run,start\nR1,2024-03-01T10:00\n\nR2", "line 4: '' is not a time"),
        ("R1,2024-03-01T10:00\n,2024-03-01T11:00", "line 2 has no file name"),
        ("R1,2024-03-01T10:00\nr1,2024-03-01T11:00", "line 2 gives 'r1' a second"),
        ("R1,2024-03-01T10:00,2024-03-01T11:00", "more than two columns"),
        ("run,start date,start time\nR1,2024-03-01,10:00", "more than two columns"),
        ("run,start,time\nR1,2024-03-01,10:00", "line 2: '2024-03-01' is not a time"),
    ],
)
def test_a_doubtful_table_is_refused(table, text, words):
    with pytest.raises(ValueError, match=words):
        table(text)


@needs_shared_data
def test_the_waterloo_table_covers_its_runs():
    starts = StartsFromTable(SHARED / "waterloo/runs.csv")
    assert starts.of(Path("R29.csv")) == "2019-07-25T15:01:08.135000"
    assert len({starts.of(Path(f"R{run}.csv")) for run in range(29, 53)} - {None}) == 24


@pytest.mark.parametrize(
    ("pattern", "name", "start"),
    [
        ("%Y%m%d_%H%M%S", "OS1_20240301_103000.csv.gz", "2024-03-01T10:30:00"),
        ("%Y%m%d_%H%M%S", "OS1_20240301_1030.csv", None),
        ("%Y%m%d_%H%M", "OS1_20240301_103015.csv", None),
        ("(%y-%j).dat", "log(24-061).dat", "2024-03-01T00:00:00"),
        ("%d%b%Y %H.%M%z", "01Mar2024 10.30+0100.txt", "2024-03-01T10:30:00+01:00"),
    ],
)
def test_a_name_gives_its_start_only_on_an_exact_match(pattern, name, start):
    assert StartsFromNames(pattern).of(Path(name)) == start


def test_an_impossible_date_in_a_name_fails_that_file():
    with pytest.raises(FileError, match="20240230"):
        StartsFromNames("%Y%m%d").of(Path("20240230.csv"))


@pytest.mark.parametrize("pattern", ["", "%m%d", "%Y%M%d", "%Y%m%d%m", "%Y%m%d%Q", "%Y%m%d%"])
def test_a_pattern_that_cannot_give_a_day_is_refused(pattern):
    with pytest.raises(ValueError, match=r"needs a year|use only"):
        StartsFromNames(pattern)
