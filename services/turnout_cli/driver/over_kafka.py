"""The system as services on Kafka, kept in step by the detector's receipts."""

import asyncio
import itertools
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer

from turnout.contracts import topics
from turnout.contracts.base import Model
from turnout.contracts.events import Answer, DeadLetter, PlanState, SolveRequest
from turnout.contracts.feeds import ClockTick, FeedEvent
from turnout.streaming.clients import open_consumer
from turnout.streaming.codec import Unreadable, decode, event_id
from turnout.streaming.publisher import Publisher
from turnout.streaming.settings import KafkaSettings
from turnout_cli.driver.system import Handled, News, Watcher
from turnout_detector.core import Unmatched
from turnout_detector.shell.topics import MARK_HEADER, RECEIPTS, Receipt

FOLLOWED = (
    RECEIPTS,
    topics.DISRUPTIONS,
    topics.PLAN_STATES,
    topics.DEAD_LETTERS,
    *topics.SOLVE_REQUESTS.values(),
    *topics.PLANS.values(),
)


class Ledger:
    """Topics are read in no common order, and may repeat themselves. This tells each thing once,
    after its cause, and knows when nothing is outstanding."""

    def __init__(self, areas: int, tell: Watcher) -> None:
        self._areas = areas
        self._tell = tell
        self._seen: set[str] = set()
        self._promised: deque[str] = deque()
        self._arrived: dict[str, Model] = {}
        self._unanswered: set[str] = set()
        self._early_answers: defaultdict[str, list[Answer]] = defaultdict(list)
        self._marked: defaultdict[str, set[str]] = defaultdict(set)
        self._awaited: set[str] = set()
        self._handled: dict[str, int] = {}

    def passed(self, mark: str) -> bool:
        """Whether every area has come to this mark."""
        return len(self._marked[mark]) == self._areas

    @property
    def settled(self) -> bool:
        self._awaited = {mark for mark in self._awaited if not self.passed(mark)}
        return not (self._promised or self._unanswered or self._awaited)

    def enter(self, event: Model) -> None:
        if isinstance(event, Receipt):
            self._enter_receipt(event)
        elif self._is_first(name := event_id(event)):
            if isinstance(event, DeadLetter):
                self._tell(event)
            elif isinstance(event, Answer):
                self._early_answers[event.request].append(event)
                self._tell_answers(event.request)
            else:
                self._arrived[name] = event
        self._tell_outputs()

    def _is_first(self, name: str) -> bool:
        first = name not in self._seen
        self._seen.add(name)
        return first

    def _enter_receipt(self, receipt: Receipt) -> None:
        self._promised += (name for name in receipt.outputs if self._is_first(f"promise {name}"))
        if (more := receipt.handled - self._handled.get(receipt.area, 0)) > 0:
            self._handled[receipt.area] = receipt.handled
            self._tell(Handled(more))
        for origin, reason, text in receipt.unmatched:
            if self._is_first(origin):
                self._tell(Unmatched(reason, text))
        for mark in receipt.marks:
            self._marked[mark].add(receipt.area)

    def _tell_outputs(self) -> None:
        while self._promised and (output := self._arrived.get(self._promised[0])):
            if isinstance(output, PlanState) and output.request in self._unanswered:
                return
            name = self._promised.popleft()
            self._tell(self._arrived.pop(name))
            if isinstance(output, PlanState):
                self._awaited.add(name)
            elif isinstance(output, SolveRequest):
                self._unanswered.add(name)
                self._tell_answers(name)

    def _tell_answers(self, request: str) -> None:
        if request in self._unanswered:
            for answer in self._early_answers.pop(request, ()):
                self._tell(answer)
                if answer.final:
                    self._unanswered.discard(request)
                    self._awaited.add(answer.id)


class OverKafka:
    """Made by `over_kafka`. The detector must run with `TURNOUT_CLOCK=feed`."""

    def __init__(
        self, kafka: KafkaSettings, areas: int, publisher: Publisher, consumer: AIOKafkaConsumer
    ) -> None:
        self._topics = {kafka.topic(topic): topic for topic in FOLLOWED}
        self._publisher = publisher
        self._consumer = consumer
        self._ledger = Ledger(areas, self._tell)
        self._watchers: list[Watcher] = []
        self._marks = itertools.count()
        self._news = asyncio.Condition()

    def watch(self, watcher: Watcher) -> None:
        self._watchers.append(watcher)

    async def deliver(self, events: Sequence[FeedEvent | ClockTick]) -> None:
        """All through one partition: a replay must keep the order of its file."""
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
                async with self._news:
                    await self._news.wait()

    async def follow(self) -> None:
        while True:
            for records in (await self._consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    try:
                        event = decode(self._topics[record.topic], record.value)
                    except Unreadable:
                        continue  # Someone else's, and its service makes the dead letter.
                    self._ledger.enter(event)
            async with self._news:
                self._news.notify_all()

    async def _until(self, condition: Callable[[], bool]) -> None:
        async with self._news:
            await self._news.wait_for(condition)

    def _tell(self, news: News) -> None:
        for watcher in self._watchers:
            watcher(news)


@asynccontextmanager
async def over_kafka(kafka: KafkaSettings, areas: int) -> AsyncIterator[OverKafka]:
    """The topics in `FOLLOWED` must exist. Run `follow` for as long as the system is driven."""
    async with (
        Publisher(kafka, "replay") as publisher,
        open_consumer(kafka, FOLLOWED, from_start=False) as consumer,
    ):
        yield OverKafka(kafka, areas, publisher, consumer)
