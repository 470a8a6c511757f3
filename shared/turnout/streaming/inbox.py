"""A solver replica's unanswered requests, and the commits that mark them answered.

Before each try at a request, the number of the try is committed. So a request that kills the whole
replica is still counted, whichever replica takes it next.
"""

import asyncio
import logging
from collections import defaultdict
from contextlib import suppress
from operator import attrgetter

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from turnout.contracts.events import SolveRequest
from turnout.contracts.topics import Topic
from turnout.observability import metrics
from turnout.streaming.admin import admin_client
from turnout.streaming.codec import Unreadable, decode
from turnout.streaming.delivery import Delivery
from turnout.streaming.progress import Progress
from turnout.streaming.settings import KafkaSettings

log = logging.getLogger(__name__)

_READ_AHEAD = 256
"""A commit's note, which lists them, may have 4,096 bytes."""
_READ_AHEAD_BYTES = 64 * 2**20


class Inbox(ConsumerRebalanceListener):  # type: ignore[misc]
    """Reads ahead of the solver, so that it knows what is most urgent and what is superseded."""

    consumer: AIOKafkaConsumer

    def __init__(self, kafka: KafkaSettings, topic: Topic, group: str) -> None:
        self._kafka, self._topic, self._group = kafka, topic, group
        self._waiting: list[Delivery] = []
        self._arrived = asyncio.Event()
        self._progress: defaultdict[TopicPartition, Progress] = defaultdict(Progress)
        self._progress_known = asyncio.Event()
        self._rebalances = 0
        self.joined = False
        self.current: Delivery | None = None
        """The one that is being tried."""

    async def fetch(self) -> None:
        """Must be called throughout a solve too, or the group would drop this replica."""
        size = sum(len(delivery.record.value or b"") for delivery in self._waiting)
        full = len(self._waiting) >= _READ_AHEAD or size >= _READ_AHEAD_BYTES
        (self.consumer.pause if full else self.consumer.resume)(*self.consumer.assignment())
        rebalances = self._rebalances
        batches = await self.consumer.getmany(timeout_ms=200, max_records=16)
        if batches:
            await self._progress_known.wait()
        for partition in batches.keys() & self.consumer.assignment():
            progress = self._progress[partition]
            if rebalances != self._rebalances:  # These may have been fetched before it.
                self.consumer.seek(partition, progress.position)
                continue
            for record in batches[partition]:
                if progress.read(record.offset):
                    self._add(Delivery(record, self._read(record), progress.tries[record.offset]))
        held = self.consumer.assignment()
        read = {p: at.position for p, at in self._progress.items() if p in held and at.position}
        unread = sum((self.consumer.highwater(p) or at) - at for p, at in read.items())
        metrics.CONSUMER_LAG.labels(self._topic.name).set(unread + len(self._waiting))

    async def most_urgent(self, timeout_s: float) -> Delivery | None:
        """The oldest of the first priority. It stays in the inbox until `done`."""
        if not self._waiting:
            self._arrived.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._arrived.wait(), timeout_s)
        return min(self._waiting, key=attrgetter("priority"), default=None)

    def is_superseded(self, delivery: Delivery) -> bool:
        return any(other.supersedes(delivery) for other in self._waiting)

    def is_outranked(self, delivery: Delivery) -> bool:
        return any(other.priority < delivery.priority for other in self._waiting)

    async def count_try(self, delivery: Delivery, change: int = 1) -> None:
        delivery.tries += change
        self.current = delivery if change > 0 else None
        if not delivery.revoked:
            self._progress[delivery.partition].tries[delivery.record.offset] = delivery.tries
            await self._commit(delivery.partition)

    async def done(self, delivery: Delivery) -> None:
        """Call only once the broker has the request's final answer."""
        self.current = None
        if not delivery.revoked:
            self._waiting.remove(delivery)
            self._progress[delivery.partition].tries.pop(delivery.record.offset, None)
            await self._commit(delivery.partition)

    async def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        if self.current:
            await self.count_try(self.current, -1)  # A rebalance is not the request's fault.
        for delivery in self._waiting:
            delivery.revoked = True
        self._waiting.clear()
        self._rebalances += 1
        self._progress.clear()
        self._progress_known.clear()

    async def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        """A consumer can read back a committed offset, but only an admin client its note."""
        try:
            async with admin_client(self._kafka, self._kafka.request_timeout_s) as admin:
                commits = await admin.list_consumer_group_offsets(self._kafka.group(self._group))
            for partition in assigned & commits.keys():
                self._progress[partition] = Progress.from_commit(*commits[partition])
        finally:
            self._progress_known.set()
            self.joined = True

    def _add(self, delivery: Delivery) -> None:
        for earlier in filter(delivery.supersedes, self._waiting):
            delivery.take_place_of(earlier)
        self._waiting.append(delivery)
        self._arrived.set()

    def _read(self, record: ConsumerRecord) -> SolveRequest | Unreadable:
        metrics.EVENTS.labels(self._topic.name).inc()
        try:
            request = decode(self._topic, record.value)
        except Unreadable as reason:
            return reason
        assert isinstance(request, SolveRequest)
        return request

    async def _commit(self, partition: TopicPartition) -> None:
        try:
            await self.consumer.commit({partition: self._progress[partition].to_commit()})
        except KafkaError as error:
            log.warning("a commit failed, so a request may come again: %r", error)
