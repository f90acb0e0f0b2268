"""A client generated from openapi/openapi.json compiles under `strict`, and works."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.browser.programs import find_program
from tests.processes import ADMIN_KEY, Server
from tests.sites import Site, batch, ok

HERE = Path(__file__).parent
SPECIFICATION = HERE.parents[1] / "openapi" / "openapi.json"


def run(folder, *command, status=0):
    environment = os.environ | {"PALMGREN_KEY": ADMIN_KEY}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """In a folder of its own, so that no download or generated file lands in the project."""
    _, npm = (find_program("The TypeScript client's tests", name) for name in ("node", "npm"))
    folder = tmp_path_factory.mktemp("client")
    for source in (*HERE.glob("*.json"), *HERE.glob("*.ts")):
        shutil.copy(source, folder)
    run(folder, npm, "install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund")
    tools = folder / "node_modules" / ".bin"
    # Without the option, a request would have to spell out every field that has a default.
    options = ("--output", "palmgren.d.ts", "--default-non-nullable=false")
    run(folder, tools / "openapi-typescript", SPECIFICATION, *options)
    run(folder, tools / "tsc")
    return folder / "dist"


def test_the_generated_client_fetches_a_survival_curve_and_reads_a_problem(built, new_database_url):
    with (
        Server("--database-url", new_database_url(), "--no-worker") as server,
        server.client() as client,
    ):
        site = Site(client)
        ok(site.cycles(batch(0, damage=1 / 3652.5)))
        found = run(built, "node", "survival.js", server.url, site.key, "0", "10", "40")
        missing = run(built, "node", "survival.js", server.url, "nowhere", status=1)

    # Miner's life is 10 years, which 95% outlive; at four times that, 0.95^(4^1.5).
    expected = {"status": "ok", "years": [0, 10, 40], "survival": pytest.approx([1, 0.95, 0.95**8])}
    assert json.loads(found.stdout) == expected
    assert "not_found: There is no structure 'nowhere'." in missing.stderr
