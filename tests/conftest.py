"""One real Kafka for the whole run, and a set of topics of its own for each test."""

import asyncio
import os
import uuid

import pytest

from turnout.streaming.admin import ensure_topics
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings


def pytest_configure():
    """The developer's own settings must not point a test at a real cluster."""
    for name in [name for name in os.environ if name.startswith("TURNOUT_")]:
        if name != "TURNOUT_CACHE_DIR":
            del os.environ[name]


def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)


@pytest.fixture(scope="session")
def broker():
    """Shared, so a test that kills a broker starts a `LocalKafka` of its own."""
    acls = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
    }
    with LocalKafka(properties=acls) as running:
        yield running


@pytest.fixture
def bare_kafka(broker):
    """Settings with a prefix that no other test has. `.environment()` passes them to a process."""
    prefix = f"test-{uuid.uuid4().hex[:8]}."
    return KafkaSettings(broker=broker.address, topic_prefix=prefix, session_timeout_s=6)


@pytest.fixture
def kafka(bare_kafka):
    """The same, with the public topics created."""
    loop = asyncio.new_event_loop()
    try:
        loop.run_until_complete(ensure_topics(bare_kafka))
    finally:
        loop.close()
    return bare_kafka
