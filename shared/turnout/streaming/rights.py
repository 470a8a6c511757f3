"""What Kafka's ACLs let this account do with topics. Nothing is written to find that out."""

from collections.abc import Iterable

from aiokafka.client import AIOKafkaClient
from aiokafka.errors import TopicAuthorizationFailedError
from aiokafka.protocol.fetch import FetchRequest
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
    client = AIOKafkaClient(**kafka.client_options(), client_id="turnout-admin")
    await connect(kafka, client.bootstrap(), client.close)
    rights: dict[Topic, set[str]] = {topic: set() for topic in by_name.values()}
    try:
        for operation, request in requests.items():
            for name, [(_, code, *_)] in (
                await client.send(client.get_random_node(), request)
            ).topics:
                if code != TopicAuthorizationFailedError.errno:
                    rights[by_name[name]].add(operation)
    finally:
        await close(client.close())
    return rights
