"""A solver replica's unanswered requests, and the commits that mark them answered.

Before each try at a request, the number of the try is committed beside the request's own offset.
So a request that kills the whole replica is still counted, whichever replica takes it next.
"""

import asyncio
import logging
from collections import deque
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from turnout.contracts.events import SolveRequest
from turnout.contracts.topics import Topic
from turnout.observability import metrics
from turnout.streaming.clients import close, connect
from turnout.streaming.codec import Unreadable, decode
from turnout.streaming.settings import KafkaSettings

log = logging.getLogger(__name__)

_READ_AHEAD = 64
_READ_AHEAD_BYTES = 32 * 2**20


@dataclass(eq=False)
class Delivery:
    record: ConsumerRecord
    content: SolveRequest | Unreadable
    tries: int = 0
    revoked: bool = False
    """Its partition has been taken away, and whoever gets that will answer it."""

    @property
    def partition(self) -> TopicPartition:
        return TopicPartition(self.record.topic, self.record.partition)


class Inbox(ConsumerRebalanceListener):  # type: ignore[misc]
    """Reads ahead of the solver, so that it knows which requests have been superseded."""

    consumer: AIOKafkaConsumer

    def __init__(self, kafka: KafkaSettings, topic: Topic, group: str) -> None:
        self._kafka, self._topic, self._group = kafka, topic, group
        self._waiting: deque[Delivery] = deque()
        self._arrived = asyncio.Event()
        self._earlier_tries: dict[tuple[TopicPartition, int], int] = {}
        self._tries_known = asyncio.Event()
        self._committed: dict[TopicPartition, int] = {}
        self.joined = False

    async def fetch(self) -> None:
        """Must be called throughout a solve too, or the group would drop this replica."""
        size = sum(len(delivery.record.value or b"") for delivery in self._waiting)
        full = len(self._waiting) >= _READ_AHEAD or size >= _READ_AHEAD_BYTES
        (self.consumer.pause if full else self.consumer.resume)(*self.consumer.assignment())
        batches = await self.consumer.getmany(timeout_ms=200, max_records=_READ_AHEAD)
        if batches:
            await self._tries_known.wait()
        for partition, records in batches.items():
            for record in records:
                tries = self._earlier_tries.pop((partition, record.offset), 0)
                self._waiting.append(Delivery(record, self._read(record), tries))
                self._committed.setdefault(partition, record.offset)
                self._arrived.set()
        lag = sum((self.consumer.highwater(p) or at) - at for p, at in self._committed.items())
        metrics.CONSUMER_LAG.labels(self._topic.name).set(lag)

    async def oldest(self, timeout_s: float) -> Delivery | None:
        """It stays in the inbox until `done`."""
        if not self._waiting:
            self._arrived.clear()
            try:
                await asyncio.wait_for(self._arrived.wait(), timeout_s)
            except TimeoutError:
                return None
        return self._waiting[0] if self._waiting else None

    def requests(self) -> list[SolveRequest]:
        return [d.content for d in self._waiting if isinstance(d.content, SolveRequest)]

    async def count_try(self, delivery: Delivery, change: int = 1) -> None:
        delivery.tries += change
        await self._commit(delivery, delivery.record.offset, f"tries={delivery.tries}")

    async def done(self, delivery: Delivery) -> None:
        """Call only once the broker has the request's final answer."""
        if not delivery.revoked:
            self._waiting.remove(delivery)
            self._committed[delivery.partition] = delivery.record.offset + 1
            await self._commit(delivery, delivery.record.offset + 1, "")

    async def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        if self._waiting and self._waiting[0].tries:
            await self.count_try(self._waiting[0], -1)  # A rebalance is not the request's fault.
        for delivery in self._waiting:
            delivery.revoked = True
        self._waiting.clear()
        self._committed.clear()
        self._tries_known.clear()

    async def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        try:
            self._earlier_tries = await self._committed_tries()
        finally:
            self._tries_known.set()
            self.joined = True

    async def _committed_tries(self) -> dict[tuple[TopicPartition, int], int]:
        """A consumer can read back a committed offset, but only an admin client its note."""
        admin = AIOKafkaAdminClient(**self._kafka.client_options(), client_id="turnout-admin")
        await connect(self._kafka, admin.start(), admin.close)
        try:
            commits = await admin.list_consumer_group_offsets(self._kafka.group(self._group))
        finally:
            await close(admin.close())
        return {
            (partition, commit.offset): int(commit.metadata.removeprefix("tries="))
            for partition, commit in commits.items()
            if commit.metadata.startswith("tries=")
        }

    def _read(self, record: ConsumerRecord) -> SolveRequest | Unreadable:
        metrics.EVENTS.labels(self._topic.name).inc()
        try:
            request = decode(self._topic, record.value)
        except Unreadable as reason:
            return reason
        assert isinstance(request, SolveRequest)
        return request

    async def _commit(self, delivery: Delivery, offset: int, note: str) -> None:
        if delivery.revoked:
            return
        try:
            await self.consumer.commit({delivery.partition: (offset, note)})
        except KafkaError as error:
            log.warning("a commit failed, so a request may come again: %r", error)
