"""`palmgren assess`: the service's answers, from files, with nothing left behind."""

import json
import signal
import tempfile
from contextlib import nullcontext, suppress
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

from palmgren.cli.assess import assess
from palmgren.store import embedded
from tests.processes import Process, wait_for
from tests.shared_data import SHARED, needs_shared_data
from tests.sites import Site, nearly, ok, sensor, zone

STRUCTURE = {
    "in_service_since": "2024-03-01",
    "sensors": [sensor()],
    "zones": [zone("y", stress_factor=0.5), zone("z")],
    "scenarios": [{"key": "harsh", "safety_factor": 2}],
    "main_scenario": "harsh",
}
TABLE = "sensor,day,range,count\ns,2024-03-01,80,200\n"


def describe(structure):
    Path("s.json").write_text(json.dumps({"key": "bridge"} | structure))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    describe(STRUCTURE)
    Path("table.csv").write_text(TABLE)


@pytest.fixture
def run(new_database_url, tmp_path_factory, monkeypatch):
    """Run the command on a database of the tests' server, which saves starting one."""
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(embedded, "throwaway", lambda: nullcontext((new_database_url(), scratch)))
    return lambda line: CliRunner().invoke(assess, line, catch_exceptions=False)


def assert_same_answers(result, site, scenario, **query):
    assert result.exit_code == 0, result.stderr
    answers = json.loads(result.stdout)
    assert answers.keys() == {"lifetime", "remaining_life"}
    for name, answer in answers.items():
        wanted = {k: v for k, v in query.items() if name == "remaining_life" or k != "as_of"}
        served = site.result(name.replace("_", "-"), scenario, **wanted)
        assert answer == nearly(served)
    return answers


def test_the_answers_are_the_services(run, api):
    site = Site(api, **STRUCTURE)
    describe(STRUCTURE | {"key": site.key})
    ok(site.file("cycles", TABLE))
    result = run("s.json . --json --as-of 2025-01-01 --probability 0.01")
    assert_same_answers(result, site, "harsh", as_of="2025-01-01", probability=0.01)
    assert "[short_record]" in result.stderr


@needs_shared_data
def test_the_waterloo_runs_give_the_services_life(run, api):
    structure = {
        "timezone": "America/Chicago",
        "in_service_since": "1990-01-01",
        "sensors": [sensor("B7050_18A", unit="microstrain", recording="triggered")],
        "zones": [zone("z", "B7050_18A", curve="ec3-2005-36")],
    }
    site, runs = Site(api, **structure), SHARED / "waterloo"
    describe(structure | {"key": site.key})
    for row in (runs / "runs.csv").read_text().split()[1:]:
        name, start = row.split(",")
        ok(site.file("signals", (runs / f"{name}.csv").read_bytes(), start=start))
    options = ["--pattern", "R??.csv", "--starts", str(runs / "runs.csv"), "--as-of", "2025-01-01"]
    result = run(["s.json", str(runs), "--json", *options])
    answers = assert_same_answers(result, site, "default", as_of="2025-01-01")
    row = (runs / "expected.csv").read_text().partition("all,B7050_18A,")[2]
    days = answers["lifetime"]["quantiles"][0]["structure"]["days"]
    assert days == pytest.approx(1 / float(row.split(",")[0]))


def test_the_table_puts_the_riskiest_zone_first_and_quiet_keeps_the_warnings(run):
    describe(STRUCTURE | {"in_service_since": None})
    result = run("s.json table.csv --quiet")
    # Zone y lasts 10,000 days and z an eighth of that. Their hazards are as 1 to 8^1.5.
    assert [line.split() for line in result.stdout.splitlines()[4:7]] == [
        ["(structure)", "3.33", "-"],
        ["z", "3.42", "96%"],
        ["y", "27.4", "4%"],
    ]
    assert "[short_record]" in result.stdout
    assert result.stderr == ""


def test_one_refused_file_means_no_life_and_no_report(run):
    Path("run.csv").write_text("time [s],s\n0,0\n1,80\n2,0\n")
    result = run("s.json . --report report.html")
    assert (result.exit_code, result.stdout, Path("report.html").exists()) == (1, "", False)
    assert "run.csv: error: " in result.stderr
    assert "--start " in result.stderr


def test_an_unknown_curve_is_named(run):
    describe(STRUCTURE | {"zones": [zone(curve="ec3-80")]})
    result = run("s.json table.csv")
    assert result.exit_code == 1
    assert "s.json: Zone 'z': there is no curve 'ec3-80'. docs/curves.md" in result.stderr


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("gone.json table.csv", 1, "gone.json: No such file"),
        ("table.csv s.json", 1, "table.csv: It is not valid JSON"),
        ("typo.json table.csv", 1, "typo.json: zonez"),
        ("s.json . --pattern *.tdms", 1, "No files were found"),
        ("s.json table.csv --as-of soon", 2, "--as-of: "),
        ("s.json table.csv --probability 5", 2, "--probability: "),
        ("s.json . --report table.csv", 2, "is not overwritten"),
        ("s.json . --report gone/report.html", 2, "is not a folder"),
    ],
)
def test_bad_input_is_named_before_a_database_starts(run, line, status, words):
    Path("typo.json").write_text('{"key": "bridge", "zonez": []}')
    result = run(line)
    assert (result.exit_code, Path("table.csv").read_text()) == (status, TABLE)
    assert words in result.stderr
    assert "temporary database" not in result.stderr


@pytest.mark.parametrize(
    ("how", "while_starting"), [(signal.SIGINT, True), (signal.SIGTERM, False)]
)
def test_a_signal_leaves_no_folder_and_no_process(how, while_starting):
    for number in range(2000):
        Path(f"{number}.csv").write_text(TABLE)
    with (
        tempfile.TemporaryDirectory() as temporary,
        Process("assess", "s.json", ".", "--report", "r.html", TMPDIR=temporary) as command,
    ):
        if while_starting:
            wait_for(lambda: list(Path(temporary).glob("*/data/palmgren-db*")), pause=0.01)
        else:
            command.wait_for_output("1 created")
            assert working_in(temporary)
        assert command.stop(how) == 128 + how
        assert (list(Path(temporary).iterdir()), working_in(temporary)) == ([], [])
        assert "Traceback" not in command.output
    assert not Path("r.html").exists()


def working_in(folder):
    """List the processes whose working directory is, or was, below `folder`."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd().startswith(folder):
                found.append(process)
    return found
