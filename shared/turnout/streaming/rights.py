"""What Kafka's ACLs let this account do. Nothing is written to find that out."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from aiokafka.client import AIOKafkaClient
from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, TopicAuthorizationFailedError
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.produce import ProduceRequest

from turnout.contracts.topics import Topic
from turnout.streaming.clients import close, connect
from turnout.streaming.settings import KafkaSettings

_NO_PARTITION = 2**31 - 1


async def topic_rights(kafka: KafkaSettings, topics: Iterable[Topic]) -> dict[Topic, set[str]]:
    """Of `read` and `write`. A broker checks the ACLs before it looks for the partition, so asking
    for one that does not exist gives the answer, even for a topic that has yet to be made."""
    by_name = {kafka.topic(topic): topic for topic in topics}
    nothing = [(name, [(_NO_PARTITION, b"")]) for name in by_name]
    nowhere = [(name, [(_NO_PARTITION, 0, 1)]) for name in by_name]
    requests = {
        "write": ProduceRequest(None, 1, 1000, nothing),
        "read": FetchRequest(0, 0, 1, 0, nowhere),
    }
    rights: dict[Topic, set[str]] = {topic: set() for topic in by_name.values()}
    for operation, request in requests.items():
        for name, [(_, code, *_)] in (await _ask(kafka, request)).topics:
            if code != TopicAuthorizationFailedError.errno:
                rights[by_name[name]].add(operation)
    return rights


async def may_join(kafka: KafkaSettings, service: str) -> bool:
    """Asked by the heartbeat of a member that does not exist, which disturbs no group."""
    response = await _ask(kafka, HeartbeatRequest(kafka.group(service), -1, "turnout-nobody"))
    return bool(response.error_code != GroupAuthorizationFailedError.errno)


async def _ask(kafka: KafkaSettings, request: object) -> Any:
    """Any broker will do, so one that does not answer is passed over."""
    client = AIOKafkaClient(
        **kafka.client_options(),
        client_id="turnout-admin",
        request_timeout_ms=int(kafka.request_timeout_s * 1000),
    )
    await connect(kafka, client.bootstrap(), client.close)
    try:
        *others, last = (broker.nodeId for broker in client.cluster.brokers())
        for node in others:
            with suppress(KafkaError):
                return await client.send(node, request)
        return await client.send(last, request)
    finally:
        await close(client.close())
