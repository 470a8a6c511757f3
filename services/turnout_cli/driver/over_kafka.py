"""The system as services on Kafka, kept in step by the detector's receipts."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress

import click
from aiokafka import AIOKafkaConsumer

from turnout.contracts import topics
from turnout.contracts.base import KINDS
from turnout.contracts.events import DeadLetter
from turnout.contracts.feeds import ClockTick, FeedEvent
from turnout.railway import Railway
from turnout.streaming.clients import open_consumer
from turnout.streaming.codec import Unreadable, decode
from turnout.streaming.publisher import Publisher
from turnout.streaming.settings import KafkaSettings
from turnout_cli.driver.ledger import Ledger
from turnout_cli.driver.system import News, Watcher
from turnout_detector.shell.topics import MARK_HEADER, RECEIPTS

FOLLOWED = (
    RECEIPTS,
    topics.DISRUPTIONS,
    topics.PLAN_STATES,
    topics.DEAD_LETTERS,
    *topics.SOLVE_REQUESTS.values(),
    *topics.PLANS.values(),
)

_PATIENCE_S = 600
"""Beyond a solver's time limit: enough for a first compile on a busy machine."""


class OverKafka:
    """Made by `over_kafka`. The detector must run with `TURNOUT_CLOCK=feed`."""

    def __init__(
        self,
        kafka: KafkaSettings,
        railway: Railway,
        publisher: Publisher,
        consumer: AIOKafkaConsumer,
    ) -> None:
        self._topics = {kafka.topic(topic): topic for topic in FOLLOWED}
        self._publisher = publisher
        self._consumer = consumer
        self._ledger = Ledger(len(railway.areas), self._tell)
        limits = (railway.config.solver(kind).time_limit_s for kind in KINDS)
        self._patience_s = _PATIENCE_S + max(limits)
        self._watchers: list[Watcher] = []
        self._marks = itertools.count()
        self._news = asyncio.Event()

    def watch(self, watcher: Watcher) -> None:
        self._watchers.append(watcher)

    async def deliver(self, events: Sequence[FeedEvent | ClockTick]) -> None:
        """All through one partition: a replay must keep the order of its file."""
        for event in events:
            self._tell(event)
        reports = (event for event in events if not isinstance(event, ClockTick))
        topic = next(map(topics.topic_of, reports), topics.TRAIN_POSITIONS)
        mark = str(next(self._marks))
        for event in events[:-1]:
            await self._publisher.send(event, topic=topic, partition=0)
        await self._publisher.send(
            events[-1], topic=topic, partition=0, headers={MARK_HEADER: mark}
        )
        await self._publisher.flush()
        await self._until(lambda: self._ledger.passed(mark))

    async def reject(self, letter: DeadLetter) -> None:
        await self._publisher.publish(letter)

    async def settle(self) -> None:
        await self._until(lambda: self._ledger.settled)

    async def finish(self) -> None:
        """Dead letters are in no receipt, so read their topic to its end."""
        held = self._consumer.assignment()
        letters = [p for p in held if self._topics[p.topic] is topics.DEAD_LETTERS]
        for partition, end in (await self._consumer.end_offsets(letters)).items():
            while await self._consumer.position(partition) < end:
                await self._more_news()

    async def follow(self) -> None:
        while True:
            fetched = await self._consumer.getmany(timeout_ms=1000)
            for record in itertools.chain(*fetched.values()):
                # What cannot be read is someone else's, and its service makes the dead letter.
                with suppress(Unreadable):
                    self._ledger.enter(decode(self._topics[record.topic], record.value))
            if fetched:
                self._news.set()

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            await self._more_news()

    async def _more_news(self) -> None:
        self._news.clear()
        try:
            await asyncio.wait_for(self._news.wait(), self._patience_s)
        except TimeoutError:
            raise click.ClickException(
                f"nothing came for {self._patience_s:.0f} s from {self._ledger.outstanding}"
            ) from None

    def _tell(self, news: News) -> None:
        for watcher in self._watchers:
            watcher(news)


@asynccontextmanager
async def over_kafka(kafka: KafkaSettings, railway: Railway) -> AsyncIterator[OverKafka]:
    """The topics in `FOLLOWED` must exist. Run `follow` for as long as the system is driven."""
    async with (
        Publisher(kafka, "replay") as publisher,
        open_consumer(kafka, FOLLOWED, from_start=False) as consumer,
    ):
        yield OverKafka(kafka, railway, publisher, consumer)
