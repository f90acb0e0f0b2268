"""`palmgren upload` against a scripted server on loopback."""

import gzip
import json
import os
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest
from click.testing import CliRunner

from palmgren.cli.upload import upload
from palmgren_client import connection, files

KEY = "secret-of-the-gateway"
CSV = b"time,OS1\n0,0\n0.01,70\n"
HANG_UP = None
ITEM = {"sensor": "OS1", "column": "B7", "unit": "mm/m", "start": "2024-03-01T10:00:00Z"}


def accepted(outcome="created", **fields):
    counts = {"created": 0, "replaced": 0, "unchanged": 0, outcome: 1}
    item = ITEM | {"day": None, "sample_rate_hz": 100.0, "cycles": 0.5, "outcome": outcome}
    return 200, counts | {"warnings": [], "format": "csv", "items": [item]} | fields, {}


def problem(status, detail="No.", code="refused", headers=None):
    return status, {"detail": detail, "code": code}, headers or {}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(200 if self.server.ready and self.path == "/readyz" else 503, {}, {})

    def do_POST(self):
        self.server.targets.append(self.path)
        address = urlsplit(self.path)
        body = self.rfile.read(int(self.headers["Content-Length"]))
        query = dict(parse_qsl(address.query))
        self.server.requests.append(
            SimpleNamespace(path=address.path, query=query, headers=self.headers, body=body)
        )
        if reply := self.server.script.pop(0) if self.server.script else accepted():
            self.answer(*reply)

    def answer(self, status, content, headers):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.script, server.requests, server.targets, server.ready = [], [], [], False
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(connection, "sleep", seconds.append)
    return seconds


