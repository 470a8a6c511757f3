"""Faust's Kafka driver, changed in the ways that keep it from losing events.

Faust still joins the group, assigns partitions with their table's changelog, and restores the
table. But it neither chooses where a stream resumes, nor acknowledges or commits: it has been
seen to skip events after a recovery, and commits an event whose agent raised. Agents get whole
batches, since Faust's work for each message costs more than the detector's own.
"""

import asyncio
import logging
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ServiceT

from turnout.streaming.clients import heartbeat_ms
from turnout.streaming.dead_letters import Record
from turnout.streaming.settings import KafkaSettings

log = logging.getLogger(__name__)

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


class _Thread(driver.AIOKafkaConsumerThread):
    """Runs the Kafka client, so that heartbeats go on while the core is busy."""

    consumer: "BatchConsumer"

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        kafka = self.consumer.pump.kafka
        self._assignor = self.app.assignor
        return AIOKafkaConsumer(
            **kafka.client_options(),
            client_id="turnout-detector",
            group_id=self.app.conf.id,
            partition_assignment_strategy=[self._assignor],
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            session_timeout_ms=int(kafka.session_timeout_s * 1000),
            rebalance_timeout_ms=30_000,
            heartbeat_interval_ms=heartbeat_ms(kafka),
            # After a long round, a partition with data can wait this long behind idle ones.
            fetch_max_wait_ms=100,
            # Bounds a round in a backlog, and so the wait for a rebalance or a stop.
            max_partition_fetch_bytes=64 * 1024,
        )

    async def poll(self, partitions: Collection[TP]) -> Fetched:
        client, records = self._ensure_consumer(), {}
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
        # `position()` may wait, and nothing may come between taking records and returning them.
        assignment = client._subscription.subscription.assignment
        lag = {}
        for partition in assignment.tps:
            state = assignment.state_value(partition)
            known = state.has_valid_position and state.lso is not None
            lag[partition] = max(0, state.lso - state.position) if known else None
        return Fetched(records, lag)

    async def committed(self, partitions: Sequence[TP]) -> dict[TP, int]:
        client = self._ensure_consumer()
        wanted = [driver.ensure_aiokafka_TP(partition) for partition in partitions]
        offsets = await asyncio.gather(*map(client.committed, wanted))
        return {partition: offset or 0 for partition, offset in zip(wanted, offsets, strict=True)}

    async def rewind(self, offsets: Mapping[TP, int]) -> None:
        for partition, offset in offsets.items():
            self._ensure_consumer().seek(driver.ensure_aiokafka_TP(partition), offset)

    async def try_commit(self, offsets: Mapping[TP, int]) -> bool:
        try:
            await self._ensure_consumer().commit(
                {driver.ensure_aiokafka_TP(partition): at for partition, at in offsets.items()}
            )
        except KafkaError as error:
            log.warning("a commit failed, so some events may be read again: %r", error)
            return False
        return True


class BatchConsumer(driver.Consumer):
    pump: Pump
    _thread: _Thread
    _recoveries = 0
    _recovered_generation: int | None = None

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def poll(self, partitions: Collection[TP]) -> Fetched:
        if not partitions:  # To aiokafka, no partitions means all.
            await asyncio.sleep(_POLL_S)
            return Fetched({}, {})
        fetched: Fetched = await self._thread.call_thread(self._thread.poll, partitions)
        return fetched

    async def committed(self, partitions: Sequence[TP]) -> dict[TP, int]:
        offsets: dict[TP, int] = await self._thread.call_thread(self._thread.committed, partitions)
        return offsets

    async def rewind(self, offsets: Mapping[TP, int]) -> None:
        await self._thread.call_thread(self._thread.rewind, offsets)

    async def try_commit(self, offsets: Mapping[TP, int]) -> bool:
        return bool(await self._thread.call_thread(self._thread.try_commit, offsets))

    async def dispatch(self, first: Record, batch: object) -> None:
        """Queue a batch for the agent of its first record's topic, as the value of one event."""
        message = self._to_message(TP(first.topic, first.partition), first)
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

    async def _drain_messages(self, fetcher: ServiceT) -> None:
        while not (self.should_stop or fetcher.should_stop):
            if (
                self.app.rebalancing
                or self._recovered_generation != self.app.consumer_generation_id
            ):
                await self._restore_table()
            else:
                await self.pump.turn(self._recoveries)

    async def _restore_table(self) -> None:
        changelogs = [tp for tp in self._get_active_partitions() if self._is_changelog_tp(tp)]
        if not (changelogs and self.flow_active):
            await asyncio.sleep(0.02)
            return
        for partition, records in (await self.poll(changelogs)).records.items():
            for record in records:
                if partition in self.assignment():
                    await self.callback(self._to_message(partition, record))


class _Producer(driver.Producer):
    """Writes the table's changelog, and nothing else."""

    transport: "BatchTransport"

    def _settings_extra(self) -> Mapping[str, Any]:
        return {**self.transport.pump.kafka.client_options(), "enable_idempotence": True}


class BatchTransport(driver.Transport):
    Consumer = BatchConsumer
    Producer = _Producer
    pump: Pump

    def create_consumer(self, *args: Any, **kwargs: Any) -> BatchConsumer:
        consumer = super().create_consumer(*args, **kwargs)
        assert isinstance(consumer, BatchConsumer)
        consumer.pump = self.pump
        return consumer
