import shutil
import tempfile
from pathlib import Path

import psutil
import pytest

from palmgren.store.embedded import visiting


@pytest.fixture
def folder():
    """For an embedded PostgreSQL. Its path has a space."""
    parent = Path(tempfile.mkdtemp(prefix="palmgren-test-")).resolve()
    path = parent / "our data"
    yield path
    if (path / "palmgren-db/postmaster.pid").exists():
        # A visit ends the server that a failed test left behind.
        with visiting(path):
            pass
    shutil.rmtree(parent)


@pytest.fixture(scope="module", autouse=True)
def _commands_keep_their_bytecode():
    """Otherwise each of some eighty processes may compile the whole package again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        yield


@pytest.fixture(scope="module", autouse=True)
def _no_command_left_running():
    yield
    children = [child for child in psutil.Process().children() if child.status() != "zombie"]
    assert not [child for child in children if "palmgren" in child.cmdline()]
