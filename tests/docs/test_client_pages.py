"""The pages on the client and on `assess`, run as they stand."""

import doctest
import os
import re
import shutil
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.api.live import listening
from tests.sites import Site, ok

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def url(service):
    with listening(service) as port:
        yield f"http://127.0.0.1:{port}"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def shell(script, folder, **settings):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path} | settings
    done = subprocess.run(
        ["sh", "-euc", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_notebook_gives_the_answers_that_it_shows(url, admin, monkeypatch):
    monkeypatch.setenv("PALMGREN_URL", url)
    monkeypatch.setenv("PALMGREN_KEY", admin["Authorization"].removeprefix("Bearer "))
    failed, tried = doctest.testfile(str(ROOT / "docs/notebooks.md"), False, encoding="utf-8")
    assert (failed, tried > 20) == (0, True)


def test_assess_prints_the_pages_table_and_leaves_only_the_report(tmp_path):
    (home := tmp_path / "home").mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        script = "".join(blocks("assess.md", "sh"))
        output = shell(script, tmp_path, TMPDIR=temporary, HOME=str(home))
        assert [*Path(temporary).iterdir(), *home.iterdir()] == []
    assert blocks("assess.md", "text")[0] in output
    # 3,653 days at 1e-4, and then the days until the hazard has grown by that of a whole life.
    assert f" {((1 + 0.3653**1.5) ** (1 / 1.5) - 0.3653) * 1e4 / 365.25:.1f} " in output
    assert f" {date(2015, 1, 1) + timedelta(days=10_000)} " in output
    assert {one.name for one in tmp_path.iterdir()} == {"home", "data", "hoist.json", "hoist.html"}
    assert "2025-01-01" in (tmp_path / "hoist.html").read_text()


@pytest.mark.skipif(not all(map(shutil.which, ["git", "flock"])), reason="It needs git and flock.")
def test_a_gateway_installs_small_and_pure_and_sends_each_file_once(url, api, tmp_path):
    shutil.copytree(ROOT / "client", tmp_path / "repository/client")
    commit = "git -c user.name=test -c user.email=test@example.org commit --no-gpg-sign -qm client"
    shell(f"git init -q && git add . && {commit}", tmp_path / "repository")
    site = Site(api)
    key = {"name": "logger", "role": "gateway", "structures": [site.key]}
    settings = {
        "REPOSITORY": (tmp_path / "repository").as_uri(),
        "PALMGREN_URL": url,
        "PALMGREN_STRUCTURE": site.key,
        "PYTHONPATH": "",
    }
    (tmp_path / "logger").mkdir()
    for name in ("done.csv", "young.csv"):
        (tmp_path / "logger" / name).write_text("sensor,day,range,count\ns,2024-03-01,80,200\n")
    os.utime(tmp_path / "logger/done.csv", (1e9, 1e9))
    os.utime(tmp_path / "logger/young.csv", (4e9, 4e9))

    def follow(script, **more):
        # HOME stays, since pip's settings may be there.
        return shell(script.replace("~/", "./"), tmp_path, **settings, **more)

    secret = ok(api.post("/v1/keys", json=key), 201)["secret"]
    assert "By sensor:" in follow("".join(blocks("gateway-install.md", "sh")), PALMGREN_KEY=secret)
    assert follow(blocks("gateway-install.md", "crontab")[0].partition("* * * * ")[2]) == ""
    assert site.daily() == pytest.approx([1e-4])
    left = [str(path.relative_to(tmp_path)) for path in sorted(tmp_path.glob("*/*.csv"))]
    assert left == ["logger/young.csv", "sent/done.csv"]

    (packages,) = tmp_path.glob("palmgren/lib/*/site-packages")
    of_venv = ("pip", "setuptools", "pkg_resources")
    added = [
        path
        for path in packages.rglob("*")
        if not path.relative_to(packages).parts[0].startswith(of_venv)
    ]
    assert sum(path.stat().st_size for path in added) < 15e6
    assert not {".so", ".dylib"} & {path.suffix for path in added}
    assert (packages / "palmgren_client/py.typed").exists()
