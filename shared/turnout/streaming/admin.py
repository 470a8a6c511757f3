"""Creates the topics that a cluster lacks, and leaves the others as their owners set them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    InvalidConfigurationError,
    NoError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    for_code,
)

from turnout.contracts.topics import TOPICS, Topic
from turnout.errors import InputError
from turnout.streaming.clients import close, connect, open_consumer
from turnout.streaming.settings import KafkaSettings
from turnout.streaming.topic_settings import FOR_EVER, acceptable_settings, partitions_for

__all__ = [
    "FOR_EVER",
    "admin_client",
    "cluster_size",
    "create_topics",
    "ensure_topics",
    "is_unused",
    "read_settings",
]

log = logging.getLogger(__name__)

_ADMIN_TIMEOUT_S = 20
_LEADERS_S = 60


async def ensure_topics(kafka: KafkaSettings, topics: Iterable[Topic] = TOPICS) -> dict[str, int]:
    """Returns each topic's real number of partitions, by its name without the prefix."""
    wanted = {kafka.topic(topic): topic for topic in topics}
    async with admin_client(kafka) as admin:
        present = set(await admin.list_topics())
        if missing := [topic for name, topic in wanted.items() if name not in present]:
            replication = kafka.replication or min(3, await cluster_size(admin))
            await create_topics(admin, kafka, missing, replication)
        counts = await _partition_counts(admin, set(wanted))
    return {topic.name: counts[name] for name, topic in wanted.items()}


async def is_unused(kafka: KafkaSettings, topics: Iterable[Topic]) -> bool:
    """Whether no detector is at work under this prefix, and the topics never held a message."""
    async with admin_client(kafka) as admin:
        present = set(await admin.list_topics())
        groups = {name for name, _ in await admin.list_consumer_groups()}
    if kafka.group("detector") in groups:
        return False
    if not (existing := [topic for topic in topics if kafka.topic(topic) in present]):
        return True
    async with open_consumer(kafka, existing) as consumer:
        return not any((await consumer.end_offsets(list(consumer.assignment()))).values())


@asynccontextmanager
async def admin_client(
    kafka: KafkaSettings, timeout_s: float = _ADMIN_TIMEOUT_S
) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(
        **kafka.client_options(),
        client_id="turnout-admin",
        request_timeout_ms=int(max(timeout_s, kafka.request_timeout_s) * 1000),
    )
    await connect(kafka, admin.start(), admin.close)
    try:
        yield admin
    finally:
        await close(admin.close())


async def cluster_size(admin: AIOKafkaAdminClient) -> int:
    """Kafka lists only the brokers that are up. Others show in replicas and in its own settings."""
    up = {broker["node_id"] for broker in (await admin.describe_cluster())["brokers"]}
    partitions = (p for topic in await admin.describe_topics() for p in topic["partitions"])
    size = len(up.union(*(partition["replicas"] for partition in partitions)))
    if size >= 3:
        return size
    [settings] = (await read_settings(admin, ConfigResourceType.BROKER, [str(min(up))])).values()
    return max(size, int(settings.get("offsets.topic.replication.factor", 1)))


async def read_settings(
    admin: AIOKafkaAdminClient, kind: ConfigResourceType, names: Iterable[str]
) -> dict[str, dict[str, str]]:
    """Of topics or brokers, by name. Those that this account may not see are empty."""
    responses = await admin.describe_configs([ConfigResource(kind, name) for name in names])
    return {
        name: {entry[0]: entry[1] for entry in entries}
        for response in responses
        for _, _, _, name, entries in response.resources
    }


async def create_topics(
    admin: AIOKafkaAdminClient, kafka: KafkaSettings, topics: Iterable[Topic], replication: int
) -> None:
    """Each gets the best settings that the cluster allows. Its replicas are never lowered."""
    untried = {kafka.topic(t): (t, acceptable_settings(t, replication)) for t in topics}
    refusals = []
    while untried:
        new = [
            NewTopic(name, partitions_for(t, kafka.partitions), replication, None, settings.pop(0))
            for name, (t, settings) in untried.items()
        ]
        tried, untried = untried, {}
        for name, code, detail in (await admin.create_topics(new)).topic_errors:
            error, (_, settings) = for_code(code), tried[name]
            if error in (InvalidConfigurationError, PolicyViolationError) and settings:
                log.info("%s is given lower limits, since the cluster says: %s", name, detail)
                untried[name] = tried[name]
            elif error not in (NoError, TopicAlreadyExistsError):  # Another service came first.
                refusals.append(f"cannot create the topic {name}: {detail or error.__name__}")
    if refusals:
        advice = "`turnout doctor --recipe` prints the topics and ACLs that Turnout needs"
        raise InputError(*refusals, advice)


async def _partition_counts(admin: AIOKafkaAdminClient, names: set[str]) -> dict[str, int]:
    """Waits for new topics to show. Asking for them by name could create them with defaults."""
    for _ in range(_LEADERS_S * 20):
        counts = {
            topic["topic"]: len(topic["partitions"])
            for topic in await admin.describe_topics()
            if topic["partitions"] and all(p["leader"] >= 0 for p in topic["partitions"])
        }
        if names <= counts.keys():
            return counts
        await asyncio.sleep(0.05)
    raise InputError(*(f"the topic {name} has no leader" for name in sorted(names - counts.keys())))
