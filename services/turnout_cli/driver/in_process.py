"""The same detector core and solvers with no broker between them, for back-tests."""

import asyncio
import logging
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, Self

from turnout.answers import Replies
from turnout.contracts.base import KINDS, Model, content_id
from turnout.contracts.events import Answer, DeadLetter, Decision, PlanState, SolveRequest
from turnout.contracts.feeds import ClockTick, FeedEvent, Report
from turnout.contracts.heartbeats import HEARTBEAT_S, Heartbeat
from turnout.contracts.topics import TOPICS, TRAIN_POSITIONS, topic_of
from turnout.errors import InputError
from turnout.plugins import load_solver
from turnout.railway.model import Railway
from turnout.solver_process.given import giving
from turnout.solving import Budget, CheckFailed, Engine
from turnout.streaming.codec import Unreadable, decode, to_json
from turnout.streaming.dead_letters import as_text, original
from turnout_cli.driver.drive import Driver
from turnout_cli.driver.feeds import Feed
from turnout_cli.driver.summary import Summary
from turnout_cli.driver.system import Handled, News, Watcher
from turnout_cli.terminal import warm_up
from turnout_detector.area import Area, Poison, route
from turnout_detector.core import Detector, Expired, Input, Refused, Unmatched

log = logging.getLogger(__name__)

_MOST_UNSAVED = 5000


def run_in_process(
    railway: Railway, feed: Feed, *, watch: Watcher = lambda _: None, **budget: Any
) -> Summary:
    """Drive a feed in lockstep. Keywords such as `engine` or `iterations` go into each `Budget`."""

    async def run() -> Summary:
        async with InProcess(railway, **budget) as system:
            system.watch(watch)
            return await Driver(feed, system, system.detector.settle_s).run()

    return asyncio.run(run())


class InProcess:
    """An async context manager. Requests are solved one at a time, in order, on one thread."""

    def __init__(self, railway: Railway, engine: Engine = "auto", **budget: Any) -> None:
        self.detector = Detector(railway)
        self._areas = {name: Area(self.detector, name) for name in railway.areas}
        self._budget = {"engine": engine, **budget}
        self._watchers: list[Watcher] = []
        self._waiting: deque[SolveRequest] = deque()
        self._unwanted: set[str] = set()
        self._solving: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1, "solver")
        self._warm: set[str] = set()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self._unwanted.update(request.id for request in self._waiting)
        if self._solving:
            self._solving.cancel()
        self._thread.shutdown(wait=False)

    def watch(self, watcher: Watcher) -> None:
        self._watchers.append(watcher)

    async def deliver(self, events: Sequence[FeedEvent | ClockTick]) -> None:
        await self.publish(events)

    async def publish(self, events: Sequence[Model]) -> None:
        """Take events of any topic. With `resend`, this makes it a bus for the gateway."""
        for event in events:
            self._take(event)
        self._tell_forecasts()
        await asyncio.sleep(0)  # Ctrl-C and the gateway get their turn.

    async def reject(self, letter: DeadLetter) -> None:
        self._tell(letter)

    async def resend(self, letter: DeadLetter) -> None:
        topic = next(topic for topic in TOPICS if topic.name == letter.topic)
        try:
            self._take(decode(topic, original(letter).value))
        except Unreadable as error:
            raise InputError(f"the message still cannot be read: {error}") from None

    async def settle(self) -> None:
        if self._solving:
            await self._solving

    async def finish(self) -> None:
        """Watchers are told of everything as it happens."""

    async def send_heartbeats(self) -> None:
        """As the services would, for as long as this process can."""
        while True:
            time = max(area.state.now for area in self._areas.values())
            now = datetime.fromtimestamp(time, UTC) if time else None
            self._tell(
                Heartbeat(id="detector", service="detector", areas=list(self._areas), time=now)
            )
            for kind in KINDS:
                self._tell(Heartbeat(id=kind, service=kind))
            await asyncio.sleep(HEARTBEAT_S)

    def _tell_forecasts(self) -> None:
        for area in self._areas.values():
            for forecast in self.detector.forecasts(area.state):
                self._tell(forecast)

    def _tell(self, news: News) -> None:
        for watcher in self._watchers:
            watcher(news)

    def _take(self, first: Model) -> None:
        """Handle an event and all that follows from it, in the order that topics would give."""
        events = deque([first])
        while events:
            event = events.popleft()
            self._tell(event)
            if isinstance(event, SolveRequest):
                self._queue(event)
            elif isinstance(event, FeedEvent | ClockTick | PlanState | Decision) or (
                isinstance(event, Answer) and event.final and not event.what_if
            ):
                try:
                    self._detect(event, events)
                except Poison as poison:
                    self._tell(_letter(event, str(poison)))

    def _detect(self, event: Input, outputs: deque[Model]) -> None:
        unmatched = None
        for name in route(self.detector, event):
            area = self._areas[name]
            for output in area.step(event):
                if isinstance(output, Unmatched):
                    unmatched = unmatched or output
                elif isinstance(output, Refused):
                    self._tell(_letter(event, output.text))
                elif not isinstance(output, Expired):
                    outputs.append(output)
            if len(area.unsaved) > _MOST_UNSAVED:
                area.save()
        if isinstance(event, Report):
            self._tell(Handled(1))
            if unmatched:
                self._tell(unmatched)

    def _queue(self, request: SolveRequest) -> None:
        self._unwanted.update(r.id for r in self._waiting if r.id == request.supersedes)
        self._waiting.append(request)
        if self._solving and self._solving.done():
            self._solving.result()  # A watcher's failure must not pass unseen.
            self._solving = None
        if self._solving is None:
            self._solving = asyncio.create_task(self._solve_all())

    async def _solve_all(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting:
            request = self._waiting[0]
            answer = await loop.run_in_executor(self._thread, self._answer, request, loop)
            self._unwanted.discard(self._waiting.popleft().id)
            self._take(answer)
            self._tell_forecasts()

    def _answer(self, request: SolveRequest, loop: asyncio.AbstractEventLoop) -> Answer:
        def cancelled() -> bool:
            return request.id in self._unwanted

        def on_plan(plan: Any) -> None:
            if not cancelled():
                loop.call_soon_threadsafe(self._tell, replies.improving(plan))

        solver = load_solver(request.kind)
        if request.plan is None and request.kind not in self._warm:
            warm_up(solver)
            self._warm.add(request.kind)
        replies = Replies(request)
        if cancelled():
            return replies.superseded()
        budget = replace(Budget(request.time_limit_s, cancelled=cancelled), **self._budget)
        try:
            plan = giving(solver, request.plan).solve_checked(request.problem, budget, on_plan)
        except CheckFailed as failure:
            return replies.failed(f"the checker refused the plan: {failure}")
        except Exception as error:
            log.exception("the solver failed", extra={"disruption": request.disruption})
            return replies.failed(f"{type(error).__name__}: {error}")
        return replies.superseded() if cancelled() else replies.solved(plan)


def _letter(event: Input, reason: str) -> DeadLetter:
    value = to_json(event)
    return DeadLetter(
        id=content_id("letter", value),
        topic=(TRAIN_POSITIONS if isinstance(event, ClockTick) else topic_of(event)).name,
        partition=-1,
        offset=-1,
        service="detector",
        reason=reason,
        time=datetime.now(UTC),
        value_base64=as_text(value),
    )
