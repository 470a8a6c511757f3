"""Three local brokers, and ways to mistreat a cluster."""

from contextlib import ExitStack, contextmanager

from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.admin import CreateAclsRequest

from turnout.streaming.admin import admin_client, read_settings
from turnout.streaming.local import LocalKafka

_REPLICATED = {"offsets.topic.replication.factor": "3", "offsets.topic.num.partitions": "3"}
_RESOURCES = {"topic": 2, "group": 3}
_OPERATIONS = {"all": 2, "read": 3, "write": 4}
_LITERAL, _DENY, _ALLOW = 3, 2, 3


@contextmanager
def three_brokers():
    """The first is also the cluster's only controller, so it is the others that may fail."""
    with ExitStack() as stack:
        first = stack.enter_context(LocalKafka(properties=_REPLICATED))
        others = (LocalKafka(properties=_REPLICATED, joins=(first, node)) for node in (2, 3))
        yield [first, *map(stack.enter_context, others)]


def addresses(brokers):
    return ",".join(broker.address for broker in brokers)


async def deny(kafka, resource, name, operation):
    """The shared broker allows all on whatever has no ACL."""
    client = AIOKafkaClient(**kafka.client_options())
    await client.bootstrap()
    try:
        for what, verdict in (("all", _ALLOW), (operation, _DENY)):
            acl = _RESOURCES[resource], name, _LITERAL, "User:*", "*", _OPERATIONS[what], verdict
            response = await client.send(client.get_random_node(), CreateAclsRequest(*acl))
            assert [code for code, _ in response.creation_responses] == [0]
    finally:
        await client.close()


async def settings_of(kafka, topic):
    async with admin_client(kafka) as admin:
        name = kafka.topic(topic)
        return (await read_settings(admin, ConfigResourceType.TOPIC, [name]))[name]


async def set_message_limit(kafka, topic, size):
    """The topic's other settings go back to the broker's defaults."""
    settings = {"max.message.bytes": str(size)}
    async with admin_client(kafka) as admin:
        await admin.alter_configs(
            [ConfigResource(ConfigResourceType.TOPIC, kafka.topic(topic), settings)]
        )


async def expire(kafka, topic, partition=0, before=-1):
    """Deletes a partition's messages, by default all, as its retention would."""
    async with admin_client(kafka) as admin:
        await admin.delete_records(
            {TopicPartition(kafka.topic(topic), partition): RecordsToDelete(before)}
        )