@pytest.fixture
def run(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.csv", "b.csv")

    def invoke(arguments, script=(), **environment):
        server.script = list(script)
        settings = {"PALMGREN_URL": server.url, "PALMGREN_KEY": KEY, "PALMGREN_STRUCTURE": "crane"}
        result = CliRunner().invoke(
            upload, arguments, env=settings | environment, catch_exceptions=False
        )
        assert KEY not in result.output
        return result

    return invoke


def write(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(CSV)


def test_a_file_goes_gzipped_with_the_key_and_a_packed_one_as_it_is(run, server):
    Path("c.gz").write_bytes(gzip.compress(CSV))
    result = run("a.csv c.gz", [accepted(), accepted("unchanged")])
    plain, packed = server.requests
    assert (plain.path, plain.query) == ("/v1/structures/crane/signals", {})
    assert plain.headers["Authorization"] == f"Bearer {KEY}"
    assert (plain.headers["Content-Encoding"], gzip.decompress(plain.body)) == ("gzip", CSV)
    assert (packed.headers["Content-Encoding"], packed.body) == (None, Path("c.gz").read_bytes())
    assert result.exit_code == 0
    assert result.output.splitlines() == [
        "a.csv (csv): 1 created",
        "c.gz (csv): 1 unchanged",
        "Files: 2 sent. Records: 1 created, 1 unchanged.",
    ]


def test_auto_turns_to_cycles_and_each_route_gets_only_its_parameters(run, server):
    common = {"date_order": "dmy", "decimal": "comma", "encoding": "cp1252"}
    signals = common | {
        "start": "2024-03-01T10:00:00+01:00",
        "sample_rate_hz": "100.0",
        "timezone": "Europe/Paris",
        "columns": "time,,OS1",
        "flagged": "drop",
        "no_data": "0.0",
    }
    options = [f"--{name.replace('_', '-')}={value}" for name, value in signals.items()]
    assert run(["a.csv", "--replace", *options], [problem(422, code="wrong_route")]).exit_code == 0
    first, second = server.requests
    assert first.query == signals | {"on_conflict": "replace"}
    assert second.query == common | {"on_conflict": "replace"}
    assert (second.path, second.body) == ("/v1/structures/crane/cycles", first.body)


def test_columns_that_may_be_a_cycle_tables_are_never_dropped(run, server):
    run("a.csv --columns ,,amplitude", [problem(422, code="wrong_route")])
    run("a.csv --columns sensor,day,from,to")
    assert [(each.path.rpartition("/")[2], each.query["columns"]) for each in server.requests] == [
        ("signals", ",,amplitude"),
        ("cycles", ",,amplitude"),
        ("cycles", "sensor,day,from,to"),
    ]


def test_columns_with_a_time_are_a_signals_whatever_its_sensors_keys(run, server):
    run("a.csv --columns time,upper,range", [problem(422, code="wrong_route")])
    sent = [(each.path.rpartition("/")[2], each.query.get("columns")) for each in server.requests]
    assert sent == [("signals", "time,upper,range"), ("cycles", None)]


def test_a_stated_kind_is_kept_and_a_sensor_means_cycles(run, server):
    assert run("a.csv --kind signals", [problem(422, code="wrong_route")]).exit_code == 1
    run(f"a.csv --sensor OS1 --day 2024-03-01 --structure a/b --url {server.url}/behind/")
    assert [(each.path, each.query) for each in server.requests[1:]] == [
        ("/behind/v1/structures/a%2Fb/cycles", {"sensor": "OS1", "day": "2024-03-01"})
    ]


def test_a_dry_run_shows_how_the_file_was_understood(run, server):
    result = run("a.csv --dry-run")
    assert server.requests[0].query == {"dry_run": "true"}
    assert result.output.splitlines() == [
        "a.csv (csv): 1 would be created",
        "  sensor  column  file unit  start                 rate (Hz)  cycles  outcome",
        "  OS1     B7      mm/m       2024-03-01T10:00:00Z  100        0.5     created",
        "By sensor:",
        "  sensor  records  cycles",
        "  OS1     1        0.5",
        "Files: 1 checked. Records: 1 would be created. Dry run: nothing was stored.",
    ]


def test_folders_are_searched_in_order_for_data_files_each_once(run):
    write("d/2.CSV", "d/1.csv", "d/x/3.csv", "d/notes.txt", "d/.4.csv", "d/.git/5.csv", "d/~$6.csv")
    Path("d/x/loop").symlink_to("..")
    lines = run("d d/1.csv --pattern *.csv").output.splitlines()
    assert [line.split()[0] for line in lines] == ["d/1.csv", "d/2.CSV", "d/x/3.csv", "Files:"]


def test_young_files_wait_for_a_later_run(run, server):
    os.utime("a.csv", (0, 0))
    result = run(". --min-age 600")
    assert (result.exit_code, len(server.requests)) == (0, 1)
    assert "b.csv: skipped" in result.output


def test_a_file_that_grows_while_it_is_read_is_not_sent(run, server, monkeypatch):
    def grow(*_):
        Path("a.csv").write_bytes(CSV * 2)

    monkeypatch.setattr(files.shutil, "copyfileobj", grow)
    result = run("a.csv")
    assert (result.exit_code, server.requests) == (1, [])
    assert "changed while it was read" in result.stderr


def test_bad_files_do_not_stop_the_rest(run, waits):
    os.mkfifo("pipe")
    result = run("gone.csv pipe a.csv b.csv", [problem(422, "Row 3:\x1b[2J no number.")])
    assert (result.exit_code, waits) == (1, [])
    assert result.stderr.splitlines() == [
        "gone.csv: error: Cannot read it: No such file or directory.",
        "pipe: error: This is a pipe or a device, not a file.",
        "a.csv: error: Row 3:?[2J no number (HTTP 422).",
    ]
    assert "Files: 3 failed, 1 sent." in result.stdout


def test_retries_back_off_and_send_the_same_bytes(run, server, waits):
    script = [HANG_UP, (502, b"<html>", {}), problem(503, headers={"Retry-After": "soon"})]
    assert run("a.csv", script).exit_code == 0
    assert [gzip.decompress(each.body) for each in server.requests] == [CSV] * 4
    assert all(low <= wait <= 1.5 * low for low, wait in zip([1, 2, 4], waits, strict=True))


def test_retry_after_is_honoured_in_both_forms(run, waits):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=600), usegmt=True)
    script = [problem(429, headers={"Retry-After": value}) for value in ("17", later)]
    assert run("a.csv", script).exit_code == 0
    assert waits == [17, pytest.approx(600, abs=60)]


