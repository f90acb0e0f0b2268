"""Real PostgreSQL for every test: embedded, or the server of PALMGREN_TEST_DATABASE_URL.

Tests only ever touch databases that they create, and drop them afterwards. If that server is the
coordinator of a Citus cluster, those are made on every node.
"""

import os
import shutil
import signal
import tempfile
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import make_url

from palmgren.api.app import create_app
from palmgren.cli.database import opened
from palmgren.monitoring import keys
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.service import Service
from palmgren.store.embedded import serving
from tests import clusters
from tests.sites import Site, bearer


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and the tests' processes would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("system", "browser"))


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time of packing, and xdist's workers must agree on every id."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_the_shell():
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("PALMGREN_") and not name.startswith("PALMGREN_TEST_"):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def server_url():
    if outside := os.environ.get("PALMGREN_TEST_DATABASE_URL"):
        yield outside
        return
    folder = Path(tempfile.mkdtemp(prefix="palmgren-test-"))
    try:
        with serving(folder) as url:
            yield url
    finally:
        shutil.rmtree(folder)


@contextmanager
def throwaway_database(server_url, *, distributed=False):
    """An empty database. On a cluster, `distributed` gives it the schema and distributes that."""
    server = make_url(server_url).set(drivername="postgresql")
    name = f"palmgren_test_{uuid.uuid4().hex}"
    url = server.set(database=name).render_as_string(hide_password=False)
    workers = clusters.worker_urls(server)
    with ExitStack() as stack:
        for node in (*workers, server):
            clusters.sql(node, f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
            stack.callback(clusters.sql, node, f"DROP DATABASE {name} WITH (FORCE)")
        if workers:
            clusters.join(url, workers)
            if distributed:
                clusters.distribute(url)
        yield url


@pytest.fixture
def new_database_url(server_url):
    """A factory: each call gives the URL of a `throwaway_database`."""
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(throwaway_database(server_url, **options))


@pytest.fixture(scope="session")
def on_a_cluster(server_url):
    if len(clusters.worker_urls(server_url)) < 2:
        pytest.skip("PALMGREN_TEST_DATABASE_URL names no Citus cluster with two worker nodes.")


@pytest.fixture(scope="module")
def service(server_url):
    """On a migrated database that the module's tests share."""
    with (
        throwaway_database(server_url, distributed=True) as url,
        opened(url, upgrade=True) as service,
    ):
        yield service


@pytest.fixture(scope="module")
def admin(service):
    """The header of a key that may do everything."""
    return bearer(keys.first_admin(service))


@pytest.fixture(scope="module")
def api(service, admin):
    """An admin's client of the application, in this process. No worker runs."""
    with TestClient(create_app(service), headers=admin) as client:
        yield client


@pytest.fixture
def limited_api(service, admin):
    """A factory: clients of the same database, under other limits."""
    with ExitStack() as stack:

        def make(**limits):
            app = create_app(Service(service.database, Limits(**limits)))
            return stack.enter_context(TestClient(app, headers=admin))

        yield make


@pytest.fixture
def site(api):
    return Site(api)
