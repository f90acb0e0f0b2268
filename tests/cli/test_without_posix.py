"""The commands in a Python that lacks what Windows lacks. Windows itself is not tested."""

import os
import subprocess
import sys

import pytest

from tests.processes import ADMIN_KEY, Server, wait_for
from tests.sites import Site, ok

# Python runs this at every start, so it also reaches the worker that `serve` starts.
SITECUSTOMIZE = """
import os, signal, sys
import asyncio, platformdirs, shutil  # These choose their own imports by sys.platform.

sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios", "uvloop"]))
for name in ("geteuid", "getuid", "fork", "nice", "killpg", "fchown", "O_DIRECTORY", "O_NOFOLLOW"):
    delattr(os, name)
for name in ("SIGHUP", "SIGKILL", "SIGQUIT"):
    delattr(signal, name)
"""
# All in one process, since each start takes seconds.
COMMANDS = """
import shlex, sys
from click.testing import CliRunner
from palmgren.cli.main import main

for line in sys.argv[1:]:
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    print(result.exit_code, *result.output.split())
"""


@pytest.fixture
def windows(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SITECUSTOMIZE)
    paths = filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")])
    return {"PYTHONPATH": os.pathsep.join(paths), "XDG_DATA_HOME": str(tmp_path)}


def test_commands_work_with_a_url_and_say_what_to_do_without(windows, new_database_url, tmp_path):
    url, empty = new_database_url(), new_database_url()
    (tmp_path / "a.csv").write_text("sensor,day,range,count\ns,2024-03-01,80,200\n")
    os.utime(tmp_path / "a.csv", (1e9, 1e9))
    with Server("--database-url", url, **windows) as server, server.client() as client:
        site = Site(client)
        upload = f"upload --url {server.url} --key {ADMIN_KEY} --structure {site.key}"
        expected = {
            "--help": (0, "assess"),
            f"{upload} a.csv --move-to sent": (0, "moved to"),
            f"migrate --database-url {url}": (0, "revision"),
            f"keys list --database-url {url}": (0, "admin"),
            f"verify --database-url {url}": (0, "Checked 1 "),
            f"compact --database-url {url}": (0, "Compacted"),
            f"backup all.zip --database-url {url}": (0, "sensor-days: 1"),
            f"restore all.zip --database-url {empty}": (0, "sensor-days: 1"),
            "migrate": (1, "pass --database-url"),
            "assess s.json sent": (1, "Run it in WSL"),
            "serve --port 0 --workers 2": (2, "--workers must be 1"),
            "serve --port 0": (1, "pass --database-url"),
        }
        done = subprocess.run(
            [sys.executable, "-c", COMMANDS, *expected],
            cwd=tmp_path,
            env=os.environ | windows,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        for line, (status, words) in zip(done.stdout.splitlines(), expected.values(), strict=True):
            assert (line[0], words in line) == (str(status), True), line
        job = ok(site.post("/scenarios/default/monte-carlo", {}), 202)
        wait_for(lambda: ok(client.get(f"/v1/jobs/{job['id']}"))["status"] == "succeeded")
        assert "Traceback" not in server.output