def test_a_very_long_wait_is_left_to_the_next_run(run, waits):
    assert run("a.csv", [problem(503, headers={"Retry-After": "86400"})]).exit_code == 4
    assert waits == []


@pytest.mark.parametrize(
    ("ready", "status", "summary"),
    [(False, 4, "1 failed, 1 not tried"), (True, 1, "1 failed, 1 sent")],
)
def test_the_run_ends_only_if_the_service_itself_is_away(run, server, ready, status, summary):
    server.ready = ready
    result = run("a.csv b.csv --retries 2", [HANG_UP] * 3)
    assert (result.exit_code, len(server.requests)) == (status, 3 + ready)
    assert summary in result.stdout


@pytest.mark.parametrize(
    "reply",
    [
        problem(401, f"Bearer {KEY} is unknown."),
        problem(403),
        problem(404),
        (307, b"", {"Location": "/elsewhere"}),
        (200, b"<html>Sign in to the guest network</html>", {}),
    ],
)
def test_wrong_settings_end_the_run_at_once(run, server, reply):
    assert run("a.csv b.csv", [reply]).exit_code == 3
    assert len(server.requests) == 1


def test_loopback_does_not_go_through_a_proxy(run, server):
    run("a.csv", http_proxy=server.url, no_proxy="", NO_PROXY="")
    assert server.targets == ["/v1/structures/crane/signals"]


def test_a_warning_is_shown_once_and_quiet_shows_only_failures(run):
    warned = accepted(warnings=[{"code": "unmatched", "zone": None, "message": "No sensor: A1."}])
    assert run("a.csv b.csv", [warned] * 2).stderr == "a.csv: warning: No sensor: A1.\n"
    assert run("a.csv --quiet", [problem(503), warned]).output == ""
    assert "a.csv: error" in run("a.csv --quiet", [problem(409)]).stderr


def test_two_files_that_replace_each_other_are_a_failure(run):
    assert run("a.csv --replace", [accepted("replaced")]).exit_code == 0
    result = run("a.csv b.csv --replace", [accepted(), accepted("replaced")])
    assert result.exit_code == 1
    assert "b.csv: error: It replaced the data of a.csv" in result.stderr


def test_each_file_gets_its_own_start(run, server):
    Path("runs.csv").write_text("run,start\na,2024-03-01 10:00\n")
    result = run(". --starts runs.csv", [accepted(), problem(422, "Pass start.")])
    assert "b.csv: error: Pass --start (HTTP 422). It is not listed in runs.csv." in result.stderr
    write("OS1_20240302_1030.csv")
    run("OS1_20240302_1030.csv --start-from-name %Y%m%d_%H%M")
    starts = [each.query.get("start") for each in server.requests]
    assert starts == ["2024-03-01T10:00:00", None, "2024-03-02T10:30:00"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--replace --on-conflict error", "contradicts"),
        ("--kind signals --day 2024-03-01", "--day does not apply to signals"),
        ("--sensor OS1 --no-data 0", "--no-data does not apply to cycles"),
        ("--start 2024-03-01 --starts b.csv", "only one of"),
        ("--starts gone.csv", "cannot read gone.csv"),
        ("--start-from-name %H%M", "needs a year"),
        ("--url {address}", "--url must look like"),
        (f"--url http://me:{KEY}@{{address}}", "--url must look like"),
        (f"--key '{KEY}\nmore'", "characters that no key has"),
    ],
)
def test_wrong_options_send_nothing(run, server, options, words):
    result = run("a.csv " + options.format(address=server.url.removeprefix("http://")))
    assert (result.exit_code, server.requests) == (2, [])
    assert words in result.stderr


def test_missing_certificates_are_explained(run):
    result = run("a.csv", SSL_CERT_FILE="gone.pem")
    assert result.exit_code == 2
    assert "SSL_CERT_FILE" in result.stderr


def test_the_command_loads_none_of_the_heavy_libraries():
    code = "import sys, palmgren.cli.upload; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numpy", "pandas", "sqlalchemy", "fastapi"}.isdisjoint(loaded)
