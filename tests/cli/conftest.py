"""A real service on loopback, for the tests of the client and its command."""

import pytest

from tests.api.live import listening


@pytest.fixture(scope="module")
def url(service):
    with listening(service) as port:
        yield f"http://127.0.0.1:{port}"


@pytest.fixture(scope="module")
def secret(admin):
    return admin["Authorization"].removeprefix("Bearer ")
