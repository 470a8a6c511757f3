import httpx
import pytest

from tests.unit.gateway.running import running_gateway


@pytest.fixture
def gateway():
    with running_gateway() as running:
        yield running


@pytest.fixture
def http(gateway):
    with httpx.Client(base_url=gateway.url) as client:
        yield client
