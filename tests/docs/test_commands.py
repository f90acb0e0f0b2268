"""The docs' `sh` blocks, run as they stand against a real service."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from tests import oracles
from tests.conftest import throwaway_database
from tests.processes import ADMIN_KEY, Server
from tests.sites import ok

DOCS = Path(__file__).parents[2] / "docs"

pytestmark = pytest.mark.skipif(not shutil.which("curl"), reason="The docs' commands need curl.")


@pytest.fixture(scope="module")
def server(server_url):
    with throwaway_database(server_url) as url, Server("--database-url", url, "--no-worker") as it:
        yield it


def follow(page, server, folder):
    script = "".join(re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PALMGREN_URL": server.url,
        "PALMGREN_KEY": ADMIN_KEY,
    }
    done = subprocess.run(
        ["sh", "-euc", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_tutorial_leads_to_the_right_remaining_life(server, tmp_path):
    lines = follow("tutorial.md", server, tmp_path).splitlines()
    header = next(n for n, line in enumerate(lines) if "miner_remaining_years" in line)
    *_, answer = csv.DictReader(lines[header : header + 4])

    runs = [np.loadtxt(tmp_path / f"runs/R{n}.csv", delimiter=",", skiprows=1) for n in range(24)]
    mpa = 0.21 * np.vstack(runs)
    daily = np.array(
        [
            oracles.damage(*oracles.counted(mpa[:, 1]), category=56),
            oracles.damage(*oracles.counted(1.5 * mpa[:, 2]), category=80),
        ]
    )
    # Thirty years with eight leap days at five times the test's traffic, and the test's own day.
    used = daily * (5 * (30 * 365 + 8) + 1)
    days = optimize.brentq(
        lambda t: [4, 12] @ ((used + 10 * t * daily) ** 1.5 - used**1.5) - 1, 0, 1e7
    )
    assert answer["zone"] == "(structure)"
    assert float(answer["remaining_years"]) == pytest.approx(days / 365.25)
    miner_days = min((1 - used) / (10 * daily))
    assert float(answer["miner_remaining_years"]) == pytest.approx(miner_days / 365.25)
    assert "short_record" in answer["warnings"]
    assert "cover-plate" in (tmp_path / "report.html").read_text()


def test_the_gateway_page_stores_its_three_days(server, tmp_path):
    follow("gateway.md", server, tmp_path)
    with server.client() as client:
        days = ok(client.get("/v1/structures/hoist/sensors/S1/days"))["items"]
    assert [one["cycles"] for one in days] == [1.5, 0, 1.5]
