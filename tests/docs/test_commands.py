"""The docs' `sh` blocks, run as they stand against a real service."""

import csv
import os
import re
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from tests import oracles
from tests.conftest import throwaway_database
from tests.processes import ADMIN_KEY, Server
from tests.sites import ok

DOCS = Path(__file__).parents[2] / "docs"

pytestmark = pytest.mark.skipif(not shutil.which("curl"), reason="The docs' commands need curl.")


@pytest.fixture(scope="module")
def server(server_url):
    with (
        throwaway_database(server_url, distributed=True) as url,
        Server("--database-url", url, "--no-worker") as it,
    ):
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


def tutorial_figures(folder):
    """Work out the tutorial's figures from its files, with `rainflow`, fatpack and SciPy."""
    runs = [np.loadtxt(folder / f"runs/R{n}.csv", delimiter=",", skiprows=1) for n in range(24)]
    mpa = 0.21 * np.vstack(runs)
    daily = np.array(
        [
            oracles.damage(*oracles.counted(mpa[:, 1]), category=56),
            oracles.damage(*oracles.counted(1.5 * mpa[:, 2]), category=80),
        ]
    )

    def damage(days):
        """By that many days after 2025-07-25, which follows the test and 30 years before it."""
        grown = 365.25 * (1.02 ** (days / 365.25) - 1) / np.log(1.02)
        return daily * (5 * (date(2025, 7, 24) - date(1995, 7, 24)).days + 1 + 10 * grown)

    def weibull(x):
        return 0.95 ** (x**1.5)

    def lognormal(x):
        return stats.norm.sf(stats.norm.ppf(0.05) + np.log10(x) / 0.2)

    def inspected(x):
        return 0.4 * weibull(x) + 0.6 * weibull(np.maximum(x, damage(inspection) / 0.7))

    def end(law, start):
        def excess(days):
            return np.prod((law(damage(days)) / law(damage(start))) ** [4, 12]) - 0.95

        return optimize.brentq(excess, start, 2e4)

    inspection, as_of = 38, 160
    miner = optimize.brentq(lambda days: damage(days).max() - 1, 0, 2e4)
    before = {
        "remaining_years": (end(weibull, as_of) - as_of) / 365.25,
        "lognormal_remaining_years": (end(lognormal, as_of) - as_of) / 365.25,
        "miner_remaining_years": (miner - as_of) / 365.25,
        "inspect_by": "2026-01-01",
    }
    after = {
        "remaining_years": (end(inspected, as_of) - as_of) / 365.25,
        "uninspected_remaining_years": before["remaining_years"],
        "inspect_by": str(date(2025, 7, 25) + timedelta(int(end(inspected, inspection)))),
    }
    return before, after


def test_the_tutorial_its_answers_and_its_report_agree(server, tmp_path):
    lines = follow("tutorial.md", server, tmp_path).splitlines()
    headers = [n for n, line in enumerate(lines) if "miner_remaining_years" in line]
    before, what_if, after = (list(csv.DictReader(lines[n : n + 4]))[-1] for n in headers)
    page = (DOCS / "tutorial.md").read_text()
    for answer, expected in zip((before, after), tutorial_figures(tmp_path), strict=True):
        assert answer["zone"] == "(structure)"
        assert "short_record" in answer["warnings"]
        for name, value in expected.items():
            assert type(value)(answer[name]) == pytest.approx(value)
            assert f"| `{name}` | {value:{'.3g' if 'years' in name else ''}} |" in page
    assert float(what_if["remaining_years"]) < float(before["remaining_years"])

    report = " ".join(re.sub("<.*?>", "", (tmp_path / "report.html").read_text()).split())
    assert page.endswith(f"**Inspect by {after['inspect_by']}.**\n")
    assert f"Conclusion Inspect by {after['inspect_by']}." in report
    assert f"Remaining life {float(after['remaining_years']):.3g} years" in report
    assert f"Without the inspections: {float(before['remaining_years']):.3g} years" in report
    assert "Client County roads" in report


def test_the_gateway_page_stores_its_three_days(server, tmp_path):
    follow("gateway.md", server, tmp_path)
    with server.client() as client:
        days = ok(client.get("/v1/structures/hoist/sensors/S1/days"))["items"]
    assert [one["cycles"] for one in days] == [1.5, 0, 1.5]
