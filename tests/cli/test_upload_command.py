"""`palmgren upload` against a real service: --move-to, the dry run and the advice."""

import errno
import os
import re
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from palmgren_client.cli import moving
from palmgren_client.cli.advice import reworded
from palmgren_client.cli.upload import upload
from palmgren_client.connection import Connection
from tests.sites import Site, ok, sensor

RELATIVE = "time [s],s\n0,0\n1,80\n2,0\n"


def signal(day, peak=80):
    rows = (f"2024-03-{day:02}T10:00:0{n}Z,{value}\n" for n, value in enumerate([0, peak, 0]))
    return "time,s\n" + "".join(rows)


def write(name, text):
    """Write a file that was finished long ago."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    os.utime(name, (1e9, 1e9))


def files():
    return {str(path): path.read_text() for path in Path().rglob("*") if path.is_file()}


def stored(site):
    return [one["max_range"] for one in ok(site.get("/sensors/s/days"))["items"]]


@pytest.fixture
def site(api):
    return Site(api, timezone="Europe/Paris", sensors=[sensor("s"), sensor("b")])


@pytest.fixture
def run(url, secret, site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"PALMGREN_URL": url, "PALMGREN_KEY": secret, "PALMGREN_STRUCTURE": site.key}
    return lambda line: CliRunner().invoke(upload, line, env=settings, catch_exceptions=False)


@pytest.fixture(params=["one disk", "two disks"])
def disks(request, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EXDEV, "Invalid cross-device link")

    if request.param == "two disks":
        monkeypatch.setattr(Path, "replace", refuse)


def after(monkeypatch, owner, name, action):
    """Have `action` happen each time that a function returns."""
    real = getattr(owner, name)

    def wrapped(*arguments):
        result = real(*arguments)
        action()
        return result

    monkeypatch.setattr(owner, name, wrapped)


@pytest.mark.usefixtures("disks")
def test_stored_files_move_once_and_a_refused_one_stays(run, site):
    write("logs/a.csv", signal(1))
    write("logs/b.csv", "no data")
    write("logs/march/a.csv", signal(2, 90))
    assert run("logs --move-to logs/sent").exit_code == 1
    assert files() == {
        "logs/b.csv": "no data",
        "logs/sent/a.csv": signal(1),
        "logs/sent/march/a.csv": signal(2, 90),
    }
    assert Path("logs/sent/a.csv").stat().st_mtime == 1e9
    assert stored(site) == [80, 90]
    assert "Files: 1 failed. Records: none." in run("logs --move-to logs/sent").stdout


@pytest.mark.usefixtures("disks")
def test_a_name_that_is_taken_is_never_overwritten(run):
    for day in (1, 2, 3):
        write("a.csv", signal(day))
        assert run("a.csv --move-to sent").exit_code == 0
    assert files() == {
        "sent/a.csv": signal(1),
        "sent/a~2.csv": signal(2),
        "sent/a~3.csv": signal(3),
    }


def test_a_link_is_replaced_by_a_copy_and_its_file_stays(run):
    write("card/a.csv", signal(1))
    Path("a.csv").symlink_to("card/a.csv")
    assert run("a.csv --move-to sent").exit_code == 0
    assert files() == {"card/a.csv": signal(1), "sent/a.csv": signal(1)}


def test_a_dry_run_moves_and_creates_nothing(run, site):
    write("a.csv", signal(1))
    assert run("a.csv --move-to sent --dry-run").exit_code == 0
    assert (os.listdir(), stored(site)) == (["a.csv"], [])  # noqa: PTH208


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux shows who has a file open.")
def test_a_file_that_is_open_for_writing_waits_but_one_being_read_does_not(run, site):
    write("a.csv", signal(1))
    write("b.csv", signal(2, 90))
    with Path("a.csv").open("a"), Path("b.csv").open():
        result = run(". --move-to sent")
    assert (result.exit_code, stored(site)) == (0, [90])
    assert "a.csv: skipped, as it is still being written" in result.stdout
    assert files().keys() == {"a.csv", "sent/b.csv"}


def test_a_fresh_file_is_watched_and_waits_if_it_grows(run, site, monkeypatch):
    monkeypatch.setattr(moving, "SETTLE_SECONDS", 3600)
    monkeypatch.setattr(moving, "sleep", lambda _: Path("a.csv").write_text(signal(1, 100)))
    Path("a.csv").write_text(signal(1))
    assert "still being written" in run("a.csv --move-to sent").stdout
    assert (files().keys(), stored(site)) == ({"a.csv"}, [])


@pytest.mark.parametrize("rotated", [False, True])
def test_a_file_that_changes_while_it_is_sent_stays(run, monkeypatch, rotated):
    def change():
        if rotated:
            write("new", signal(2))
            Path("new").replace("a.csv")
        else:
            Path("a.csv").write_text(signal(2))

    write("a.csv", signal(1))
    after(monkeypatch, Connection, "upload", change)
    result = run("a.csv --move-to sent")
    assert (result.exit_code, files()) == (1, {"a.csv": signal(2)})
    assert "has changed since" in result.stderr


@pytest.mark.parametrize("mishap", ["full disk", "grows", "Ctrl-C"])
def test_a_copy_that_goes_wrong_leaves_only_the_original(run, monkeypatch, mishap):
    def happen():
        if mishap != "grows":
            raise KeyboardInterrupt if mishap == "Ctrl-C" else OSError(errno.ENOSPC, "No space")
        Path("a.csv").write_text(signal(1))

    write("a.csv", signal(1))
    monkeypatch.setattr(moving, "_renamed", lambda *_: False)
    after(monkeypatch, moving, "_copy", happen)
    assert run("a.csv --move-to sent").exit_code == 1
    assert files() == {"a.csv": signal(1)}


def test_ctrl_c_just_after_the_move_keeps_the_file(run, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    write("a.csv", signal(1))
    after(monkeypatch, moving, "_renamed", interrupt)
    run("a.csv --move-to sent")
    assert files() == {"sent/a.csv": signal(1)}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("logs --move-to logs", "are in logs already"),
        ("logs/a.csv --move-to logs", "are in logs already"),
        ("logs --move-to logs/a.csv", "is a file"),
        ("logs --move-to logs/a.csv/sent", "cannot create"),
        ("logs --move-to ''", "it is empty"),
    ],
)
def test_a_folder_that_will_not_do_is_refused_before_anything_is_sent(run, site, line, words):
    write("logs/a.csv", signal(1))
    result = run(line)
    assert (result.exit_code, stored(site)) == (2, [])
    assert words in result.stderr


def test_a_dry_run_sums_up_each_sensor_and_counts_a_copy_once(run):
    write("1.csv", signal(3, 120))
    write("2.csv", signal(1))
    write("3.csv", signal(1))
    write(
        "4.csv", "sensor,day,range,count,observed_seconds\nb,2024-03-05,40,7,60\nb,2024-03-06,9,2,"
    )
    result = run(". --dry-run")
    assert result.exit_code == 0
    assert result.stdout.partition("By sensor:\n")[2].splitlines()[:3] == [
        "  sensor  records  first day   last day    observed (s)  cycles  max range  unit  "
        "max range in",
        "  s       2        2024-03-01  2024-03-03  6             2       120        MPa   1.csv",
        "  b       2        2024-03-05  2024-03-06  -             9       40         MPa   4.csv",
    ]


def test_a_dry_run_finds_two_files_with_one_start(run):
    write("a.csv", RELATIVE)
    write("b.csv", RELATIVE.replace("80", "90"))
    result = run(". --dry-run --start 2024-03-01T10:00:00")
    assert result.exit_code == 1
    assert "b.csv: error: It would clash with the data of a.csv" in result.stderr


def test_the_advice_on_start_can_be_followed_with_a_local_time(run, site):
    write("a.csv", RELATIVE)
    advice = run("a.csv").stderr
    assert "--starts" in advice
    example = re.search(r"2024-\S*\w", advice)[0]
    assert ("Pass --start " in advice, example) == (True, "2024-03-01T10:00:00")
    assert run(f"a.csv --start {example}").exit_code == 0
    assert ok(site.get("/records"))["items"][0]["start"] == "2024-03-01T09:00:00Z"


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        ("s\n0\n80\n0\n", "", ["--start", "--sample-rate-hz"]),
        (signal(1, 90), "", ["--on-conflict replace"]),
        (signal(1).replace(",s", ",gauge"), "", ["--columns"]),
        ("time,s\n03/04/2024 10:00:00,0\n03/04/2024 10:00:01,8\n", "", ["--date-order dmy"]),
        ("day,range,count\n2024-03-02,80,1\n", "", ["--sensor"]),
        ("sensor,day,range\ns,2024-03-02,80\n", "--kind signals", ["--kind cycles"]),
        (RELATIVE, "--start noon --timezone Paris", ["--start:", "--timezone:"]),
        (signal(2), "--encoding none", ["--encoding"]),
    ],
)
def test_a_refusal_names_options_and_no_query_parameter(run, site, text, options, advice):
    ok(site.file("signals", signal(1)))
    write("a.csv", text)
    message = run(f"a.csv {options}").stderr
    assert all(option in message for option in advice), message
    assert not {"=", "_", "?"} & set(message), message


def test_rewording_spares_the_files_own_words_and_drops_an_older_services_z():
    message = "Column 'no_data start=1' is odd. Pass start, as in start=2024-03-01T10:00:00Z."
    assert reworded(message) == (
        "Column 'no_data start=1' is odd. Pass --start, as in --start 2024-03-01T10:00:00."
    )
