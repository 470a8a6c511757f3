"""Faust's Kafka driver, changed in the ways that keep it from losing events.

Faust still joins the group, assigns partitions with their table's changelog, and restores the
table. But it neither chooses where a stream resumes, nor acknowledges or commits: it has been
seen to skip events after a recovery, and commits an event whose agent raised. Agents get whole
batches, since Faust's work for each message costs more than the detector's own.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError, KafkaTimeoutError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from turnout.streaming.clients import heartbeat_ms
from turnout.streaming.dead_letters import Record
from turnout.streaming.internals import lags
from turnout.streaming.settings import KafkaSettings
from turnout_detector.shell import internals

log = logging.getLogger(__name__)

T = TypeVar("T")

_POLL_S = 0.2
_CATCH_UP_S = 0.005


class Pump(Protocol):
    """What moves events while the worker holds its partitions."""

    kafka: KafkaSettings

    async def turn(self, recovery: int) -> None:
        """Fetch and handle one round. `recovery` changes each time that the table is restored."""

    async def hand_over(self) -> None:
        """The partitions are about to be taken away."""


@dataclass(frozen=True)
class Fetched:
    records: Mapping[TP, Sequence[Record]]
    lag: Mapping[TP, int | None]
    """What each partition still has on the broker; None until it has answered."""


class _Thread(internals.ConsumerThread):
    """Runs the Kafka client, so that heartbeats go on while the core is busy."""

    consumer: "BatchConsumer"

    def make_client(self) -> AIOKafkaConsumer:
        kafka = self.consumer.pump.kafka
        return AIOKafkaConsumer(
            **kafka.client_options(),
            client_id="turnout-detector",
            group_id=self.app.conf.id,
            partition_assignment_strategy=[self.app.assignor],
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            request_timeout_ms=int(kafka.request_timeout_s * 1000),
            session_timeout_ms=int(kafka.session_timeout_s * 1000),
            rebalance_timeout_ms=30_000,
            heartbeat_interval_ms=heartbeat_ms(kafka),
            # After a long round, a partition with data can wait this long behind idle ones.
            fetch_max_wait_ms=100,
            # Bounds a round in a backlog, and so the wait for a rebalance or a stop.
            max_partition_fetch_bytes=64 * 1024,
        )

    async def poll(self, partitions: Collection[TP]) -> Fetched:
        client, records = self.client, {}
        # Without a limit, a fetch would sit out a rebalance that is itself waiting for this round.
        with suppress(TimeoutError):
            async with asyncio.timeout(2 * _POLL_S):
                wanted = [driver.ensure_aiokafka_TP(partition) for partition in partitions]
                records = await client.getmany(*wanted, timeout_ms=0)
                # Those were fetched as the last round began, so ask for what has come since.
                wait_s = _CATCH_UP_S if records else _POLL_S
                fresh = await client.getmany(*wanted, timeout_ms=int(wait_s * 1000))
                for partition, more in fresh.items():
                    records.setdefault(partition, []).extend(more)
        return Fetched(records, lags(client))

    async def committed(self, partitions: Sequence[TP]) -> dict[TP, int | None]:
        wanted = [driver.ensure_aiokafka_TP(partition) for partition in partitions]
        offsets = await asyncio.gather(*map(self.client.committed, wanted))
        return dict(zip(wanted, offsets, strict=True))

    async def rewind(self, offsets: Mapping[TP, int]) -> None:
        for partition, offset in offsets.items():
            self.client.seek(driver.ensure_aiokafka_TP(partition), offset)

    async def try_commit(self, offsets: Mapping[TP, int]) -> bool:
        try:
            await self.client.commit(
                {driver.ensure_aiokafka_TP(partition): at for partition, at in offsets.items()}
            )
        except KafkaError as error:
            log.warning("a commit failed, so some events may be read again: %r", error)
            return False
        return True


class BatchConsumer(internals.Consumer):
    pump: Pump
    _recoveries = 0
    _recovered_generation: int | None = None

    def make_thread(self) -> _Thread:
        self._client = _Thread(self, loop=self.loop, beacon=self.beacon)
        return self._client

    async def poll(self, partitions: Collection[TP]) -> Fetched:
        if not partitions:  # To aiokafka, no partitions means all.
            await asyncio.sleep(_POLL_S)
            return Fetched({}, {})
        return await self._ask(self._client.poll, partitions)

    async def committed(self, partitions: Sequence[TP]) -> dict[TP, int | None]:
        return await self._ask(self._client.committed, partitions)

    async def first_offsets(self, partitions: Sequence[TP]) -> dict[TP, int]:
        return await _patiently(super().earliest_offsets, partitions)

    async def highwaters(self, *partitions: TP) -> Mapping[TP, int]:
        return await _patiently(super().highwaters, partitions)

    async def earliest_offsets(self, *partitions: TP) -> Mapping[TP, int]:
        """Where Faust begins to restore the table. The changelog's commit is the start of its
        latest checkpoint, so the thousands that compaction has not yet reached are not read."""
        first, ends = await self.first_offsets(partitions), await self.highwaters(*partitions)
        commits = await self.committed(partitions)
        return first | {tp: at for tp, at in commits.items() if at and first[tp] < at < ends[tp]}

    async def rewind(self, offsets: Mapping[TP, int]) -> None:
        await self._ask(self._client.rewind, offsets)

    async def try_commit(self, offsets: Mapping[TP, int]) -> bool:
        return await self._ask(self._client.try_commit, offsets)

    async def dispatch(self, first: Record, batch: object) -> None:
        """Queue a batch for the agent of its first record's topic, as the value of one event."""
        message = self.message(first)
        message.value = batch  # type: ignore[assignment]
        await self.callback(message)

    async def perform_seek(self) -> None:
        """Faust calls this when the table is restored. The pump then seeks, before it fetches."""
        self._recoveries += 1
        self._recovered_generation = self.app.consumer_generation_id

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._recovered_generation = None
        await self.pump.hand_over()
        await super().on_partitions_revoked(revoked)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust would warn of slow agents here, going by acknowledgements that it never gets."""

    async def fetch_once(self) -> None:
        if self.app.rebalancing or self._recovered_generation != self.app.consumer_generation_id:
            await self._restore_table()
        else:
            await self.pump.turn(self._recoveries)

    async def _restore_table(self) -> None:
        if not (self.flow_active and (changelogs := self.changelogs())):
            await asyncio.sleep(0.02)
            return
        for partition, records in (await self.poll(changelogs)).records.items():
            for record in records:
                if partition in self.assignment():
                    await self.callback(self.message(record))

    async def _ask(self, work: Callable[..., Awaitable[T]], *arguments: object) -> T:
        result: T = await self._client.call_thread(work, *arguments)
        return result


async def _patiently(
    ask: Callable[..., Awaitable[Mapping[TP, int]]], partitions: Sequence[TP]
) -> dict[TP, int]:
    """Waits for as long as a partition has no leader that answers."""
    while partitions:
        with suppress(KafkaTimeoutError):
            return dict(await ask(*partitions))
    return {}


class _Producer(internals.Producer):
    """Faust starts one, though it has nothing to send."""

    transport: "BatchTransport"

    def client_options(self) -> Mapping[str, Any]:
        kafka = self.transport.pump.kafka
        return kafka.client_options() | {"request_timeout_ms": int(kafka.request_timeout_s * 1000)}


class BatchTransport(driver.Transport):
    Consumer = BatchConsumer
    Producer = _Producer
    pump: Pump

    def create_consumer(self, *args: Any, **kwargs: Any) -> BatchConsumer:
        consumer = super().create_consumer(*args, **kwargs)
        assert isinstance(consumer, BatchConsumer)
        consumer.pump = self.pump
        return consumer
