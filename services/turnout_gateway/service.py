"""The gateway on Kafka: it rebuilds its board from the topics, follows them, and publishes."""

import asyncio
import gc
import logging
from collections.abc import AsyncIterator, Iterable

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from turnout.contracts import topics
from turnout.contracts.topics import Topic
from turnout.railway.config import RailwayConfig
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import follow, open_consumer
from turnout.streaming.codec import Unreadable, decode
from turnout.streaming.dead_letters import Record
from turnout.streaming.settings import KafkaSettings
from turnout_gateway.gateway import Gateway
from turnout_gateway.kafka_bus import KafkaBus
from turnout_gateway.settings import GatewaySettings
from turnout_gateway.state.backlog import Backlog

log = logging.getLogger(__name__)

_PROBE_S = 5
_SMALL = (topics.DISRUPTIONS, topics.DEAD_LETTERS)
_LARGE = (*topics.SOLVE_REQUESTS.values(), *topics.PLANS.values())


async def serve(
    settings: GatewaySettings,
    kafka: KafkaSettings,
    railway: RailwayConfig | None = None,
    stop: asyncio.Event | None = None,
) -> None:
    """Run the gateway until `stop` is set. It is ready once it has read the topics."""
    # A large plan is 100,000 objects without a cycle. By default, collecting as they are made
    # takes longer than parsing them.
    gc.set_threshold(100_000, 10, 10)
    bus = KafkaBus(kafka)
    gateway = Gateway(settings, bus, railway)
    gateway.health.ready = gateway.board.rebuilt = False
    log.info("the console is at %s", gateway.url)
    stop = stop or asyncio.Event()
    following = asyncio.create_task(_follow(gateway, kafka, bus))
    following.add_done_callback(lambda _: stop.set())
    try:
        await gateway.run(stop)
    finally:
        following.cancel()
        await asyncio.wait([following])
    if not following.cancelled():
        following.result()


async def _follow(gateway: Gateway, kafka: KafkaSettings, bus: KafkaBus) -> None:
    await ensure_topics(kafka)
    async with (
        follow(kafka, topics.FEEDS, from_start=False) as reports,
        open_consumer(kafka, (*_SMALL, topics.PLAN_STATES, *_LARGE)) as consumer,
    ):
        reader = _Reader(gateway, kafka, consumer)

        async def watch_plans() -> None:
            await reader.rebuild()
            await bus.connected.wait()
            gateway.health.ready = gateway.board.rebuilt = True
            await reader.keep_up()

        async def watch_feeds() -> None:
            async for report in reports:
                gateway.show(report)

        async def watch_broker() -> None:
            while True:
                await asyncio.sleep(_PROBE_S)
                bus.broker_answers = await reader.broker_answers()
                gateway.board.set_connected(bus.broker_answers)
                gateway.health.ready = bus.broker_answers and gateway.board.rebuilt

        try:
            async with asyncio.TaskGroup() as tasks:
                for work in (bus.stay_connected, watch_plans, watch_feeds, watch_broker):
                    tasks.create_task(work())
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None


class _Reader:
    """Reads every partition, without a group: each replica of the gateway shows everything."""

    def __init__(self, gateway: Gateway, kafka: KafkaSettings, consumer: AIOKafkaConsumer) -> None:
        self._board = gateway.board
        self._consumer = consumer
        self._topics = {kafka.topic(topic): topic for topic in topics.TOPICS}

    async def rebuild(self) -> None:
        backlog = Backlog(self._board.kept_plans, self._board.kept_plan_bytes)
        async for batch in self._up_to_now(_SMALL):
            await asyncio.to_thread(self._show, batch)
        for wanted in ([topics.PLAN_STATES], _LARGE):
            async for batch in self._up_to_now(wanted):
                for topic, record in batch:
                    backlog.add(topic, record)
        await asyncio.to_thread(self._show, backlog.drain())

    async def keep_up(self) -> None:
        while True:
            if batch := await self._fetch():
                await asyncio.to_thread(self._show, batch)

    async def broker_answers(self) -> bool:
        try:
            partitions = self._partitions([topics.PLAN_STATES])
            await asyncio.wait_for(self._consumer.end_offsets(partitions), _PROBE_S)
        except (TimeoutError, KafkaError):
            return False
        return True

    async def _up_to_now(
        self, wanted: Iterable[Topic]
    ) -> AsyncIterator[list[tuple[Topic, Record]]]:
        ends = await self._consumer.end_offsets(self._partitions(wanted))
        while behind := [p for p, end in ends.items() if await self._consumer.position(p) < end]:
            yield await self._fetch(*behind)

    async def _fetch(self, *partitions: TopicPartition) -> list[tuple[Topic, Record]]:
        fetched = await self._consumer.getmany(*partitions, timeout_ms=1000, max_records=200)
        return [(self._topics[r.topic], r) for records in fetched.values() for r in records]

    def _partitions(self, wanted: Iterable[Topic]) -> list[TopicPartition]:
        names = {topic.name for topic in wanted}
        return [p for p in self._consumer.assignment() if self._topics[p.topic].name in names]

    def _show(self, batch: Iterable[tuple[Topic, Record]]) -> None:
        for topic, record in batch:
            origin = {"topic": record.topic, "offset": record.offset}
            try:
                self._board.show(decode(topic, record.value))
            except Unreadable as error:
                # The service that works on this topic makes the dead letter.
                log.debug("skipped a message: %s", error, extra=origin)
            except Exception:
                # Or this one message would stop the gateway at every start, for a week.
                log.exception("could not show a message", extra=origin)
