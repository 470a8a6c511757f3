"""What each service needs of a cluster, and the commands with which an administrator grants it."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from turnout.contracts import topics
from turnout.contracts.base import KINDS
from turnout.contracts.topics import Topic
from turnout.streaming.editions import EDITIONS
from turnout.streaming.parts import PARTS
from turnout.streaming.settings import KafkaSettings
from turnout.streaming.topic_settings import acceptable_settings, partitions_for
from turnout_detector.shell.entries import SOURCES
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS

ALL_TOPICS = (*topics.TOPICS, EDITIONS, PARTS, AREA_LOG, CHECKPOINTS)


class Access(NamedTuple):
    reads: tuple[Topic, ...]
    writes: tuple[Topic, ...]
    has_group: bool = True


_REQUESTS, _PLANS = tuple(topics.SOLVE_REQUESTS.values()), tuple(topics.PLANS.values())
_DETECTORS_OWN = (topics.CHANGES, EDITIONS, AREA_LOG, CHECKPOINTS)
_SIGNS_OF_WORK = (topics.HEARTBEATS, topics.DEAD_LETTERS)
_FINDINGS = (topics.DISRUPTIONS, topics.PLAN_STATES, topics.FORECASTS, *_REQUESTS, *_PLANS, PARTS)

ACCESS: dict[str, Access] = {
    "detector": Access((*SOURCES, *_DETECTORS_OWN), (*_FINDINGS, *_DETECTORS_OWN, *_SIGNS_OF_WORK)),
    **{
        str(kind): Access(
            (topics.SOLVE_REQUESTS[kind], PARTS), (topics.PLANS[kind], *_SIGNS_OF_WORK)
        )
        for kind in KINDS
    },
    "gateway": Access(
        (*topics.TOPICS, EDITIONS, PARTS),
        (*topics.FEEDS, topics.DECISIONS, topics.LOG, *_REQUESTS, PARTS),
        has_group=False,
    ),
    "bridge": Access((), (*topics.FEEDS, topics.DEAD_LETTERS), has_group=False),
}


def recipe(kafka: KafkaSettings) -> Iterator[str]:
    """A shell script for Kafka's own tools. The sizes are those that managed clusters allow."""
    server = ["--bootstrap-server", kafka.broker or "localhost:9092"]
    replication = kafka.replication or 3
    yield "# The topics"
    for topic in ALL_TOPICS:
        command = ["kafka-topics.sh", *server, "--create", "--if-not-exists"]
        command += ["--topic", kafka.topic(topic), "--replication-factor", str(replication)]
        command += ["--partitions", str(partitions_for(topic, kafka.partitions))]
        for name, value in acceptable_settings(topic, replication)[1].items():
            command += ["--config", f"{name}={value}"]
        yield shlex.join(command)
    for service, access in ACCESS.items():
        yield f"\n# The account of the {service} service"
        allow = ["kafka-acls.sh", *server, "--add", "--allow-principal", f"User:turnout-{service}"]
        for operation, needed in (("Read", access.reads), ("Write", access.writes)):
            if names := [word for topic in needed for word in ("--topic", kafka.topic(topic))]:
                yield shlex.join([*allow, "--operation", operation, *names])
        if access.has_group:
            yield shlex.join([*allow, "--operation", "Read", "--group", kafka.group(service)])
