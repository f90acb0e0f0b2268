"""The client's package and the full one, which holds the client too, in step."""

import tomllib
from pathlib import Path

import palmgren
import palmgren_client

ROOT = Path(__file__).parents[2]


def test_the_full_package_has_the_clients_version_dependencies_and_command():
    full, client = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (ROOT, ROOT / "client")
    )
    assert palmgren.__version__ == palmgren_client.__version__
    assert set(client["dependencies"]) <= set(full["dependencies"])
    assert client["scripts"].items() <= full["scripts"].items()
