"""Publishing that loses nothing: once `flush` returns, every replica holds what was sent."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, KafkaTimeoutError, MessageSizeTooLargeError

from turnout.contracts.base import Model
from turnout.contracts.events import Answer, DeadLetter, SolveRequest
from turnout.contracts.topics import Topic, topic_of
from turnout.observability import metrics
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import close, connect
from turnout.streaming.codec import MOST_VALUE_BYTES, Message, encode
from turnout.streaming.dead_letters import shortened
from turnout.streaming.internals import never_expire_batches
from turnout.streaming.parts import PARTS, SAFE_BYTES, claim_check, gzipped, split
from turnout.streaming.settings import KafkaSettings

log = logging.getLogger(__name__)

_BATCH_BYTES = 256 * 1024
_MOST_UNCONFIRMED = 10_000


class TooLarge(Exception):
    """The broker refuses a message of this size. The publisher can still be used."""


class Publisher:
    """An async context manager. Tasks may share one. While the broker is away, it waits."""

    def __init__(self, kafka: KafkaSettings, service: str) -> None:
        self._kafka = kafka
        self._service = service
        self._unconfirmed: list[asyncio.Future[Any]] = []
        self._sending = asyncio.Lock()

    async def __aenter__(self) -> Self:
        self._producer = await self._connect()
        return self

    async def __aexit__(self, *_: object) -> None:
        await close(self._producer.stop())

    async def publish(self, *events: Model, headers: Mapping[str, str] | None = None) -> None:
        """Send events to their topics, and wait until the broker has them."""
        for event in events:
            await self.send(event, headers=headers)
        await self.flush()

    async def send(
        self,
        event: Model,
        *,
        headers: Mapping[str, str] | None = None,
        topic: Topic | None = None,
        partition: int | None = None,
    ) -> None:
        """Queue an event. It is not safe until `flush` has returned."""
        topic = topic or topic_of(event)
        message = encode(topic, event, self._service)
        if headers:
            extra = [(name, text.encode()) for name, text in headers.items()]
            message = Message(message.key, message.value, [*message.headers, *extra])
        try:
            await self.send_raw(self._kafka.topic(topic), message, partition)
        except TooLarge:
            if len(message.value) > MOST_VALUE_BYTES or not isinstance(
                event, SolveRequest | Answer
            ):
                raise
            message = gzipped(message)
            if isinstance(event, SolveRequest) and len(message.value) > SAFE_BYTES:
                message = claim_check(message, event.id, await self._store_parts(message))
            await self.append(self._kafka.topic(topic), message, partition)

    async def reject(self, letter: DeadLetter) -> None:
        """Queue a dead letter, and count and log it."""
        origin = {"topic": letter.topic, "partition": letter.partition, "offset": letter.offset}
        log.warning("dead letter: %s", letter.reason, extra=origin)
        metrics.DEAD_LETTERS.labels(letter.topic.removeprefix(self._kafka.topic_prefix)).inc()
        try:
            await self.send(letter)
        except TooLarge:
            await self.send(shortened(letter))

    async def send_raw(self, name: str, message: Message, partition: int | None = None) -> None:
        """Queue bytes for the topic that has this name on the cluster."""
        if _size(message) > _BATCH_BYTES:
            await self.append(name, message, partition)
            return
        async with self._sending:
            self._unconfirmed.append(await self._queue(name, message.key, message, partition))
        if len(self._unconfirmed) >= _MOST_UNCONFIRMED:
            await self.flush()

    async def delete(self, name: str, key: bytes, partition: int | None = None) -> None:
        """Queue a tombstone, by which a compacted topic forgets a key."""
        async with self._sending:
            self._unconfirmed.append(await self._queue(name, key, None, partition))

    async def flush(self) -> None:
        """Wait for everything queued so far, by any task. Raises if any of it was refused.

        aiokafka's own `flush` returns normally after a refusal, and the caller would then commit.
        """
        waiting = list(self._unconfirmed)
        for confirmation in waiting:
            if not confirmation.done():
                await asyncio.wait([confirmation])
            confirmation.result()
        confirmed = set(waiting)
        self._unconfirmed = [c for c in self._unconfirmed if c not in confirmed]

    async def append(self, name: str, message: Message, partition: int | None = None) -> int:
        """Send one message by itself, and return its offset. After a refusal, others can follow.

        A refused batch would take its neighbours with it, and breaks the producer's numbering.
        """
        async with self._sending:
            await self.flush()
            try:
                stored = await (await self._queue(name, message.key, message, partition))
            except KafkaError as error:
                await close(self._producer.stop())
                self._producer = await self._connect()
                if isinstance(error, MessageSizeTooLargeError):
                    raise TooLarge(
                        f"{_size(message):,} bytes are too many for {name}: "
                        "raise its max.message.bytes"
                    ) from None
                raise
        return int(stored.offset)

    async def _store_parts(self, message: Message) -> list[int]:
        await ensure_topics(self._kafka, [PARTS])
        name = self._kafka.topic(PARTS)
        return [await self.append(name, Message(None, part), 0) for part in split(message.value)]

    async def _queue(
        self, name: str, key: bytes | None, message: Message | None, partition: int | None
    ) -> asyncio.Future[Any]:
        value, headers = (message.value, list(message.headers)) if message else (None, [])
        while True:
            with suppress(KafkaTimeoutError):  # The queue is full, as it gets in an outage.
                confirmation: asyncio.Future[Any] = await self._producer.send(
                    name, value, key, partition, headers=headers
                )
                return confirmation

    async def _connect(self) -> AIOKafkaProducer:
        producer = AIOKafkaProducer(
            **self._kafka.client_options(),
            client_id=f"turnout-{self._service}",
            acks="all",
            enable_idempotence=True,
            # aiokafka applies this limit before compression, and the broker its own after it.
            max_request_size=MOST_VALUE_BYTES,
            compression_type=self._kafka.codec,
            max_batch_size=_BATCH_BYTES,
            request_timeout_ms=int(self._kafka.request_timeout_s * 1000),
        )
        never_expire_batches(producer)
        await connect(self._kafka, producer.start(), producer.stop)
        return producer


def _size(message: Message) -> int:
    headers = sum(len(name) + len(data) for name, data in message.headers)
    return len(message.value) + len(message.key or b"") + headers
