"""How `make` installs conda-forge's PostgreSQL, with a stand-in for the installer."""

import shutil
import subprocess
from pathlib import Path

import pytest

MAKE = shutil.which("make")
pytestmark = pytest.mark.skipif(not MAKE, reason="needs make")


@pytest.fixture
def checkout(tmp_path):
    """A checkout whose Python is installed, and a PATH without any installer."""
    root = tmp_path / "my checkout"
    (root / ".venv/bin").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "Makefile", root)
    for name in ("pyproject.toml", ".venv/pyvenv.cfg", ".venv/has-service"):
        (root / name).touch()
    script(root / ".venv/bin/python", "echo serving")
    (root / "tools").mkdir()
    for name in ("rm", "touch", "mkdir"):
        (root / "tools" / name).symlink_to(shutil.which(name))
    return root


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def installer(checkout, name, status):
    script(checkout / "tools" / name, f'printf "%s\\n" "$@" >>calls; mkdir "$5"; exit {status}')


def demo(checkout):
    environment = {"PATH": str(checkout / "tools")}
    output = subprocess.check_output([MAKE, "demo"], cwd=checkout, env=environment, text=True)
    assert output.endswith("serving\n")
    return output


@pytest.mark.parametrize("name", ["micromamba", "mamba", "conda"])
def test_postgresql_is_installed_once_and_from_conda_forge_alone(checkout, name):
    assert "Installing" not in demo(checkout)
    installer(checkout, name, 0)
    demo(checkout)
    demo(checkout)
    assert (checkout / "calls").read_text().splitlines() == [
        *("create", "--yes", "--quiet", "--prefix", str(checkout / ".venv/postgres")),
        *("--override-channels", "--channel", "conda-forge", "postgresql=18"),
    ]
    assert (checkout / ".venv/postgres").is_dir()


def test_a_failed_installation_leaves_nothing_and_is_not_repeated(checkout):
    installer(checkout, "micromamba", 1)
    assert "going on without it" in demo(checkout)
    assert not (checkout / ".venv/postgres").exists()
    assert "Installing" not in demo(checkout)
