"""Every private name of aiokafka that Turnout uses. A test holds each to what is expected of it."""

import math

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition


def never_expire_batches(producer: AIOKafkaProducer) -> None:
    """Else the request timeout, which is short, also limits the wait for a partition's leader."""
    producer._message_accumulator._batch_ttl = math.inf


def lags(consumer: AIOKafkaConsumer) -> dict[TopicPartition, int | None]:
    """What each partition still has on the broker, or None. Unlike `position`, it never waits."""
    assignment = consumer._subscription.subscription.assignment
    states = {partition: assignment.state_value(partition) for partition in assignment.tps}
    return {
        partition: max(0, state.lso - state.position)
        if state.has_valid_position and state.lso is not None
        else None
        for partition, state in states.items()
    }
