"""The Faust application: two agents and a table."""

import asyncio
from collections.abc import AsyncIterable, Awaitable, Callable, Sequence
from typing import Any

import faust

from turnout.streaming.dead_letters import Record
from turnout_detector.shell import internals
from turnout_detector.shell.entries import SOURCES
from turnout_detector.shell.tenure import Batch
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS
from turnout_detector.shell.transport import BatchTransport, Pump


class _Batches(faust.Schema[None, Batch]):
    """Faust commits a message that it cannot decode, so it is given nothing to decode."""

    def loads_key(self, app: object, message: Any, **_: object) -> None:
        return None

    def loads_value(self, app: object, message: Any, **_: object) -> Any:
        return message.value


class DetectorApp(internals.App):
    def __init__(self, pump: Pump, partitions: int) -> None:
        self._pump = pump
        kafka = pump.kafka
        super().__init__(
            kafka.group("detector"),
            broker=[f"kafka://{address}" for address in (kafka.broker or "").split(",")],
            loop=asyncio.get_running_loop(),
            store="memory://",
            TableManager=internals.Tables,
            table_standby_replicas=0,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            # Its web server would show the table's contents on every interface.
            web_enabled=False,
        )
        changelog = self.topic(
            kafka.topic(CHECKPOINTS),
            key_serializer="raw",
            value_serializer="raw",
            acks=False,
            allow_empty=True,
        )
        self.checkpoints: faust.Table[bytes, bytes] = faust.Table(
            self,
            name="checkpoints",
            changelog_topic=changelog,
            partitions=partitions,
            key_type=bytes,
            value_type=bytes,
            # Checkpoints are large, and only the last of each key is wanted.
            recovery_buffer_size=2,
        )
        self.tables.add(self.checkpoints)
        sources = self.topic(*map(kafka.topic, SOURCES), schema=_Batches(), acks=False)
        log = self.topic(kafka.topic(AREA_LOG), schema=_Batches(), acks=False)
        self.agent(sources, name="route")(_route)
        self.agent(log, name="detect")(_detect)

    def make_transport(self) -> BatchTransport:
        transport = BatchTransport(self.conf.broker, self)
        transport.pump = self._pump
        return transport


async def _route(batches: AsyncIterable[Batch]) -> None:
    async for batch in batches:
        await _work_on(batch, batch.tenure.route)


async def _detect(batches: AsyncIterable[Batch]) -> None:
    async for batch in batches:
        await _work_on(batch, batch.tenure.detect)


async def _work_on(batch: Batch, work: Callable[[Sequence[Record]], Awaitable[None]]) -> None:
    """Faust would restart an agent that raises and go on. Here the failure stops the worker."""
    if batch.done.cancelled():
        return
    try:
        await work(batch.records)
    except Exception as error:
        if not batch.done.cancelled():
            batch.done.set_exception(error)
    else:
        if not batch.done.cancelled():
            batch.done.set_result(None)
