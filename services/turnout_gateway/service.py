"""The gateway on Kafka: it rebuilds its board from the topics, follows them, and publishes."""

import asyncio
import gc
import logging
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from turnout.contracts import topics
from turnout.contracts.feeds import AcceptedChange, Change
from turnout.contracts.topics import Topic
from turnout.railway.config import RailwayConfig
from turnout.railway.model import Railway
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
_RECENT = {topics.LOG: 50_000, topics.TRAIN_POSITIONS: 10_000}
"""How many of each partition's last messages are read at the start."""
_SMALL = (topics.DISRUPTIONS, topics.DEAD_LETTERS, topics.FORECASTS)
_LARGE = (*topics.SOLVE_REQUESTS.values(), *topics.PLANS.values())


async def serve(
    settings: GatewaySettings,
    kafka: KafkaSettings,
    railway: Railway | RailwayConfig | None = None,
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
    # The detector tells which schedules it has accepted, and the other feeds only tell the time.
    live = (topics.HEARTBEATS, *(t for t in topics.FEEDS if t not in (*_RECENT, topics.SCHEDULES)))
    kept = (topics.CHANGES, *_RECENT, *_SMALL, topics.PLAN_STATES, *_LARGE, topics.DECISIONS)
    async with (
        follow(kafka, live, from_start=False) as reports,
        open_consumer(kafka, kept) as consumer,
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
        """The log comes before what it is written from, and plans before their decisions."""
        await self._restore_timetable()
        for topic, count in _RECENT.items():
            await self._skip_to_last(topic, count)
        await self._show_up_to_now([topics.LOG])
        await self._show_up_to_now([*_SMALL, topics.TRAIN_POSITIONS])
        backlog = Backlog(self._board.kept_plans, self._board.kept_plan_bytes)
        for wanted in ([topics.PLAN_STATES], _LARGE):
            async for batch in self._up_to_now(wanted):
                for topic, record in batch:
                    backlog.add(topic, record)
        await asyncio.to_thread(self._show, backlog.drain())
        await self._show_up_to_now([topics.DECISIONS])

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

    async def _restore_timetable(self) -> None:
        latest: dict[bytes | None, bytes | None] = {}
        async for batch in self._up_to_now([topics.CHANGES]):
            for _, record in batch:
                latest.pop(record.key, None)
                latest[record.key] = record.value
        await asyncio.to_thread(self._board.timetable.restore, _changes(latest.values()))

    async def _skip_to_last(self, topic: Topic, count: int) -> None:
        for partition, end in (await self._consumer.end_offsets(self._partitions([topic]))).items():
            self._consumer.seek(
                partition, max(end - count, await self._consumer.position(partition))
            )

    async def _show_up_to_now(self, wanted: Iterable[Topic]) -> None:
        async for batch in self._up_to_now(wanted):
            await asyncio.to_thread(self._show, batch)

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


def _changes(values: Iterable[bytes | None]) -> Iterator[Change]:
    """A message without a value is the detector's word that a change has lapsed."""
    for value in filter(None, values):
        with suppress(Unreadable):
            if isinstance(accepted := decode(topics.CHANGES, value), AcceptedChange):
                yield accepted.change
