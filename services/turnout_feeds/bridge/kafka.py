"""A Kafka topic of the railway's own messages, on Turnout's cluster or another."""

import asyncio
from collections.abc import AsyncGenerator, Sequence
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaError
from pydantic_settings import SettingsConfigDict

from turnout.contracts.base import content_id
from turnout.errors import InputError
from turnout.streaming.clients import BrokerUnreachable, close, connect, heartbeat_ms
from turnout.streaming.settings import KafkaSettings
from turnout_feeds.bridge.source import MOST_WAITING, Delivery, SourceLost

_QUIET_MS = 10_000
"""After this long with no message, ask whether the cluster is still there."""
_PATIENCE_S = 60


class _SourceSettings(KafkaSettings):
    model_config = SettingsConfigDict(env_prefix="TURNOUT_SOURCE_")


def _about_the_source(error: InputError) -> list[str]:
    return [
        problem.replace("TURNOUT_", "TURNOUT_SOURCE_").replace("--broker: ", "the source: ")
        for problem in error.problems
    ]


class KafkaSubscription:
    """`kafka://HOST:PORT/TOPIC`, or `kafka:///TOPIC` on the cluster that Turnout uses."""

    is_subscription = True

    def __init__(self, url: str, own: KafkaSettings | None, subscription: str | None) -> None:
        brokers, _, self._topic = url.partition("://")[2].partition("/")
        if not self._topic or not (brokers or own):
            raise InputError("write the source as kafka://HOST:PORT/TOPIC")
        try:
            self._kafka = own if own and not brokers else _SourceSettings.load(broker=brokers)
        except InputError as error:
            raise InputError(*_about_the_source(error)) from None
        self.name = f"kafka://{self._kafka.broker}/{self._topic}"
        self._group = subscription or (own or self._kafka).group(f"bridge.{self._topic}")

    async def batches(self) -> AsyncGenerator[Sequence[Delivery], None]:
        consumer = AIOKafkaConsumer(
            **self._kafka.client_options(),
            client_id="turnout-bridge",
            group_id=self._group,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            session_timeout_ms=int(self._kafka.session_timeout_s * 1000),
            heartbeat_interval_ms=heartbeat_ms(self._kafka),
        )
        try:
            await connect(self._kafka, consumer.start(), consumer.stop)
        except BrokerUnreachable as error:
            is_other = isinstance(self._kafka, _SourceSettings)
            raise SourceLost(*(_about_the_source(error) if is_other else error.problems)) from None
        try:
            if self._topic not in await consumer.topics():
                raise SourceLost(f"{self.name}: there is no such topic, or it may not be read")
            consumer.subscribe([self._topic])
            yield []
            while True:
                # Without a cluster, the client waits for ever and says nothing.
                async with asyncio.timeout(_PATIENCE_S):
                    fetched = await consumer.getmany(timeout_ms=_QUIET_MS, max_records=MOST_WAITING)
                    if not fetched:
                        await consumer.topics()
                        continue
                # A record with no value marks a deletion on a compacted topic, and says nothing.
                yield [_delivery(r) for records in fetched.values() for r in records if r.value]
                # After a rebalance the messages come again, and are known for repeats.
                with suppress(CommitFailedError, IllegalStateError):
                    offsets = {part: records[-1].offset + 1 for part, records in fetched.items()}
                    await asyncio.wait_for(consumer.commit(offsets), _PATIENCE_S)
        except TimeoutError:
            raise SourceLost(f"{self.name}: no answer within {_PATIENCE_S} s") from None
        except KafkaError as error:
            raise SourceLost(f"{self.name}: {error}") from None
        finally:
            await close(consumer.stop())


def _delivery(record: Any) -> Delivery:
    place = f"{record.topic}/{record.partition}/{record.offset}"
    return Delivery(
        record.topic,
        record.value,
        content_id("kafka", place, record.value),
        True,
        record.partition,
        record.offset,
        record.timestamp,
        record.key,
        record.headers,
    )
