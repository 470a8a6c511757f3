"""A real, single-node Apache Kafka on loopback, for demos, replays, small railways and tests."""

from turnout.streaming.local.broker import LocalKafka
from turnout.streaming.local.jars import KafkaUnavailable

__all__ = ["KafkaUnavailable", "LocalKafka"]
