"""Consumers with safe settings, and connecting and closing for every kind of client."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, TopicAuthorizationFailedError

from turnout.contracts.base import Model
from turnout.contracts.topics import SOLVE_REQUESTS, Topic
from turnout.errors import InputError
from turnout.streaming.codec import Unreadable, decode
from turnout.streaming.parts import PARTS, claimed_offsets, redeemed
from turnout.streaming.settings import KafkaSettings

_CONNECT_S = 45
_CLOSE_S = 3
_REQUEST_TOPICS = {topic.name for topic in SOLVE_REQUESTS.values()}


class BrokerUnreachable(InputError):
    """The broker does not answer, or does not accept these settings."""


def missing_right(error: BaseException | None) -> InputError | None:
    """What to tell the operator, if an ACL is behind this error."""
    if isinstance(error, GroupAuthorizationFailedError | TopicAuthorizationFailedError):
        what = "consumer group" if isinstance(error, GroupAuthorizationFailedError) else "topic"
        name = f"the {what} {error.args[0]}" if error.args else f"a {what}"
        return InputError(
            f"Kafka's ACLs do not let this account use {name}. `turnout doctor` lists what it "
            "lacks, and `turnout doctor --recipe` prints the ACLs that it needs."
        )
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(missing_right, error.exceptions)), None)
    return missing_right(error.__cause__) if error else None


class _Causes(logging.Handler):
    """aiokafka logs why a connection failed, and raises an error that does not say."""

    last = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.last = record.getMessage()


async def connect(
    kafka: KafkaSettings, start: Awaitable[object], stop: Callable[[], Awaitable[object]]
) -> None:
    """Await a client's `start()`, and turn a failure into a message that says what to look at."""
    causes = _Causes(logging.WARNING)
    logging.getLogger("aiokafka").addHandler(causes)
    try:
        await asyncio.wait_for(start, _CONNECT_S)
        # aiokafka overlooks the refusal of a token, and is then told of no broker.
        if kafka.sasl_mechanism == "OAUTHBEARER" and causes.last.startswith("No broker metadata"):
            causes.last = "the token was refused"
            raise KafkaError
    except (KafkaError, OSError) as error:
        await close(stop())
        raise missing_right(error) or BrokerUnreachable(
            f"cannot connect to Kafka at {kafka.broker} with {kafka.security_protocol}: "
            f"{causes.last or str(error) or 'no answer'}. Check the address, "
            "TURNOUT_SECURITY_PROTOCOL and the credentials."
        ) from None
    except asyncio.CancelledError:
        await close(stop())
        raise
    finally:
        logging.getLogger("aiokafka").removeHandler(causes)


async def close(stop: Awaitable[object]) -> None:
    """Await a client's `stop()`. Without a broker that may hang, or raise CancelledError."""
    stopping = asyncio.gather(stop, return_exceptions=True)
    with suppress(TimeoutError):
        await asyncio.wait_for(stopping, _CLOSE_S)


class _Consumer(AIOKafkaConsumer):  # type: ignore[misc]
    """Its `getmany` gives a request whole, even if it came in parts."""

    kafka: KafkaSettings

    async def getmany(
        self, *partitions: TopicPartition, **options: int
    ) -> dict[TopicPartition, list[ConsumerRecord]]:
        batches = dict(await super().getmany(*partitions, **options))
        for partition, records in batches.items():
            if partition.topic.removeprefix(self.kafka.topic_prefix) in _REQUEST_TOPICS:
                records[:] = [await self._whole(record) for record in records]
        return batches

    async def _whole(self, record: ConsumerRecord) -> ConsumerRecord:
        if claimed_offsets(record):
            with suppress(BrokerUnreachable):  # The topic of parts is gone.
                async with open_consumer(self.kafka, [PARTS]) as parts:
                    return await redeemed(record, parts)
        return record


@asynccontextmanager
async def open_consumer(
    kafka: KafkaSettings,
    topics: Iterable[Topic],
    *,
    group: str | None = None,
    listener: ConsumerRebalanceListener | None = None,
    from_start: bool = True,
) -> AsyncIterator[AIOKafkaConsumer]:
    """A started consumer of bytes that never commits by itself.

    With `group`, a service's name, replicas share the partitions. Without it, the consumer has
    every partition and has found its place in each, so it misses nothing that is published later.
    """
    names = [kafka.topic(topic) for topic in topics]
    consumer = _Consumer(
        *(() if group else names),
        **kafka.client_options(),
        client_id=f"turnout-{group or 'reader'}",
        group_id=group and kafka.group(group),
        enable_auto_commit=False,
        auto_offset_reset="earliest" if from_start else "latest",
        isolation_level="read_committed",
        request_timeout_ms=int(kafka.request_timeout_s * 1000),
        session_timeout_ms=int(kafka.session_timeout_s * 1000),
        heartbeat_interval_ms=heartbeat_ms(kafka),
        # A partition that is resumed waits for the fetch under way to return.
        fetch_max_wait_ms=200,
    )
    consumer.kafka = kafka
    if group:
        consumer.subscribe(names, listener=listener)
    await connect(kafka, consumer.start(), consumer.stop)
    try:
        if not group:
            for partition in consumer.assignment():
                await consumer.position(partition)
        yield consumer
    finally:
        await close(consumer.stop())


def heartbeat_ms(kafka: KafkaSettings) -> int:
    """Members learn of a rebalance from a heartbeat, so a short interval makes it quick."""
    return int(min(1000, kafka.session_timeout_s * 250))


@asynccontextmanager
async def follow(
    kafka: KafkaSettings, topics: Iterable[Topic], *, from_start: bool = True
) -> AsyncIterator[AsyncIterator[Model]]:
    """The events on some topics, for an onlooker: it skips what it cannot read, and never ends."""
    by_name = {kafka.topic(topic): topic for topic in topics}

    async def events(consumer: AIOKafkaConsumer) -> AsyncIterator[Model]:
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    try:
                        event = decode(by_name[record.topic], record.value)
                    except Unreadable:
                        continue
                    yield event

    async with open_consumer(kafka, by_name.values(), from_start=from_start) as consumer:
        yield events(consumer)
