"""The one loop behind `replay`, `demo` and back-tests."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from turnout.contracts.base import content_id
from turnout.contracts.events import Answer, DeadLetter, PlanState, SolveRequest
from turnout.contracts.feeds import ClockTick, FeedEvent
from turnout.contracts.topics import TRAIN_POSITIONS
from turnout.railway import UnreadableLine
from turnout.streaming.dead_letters import as_text
from turnout_cli.driver.feeds import Feed, sent_at
from turnout_cli.driver.summary import Summary
from turnout_cli.driver.system import News, System

_NOT_WORTH_A_SLEEP_S = 0.02


@dataclass(frozen=True)
class Pace:
    speed: float | None = None
    """Railway seconds for each second on the wall. Without it, as fast as the system goes."""
    lockstep: bool = True
    """Whether the railway's time stands still until every request is answered."""


class Driver:
    def __init__(
        self, feed: Feed, system: System, settle_s: float, pace: Pace | None = None
    ) -> None:
        self.summary = Summary()
        self._feed = feed
        self._system = system
        self._settle = timedelta(seconds=settle_s)
        self._pace = pace or Pace()
        self._first: datetime | None = None
        self._started = 0.0
        self._requests: dict[str, SolveRequest] = {}
        self._answers: dict[str, Answer] = {}
        system.watch(self.summary.note)
        system.watch(self._pass_on_plans)

    async def run(self) -> Summary:
        for step in self._feed.steps(self._settle):
            events = []
            for event in step:
                if isinstance(event, UnreadableLine):
                    self.summary.sent += 1
                    await self._system.reject(_letter(event))
                else:
                    events.append(event)
            for run in _runs_of_one_topic(events):
                await self._deliver_at_pace(run, sent_at(events[-1]))
                if self._pace.lockstep:
                    waiting_since = time.monotonic()
                    await self._system.settle()
                    self._started += time.monotonic() - waiting_since
        await self._system.settle()
        await self._system.finish()
        return self.summary

    async def keep_time(self) -> None:
        """After the feed's end, let the clock run on, so that decisions still have their effect."""
        end, ended = self.summary.clock, time.monotonic()
        while True:
            await asyncio.sleep(1)
            if end:
                now = end + timedelta(seconds=time.monotonic() - ended)
                await self._system.deliver([ClockTick(time=now)])

    async def _deliver_at_pace(
        self, events: Sequence[FeedEvent | ClockTick], step_end: datetime
    ) -> None:
        """No event waits past its step's end, however far ahead it is dated."""
        due: list[FeedEvent | ClockTick] = []
        if self._first is None:
            self._first, self._started = step_end, time.monotonic()
        for event in events:
            if self._pace.speed:
                railway_s = (min(sent_at(event), step_end) - self._first).total_seconds()
                deadline = self._started + railway_s / self._pace.speed
                if deadline - time.monotonic() > _NOT_WORTH_A_SLEEP_S:
                    await self._deliver(due)
                    due = []
                    await asyncio.sleep(deadline - time.monotonic())
            due.append(event)
        await self._deliver(due)

    async def _deliver(self, events: Sequence[FeedEvent | ClockTick]) -> None:
        if events:
            self.summary.note_sent(events)
            await self._system.deliver(events)

    def _pass_on_plans(self, news: News) -> None:
        if isinstance(news, SolveRequest):
            self._requests[news.id] = news
        elif isinstance(news, Answer) and news.final:
            if news.outcome == "solved" and news.plan and news.plan.found and not news.what_if:
                self._answers[news.request] = news
            else:
                self._requests.pop(news.request, None)
        elif isinstance(news, PlanState) and news.state != "proposed":
            answer = self._answers.pop(news.request, None)
            request = self._requests.pop(news.request, None)
            if request and answer and news.state == "in_force":
                self._feed.obey(request, answer)


def _runs_of_one_topic(
    events: Sequence[FeedEvent | ClockTick],
) -> Iterator[list[FeedEvent | ClockTick]]:
    """Kafka keeps order only within a topic. A tick may ride on any."""
    run: list[FeedEvent | ClockTick] = []
    topic = None
    for event in events:
        if not isinstance(event, ClockTick):
            if topic not in (None, type(event)):
                yield run
                run = []
            topic = type(event)
        run.append(event)
    if run:
        yield run


def _letter(line: UnreadableLine) -> DeadLetter:
    return DeadLetter(
        id=content_id("letter", line.origin, line.data),
        topic=TRAIN_POSITIONS.name,
        partition=-1,
        offset=-1,
        service="replay",
        reason=f"{line.origin}: {line.reason}",
        time=datetime.now(UTC),
        value_base64=as_text(line.data),
    )
