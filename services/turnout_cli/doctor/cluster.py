"""Checks of the brokers, this account's rights, the topics and the brokers' clock."""

import time
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.errors import KafkaError

from turnout.contracts.heartbeats import HEARTBEAT_S
from turnout.contracts.topics import HEARTBEATS, Topic
from turnout.errors import InputError
from turnout.streaming.admin import admin_client, cluster_size, read_settings
from turnout.streaming.clients import open_consumer
from turnout.streaming.rights import may_join, topic_rights
from turnout.streaming.settings import KafkaSettings
from turnout.streaming.topic_settings import essential_settings
from turnout.wording import count, duration
from turnout_cli.doctor.access import ACCESS, ALL_TOPICS
from turnout_cli.doctor.finding import Finding

_RECIPE = "`turnout doctor --recipe` prints the commands."
_MOST_SKEW_S = 2
_HARM = {
    "cleanup.policy": "Kafka would delete state that is still needed, or keep all of it",
    "retention.ms": "its messages are deleted sooner than Turnout expects",
    "message.timestamp.type": "a backlog's order and the feeds' ages rest on the wrong clock",
}


async def check_cluster(kafka: KafkaSettings, services: Sequence[str]) -> AsyncIterator[Finding]:
    try:
        async with admin_client(kafka) as admin:
            up, size = len((await admin.describe_cluster())["brokers"]), await cluster_size(admin)
            yield _brokers(up, size)
            present = {topic["topic"]: topic for topic in await admin.describe_topics()}
            async for finding in _rights(kafka, services):
                yield finding
            async for finding in _topics(admin, kafka, present, size):
                yield finding
        if kafka.topic(HEARTBEATS) in present:
            yield await _clock(kafka)
    except InputError as error:
        yield Finding("error", "broker", str(error))
    except KafkaError as error:
        yield Finding(
            "error", "broker", f"Kafka answered with {error!r}", "Read the brokers' logs."
        )


def _brokers(up: int, size: int) -> Finding:
    if up < size:
        return Finding(
            "error", "broker", f"only {up} of {size} brokers are up", "Start the others."
        )
    if size < 3:
        text = f"the cluster has {count(size, 'broker')}, so a lost disk can lose events"
        return Finding("warning", "broker", text, "Use three brokers for real traffic.")
    return Finding("ok", "broker", f"{size} brokers are up")


async def _rights(kafka: KafkaSettings, services: Sequence[str]) -> AsyncIterator[Finding]:
    rights, is_whole = await topic_rights(kafka, ALL_TOPICS), True
    for service in services:
        access = ACCESS[service]
        lacking = [
            f"{operation} {kafka.topic(topic)}"
            for operation, needed in (("read", access.reads), ("write", access.writes))
            for topic in needed
            if operation not in rights.get(topic, [operation])
        ]
        if access.has_group and not await may_join(kafka, service):
            lacking.append(f"join the group {kafka.group(service)}")
        if lacking:
            is_whole = False
            text = f"as the {service} service, this account may not {', '.join(lacking)}"
            yield Finding("error", "rights", text, f"Add the ACLs. {_RECIPE}")
    if is_whole:
        yield Finding("ok", "rights", f"this account may run {', '.join(services)}")


async def _topics(
    admin: AIOKafkaAdminClient, kafka: KafkaSettings, present: Mapping[str, Any], size: int
) -> AsyncIterator[Finding]:
    ours = {kafka.topic(topic): topic for topic in ALL_TOPICS}
    if missing := [name for name in ours if name not in present]:
        text = f"not made yet, or hidden from this account: {', '.join(missing)}"
        yield Finding("warning", "topics", text, f"Services make them if they may. {_RECIPE}")
    names = [name for name in ours if name in present]
    settings = await read_settings(admin, ConfigResourceType.TOPIC, names) if names else {}
    if hidden := [name for name in names if not settings[name]]:
        text = f"this account may not see the settings of {count(len(hidden), 'topic')}"
        yield Finding(
            "warning", "topics", text, "Run this with an account that has DescribeConfigs."
        )
    findings = [
        finding
        for name in names
        for finding in judge_topic(
            name, ours[name], settings[name], present[name]["partitions"], size
        )
    ]
    for finding in findings:
        yield finding
    if not findings and (seen := len(names) - len(hidden)):
        yield Finding("ok", "topics", f"the settings of {count(seen, 'topic')} are right")


def judge_topic(
    name: str, topic: Topic, settings: Mapping[str, str], partitions: Sequence[Any], size: int
) -> Iterator[Finding]:
    def wrong(setting: str, wanted: str, harm: str) -> Finding:
        text = f"{name} has {setting}={settings[setting]}, so {harm}"
        value = f"[{wanted}]" if "," in wanted else wanted
        remedy = f"kafka-configs.sh --alter --topic {name} --add-config {setting}={value}"
        is_grave = topic.compacted and setting != "message.timestamp.type"
        return Finding("error" if is_grave else "warning", "topics", text, remedy)

    for setting, wanted in essential_settings(topic).items():
        if setting in settings and not _will_do(setting, settings, wanted):
            yield wrong(setting, wanted, _HARM[setting])
    replicas = min(len(partition["replicas"]) for partition in partitions)
    if replicas < min(3, size):
        text = f"{name} has {count(replicas, 'replica')} on a cluster of {size}"
        yield Finding("warning", "topics", text, "Add replicas with kafka-reassign-partitions.sh.")
    elif replicas >= 3 and settings.get("min.insync.replicas") == "1":
        yield wrong("min.insync.replicas", "2", "one broker alone may confirm a write")
    if any(partition["leader"] < 0 for partition in partitions):
        yield Finding(
            "error", "topics", f"a partition of {name} has no leader", "Start its brokers."
        )


def _will_do(setting: str, settings: Mapping[str, str], wanted: str) -> bool:
    found = settings[setting]
    if setting == "cleanup.policy":
        return ("compact" in found) == ("compact" in wanted)
    if setting == "retention.ms":
        never_deletes = found == "-1" or settings.get("cleanup.policy") == "compact"
        return never_deletes or 0 <= int(wanted) <= int(found)
    return found == wanted


async def _clock(kafka: KafkaSettings) -> Finding:
    """A heartbeat that comes while this waits carries the broker's time."""
    try:
        async with open_consumer(kafka, [HEARTBEATS], from_start=False) as consumer:
            batches = await consumer.getmany(timeout_ms=2000 * HEARTBEAT_S)
    except (InputError, KafkaError):
        batches = {}
    if not batches:
        text = "no service's heartbeat was heard, so the broker's clock is not checked"
        return Finding("warning", "clock", text, "Run this again while Turnout runs.")
    skew_s = max(r.timestamp for records in batches.values() for r in records) / 1000 - time.time()
    if abs(skew_s) <= _MOST_SKEW_S:
        return Finding("ok", "clock", "this machine's clock agrees with the broker's")
    text = (
        f"this machine's clock is {duration(abs(skew_s))} {'behind' if skew_s > 0 else 'ahead of'}"
    )
    return Finding("error", "clock", f"{text} the broker's", "Run NTP on both.")
