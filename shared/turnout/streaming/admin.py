"""Creates the topics that a cluster lacks, and leaves the others as their owners set them."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from turnout.contracts.topics import TOPICS, Topic
from turnout.errors import InputError
from turnout.streaming.clients import close, connect, open_consumer
from turnout.streaming.settings import KafkaSettings

MOST_BATCH_BYTES = 16 * 2**20
"""The `max.message.bytes` of the topics made here. It counts compressed bytes."""

FOR_EVER = -1
"""As a topic's `retention_days`."""

_DAY_MS = 86_400_000
_LEADERS_S = 60


async def ensure_topics(kafka: KafkaSettings, topics: Iterable[Topic] = TOPICS) -> dict[str, int]:
    """Returns each topic's real number of partitions, by its name without the prefix."""
    wanted = {kafka.topic(topic): topic for topic in topics}
    async with admin_client(kafka) as admin:
        present = set(await admin.list_topics())
        if missing := [topic for name, topic in wanted.items() if name not in present]:
            await _create(admin, kafka, missing)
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
async def admin_client(kafka: KafkaSettings) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**kafka.client_options(), client_id="turnout-admin")
    await connect(kafka, admin.start(), admin.close)
    try:
        yield admin
    finally:
        await close(admin.close())


async def _create(admin: AIOKafkaAdminClient, kafka: KafkaSettings, topics: list[Topic]) -> None:
    replication = kafka.replication or min(3, len((await admin.describe_cluster())["brokers"]))
    response = await admin.create_topics([_new_topic(kafka, t, replication) for t in topics])
    refusals = [
        f"cannot create the topic {name}: {detail or for_code(code).__name__}"
        for name, code, detail in response.topic_errors
        if code not in (0, TopicAlreadyExistsError.errno)  # Another service may have come first.
    ]
    if refusals:
        raise InputError(*refusals)


def _new_topic(kafka: KafkaSettings, topic: Topic, replication: int) -> NewTopic:
    config = {
        "cleanup.policy": "compact,delete" if topic.compacted else "delete",
        "retention.ms": FOR_EVER
        if topic.retention_days == FOR_EVER
        else topic.retention_days * _DAY_MS,
        "max.message.bytes": MOST_BATCH_BYTES,
        "min.insync.replicas": 2 if replication >= 3 else 1,
        # Kafka neither deletes nor compacts the segment that it is writing.
        "segment.ms": _DAY_MS,
    }
    if topic.compacted:
        config["segment.bytes"] = 2 * MOST_BATCH_BYTES
    # A topic with one partition has it for the sake of order.
    partitions = (kafka.partitions or topic.partitions) if topic.partitions > 1 else 1
    texts = {name: str(value) for name, value in config.items()}
    return NewTopic(kafka.topic(topic), partitions, replication, topic_configs=texts)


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
