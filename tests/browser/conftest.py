"""Real Chromium against a real `palmgren serve`. Any console error or outside request fails."""

import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.programs import find_program
from tests.browser.visitor import Visitor
from tests.conftest import throwaway_database
from tests.processes import Server

# This only keeps a broken test from hanging.
PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def browser():
    """For one module, since Playwright holds the thread's event loop while it runs."""
    chromium = find_program("The browser tests", "chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def serve_arguments():
    return ()


@pytest.fixture(scope="module")
def serve_settings():
    return {}


@pytest.fixture(scope="module")
def server(browser, server_url, serve_arguments, serve_settings):
    with (
        throwaway_database(server_url) as url,
        Server("--database-url", url, *serve_arguments, **serve_settings) as server,
    ):
        yield server


@pytest.fixture(scope="module")
def client(server):
    with server.client() as client:
        yield client


@pytest.fixture(scope="module")
def tab(browser, server):
    """One for a module's tests, since opening a tab costs more than most of them."""
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MS)
        yield Visitor(context, server.url)


@pytest.fixture
def visitor(tab):
    tab.start_afresh()
    yield tab
    assert tab.faults == []


@pytest.fixture(scope="session")
def axe_source(tmp_path_factory):
    """axe-core, installed in a folder of its own so that no download lands in the project."""
    npm = find_program("The accessibility tests", "npm")
    folder = tmp_path_factory.mktemp("axe")
    shutil.copy(Path(__file__).with_name("package.json"), folder)
    command = [npm, "install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return (folder / "node_modules" / "axe-core" / "axe.min.js").read_text(encoding="utf-8")
